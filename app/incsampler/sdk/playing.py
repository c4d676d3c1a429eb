"""The loop that plays a campaign: it asks for tests, runs them, and sends their results."""

import logging
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from pathlib import Path
from typing import Protocol

import numpy as np

from incsampler.core.background import start_daemon
from incsampler.errors import InvalidRequest, ResultConflict, quoted
from incsampler.formats.tables.outcomes import Verdict
from incsampler.model.parameters import Value
from incsampler.results import Batch, CampaignTest, Recorded

_LOG = logging.getLogger("incsampler.campaigns")
_PAUSE_SECONDS = 0.25  # while only the tests of other runners are pending


class _Source(Protocol):
    def tests(self, k: int = 1) -> Batch: ...
    def record(self, test: CampaignTest, outcome: str, error: str | None = None) -> Recorded: ...


def _check_count(name: str, value: object, least: int) -> None:
    if not isinstance(value, int) or isinstance(value, bool) or value < least:
        raise InvalidRequest(f"{name} should be a whole number of at least {least}, but is {quoted(value)}")


def play(
    campaign: _Source,
    run: Callable[[CampaignTest], Verdict | None],
    *,
    jobs: int = 1,
    budget: int | None = None,
    stop: threading.Event | None = None,
    on_result: Callable[[CampaignTest, Verdict, Recorded], None] | None = None,
) -> None:
    """With one job, tests run in the calling thread. After `stop`, those that have begun are still waited for.

    `run` returns None for a test that it has broken off, which stays pending.
    """
    _check_count("jobs", jobs, 1)
    left, stop = sys.maxsize if budget is None else budget, stop or threading.Event()
    _check_count("budget", left, 0)
    running: dict[Future[Verdict | None], CampaignTest] = {}

    def begin(test: CampaignTest) -> Future[Verdict | None]:
        if jobs > 1:
            return start_daemon(lambda: run(test))
        finished: Future[Verdict | None] = Future()
        finished.set_result(run(test))
        return finished

    while running or (left and not stop.is_set()):
        if left and not stop.is_set():
            batch = campaign.tests(min(jobs - len(running), left, 1000))
            if batch.done and not running:
                return
            # A test that takes longer than its lease may be handed to this runner again.
            fresh = [test for test in batch if test not in running.values()]
            running |= {begin(test): test for test in fresh}
            left -= len(fresh)
        if not running:
            stop.wait(_PAUSE_SECONDS)
        for future in sorted(_first_finished(list(running)), key=lambda each: running[each].id):
            test, verdict = running.pop(future), future.result()
            if verdict is None:
                continue
            try:
                counts = campaign.record(test, *verdict)
            except ResultConflict:
                # Its lease ran out, and another runner was quicker. Both results are true of a flaky test.
                _LOG.warning(
                    "incsampler: warning: another runner got another outcome for test %d, which stays", test.id
                )
                continue
            if on_result:
                on_result(test, verdict, counts)


def _first_finished(futures: list[Future[Verdict | None]]) -> set[Future[Verdict | None]]:
    """It wakes now and then, since a signal that another thread has caught is handled only when this one runs."""
    finished: set[Future[Verdict | None]] = set()
    while futures and not finished:
        finished = wait(futures, _PAUSE_SECONDS, FIRST_COMPLETED).done
    return finished


class FunctionRunner:
    """Runs a test by calling a function with its values."""

    def __init__(self, function: Callable[[dict[str, Value | None]], object]) -> None:
        if not callable(function):
            raise InvalidRequest(f"function should be a function that takes a test's values, but is {quoted(function)}")
        self._function = function
        self.exceptions: dict[str, BaseException] = {}
        """The first one for each error."""

    def __call__(self, test: CampaignTest) -> Verdict:
        try:
            returned = self._function(dict(test.values))
        except BaseException as exception:
            # pytest's own outcomes are not Exceptions. They are known by name, since pytest may not be installed.
            kinds = {kind.__name__ for kind in type(exception).__mro__}
            if kinds & {"Skipped", "SkipTest", "XFailed"}:
                return Verdict("skip")
            if not kinds & {"Exception", "Failed"}:
                raise
            self.exceptions.setdefault(error := _error_of(exception), exception)
            return Verdict("fail", error)
        if not isinstance(returned, bool | np.bool_ | None):
            raise InvalidRequest(f"a test should return None, True or False, but returned {quoted(returned)}")
        return Verdict("pass" if returned is None or returned else "fail")


def _error_of(exception: BaseException) -> str:
    """The message is left out. It often has the test's values, which would give each failure its own error."""
    frames = traceback.walk_tb(exception.__traceback__)
    frame, line = [each for each in frames if "__tracebackhide__" not in each[0].f_locals][-1]
    return f"{type(exception).__name__} at {Path(frame.f_code.co_filename).name}:{line}"
