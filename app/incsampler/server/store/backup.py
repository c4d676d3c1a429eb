"""Moving everything between stores, through a file that depends on no server's own format.

The file is gzipped JSON lines: a header, one line for each hash with its parts, and a last line that counts them.
It has the lowest version that can hold it, so that an earlier release restores all that it would understand.
"""

import base64
import gzip
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import aclosing
from itertools import chain
from pathlib import Path
from typing import Any

import orjson

from incsampler.server.store import keys, kinds, record
from incsampler.server.store.connection import Client, scan
from incsampler.server.store.kinds import Kind, Lifetime
from incsampler.server.store.restoring import RestoreMark

_FORMAT, _FIRST_VERSION = "incsampler backup", 1
# A part is kept as its type and its rows. A row is what one of these commands adds to it.
_ADD_ROW = {"hash": "HSET", "list": "RPUSH", "stream": "XADD"}
_READ = """
if redis.call('TYPE', KEYS[1]).ok ~= 'hash' then return {{}, 0} end
local reply = {redis.call('HGETALL', KEYS[1]), redis.call('PTTL', KEYS[1])}
for i = 2, #KEYS do
    local kind, content = redis.call('TYPE', KEYS[i]).ok, {}
    if kind == 'hash' then content = redis.call('HGETALL', KEYS[i]) end
    if kind == 'list' then content = redis.call('LRANGE', KEYS[i], 0, -1) end
    if kind == 'stream' then content = redis.call('XRANGE', KEYS[i], '-', '+') end
    reply[#reply + 1] = {kind, content}
end
return reply
"""
# ARGV has commands, each as its name, the number of its key, how many arguments follow, and those.
# The first write is one that a full store refuses, so that the old record is not lost to it.
_WRITE = """
redis.call('HSET', KEYS[1], 'restoring', 1)
redis.call('UNLINK', unpack(KEYS))
local at = 1
while at <= #ARGV do
    local last = at + 2 + tonumber(ARGV[at + 2])
    redis.call(ARGV[at], KEYS[tonumber(ARGV[at + 1])], unpack(ARGV, at + 3, last))
    at = last + 1
end
"""


class BackupError(Exception):
    pass


async def backup(url: str, path: Path) -> Counter[str]:
    """Each hash is copied with its parts as of one moment, so it is consistent even while the service runs."""
    async with aclosing(Client(url)) as client:
        return await _backup(client, path)


def _kinds_up_to(version: int) -> dict[str, Kind]:
    return {kind.name: kind for kind in kinds.KINDS if kind.backup_version and kind.backup_version <= version}


def _latest_version() -> int:
    return max(kind.backup_version or 0 for kind in kinds.KINDS)


def _keys_of(kind: Kind, key: str) -> list[str]:
    return kind.keys_of(keys.tag(key), keys.item_id(key)) if kind.parts else [key]


async def _find_keys(client: Client, kind: Kind) -> list[str]:
    # A key that moves between two primaries may escape one scan, but hardly two.
    return sorted({key for _ in range(2) async for key in scan(client, f"{kind.name}:*")})


async def _version_needed(client: Client) -> int:
    version = _FIRST_VERSION
    for kind in kinds.KINDS:
        if kind.backup_version and kind.backup_version > version and await _find_keys(client, kind):
            version = kind.backup_version
    return version


async def _backup(client: Client, path: Path) -> Counter[str]:
    counts: Counter[str] = Counter()
    version = await _version_needed(client)
    partial = path.with_name(path.name + ".partial")
    partial.touch(0o600)
    try:
        with gzip.open(partial, "wb", compresslevel=6) as file:
            file.write(orjson.dumps({"format": _FORMAT, "version": version}) + b"\n")
            for kind in _kinds_up_to(version).values():
                for key in await _find_keys(client, kind):
                    if entry := await _read(client, kind, key):
                        file.write(orjson.dumps(entry, default=_to_base64) + b"\n")
                        counts[kind.name] += 1
            file.write(orjson.dumps({"keys": counts.total()}) + b"\n")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    return counts


def _to_base64(value: bytes) -> str:
    return base64.b64encode(value).decode()


