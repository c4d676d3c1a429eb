"""Tasks. A task is one compile or one suite, and its whole state is one hash.

A job on the queue holds nothing but the key of a task, and asks a worker to run that task. The worker takes a lease on
the task and keeps renewing it. So a task survives the death of any process, and a job that comes twice does no harm.

    idle -> queued -> running -> ready
                ^--------'  '--> idle, or for a suite: failed

A running task's lease ends at `due`. A queued task's job is `entry`, and at `recheck` we look for it again.
Release 0.1 uses `job` and `due` for its own queue, so neither release can put off the other's next look.
"""

import secrets
from collections.abc import Mapping
from typing import Literal

import orjson

from incsampler.server.store import keys
from incsampler.server.store.connection import Client

LEASE_MS = 3000
# How long a worker still has once its lease is first seen to have run out. After an outage, all leases have.
GRACE_MS = 6000
# How long a queued task may go without a job before it gets a new one.
QUEUE_PATIENCE_MS = 3000

# All times come from the Redis server, so the clocks of our machines need not agree.
NOW = "local clock = redis.call('TIME'); local now = clock[1] * 1000 + math.floor(clock[2] / 1000)\n"
MARK_QUEUED = f"""
local later = now + {QUEUE_PATIENCE_MS}
local function mark_queued(key) redis.call('HSET', key, 'status', 'queued', 'due', later, 'recheck', later) end
"""
_HELD = "if redis.call('HGET', KEYS[1], 'holder') ~= ARGV[1] then return 0 end\n"

_CLAIM = f"""{NOW}
if redis.call('HGET', KEYS[1], 'status') ~= 'queued' then return 0 end
redis.call('HSET', KEYS[1], 'status', 'running', 'holder', ARGV[1], 'due', now + {LEASE_MS}, 'late', 0)
return redis.call('HINCRBY', KEYS[1], 'attempts', 1)
"""
# A task that is queued while its worker still runs has lost the claim in a failover, or the lease in an outage.
_RENEW = f"""{NOW}
local status, holder = unpack(redis.call('HMGET', KEYS[1], 'status', 'holder'))
if holder ~= ARGV[1] and status ~= 'queued' then return 0 end
redis.call('HSET', KEYS[1], 'status', 'running', 'holder', ARGV[1], 'due', now + {LEASE_MS})
redis.call('HSET', KEYS[1], 'late', 0, 'progress', ARGV[2])
return 1
"""
_RELEASE = f"""{_HELD}
redis.call('HSET', KEYS[1], unpack(ARGV, 2))
redis.call('HDEL', KEYS[1], 'holder', 'progress')
return 1
"""
_OVERDUE = f"""{NOW}{MARK_QUEUED}
local status, due, late, recheck, entry = unpack(
    redis.call('HMGET', KEYS[1], 'status', 'due', 'late', 'recheck', 'entry'))
if status == 'queued' and (tonumber(recheck) or 0) <= now then
    redis.call('HSET', KEYS[1], 'recheck', later)
    return entry or ''
end
if status ~= 'running' or (tonumber(due) or 0) > now then return false end
if late == '0' then
    redis.call('HSET', KEYS[1], 'late', 1, 'due', now + {GRACE_MS})
    return false
end
mark_queued(KEYS[1])
redis.call('HDEL', KEYS[1], 'holder', 'progress')
return ''
"""
_SET_IF_EXISTS = "if redis.call('EXISTS', KEYS[1]) == 1 then redis.call('HSET', KEYS[1], unpack(ARGV)) end"

Status = Literal["idle", "queued", "running", "ready", "failed"]
Fields = Mapping[str, bytes | str | int | float]


def flatten(fields: Fields) -> list[bytes | str | int | float]:
    return [part for field in fields.items() for part in field]


def task_kind(task_key: str) -> str:
    """The name of its kind in `kinds.py`, unless a later release has queued it."""
    return keys.kind(task_key)


class Tasks:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._claim, self._renew, self._release, self._overdue, self._set_if_exists = map(
            client.script, (_CLAIM, _RENEW, _RELEASE, _OVERDUE, _SET_IF_EXISTS)
        )

    async def claim(self, key: str, holder: str | None = None) -> "Lease | None":
        holder = holder or secrets.token_hex(8)
        attempt = await self._claim([key], [holder])
        return Lease(self, key, holder, attempt) if attempt else None

    async def reset_if_overdue(self, key: str) -> str | None:
        """Marks the task as queued if its lease has run out, or if it has waited long for a worker.

        Returns None if the task is not overdue. Otherwise returns the id of a job that may still be waiting, or "".
        """
        job = await self._overdue([key])
        return None if job is None else str(job.decode())

    async def was_killed(self, key: str) -> bool:
        """Whether the last process that a worker saw die over this task got SIGKILL."""
        return await self._client.hget(key, "killed") == b"1"

    async def set_if_exists(self, key: str, fields: Fields) -> None:
        """Sets fields of a hash, unless it has been deleted."""
        await self._set_if_exists([key], flatten(fields))


class Lease:
    def __init__(self, tasks: Tasks, key: str, holder: str, attempt: int) -> None:
        self._tasks, self.key, self.holder, self.attempt = tasks, key, holder, attempt
        self._is_released = False
        self.kind = task_kind(key)
        self.subject = keys.tag(key)
        """The key of the diagram to compile, or the id of the suite's session."""

    async def renew(self, progress: Mapping[str, object]) -> bool:
        """Returns False if the task was deleted or given to another worker."""
        return not self._is_released and bool(
            await self._tasks._renew([self.key], [self.holder, orjson.dumps(progress)])
        )

    async def release(self, status: Status, fields: Fields | None = None) -> bool:
        """Ends the lease and sets the status. A task that goes back to `queued` is overdue at once."""
        values = {"status": status, "due": 0, "job": "", "recheck": 0, "entry": "", **(fields or {})}
        was_held = bool(await self._tasks._release([self.key], [self.holder, *flatten(values)]))
        self._is_released = True
        return was_held
