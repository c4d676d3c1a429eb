"""Tells housekeeping of a restore, whose formulas and suites have no session until its last step."""

import secrets
import time
from typing import NamedTuple

from incsampler.server.store import keys
from incsampler.server.store.connection import Client

_RUNNING = b"running"
_LIFE_SECONDS, _RENEW_SECONDS = 600, 5


class RestoreMark:
    def __init__(self, client: Client) -> None:
        self._client, self._renew_at = client, 0.0

    async def renew(self) -> None:
        """It expires if the restore is killed."""
        if time.monotonic() > self._renew_at:
            self._renew_at = time.monotonic() + _RENEW_SECONDS
            await self._client.set(keys.RESTORE, _RUNNING, ex=_LIFE_SECONDS)

    async def end(self) -> None:
        """The mark gets a new value, from which a sweep that is under way sees that it has missed sessions."""
        await self._client.set(keys.RESTORE, secrets.token_hex(8), ex=_LIFE_SECONDS)


class RestoreWatch(NamedTuple):
    client: Client
    seen: object

    @classmethod
    async def start(cls, client: Client) -> "RestoreWatch":
        return cls(client, await client.get(keys.RESTORE))

    async def may_have_run(self) -> bool:
        """Whether a restore has been under way at any time since the start."""
        return self.seen == _RUNNING or await self.client.get(keys.RESTORE) != self.seen
