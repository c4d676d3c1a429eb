"""Opens a file that may hold a table: a workbook, a Markdown page or plain text."""

import base64
import re
from collections.abc import Callable, Sequence

from incsampler.errors import Error
from incsampler.formats.limits import Limits
from incsampler.formats.tables.markdown import read_markdown
from incsampler.formats.tables.sheets import Sheet, choose_sheet
from incsampler.formats.tables.table import Row
from incsampler.formats.text import ZIP, Text, read_text, unpack
from incsampler.model.formula import Warnings

# A field of JSON cannot hold a workbook in any other way.
_ZIP_IN_BASE64 = re.compile(rb"UEsDB[A-Za-z0-9+/\s]{100,}+={0,2}\s*+")

Table = Text | list[Row]
"""Text that is still to be split, and may be no table at all; or the rows of a sheet."""


def open_workbook(data: bytes, limits: Limits, error: type[Error]) -> Text | list[Sheet]:
    """The sheets of a workbook, or the text of any other file."""
    data = unpack(data, limits, error)
    if _ZIP_IN_BASE64.fullmatch(data):
        data = base64.b64decode(_whole_groups(data))
    if not data.startswith(ZIP):
        return read_text(data, limits, error)

    from incsampler.formats.tables.workbook import read_workbook

    return read_workbook(data, limits, error)


def _whole_groups(encoded: bytes) -> bytes:
    """Base64 that was cut short then shows as a damaged workbook."""
    letters = b"".join(encoded.split()).rstrip(b"=")
    return (letters[:-1] if len(letters) % 4 == 1 else letters) + b"=="


def open_table(
    data: bytes,
    limits: Limits,
    error: type[Error],
    warnings: Warnings,
    *,
    sheet_names: Sequence[str],
    is_expected: Callable[[str], object],
) -> Table:
    """Of several sheets, it prefers one with a word of `sheet_names`, and then the one with the most expected cells."""
    opened = open_workbook(data, limits, error)
    sheets = read_markdown(opened) if isinstance(opened, Text) else opened
    if isinstance(opened, Text) and not sheets:
        return opened

    def fit(sheet: Sheet) -> int:
        return sum(bool(is_expected(cell)) for cell in sheet.top_cells())

    return choose_sheet(sheets, sheet_names, fit, warnings).read(warnings)
