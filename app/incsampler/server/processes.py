"""Child processes that do not outlive their parent."""

import ctypes
import logging
import os
import resource
import signal
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

import psutil

_PR_SET_PDEATHSIG = 1
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


def die_with_parent(sig: signal.Signals) -> None:
    if _prctl:
        _prctl(_PR_SET_PDEATHSIG, int(sig), 0, 0, 0)


def exit_when_orphaned(parent: int) -> None:
    """Ends this process at once when its parent dies. Unlike `die_with_parent`, this works on every system."""
    die_with_parent(signal.SIGKILL)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if not _prctl or os.getppid() != parent:
        threading.Thread(target=watch, daemon=True).start()


def start_child(
    command: Sequence[str],
    *,
    pass_fds: Sequence[int] = (),
    env: Mapping[str, str] | None = None,
    output: IO[bytes] | None = None,
    cwd: Path | None = None,
) -> subprocess.Popen[bytes]:
    """Starts a child in its own process group. Ctrl-C then reaches only the parent, which stops children in order."""
    return subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=output,
        stderr=output,
        pass_fds=pass_fds,
        env=env,
        cwd=cwd,
        process_group=0,
        preexec_fn=lambda: die_with_parent(signal.SIGTERM),
    )


def fork_child(work: Callable[[], object], blocked: Sequence[int] = ()) -> int:
    """Runs the work in a process that ends with it, or with this one. It starts with the given signals blocked."""
    parent, mask = os.getpid(), signal.pthread_sigmask(signal.SIG_BLOCK, blocked)
    with warnings.catch_warnings(action="ignore"):  # of threads, which can only be idle ones that look up host names
        pid = os.fork()
    if pid:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        return pid
    try:
        exit_when_orphaned(parent)
        work()
        os._exit(0)
    except BaseException:
        logging.getLogger("incsampler").exception("a process failed")
    finally:
        os._exit(1)


def limit_memory(allowance: int) -> int:
    """Returns the resident size that the process should be stopped at, which somebody has to poll.

    Polling would miss a single huge allocation, so the address space is limited too. That limit has a margin, because a
    process reserves more than it uses.
    """
    baseline = psutil.Process().memory_info()
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_AS, (baseline.vms + 2 * allowance + 2**30,) * 2)
    return int(baseline.rss) + allowance


def reap_orphans(own: Iterable[subprocess.Popen[bytes]]) -> None:
    """The first process of a container inherits the children of all that die, and must collect them when they end."""
    if sys.platform != "linux":
        return
    by_pid = {child.pid: child for child in own if child.returncode is None}
    with suppress(ChildProcessError):
        while ended := os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT):
            if child := by_pid.pop(ended.si_pid, None):
                child.wait()
            else:
                os.waitpid(ended.si_pid, 0)


def stop_children(children: Iterable[subprocess.Popen[bytes]], timeout: float) -> None:
    """Asks the children to stop, and kills those that have not after `timeout` seconds."""
    children, deadline = list(children), time.monotonic() + timeout
    for child in children:
        child.terminate()
    for child in children:
        try:
            child.wait(max(0.0, deadline - time.monotonic()))
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()
