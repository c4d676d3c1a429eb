"""Campaigns. Each is a hash with its options, and a list of its events, to which a request only appends.

An entry of the list is a tag of 16 random characters, a letter, and the event as JSON. A process knows that its copy of
a campaign is not from before a failover if the entry that it read last still has the same tag. The letter is `r` if the
event only has results of known tests, and otherwise `t`.
"""

import base64
import secrets
from collections.abc import AsyncIterator
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
import orjson

from incsampler.campaign.causes import Condition, Findings
from incsampler.campaign.history import Event, Result
from incsampler.campaign.state import CampaignOptions
from incsampler.coverage.goal import Goal
from incsampler.errors import Busy, CampaignNotFound, quoted
from incsampler.model.scope import Conditions
from incsampler.server.store import keys, record
from incsampler.server.store.chunks import check_room
from incsampler.server.store.connection import Client, NotReplicated, get_fields
from incsampler.server.store.durability import Durability
from incsampler.server.store.items import delete_item, item_ids
from incsampler.server.store.kinds import CAMPAIGN
from incsampler.server.store.sessions import is_id, not_found

MAX_CAMPAIGNS = 1000
_TAG_LENGTH, _PAGE = 16, 2000

_CREATE = f"""
if redis.call('EXISTS', KEYS[1]) == 0 then return false end
if redis.call('EXISTS', KEYS[3]) == 1 then return 1 end
if redis.call('SCARD', KEYS[2]) >= {MAX_CAMPAIGNS} then return 0 end
redis.call('HSET', KEYS[3], 'version', ARGV[2], 'options', ARGV[3])
return redis.call('SADD', KEYS[2], ARGV[1])
"""
# ARGV: the number of entries that the caller has read, and the tag of the last.
_IS_STALE = f"""
if redis.call('EXISTS', KEYS[1]) == 0 then return false end
local known = tonumber(ARGV[1])
local is_stale = known > 0 and (redis.call('LINDEX', KEYS[2], known - 1) or ''):sub(1, {_TAG_LENGTH}) ~= ARGV[2]
"""
_READ = f"""{_IS_STALE}
if is_stale then return 0 end
return redis.call('LRANGE', KEYS[2], known, known + {_PAGE - 1})
"""
# Planning tests takes long, so it is not redone for results that came in meanwhile. Results are checked against all.
_APPEND = f"""{_IS_STALE}
if is_stale then return 0 end
for _, entry in ipairs(redis.call('LRANGE', KEYS[2], known, -1)) do
    if ARGV[4] ~= '1' or entry:sub({_TAG_LENGTH + 1}, {_TAG_LENGTH + 1}) ~= 'r' then return 0 end
end
return redis.call('RPUSH', KEYS[2], ARGV[3])
"""


class Cursor(NamedTuple):
    """How far a process has read the events of a campaign."""

    num_events: int = 0
    tag: bytes = b""


class StaleCursor(Exception):
    """The store has lost events that were read from it."""


def _rows_to_json(rows: list[bytes]) -> list[str]:
    return [base64.b64encode(row).decode() for row in rows]


