"""What a file brings along when it is copied from a page: a Markdown fence around it, or a comment above its JSON."""

import re

from incsampler.errors import InvalidFormula

_HEAD_BYTES = 2**16
_COMMENTS = rb"(?:\s++|(?://|#)[^\r\n]*+|/\*(?s:.*?)\*/)*+"
_ABOVE_OBJECT = re.compile(_COMMENTS + rb'(?=\{\s*+["/])')
_OPENING_FENCE = re.compile(rb"(?<![^\r\n])[ \t]*+(```++|~~~++)[ \t]*+[\w+-]*+[ \t]*+(?=[\r\n])")
_NOT_LINE_END = re.compile(rb"[^\r\n]+")


def is_pasted_json(data: bytes) -> bool:
    fence = _OPENING_FENCE.search(data, 0, _HEAD_BYTES)
    starts = (0, fence.end()) if fence else (0,)
    return any(_ABOVE_OBJECT.match(data, start, _HEAD_BYTES) for start in starts)


def bare_json(data: bytes) -> bytes:
    """The JSON alone. Its lines keep their numbers."""
    if not _ABOVE_OBJECT.match(data) and (fence := _OPENING_FENCE.search(data, 0, _HEAD_BYTES)):
        before, inside = data[: fence.start()], data[fence.end() :].rstrip()
        if before.strip() or not inside.endswith(fence[1]):
            raise InvalidFormula(
                "this JSON is in a Markdown fence that has text around it or is not closed; keep only the JSON",
                line=before.count(b"\n") + 1,
            )
        data = before + inside.removesuffix(fence[1])
    above = _ABOVE_OBJECT.match(data)
    return _NOT_LINE_END.sub(b"", above[0]) + data[above.end() :] if above else data
