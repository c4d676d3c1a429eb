"""The tests of a campaign with their outcomes, and which causes each of them has."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from incsampler.campaign.causes import Condition
from incsampler.campaign.history import Label
from incsampler.model.arrays import Flags, Indices
from incsampler.model.caching import cached_property

_MAX_COMPARED = 64


class Evidence:
    def __init__(self, tests: Flags, labels: NDArray[np.uint16]) -> None:
        self.tests, self.labels = tests, labels
        self._occurrences: dict[tuple[tuple[int, ...], ...], Flags] = {}

    def with_pending(self, test: Flags) -> "Evidence":
        return Evidence(np.vstack([self.tests, test]), np.append(self.labels, np.uint16(Label.PENDING)))

    def select(self, chosen: Flags) -> "Evidence":
        return Evidence(self.tests[chosen], self.labels[chosen])

    def of(self, label: int) -> Flags:
        return np.equal(self.labels, int(label))

    @cached_property
    def passed(self) -> Flags:
        return self.tests[self.of(Label.PASSED)]

    def having(self, condition: Condition) -> Flags:
        if condition.members not in self._occurrences:
            self._occurrences[condition.members] = condition.occurs_in(self.tests)
        return self._occurrences[condition.members]

    def having_any(self, conditions: Sequence[Condition]) -> Flags:
        found = np.zeros(len(self.tests), np.bool_)
        for condition in conditions:
            found |= self.having(condition)
        return found

    def unexplained(self, causes: Sequence[Condition]) -> Flags:
        """The failures that have no cause with their label."""
        left = self.labels >= int(Label.FAILED)
        for cause in causes:
            left &= ~(self.having(cause) & self.of(cause.label))
        return left

    def own_failures(self, cause: Condition, others: Sequence[Condition]) -> Flags:
        """The failures that only this cause explains."""
        return self.having(cause) & self.of(cause.label) & self.unexplained(others)

    def nearest_pass(self, tests: Indices) -> tuple[int, int | None]:
        """Of these tests, the one that differs least from a passing test, and that test. The latest wins a tie."""
        tests, passes = tests[::-1][:_MAX_COMPARED], np.flatnonzero(self.of(Label.PASSED))[::-1]
        if not len(passes):
            return int(tests[-1]), None
        signs = [np.where(self.tests[some], np.float32(1), np.float32(-1)) for some in (tests, passes)]
        first, second = divmod(int((signs[0] @ signs[1].T).argmax()), len(passes))
        return int(tests[first]), int(passes[second])

    def count(self, condition: Condition, label: int) -> int:
        return int(np.count_nonzero(self.having(condition) & self.of(label)))
