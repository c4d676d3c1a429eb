"""Reading request bodies within limits, and writing JSON answers."""

import asyncio
import hashlib
import math
import os
import re
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from incsampler.core.json_results import dump_json
from incsampler.core.requests import RequestType, validate
from incsampler.core.upload import Upload
from incsampler.errors import Busy, InvalidRequest, TooLarge, quoted
from incsampler.formats.json_text import read_object
from incsampler.formats.limits import Limits
from incsampler.server.http.slots import Slot, Slots
from incsampler.server.http.state import CALLER

_SHORT_BYTES, _QUICK_BYTES, _MEMORY_BYTES = 2**16, 2**19, 2**21
# The OpenAPI document leaves the space out, since HTTP drops it at either end of a header.
_VALID_KEY = re.compile(r"[ -~]{1,255}")
_MAX_PARTS = 200


def json_response(content: object, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    return Response(dump_json(content), status, headers, "application/json")


def _open_files() -> Path | None:
    """The folder through which helpers can read the open files of this process, on systems that have one."""
    with suppress(OSError):
        if (folder := Path("/proc/self/fd").resolve()).stat().st_uid == os.geteuid():
            return folder
    return None


def _temporary_file() -> IO[bytes]:
    """If possible it has no name, so that a killed process leaves nothing behind."""
    # Left to itself, Python would turn from a full folder to another one, and in the end to the current one.
    folder = given if (given := os.environ.get("TMPDIR")) and Path(given).is_dir() else None
    if _open_files():
        return tempfile.TemporaryFile(dir=folder)
    return tempfile.NamedTemporaryFile(prefix="incsampler-", dir=folder)


def _path_of(file: IO[bytes]) -> Path:
    return folder / str(file.fileno()) if (folder := _open_files()) else Path(file.name)


class Body:
    """A request's body. A long one lies in a temporary file, from which a helper reads it. Close it when done."""

    def __init__(self) -> None:
        self.data: bytes | Path = b""
        self._slot: Slot | None = None
        self._file: IO[bytes] | None = None

    async def read(self, request: Request, limit: int, slots: Slots, name: str = "the limit (max-bytes)") -> None:
        """All but a short one take one of the `slots` first."""
        caller = CALLER.get(request.scope)
        chunks, size, announced = [], 0, int(caller.headers.get(b"content-length", 0))
        try:
            check_size(announced, limit, name)
            has_more = True
            while has_more:
                caller.awaited_since = time.monotonic()
                if (message := await request.receive())["type"] == "http.disconnect":
                    raise ClientDisconnect
                chunk, has_more = message.get("body", b""), message.get("more_body", False)
                check_size(size := size + len(chunk), limit, name)
                if size > _SHORT_BYTES and not self._slot:
                    caller.awaited_since = math.inf
                    self._slot = await slots.take(caller)
                chunks.append(chunk)
                if size > _MEMORY_BYTES:
                    self._write(chunks)
        finally:
            caller.awaited_since = math.inf
        self.data = _path_of(self._file) if self._file else b"".join(chunks)

    def _write(self, chunks: list[bytes]) -> None:
        try:
            self._file = self._file or _temporary_file()
            self._file.writelines(chunks)
            self._file.flush()
        except OSError as error:
            raise Busy(
                f"the server cannot keep the request's body in its temporary folder ({error.strerror}); try again later"
            ) from None
        chunks.clear()

    def close(self) -> None:
        self.data = b""
        if self._slot:
            self._slot.release()
        if self._file:
            with suppress(OSError):
                self._file.close()


def check_size(size: int, limit: int, name: str) -> None:
    if size > limit:
        raise TooLarge(f"the request's body is larger than {name} of {limit:,} bytes")


def load_body(data: bytes | Path) -> bytes:
    return data.read_bytes() if isinstance(data, Path) else data


def idempotency_key(request: Request) -> str | None:
    if (given := CALLER.get(request.scope).headers.get(b"idempotency-key")) is None:
        return None
    if not _VALID_KEY.fullmatch(key := str(given, "latin-1")):
        raise InvalidRequest("Idempotency-Key must be 1 to 255 printable ASCII characters")
    return key


def digest(*parts: bytes) -> str:
    """Of one part, it is the start of that part's SHA-256, which stored rounds have."""
    data = parts[0] if len(parts) == 1 else b"".join(hashlib.sha256(part).digest() for part in parts)
    return hashlib.sha256(data).hexdigest()[:32]


async def parse_json(kind: type[RequestType], body: bytes, limits: Limits) -> RequestType:
    """An empty body stands for an empty object. The content type is ignored, because curl sends a wrong one."""

    def parse() -> RequestType:
        return validate(kind, read_object(body, limits, InvalidRequest) if body and not body.isspace() else {})

    return parse() if len(body) <= _QUICK_BYTES and body.startswith(b"{") else await asyncio.to_thread(parse)


def split_upload(content_type: str, body: bytes) -> Upload:
    """The files of an upload, byte for byte. A further file goes by its file name if its part is named `imports`."""
    kind, options = parse_options_header(content_type)
    if kind.lower() != b"multipart/form-data":
        return Upload(body, None, {})
    parts: list[dict[str, bytearray]] = []

    def collect(field: str) -> Any:
        return lambda data, start, end: parts[-1][field].extend(data[start:end])

    def begin() -> None:
        if len(parts) >= _MAX_PARTS:
            raise InvalidRequest(
                f"the form has more than {_MAX_PARTS} parts; it takes 'formula', 'weights' and imports"
            )
        parts.append({"header": bytearray(), "value": bytearray(), "data": bytearray()})

    def end_header() -> None:
        header, value = parts[-1]["header"], parts[-1]["value"]
        if header.lower() == b"content-disposition":
            given = parse_options_header(bytes(value))[1]
            name = given.get(b"name", b"")
            parts[-1]["name"] = bytearray(given.get(b"filename", name) if name == b"imports" else name)
        header.clear()
        value.clear()

    finished = []
    try:
        parser = MultipartParser(
            options[b"boundary"],
            {
                "on_part_begin": begin,
                "on_header_field": collect("header"),
                "on_header_value": collect("value"),
                "on_header_end": end_header,
                "on_part_data": collect("data"),
                "on_end": lambda: finished.append(True),
            },
        )
        parser.write(body)
    except (KeyError, ValueError, FormParserError):
        finished.clear()
    if not finished:
        raise InvalidRequest("the multipart body is damaged or cut short; with curl, use -F formula=@FILE")

    named: dict[str, bytes] = {}
    for part in parts:
        name = part.get("name", bytearray()).decode(errors="replace")
        if name in named:
            raise InvalidRequest(f"unexpected part {quoted(name)}; the form has one of that name already")
        named[name] = bytes(part["data"])
    if "formula" not in named:
        raise InvalidRequest(
            f"the form has no part 'formula', only {quoted(list(named))}; with curl, use -F formula=@FILE"
        )
    return Upload(named.pop("formula"), named.pop("weights", None) or None, named)
