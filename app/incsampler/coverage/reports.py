"""Measuring what some tests cover."""

from collections.abc import Iterable
from functools import reduce

import numpy as np

from incsampler.coverage.combinations import Estimate, Tally
from incsampler.coverage.given import describe_conflict
from incsampler.coverage.goal import Goal
from incsampler.coverage.masked import find_masked
from incsampler.coverage.problem import CoverProblem, split_goal
from incsampler.coverage.space import SolutionSpace
from incsampler.model.arrays import Flags
from incsampler.model.literals import is_negative, literals_of, position_of
from incsampler.results import Coverage, InvalidTest, Report

_MAX_EXPLAINED = 10
DEFAULT_MISSING, MAX_MISSING = 20, 1_000_000
_NOTHING = Estimate.exactly(0)


def add_up(tallies: Iterable[Tally], gains: list[int]) -> Tally:
    """The sum for sets of combinations that share none, with the given gains."""
    tallies = list(tallies)
    covered, missed, feasible = (
        reduce(Estimate.plus, counts, _NOTHING)
        for counts in ([t.covered for t in tallies], [t.missed for t in tallies], [t.feasible for t in tallies])
    )
    return Tally(gains, covered, missed, feasible, [example for tally in tallies for example in tally.examples])


def tally_problem(
    problem: CoverProblem, tests: Flags, rng: np.random.Generator, num_examples: int = DEFAULT_MISSING
) -> Tally:
    """All the tests must belong to the problem."""
    tallies = [each.tally(tests, num_examples, rng) for each in problem.wanted]
    gains = [sum(each) for each in zip([0] * len(tests), *(tally.gains for tally in tallies), strict=True)]
    total = add_up(tallies, gains)
    if not len(problem.negative):
        return total
    return total._replace(examples=[np.union1d(example, problem.negative) for example in total.examples])


def to_coverage(t: int, tally: Tally) -> Coverage:
    _, covered, missed, feasible, _ = tally
    if covered.low == covered.high and missed.low == missed.high:
        return Coverage(t, covered.value, feasible.value, exact=True)
    fraction = covered.low / max(1, covered.low + missed.high), covered.high / max(1, covered.high + missed.low)
    return Coverage(
        t, covered.value, feasible.value, False, (covered.low, covered.high), (feasible.low, feasible.high), fraction
    )


def measure_tests(
    space: SolutionSpace, goal: Goal, tests: Flags, seed: int, *, by_name: bool, max_missing: int
) -> Report:
    """Invalid tests cover nothing. The first few of them come with the literals in conflict."""
    rng, variable_map, tallies = np.random.default_rng(seed), space.variable_map, []
    groups, valid = goal.resolve(variable_map), space.feasible(literals_of(tests))
    room = max_missing
    for problem in split_goal(space, groups):
        belongs = (tests[:, position_of(problem.required)] != is_negative(problem.required)).all(axis=1)
        tallies.append(tally_problem(problem, tests[valid & belongs], rng, max(1, room)))
        room -= len(tallies[-1].examples)
    if masked := find_masked(space, groups, rng):
        tallies.append(masked.tally(tests[valid], max(1, room), rng))
    invalid = [
        InvalidTest(index, describe_conflict(space, tests[index], literals_of(tests[index]), by_name=by_name))
        if rank < _MAX_EXPLAINED
        else InvalidTest(index, {} if by_name else [])
        for rank, index in enumerate(np.flatnonzero(~valid).tolist())
    ]
    total, describe = add_up(tallies, []), variable_map.to_values if by_name else variable_map.to_dimacs
    missing = sorted(total.examples[:max_missing], key=lambda combination: combination.tolist())
    return Report(to_coverage(groups[0].t, total), invalid, [describe(combination) for combination in missing])
