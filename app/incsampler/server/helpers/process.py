"""A helper: a process that does heavy requests for an API process, one at a time. `pool.py` has the other side.

A process that has threads and an event loop cannot safely fork. So the API process forks a template of itself before it
has either, and the template forks the helpers.
"""

import asyncio
import gc
import os
import pickle
import signal
import socket
from contextlib import suppress

import uvloop
from starlette.responses import Response
from starlette.types import Message

from incsampler.server import logs
from incsampler.server.helpers.frames import PIECE_BYTES, Kind, read_frame, write_frame
from incsampler.server.helpers.pool import out_of_memory
from incsampler.server.helpers.service import HelperService
from incsampler.server.http.effects import EFFECT, Change, Effect
from incsampler.server.http.problems import explain
from incsampler.server.processes import fork_child, limit_memory
from incsampler.server.settings import Settings


def start_template(settings: Settings, listener: socket.socket) -> socket.socket:
    """Returns a socket. For each socket that is sent through it, a helper starts and serves that one."""
    ours, theirs = socket.socketpair()

    def serve() -> None:
        listener.close()
        ours.close()
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)
        gc.freeze()
        while descriptors := socket.recv_fds(theirs, 1, 1)[1]:
            with socket.socket(fileno=descriptors[0]) as connection, suppress(OSError):
                fork_child(lambda: _run(settings, connection))

    fork_child(serve)
    theirs.close()
    return ours


def _run(settings: Settings, connection: socket.socket) -> None:
    with suppress(OSError):
        os.nice(5)  # rounds come first, and jobs last
    with suppress(EOFError, ConnectionError):
        uvloop.new_event_loop().run_until_complete(_serve(settings, connection))


class _ReportedEffect(Effect):
    """The helper writes only once the API process knows of it, since that may kill the helper at any moment."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer = reader, writer

    async def note(self, change: Change | None) -> None:
        self.change = change
        await write_frame(self._writer, Kind.CHANGE, pickle.dumps(change))
        await read_frame(self._reader)


async def _serve(settings: Settings, connection: socket.socket) -> None:
    service = HelperService(settings)
    reader, writer = await asyncio.open_unix_connection(sock=connection)
    await write_frame(writer, Kind.HELLO, pickle.dumps((os.getpid(), limit_memory(settings.helper_memory))))
    while not service.must_exit:
        EFFECT.set(_ReportedEffect(reader, writer))
        await _answer(service, (await read_frame(reader))[1], writer)
    writer.close()
    await writer.wait_closed()


async def _answer(service: HelperService, call: bytes, writer: asyncio.StreamWriter) -> None:
    function, arguments, request_id = pickle.loads(call)
    logs.request_id.set(request_id)
    has_begun = False

    async def send(message: Message) -> None:
        nonlocal has_begun
        if message["type"] == "http.response.start":
            has_begun = True
            return await write_frame(writer, Kind.RESPONSE, pickle.dumps((message["status"], message["headers"], None)))
        body = memoryview(message.get("body", b""))
        for start in range(0, len(body), PIECE_BYTES):
            await write_frame(writer, Kind.PIECE, body[start : start + PIECE_BYTES])
        return None if message.get("more_body") else await write_frame(writer, Kind.PIECE, b"")

    try:
        result = await function(service, *arguments)
        if not isinstance(result, Response):
            await write_frame(writer, Kind.VALUE, pickle.dumps((result, service.must_exit)))
        elif type(result) is Response and len(result.body) <= PIECE_BYTES:
            await write_frame(
                writer, Kind.RESPONSE, pickle.dumps((result.status_code, result.raw_headers, result.body))
            )
        else:
            await result({"type": "http"}, asyncio.Future, send)  # the client never leaves; the helper is killed
    except Exception as exception:
        is_memory = isinstance(exception, MemoryError)
        error = out_of_memory(service.settings) if is_memory else explain(exception)
        service.must_exit |= has_begun or is_memory
        if not has_begun:
            await write_frame(writer, Kind.ERROR, pickle.dumps((error, service.must_exit)))
