"""The container for everything that is stored as bytes. It has a version and a checksum, and is compressed."""

import hashlib
import struct
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

Arrays = Mapping[str, NDArray[Any]]

# A record has the lowest version that can hold it, so that an older replica reads all that it would understand.
FIRST_VERSION = 1
MODEL_VERSION = 2  # adds sessions of models, and the suites that have t above 3, cover, groups or partial tests
BLOCKS_VERSION = 3  # adds weights that are stored in blocks
CAMPAIGN_VERSION = 4  # adds campaigns, `when`, suites with conditions or previous tests, and weights held as logs
LATEST_VERSION = CAMPAIGN_VERSION
_HEAD = struct.Struct("<4sH32s")
_MAGIC = b"INCS"


class Corrupt(Exception):
    """A stored record is missing or damaged."""


class TooNew(Exception):
    """A stored record was written by a later release."""


def check_version(version: int) -> None:
    if version > LATEST_VERSION:
        raise TooNew(f"the store holds records of version {version}, and this release reads up to {LATEST_VERSION}")


def pack(fields: Mapping[str, Any], arrays: Arrays, version: int = FIRST_VERSION) -> bytes:
    layout = [(name, array.dtype.str, array.shape) for name, array in arrays.items()]
    compressor = zlib.compressobj(1)
    parts = [compressor.compress(orjson.dumps({"fields": fields, "arrays": layout}) + b"\n")]
    parts += [compressor.compress(np.ascontiguousarray(array).reshape(-1).data) for array in arrays.values()]
    body = b"".join([*parts, compressor.flush()])
    return _HEAD.pack(_MAGIC, version, _checksum(version, body)) + body


def verify(data: bytes) -> memoryview:
    """Returns the compressed body."""
    if len(data) < _HEAD.size:
        raise Corrupt("the record is missing or cut short")
    magic, version, checksum = _HEAD.unpack_from(data)
    body = memoryview(data)[_HEAD.size :]
    if magic != _MAGIC or checksum != _checksum(version, body):
        raise Corrupt("the record does not match its checksum")
    check_version(version)
    return body


def checksum_of(data: bytes) -> str:
    checksum: bytes = _HEAD.unpack_from(data)[2]
    return checksum.hex()


def unpack(data: bytes) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    body = zlib.decompress(verify(data))
    offset = body.index(b"\n") + 1
    header = orjson.loads(body[:offset])
    arrays = {}
    for name, dtype, shape in header["arrays"]:
        array = np.frombuffer(body, dtype, int(np.prod(shape)), offset)
        arrays[name] = array.reshape(shape).copy()  # the copy is aligned, and lets the large buffer be freed
        offset += array.nbytes
    return header["fields"], arrays


def _checksum(version: int, body: bytes | memoryview) -> bytes:
    digest = hashlib.sha256(b"%d:" % version)
    digest.update(body)
    return digest.digest()
