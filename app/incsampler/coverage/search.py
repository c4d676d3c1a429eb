"""Makes a complete suite smaller, and raises its lower bound, until the two meet or the effort is spent.

Two searches in different styles run side by side, in stages of a fixed amount of work. After each stage the one that is
behind takes over the other's suite. So the result does not depend on how fast either thread runs.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle
from typing import Literal, NamedTuple

import numpy as np

from incsampler import _native
from incsampler.coverage import bounds
from incsampler.coverage.clique import Clique
from incsampler.coverage.combinations import ScannedCombinations, pad
from incsampler.coverage.problem import CoverProblem
from incsampler.coverage.space import SolutionSpace
from incsampler.model.arrays import Flags, Ints
from incsampler.model.literals import Literals, literals_of

Effort = Literal["quick", "normal", "high"]


class Budget(NamedTuple):
    """In ticks of each search. A tick is a count of work that takes about two nanoseconds."""

    total: float
    patience: float
    """Without a smaller suite. It is longer if the last one took long to find."""
    small_patience: float
    """A small problem waits only for this times its number of combinations times its number of tests."""
    bound_share: float
    """Of the second search's work, while the lower bound rises. Once it has stalled, it gets half of that."""


class Style(NamedTuple):
    """See `SearchStyle` in native/coverage/local_search.hpp."""

    weight_step: int
    tabu_moves: int
    decay_steps: int


BUDGETS: dict[Effort, Budget] = {
    "quick": Budget(0.5e9, 0.15e9, 80, 0.15),
    "normal": Budget(10e9, 0.8e9, 20_000, 0.5),
    "high": Budget(130e9, 40e9, 2_000_000, 0.4),
}
# The first search suits arrays. The second suits constraints, and takes the next style whenever progress stalls.
_FIRST_STYLE, _SECOND_STYLES = Style(1, 3, 10), (Style(8, 12, 10), Style(64, 30, 3), Style(2, 6, 10), Style(8, 60, 1))
_STYLES_PER_PATIENCE = 3
_FIRST_STAGE, _STAGE_GROWTH, _MAX_STAGE = 200_000, 1.3, 150_000_000
_MIN_PATIENCE, _BRIEF_BOUND = 2_000_000, 50_000_000
_MAX_CELLS = 100_000_000  # values times tests; the search keeps 8 bytes for each
_MAX_QUICK_TESTS = 20_000  # with more, a search takes longer to set up than `quick` gives it
_PREFERENCE_BUDGET, _LEAST_WEIGHT = 500_000_000, 1e-9

# Gets the size of the best suite and the lower bound. It returns whether the search may go on.
OnStage = Callable[[int, int], bool]


def can_search(sets: Sequence[ScannedCombinations], num_tests: int, effort: Effort = "normal") -> bool:
    if effort == "quick" and num_tests > _MAX_QUICK_TESTS:
        return False
    return num_tests * len(np.unique(np.concatenate([each.values for each in sets]))) <= _MAX_CELLS


def _native_problem(
    space: SolutionSpace, clauses: Ints, sets: Sequence[ScannedCombinations], given: Sequence[Literals]
) -> _native.SuiteProblem:
    problem = _native.SuiteProblem(clauses, space.formula.num_vars, space.images[::2].copy())
    for each in sets:
        values = space.images[each.values]
        problem.add_requirement(values if each.t > 1 else np.unique(values), each.t, each.partners)
    for literals in given:
        problem.add_given(space.images[literals], len(literals) == space.num_columns)
    return problem


def shrink_briefly(
    clauses: Ints, sets: Sequence[ScannedCombinations], given: Flags, tests: Flags, ticks: int, seed: int
) -> Flags:
    """Fewer tests that, together with the given ones, cover as much. All satisfy the clauses."""
    problem = _native_problem(sets[0].space, clauses, sets, list(literals_of(given)))
    search = _native.LocalSearch(problem, *_SECOND_STYLES[0], seed)
    search.start_from(np.vstack([given, tests]).view(np.uint8))
    search.run(ticks, len(given) + 1)
    return search.best().view(np.bool_).reshape(search.size, -1)[len(given) :]


