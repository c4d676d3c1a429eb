"""The connections to one Redis server.

Commands go over redis-py's bare connections. For a round, its client would cost more time than Redis does, and `WAIT`
must follow a write on the very same connection.
"""

import asyncio
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import redis
from hiredis import pack_command
from redis.asyncio.connection import AbstractConnection

from incsampler.server.store.url import Address, StoreUrl

Command = tuple[Any, ...]

_REPLY_SECONDS = 5
_MIN_BYTES_PER_SECOND = 10_000_000
_MAX_IDLE = 64
# A firewall may forget a connection without a word. One that has been idle is tried before a command depends on it.
_TRUSTED_SECONDS, _PING_SECONDS = 1.0, 0.5
_UNKNOWN_HOST = "?"  # what a cluster gives for a node that lacks the kind of address that it is set to announce


class NotSent(redis.ConnectionError):
    """No connection could be made, so the command has certainly not taken effect."""


class Node:
    def __init__(self, url: StoreUrl, address: Address, **options: Any) -> None:
        self.address, self._url, self._options = address, url, options
        self._idle: list[tuple[AbstractConnection, float]] = []

    async def send(self, commands: Sequence[Command], meanwhile: Callable[[], object] | None = None) -> list[Any]:
        """The reply to each command, which may be an error. `meanwhile` is called while Redis works."""
        data = b"".join(map(pack_command, commands))
        if self.address[0] == _UNKNOWN_HOST:
            raise NotSent("a node of the cluster announces no address")
        connection, used = (
            self._idle.pop() if self._idle else (self._url.make_connection(self.address, **self._options), 0)
        )
        replies, is_sent = [], False
        try:
            async with asyncio.timeout(_REPLY_SECONDS + len(data) / _MIN_BYTES_PER_SECOND):
                if not await self._is_usable(connection, used):
                    await connection.connect()  # type: ignore[no-untyped-call]
                is_sent = True
                await connection.send_packed_command(data, check_health=False)
                if meanwhile:
                    meanwhile()
                for _ in commands:
                    try:
                        replies.append(await connection.read_response())
                    except redis.ResponseError as error:
                        replies.append(error)
        except BaseException as error:
            await connection.disconnect(nowait=True)  # a reply may still be on its way
            is_lost = isinstance(error, TimeoutError | redis.TimeoutError | redis.ConnectionError | OSError)
            if is_lost:
                await self.disconnect()  # the others are likely dead too, and each would cost a request
            if is_lost and not is_sent and not isinstance(error, redis.AuthenticationError):
                raise NotSent(str(error) or "the store does not answer") from None
            if isinstance(error, TimeoutError):
                raise redis.TimeoutError("no reply from the store") from None
            raise
        if len(self._idle) < _MAX_IDLE and not any(isinstance(r, redis.ReadOnlyError) for r in replies):
            self._idle.append((connection, time.monotonic()))
        else:
            await connection.disconnect(nowait=True)
        return replies

    async def _is_usable(self, connection: AbstractConnection, used: float) -> bool:
        if not await _is_open(connection):
            return False
        if time.monotonic() < used + _TRUSTED_SECONDS or await _answers(connection):
            return True
        await self.disconnect()
        return False

    async def ask(self, *command: Any) -> Any:
        (reply,) = await self.send([command])
        if isinstance(reply, redis.RedisError):
            raise reply
        return reply

    async def disconnect(self) -> None:
        """Later commands make new connections, which may reach another server behind the same address."""
        idle, self._idle = self._idle, []
        for connection, _ in idle:
            await connection.disconnect(nowait=True)


async def _is_open(connection: AbstractConnection) -> bool:
    """Disconnects if Redis has closed the connection."""
    if not connection.is_connected:
        return False
    with suppress(redis.ConnectionError, OSError):
        if not await connection.can_read():
            return True
    await connection.disconnect(nowait=True)
    return False


async def _answers(connection: AbstractConnection) -> bool:
    """Disconnects if no reply comes soon."""
    with suppress(redis.ConnectionError, redis.TimeoutError, OSError):
        async with asyncio.timeout(_PING_SECONDS):
            await connection.send_packed_command(pack_command(("PING",)), check_health=False)
            with suppress(redis.ResponseError):
                await connection.read_response()
            return True
    await connection.disconnect(nowait=True)
    return False