def _pack_event(event: Event) -> bytes:
    fields = {
        "version": record.CAMPAIGN_VERSION,
        "time": event.time,
        "rows": _rows_to_json(event.rows) or None,
        "leased": event.leased or None,
        "results": list(map(tuple, event.results)) or None,
        "findings": event.findings and asdict(event.findings),
        "plan": None if event.plan is None else _rows_to_json(event.plan),
        "key": event.key,
        "fingerprint": event.fingerprint,
    }
    letter = b"r" if event.results and not event.rows else b"t"
    text = orjson.dumps({name: value for name, value in fields.items() if value is not None})
    return secrets.token_hex(_TAG_LENGTH // 2).encode() + letter + text


def _unpack_findings(fields: dict[str, Any]) -> Findings:
    causes = (Condition(**cause | {"members": tuple(map(tuple, cause["members"]))}) for cause in fields["causes"])
    return Findings(tuple(causes), tuple(fields["strays"]), fields["passed_before"])


def _unpack_event(entry: bytes) -> Event:
    fields = orjson.loads(entry[_TAG_LENGTH + 1 :])
    record.check_version(fields["version"])
    return Event(
        fields["time"],
        list(map(base64.b64decode, fields.get("rows", ()))),
        fields.get("leased", []),
        [Result(*result) for result in fields.get("results", ())],
        _unpack_findings(fields["findings"]) if "findings" in fields else None,
        list(map(base64.b64decode, fields["plan"])) if "plan" in fields else None,
        fields.get("key"),
        fields.get("fingerprint"),
    )


class Campaigns:
    def __init__(self, client: Client, durability: Durability) -> None:
        self._client, self._durability = client, durability
        self._create, self._read, self._append = map(client.script, (_CREATE, _READ, _APPEND))

    @staticmethod
    def _keys(session_id: str, campaign_id: str) -> list[str]:
        if not is_id(campaign_id):
            raise _no_campaign(campaign_id)
        return CAMPAIGN.keys_of(session_id, campaign_id)

    async def create(self, session_id: str, campaign_id: str, options: CampaignOptions) -> None:
        self._durability.check_disk_before()
        conditions = options.conditions and list(options.conditions)
        text = orjson.dumps(asdict(options) | {"assumed": options.assumed.tolist(), "conditions": conditions})
        names = [keys.session(session_id), CAMPAIGN.index_of(session_id), self._keys(session_id, campaign_id)[0]]
        created = await self._create(names, [campaign_id, record.CAMPAIGN_VERSION, text])
        if created is None:
            raise not_found(session_id)
        if not created:
            raise Busy(f"the session has {MAX_CAMPAIGNS:,} campaigns; delete some")

    async def options(self, session_id: str, campaign_id: str) -> CampaignOptions:
        version, text = await get_fields(self._client, self._keys(session_id, campaign_id)[0], "version", "options")
        if version is None or text is None:
            raise _no_campaign(campaign_id)
        record.check_version(int(version))
        fields = orjson.loads(text)
        goal = fields["goal"] and Goal(**fields["goal"])
        conditions = fields.get("conditions") and Conditions(*fields["conditions"])
        assumed = np.array(fields["assumed"], np.uint32)
        return CampaignOptions(**fields | {"assumed": assumed, "goal": goal, "conditions": conditions})

    async def events(self, session_id: str, campaign_id: str, cursor: Cursor) -> AsyncIterator[tuple[Event, Cursor]]:
        """Those after the cursor, each with the cursor that follows it."""
        while True:
            entries = await self._read(self._keys(session_id, campaign_id), cursor)
            if entries is None:
                raise _no_campaign(campaign_id)
            if entries == 0:
                raise StaleCursor
            for entry in entries:
                cursor = Cursor(cursor.num_events + 1, entry[:_TAG_LENGTH])
                yield _unpack_event(entry), cursor
            if len(entries) < _PAGE:
                return

    async def append(self, session_id: str, campaign_id: str, cursor: Cursor, event: Event) -> bool:
        """Returns False, and changes nothing, if another request has got in the way since the cursor."""
        names, entry = self._keys(session_id, campaign_id), _pack_event(event)
        self._durability.check_disk_before()
        await check_room(self._client, names[1], len(entry))
        appended = await self._append(
            names, [*cursor, entry, int(not event.results)], replicas=self._durability.replicas
        )
        if appended is None:
            raise _no_campaign(campaign_id)
        self._durability.check_disk()
        return bool(appended)

    async def confirm(self, session_id: str, campaign_id: str, cursor: Cursor) -> None:
        """Returns once the events up to the cursor are as safe as the settings ask."""
        names = self._keys(session_id, campaign_id)
        await self._durability.confirm(names[0])
        if self._durability.replicas and await self._read(names, cursor) == 0:
            raise NotReplicated("a write was lost in a failover")

    async def ids(self, session_id: str) -> list[str]:
        return await item_ids(self._client, CAMPAIGN, session_id)

    async def delete(self, session_id: str, campaign_id: str) -> None:
        if not is_id(campaign_id) or not await delete_item(self._client, CAMPAIGN, session_id, campaign_id):
            raise _no_campaign(campaign_id)


def _no_campaign(campaign_id: str) -> CampaignNotFound:
    return CampaignNotFound(f"the session has no campaign {quoted(campaign_id)}")
