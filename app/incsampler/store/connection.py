"""Connections to Redis, and large values in chunks."""

from collections.abc import AsyncIterator
from typing import Any
from urllib.parse import urlsplit

import redis
import redis.asyncio
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from incsampler.errors import StoreUnavailable
from incsampler.record import Corrupt
from incsampler.store import keys

# redis-py types every reply as a union that includes awaitables; callers know what they asked for.
Redis = Any

CHUNK_BYTES = 2**20
_TIMEOUTS = {"socket_timeout": 5, "socket_connect_timeout": 2}


def connect(url: str) -> Redis:
    """Never repeats a command by itself: one whose reply was lost may have taken effect."""
    pool = redis.asyncio.ConnectionPool.from_url(
        url, retry=Retry(NoBackoff(), 0), max_connections=10_000, protocol=2, **_TIMEOUTS
    )
    return redis.asyncio.Redis.from_pool(pool)


def connect_blocking(url: str, *, patient: bool = False) -> redis.Redis:
    """For RQ, whose workers set their own time-out."""
    timeouts = _TIMEOUTS | {"socket_timeout": None} if patient else _TIMEOUTS
    return redis.Redis.from_url(url, protocol=2, **timeouts)


def address(url: str) -> str:
    """The URL without its password and options, for messages."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def unavailable(error: redis.RedisError) -> StoreUnavailable:
    if isinstance(error, redis.exceptions.OutOfMemoryError) or "maxmemory" in str(error):
        return StoreUnavailable("the store is out of memory; delete sessions or give Redis more, and try again")
    if isinstance(error, redis.AuthenticationError):
        return StoreUnavailable("the store refuses the service's password; its operator must correct the Redis URL")
    return StoreUnavailable(f"the store cannot be used at the moment ({type(error).__name__}); try again shortly")


async def scan(client: Redis, pattern: str = "*") -> AsyncIterator[str]:
    """Our keys; one may come twice."""
    async for key in client.scan_iter(match=keys.PREFIX + pattern, count=1000):
        yield key.decode()


async def write_chunks(client: Redis, key: str, data: bytes) -> None:
    """No single command is large enough to stall the server. The size comes last, and marks the value whole."""
    for index, start in enumerate(range(0, len(data), CHUNK_BYTES)):
        await client.hset(key, index, data[start : start + CHUNK_BYTES])
    await client.hset(key, "size", len(data))


async def read_chunks(client: Redis, key: str) -> bytes:
    try:
        size = int(await client.hget(key, "size") or 0)
        chunks = []
        for index in range(-(-size // CHUNK_BYTES)):
            if (chunk := await client.hget(key, index)) is None:
                raise Corrupt("a chunk is missing")
            chunks.append(chunk)
    except ValueError:
        raise Corrupt("the size is not a number") from None
    except redis.ResponseError as error:
        if "WRONGTYPE" in str(error):
            raise Corrupt("the key holds another type") from None
        raise
    return b"".join(chunks)
