"""The files of one upload."""

from typing import NamedTuple


class Upload(NamedTuple):
    formula: bytes
    weights_file: bytes | None
    imports: dict[str, bytes]
