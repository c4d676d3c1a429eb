"""Runs long native work in a thread, so that the calling thread can still see Ctrl-C and report progress."""

import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from typing import TypeVar

T = TypeVar("T")
OnProgress = Callable[[Mapping[str, float]], None]


def start_daemon(work: Callable[[], T]) -> Future[T]:
    """Runs the work in a thread that, unlike an executor's, does not keep the process from exiting."""
    future: Future[T] = Future()
    future.set_running_or_notify_cancel()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def run_watched(work: Callable[[], T], watch: Callable[[], None], stop: Callable[[], None]) -> T:
    """Calls `watch` ten times a second. If that raises, or the user interrupts, calls `stop`."""
    future = start_daemon(work)
    try:
        while not wait([future], timeout=0.1).done:
            watch()
    except BaseException:
        stop()
        wait([future], timeout=0.5)
        raise
    return future.result()
