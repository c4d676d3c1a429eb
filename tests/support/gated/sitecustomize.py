"""Puts the gates of `gates.py` into a process, by wrapping a few of the product's functions as they are imported.

compile  a compile of a formula with the given number of `variables`, before it begins
suite    a suite that has some tests and is not yet complete
search   the search for a smaller suite, after its first stage; it goes on when it is told to stop
measure  a coverage report, before it begins
draw     a round that is too large for the event loop, before its samples are drawn
answer   the answer to such a round, which sends nothing but white space while the gate is shut
written  a helper that has just written a round, a session, a suite, a campaign or a campaign's event to the store

With the option `megabytes`, a process takes that much memory at the gate, and keeps it while it waits.
"""

import json
import math
import os
import sys
import threading
import time
from importlib.machinery import PathFinder
from pathlib import Path

FOLDER, PAUSE, real_clock = Path(os.environ["TEST_GATES"]), 0.02, time.monotonic


def options_if_shut(name):
    try:
        return json.loads((FOLDER / name).read_text())
    except FileNotFoundError:
        return None


def pauses(name, is_ready=lambda: True):
    """Yields after each short sleep while the gate is shut. The test hears of the arrival once `is_ready`."""
    ballast = []
    while options := options_if_shut(name):
        while len(ballast) < options.get("megabytes", 0):
            ballast.append(b"x" * 2**20)
        if is_ready():
            Path(options["arrivals"], str(os.getpid())).touch()
        if "clock_ahead" in options:
            set_clock_ahead(options["clock_ahead"])
        time.sleep(PAUSE)
        yield


def wait_at(name):
    for _ in pauses(name):
        pass


def set_clock_ahead(seconds):
    """The event loop keeps the real time, or else its open requests to the store would time out."""
    import asyncio

    asyncio.BaseEventLoop.time = staticmethod(real_clock)
    time.monotonic = lambda: real_clock() + seconds


def is_on_event_loop():
    return threading.current_thread() is threading.main_thread()


def gate_compiles(module):
    compile_ = module.NormalisedCnf.compile

    def gated(cnf, *args, **kwargs):
        if (options := options_if_shut("compile")) and options["variables"] == cnf.num_vars:
            wait_at("compile")
        return compile_(cnf, *args, **kwargs)

    module.NormalisedCnf.compile = gated


def gate_suites(module):
    class GatedMonitor(module.SuiteMonitor):
        reports = checks_when_complete = 0

        def progress(self):
            self.reports += 1
            return super().progress()

        def must_stop(self, *, is_complete):
            self.checks_when_complete += is_complete
            if not is_complete and options_if_shut("search"):
                module._GRACE_SECONDS = math.inf  # a suite that is stopped early gets there however slow it is
            # The first two checks of a complete suite come before the first stage of the search.
            if not is_complete or self.checks_when_complete > 2:
                # When the second report from now is asked for, the first has been delivered.
                enough = self.reports + 2
                for _ in pauses("search" if is_complete else "suite", lambda: self.reports >= enough):
                    if super().must_stop(is_complete=is_complete):
                        break
            return super().must_stop(is_complete=is_complete)

    module.SuiteMonitor = GatedMonitor


def gate_reports(module):
    measure_tests = module.measure_tests

    def gated(*args, **kwargs):
        wait_at("measure")
        return measure_tests(*args, **kwargs)

    module.measure_tests = gated


def gate_draws(module):
    draw = module.WeightedRound.draw

    def gated(*args, **kwargs):
        if not is_on_event_loop():
            wait_at("draw")
        return draw(*args, **kwargs)

    module.WeightedRound.draw = gated


def gate_answers(module):
    stream = module.SampleWriter.stream

    def gated(*args, **kwargs):
        if not is_on_event_loop():
            yield from (b" " for _ in pauses("answer"))
        yield from stream(*args, **kwargs)

    module.SampleWriter.stream = gated


def gate_writes(module):
    leave = module.changing.__aexit__

    async def gated(*args):
        await leave(*args)
        if type(module.EFFECT.get()) is not module.Effect:
            wait_at("written")

    module.changing.__aexit__ = gated


GATES = {
    "incsampler.server.http.effects": gate_writes,
    "incsampler.engine.prob.compile": gate_compiles,
    "incsampler.coverage.monitor": gate_suites,
    "incsampler.coverage.reports": gate_reports,
    "incsampler.core.rounds": gate_draws,
    "incsampler.formats.output.samples": gate_answers,
}


class GateInstaller:
    """An import hook, so that a process loads nothing that it would not load without the gates."""

    @staticmethod
    def find_spec(name, path=None, target=None):
        if name not in GATES or not (spec := PathFinder.find_spec(name, path)):
            return None
        execute = spec.loader.exec_module

        def execute_and_wrap(module):
            execute(module)
            GATES[name](module)

        spec.loader.exec_module = execute_and_wrap
        return spec


sys.meta_path.insert(0, GateInstaller)
