"""Hands heavy requests to helper processes, which have a limit on their memory and time, and can be killed.

The API process itself does only work whose cost it knows. A helper runs the same code on a `HelperService`, and
its answer is passed on piece by piece.

A request that finds all slots taken gets a trial: each owner has one more helper, for about a second a request. So a
short request never waits for long ones. One that turns out long is stopped, and starts again when it has a slot.
"""

import asyncio
import logging
import pickle
import signal
import socket
import sys
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Concatenate, ParamSpec, TypeVar, cast

import psutil
from pydantic import ByteSize
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from incsampler.errors import Busy, TooLarge
from incsampler.server import logs
from incsampler.server.cancelling import cancel_and_wait
from incsampler.server.helpers.frames import PIECE_BYTES, Kind, read_frame, write_frame
from incsampler.server.helpers.service import HelperService
from incsampler.server.http.effects import EFFECT
from incsampler.server.http.slots import Slot, Slots
from incsampler.server.http.state import CALLER
from incsampler.server.memory import resident_bytes
from incsampler.server.settings import Settings
from incsampler.server.store.errors import StoreError
from incsampler.server.store.sessions import Sessions, not_found

P = ParamSpec("P")
T = TypeVar("T")

_WATCH_SECONDS, _SESSION_CHECK_SECONDS = 0.05, 1.0
_IDLE_SECONDS = 300
_TRIAL_CPU_SECONDS, _TRIAL_SECONDS = 1.0, 10.0


class _TrialOver(Exception):
    pass


def out_of_memory(settings: Settings) -> TooLarge:
    limit = ByteSize(settings.helper_memory).human_readable()
    return TooLarge(f"this request needs more memory than the limit (job-memory) of {limit}")


@dataclass(eq=False)
class _Helper:
    reader: asyncio.StreamReader
    writer: asyncio.StreamWriter
    process: psutil.Process
    max_rss: int
    session_id: str | None = None
    """The one that it has served last, and may have in its cache."""
    idle_since: float = 0

    def rss(self) -> int:
        return resident_bytes(self.process)

    def cpu_seconds(self) -> float:
        with suppress(psutil.Error):
            return float(sum(self.process.cpu_times()[:2]))
        return 0

    def kill(self) -> None:
        with suppress(psutil.Error):
            self.process.kill()
        self.writer.close()


class Helpers:
    def __init__(self, settings: Settings, template: socket.socket, sessions: Sessions) -> None:
        self.settings, self.sessions, self._template = settings, sessions, template
        self.slots = Slots(settings.max_helpers, settings.share_of(settings.max_helpers, 2), settings.max_stall)
        self.trials = Slots(sys.maxsize, 1, settings.max_stall)
        self._idle: list[_Helper] = []

    async def run(
        self,
        request: Request,
        function: Callable[Concatenate[HelperService, P], Awaitable[T]],
        *args: P.args,
        **kwargs: P.kwargs,
    ) -> T:
        """Calls a module's function in a helper. It is stopped if the client leaves or the session is deleted.

        The request's body must have been read. A response that this returns must be sent.
        """
        assert not kwargs
        call = _Call(self, request)
        try:
            return cast("T", await call.make(pickle.dumps((function, args, logs.request_id.get()))))
        except BaseException:
            call.end(may_reuse=False)
            raise

    async def take(self, session_id: str | None) -> _Helper:
        for helper in [helper for helper in self._idle if helper.reader.at_eof()]:
            self._idle.remove(helper)
            helper.kill()
        if self._idle:
            helper = next((each for each in reversed(self._idle) if each.session_id == session_id), self._idle[-1])
            self._idle.remove(helper)
        else:
            helper = await self._start()
        helper.session_id = session_id or helper.session_id
        return helper

    async def _start(self) -> _Helper:
        ours, theirs = socket.socketpair()
        with theirs:
            try:
                socket.send_fds(self._template, [b"+"], [theirs.fileno()])
            except ConnectionError:
                signal.raise_signal(signal.SIGTERM)  # this process is started again, with a new template
        reader, writer = await asyncio.open_unix_connection(sock=ours, limit=PIECE_BYTES)
        try:
            pid, max_rss = pickle.loads((await read_frame(reader))[1])
            return _Helper(reader, writer, psutil.Process(pid), max_rss)
        except BaseException as error:
            writer.close()
            if isinstance(error, EOFError | ConnectionError | psutil.Error):
                raise Busy("the server cannot start a process for this request; try again shortly") from None
            raise

    def give_back(self, helper: _Helper) -> None:
        """One that has grown large is not kept, so that each request has at least half of the memory limit."""
        if helper.rss() > helper.max_rss - self.settings.helper_memory // 2:
            return helper.kill()
        helper.idle_since = time.monotonic()
        self._idle.append(helper)
        while len(self._idle) > 1 and self._has_too_many_idle():
            self._idle.pop(0).kill()
        return None

    def _has_too_many_idle(self) -> bool:
        """Their caches may together take a fifth of the service's memory."""
        settings = self.settings
        held = sum(each.rss() - (each.max_rss - settings.helper_memory) for each in self._idle)
        return len(self._idle) > settings.max_helpers or held > settings.memory // 5 // settings.workers

    def end_idle(self) -> None:
        while self._idle and time.monotonic() > self._idle[0].idle_since + _IDLE_SECONDS:
            self._idle.pop(0).kill()


