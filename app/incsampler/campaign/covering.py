"""The combinations that a campaign has yet to see in a passing test."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from incsampler import _native
from incsampler.campaign.causes import holds
from incsampler.campaign.finder import NO_TARGETS, TestFinder
from incsampler.coverage.combinations import Combinations, ScannedCombinations, pad
from incsampler.coverage.goal import Group
from incsampler.coverage.masked import find_masked
from incsampler.coverage.problem import CoverProblem, split_goal
from incsampler.coverage.reports import add_up, tally_problem, to_coverage
from incsampler.coverage.search import can_search, shrink_briefly
from incsampler.coverage.space import SolutionSpace
from incsampler.model.arrays import Flags
from incsampler.model.literals import NO_LITERALS, Literals
from incsampler.results import Coverage

_TARGETS, _GROWTH, _MAX_TARGETS = 60_000, 8, 4_000_000
# The work of building tests ahead, counted in targets, of which some twenty take a microsecond.
_LOOKAHEAD, _LOOKAHEAD_PER_VALUE, _WORK_PER_TEST = 150_000, 3000, 6000
_MIN_TICKS, _TICKS_PER_PAIR, _MAX_TICKS = 1_500_000, 30, 40_000_000  # of the local search


class _Part(NamedTuple):
    """Combinations that count only in tests with the required literals; see `coverage/problem.py`."""

    required: Literals
    sets: Sequence[Combinations]


class CoverageGoal:
    """It keeps what takes long to compute, and depends on no result."""

    def __init__(self, space: SolutionSpace, groups: list[Group]) -> None:
        self._t = groups[0].t
        self.problems = list(split_goal(space, groups))
        self.masked = find_masked(space, groups, np.random.default_rng(0))
        self._last: tuple[bytes, list[_Part]] | None = None
        self._possible: tuple[object, Flags] | None = None

    def measure(self, tests: Flags) -> Coverage:
        rng = np.random.default_rng(0)
        tallies = [tally_problem(each, tests[holds(tests, each.required).all(axis=1)], rng) for each in self.problems]
        return to_coverage(
            self._t, add_up([*tallies, *([self.masked.tally(tests, 0, rng)] if self.masked else [])], [])
        )

    def parts(self, finder: TestFinder) -> list[_Part]:
        """Without the values that occur only with what the finder avoids. Those would crowd out the others."""
        avoided = [condition.members for condition in finder.avoided]
        if self._possible is None or self._possible[0] != avoided:
            # A finder of its own, since this one must do the same whether or not the answer is cached.
            self._possible = avoided, finder.fresh().possible_literals()
        is_possible = self._possible[1]
        if self._last is None or self._last[0] != is_possible.tobytes():
            problems = [_restricted(problem, is_possible) for problem in self.problems]
            # The combinations that imply the others come first. A cause may rule one out and not what it implies.
            parts = [_Part(problem.required, problem.essential or ()) for problem in problems]
            parts += [_Part(problem.required, problem.wanted) for problem in problems]
            self._last = is_possible.tobytes(), parts + ([_Part(NO_LITERALS, [self.masked])] if self.masked else [])
        return self._last[1]


def _restricted(problem: CoverProblem, is_possible: Flags) -> CoverProblem:
    restricted = CoverProblem(problem.space, problem.groups, problem.required, problem.negative)
    restricted.pairs, restricted.values = problem.pairs, [values[is_possible[values]] for values in problem.values]
    return restricted


class Uncovered:
    """What some tests leave, during one request."""

    def __init__(self, parts: list[_Part], tests: Flags, rng: np.random.Generator) -> None:
        self._parts, self._tests, self._rng = parts, tests, rng
        self._samples: dict[int, tuple[Literals, bool]] = {}

    def add(self, test: Flags) -> None:
        self._tests = np.vstack([self._tests, test])
        for index, (rows, is_whole) in list(self._samples.items()):
            if not is_whole:
                del self._samples[index]
            elif holds(test, self._parts[index].required).all():
                self._samples[index] = rows[~holds(test, rows).all(axis=1)], True

    def _sample(self, index: int, limit: int) -> tuple[Literals, bool]:
        """In random order, and whether they are all."""
        required, sets = self._parts[index]
        tests = self._tests[holds(self._tests, required).all(axis=1)]
        found = [
            # Without a diagram, it is quicker to check only the combinations that come first.
            each.candidates(tests, limit, 1, self._rng)
            if isinstance(each, ScannedCombinations) and not each.space.engine.is_exact
            else each.uncovered(tests, limit, 1, self._rng)
            for each in sets
        ]
        width = max((each.t for each in sets), default=1)
        rows = np.concatenate([pad(NO_TARGETS, width), *(pad(each.combinations, width) for each in found)])
        return rows.take(self._rng.permutation(len(rows)), axis=0), all(each.rate == 1 for each in found)

    def _cached_sample(self, index: int) -> tuple[Literals, bool]:
        if index not in self._samples:
            self._samples[index] = self._sample(index, _TARGETS)
        return self._samples[index]

    def targets(self) -> Literals:
        """Some of them, for the parameters that a test with another purpose leaves free."""
        return self._cached_sample(0)[0] if self._parts else NO_TARGETS

    def _test_for(self, index: int, finder: TestFinder) -> Flags | None:
        (rows, is_whole), limit = self._cached_sample(index), _TARGETS
        while (test := finder.build_for_any(self._parts[index].required, rows, rows.view)) is None:
            if is_whole or (limit := _GROWTH * limit) > _MAX_TARGETS:
                break
            rows, is_whole = self._sample(index, limit)
        return test

    def plan(self, finder: TestFinder) -> list[Flags]:
        """The next tests, the most useful first. There are none only if the finder can cover nothing more.

        Tests that are built one by one are up to half again as many as needed. So as many are built as a request has
        time for, and local search then makes them fewer.
        """
        for index, part in enumerate(self._parts):
            if (first := self._test_for(index, finder)) is None:
                continue
            tests, targets = [first], self._cached_sample(index)[0]
            ahead = Uncovered([part], self._tests, self._rng)
            ahead._samples[0] = self._samples[index]
            work = _LOOKAHEAD + _LOOKAHEAD_PER_VALUE * len(finder.domain.values)
            while work > 0:
                ahead.add(tests[-1])
                if (test := ahead._test_for(0, finder)) is None:
                    break
                tests.append(test)
                work -= _WORK_PER_TEST + len(ahead.targets()) + len(finder.clauses) // 2
            shrunk = self._shrink(part, np.array(tests), finder)
            order = _native.order_by_gain(shrunk.view(np.uint8), targets, 0)
            return [test for test in shrunk[order] if not finder.is_used(test)] or tests
        return []

    def _shrink(self, part: _Part, tests: Flags, finder: TestFinder) -> Flags:
        sets = [each for each in part.sets if isinstance(each, ScannedCombinations)]
        given = self._tests[holds(self._tests, part.required).all(axis=1)]
        for condition in finder.avoided:
            given = given[~condition.occurs_in(given)]
        if len(tests) == 1 or len(sets) < len(part.sets) or not can_search(sets, len(given) + len(tests)):
            return tests
        ticks = min(_MAX_TICKS, _MIN_TICKS + _TICKS_PER_PAIR * len(finder.domain.values) ** 2)
        seed = int(self._rng.integers(2**63))
        return shrink_briefly(finder.clauses_with(part.required), sets, given, tests, ticks, seed)
