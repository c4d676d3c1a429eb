"""Turning the arguments of a Python call into the bytes and JSON of a request."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from incsampler.sdk.pandas_arguments import as_file, is_pandas

File = str | os.PathLike[str] | bytes


def read_file(file: Any) -> bytes:
    """`file` is a path, a mapping, a pandas object, or a file's bytes or text. A string with a line break is text."""
    if isinstance(file, Mapping):
        return to_json(file)
    if is_pandas(file):
        return as_file(file)
    if isinstance(file, str) and "\n" in file:
        return file.encode()
    return file if isinstance(file, bytes) else Path(file).read_bytes()


def _key_text(key: object) -> str:
    """A key is a value's text, in which true is `true`."""
    return str(key).lower() if isinstance(key, bool | np.bool_) else str(key)


def to_json(value: object) -> bytes:
    """Writes NaN as NaN, which the server refuses. Written as null, it would silently reset a weight."""

    def with_text_keys(part: Any) -> Any:
        if isinstance(part, Mapping):
            return {_key_text(key): with_text_keys(item) for key, item in part.items()}
        return part

    def to_builtin(part: Any) -> Any:
        if isinstance(part, set | frozenset | range):
            return list(part)
        return part.tolist() if hasattr(part, "tolist") else float(part)

    return json.dumps(with_text_keys(value), default=to_builtin, separators=(",", ":")).encode()
