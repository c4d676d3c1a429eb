"""What rounds change in a session's hash: its weights, its round number and its idempotency keys.

The field `revision` changes whenever the weights do. A replica computes a round from its cached weights, and commits it
only if the revision is still the one it cached. That takes one round trip and loses no update.
"""

import asyncio
from collections.abc import Callable
from typing import NamedTuple

from incsampler.model.arrays import Floats
from incsampler.model.weights import has_logs
from incsampler.server.store import keys, record, weight_history, weight_pages
from incsampler.server.store.builds import DiagramReplaced
from incsampler.server.store.connection import Client
from incsampler.server.store.durability import Durability
from incsampler.server.store.sessions import FIND_SESSION, Sessions, not_found
from incsampler.server.store.weight_history import Revision

REMEMBERED_KEYS = 1000
_QUICK_BYTES = 2**21  # of weights that are compared on the event loop

_READ_WEIGHTS = f"""{FIND_SESSION}
touch()
local reply = {{revision, unpack(redis.call('HMGET', KEYS[1], 'version', 'built'))}}
local pages = revision == ARGV[2] and 0 or tonumber(ARGV[3])
{weight_pages.READ_PAGES}
return reply
"""
# A Redis that is out of memory stops a script at its first write or not at all, so a round is never half applied.
# All small fields go into one command, because each command repeats the key in the store's file and to its replicas.
#
# The first block makes the session one of version 3, and the first weight that is held as a log one of version 4.
# Release 0.1 checks no version once it has cached a session. But all its scripts fail on a `ttl` that has a unit.
_COMMIT = f"""{FIND_SESSION}
local expected_revision, new_revision, key, recorded, version = unpack(ARGV, 2, 6)
if key ~= '' and redis.call('HEXISTS', KEYS[1], 'key:' .. key) == 1 then return 0 end
if revision ~= expected_revision then return 0 end
local round, oldest = rounds + 1, false
local writes = {{'rounds', round}}
local function add(field, value)
    writes[#writes + 1] = field
    writes[#writes + 1] = value
end
if new_revision ~= revision then add('revision', new_revision) end
if version ~= '0' and tonumber(ttl) then
    add('version', version)
    add('ttl', ttl .. 'ms')
elseif version == '{record.CAMPAIGN_VERSION}' then
    add('version', version)
end
if key ~= '' then
    local keyed = (redis.call('HGET', KEYS[1], 'keyed') or 0) + 1
    local slot = 'slot:' .. keyed % {REMEMBERED_KEYS}
    oldest = redis.call('HGET', KEYS[1], slot)
    add('keyed', keyed)
    add(slot, key)
    add('key:' .. key, string.format('%d ', round) .. recorded)
end
for i = 7, #ARGV do writes[#writes + 1] = ARGV[i] end
for i = 1, #writes, 1000 do redis.call('HSET', KEYS[1], unpack(writes, i, math.min(#writes, i + 999))) end
if oldest then redis.call('HDEL', KEYS[1], 'key:' .. oldest) end
touch()
return round
"""


class StoredWeights(NamedTuple):
    """A session's weights, with the state that they have in the store."""

    array: Floats
    revision: Revision
    masks: weight_pages.Masks


class IdempotencyKey(NamedTuple):
    key_digest: str
    body_digest: str
    needs_history: bool
    """Whether a replay needs the round's weights. It does not if the request itself gives them all."""


class RecordedRound(NamedTuple):
    """What is stored under an idempotency key, from which the round's answer can be computed again."""

    number: int
    body_digest: str
    seed: int
    revision: Revision
    had_other_diagram: bool
    """Whether the diagram has been rebuilt since, and is not known to be the same as before."""


