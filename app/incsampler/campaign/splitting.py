"""The test that tells most about a failure's suspects: it keeps those that have about half of the probability."""

from collections.abc import Sequence

import numpy as np

from incsampler.campaign.causes import holds
from incsampler.campaign.finder import TestFinder
from incsampler.campaign.suspects import Suspects
from incsampler.model.arrays import Flags, Floats, Indices
from incsampler.model.literals import NO_LITERALS, Literals, negate

# A little less than half, because a test that passes also covers combinations, and cannot have failed for another
# cause.
_FAILURE_CHANCE = 0.45
# What a test must be expected to tell: to be run at all, to be taken from the plan, and to be taken at once.
_MIN_BITS, _ENOUGH_BITS, _GOOD_BITS = 0.35, 0.6, 0.85
_FREE_SHARE = 0.03  # the values that together have so little probability are left to coverage
_ATTEMPTS, _MAX_TRIALS, _MAX_CANDIDATES = 3, 30, 24


def _entropy(weights: Floats) -> float:
    weights = weights[weights > 0]
    return float(-(weights * np.log2(weights)).sum())


class Splitter:
    def __init__(self, suspects: Suspects, stray_chance: float, pending: Flags, rng: np.random.Generator) -> None:
        """`stray_chance` is the probability that no suspect is the cause. The `pending` tests will split them too."""
        self._suspects, self._stray_chance, self._rng = suspects, stray_chance, rng
        self._weights = np.exp(suspects.log_weights - suspects.log_total) * (1 - stray_chance)
        # Suspects with which all pending tests would have the same outcomes share a cell. In cell 0, all pass.
        self._cells: Indices = np.zeros(len(suspects), np.intp)
        for test in pending:
            self._cells = self._divide(test)

    @property
    def waits(self) -> bool:
        """Whether pending tests will tell something."""
        return bool(self._weights[self._cells > 0].sum() > 0.1 * self._weights.sum())

    def _divide(self, test: Flags) -> Indices:
        cells = 2 * self._cells + self._suspects.within(holds(test, self._suspects.values))
        return np.unique(np.append(cells, 0), return_inverse=True)[1][:-1]

    def _masses(self, cells: Indices) -> Floats:
        masses = np.bincount(cells, self._weights, minlength=1).astype(np.float64)
        masses[0] += self._stray_chance
        return masses

    def _worth(self, test: Flags) -> float:
        """The bits that the outcome will give. Where the failure is probably a stray, what is left counts in full."""
        cells = self._divide(test)
        bits = _entropy(self._masses(cells)) - _entropy(self._masses(self._cells))
        first_to_fail = self._weights[(self._cells == 0) & (cells > 0)].sum() / (1 - self._stray_chance)
        return max(bits, first_to_fail if self._stray_chance > 0.5 else 0)

    def best_of(self, tests: Sequence[Flags]) -> Flags | None:
        """The one that tells most, if that is nearly as much as a test can."""
        worths = [self._worth(test) for test in tests[:_MAX_CANDIDATES]]
        return tests[int(np.argmax(worths))] if max(worths, default=0) > _ENOUGH_BITS else None

    def next_test(self, finder: TestFinder, baseline: Flags | None, targets: Literals) -> Flags | None:
        """None if no test tells enough.

        Where it can, the test has the values of `baseline`, a passing test. So it is unlikely to meet another cause.
        """
        best, most = None, _MIN_BITS
        for attempt in range(_ATTEMPTS):
            test = finder.build(NO_LITERALS, self._wishes(finder, baseline, is_shuffled=attempt > 0), targets)
            if test is not None and (worth := self._worth(test)) > most:
                best, most = test, worth
            if most > _GOOD_BITS:
                break
        return best

    def _shares(self, weights: Floats) -> Floats:
        """For each value, the weight of the suspects that have it."""
        members, n = self._suspects.members, len(self._suspects.values)
        return np.bincount(members.reshape(-1), np.repeat(weights, members.shape[1]), n + 1)[:n].astype(np.float64)

    def _wishes(self, finder: TestFinder, baseline: Flags | None, *, is_shuffled: bool) -> Literals:
        """Some values to change, and then those to keep. A change may force others, so each is tried out."""
        values, masses = self._suspects.values, self._masses(self._cells)
        weights = self._weights * masses[self._cells]
        goal = _FAILURE_CHANCE * (weights.sum() + self._stray_chance * masses[0])
        priorities = self._shares(weights)
        if is_shuffled or len(masses) > 1:
            priorities = priorities * self._rng.random(len(values)) ** 2
        if baseline is not None:
            priorities = priorities + (priorities > 0) * ~holds(baseline, values) * priorities.max(initial=0)
        left, changed, step = negate(values[np.argsort(-priorities, kind="stable")]), NO_LITERALS, 1
        kept = weights * self._suspects.within(~finder.implied(changed)[negate(values)])
        for _ in range(_MAX_TRIALS):
            if not len(left) or kept.sum() < 1.1 * goal:
                break
            trial = np.concatenate([changed, left[:step]])
            still_kept = weights * self._suspects.within(~finder.implied(NO_LITERALS, trial)[negate(values)])
            if still_kept.sum() >= 0.85 * goal:
                changed, kept, left, step = trial, still_kept, left[step:], 2 * step
            elif step > 1:
                step //= 2
            else:
                left = left[1:]
        shares = self._shares(kept)
        ascending = np.argsort(shares, kind="stable")
        needed = ascending[np.cumsum(shares[ascending]) > _FREE_SHARE * kept.sum()]
        safe = NO_LITERALS if baseline is None else finder.domain.values_in(baseline)
        return np.concatenate([changed, values[needed[::-1]], safe])
