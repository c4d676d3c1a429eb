"""Sessions. Each is one hash, so that it changes, expires and is backed up as a whole.

`rounds.py` has the part of the hash that rounds change.
"""

import asyncio
import re
import secrets
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson

from incsampler.errors import Busy, Error, SessionNotFound, quoted
from incsampler.model.variable_map import VariableMap
from incsampler.server.store import codecs, keys, kinds, record
from incsampler.server.store.chunks import check_room
from incsampler.server.store.connection import Client, as_text
from incsampler.server.store.items import delete_item, item_ids
from incsampler.server.store.tasks import Fields, Tasks, flatten

_ID = re.compile(r"[0-9a-f]{32}")
NO_BUILD = "none"  # of a session that has not had its diagram yet
_PROVISIONAL_MS = 600_000  # how long a new session lives if its upload is never answered

# The start of every script on a session. It ends the script unless ARGV[1] owns the session.
FIND_SESSION = """
local owner, ttl, revision, rounds = unpack(redis.call('HMGET', KEYS[1], 'owner', 'ttl', 'revision', 'rounds'))
if owner ~= ARGV[1] then return false end
local function touch()
    local ms = string.match(ttl, '%d+')
    if ms == '0' then redis.call('PERSIST', KEYS[1]) else redis.call('PEXPIRE', KEYS[1], ms) end
end
"""
_READ = f"""{FIND_SESSION}
if ARGV[2] == '1' then touch() end
return redis.call('HMGET', KEYS[1], unpack(ARGV, 3))
"""
_CREATE = f"""
if redis.call('EXISTS', KEYS[1]) == 1 then return end
redis.call('HSET', KEYS[1], unpack(ARGV))
redis.call('PEXPIRE', KEYS[1], {_PROVISIONAL_MS})
"""
_SET_FITTED = """
if redis.call('EXISTS', KEYS[1]) == 1 and redis.call('HEXISTS', KEYS[1], 'fitted') == 0 then
    redis.call('HSET', KEYS[1], 'scope', ARGV[1], 'fitted', 1)
end
"""
_ADD_TO_OWNER = """
if redis.call('ZSCORE', KEYS[1], ARGV[1]) then return 1 end
if redis.call('ZCARD', KEYS[1]) >= tonumber(ARGV[2]) then return 0 end
redis.call('ZADD', KEYS[1], 0, ARGV[1])
return 1
"""


def new_id() -> str:
    """Ids sort by time of creation."""
    return f"{time.time_ns() // 1_000_000:012x}{secrets.token_hex(10)}"


def creation_ms(session_id: str) -> int:
    return int(session_id[:12], 16)


def is_id(text: str) -> bool:
    return _ID.fullmatch(text) is not None


def not_found(session_id: str) -> SessionNotFound:
    if not is_id(session_id):
        return SessionNotFound(
            f"{quoted(session_id)} is not the id of a session, which has 32 hex digits; check the upload's answer"
        )
    return SessionNotFound(
        f"there is no session {quoted(session_id)}; it may have expired, so upload the formula again"
    )


@dataclass(frozen=True)
class SessionState:
    id: str
    diagram_key: str
    rounds: int
    ttl: float
    about: dict[str, Any]
    """What never changes: num_vars, num_clauses, warnings, timeout, created, is_model, approximate and bytes."""
    cached: bool
    error: dict[str, Any] | None
    model_warnings: list[str] | None
    """What the compiled model shows. It is None for a model until somebody has looked."""
    built: str | None
    """The build of the diagram that it uses (see `builds.py`). Releases 0.1 and 0.2 did not store it."""
    is_rebuilt: bool