async def _read(client: Client, kind: Kind, key: str) -> dict[str, Any] | None:
    fields, ttl, *parts = await client.script(_READ)(_keys_of(kind, key))
    if not fields:
        return None
    named = {name.decode(): value for name, value in _to_rows(key, "hash", fields)}
    entry: dict[str, Any] = {"key": key, "ttl": max(ttl, 1) if ttl >= 0 else None, "fields": named}
    for name, (redis_type, content) in zip(kind.parts, parts, strict=True):
        if redis_type != b"none":
            rows = _to_rows(key, redis_type.decode(), content)
            entry.setdefault("parts", {})[name] = {"type": redis_type.decode(), "rows": rows}
    return entry


def _to_rows(key: str, redis_type: str, content: list[Any]) -> list[list[bytes]]:
    match redis_type:
        case "hash":
            return [content[start : start + 2] for start in range(0, len(content), 2)]
        case "list":
            return [[element] for element in content]
        case "stream":
            return [[entry_id, *fields] for entry_id, fields in content]
    raise BackupError(f"a part of {key} is a {redis_type}, which a backup cannot hold")


def _commands(kind: Kind, entry: dict[str, Any]) -> list[object]:
    """The arguments of the script that writes the entry."""
    commands: list[object] = []
    for name, value in entry["fields"].items():
        commands += ("HSET", 1, 2, name, value)
    for name, part in entry.get("parts", {}).items():
        for row in part["rows"]:
            commands += (_ADD_ROW[part["type"]], 2 + kind.parts.index(name), len(row), *map(base64.b64decode, row))
    return [*commands, "PEXPIRE", 1, 1, entry["ttl"]] if entry["ttl"] else commands


def _entries(path: Path) -> Iterator[tuple[Kind, dict[str, Any], list[object]]]:
    """Each with its kind, and the commands that write it."""
    count, known = 0, _kinds_up_to(_latest_version())
    try:
        with gzip.open(path) as file:
            header = orjson.loads(file.readline(1000))
            if header["format"] != _FORMAT:
                raise BackupError(f"{path} is not a backup of incsampler")
            if header["version"] > _latest_version():
                raise BackupError(f"{path} was written by a later release; upgrade to restore it")
            for entry in map(orjson.loads, file):
                if entry.get("keys") == count and not file.read(1):
                    return
                if not entry["key"].startswith(keys.PREFIX) or keys.kind(entry["key"]) not in known:
                    raise KeyError(entry["key"])
                entry["fields"] = {name: base64.b64decode(value) for name, value in entry["fields"].items()}
                record.check_version(int(entry["fields"].get("version", 0)))
                count += 1
                kind = known[keys.kind(entry["key"])]
                yield kind, entry, _commands(kind, entry)
    except (gzip.BadGzipFile, EOFError, zlib.error, ValueError, KeyError, TypeError, AttributeError) as error:
        raise BackupError(f"{path} is damaged, or is not a backup of incsampler ({error})") from None
    raise BackupError(f"{path} is cut short")


async def restore(url: str, path: Path, *, overwrite: bool = False) -> Counter[str]:
    """Checks the whole file before it writes anything. Sessions that the store has are counted as `skipped`."""
    for _ in _entries(path):
        pass
    async with aclosing(Client(url)) as client:
        return await _restore(client, path, overwrite)


async def _restore(client: Client, path: Path, overwrite: bool) -> Counter[str]:
    """Sessions come last, so that a running service never sees one without its formula, suites or campaigns."""
    counts, mark = Counter[str](), RestoreMark(client)
    others = (each for each in _entries(path) if each[0] is not kinds.SESSION)
    sessions = (each for each in _entries(path) if each[0] is kinds.SESSION)
    for kind, entry, commands in chain(others, sessions):
        await mark.renew()
        key, is_shared = entry["key"], kind.lifetime is Lifetime.WITH_DIAGRAM
        if await client.exists(key) and (is_shared or not overwrite):
            counts["skipped"] += kind is kinds.SESSION
        else:
            await client.script(_WRITE)(_keys_of(kind, key), commands)
            counts[kind.name] += 1
        if kind is kinds.SESSION:
            await client.zadd(keys.sessions_of(entry["fields"]["owner"].decode()), {keys.tag(key): 0})
        elif kind.lifetime is Lifetime.WITH_SESSION:
            await client.sadd(kind.index_of(keys.tag(key)), keys.item_id(key))
    await mark.end()
    return counts
