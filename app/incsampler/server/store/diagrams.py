"""Formulas and their diagrams, by content hash, and which sessions wait for a compile."""

import asyncio
from typing import Any, NamedTuple

import orjson

from incsampler.core.json_results import format_integer
from incsampler.engine.prob.compile import Compiled, CompilerInput
from incsampler.engine.prob.diagram import Diagram
from incsampler.engine.sat.formula import SimplifiedFormula
from incsampler.server.store import codecs, keys, kinds, record
from incsampler.server.store.builds import new_build
from incsampler.server.store.chunks import read_chunks, write_chunks
from incsampler.server.store.connection import Client, get_all_fields, get_fields
from incsampler.server.store.tasks import MARK_QUEUED, NOW, Lease

_RESERVE = f"{NOW}redis.call('HSET', KEYS[1], 'version', {record.FIRST_VERSION}, 'used', now)"
# A waiting session is a field `wait:<id>` of the task, whose value is its time limit.
_ATTACH = f"""{_RESERVE}{MARK_QUEUED}
local status = redis.call('HGET', KEYS[1], 'status')
if status == 'ready' and redis.call('EXISTS', KEYS[2]) == 1 then return 'ready' end
redis.call('HSET', KEYS[1], 'wait:' .. ARGV[1], ARGV[2])
if status == 'queued' or status == 'running' then return 'joined' end
mark_queued(KEYS[1])
redis.call('HSET', KEYS[1], 'attempts', 0, 'job', '', 'entry', '', 'owner', ARGV[3], 'lane', 'short')
return 'new'
"""
# When no session waits any more, the task goes idle and its worker loses the lease.
_DETACH = """
for _, id in ipairs(ARGV) do redis.call('HDEL', KEYS[1], 'wait:' .. id) end
for _, field in ipairs(redis.call('HKEYS', KEYS[1])) do
    if string.sub(field, 1, 5) == 'wait:' then return false end
end
local task = redis.call('HMGET', KEYS[1], 'status', 'entry')
if task[1] ~= 'queued' and task[1] ~= 'running' then return false end
redis.call('HDEL', KEYS[1], 'status', 'holder', 'progress')
return task[1] == 'queued' and task[2]
"""
# Deletes the diagram, unless it has been rebuilt since the caller read its state.
_DISCARD = """
local task = redis.call('HMGET', KEYS[1], 'status', 'built')
if task[1] == 'ready' and (task[2] or '') == ARGV[1] then redis.call('UNLINK', KEYS[1], KEYS[2]) end
"""
_REMOVE = "if (redis.call('HGET', KEYS[1], 'used') or '') == ARGV[1] then return redis.call('UNLINK', unpack(KEYS)) end"
_SIMPLIFIED = "simplified:"  # the fields of the formula's hash that hold it for the engine without a diagram


class CompileState(NamedTuple):
    status: str
    built: str  # differs each time the diagram is stored
    summary: dict[str, Any] | None
    progress: dict[str, Any] | None
    can_approximate: bool = False
    """Whether a session is usable without the diagram: it asked for that, and a solution has been found."""


class PackedDiagram(NamedTuple):
    data: bytes
    summary: bytes

    @classmethod
    def of(cls, compiled: Compiled) -> "PackedDiagram":
        facts = {"model_count": format_integer(compiled.model_count), "compile_seconds": compiled.seconds}
        return cls(codecs.pack_diagram(compiled.diagram), orjson.dumps(facts | compiled.diagram.size()._asdict()))