class SuiteSearch:
    def __init__(
        self, problem: CoverProblem, given: Sequence[Literals], effort: Effort, rng: np.random.Generator
    ) -> None:
        """`given` has the literals that each of the first tests must keep."""
        self._problem, self._rng, self._budget = problem, rng, BUDGETS[effort]
        space, self._images = problem.space, problem.space.images
        self._num_given, self._width = len(given), max(group.t for group in problem.groups)
        self._native = _native_problem(space, space.clauses, problem.essential or (), given)
        self._styles = cycle(_SECOND_STYLES)
        self._searches = [self._new_search(_FIRST_STYLE), self._new_search(next(self._styles))]
        self._clique: Clique | None = None
        self._spent = self._spent_on_bound = self._raised_at = 0
        self._patience = 0.0
        self.lower_bound = 1

    def _new_search(self, style: Style) -> _native.LocalSearch:
        return _native.LocalSearch(self._native, *style, int(self._rng.integers(2**63)))

    def start_from(self, tests: Flags) -> None:
        """The suite must be complete."""
        self._searches[0].start_from(np.ascontiguousarray(tests).view(np.uint8))
        self._searches[1].adopt(self._searches[0])
        if self._clique is None:
            cells = sum(self._problem.sizes) * len(tests)
            self._patience = min(self._budget.patience, self._budget.small_patience * cells + _MIN_PATIENCE)
            members = pad(self._images[bounds.largest_projection(self._problem, tests)], self._width)
            self._clique = Clique(self._native, members, self._rng)
            self.lower_bound = max(len(members), bounds.independent_columns_bound(self._problem))

    @property
    def size(self) -> int:
        return self._searches[0].size

    def run(self, target: int, on_stage: OnStage) -> None:
        """Searches until the suite has at most `target` tests, or as many as the lower bound."""
        stage, start, patience = _FIRST_STAGE, self._spent, self._patience
        limit, shrunk_at, restyled_at = max(self._budget.total, start + self._budget.total / 4), start, start
        with ThreadPoolExecutor(1) as second_thread:
            while self.size > (goal := max(target, self.lower_bound, self._num_given)):
                self._problem.space.check_cancelled()
                deadline = max(shrunk_at + (shrunk_at - start) + patience, self._raised_at + patience / 2)
                if self._spent >= min(limit, deadline) or not on_stage(self.size, self.lower_bound):
                    break
                size = self.size
                self._run_stage(second_thread, stage, goal)
                if self.size < size:
                    shrunk_at = restyled_at = self._spent
                elif self._spent - restyled_at > patience / _STYLES_PER_PATIENCE and patience > _BRIEF_BOUND:
                    self._searches[1], restyled_at = self._new_search(next(self._styles)), self._spent
                    self._searches[1].adopt(self._searches[0])
                stage = int(min(_STAGE_GROWTH * stage, _MAX_STAGE, self._budget.total / 8))

    def _run_stage(self, second_thread: ThreadPoolExecutor, ticks: int, goal: int) -> None:
        is_rising = self._spent - self._raised_at < self._patience / 2
        if self._spent_on_bound < self._budget.bound_share / (1 if is_rising else 2) * self._spent:
            second = second_thread.submit(self._raise_bound, ticks)
        else:
            second = second_thread.submit(self._searches[1].run, ticks, goal)
        self._searches[0].run(ticks, goal)
        second.result()
        self._spent += ticks
        best, other = sorted(self._searches, key=lambda search: search.size)
        if best.size < other.size:
            other.adopt(best)

    def raise_bound_briefly(self) -> None:
        self._raise_bound(int(min(_BRIEF_BOUND, self._patience / 4)))

    def _raise_bound(self, budget: int) -> None:
        if self._clique and self.lower_bound < self._searches[1].size:
            self._spent_on_bound += max(budget, self._clique.grow(self._searches[1], budget))
            if len(self._clique.members) > self.lower_bound:
                self.lower_bound, self._raised_at = len(self._clique.members), self._spent + budget

    def prefer_heavy_values(self) -> None:
        """Gives tests the values that the model weighs higher, wherever that costs no coverage."""
        weights = np.abs(self._problem.space.variable_map.file_weights)
        if self._problem.space.variable_map.model and (weights != 1).any():
            scores = self._problem.space.formula.log_weights(
                np.maximum(weights, _LEAST_WEIGHT * weights.max(axis=1, keepdims=True))
            )
            self._searches[0].prefer(scores, _PREFERENCE_BUDGET)

    def best(self) -> Flags:
        return self._searches[0].best().view(np.bool_).reshape(self.size, self._problem.space.num_columns)