class _Call:
    def __init__(self, helpers: Helpers, request: Request) -> None:
        self._helpers, self._request, self._caller = helpers, request, CALLER.get(request.scope)
        self._session_id: str | None = request.path_params.get("session_id")
        self._seconds = min(self._caller.time_limit, helpers.settings.max_timeout)
        self._slot: Slot | None = None
        self._helper: _Helper | None = None
        self._trial_ends: tuple[float, float] | None = None
        """By the helper's CPU time, and by the clock. None once it may no longer be stopped and started again."""

    async def make(self, call: bytes) -> object:
        self._caller.end_turn()
        try:
            kind, data = await self._watched(self._begin(call, may_try=True))
        except _TrialOver:
            self.end(may_reuse=False)
            kind, data = await self._watched(self._begin(call, may_try=False))
        if kind != Kind.RESPONSE:
            result, has_exited = pickle.loads(data)
            self.end(may_reuse=not has_exited)
            if kind == Kind.ERROR:
                raise result
            return result
        status, headers, body = pickle.loads(data)
        if body is not None:
            self.end(may_reuse=True)
        response = _Relay(self) if body is None else Response(body)
        response.status_code, response.raw_headers = status, headers
        return response

    async def _begin(self, call: bytes, *, may_try: bool) -> tuple[Kind, bytes]:
        helpers, self._trial_ends = self._helpers, None
        self._slot = helpers.slots.try_take(self._caller)
        self._slot = self._slot or await (helpers.trials if may_try else helpers.slots).take(self._caller)
        self._helper = await helpers.take(self._session_id)
        if self._slot.slots is helpers.trials:
            self._trial_ends = self._helper.cpu_seconds() + _TRIAL_CPU_SECONDS, time.monotonic() + _TRIAL_SECONDS
        await write_frame(self._helper.writer, Kind.CALL, call)
        while True:
            kind, data = await read_frame(self._helper.reader)
            self._trial_ends = None
            if kind != Kind.CHANGE:
                return kind, data
            await EFFECT.get().note(pickle.loads(data))
            await write_frame(self._helper.writer, Kind.CHANGE, b"")

    def _check_trial(self) -> None:
        """Moves to a slot as soon as there is one."""
        if not (self._helper and self._slot and self._slot.slots is self._helpers.trials):
            return
        if slot := self._helpers.slots.try_take(self._caller):
            self._slot.release()
            self._slot, self._trial_ends = slot, None
        elif (ends := self._trial_ends) and (self._helper.cpu_seconds() > ends[0] or time.monotonic() > ends[1]):
            self._helper.kill()  # now, so that it cannot begin to write
            raise _TrialOver

    async def next_piece(self) -> bytes:
        assert self._helper is not None
        await self._check_helper_and_client()
        return (await self._watched(read_frame(self._helper.reader)))[1]

    async def _watched(self, waiting: Awaitable[T]) -> T:
        task, start = asyncio.ensure_future(waiting), time.monotonic()
        checked = start
        try:
            while not (await asyncio.wait([task], timeout=_WATCH_SECONDS if self._helper else 10 * _WATCH_SECONDS))[0]:
                await self._check_helper_and_client()
                if time.monotonic() > start + self._seconds:
                    raise TooLarge(f"this request did not finish in {self._seconds:g} s, which is its time limit")
                if self._helper and self._session_id and time.monotonic() > checked + _SESSION_CHECK_SECONDS:
                    checked = time.monotonic()
                    with suppress(StoreError):
                        if not await self._helpers.sessions.exists(self._session_id):
                            raise not_found(self._session_id)
            return task.result()
        except (EOFError, ConnectionError):
            logs.event("a helper died", logging.WARNING)
            raise Busy(
                "the process that worked on this request has died, as happens when all requests and jobs together pass "
                "the limit (memory); try again, or ask for less"
            ) from None
        finally:
            await cancel_and_wait(task)

    async def _check_helper_and_client(self) -> None:
        if self._helper and self._helper.rss() > self._helper.max_rss:
            raise out_of_memory(self._helpers.settings)
        if await self._request.is_disconnected():
            raise ClientDisconnect
        self._check_trial()

    def end(self, *, may_reuse: bool) -> None:
        helper, self._helper = self._helper, None
        if helper:
            self._helpers.give_back(helper) if may_reuse else helper.kill()
        if self._slot:
            self._slot.release()


class _Relay(Response):
    def __init__(self, call: _Call) -> None:
        super().__init__()
        self._call = call

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await send({"type": "http.response.start", "status": self.status_code, "headers": self.raw_headers})
            while piece := await self._call.next_piece():
                await send({"type": "http.response.body", "body": piece, "more_body": True})
            self._call.end(may_reuse=True)
            await send({"type": "http.response.body"})
        finally:
            self._call.end(may_reuse=False)
