"""The count of each key's requests in the current second, which all replicas share."""

import asyncio
import time

import redis

from incsampler.server.store import keys
from incsampler.server.store.connection import Client

_WAIT_SECONDS, _PAUSE_SECONDS = 1, 5
_TAKE = """
local used = redis.call('INCRBY', KEYS[1], ARGV[1])
if redis.call('PTTL', KEYS[1]) < 0 then redis.call('PEXPIRE', KEYS[1], 1000) end
return {math.max(0, math.min(ARGV[1], ARGV[2] - used + ARGV[1])), redis.call('PTTL', KEYS[1])}
"""


class Rates:
    def __init__(self, client: Client) -> None:
        self._take = client.script(_TAKE)
        self._next_try, self._alone_until = 0.0, dict[str, float]()

    async def take(self, owner: str, wanted: int, limit: int) -> tuple[int, int]:
        """Reserves up to `wanted` of this second's requests. Returns how many, and the milliseconds to use them in."""
        if time.monotonic() > self._next_try:
            try:
                async with asyncio.timeout(_WAIT_SECONDS):
                    granted, milliseconds = await self._take([keys.rate(owner)], [wanted, limit])
                return int(granted), int(milliseconds)
            except (redis.RedisError, TimeoutError):
                self._next_try = time.monotonic() + _PAUSE_SECONDS
        # The counter's shard may be away or full while the owner's sessions work. This process then counts alone.
        now = time.monotonic()
        if now < self._alone_until.get(owner, 0):
            return 0, 0
        self._alone_until[owner] = now + 1
        return limit, 1000
