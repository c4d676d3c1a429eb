"""Writes a table as an Excel workbook in which every cell is text, so that nothing turns into a date or a formula."""

import io
import re
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import chain

from incsampler.errors import TooLarge, quoted
from incsampler.formats.output.dialects import Cells
from incsampler.model.parameters import value_key

_MAX_COLUMNS, _MAX_CELL_LENGTH = 16_384, 32_767  # Excel's own limits
_MAX_CELLS = 1_000_000  # for the time that it takes; this is also fewer than Excel's rows
_MAX_CHARACTERS = 100_000_000
_MAX_WIDTH, _MEASURED_ROWS = 60, 100
_TEXT_FORMAT = "@"
_INSTEAD = "use csv or tsv"
# A workbook spells as `_x000D_` what XML cannot hold or would change, and so the underscore that starts such a text.
_NOT_FOR_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")


def check_size(num_rows: int, num_columns: int, num_characters: int = 0) -> None:
    """The heading does not count as a row."""
    if num_columns > _MAX_COLUMNS:
        raise TooLarge(f"a workbook may have {_MAX_COLUMNS:,} columns, and this needs {num_columns:,}; {_INSTEAD}")
    if num_rows > (most := _MAX_CELLS // max(1, num_columns)):
        raise TooLarge(f"a workbook may have {_MAX_CELLS:,} cells, which is {most:,} rows of this table; {_INSTEAD}")
    if num_characters > _MAX_CHARACTERS:
        raise TooLarge(f"a workbook may have {_MAX_CHARACTERS:,} characters; {_INSTEAD}")


def escaped(text: str) -> str:
    """The text as a cell holds it. It is refused if it would be cut off."""
    held = _NOT_FOR_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
    if len(held.encode("utf-16-le")) > 2 * _MAX_CELL_LENGTH:
        raise TooLarge(f"a cell of a workbook may have {_MAX_CELL_LENGTH:,} characters, and {quoted(text)} has more")
    return held


def workbook_bytes(titles: Sequence[str], rows: Iterable[Cells]) -> bytes:
    texts = _checked_texts(titles, rows)

    from openpyxl import Workbook
    from openpyxl.cell import Cell, WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, file = Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet("Tests")
    sheet.freeze_panes = "A2"
    for number, column in enumerate(zip(*texts[:_MEASURED_ROWS], strict=True), 1):
        dimension = sheet.column_dimensions[get_column_letter(number)]
        dimension.width = min(_MAX_WIDTH, max(map(len, column)) + 3)
        dimension.number_format = _TEXT_FORMAT  # so that rows which are typed in later are text too

    def cell(text: str) -> Cell:
        made = WriteOnlyCell(sheet, text)
        made.data_type, made.number_format = "s", _TEXT_FORMAT
        return made

    heading, bold = list(map(cell, texts[0])), Font(name="Calibri", size=11, bold=True)
    for title in heading:
        title.font = bold
    sheet.append(heading)
    shared_cell = cache(cell)  # each cell is written before the next is looked at, so one object can serve many
    for row in texts[1:]:
        sheet.append([shared_cell(text) if text else None for text in row])
    book.save(file)
    return file.getvalue()


def _checked_texts(titles: Sequence[str], rows: Iterable[Cells]) -> list[list[str]]:
    """All is checked first, since openpyxl leaves a temporary file behind if it is interrupted."""
    texts: list[list[str]] = []
    escape, num_characters = cache(escaped), 0
    for number, row in enumerate(chain([titles], rows)):
        texts.append(["" if cell is None else escape(value_key(cell)) for cell in row])
        num_characters += sum(map(len, texts[-1]))
        check_size(number, len(titles), num_characters)
    return texts
