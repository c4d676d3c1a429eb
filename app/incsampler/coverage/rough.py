"""What a stopped suite covers, when there is no time to find out which combinations are feasible."""

import numpy as np

from incsampler.coverage.combinations import Estimate, Tally
from incsampler.coverage.goal import Group, count_combinations, values_of
from incsampler.coverage.problem import negative_values
from incsampler.coverage.space import SolutionSpace
from incsampler.model.arrays import Flags, Indices, to_bit_sets
from incsampler.model.literals import Literals, is_negative, position_of

_MAX_SAMPLE, _SAMPLE_TIMES_TESTS = 50_000, 300_000_000


def rough_tally(space: SolutionSpace, groups: list[Group], tests: Flags, *, is_complete: bool) -> Tally:
    """From random combinations, feasible or not. Unless the suite is complete, any that it lacks may be feasible."""
    rng, variable_map = np.random.default_rng(0), space.variable_map
    covered, total, gains = Estimate.exactly(0), 0, np.zeros(len(tests) + 1)
    for index, group in enumerate(groups):
        values = values_of(variable_map, group.parameters)
        total += (population := count_combinations(variable_map, values, group.t))
        if not (population and len(tests) and group.t):
            continue
        count = max(1, min(_MAX_SAMPLE, _SAMPLE_TIMES_TESTS // len(tests)) // len(groups))
        rows = _draw(space, values, group.t, count, rng)
        for earlier in groups[:index]:
            if earlier.t == group.t:
                rows = rows[~np.isin(space.parameter_of[rows], earlier.parameters).all(axis=1)]
        first = _first_holders(space, tests, rows)
        covered = covered.plus(Estimate.from_sample(int((first < len(tests)).sum()), count, population))
        gains += np.bincount(first, minlength=len(gains)) * (population / count)
    history = [min(int(each), covered.value) for each in np.cumsum(gains)[:-2]] + [covered.value] * min(1, len(tests))
    missed = Estimate.exactly(0) if is_complete else Estimate(total - covered.value, 0, total - covered.low)
    feasible = covered if is_complete else Estimate(total, covered.low, total)
    steps = [after - before for before, after in zip([0, *history], history, strict=False)]
    return Tally(steps, covered, missed, feasible, [])


def _draw(space: SolutionSpace, values: Literals, t: int, count: int, rng: np.random.Generator) -> Literals:
    """Uniformly from the sets of t values of different parameters."""
    _, starts, sizes = np.unique(space.parameter_of[values], return_index=True, return_counts=True)
    # `ways[n][i]` counts the sets of n values of the parameters from the i-th on.
    ways = [np.ones(len(sizes) + 1)]
    for _ in range(t):
        ways.append(np.append(np.cumsum((sizes * ways[-1][1:])[::-1])[::-1], 0))
    columns, earliest = [], np.zeros(count, np.intp)
    for left in reversed(ways[1:]):
        chosen = np.searchsorted(-left, -left[earliest] * (1 - rng.random(count)), side="right") - 1
        columns.append(values[starts[chosen] + rng.integers(sizes[chosen])])
        earliest = chosen + 1
    return np.column_stack(columns)


def _first_holders(space: SolutionSpace, tests: Flags, rows: Literals) -> Indices:
    """For each combination, the first test that covers it, or else the number of tests."""
    negatives = negative_values(space)
    is_ordinary: Flags = np.asarray((tests[:, position_of(negatives)] == is_negative(negatives)).all(axis=1))
    has_negative: Flags = np.asarray(np.isin(rows, negatives).any(axis=1))
    first, left = np.full(len(rows), len(tests), np.intp), np.arange(len(rows))
    for start in range(0, len(tests), 64):
        block = tests[start : start + 64]
        by_literal = np.stack([block.T, ~block.T], axis=1).reshape(-1, len(block))
        words = np.ascontiguousarray(to_bit_sets(by_literal)).view(np.uint64)[:, 0]
        holders = np.bitwise_and.reduce(words[rows[left].T])
        holders[~has_negative[left]] &= to_bit_sets(is_ordinary[start : start + 64]).view(np.uint64)[0]
        is_held = holders != 0
        found = holders[is_held]
        first[left[is_held]] = start + np.log2(found & ~(found - np.uint64(1))).astype(np.intp)
        left = left[~is_held]
    return first
