"""One job, in the process that the worker forked for it.

The work runs in a thread. The main thread renews the lease, reports progress and enforces the limits. When it returns,
the process ends. So a job can be stopped even if the work never checks for that.
"""

import asyncio
import logging
import os
import signal
import time
from contextlib import suppress

import psutil

from incsampler.errors import Error
from incsampler.server import logs
from incsampler.server.cancelling import cancel_and_wait
from incsampler.server.jobs.runners import TaskRunner, UnknownTask, runner_for
from incsampler.server.processes import limit_memory
from incsampler.server.settings import WorkerSettings
from incsampler.server.store.errors import StoreError
from incsampler.server.store.record import Corrupt, TooNew
from incsampler.server.store.store import Store

# Asks a job to go to its long lane of the queue. SIGTERM asks it to go back to the lane that it came from.
YIELD_SIGNAL = signal.SIGUSR1

_TICK = 0.05
_RENEW_SECONDS = 0.25
_TIDY_UP_SECONDS = 5


def run_job(settings: WorkerSettings, task_key: str, holder: str) -> None:
    """Unlike `asyncio.run`, this does not wait for threads at the end."""
    assert settings.redis_url is not None
    with suppress(OSError):
        os.nice(10)  # rounds come first
    loop, received = asyncio.new_event_loop(), set[int]()
    for number in (signal.SIGINT, signal.SIGTERM, YIELD_SIGNAL):
        signal.signal(number, lambda number, _: received.add(number))
    signal.pthread_sigmask(signal.SIG_SETMASK, [])
    with suppress(StoreError):  # the lease runs out, and the task is taken up again
        loop.run_until_complete(
            _run(Store(settings.redis_url.get_secret_value()), settings, task_key, holder, received)
        )


async def _run(store: Store, settings: WorkerSettings, task_key: str, holder: str, signals: set[int]) -> None:
    try:
        runner_type = runner_for(task_key)
    except UnknownTask as error:  # the task stays queued, for a worker of the release that made it
        logs.event("a task is of an unknown kind", logging.ERROR, task=task_key, cause=str(error))
        return
    if not (lease := await store.tasks.claim(task_key, holder)):
        return
    runner = runner_type(store, lease)
    with suppress(StoreError):
        await store.add_to_total(f"started:{lease.kind}")
    if lease.attempt > settings.job_attempts:
        was_killed = await store.tasks.was_killed(task_key)
        cause = "the system may be killing it for lack of memory" if was_killed else "or was cut off from the store"
        await runner.fail(f"its worker died {settings.job_attempts} times{';' if was_killed else ','} {cause}")
    else:
        await _supervise(runner, settings, signals)
    await store.queue.requeue_if_lost(task_key)


async def _supervise(runner: TaskRunner, settings: WorkerSettings, signals: set[int]) -> None:
    """Performs the task, and turns whatever goes wrong into the task's failure."""
    max_rss = limit_memory(settings.job_memory)
    performing = asyncio.ensure_future(runner.perform())
    try:
        await _watch(runner, performing, signals, max_rss)
        if runner.has_result:
            # Saving the result ends the lease, and with it the watch. The runner still has to tidy up after that.
            await asyncio.wait([performing], timeout=_TIDY_UP_SECONDS)
        if performing.done():
            performing.result()
    except MemoryError:
        limit = settings.job_memory.human_readable()
        await runner.fail(f"it needs more memory than the limit (job-memory) of {limit}", out_of_memory=True)
    except (Error, Corrupt, TooNew) as error:
        await runner.fail(str(error))
    except StoreError:
        raise
    except Exception as error:
        logs.log.log(logging.ERROR, "a job failed", exc_info=True)
        await runner.fail(f"an internal error, {type(error).__name__}: {error}")
    finally:
        await cancel_and_wait(performing)


async def _watch(runner: TaskRunner, performing: asyncio.Future[None], signals: set[int], max_rss: int) -> None:
    """Renews the lease until the work is done, the lease has ended, or the worker stops or dies."""
    process, parent, start, renewed = psutil.Process(), os.getppid(), time.monotonic(), 0.0
    while not (await asyncio.wait([performing], timeout=_TICK))[0] and os.getppid() == parent:
        seconds, memory = time.monotonic() - start, process.memory_info().rss
        if memory > max_rss:
            raise MemoryError
        if signals - {YIELD_SIGNAL}:
            await runner.lease.release("queued", {"attempts": runner.lease.attempt - 1})
            return
        if signals and not runner.has_result:
            with suppress(StoreError):
                await runner.lease.release("queued", {"attempts": runner.lease.attempt - 1, "lane": runner.long_lane})
                return
        if time.monotonic() - renewed >= _RENEW_SECONDS:
            renewed = time.monotonic()
            with suppress(StoreError):
                await runner.check_time(seconds)
                if not await runner.lease.renew({"seconds": round(seconds, 3), "memory": memory, **runner.progress()}):
                    return
