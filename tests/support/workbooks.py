"""Workbooks for tests."""

import io
import zipfile
from typing import NamedTuple

import openpyxl


class Shown(NamedTuple):
    """A cell with a number format."""

    value: object
    format: str


def workbook(rows=None, *, merged=(), hidden=(), **sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, lines in (sheets or {"Sheet1": rows}).items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for line, row in enumerate(lines, 1):
            for column, cell in enumerate(row, 1):
                value, format = cell if isinstance(cell, Shown) else (cell, None)
                made = sheet.cell(line, column, value)
                made.number_format = format or made.number_format
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(file)
    return file.getvalue()


def edited(data, old, new, part="xl/worksheets/sheet1.xml"):
    """The workbook with a piece of its XML replaced, for what openpyxl does not write."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as target:
        assert old in source.read(part)
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new, 1) if name == part else source.read(name))
    return file.getvalue()
