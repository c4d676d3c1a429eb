"""The methods of a campaign, which are the same in process and through the client."""

import threading
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any, Protocol, cast

from incsampler.model.parameters import Value
from incsampler.results import Batch, CampaignReport, CampaignResult, CampaignTest, Recorded
from incsampler.sdk.arguments import File, read_file
from incsampler.sdk.closeable import Closeable
from incsampler.sdk.pandas_arguments import is_pandas
from incsampler.sdk.playing import FunctionRunner, play

TestFunction = Callable[[dict[str, Value | None]], bool | None]


class _DataFrame(Protocol):
    def to_csv(self) -> str | None: ...


class Campaign(Closeable):
    """Hands out tests, takes their results, and names the causes of failures. Closing it deletes it."""

    id: str | None = None
    """Its name on the server, for `Session.attach_campaign`."""

    @abstractmethod
    def tests(self, k: int = 1) -> Batch:
        """Up to `k` tests to run. There are none if the campaign is done, or waits for results that are pending."""

    def record(self, test: CampaignTest | int | Mapping[str, Any], outcome: str, error: str | None = None) -> Recorded:
        """Takes the result of one `test`: one that was handed out, its id, or the values of a test from elsewhere.

        `outcome` is `"pass"`, `"fail"` or `"skip"`. Failures with a different `error` have different causes.
        """
        which = {"values": test} if isinstance(test, Mapping) else {"id": getattr(test, "id", test)}
        return self.record_all([{**which, "outcome": outcome, "error": error}])

    def record_all(self, results: Sequence[Mapping[str, Any]] | File | _DataFrame) -> Recorded:
        """Takes `results` such as `{"id": 7, "outcome": "fail", "error": "timeout"}`, or with `values` for `id`.

        It also takes a table with a column of outcomes, as a path, bytes or a DataFrame. What had to be assumed is in
        the answer's `warnings`. If one result is refused, none is recorded.
        """
        if is_pandas(results):
            return self._record(_as_csv(results))
        if isinstance(results, str | bytes | PathLike):
            return self._record(read_file(results))
        return self._record(list(cast("Sequence[Mapping[str, Any]]", results)))

    @abstractmethod
    def report(self) -> CampaignReport:
        """What the results say so far."""

    @abstractmethod
    def results(self) -> list[CampaignResult]:
        """Every test with its outcome."""

    def play(
        self, function: TestFunction, *, jobs: int = 1, budget: int | None = None, stop: threading.Event | None = None
    ) -> CampaignReport:
        """Calls `function` with the values of each test, until the campaign is done.

        A test fails if the function raises an exception or returns False. It is skipped by `pytest.skip` or
        `unittest.SkipTest`. `jobs` threads run tests at once. It ends early after `budget` tests, or once `stop` is
        set.
        """
        play(self, FunctionRunner(function), jobs=jobs, budget=budget, stop=stop)
        return self.report()

    @abstractmethod
    def _record(self, results: list[Mapping[str, Any]] | bytes) -> Recorded: ...


def _as_csv(table: Any) -> bytes:
    """An index is kept if it has a name, since it may be the ids or a parameter."""
    return str(table.to_csv(index=any(name is not None for name in table.index.names))).encode()
