"""Building a t-wise suite."""

import atexit
import heapq
import threading
from concurrent.futures import CancelledError, Future, wait
from copy import copy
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
from incsampler.coverage.problem import CoverProblem, negative_values, split_goal
from incsampler.coverage.reports import add_up, tally_problem, to_coverage
from incsampler.coverage.rough import rough_tally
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


class _Draft(NamedTuple):
    """A problem that has been begun."""

    solver: ProblemSolver
    given: list[int]


def build_suite(space: SolutionSpace, options: SuiteOptions, given: PartialTests, monitor: SuiteMonitor) -> Suite:
    """The suite starts with the `given` tests, which must be valid.

    The work runs in a thread of its own. So a stop gets its answer in time, whichever step is under way.
    """
    drafts: list[_Draft] = []
    future, is_abandoned = Future[Suite](), threading.Event()

    def check_cancelled() -> None:
        space.check_cancelled()
        if is_abandoned.is_set():
            raise CancelledError

    def work() -> None:
        try:
            own = copy(space)
            own.check_cancelled = check_cancelled
            future.set_result(_build(own, options, given, monitor, drafts))
        except BaseException as error:
            future.set_exception(error)

    (thread := threading.Thread(target=work, daemon=True)).start()
    try:
        while not monitor.is_overdue:
            if wait([future], timeout=0.05).done:
                return future.result()
    finally:
        is_abandoned.set()
    atexit.register(thread.join)  # a thread that leaves native code while Python shuts down aborts the process
    return _from_drafts(space, options, given, list(drafts))


def _from_drafts(space: SolutionSpace, options: SuiteOptions, given: PartialTests, drafts: list[_Draft]) -> Suite:
    """The tests so far. A given test that has open values is among them only if those have been filled in."""
    lower_bound = drafts[0].solver.lower_bound if drafts and not len(negative_values(space)) else None
    first, others = {i: given.values[i] for i in np.flatnonzero(given.known.all(axis=1)).tolist()}, []
    for solver, own in drafts:
        found = list(solver.best)
        first |= zip(own, found, strict=False)
        others += found[len(own) :]
    tests = [first[index] for index in sorted(first)] + others
    if options.size and len(tests) > options.size:
        tests, lower_bound = tests[: options.size], None
    matrix, groups = _to_matrix(space, tests), options.goal.resolve(space.variable_map)
    total = rough_tally(space, groups, matrix, is_complete=lower_bound is not None)
    make = _suite_maker(space, options, matrix, groups[0].t, total)
    return make(exact=space.engine.is_exact, lower_bound=lower_bound, stopped=True)


def _to_matrix(space: SolutionSpace, tests: list[Flags]) -> Flags:
    return np.array(tests, np.bool_).reshape(len(tests), space.num_columns)


def _suite_maker(space: SolutionSpace, options: SuiteOptions, tests: Flags, t: int, total: Tally) -> partial[Suite]:
    history = list(accumulate(total.gains + [0] * (len(tests) - len(total.gains))))
    columns, decoder = space.variable_map.columns, space.variable_map.decoder
    return partial(
        Suite, columns, np.packbits(tests, axis=1), options.seed, to_coverage(t, total), history, decoder=decoder
    )


def _build(
    space: SolutionSpace, options: SuiteOptions, given: PartialTests, monitor: SuiteMonitor, drafts: list[_Draft]
) -> Suite:
    rng, variable_map = np.random.default_rng(options.seed), space.variable_map
    groups = options.goal.resolve(variable_map)
    is_exact = space.engine.is_exact
    parts = _solve_each(list(split_goal(space, groups)), options, given, rng, monitor, drafts)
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
    make = _suite_maker(space, options, _to_matrix(space, tests), groups[0].t, total)
    return make(exact=is_exact, lower_bound=lower_bound, stopped=monitor.was_cut_short)


def _solve_each(
    problems: list[CoverProblem],
    options: SuiteOptions,
    given: PartialTests,
    rng: np.random.Generator,
    monitor: SuiteMonitor,
    drafts: list[_Draft],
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
        drafts.append(_Draft(solver, own))
        tests, lower_bound = solver.solve(options.strategy)
        parts.append(_Part(problem, own, tests, lower_bound, tally_problem(problem, tests, rng)))
    return parts


def _merge(parts: list[_Part]) -> list[tuple[int, int]]:
    """Each test as its part and its place there. The given ones come first, and then always the one that adds most."""
    given = sorted((index, owner, place) for owner, part in enumerate(parts) for place, index in enumerate(part.given))
    others = [[(owner, place) for place in range(len(part.given), len(part.tests))] for owner, part in enumerate(parts)]
    merged = heapq.merge(*others, key=lambda test: -parts[test[0]].tally.gains[test[1]])
    return [*((owner, place) for _, owner, place in given), *merged]
