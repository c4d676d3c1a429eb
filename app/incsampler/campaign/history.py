"""What has happened in a campaign. It is a list of events, so any process that reads them has the same campaign."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from incsampler.campaign.causes import Findings
from incsampler.model.arrays import Rows, empty_rows

Outcome = Literal["pass", "fail", "skip"]


class Label(IntEnum):
    """What became of a test. Each `error` of a failure gets a label of its own, from FAILED on."""

    PENDING = 0
    PASSED = 1
    SKIPPED = 2
    FAILED = 3


class Result(NamedTuple):
    test: int
    """Its position, which is its id minus 1."""
    outcome: Outcome
    error: str | None = None


@dataclass(frozen=True)
class Event:
    """All that one request changes."""

    time: float
    rows: list[bytes] = field(default_factory=list)
    """New tests, packed. They take the next positions."""
    leased: list[int] = field(default_factory=list)
    """The tests that are handed out, be they new or not."""
    results: list[Result] = field(default_factory=list)
    findings: Findings | None = None
    """This and the next are None if they are as before."""
    plan: list[bytes] | None = None
    key: str | None = None
    """The request's idempotency key."""
    fingerprint: str | None = None
    """A digest of the request, to tell whether a key is used again for the same one."""

    @property
    def changes_nothing(self) -> bool:
        return not (self.leased or self.results) and self.findings is None and self.plan is None


class History:
    def __init__(self, num_columns: int) -> None:
        self.positions: dict[bytes, int] = {}
        self.errors: list[str | None] = []
        """The error of label FAILED + i."""
        self.leases: dict[int, float] = {}
        """When each pending test was last handed out, the earliest first."""
        self.findings = Findings()
        self.plan: list[bytes] = []
        """Tests that have been built ahead. Some may have been handed out since."""
        self.keyed: dict[str, Event] = {}
        self._rows, self._labels = empty_rows(64, num_columns), np.zeros(64, np.uint16)

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def rows(self) -> Rows:
        return self._rows[: len(self)]

    @property
    def labels(self) -> NDArray[np.uint16]:
        return self._labels[: len(self)]

    @property
    def nbytes(self) -> int:
        return 2 * self._rows.nbytes + 150 * len(self) + 900 * len(self.keyed)

    def counts(self) -> dict[str, int]:
        pending, passed, skipped = (int(np.count_nonzero(self.labels == label)) for label in range(Label.FAILED))
        failed = len(self) - pending - passed - skipped
        return {"passed": passed, "failed": failed, "skipped": skipped, "pending": pending}

    def result(self, test: int) -> Result | None:
        if (label := int(self._labels[test])) == Label.PENDING:
            return None
        outcome: Outcome = "pass" if label == Label.PASSED else "skip" if label == Label.SKIPPED else "fail"
        return Result(test, outcome, self.error(label))

    def error(self, label: int) -> str | None:
        return self.errors[label - Label.FAILED] if label >= Label.FAILED else None

    def apply(self, event: Event) -> None:
        self._add_rows(event.rows)
        for test in event.leased:
            # Its result may have come in while this event was being planned.
            if self._labels[test] == Label.PENDING:
                self.leases.pop(test, None)
                self.leases[test] = event.time
        for result in event.results:
            self.leases.pop(result.test, None)
            if self._labels[result.test] in (Label.PENDING, Label.SKIPPED):
                self._labels[result.test] = self._label(result)
        if event.findings is not None:
            self.findings = event.findings
        if event.rows and event.results:  # tests from elsewhere may cover what the plan was for
            self.plan = []
        if event.plan is not None:
            self.plan = event.plan
        if event.key is not None:
            self.keyed[event.key] = event

    def _add_rows(self, rows: list[bytes]) -> None:
        start, end, width = len(self), len(self) + len(rows), self._rows.shape[1]
        if end > len(self._labels):
            self._rows, self._labels = np.pad(self._rows, [(0, end), (0, 0)]), np.pad(self._labels, (0, end))
        self._rows[start:end] = np.frombuffer(b"".join(rows), np.uint8).reshape(len(rows), width)
        self.positions.update(zip(rows, range(start, end), strict=True))

    def _label(self, result: Result) -> int:
        if result.outcome != "fail":
            return Label.PASSED if result.outcome == "pass" else Label.SKIPPED
        if result.error not in self.errors:
            self.errors.append(result.error)
        return Label.FAILED + self.errors.index(result.error)
