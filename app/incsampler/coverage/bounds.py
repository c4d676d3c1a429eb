"""Lower bounds on the size of a complete suite that need no search. `native/coverage/clique.cpp` has the search."""

import math
from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from incsampler.coverage.goal import Group
from incsampler.coverage.problem import CoverProblem
from incsampler.model.arrays import Flags, Indices
from incsampler.model.literals import Literals, is_negative, negate, position_of

_MAX_TRIED_SETS, _MAX_TRIED_CELLS = 500, 2_000_000
_MAX_INDEPENDENT = 2_000
_NO_VALUE = np.uint32(2**32 - 1)  # of a parameter that does not apply


def largest_sets(sizes: Indices, group: Group) -> Iterator[tuple[int, ...]]:
    """The group's sets of t parameters. The first ones have only the parameters with the most values."""
    ranked = np.argsort(-sizes, kind="stable")[: len(group.parameters)].tolist()
    return ((*rest, last) for i, last in enumerate(ranked) for rest in combinations(ranked[:i], group.t - 1))


def likely_size(problem: CoverProblem) -> int:
    """The most combinations that t parameters have, feasible or not."""
    both = zip(problem.groups, problem.values, strict=True)
    sizes = (np.sort(np.bincount(problem.space.parameter_of[values]))[-group.t :] for group, values in both)
    return max((math.prod(each.tolist()) for each in sizes), default=0)


def largest_projection(problem: CoverProblem, tests: Flags) -> Literals:
    """All combinations of one set of t parameters, read off a complete suite. No test holds two of them."""
    best: Literals = np.zeros((0, 1), np.uint32)
    for group, values in zip(problem.groups, problem.values, strict=True):
        owners = problem.space.parameter_of[values]
        sizes = np.bincount(owners)
        chosen: dict[int, Literals] = {}
        sets = largest_sets(sizes, group)
        for parameters in islice(sets, max(1, min(_MAX_TRIED_SETS, _MAX_TRIED_CELLS // max(1, len(tests))))):
            if math.prod(sizes[list(parameters)].tolist()) <= len(best):
                continue
            for parameter in set(parameters) - chosen.keys():
                own = values[owners == parameter]
                held = tests[:, position_of(own)] != is_negative(own)
                chosen[parameter] = np.where(held.any(axis=1), own[held.argmax(axis=1)], _NO_VALUE)
            found = np.unique(np.column_stack([chosen[parameter] for parameter in parameters]), axis=0)
            found = found[(found != _NO_VALUE).all(axis=1)]
            best = found if len(found) > len(best) else best
    return best


def boolean_pairs_size(count: int) -> int:
    """The fewest tests that cover all pairs of so many free Booleans (Kleitman and Spencer, 1973; Katona, 1973)."""
    size = 4
    while math.comb(size - 1, (size + 1) // 2) < count:
        size += 1
    return size


def independent_columns_bound(problem: CoverProblem) -> int:
    """Finds columns of which any two take all four pairs of truth values. A complete suite has each such pair."""
    bound = 0
    for group, values in zip(problem.groups, problem.values, strict=True):
        # A column may also be false because its parameter does not apply, and no suite needs to cover that.
        columns = np.unique(position_of(values[problem.always_applies(problem.space.parameter_of[values])]))
        if group.t < 2 or not len(columns):
            continue
        left = (2 * columns[:: -(-len(columns) // _MAX_INDEPENDENT)]).astype(np.uint32)
        first, second = np.meshgrid(left, left, indexing="ij", sparse=True)
        independent = np.ones((len(left), len(left)), np.bool_)
        for a, b in (
            (first, second),
            (first, negate(second)),
            (negate(first), second),
            (negate(first), negate(second)),
        ):
            independent &= problem.pairs.are_compatible(a, b)
        allowed, count = np.ones(len(left), np.bool_), 0
        for column in np.argsort(-independent.sum(axis=1), kind="stable").tolist():
            if allowed[column]:
                allowed, count = allowed & independent[column], count + 1
        bound = max(bound, boolean_pairs_size(count) if count > 1 else 0)
    return bound
