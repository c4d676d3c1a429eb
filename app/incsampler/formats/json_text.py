"""Reading a JSON object that a user sent."""

import json
import re
from typing import Any

import numpy as np
import orjson

from incsampler.errors import Error, TooLarge, quoted
from incsampler.formats.limits import Limits
from incsampler.formats.text import read_text
from incsampler.model.lookup import repeated

_ESCAPE = re.compile(rb"\\.", re.DOTALL)
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_START = re.compile(rb"\s*[{\[]")


def looks_like_json(data: bytes) -> bool:
    return _START.match(data) is not None


def read_object(data: bytes, limits: Limits, error: type[Error]) -> dict[str, Any]:
    if not data.startswith(b'{"'):
        data = read_text(data, limits, error).data
    _check_depth(data, limits)
    try:
        value = orjson.loads(data)
    except orjson.JSONDecodeError:
        value = _read_leniently(read_text(data, limits, error).data, error)
    if not isinstance(value, dict):
        raise error('expected a JSON object, such as {"k": 10}')
    return value


def reject_repeated_keys(data: bytes, error: type[Error]) -> None:
    """JSON libraries silently keep the last of two entries with one key. The data must be valid JSON."""

    def check(entries: list[tuple[str, object]]) -> None:
        if (key := repeated(key for key, _ in entries)) is not None:
            raise error(f"the key {quoted(key)} stands twice in one object")

    json.loads(data, object_pairs_hook=check)


def _count(data: bytes, mark: bytes, limit: int) -> int:
    """Counts up to `limit` + 1. On a round's long list of numbers this is far quicker than `bytes.count`."""
    count = place = 0
    while count <= limit and (place := data.find(mark, place) + 1):
        count += 1
    return count


def _check_depth(data: bytes, limits: Limits) -> None:
    if _count(data, b"[", limits.max_json_depth) + _count(data, b"{", limits.max_json_depth) <= limits.max_json_depth:
        return
    marks = np.frombuffer(_ESCAPE.sub(b"", data).translate(None, _NOT_STRUCTURE), np.uint8)
    depth = quotes = 0
    for start in range(0, len(marks), 2**20):
        piece = marks[start : start + 2**20]
        quote_counts = quotes + np.cumsum(piece == ord('"'))
        steps = np.isin(piece, list(b"[{")).astype(np.int8) - np.isin(piece, list(b"]}"))
        depths = depth + np.cumsum(np.where(quote_counts % 2, 0, steps))
        if depths.max() > limits.max_json_depth:
            raise TooLarge(f"the JSON nests deeper than the limit (max-json-depth) of {limits.max_json_depth}")
        depth, quotes = int(depths[-1]), int(quote_counts[-1])


def _read_leniently(data: bytes, error: type[Error]) -> object:
    """Lets NaN and Infinity through, as many encoders write them, so that the field they are in gets named."""
    try:
        value = json.loads(data)
        json.dumps(value, ensure_ascii=False).encode()
    except json.JSONDecodeError as cause:
        is_comment = cause.doc.startswith(("//", "/*", "#"), cause.pos)
        hint = "; JSON has no comments, so take this one out" if is_comment else ""
        raise error(f"this is not valid JSON: {cause.msg} at column {cause.colno}{hint}", line=cause.lineno) from None
    except UnicodeError:
        raise error("this is not valid JSON: a string holds half of a surrogate pair") from None
    except ValueError:
        raise error("this is not valid JSON: a number has thousands of digits") from None
    return value
