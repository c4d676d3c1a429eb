"""Builds tests one after another, each to cover as much as it can of what is left."""

from collections.abc import Callable, Sequence

import numpy as np

from incsampler import _native
from incsampler.coverage.bulk import BulkBuilder
from incsampler.coverage.combinations import Combinations
from incsampler.coverage.pool import Pool
from incsampler.coverage.space import SolutionSpace
from incsampler.model.arrays import Flags
from incsampler.model.literals import Literals, is_negative

# The combinations that one test aims at. The tests of a long suite aim at fewer, down to the minimum.
_MAX_TARGETS, _MIN_TARGETS, _TARGETS_OF_ALL_TESTS = 200_000, 20_000, 20_000_000


class GreedyBuilder:
    def __init__(
        self, space: SolutionSpace, sets: Sequence[Combinations], rng: np.random.Generator, *, is_long: bool = False
    ) -> None:
        """`is_long` says that the suite will have so many tests that each must be quick to build."""
        self._space, self._rng = space, rng
        self._bulk = BulkBuilder(space, rng) if is_long else None
        self._builder = _native.TestBuilder(space.clauses, space.formula.num_vars, int(rng.integers(2**63)))
        self.pool = Pool(sets, space.num_columns, rng)

    def add_given(self, tests: Sequence[Literals]) -> None:
        """Each has the literals that it must hold. One that leaves columns open is filled in."""
        for literals in tests:
            is_whole = len(literals) == self._space.num_columns
            self.pool.add(~is_negative(literals) if is_whole else self._build(literals, self.pool.uncovered()))

    def add_nearest(self, rows: Literals) -> None:
        """Adds a test for each row of literals, with as many of them as the constraints allow."""
        for test in BulkBuilder(self._space, self._rng).nearest(rows):
            self.pool.add(test)

    def extend(self, limit: int, may_go_on: Callable[[Pool], bool]) -> bool:
        """Adds tests until there are so many, or until all is covered. Returns whether it is."""
        while len(targets := self.pool.uncovered()):
            if len(self.pool.tests) >= limit or not may_go_on(self.pool):
                return False
            if self._bulk:
                self._bulk.add_batch(self.pool, limit - len(self.pool.tests))
            else:
                # Starting from one target makes sure that the test adds something.
                self.pool.add(self._build(targets[0], targets))
        return True

    def _build(self, required: Literals, targets: Literals) -> Flags:
        self._space.check_cancelled()
        count = min(_MAX_TARGETS, max(_MIN_TARGETS, _TARGETS_OF_ALL_TESTS // (len(self.pool.tests) + 1)))
        space, images = self._space, self._space.images
        solution = self._builder.build(images.take(required), images.take(targets[:count]))
        return space.formula.values_of(solution.view(np.bool_), space.variable_map.column_positions)
