"""Sets of combinations, which may be far too many to list, and what some tests cover of them."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from incsampler import _native
from incsampler.coverage.space import SolutionSpace
from incsampler.model.arrays import Flags
from incsampler.model.literals import Literals, literal_values

# Above t = 2 each uncovered combination must be checked for feasibility. If there are more, a sample of them is.
MAX_CHECKED = 14_000_000
ESTIMATE_SAMPLES = 400_000
NO_WORDS: NDArray[np.uint64] = np.zeros(0, np.uint64)


class Estimate(NamedTuple):
    """A count with its 95% confidence interval. The three are equal if it is exact."""

    value: int
    low: int
    high: int

    @classmethod
    def exactly(cls, value: int) -> "Estimate":
        return cls(value, value, value)

    @classmethod
    def from_sample(cls, hits: int, trials: int, population: int) -> "Estimate":
        """By Wilson's interval for a proportion."""
        z = 1.959964
        if not trials:
            return cls(0, 0, population)
        middle, spread = hits + z * z / 2, z * math.sqrt(hits * (trials - hits) / trials + z * z / 4)
        low, high = (max(0.0, min(1.0, end / (trials + z * z))) for end in (middle - spread, middle + spread))
        return cls(hits * population // trials, math.floor(low * population), math.ceil(high * population))

    def plus(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value + other.value, self.low + other.low, self.high + other.high)


class Tally(NamedTuple):
    """What some tests cover."""

    gains: list[int]
    """For each test, the combinations that no earlier test covers."""
    covered: Estimate
    missed: Estimate
    feasible: Estimate
    examples: list[Literals]
    """Some feasible combinations that are missed."""


class Uncovered(NamedTuple):
    """A random sample of the feasible combinations that some tests miss."""

    combinations: Literals
    rate: float
    """The probability with which each one was taken."""


class Combinations(Protocol):
    """The feasible combinations of t values, from some set of values."""

    @property
    def t(self) -> int: ...

    @property
    def values(self) -> Literals: ...

    def uncovered(self, tests: Flags, limit: int, rate: float, rng: np.random.Generator) -> Uncovered:
        """Up to `limit` of them, each taken with a probability of at most `rate`."""

    def tally(self, tests: Flags, num_examples: int, rng: np.random.Generator) -> Tally: ...


def covered_by(test: Flags, combinations: Literals) -> Flags:
    held = literal_values(test)
    covered = held[combinations[:, 0]]
    for column in combinations.T[1:]:
        covered &= held[column]
    return covered


def pad(combinations: Literals, width: int) -> Literals:
    """Fills each row to the width by repeating its last value."""
    missing = width - combinations.shape[1]
    return np.hstack([combinations, np.repeat(combinations[:, -1:], missing, axis=1)]) if missing else combinations


@dataclass(frozen=True, eq=False)
class ScannedCombinations:
    """Every set of t values of which each two are partners. Native code goes through all of them, without a list."""

    space: SolutionSpace
    t: int
    values: Literals
    partners: NDArray[np.uint64] = field(default_factory=lambda: NO_WORDS)
    """A matrix of bits over `values`. It is empty if t is 1."""
    skipped: NDArray[np.uint64] = field(default_factory=lambda: NO_WORDS)
    """Sets of bits over `values`. A combination within one of these belongs to another group."""

    def uncovered(self, tests: Flags, limit: int, rate: float, rng: np.random.Generator) -> Uncovered:
        return self._scan(tests, _Sample(self, limit, rate, rng, check=True))[2].result()

    def candidates(self, tests: Flags, limit: int, rate: float, rng: np.random.Generator) -> Uncovered:
        """Like `uncovered`, but quicker, because some may not be feasible."""
        return self._scan(tests, _Sample(self, limit, rate, rng, check=False))[2].result()

    def tally(self, tests: Flags, num_examples: int, rng: np.random.Generator) -> Tally:
        limit = max(ESTIMATE_SAMPLES if self.t > 2 else 0, 4 * num_examples)
        gains, num_candidates, sample = self._scan(tests, _Sample(self, limit, 1, rng, check=False))
        (examples, rate), missed = sample.result(), Estimate.exactly(num_candidates)
        if self.t > 2 and rate < 1 and num_candidates <= MAX_CHECKED:
            sample = self._scan(tests, _Sample(self, limit, 1, rng, check=True, counts_all=True))[2]
            examples, missed = sample.result().combinations, Estimate.exactly(sample.num_seen)
        elif self.t > 2:
            trials, examples = len(examples), self.space.keep_feasible(examples)
            missed = Estimate.from_sample(len(examples), trials, num_candidates)
            missed = Estimate.exactly(len(examples)) if rate == 1 else missed
        covered = Estimate.exactly(sum(gains))
        chosen = examples[rng.choice(len(examples), min(num_examples, len(examples)), replace=False)]
        return Tally(gains, covered, missed, covered.plus(missed), list(chosen))

    def _scan(self, tests: Flags, sample: "_Sample") -> tuple[list[int], int, "_Sample"]:
        matrix, seed = np.ascontiguousarray(tests).view(np.uint8), int(sample.rng.integers(2**63))
        gains, num_candidates = _native.scan_tests(
            self.values, self.t, self.partners, self.skipped, matrix, sample.rate, seed, sample.add
        )
        return gains.tolist(), num_candidates, sample


class _Sample:
    """Collects what a scan lists. Whenever it has too many, it drops half of them and halves the rate."""

    def __init__(
        self,
        source: ScannedCombinations,
        limit: int,
        rate: float,
        rng: np.random.Generator,
        *,
        check: bool,
        counts_all: bool = False,
    ) -> None:
        self.rate, self.rng, self.num_seen = rate, rng, 0
        self._source, self._limit, self._check, self._counts_all = source, limit, check and source.t > 2, counts_all
        self._parts, self._size = [np.zeros((0, source.t), np.uint32)], 0

    def add(self, listed: Literals) -> float:
        """Returns the rate at which the scan should go on."""
        self._source.space.check_cancelled()
        rows = listed.reshape(-1, self._source.t)
        if self._check and len(rows):
            rows = self._source.space.keep_feasible(rows)
        self.num_seen += len(rows)
        self._parts.append(self._thin(rows, self.rate) if self._counts_all else rows)
        self._size += len(self._parts[-1])
        while self._size > self._limit:
            self._parts = [self._thin(np.concatenate(self._parts), 0.5)]
            self._size, self.rate = len(self._parts[0]), self.rate / 2
        return 1 if self._counts_all else self.rate

    def _thin(self, rows: Literals, share: float) -> Literals:
        return rows.compress(self.rng.random(len(rows)) < share, axis=0)

    def result(self) -> Uncovered:
        return Uncovered(np.concatenate(self._parts), self.rate)