class Diagrams:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._reserve, self._attach, self._detach, self._discard, self._remove = map(
            client.script, (_RESERVE, _ATTACH, _DETACH, _DISCARD, _REMOVE)
        )

    @staticmethod
    def task_key(key: str) -> str:
        return keys.compilation(key)

    async def attach(self, key: str, session_id: str, timeout: float, owner: str) -> str:
        """Makes a session wait for the diagram.

        Returns `ready` if it is stored, `joined` if its compile is under way, or `new` if the caller must queue one.
        """
        answer = await self._attach([keys.compilation(key), keys.diagram(key)], [session_id, timeout, owner])
        return str(answer.decode())

    async def detach(self, key: str, *session_ids: str) -> str | None:
        """Ends the wait of some sessions. Returns the id of a queued job if nobody needs that any more."""
        job = await self._detach([keys.compilation(key)], session_ids)
        return job.decode() if job else None

    async def waiting(self, key: str) -> dict[str, float]:
        """The sessions that wait for the compile, with their time limits."""
        fields = await get_all_fields(self._client, keys.compilation(key))
        return {field[5:].decode(): float(value) for field, value in fields.items() if field.startswith(b"wait:")}

    async def compile_state(self, key: str) -> CompileState:
        fields = "status", "built", "summary", "progress", "version"
        status, built, summary, progress, version = await get_fields(self._client, keys.compilation(key), *fields)
        record.check_version(int(version or 0))
        if status == b"ready":
            return CompileState("ready", (built or b"").decode(), orjson.loads(summary or b""), None)
        return CompileState((status or b"idle").decode(), "", None, orjson.loads(progress) if progress else None)

    async def save_compiler_input(self, key: str, compiler_input: CompilerInput) -> None:
        """Writes the formula unless the store has an undamaged copy already."""
        await self._reserve([keys.compilation(key)])  # from here on, housekeeping leaves it alone
        try:
            await asyncio.to_thread(record.verify, await read_chunks(self._client, keys.formula(key)))
        except record.Corrupt:
            if await self._client.type(keys.formula(key)) not in (b"hash", b"none"):
                await self._client.unlink(keys.formula(key))
            data = await asyncio.to_thread(codecs.pack_compiler_input, compiler_input)
            await write_chunks(self._client, keys.formula(key), data)

    async def load_compiler_input(self, key: str) -> CompilerInput:
        data = await read_chunks(self._client, keys.formula(key))
        return await asyncio.to_thread(codecs.unpack_compiler_input, data)

    async def has_simplified(self, key: str) -> bool:
        return bool(await self._client.hexists(keys.formula(key), f"{_SIMPLIFIED}size"))

    async def save_simplified(self, key: str, formula: SimplifiedFormula) -> None:
        data = await asyncio.to_thread(codecs.pack_simplified, formula)
        await write_chunks(self._client, keys.formula(key), data, _SIMPLIFIED)

    async def load_simplified(self, key: str) -> SimplifiedFormula:
        data = await read_chunks(self._client, keys.formula(key), _SIMPLIFIED)
        return await asyncio.to_thread(codecs.unpack_simplified, data)

    async def ask_for_simplified(self, key: str) -> None:
        """The job that compiles the formula then looks for a solution too."""
        await self._client.hset(keys.compilation(key), "simplify", 1)

    async def needs_simplified(self, key: str) -> bool:
        is_wanted = await self._client.hexists(keys.compilation(key), "simplify")
        return is_wanted and not await self.has_simplified(key)

    async def save(self, key: str, lease: Lease, packed: PackedDiagram) -> bool:
        """Returns False if the lease was lost. Two workers that overlap write the same bytes."""
        await write_chunks(self._client, keys.diagram(key), packed.data)
        built = new_build(lease.holder, record.checksum_of(packed.data))
        if not await lease.release("ready", {"summary": packed.summary, "built": built}):
            return False
        await self.detach(key, *await self.waiting(key))
        return True

    async def load(self, key: str) -> Diagram:
        """Raises Corrupt if it is evicted or damaged."""
        return await asyncio.to_thread(codecs.unpack_diagram, await read_chunks(self._client, keys.diagram(key)))

    async def discard(self, key: str, built: str) -> None:
        """Forgets a damaged diagram, so that the next `attach` has it compiled again."""
        await self._discard([keys.compilation(key), keys.diagram(key)], [built])

    async def remove(self, key: str, used: bytes | None) -> bool:
        """Removes formula and diagram, unless a session has come since `used` was read."""
        others = [kind for kind in kinds.with_lifetime(kinds.Lifetime.WITH_DIAGRAM) if kind is not kinds.COMPILE]
        names = [keys.tagged(kind.name, key) for kind in (kinds.COMPILE, *others)]
        return bool(await self._remove(names, [used or b""]))
