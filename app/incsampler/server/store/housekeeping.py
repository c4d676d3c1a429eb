"""Queues lost tasks again, and removes what no session refers to. Idle sessions expire in Redis by themselves."""

import asyncio
import logging
from collections import defaultdict
from contextlib import suppress

import orjson
import redis

from incsampler.server import logs
from incsampler.server.store import keys, kinds
from incsampler.server.store.chunks import memory_facts
from incsampler.server.store.connection import scan
from incsampler.server.store.restoring import RestoreWatch
from incsampler.server.store.store import Store

# An unused diagram is kept in proportion to what it cost, so that a job that runs every night finds it again.
_KEEP_FACTOR, _KEEP_AT_LEAST = 1000, 30


async def run_housekeeping(store: Store, interval: float, keep_diagrams: float) -> None:
    """Every API process runs this. In each interval, the one that gets the lock sweeps the store."""
    with suppress(redis.RedisError):
        await memory_facts(store.client, keys.SWEEP_LOCK)  # so that its warning comes at the start
    while True:
        try:
            try:
                has_lock = await store.client.set(keys.SWEEP_LOCK, 1, nx=True, px=max(1, int(900 * interval)))
            except redis.exceptions.OutOfMemoryError:
                has_lock = True  # sweeping is what frees memory
            if has_lock:
                await sweep(store, keep_diagrams)
        except redis.RedisError as error:
            logs.event("housekeeping cannot use the store", logging.WARNING, cause=str(error))
        except Exception:
            logs.log.exception("housekeeping failed")
        await asyncio.sleep(interval)


async def sweep(store: Store, keep_diagrams: float) -> None:
    found: dict[str, set[str]] = defaultdict(set)
    restores = await RestoreWatch.start(store.client)
    async for key in scan(store.client, "*{*"):
        found[keys.kind(key)].add(key)

    await _remove_unused_diagrams(store, found, keep_diagrams, restores)
    for key in found[kinds.SESSION.index]:
        await store.sessions.drop_expired(keys.tag(key))
    for key in _keys_with_lifetime(found, kinds.Lifetime.WITH_SESSION):
        if not await store.client.exists(keys.session(keys.tag(key))) and not await restores.may_have_run():
            await store.client.unlink(key)
    tasks = [key for kind in kinds.KINDS if kind.is_task for key in found[kind.name]]
    for key, (status,) in zip(tasks, await _fields_of(store, tasks, "status"), strict=True):
        if status in (b"queued", b"running"):
            await store.queue.requeue_if_lost(key)


def _keys_with_lifetime(found: dict[str, set[str]], lifetime: kinds.Lifetime) -> list[str]:
    return [key for kind in kinds.with_lifetime(lifetime) for name in kind.names for key in found[name]]


async def _fields_of(store: Store, names: list[str], *fields: str) -> list[list[bytes | None]]:
    return await store.client.call_each([("HMGET", name, *fields) for name in names])


async def _remove_unused_diagrams(
    store: Store, found: dict[str, set[str]], keep_diagrams: float, restores: RestoreWatch
) -> None:
    """Mark and sweep.

    A new session is written first, and then updates its diagram's `used`. If that happened before `used` is read here,
    the scan of sessions below finds it. If it happens later, `remove` sees the change and keeps the diagram.
    """
    diagrams = list({keys.tag(key) for key in _keys_with_lifetime(found, kinds.Lifetime.WITH_DIAGRAM)})
    records = await _fields_of(store, list(map(keys.compilation, diagrams)), "used", "unused", "summary")
    sessions = [key async for key in scan(store.client, "session:*")]
    in_use = {(key or b"").decode() for (key,) in await _fields_of(store, sessions, "diagram")}
    seconds = int((await store.client.call(keys.SWEEP_LOCK, ("TIME",)))[0])

    for key, (used, unused, summary) in zip(diagrams, records, strict=True):
        if key in in_use:
            if unused:
                await store.client.hdel(keys.compilation(key), "unused")
            continue
        cost = orjson.loads(summary)["compile_seconds"] if summary else 0
        keep = min(keep_diagrams, max(_KEEP_AT_LEAST, _KEEP_FACTOR * cost)) if used else 0
        since = max(int(unused or seconds), int(used or 0) // 1000)
        try:
            if seconds - since < keep:
                if not unused:
                    await store.tasks.set_if_exists(keys.compilation(key), {"unused": seconds})
                continue
        except redis.exceptions.OutOfMemoryError:
            pass  # the store is full, so the diagram goes now
        if not await restores.may_have_run() and await store.diagrams.remove(key, used):
            logs.event("removed an unused diagram", diagram=key)
