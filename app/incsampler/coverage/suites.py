"""Building a t-wise suite."""

import heapq
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, zip_longest
from typing import NamedTuple

import numpy as np

from incsampler.coverage.bulk import BulkBuilder
from incsampler.coverage.combinations import Tally
from incsampler.coverage.given import are_feasible
from incsampler.coverage.goal import Goal
from incsampler.coverage.greedy import GreedyBuilder
from incsampler.coverage.masked import find_masked
from incsampler.coverage.monitor import SuiteMonitor
from incsampler.coverage.problem import CoverProblem, split_goal
from incsampler.coverage.reports import add_up, tally_problem, to_coverage
from incsampler.coverage.search import Effort
from incsampler.coverage.size_limit import check_size_limit
from incsampler.coverage.space import SolutionSpace
from incsampler.coverage.strategies import MAX_SIZE, ProblemSolver, Strategy
from incsampler.model.arrays import Flags
from incsampler.model.literals import literals_of
from incsampler.model.partial_tests import PartialTests
from incsampler.results import Suite


@dataclass(frozen=True)
class SuiteOptions:
    goal: Goal
    size: int | None
    strategy: Strategy
    seed: int
    effort: Effort = "normal"


class _Part(NamedTuple):
    """The tests of one problem. They start with those of the given tests that `given` lists."""

    problem: CoverProblem
    given: list[int]
    tests: Flags
    lower_bound: int | None
    tally: Tally


def build_suite(space: SolutionSpace, options: SuiteOptions, given: PartialTests, monitor: SuiteMonitor) -> Suite:
    """The suite starts with the `given` tests, which must be valid."""
    rng, variable_map = np.random.default_rng(options.seed), space.variable_map
    groups = options.goal.resolve(variable_map)
    is_exact = space.engine.is_exact
    parts = _solve_each(list(split_goal(space, groups)), options, given, rng, monitor)
    order = _merge(parts)[: options.size]
    tallies = []
    for index, part in enumerate(parts):
        kept = sum(owner == index for owner, _ in order)
        tallies.append(part.tally if kept == len(part.tests) else tally_problem(part.problem, part.tests[:kept], rng))
    tests = [parts[owner].tests[place] for owner, place in order]
    total = add_up(tallies, [tallies[owner].gains[place] for owner, place in order])
    if masked := find_masked(space, groups, rng):
        builder = GreedyBuilder(space, [masked], rng)
        builder.add_given([literals_of(test) for test in tests])
        builder.extend(options.size or MAX_SIZE, lambda _: not monitor.must_stop(is_complete=False))
        tests, more = builder.pool.tests, masked.tally(builder.pool.matrix(), 0, rng)
        total = add_up([total, more], [sum(gains) for gains in zip_longest(total.gains, more.gains, fillvalue=0)])
    is_complete = total.missed.high == 0 and all(part.lower_bound is not None for part in parts)
    lower_bound = sum(part.lower_bound or 0 for part in parts) if is_complete else None
    assert lower_bound is None or lower_bound <= len(tests)
    if options.size and len(tests) < options.size and space.num_columns and not monitor.was_cut_short:
        tests += BulkBuilder(space, rng).other_tests(tests, options.size)
    return Suite(
        variable_map.columns,
        np.packbits(np.array(tests, np.bool_).reshape(len(tests), space.num_columns), axis=1),
        options.seed,
        to_coverage(groups[0].t, total),
        list(accumulate(total.gains + [0] * (len(tests) - len(total.gains)))),
        is_exact,
        lower_bound,
        monitor.was_cut_short,
        decoder=variable_map.decoder,
    )


def _solve_each(
    problems: list[CoverProblem],
    options: SuiteOptions,
    given: PartialTests,
    rng: np.random.Generator,
    monitor: SuiteMonitor,
) -> list[_Part]:
    if problems and not options.size:
        check_size_limit(problems[0])
    parts: list[_Part] = []
    is_free = np.ones(len(given.values), np.bool_)
    monitor.feasible = sum(sum(problem.sizes) for problem in problems)

    def on_progress(problem: CoverProblem, tests: int, share: float, lower_bound: int | None) -> None:
        monitor.tests = tests + sum(len(part.tests) for part in parts)
        monitor.covered = int(share * sum(problem.sizes)) + sum(sum(part.problem.sizes) for part in parts)
        if lower_bound is not None and problem is problems[-1]:
            monitor.lower_bound = lower_bound + sum(part.lower_bound or 0 for part in parts)

    for problem in problems:
        is_own = is_free & are_feasible(problem.space, given) if len(problems) > 1 else is_free
        own, is_free = np.flatnonzero(is_own).tolist(), is_free & ~is_own
        # There may be hundreds of negative values, so each gets little effort, unless the most is asked for.
        effort: Effort = (
            options.effort if not len(problem.negative) else "normal" if options.effort == "high" else "quick"
        )
        literals = [given.literals(index) for index in own]
        solver = ProblemSolver(problem, literals, options.size, effort, rng, monitor, partial(on_progress, problem))
        tests, lower_bound = solver.solve(options.strategy)
        parts.append(_Part(problem, own, tests, lower_bound, tally_problem(problem, tests, rng)))
    return parts


def _merge(parts: list[_Part]) -> list[tuple[int, int]]:
    """Each test as its part and its place there. The given ones come first, and then always the one that adds most."""
    given = sorted((index, owner, place) for owner, part in enumerate(parts) for place, index in enumerate(part.given))
    others = [[(owner, place) for place in range(len(part.given), len(part.tests))] for owner, part in enumerate(parts)]
    merged = heapq.merge(*others, key=lambda test: -parts[test[0]].tally.gains[test[1]])
    return [*((owner, place) for _, owner, place in given), *merged]
