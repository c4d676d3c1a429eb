"""Unpacks and decodes the bytes of any file to UTF-8. Every reader starts here."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from incsampler.errors import Error, quoted
from incsampler.formats.encodings import detect_encoding
from incsampler.formats.limits import Limits
from incsampler.model.formula import Warnings

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_OTHER_FILES = (
    (0, ZIP, "a zip archive or a spreadsheet"),
    (0, b"\x28\xb5\x2f\xfd", "zstd data"),
    (0, b"7z\xbc\xaf", "a 7z archive"),
    (0, b"%PDF-", "a PDF"),
    (0, b"{\\rtf", "an RTF document"),
    (257, b"ustar", "a tar archive"),
)
_BZIP2 = re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)")
_LINE_END = re.compile(rb"\r\n?|\n")
_COMMENT = re.compile(rb"\s*(?:#|//|--|c\s)")
# What word processors and web pages put in place of a space or a minus sign.
_LOOKALIKES = {0xA0: " ", 0x202F: " ", 0x2009: " ", 0x3000: " ", 0x2212: "-", 0x2013: "-", 0x200B: "", 0xFEFF: ""}


class Text(NamedTuple):
    data: bytes
    undecoded: bytes | None = None
    """The file's own bytes, if they are not Unicode, and were read as Windows-1252 for want of a better guess."""
    detected_encoding: str | None = None
    """The name of the encoding, if the bytes are not Unicode, but look like words in that one."""

    def warn_of_detected_encoding(self, names: Iterable[str], warnings: Warnings) -> None:
        if self.detected_encoding and (name := next((name for name in names if not name.isascii()), None)):
            warnings.add(
                f"the file is not UTF-8, so names such as {quoted(name)} are read as {self.detected_encoding}; "
                "if they look wrong, save it as UTF-8"
            )

    def lines(self) -> Iterator[tuple[int, str]]:
        """The lines that are not blank, stripped, with their numbers."""
        start, number = 0, 1
        for end in _LINE_END.finditer(self.data):
            if line := self.data[start : end.start()].strip():
                yield number, line.decode()
            start, number = end.end(), number + 1
        if line := self.data[start:].strip():
            yield number, line.decode()


def replace_lookalikes(text: str) -> str:
    """Puts ASCII spaces and minus signs in place of the characters that look like them."""
    return text if text.isascii() else text.translate(_LOOKALIKES)


def unpack(data: bytes, limits: Limits, error: type[Error]) -> bytes:
    limits.check_bytes(len(data), "the file")
    for _ in range(2):  # a compressed file may be compressed again for transport
        data = _decompress(data, limits, error)
    return data


def read_text(data: bytes, limits: Limits, error: type[Error]) -> Text:
    data = unpack(data, limits, error)
    if data.startswith(_OLD_OFFICE):
        raise error("this looks like an .xls workbook, or one with a password; save it as .xlsx without one, or as CSV")
    for offset, magic, kind in _OTHER_FILES:
        if data.startswith(magic, offset):
            raise error(f"this looks like {kind}; send the text itself, plain or as gzip, xz or bzip2")
    text = _decode(data, error)
    data = text.data.removeprefix(codecs.BOM_UTF8).rstrip(b"\0\x1a")
    if (position := data.find(b"\0")) >= 0:
        raise error("this is binary data, not text", line=data.count(b"\n", 0, position) + 1)
    return text._replace(data=data)


def _decompress(data: bytes, limits: Limits, error: type[Error]) -> bytes:
    stream: io.BufferedIOBase
    if data.startswith(b"\x1f\x8b"):
        kind, stream = "gzip", gzip.GzipFile(fileobj=io.BytesIO(data))
    elif data.startswith(b"\xfd7zXZ\0"):
        kind, stream = "xz", lzma.LZMAFile(io.BytesIO(data))  # noqa: SIM115
    elif _BZIP2.match(data):
        kind, stream = "bzip2", bz2.BZ2File(io.BytesIO(data))
    else:
        return data
    unpacked = io.BytesIO()
    try:
        with stream:
            while piece := stream.read(2**20):
                unpacked.write(piece)
                limits.check_bytes(unpacked.tell(), f"the unpacked {kind} file")
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as cause:
        hint = "with curl, send it by --data-binary, since -d drops bytes"
        raise error(f"the {kind} data is damaged or cut short ({cause}); {hint}") from None
    return unpacked.getvalue()


def _decode(data: bytes, error: type[Error]) -> Text:
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if encoding is None and len(data) >= 4 and (data[0] == 0) != (data[1] == 0) and 0 in data[2:4]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    if encoding:
        try:
            return Text(data.decode(encoding).encode())
        except UnicodeError as cause:
            raise error(f"the file starts as {encoding.upper()} text but does not go on so ({cause})") from None
    if data.isascii():
        return Text(data)
    try:
        data.decode()
    except UnicodeDecodeError:
        return _decode_legacy(data)
    return Text(data)


def _decode_legacy(data: bytes) -> Text:
    """Line by line, so that one comment in an older encoding does not garble the UTF-8 names around it."""
    lines = data.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)
    others = [line for line in lines if not _is_utf8(line)]
    is_xml = data.lstrip().startswith(b"<")  # which declares its encoding
    if not is_xml and (encoding := detect_encoding(others)):
        # A short line of GBK may be valid UTF-8 by chance, so it stays only where the rest are comments.
        keeps_utf8 = encoding.codec != "gbk" or all(map(_COMMENT.match, others))
        with suppress(UnicodeDecodeError):
            recoded = (
                line if keeps_utf8 and _is_utf8(line) else line.decode(encoding.codec).encode() for line in lines
            )
            return Text(b"".join(recoded), detected_encoding=encoding.name)
    return Text(b"".join(map(_recode, lines)), undecoded=data)


def _is_utf8(line: bytes) -> bool:
    return line.isascii() or line.decode(errors="ignore").encode() == line


def _recode(line: bytes) -> bytes:
    for encoding in ("utf-8", "cp1252"):
        try:
            return line.decode(encoding).encode()
        except UnicodeDecodeError:
            continue
    return line.decode("latin-1").encode()
