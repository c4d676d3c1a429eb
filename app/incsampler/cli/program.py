"""Runs a test by starting a program. Each gets a process group of its own, so that all of it can be ended."""

import errno
import math
import os
import signal
import subprocess
import threading
import time
from contextlib import suppress
from pathlib import Path

from incsampler.cli.command_template import CommandTemplate
from incsampler.errors import InvalidRequest, quoted
from incsampler.formats.tables.outcomes import Verdict, verdict_of_exit_code
from incsampler.results import CampaignTest

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 2  # between SIGTERM and SIGKILL
_HINTS = {
    errno.ENOEXEC: "; a script needs a first line such as #!/bin/sh",
    errno.ENOENT: "; if it is a script, check the interpreter in its first line, and that its lines do not end in CR",
}


class ProgramRunner:
    def __init__(self, template: CommandTemplate, timeout: float | None, folder: Path, stop: threading.Event) -> None:
        self._template, self._timeout, self._folder, self._stop = template, timeout or math.inf, folder, stop
        self._running: set[subprocess.Popen[bytes]] = set()
        self._starting = threading.Lock()

    def output_of(self, test: CampaignTest) -> Path:
        return self._folder / f"running-{test.id}"

    def __call__(self, test: CampaignTest) -> Verdict | None:
        """None if `stop` has broken the test off."""
        with self._starting:
            if self._stop.is_set():
                return None
            self._running.add(process := self._start(test))
        deadline = time.monotonic() + self._timeout
        while (code := _wait(process, _POLL_SECONDS)) is None:
            if (is_stopped := self._stop.is_set()) or time.monotonic() > deadline:
                self._end(process)
                return None if is_stopped else Verdict("fail", "timeout")
        self._running.discard(process)
        return verdict_of_exit_code(code) if code >= 0 else Verdict("fail", f"signal {_signal_name(-code)}")

    def close(self) -> None:
        """Kills the tests that an error has left running."""
        with self._starting:
            self._stop.set()
        for process in list(self._running):
            _signal_group(process, signal.SIGKILL)

    def _start(self, test: CampaignTest) -> subprocess.Popen[bytes]:
        arguments = self._template.arguments(test.values)
        with self.output_of(test).open("wb") as output:
            try:
                return subprocess.Popen(
                    arguments,
                    env=os.environ | self._template.environment(test.values),
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=subprocess.STDOUT,
                    start_new_session=True,
                )
            except OSError as error:
                hint = _HINTS.get(error.errno or 0, "")
                if error.errno == errno.ENOENT and " " in arguments[0]:
                    hint = "; no shell splits the command, so give the program and its arguments without quotes"
                raise InvalidRequest(f"cannot start {quoted(arguments[0])}: {error.strerror}{hint}") from None
            except ValueError as error:
                raise InvalidRequest(f"cannot pass the values of a test to a program: {error}") from None

    def _end(self, process: subprocess.Popen[bytes]) -> None:
        _signal_group(process, signal.SIGTERM)
        _wait(process, _GRACE_SECONDS)
        _signal_group(process, signal.SIGKILL)
        process.wait()
        self._running.discard(process)


def _wait(process: subprocess.Popen[bytes], seconds: float) -> int | None:
    with suppress(subprocess.TimeoutExpired):
        return process.wait(seconds)
    return None


def _signal_group(process: subprocess.Popen[bytes], number: int) -> None:
    with suppress(ProcessLookupError, PermissionError):  # macOS gives the second for a group that has ended
        os.killpg(process.pid, number)


def _signal_name(number: int) -> str:
    with suppress(ValueError):
        return signal.Signals(number).name
    return str(number)
