"""Holds work in another process, so that a test can act while it is under way on a machine of any speed.

To hold a job, shut a gate with the `hold` fixture, start the job, and wait until it is there:

    gate = hold("compile", variables=3)
    session = server.upload(expect=202, wait=0)
    process = gate.reached()

The job then sleeps until `gate.open()` or the end of the test. Its process goes on renewing its lease, reporting
progress and obeying limits. Never let a large input or a `sleep` stand for "still running". The `server` and `serve`
fixtures have the gates; any other process gets them from `ENV`, which makes it load `gated/sitecustomize.py`. That
file describes each gate. To hold work in the test's own process, patch it to wait for a `threading.Event`.
"""

import atexit
import json
import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil

from rig import eventually, is_gone

_FOLDER = Path(tempfile.mkdtemp(prefix="gates-"))
atexit.register(shutil.rmtree, _FOLDER, ignore_errors=True)
_PATHS = [str(Path(__file__).with_name("gated")), os.environ.get("PYTHONPATH")]
ENV = {"PYTHONPATH": os.pathsep.join(filter(None, _PATHS)), "TEST_GATES": str(_FOLDER)}


class Gate:
    """It is shut while its file of options exists. Each process that it holds leaves a file named by its id."""

    def __init__(self, name, **options):
        self._file, self._arrivals = _FOLDER / name, Path(tempfile.mkdtemp(dir=_FOLDER))
        self._options = options | {"arrivals": str(self._arrivals)}
        self._write()

    def _write(self):
        (draft := self._file.with_suffix(".draft")).write_text(json.dumps(self._options))
        draft.replace(self._file)

    def _living_arrival(self):
        for file in self._arrivals.iterdir():
            with suppress(psutil.NoSuchProcess):
                if not is_gone(process := psutil.Process(int(file.name))):
                    return process
        return None

    def reached(self):
        """Waits until a living process is held here, and returns it."""
        return eventually(self._living_arrival)

    def advance_clock(self, seconds):
        """Makes the held processes believe that so much more time has passed."""
        self._options["clock_ahead"] = seconds
        self._write()

    def open(self):
        self._file.unlink(missing_ok=True)
