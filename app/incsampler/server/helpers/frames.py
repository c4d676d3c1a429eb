"""The messages between an API process and its helpers. Each is a kind, a length and so many bytes."""

import asyncio
import struct
from enum import IntEnum

PIECE_BYTES = 2**20
_HEAD = struct.Struct("<BQ")


class Kind(IntEnum):
    HELLO = 0  # the helper's process id, and the resident size at which it must be stopped
    CALL = 1  # a function and its arguments
    VALUE = 2  # these three answer a call
    ERROR = 3
    RESPONSE = 4  # its status and headers, and its body if that is short
    PIECE = 5  # more of the body; an empty one ends it
    CHANGE = 6  # what the helper is about to change in the store. It waits until an empty one comes back


async def write_frame(writer: asyncio.StreamWriter, kind: Kind, data: bytes | memoryview) -> None:
    writer.writelines([_HEAD.pack(kind, len(data)), data])
    await writer.drain()


async def read_frame(reader: asyncio.StreamReader) -> tuple[Kind, bytes]:
    """Raises EOFError or ConnectionError if the other side has gone."""
    kind, size = _HEAD.unpack(await reader.readexactly(_HEAD.size))
    return Kind(kind), await reader.readexactly(size)
