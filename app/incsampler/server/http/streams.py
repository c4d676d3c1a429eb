"""Answers that are slow or large. They are made in a thread, sent in pieces, and stopped if the client leaves."""

import asyncio
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import cast

from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from incsampler import _native
from incsampler.errors import Busy
from incsampler.server.http.slots import Caller, Slot, Slots
from incsampler.server.metrics import Metrics

# The headers come first, and then the body.
ResponseParts = Generator[Mapping[str, str] | bytes, None, None]


class Streams:
    def __init__(self, slots: Slots, metrics: Metrics) -> None:
        self._slots, self.gauge = slots, metrics.streams
        self.threads = ThreadPoolExecutor(2 * slots.limit, "stream")

    async def reserve(self, caller: Caller | None = None) -> "Stream":
        """The caller must either answer with the stream or release it. A helper has no caller, and needs no slot.

        An owner who has used up their share waits. Only if all slots are in use is the request refused.
        """
        slot = None
        if caller:
            slot = self._slots.try_take(caller) if self._slots.is_full else await self._slots.take(caller)
            if slot is None:
                limit = self._slots.limit
                raise Busy(f"{limit} long answers are under way, which is the limit (max-streams); try again shortly")
        self.gauge.inc()
        return Stream(self, slot)


class Stream(Response):
    def __init__(self, streams: Streams, slot: Slot | None) -> None:
        super().__init__()
        self._streams, self._slot = streams, slot
        self._abandoned = False

    def release(self) -> None:
        self._streams.gauge.dec()
        if self._slot:
            self._slot.release()

    def check_cancelled(self) -> None:
        """Raises once the client has left."""
        if self._abandoned:
            raise _native.Stopped

    def with_body(self, make: Callable[[], ResponseParts], status: int = 200) -> "Stream":
        self._pieces, self.status_code = make(), status
        return self

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def client_leaves() -> None:
            while (await receive())["type"] != "http.disconnect":
                pass
            self._abandoned = True

        def in_thread(work: Callable[[], object]) -> asyncio.Future[object]:
            return asyncio.get_running_loop().run_in_executor(self._streams.threads, work)

        if self._slot:
            self._slot.caller.end_turn()
        watcher = asyncio.ensure_future(client_leaves())
        try:
            with suppress(_native.Stopped):
                headers = cast("Mapping[str, str]", await in_thread(lambda: next(self._pieces)))
                raw = [(name.lower().encode(), value.encode()) for name, value in headers.items()]
                await send({"type": "http.response.start", "status": self.status_code, "headers": raw})
                while not self._abandoned and (piece := await in_thread(lambda: next(self._pieces, None))) is not None:
                    await send({"type": "http.response.body", "body": piece, "more_body": True})
                await send({"type": "http.response.body"})
            await in_thread(self._pieces.close)
        finally:
            self._abandoned = True
            watcher.cancel()
            self.release()