def _plan_writes(old: StoredWeights, weights: Floats, key: IdempotencyKey | None) -> tuple[StoredWeights, list[object]]:
    """The new state, and the last arguments of the script that leads to it."""
    writes, masks, has_blocks = weight_pages.find_changes(old.array, weights, old.masks)
    history, wants_history = old.revision.history, bool(key and key.needs_history)
    if not writes:
        revision = old.revision._replace(history=weight_history.MAX_CHANGES) if wants_history else old.revision
        return old._replace(revision=revision) if revision != old.revision else old, [0]
    if history:
        field, value, cost = weight_history.make_record(old.array, weights, old.revision)
        writes += (field, value)
        history -= cost
    revision = old.revision.next(weight_history.MAX_CHANGES if wants_history else history)
    version = record.BLOCKS_VERSION if has_blocks else 0
    return StoredWeights(weights, revision, masks), [record.CAMPAIGN_VERSION if has_logs(weights) else version, *writes]


class Rounds:
    def __init__(self, client: Client, sessions: Sessions, durability: Durability) -> None:
        self._sessions, self._durability = sessions, durability
        self._commit, self._read_weights = client.script(_COMMIT), client.script(_READ_WEIGHTS)

    async def weights(
        self,
        owner: str,
        session_id: str,
        file_weights: Floats,
        cached: StoredWeights | None = None,
        built: str | None = None,
    ) -> StoredWeights:
        """The current weights. Returns `cached` itself if that is up to date.

        With `built`, raises DiagramReplaced unless the session still uses that build of its diagram.
        """
        arguments = [owner, bytes(cached.revision) if cached else b"", weight_pages.count_pages(file_weights)]
        if (reply := await self._read_weights([keys.session(session_id)], arguments)) is None:
            raise not_found(session_id)
        record.check_version(int(reply[1]))
        if built is not None and reply[2] != built.encode():
            raise DiagramReplaced
        if cached and Revision.parse(reply[0]) == cached.revision:
            return cached
        array, masks = weight_pages.assemble(file_weights, reply[3:])
        return StoredWeights(array, Revision.parse(reply[0]), masks)

    async def commit(
        self,
        owner: str,
        session_id: str,
        old: StoredWeights,
        weights: Floats,
        seed: int,
        key: IdempotencyKey | None,
        meanwhile: Callable[[], object] | None = None,
    ) -> tuple[int, StoredWeights] | None:
        """Applies a round, and returns its number and the new weights. `meanwhile` is called while Redis works.

        Returns None and changes nothing if `old` is out of date, or if the key has been used before.
        """
        self._durability.check_disk_before()
        is_quick = weights.nbytes <= _QUICK_BYTES or weights is old.array
        new, writes = (
            _plan_writes(old, weights, key) if is_quick else await asyncio.to_thread(_plan_writes, old, weights, key)
        )
        revision = bytes(new.revision)
        recorded = b"%b %d %b" % (key.body_digest.encode(), seed, revision) if key else b""
        arguments = [owner, bytes(old.revision), revision, key.key_digest if key else b"", recorded, *writes]
        number = await self._commit([keys.session(session_id)], arguments, meanwhile, self._durability.replicas)
        if number is None:
            raise not_found(session_id)
        self._durability.check_disk()
        return (number, new) if number else None

    async def find_recorded(self, owner: str, session_id: str, key: IdempotencyKey) -> RecordedRound | None:
        recorded, old_rounds = await self._sessions.read_fields(
            owner, session_id, f"key:{key.key_digest}", "old_rounds"
        )
        if recorded is None:
            return None
        await self._durability.confirm(keys.session(session_id))  # the first request may have failed to
        number, body_digest, seed, revision = recorded.split()
        had_other_diagram = int(number) <= int(old_rounds or 0)
        return RecordedRound(int(number), body_digest.decode(), int(seed), Revision.parse(revision), had_other_diagram)

    async def earlier_weights(
        self, owner: str, session_id: str, current: StoredWeights, wanted: Revision
    ) -> Floats | None:
        """The weights of a recorded round, if they are still kept. `current` must not be older than that round."""
        if wanted.has_weights_of(current.revision):
            return current.array
        fields = weight_history.record_fields(current.array, wanted, current.revision)
        stored = await self._sessions.read_fields(owner, session_id, *fields)
        return await asyncio.to_thread(weight_history.restore, current.array, current.revision, wanted, stored)
