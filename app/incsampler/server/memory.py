"""One bound on the memory of a service's or a worker's whole tree of processes."""

import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

from incsampler.server import logs

# Ends a job or a helper at once, and tells its parent that it may fit once others have ended.
GIVE_WAY_SIGNAL = signal.SIGUSR2

_USABLE_SHARE = 0.9  # the rest is for what processes take between two looks
_LOOK_SECONDS, _CALM_SECONDS = 0.03, 0.2
_SMALL_BYTES = 64 * 2**20  # a process below this is not worth ending, so that sessions can still be listed and deleted


def available_memory(root: Path = Path("/")) -> int:
    """The machine's memory, or the lowest limit of a control group that this process is in."""
    return min([int(psutil.virtual_memory().total), *_cgroup_limits(root)])


def _cgroup_limits(root: Path) -> Iterator[int]:
    """A container may see its own group at the top, so every folder up to there is tried."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers and "memory" not in controllers.split(","):
                continue
            top, name = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
            own = PurePosixPath(group.lstrip("/"))
            for folder in (own, *own.parents):
                with suppress(OSError, ValueError):
                    yield int((root / "sys/fs/cgroup" / top / folder / name).read_text())


def children_of(process: psutil.Process) -> list[psutil.Process]:
    """On Linux, this does not look at every process of the machine, as psutil does."""
    children = []
    with suppress(OSError, psutil.Error):
        if not (listed := Path(f"/proc/{process.pid}/task/{process.pid}/children")).exists():
            return process.children()
        for pid in listed.read_text().split():
            with suppress(psutil.Error):
                children.append(psutil.Process(int(pid)))
    return children


def _family(process: psutil.Process) -> list[psutil.Process]:
    return [process, *(member for child in children_of(process) for member in _family(child))]


def resident_bytes(process: psutil.Process) -> int:
    with suppress(psutil.Error):
        return int(process.memory_info().rss)
    return 0


def _proportional(process: psutil.Process) -> int:
    """Counts a page that several processes share in part for each. It takes far longer to find."""
    with suppress(psutil.Error):
        facts = process.memory_full_info()
        return int(getattr(facts, "pss", facts.uss))
    return resident_bytes(process)


def start_guard(budget: int, find_workloads: Callable[[], list[psutil.Process]]) -> None:
    """Whenever this process and its descendants near the budget, it ends one of the jobs or helpers."""

    def guard() -> None:
        while True:
            family, limit = _family(psutil.Process()), _USABLE_SHARE * budget
            total = sum(map(resident_bytes, family))
            if total > limit and sum((sizes := {each.pid: _proportional(each) for each in family}).values()) > limit:
                _end_one({each: size for each in find_workloads() if (size := sizes.get(each.pid, 0)) > _SMALL_BYTES})
            time.sleep(_LOOK_SECONDS if total > limit / 2 else _CALM_SECONDS)

    threading.Thread(target=guard, daemon=True).start()


def _end_one(sizes: dict[psutil.Process, int]) -> None:
    """The youngest of the large ones, so that the oldest gets to its end."""
    large = [process for process, size in sizes.items() if 4 * size >= max(sizes.values())]
    with suppress(psutil.Error):
        if chosen := max(large, key=psutil.Process.create_time, default=None):
            logs.event("memory is short, so a job or a heavy request is ended", logging.WARNING, bytes=sizes[chosen])
            chosen.send_signal(GIVE_WAY_SIGNAL if len(sizes) > 1 else signal.SIGKILL)
            deadline = time.monotonic() + 1
            while resident_bytes(chosen) > _SMALL_BYTES and time.monotonic() < deadline:
                time.sleep(_LOOK_SECONDS / 10)
