"""The queue of jobs: Redis streams with a consumer group. A task whose job or worker is lost gets a new job.

Every job starts in the short lane. If it turns out to take a while, a compile goes to the lane `long`, and a suite to
`suites`. In each lane every owner has a stream, and workers serve the owner who has waited longest for a turn.
"""

from typing import Literal, NamedTuple

from incsampler.errors import Busy
from incsampler.server.store import keys
from incsampler.server.store.connection import Client, as_text, get_fields
from incsampler.server.store.tasks import NOW, Tasks

Lane = Literal["short", "long", "suites"]
LANES: tuple[Lane, ...] = ("short", "long", "suites")

_ADD = """
local id = redis.call('XADD', KEYS[1], '*', 'task', ARGV[1])
redis.pcall('XGROUP', 'CREATE', KEYS[1], 'workers', 0)
redis.call('ZADD', KEYS[2], 'NX', 0, ARGV[2])
redis.call('XADD', KEYS[3], 'MAXLEN', 1, '*', 'job', id)
return id
"""
# A job is acknowledged as it is read. From then on, the lease on its task is what finds a lost worker.
_TAKE = f"""{NOW}
if redis.call('XLEN', KEYS[1]) == 0 then return false end
local found = redis.call('XREADGROUP', 'GROUP', 'workers', 'any', 'COUNT', 1, 'NOACK', 'STREAMS', KEYS[1], '>')
if not found then return false end
local id, fields = unpack(found[1][2][1])
redis.call('XDEL', KEYS[1], id)
redis.call('ZADD', KEYS[2], now, ARGV[1])
return fields[2]
"""


class _JobId(NamedTuple):
    stream: str
    entry: str

    @classmethod
    def parse(cls, text: str) -> "_JobId | None":
        """None for the empty text of a task that has no job."""
        stream, _, entry = text.rpartition(" ")
        return cls(stream, entry) if stream else None


class JobQueue:
    def __init__(self, client: Client, tasks: Tasks) -> None:
        self._client, self._tasks = client, tasks
        self._add, self._take = client.script(_ADD), client.script(_TAKE)

    async def _owners(self, lane: Lane) -> list[str]:
        """All who have ever had a job, in the order of their turns."""
        return list(map(as_text, await self._client.call(keys.turns(lane), ("ZRANGE", keys.turns(lane), 0, -1))))

    async def _lengths(self, lane: Lane, owners: list[str]) -> list[int]:
        return await self._client.call_each([("XLEN", keys.jobs(lane, owner)) for owner in owners])

    async def length(self) -> int:
        return sum([sum(await self._lengths(lane, await self._owners(lane))) for lane in LANES])

    async def check_capacity(self, owner: str, limit: int) -> None:
        if sum(await self._client.call_each([("XLEN", keys.jobs(lane, owner)) for lane in LANES])) >= limit:
            raise Busy(
                f"{limit:,} jobs are waiting for a worker, which is the limit (max-queued-jobs); try again later"
            )

    async def enqueue(self, task_key: str) -> None:
        status, stored_lane, owner = await get_fields(self._client, task_key, "status", "lane", "owner")
        if status == b"queued":
            lane, name = as_text(stored_lane or "short"), as_text(owner or "")
            stream = keys.jobs(lane, name)
            entry = await self._add([stream, keys.turns(lane), keys.JOB_SIGNAL], [task_key, name])
            await self._tasks.set_if_exists(task_key, {"entry": f"{stream} {as_text(entry)}"})

    async def take(self, lane: Lane) -> str | None:
        """The key of the next task, if a job is waiting."""
        owners = await self._owners(lane)
        for owner, length in zip(owners, await self._lengths(lane, owners), strict=True):
            if length and (task_key := await self._take([keys.jobs(lane, owner), keys.turns(lane)], [owner])):
                return as_text(task_key)
        return None

    async def wait_for_job(self, seen: bytes, seconds: float) -> bytes:
        """Returns a mark of the latest job, once that is not `seen` or the time is up. The first mark is 0."""
        command = ("XREAD", "BLOCK", max(1, int(1000 * seconds)), "STREAMS", keys.JOB_SIGNAL, seen)
        found = await self._client.call(keys.JOB_SIGNAL, command)
        return bytes(found[0][1][-1][0]) if found else seen

    async def withdraw(self, job_id: str) -> None:
        if job := _JobId.parse(job_id):
            await self._client.call(job.stream, ("XDEL", *job))

    async def requeue_if_lost(self, task_key: str) -> None:
        """Any process may call this at any time."""
        job_id = await self._tasks.reset_if_overdue(task_key)
        if job_id is not None and not await self._is_waiting(job_id):
            await self.enqueue(task_key)

    async def _is_waiting(self, job_id: str) -> bool:
        job = _JobId.parse(job_id)
        return job is not None and bool(await self._client.call(job.stream, ("XRANGE", *job, job.entry)))
