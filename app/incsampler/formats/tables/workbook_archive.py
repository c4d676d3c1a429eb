"""The zip archive of a workbook, with bounds on all that is unpacked from it."""

import io
import zipfile

from incsampler.errors import TooLarge
from incsampler.formats.limits import Limits

MAX_UNPACKED_BYTES = 128 * 2**20
# Elements, and attributes, in all the XML that is read. A cell has up to three of each.
_MAX_ELEMENTS = 4_500_000
# openpyxl makes objects of the parts that hold no cells, such as the styles, which takes far more time and memory.
_MAX_OTHER_PART_BYTES = 8 * 2**20
_MAX_PARTS = 10_000
_INSTEAD = "save the table as CSV"


class Archive(zipfile.ZipFile):
    def __init__(self, data: bytes, limits: Limits) -> None:
        self.fp = None  # which the destructor asks for
        if data.count(b"PK\x01\x02") > _MAX_PARTS:
            raise TooLarge(f"a workbook may have {_MAX_PARTS:,} parts; {_INSTEAD}")
        super().__init__(io.BytesIO(data))
        self._max_bytes = min(MAX_UNPACKED_BYTES, limits.max_bytes)
        self._elements = self._attributes = self._bytes = 0

    def read(self, name: str | zipfile.ZipInfo, pwd: bytes | None = None) -> bytes:
        """What openpyxl calls."""
        part = self.getinfo(name) if isinstance(name, str) else name
        if part.file_size > _MAX_OTHER_PART_BYTES:
            raise TooLarge(f"a workbook's styles and names may take {_MAX_OTHER_PART_BYTES // 2**20} MiB; {_INSTEAD}")
        return self.unpack(part.filename)

    def unpack(self, name: str) -> bytes:
        part = self.getinfo(name)
        self.spend(part.file_size)
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile("it is compressed in a way that no spreadsheet uses")
        with self.open(part) as file:
            data = file.read(part.file_size)  # no more than it has declared
        self._elements += data.count(b"<") - data.count(b"</")
        self._attributes += data.count(b"=")
        if max(self._elements, self._attributes) > _MAX_ELEMENTS:
            raise TooLarge(f"a workbook may have {_MAX_ELEMENTS:,} XML elements or attributes; {_INSTEAD}")
        return data

    def spend(self, size: int) -> None:
        self._bytes += size
        if self._bytes > self._max_bytes:
            raise TooLarge(f"the unpacked workbook is larger than the limit of {self._max_bytes:,} bytes; {_INSTEAD}")
