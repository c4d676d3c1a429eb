"""The worker, which forks a process for each job.

It has a place for one short job, one long compile and one long suite. So neither a small upload nor a suite waits for a
hard formula. A job that has been short for long enough takes its long place. If that is taken, it stops, and starts
again when its turn comes.
"""

import asyncio
import logging
import os
import secrets
import signal
import time
from contextlib import suppress
from dataclasses import dataclass, field

import psutil

from incsampler.server import logs
from incsampler.server.jobs.run import YIELD_SIGNAL, run_job
from incsampler.server.jobs.runners import UnknownTask, runner_for
from incsampler.server.memory import GIVE_WAY_SIGNAL, children_of, start_guard
from incsampler.server.processes import fork_child
from incsampler.server.settings import WorkerSettings
from incsampler.server.store.errors import StoreError
from incsampler.server.store.queue import LANES, Lane
from incsampler.server.store.store import Store
from incsampler.server.store.tasks import Lease

_SHORT_SECONDS = 3
_IDLE_SECONDS = 1.0  # between looks at the queue, in case a signal has been lost
_BUSY_SECONDS = 0.02  # between looks at the running jobs
_DEFERENCE_SECONDS = 0.1  # for which a worker with a long job leaves a new one to the idle workers
_RETRY_SECONDS = 1.0
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 2.0, 60.0  # in long jobs, after one had to give way for lack of memory
# A process that dies of one of these would do so again.
_CRASHES = (signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGILL, signal.SIGFPE)
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


@dataclass
class _Job:
    task_key: str
    holder: str
    pid: int
    started: float = field(default_factory=time.monotonic)


def _long_lane(job: _Job) -> Lane:
    try:
        return runner_for(job.task_key).long_lane
    except UnknownTask:
        return "long"


class _Worker:
    """Its event loop stands still whenever it forks."""

    def __init__(self, settings: WorkerSettings) -> None:
        assert settings.redis_url is not None
        self._settings, self._store = settings, Store(settings.redis_url.get_secret_value())
        self._loop = asyncio.new_event_loop()
        self._jobs: dict[Lane, _Job] = {}
        self._seen, self._look_at, self._is_stopping = b"0", 0.0, False
        self._pause, self._paused_until = _FIRST_PAUSE_SECONDS, 0.0

    def run(self) -> None:
        for number in _STOP_SIGNALS:
            signal.signal(number, lambda *_: self._stop())
        where = self._store.client.url.shown
        logs.event("worker started", store=where)
        while not self._is_stopping or self._jobs:
            try:
                self._step()
            except StoreError as error:
                logs.event("the worker cannot use the store", logging.WARNING, store=where, cause=str(error))
                time.sleep(_BUSY_SECONDS if self._is_stopping else _RETRY_SECONDS)
        self._loop.run_until_complete(self._store.close())
        self._loop.close()

    def _stop(self) -> None:
        """A compile may take hours, so it is handed back to the queue and not waited for."""
        self._is_stopping = True
        for job in self._jobs.values():
            with suppress(ProcessLookupError):
                os.kill(job.pid, signal.SIGTERM)

    def _step(self) -> None:
        self._collect_ended()
        if self._is_stopping:
            self._stop()
            return time.sleep(_BUSY_SECONDS)
        if (job := self._jobs.get("short")) and time.monotonic() > job.started + _SHORT_SECONDS:
            if (lane := _long_lane(job)) in self._jobs:
                os.kill(job.pid, YIELD_SIGNAL)
            else:
                self._jobs[lane], self._look_at = self._jobs.pop("short"), 0
        if time.monotonic() >= self._look_at:
            self._take_jobs()
        seconds = _BUSY_SECONDS if self._jobs else _IDLE_SECONDS / 4
        if (latest := self._loop.run_until_complete(self._store.queue.wait_for_job(self._seen, seconds))) != self._seen:
            self._seen = latest
            is_busy = any(lane != "short" for lane in self._jobs)
            self._look_at = min(self._look_at, time.monotonic() + (_DEFERENCE_SECONDS if is_busy else 0))
        return None

    def _take_jobs(self) -> None:
        for lane in LANES if time.monotonic() > self._paused_until else LANES[:1]:
            if lane not in self._jobs and (task_key := self._loop.run_until_complete(self._store.queue.take(lane))):
                self._start(lane, task_key)
        self._look_at = time.monotonic() + _IDLE_SECONDS

    def _start(self, lane: Lane, task_key: str) -> None:
        holder = secrets.token_hex(16)
        # The job unblocks these once it can handle them.
        pid = fork_child(lambda: run_job(self._settings, task_key, holder), [*_STOP_SIGNALS, YIELD_SIGNAL])
        self._jobs[lane] = _Job(task_key, holder, pid)

    def _collect_ended(self) -> None:
        for lane, job in list(self._jobs.items()):
            pid, status = os.waitpid(job.pid, os.WNOHANG)
            if pid:
                del self._jobs[lane]
                self._look_at = 0
                if status:
                    self._loop.run_until_complete(self._fail_or_requeue(job, status))
                elif lane != "short":
                    self._pause, self._paused_until = _FIRST_PAUSE_SECONDS, 0.0

    async def _fail_or_requeue(self, job: _Job, status: int) -> None:
        lease = Lease(self._store.tasks, job.task_key, job.holder, 0)
        cause = os.WTERMSIG(status) if os.WIFSIGNALED(status) else None
        if cause in _CRASHES and await lease.renew({}):
            runner = runner_for(job.task_key)(self._store, lease)
            await runner.fail(f"its process crashed with {signal.Signals(cause).name}")
        elif cause == GIVE_WAY_SIGNAL:
            self._paused_until = time.monotonic() + self._pause
            self._pause = min(2 * self._pause, _LONGEST_PAUSE_SECONDS)
            await lease.release("queued", {"attempts": 0, "lane": _long_lane(job)})
        else:
            await lease.release("queued", {"killed": int(cause == signal.SIGKILL)})
        await self._store.queue.requeue_if_lost(job.task_key)


def run_worker(settings: WorkerSettings, *, guards_memory: bool = False) -> None:
    """Takes jobs until SIGTERM or SIGINT, and keeps trying while Redis is away. Under `serve`, that guards memory."""
    if guards_memory:
        start_guard(settings.memory, lambda: children_of(psutil.Process()))
    _Worker(settings).run()
