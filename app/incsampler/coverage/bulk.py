"""Tests by the thousand. They come from the clauses alone, so a seed gives the same ones with and without a diagram."""

import numpy as np
from numpy.typing import NDArray

from incsampler import _native
from incsampler.coverage.pool import Pool
from incsampler.coverage.space import SolutionSpace
from incsampler.model.arrays import Flags, row_bytes
from incsampler.model.literals import Literals

_TICKS_PER_BATCH = 10_000_000  # about a twentieth of a second
_CELLS_PER_BATCH = 1_000_000
_MIN_NEW_SHARE = 0.25  # of a batch of random tests, for another batch to be drawn


class BulkBuilder:
    def __init__(self, space: SolutionSpace, rng: np.random.Generator) -> None:
        self._space, self._rng = space, rng
        columns, seed = space.images[::2].copy(), int(rng.integers(2**63))
        self._native = _native.BulkBuilder(space.clauses, space.formula.num_vars, columns, seed, space.check_cancelled)
        self._targets: Literals | None = None
        self._expected: Literals | None = None

    def _to_tests(self, cells: NDArray[np.uint8]) -> Flags:
        return cells.view(np.bool_).reshape(-1, self._space.num_columns)

    def add_batch(self, pool: Pool, limit: int) -> None:
        """Adds up to so many tests, each of which covers some of what the pool has left."""
        left = pool.uncovered()
        if self._targets is None or left is not self._expected:
            # The parameters with most values set the size of the suite, so each test starts from those.
            parameter_of = self._space.parameter_of
            sizes = np.bincount(parameter_of[self._space.variable_map.value_literals])[parameter_of[left]]
            sizes[:, 1:][left[:, 1:] == left[:, :-1]] = 1
            self._targets = left[np.argsort(-sizes.prod(axis=1, dtype=np.float64), kind="stable")]
            self._native.aim_at(self._space.images[self._targets])
        cells, is_left = self._native.cover(limit, pool.refill_at, _TICKS_PER_BATCH)
        self._expected = self._targets.compress(is_left.view(np.bool_), axis=0)
        pool.add_many(self._to_tests(cells), self._expected)

    def nearest(self, rows: Literals) -> Flags:
        """A test for each row of literals, with as many of them as the constraints allow."""
        return self._to_tests(self._native.nearest(np.ascontiguousarray(self._space.images[rows])))

    def random_tests(self, count: int) -> Flags:
        """Each is near a random choice of values. Under constraints, they are not uniform."""
        values = np.sort(self._space.variable_map.value_literals)
        _, starts, sizes = np.unique(self._space.parameter_of[values], return_index=True, return_counts=True)
        return self.nearest(values[starts + self._rng.integers(sizes, size=(count, len(sizes)))])

    def other_tests(self, tests: list[Flags], size: int) -> list[Flags]:
        """Different ones, to fill a suite to its size. There are fewer only if no more exist."""
        seen, found = {np.packbits(test).tobytes() for test in tests}, list[Flags]()

        def keep_new(batch: Flags) -> int:
            before = len(found)
            for test, key in zip(batch, row_bytes(np.packbits(batch, axis=1)), strict=True):
                if key not in seen:
                    seen.add(key)
                    found.append(test)
            return len(found) - before

        while (missing := size - len(tests) - len(found)) > 0:
            count = max(16, min(missing, _CELLS_PER_BATCH // self._space.num_columns))
            if keep_new(self.random_tests(count)) < _MIN_NEW_SHARE * count:
                keep_new(self._to_tests(self._native.enumerate(size)))
                break
        return found[: size - len(tests)]
