"""Which build of its diagram a session uses. A lost diagram is compiled again, and may then give other samples.

Each time a diagram is stored, its task gets a new `built`. A session copies that when it is first read with the diagram
ready. If the two differ later, the session moves to the new build, and from then on has a warning. The move changes the
revision of its weights, so a replica that still caches the old diagram fails its next commit and finds out.
"""

import time
from typing import NamedTuple

from incsampler.server.store import keys
from incsampler.server.store.connection import Client
from incsampler.server.store.sessions import NO_BUILD, SessionState, creation_ms

REBUILT_WARNING = (
    "the session's stored diagram was lost or damaged and has been compiled again; "
    "samples are still exact, but a seed may now give other samples than before"
)
_LOST_BUILD = "lost"

# A full store accepts a script whose first write is an HDEL, so sessions can still be read there.
_MOVE = """
local seen, built, was_used, may_differ = unpack(ARGV)
local old, revision, rounds = unpack(redis.call('HMGET', KEYS[1], 'built', 'revision', 'rounds'))
if not revision or (old or '?') ~= seen then return end
redis.call('HDEL', KEYS[1], 'built')
redis.call('HSET', KEYS[1], 'built', built)
if was_used == '1' then
    local marked = string.gsub(revision, '^(%d+%-[^-]*)', '%1.')
    redis.call('HSET', KEYS[1], 'rebuilt', 1, 'revision', marked)
    if may_differ == '1' then redis.call('HSET', KEYS[1], 'old_rounds', rounds) end
end
"""
_SET_IF_UNKNOWN = "if redis.call('EXISTS', KEYS[1]) == 1 then redis.call('HSETNX', KEYS[1], 'built', ARGV[1]) end"


class DiagramReplaced(Exception):
    """The session has moved to another build of its diagram than the caller has loaded."""


class _Build(NamedTuple):
    """Releases 0.1 and 0.2 stored only the holder of the lease."""

    holder: str
    stored_ms: str = "0"
    checksum: str = ""

    @classmethod
    def parse(cls, built: str) -> "_Build":
        return cls(*built.split(" ")[:3])


def new_build(holder: str, checksum: str) -> str:
    return " ".join(_Build(holder, str(time.time_ns() // 1_000_000), checksum))


class Builds:
    def __init__(self, client: Client) -> None:
        self._move, self._set_if_unknown = client.script(_MOVE), client.script(_SET_IF_UNKNOWN)

    async def move(self, session: SessionState, built: str) -> None:
        """Does nothing if the session has been moved since it was read."""
        old, new = _Build.parse(session.built or ""), _Build.parse(built)
        if session.built is None:  # of release 0.1 or 0.2
            was_used = not session.error and creation_ms(session.id) < int(new.stored_ms)
        else:
            was_used = session.built != NO_BUILD
        may_differ = not old.checksum or old.checksum != new.checksum
        seen = "?" if session.built is None else session.built
        await self._move([keys.session(session.id)], [seen, built, int(was_used), int(may_differ)])

    async def note_loss(self, session_id: str) -> None:
        """For a session of release 0.1 or 0.2 whose diagram has gone with its task."""
        await self._set_if_unknown([keys.session(session_id)], [_LOST_BUILD])

    async def note_first_compile(self, session_id: str) -> None:
        """A session of release 0.1 or 0.2 that waits for a compile, and has noted no loss, has used no diagram yet."""
        await self._set_if_unknown([keys.session(session_id)], [NO_BUILD])
