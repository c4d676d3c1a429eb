"""A working sample of the combinations that a growing suite does not cover yet."""

from collections.abc import Sequence

import numpy as np

from incsampler.coverage.combinations import Combinations, covered_by, pad
from incsampler.model.arrays import Flags
from incsampler.model.literals import Literals

_POOL_SIZE = 1_000_000
# A pool that is only a sample is drawn again once so small a share of it is left.
_REFILL_SHARE = 0.3


class Pool:
    """It keeps the tests too. Once few enough combinations are left, it lists them all."""

    def __init__(self, sets: Sequence[Combinations], num_columns: int, rng: np.random.Generator) -> None:
        self._sets, self._num_columns, self._rng = sets, num_columns, rng
        self._width = max((each.t for each in sets), default=1)
        self._rates = [1.0] * len(sets)
        self._rows: Literals = np.zeros((0, self._width), np.uint32)
        self._refill_at: float = 0
        self._stands_for = 1.0
        self.tests: list[Flags] = []

    @property
    def is_whole(self) -> bool:
        return self._refill_at < 0

    @property
    def num_left(self) -> float:
        """About how many combinations are uncovered."""
        return len(self.uncovered()) * self._stands_for

    @property
    def refill_at(self) -> int:
        """The sample is drawn again when so few of it are left."""
        return max(0, int(self._refill_at))

    def matrix(self) -> Flags:
        return np.array(self.tests, np.bool_).reshape(len(self.tests), self._num_columns)

    def add(self, test: Flags) -> None:
        self.tests.append(test)
        if len(self._rows):
            self._rows = self._rows.compress(~covered_by(test, self._rows), axis=0)

    def add_many(self, tests: Flags, left: Literals) -> None:
        """`left` has those of `uncovered` that the tests do not cover."""
        self.tests.extend(tests)
        self._rows = left

    def uncovered(self) -> Literals:
        """Empty only if all are covered. A short one repeats its last value to fill its row."""
        while len(self._rows) <= self._refill_at:
            self._refill()
        return self._rows

    def _refill(self) -> None:
        tests, parts, total = self.matrix(), [self._rows[:0]], 0.0
        for index, each in enumerate(self._sets):
            limit = _POOL_SIZE if index == 0 else _POOL_SIZE // len(self._sets)
            rows, rate = each.uncovered(tests, limit, min(1, self._rates[index] / _REFILL_SHARE), self._rng)
            parts.append(pad(rows, self._width))
            self._rates[index], total = rate, total + len(rows) / rate
        self._rows = np.concatenate(parts)
        self._rows = self._rows.take(self._rng.permutation(len(self._rows)), axis=0)
        self._stands_for = total / max(1, len(self._rows))
        self._refill_at = -1 if min(self._rates, default=1) == 1 else _REFILL_SHARE * len(self._rows)
