"""The pace at which requests ask the store whether a job has ended."""

import asyncio
import time
from collections import Counter
from collections.abc import AsyncIterator

from starlette.requests import Request

from incsampler.server.http.state import CALLER

_SECONDS_PER_POLLER = 0.002


class Polling:
    def __init__(self) -> None:
        self._pollers: Counter[str] = Counter()
        self._is_stopped = False

    def stop(self) -> None:
        """Ends every loop after its next look, for a process that is shutting down."""
        self._is_stopped = True

    async def with_backoff(self, seconds: float, request: Request | None = None) -> AsyncIterator[None]:
        """Paces a polling loop: yields at once and then ever less often, until time is up or the client leaves.

        The more requests of one owner poll, the less often each does.
        """
        caller = CALLER.get(request.scope) if request else None
        deadline, pause, owner = time.monotonic() + seconds, 0.003, caller.owner if caller else ""
        while True:
            yield
            left = deadline - time.monotonic()
            if left <= 0 or self._is_stopped or (request and await request.is_disconnected()):
                return
            if caller:
                caller.end_turn()
            self._pollers[owner] += 1
            try:
                await asyncio.sleep(min(max(pause, _SECONDS_PER_POLLER * self._pollers[owner]), left))
            finally:
                self._pollers[owner] -= 1
            pause = min(1.25 * pause, 0.1)