class Sessions:
    def __init__(self, client: Client, tasks: Tasks) -> None:
        self._client, self._tasks = client, tasks
        self._read, self._create, self._add_to_owner = map(client.script, (_READ, _CREATE, _ADD_TO_OWNER))
        self._set_fitted = client.script(_SET_FITTED)

    async def create(
        self,
        owner: str,
        session_id: str,
        diagram_key: str,
        variable_map: VariableMap,
        ttl: float,
        about: dict[str, Any],
        limit: int,
        text: bytes | None = None,
    ) -> None:
        """Writes the session before anything that refers to it. Until it is first read, it lives for ten minutes."""
        fields: Fields = {
            "version": codecs.version_of(variable_map),
            "owner": owner,
            "diagram": diagram_key,
            "ttl": int(np.ceil(ttl * 1000)),
            "rounds": 0,
            "built": NO_BUILD,
            "revision": "0-" + secrets.token_hex(8),
            "about": orjson.dumps(about),
            "scope": (scope := await asyncio.to_thread(codecs.pack_variable_map, variable_map)),
            **({"text": text} if text else {}),
        }
        await check_room(self._client, keys.session(session_id), len(scope))
        await self._create([keys.session(session_id)], flatten(fields))
        for last_try in (False, True):
            if await self._add_to_owner([keys.sessions_of(owner)], [session_id, limit]):
                return
            if not last_try:
                await self.drop_expired(owner)
        await self._client.unlink(keys.session(session_id))
        raise Busy(f"this key has {limit:,} sessions, which is the limit (max-sessions); delete some")

    async def read_fields(self, owner: str, session_id: str, *fields: str, touch: bool = True) -> list[Any]:
        """With `touch`, the session counts as used, which puts off its expiry."""
        arguments: list[str | int] = [owner, int(touch), "version", *fields]
        values = await self._read([keys.session(session_id)], arguments) if is_id(session_id) else None
        if values is None:
            raise not_found(session_id)
        record.check_version(int(values[0]))
        return list(values[1:])

    async def get(self, owner: str, session_id: str, *, touch: bool = True) -> SessionState:
        fields = "diagram", "rounds", "ttl", "about", "cached", "error", "model_warnings", "built", "rebuilt"
        diagram, rounds, ttl, about, cached, error, late, built, rebuilt = await self.read_fields(
            owner, session_id, *fields, touch=touch
        )
        about, error = orjson.loads(about), error and orjson.loads(error)
        model_warnings = orjson.loads(late) if late else None if about.get("is_model") else []
        return SessionState(
            session_id,
            diagram.decode(),
            int(rounds),
            int(ttl.removesuffix(b"ms")) / 1000,
            about,
            bool(cached),
            error,
            model_warnings,
            None if built is None else built.decode(),
            bool(rebuilt),
        )

    async def variable_map(self, owner: str, session_id: str) -> VariableMap:
        (data,) = await self.read_fields(owner, session_id, "scope", touch=False)
        return await asyncio.to_thread(codecs.unpack_variable_map, data or b"")

    async def set_fitted(self, session_id: str, variable_map: VariableMap) -> None:
        """Stores the weights that meet a model's shares. Only the first call for a session has an effect."""
        scope = await asyncio.to_thread(codecs.pack_variable_map, variable_map)
        await self._set_fitted([keys.session(session_id)], [scope])

    async def model_text(self, owner: str, session_id: str) -> bytes | None:
        """Only the session of a small model has it, and none from release 0.1 or 0.2."""
        text: bytes | None = (await self.read_fields(owner, session_id, "text"))[0]
        return text

    async def exists(self, session_id: str) -> bool:
        return bool(await self._client.exists(keys.session(session_id)))

    async def mark_cached(self, session_id: str) -> None:
        await self._tasks.set_if_exists(keys.session(session_id), {"cached": 1})

    async def mark_rebuilt(self, session_id: str) -> None:
        await self._tasks.set_if_exists(keys.session(session_id), {"rebuilt": 1})

    async def set_model_warnings(self, session_id: str, warnings: list[str]) -> None:
        await self._tasks.set_if_exists(keys.session(session_id), {"model_warnings": orjson.dumps(warnings)})

    async def fail(self, session_id: str, error: Error) -> None:
        await self._tasks.set_if_exists(keys.session(session_id), {"error": orjson.dumps(error._to_problem())})

    async def delete(self, owner: str, session_id: str) -> None:
        await self._client.unlink(keys.session(session_id))
        for kind in kinds.with_lifetime(kinds.Lifetime.WITH_SESSION):
            for item_id in await item_ids(self._client, kind, session_id):
                await delete_item(self._client, kind, session_id, item_id)
        await self._client.zrem(keys.sessions_of(owner), session_id)

    async def ids(self, owner: str, after: str | None, limit: int) -> list[str]:
        """Oldest first. Some may have expired."""
        start = f"({after}" if after else "-"
        return [as_text(i) for i in await self._client.zrangebylex(keys.sessions_of(owner), start, "+", 0, limit)]

    async def drop_expired(self, owner: str) -> None:
        after = None
        while ids := await self.ids(owner, after, 1000):
            found = await self._client.call_each([("EXISTS", keys.session(session_id)) for session_id in ids])
            if gone := [i for i, exists in zip(ids, found, strict=True) if not exists]:
                await self._client.zrem(keys.sessions_of(owner), *gone)
            after = ids[-1]
