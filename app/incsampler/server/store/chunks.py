"""Large values, which are stored in chunks and only if they leave room for rounds."""

import logging
from contextlib import suppress

import redis

from incsampler.server import logs
from incsampler.server.store.connection import Client, get_fields
from incsampler.server.store.record import Corrupt

CHUNK_BYTES = 2**20
_UNCHECKED_BYTES = 2**16
_USABLE_SHARE = 0.9  # of maxmemory; the rest is kept for small writes, such as those of rounds


class NoRoom(redis.exceptions.OutOfMemoryError):
    """A value does not fit under the store's maxmemory."""


async def memory_facts(client: Client, key: str) -> dict[str, str]:
    """Of the server that has the key. Empty, with a warning in the log, if an access list forbids the command."""
    try:
        lines = (await client.call(key, ("INFO", "memory"))).decode().splitlines()
    except redis.ResponseError as error:
        message = "the store refuses INFO, so large writes are not held to 90% of maxmemory; allow +info for this user"
        logs.event(message, logging.WARNING, cause=str(error))
        return {}
    return dict(line.split(":", 1) for line in lines if ":" in line)


async def check_room(client: Client, key: str, size: int) -> None:
    if size <= _UNCHECKED_BYTES:
        return
    facts = await memory_facts(client, key)
    limit, evicts = int(facts.get("maxmemory", 0)), facts.get("maxmemory_policy", "noeviction") != "noeviction"
    room = int(_USABLE_SHARE * limit) - (0 if evicts else int(facts.get("used_memory", 0)))
    # A chunk is a little larger than a power of two, so the allocator gives it a quarter more.
    if limit and 1.25 * size > room:
        raise NoRoom(f"it takes {size:,} bytes, and the store's maxmemory leaves room for {max(0, int(room / 1.25)):,}")


async def write_chunks(client: Client, key: str, data: bytes, prefix: str = "") -> None:
    """Writes in chunks, so that no command stalls Redis. The size comes last, and marks the value as whole.

    One hash can hold several values, whose fields have different prefixes.
    """
    await check_room(client, key, len(data))
    fields = [f"{prefix}{index}" for index in range(-(-len(data) // CHUNK_BYTES))]
    try:
        for index, field in enumerate(fields):
            await client.hset(key, field, data[index * CHUNK_BYTES : (index + 1) * CHUNK_BYTES])
        await client.hset(key, f"{prefix}size", len(data))
    except redis.exceptions.OutOfMemoryError:
        with suppress(redis.RedisError):
            if not await client.hexists(key, f"{prefix}size"):  # or else another writer has finished it
                await client.hdel(key, *fields)
        raise


async def read_chunks(client: Client, key: str, prefix: str = "") -> bytes:
    try:
        size = int(await client.hget(key, f"{prefix}size") or 0)
        chunks = []
        for index in range(-(-size // CHUNK_BYTES)):
            (chunk,) = await get_fields(client, key, f"{prefix}{index}")
            if chunk is None:
                raise Corrupt("a chunk is missing")
            chunks.append(chunk)
    except ValueError:
        raise Corrupt("the size is not a number") from None
    except redis.ResponseError as error:
        if "WRONGTYPE" in str(error):
            raise Corrupt("the key holds another type") from None
        raise
    return b"".join(chunks)
