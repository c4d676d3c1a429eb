"""Names for the NumPy arrays that the package passes around."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]
Indices = NDArray[np.intp]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
# One sample a row, eight variables a byte, as `numpy.packbits` makes them.
Rows = NDArray[np.uint8]
# Rows of bits for the native code: the least significant bit first, and padded to whole 64-bit words.
BitSets = NDArray[np.uint8]


def empty_rows(count: int, columns: int) -> Rows:
    return np.empty((count, (columns + 7) // 8), np.uint8)


def row_bytes(rows: Rows) -> list[bytes]:
    width = rows.shape[1]
    return np.ascontiguousarray(rows).view(f"V{width}").reshape(-1).tolist() if width else [b""] * len(rows)


def join_rows(rows: Collection[bytes], columns: int) -> Rows:
    return np.frombuffer(bytearray().join(rows), np.uint8).reshape(len(rows), (columns + 7) // 8)


def unpack(rows: Rows, columns: int) -> Flags:
    return np.unpackbits(rows, axis=1, count=columns).view(np.bool_)


def to_bit_sets(flags: Flags) -> BitSets:
    packed = np.packbits(flags, axis=-1, bitorder="little")
    return np.pad(packed, [(0, 0)] * (packed.ndim - 1) + [(0, -packed.shape[-1] % 8)])


def from_bit_sets(bits: BitSets, count: int) -> Flags:
    return np.unpackbits(bits, axis=-1, count=count, bitorder="little").view(np.bool_)
