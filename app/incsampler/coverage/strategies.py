"""Finds the tests for one problem: greedily and then by search, or by sampling."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from incsampler.coverage import baselines, bounds
from incsampler.coverage.combinations import Combinations
from incsampler.coverage.constructions import construct
from incsampler.coverage.greedy import GreedyBuilder
from incsampler.coverage.monitor import SuiteMonitor
from incsampler.coverage.ordering import order_by_gain
from incsampler.coverage.pool import Pool
from incsampler.coverage.problem import CoverProblem
from incsampler.coverage.search import Effort, SuiteSearch, can_search
from incsampler.model.arrays import Flags
from incsampler.model.literals import Literals

Strategy = Literal["greedy", "uniform", "baital"]
MAX_SIZE = 100_000
_BAITAL_ROUNDS = 10
_LONG_SUITE = 500  # from so many tests on, they are built in bulk
# A suite of a fixed size is completed and then shrunk, if the complete one is at most so many times as large.
_MAX_OVERSHOOT = 1.5
_MIN_VALID_SHARE = 0.25  # of the rows of a constructed array, for it to be tried under constraints


class Solution(NamedTuple):
    tests: Flags
    lower_bound: int | None
    """None unless the tests cover all."""


@dataclass
class ProblemSolver:
    problem: CoverProblem
    given: Sequence[Literals]
    """The literals of each of the first tests."""
    size: int | None
    effort: Effort
    rng: np.random.Generator
    monitor: SuiteMonitor
    on_progress: Callable[[int, float, int | None], None]
    """Gets the number of tests, about what share of the combinations they cover, and the lower bound."""
    best: Flags | list[Flags] = field(default_factory=list)
    """The tests so far, for another thread that cannot wait."""
    lower_bound: int | None = None
    """Set once `best` is known to cover all."""
    _first_left: float = 0

    def solve(self, strategy: Strategy) -> Solution:
        # Where the suite may end early, the combinations that others imply count as much as those do.
        essential = None if self.size else self.problem.essential
        builder = self._make_builder(self.problem.wanted if essential is None else essential)
        self.best = builder.pool.tests
        builder.add_given(self.given)
        if strategy != "greedy":
            return self._sample(builder.pool, adapt=strategy == "baital")
        is_complete = builder.extend(self.size or MAX_SIZE, self._report)
        if is_complete and not self.size:
            return self._shrink(builder.pool.matrix(), 0)
        if is_complete:
            return self._keep(builder.pool.matrix())
        first = builder.pool.matrix()
        return self._shrink_to_size(builder) or Solution(first, None)

    def _make_builder(self, sets: Sequence[Combinations]) -> GreedyBuilder:
        is_long = min(bounds.likely_size(self.problem), self.size or MAX_SIZE) >= _LONG_SUITE
        return GreedyBuilder(self.problem.space, sets, self.rng, is_long=is_long)

    def _shrink_to_size(self, builder: GreedyBuilder) -> Solution | None:
        """A complete suite of the wanted size, if the search finds one where the greedy builder has not."""
        if not self.size or self.effort == "quick" or not builder.pool.is_whole or len(self.given) >= self.size:
            return None
        if not builder.extend(int(_MAX_OVERSHOOT * self.size), self._may_go_on):
            return None
        shrunk = self._shrink(builder.pool.matrix(), self.size)
        return shrunk if len(shrunk.tests) <= self.size else None

    def _may_go_on(self, pool: Pool) -> bool:
        return not (pool.tests and self.monitor.must_stop(is_complete=False))

    def _report(self, pool: Pool) -> bool:
        self._first_left = max(self._first_left, pool.num_left, 1)
        self.on_progress(len(pool.tests), 1 - pool.num_left / self._first_left, None)
        return self._may_go_on(pool)

    def _sample(self, pool: Pool, *, adapt: bool) -> Solution:
        """Samples until the suite has its size. Without a size, samples until all is covered."""
        per_round = -(-(self.size or 100) // _BAITAL_ROUNDS)
        sampled = baselines.sampled_tests(self.problem.space, pool.matrix(), per_round, self.rng, adapt=adapt)
        while len(pool.tests) < (self.size or MAX_SIZE) and (self.size or len(pool.uncovered())) and self._report(pool):
            self.problem.space.check_cancelled()
            pool.add(next(sampled))
        return Solution(pool.matrix(), None) if len(pool.uncovered()) else self._keep(pool.matrix())

    def _make_search(self, tests: Flags) -> SuiteSearch | None:
        if not self.problem.essential or not can_search(self.problem.essential, len(tests), self.effort):
            return None
        search = SuiteSearch(self.problem, self.given, self.effort, self.rng)
        search.start_from(tests)
        return search

    def _without_search(self, tests: Flags) -> Solution:
        if self.problem.essential is None:  # it is not certain that all is covered
            return Solution(tests, None)
        return Solution(tests, len(bounds.largest_projection(self.problem, tests)))

    def _keep(self, tests: Flags) -> Solution:
        """A complete suite as it is, with a lower bound that is quick to find."""
        if (search := self._make_search(tests)) is None:
            return self._without_search(tests)
        search.raise_bound_briefly()
        return Solution(tests, search.lower_bound)

    def _shrink(self, tests: Flags, target: int) -> Solution:
        self.on_progress(len(tests), 1, min(1, len(tests)))
        if self.problem.essential is not None:
            self.lower_bound = min(1, len(tests))
        if len(tests) >= _LONG_SUITE and self._without_search(tests).lower_bound == len(tests):
            return self._in_order(tests, len(tests))
        if (search := self._make_search(tests)) is None:
            return self._shrink_without_search(tests)

        def on_stage(size: int, lower_bound: int) -> bool:
            self.on_progress(size, 1, lower_bound)
            self.best, self.lower_bound = search.best() if size < len(self.best) else self.best, lower_bound
            return not self.monitor.must_stop(is_complete=True)

        # An array from algebra is hard to improve by search. So unless it is optimal, the search first does without.
        constructed = self._construct(len(tests)) if len(tests) > max(target, search.lower_bound) else None
        self.best = tests if constructed is None else constructed
        if constructed is None or len(constructed) > max(target, search.lower_bound):
            search.run(target, on_stage)
        if constructed is not None and len(constructed) < search.size:
            search.start_from(constructed)
            search.run(target, on_stage)
        self.best, self.lower_bound = search.best(), search.lower_bound
        if not self.monitor.must_stop(is_complete=True):
            search.raise_bound_briefly()
        search.prefer_heavy_values()
        return self._in_order(search.best(), search.lower_bound)

    def _shrink_without_search(self, tests: Flags) -> Solution:
        solution = self._without_search(tests)
        if not self.problem.essential or len(tests) < _LONG_SUITE:
            return solution
        constructed = self._construct(len(tests))
        return self._in_order(tests if constructed is None else constructed, solution.lower_bound)

    def _in_order(self, tests: Flags, lower_bound: int | None) -> Solution:
        self.best, self.lower_bound = tests, lower_bound
        self.best = order_by_gain(self.problem, tests, len(self.given), self.rng)
        return Solution(self.best, lower_bound)

    def _construct(self, below: int) -> Flags | None:
        """A complete suite that starts from an array for the strongest group, if the constraints let that pay."""
        problem, space = self.problem, self.problem.space
        group, values = max(zip(problem.groups, problem.values, strict=True), key=lambda pair: pair[0].t)
        _, starts, sizes = np.unique(space.parameter_of[values], return_index=True, return_counts=True)
        starts, sizes = starts[sizes > 1], sizes[sizes > 1]
        if len(sizes) < group.t or self.monitor.must_stop(is_complete=True):
            return None
        trial = values[starts + self.rng.integers(sizes, size=(64, len(sizes)))]
        if space.feasible(trial).mean() < _MIN_VALID_SHARE:
            return None
        may_search = self.effort != "quick"
        array = construct(
            group.t, len(sizes), int(sizes.max()), below - len(self.given), self.rng if may_search else None
        )
        if array is None:
            return None
        array = np.where(array < sizes, array, self.rng.integers(sizes, size=array.shape))
        builder = self._make_builder(problem.essential or ())
        builder.add_given(self.given)
        builder.add_nearest(values[starts + array])
        return builder.pool.matrix() if builder.extend(below - 1, self._may_go_on) else None
