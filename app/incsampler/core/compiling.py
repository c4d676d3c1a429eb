"""Compiling a formula, or finding its first solution, in this process and with a time limit."""

import time
import weakref
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from incsampler import _native
from incsampler.core.background import OnProgress, run_watched, start_daemon
from incsampler.engine.prob.compile import Compiled, CompilerInput, NormalisedCnf, timed_out
from incsampler.engine.sat.formula import SimplifiedFormula
from incsampler.errors import CompileOutOfMemory, CompileTimeout, InvalidRequest

T = TypeVar("T")

# The search for a first solution always gets this long, however short the compile's timeout is.
FIRST_SOLUTION_SECONDS = 10.0


def compile_watched(
    compiler_input: CompilerInput,
    timeout: float | None,
    on_progress: OnProgress | None = None,
    monitor: _native.Monitor | None = None,
) -> Compiled:
    watched = monitor or _native.Monitor()

    def explain(seconds: float) -> CompileTimeout:
        if not isinstance(compiler_input, NormalisedCnf):
            return timed_out(seconds)
        blame = compiler_input.blame
        return timed_out(seconds, blame.describe(watched.hard_parameter) if blame else None, compiler_input.warnings)

    return _run(compiler_input.compile, timeout, explain, on_progress, watched)


def simplify_watched(
    compiler_input: CompilerInput, timeout: float | None, on_progress: OnProgress | None = None
) -> SimplifiedFormula | None:
    """What the engine without a diagram needs, or None if the formula has no solution."""
    if not isinstance(compiler_input, NormalisedCnf):
        raise InvalidRequest("the method approximate needs clauses, and this session was made from a diagram")

    def no_solution_yet(seconds: float) -> CompileTimeout:
        return CompileTimeout(f"no model was found without the diagram in {seconds:g} s")

    def simplify(monitor: _native.Monitor) -> SimplifiedFormula | None:
        return SimplifiedFormula.from_cnf(compiler_input, monitor)

    return _run(simplify, timeout, no_solution_yet, on_progress, _native.Monitor())


def _run(
    work: Callable[[_native.Monitor], T],
    timeout: float | None,
    make_timeout_error: Callable[[float], CompileTimeout],
    on_progress: OnProgress | None,
    monitor: _native.Monitor,
) -> T:
    start = time.monotonic()

    def watch() -> None:
        seconds = time.monotonic() - start
        if timeout is not None and seconds > timeout:
            raise make_timeout_error(timeout)
        if on_progress:
            on_progress({"seconds": seconds, "nodes": monitor.nodes, "fraction": monitor.fraction})

    try:
        return run_watched(lambda: work(monitor), watch, monitor.stop)
    except MemoryError:
        raise CompileOutOfMemory("the compile ran out of memory") from None


class BackgroundCompile:
    """A compile that goes on while the program does other things. It stops when nothing refers to this any more."""

    def __init__(self, compiler_input: CompilerInput, timeout: float) -> None:
        monitor = self._monitor = _native.Monitor()
        self.future = start_daemon(lambda: compile_watched(compiler_input, timeout, None, monitor))
        self.stop = weakref.finalize(self, _stop, monitor, self.future)

    def wait(self, seconds: float, on_progress: OnProgress | None) -> Compiled | None:
        """The result, if the compile succeeds in this time."""
        start = time.monotonic()
        while not wait([self.future], timeout=min(0.1, seconds)).done:
            if (passed := time.monotonic() - start) >= seconds:
                return None
            if on_progress:
                on_progress({"seconds": passed, "nodes": self._monitor.nodes, "fraction": self._monitor.fraction})
        return None if self.future.exception() else self.future.result()


def _stop(monitor: _native.Monitor, future: Future[Compiled]) -> None:
    monitor.stop()
    wait([future], timeout=0.5)
