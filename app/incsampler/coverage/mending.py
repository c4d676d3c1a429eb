"""Opens as few cells as possible of each test that a changed model refuses. The suite then fills them in.

This is MaxSAT by implicit hitting sets (Davies and Bacchus, 2011). A conflict is a set of cells that no solution has
together. If opening a smallest set that meets all known conflicts makes the test valid, no smaller set can.
"""

from bisect import bisect_left
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from incsampler.coverage.given import are_feasible
from incsampler.coverage.hitting_sets import HittingSets, OutOfSteps, Sets
from incsampler.coverage.monitor import SuiteMonitor
from incsampler.coverage.space import SolutionSpace
from incsampler.engine.sat.questions import solve
from incsampler.model.arrays import Flags
from incsampler.model.literals import Literals, literals_of, position_of
from incsampler.model.partial_tests import PartialTests

# For one test. Past these, the cells that it keeps are chosen greedily.
_MAX_QUESTIONS, _MAX_STEPS = 20_000, 1_000_000


class Mended(NamedTuple):
    tests: PartialTests
    unproven: list[int]
    """The tests that might have done with fewer open cells."""


class Mender:
    """A cell is the position of its parameter."""

    def __init__(self, space: SolutionSpace, monitor: SuiteMonitor) -> None:
        self._space, self._monitor, self._owners = space, monitor, space.variable_map.column_parameters
        self._solver = space.formula.make_solver(space.formula.translate(space.assumed))
        parameters = space.variable_map.parameters
        self._always_applies = np.array([parameter.when is None for parameter in parameters], np.bool_)
        self._num_questions = 0

    def mend(self, tests: PartialTests, guesses: PartialTests) -> Mended:
        """A guess fills an open cell wherever the test stays valid with it."""
        values, known, unproven = tests.values | guesses.values, tests.known.copy(), []
        num_holding = np.column_stack([tests.values.sum(axis=0), (known & ~values).sum(axis=0)]).reshape(-1)
        is_valid = are_feasible(self._space, tests)
        for index in np.flatnonzero(~is_valid | guesses.known.any(axis=1)).tolist():
            test, kept = literals_of(values[index]), self._cells_of(known[index])
            if not is_valid[index]:
                cells = self._cheapest_first(test, kept, num_holding)
                if (most := self._keep_most(test, cells)) is None:
                    unproven.append(index)
                kept = self._keep_greedily(test, [], cells[::-1]) if most is None else most
                num_holding[test[known[index] & ~self._columns_of(kept)]] -= 1
            known[index] = self._columns_of(self._keep_greedily(test, kept, self._cells_of(guesses.known[index])))
        return Mended(PartialTests(values & known, known), unproven)

    def fill_in(self, tests: PartialTests) -> PartialTests:
        """Gives the open cells of valid tests any values, without regard to coverage."""
        space, values = self._space, tests.values.copy()
        for index in np.flatnonzero(~tests.known.all(axis=1)).tolist():
            solution = solve(self._solver, space.images[tests.literals(index)])
            assert solution is not None
            values[index] = space.formula.values_of(solution, space.variable_map.column_positions)
        return PartialTests(values, np.ones_like(values))

    def _cells_of(self, columns: Flags) -> list[int]:
        cells: list[int] = np.unique(self._owners[columns]).tolist()
        return cells

    def _columns_of(self, cells: list[int]) -> Flags:
        is_listed = np.zeros(len(self._always_applies), np.bool_)
        is_listed[cells] = True
        return is_listed[self._owners]

    def _fits(self, test: Literals, cells: list[int]) -> bool:
        self._space.check_cancelled()
        self._num_questions += 1
        return solve(self._solver, self._space.images[test[self._columns_of(cells)]]) is not None

    def _cheapest_first(self, test: Literals, cells: list[int], num_holding: np.ndarray) -> list[int]:
        """A parameter with `when` follows the others. Next, the suite can best spare a value that many tests have."""
        held = np.intersect1d(test, self._space.variable_map.value_literals)
        plenty = np.zeros(len(self._always_applies))
        plenty[self._owners[position_of(held)]] = num_holding[held]
        return sorted(cells, key=lambda cell: (self._always_applies[cell], -plenty[cell]))

    def _keep_most(self, test: Literals, cells: list[int]) -> list[int] | None:
        """None if the budget runs out first. Conflicts hold places in `cells`, so that early ones are opened."""
        conflicts: Sets = []
        hitting_sets, opened, last_question = HittingSets(_MAX_STEPS), set[int](), self._num_questions + _MAX_QUESTIONS
        with suppress(OutOfSteps):
            while True:
                rest, num_known = [place for place in range(len(cells)) if place not in opened], len(conflicts)
                while not self._fits(test, [cells[place] for place in rest]):
                    if self._num_questions > last_question or self._monitor.must_stop(is_complete=False):
                        return None
                    conflicts.append(self._find_conflict(test, cells, rest))
                    rest = [place for place in rest if place not in conflicts[-1]]
                if len(conflicts) == num_known:
                    return [cells[place] for place in rest]
                opened = hitting_sets.smallest(conflicts)
        return None

    def _find_conflict(self, test: Literals, cells: list[int], places: list[int]) -> frozenset[int]:
        """A minimal one among the places. Each member ends the shortest prefix that conflicts with those so far."""
        conflict: list[int] = []

        def conflicts_with_first(count: int) -> bool:
            return not self._fits(test, [cells[place] for place in conflict + places[:count]])

        while count := bisect_left(range(len(places)), True, key=conflicts_with_first):
            conflict.append(places[count - 1])
            places = places[: count - 1]
        return frozenset(conflict)

    def _keep_greedily(self, test: Literals, kept: list[int], wanted: list[int]) -> list[int]:
        """Adds each of the wanted cells that fits, in their order."""
        if not wanted or self._fits(test, kept + wanted):
            return kept + wanted
        if not (half := len(wanted) // 2):
            return kept
        return self._keep_greedily(test, self._keep_greedily(test, kept, wanted[:half]), wanted[half:])
