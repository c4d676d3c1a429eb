"""The visible sheets of an Excel workbook, as rows of text. Import it only when needed, since openpyxl loads slowly.

openpyxl reads the list of sheets, the styles and the dates. The cells are read here: its streaming reader shows neither
merged cells nor formulas without a result, and its other one takes memory for every cell of a merged range.
"""

import io
import re
import warnings
from collections.abc import Iterator
from datetime import datetime
from functools import cache
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import iterparse
from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.cell import coordinate_to_tuple, get_column_letter
from openpyxl.utils.datetime import from_excel, from_ISO8601
from openpyxl.xml.constants import ARC_STYLE, SHARED_STRINGS, SHEET_MAIN_NS
from openpyxl.xml.functions import fromstring

from incsampler.errors import Error, TooLarge, quoted
from incsampler.formats.limits import Limits
from incsampler.formats.tables.sheets import Sheet, row_of
from incsampler.formats.tables.workbook_archive import Archive
from incsampler.formats.tables.workbook_cells import date_text, number_text

# Blank cells between filled ones count too.
MAX_CELLS = 2**20
MAX_ROWS = 2**20
_CELL, _ROW, _VALUE, _FORMULA, _INLINE, _TEXT, _RUN, _STRING, _MERGED = (
    f"{{{SHEET_MAIN_NS}}}{tag}" for tag in ("c", "row", "v", "f", "is", "t", "r", "si", "mergeCell")
)
_ESCAPE = re.compile(r"_x((?![Dd][89A-Fa-f])[0-9A-Fa-f]{4})_")
_IS_NOT_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_EAST_ASIAN_DATES = (*range(27, 37), *range(50, 59))  # built-in formats that openpyxl does not list
_MAX_FORMAT_LENGTH = 255

Grid = dict[int, dict[int, str]]


def read_workbook(data: bytes, limits: Limits, error: type[Error]) -> list[Sheet]:
    try:
        with Archive(data, limits) as archive:
            _check_kind(archive.namelist(), error)
            return _Workbook(data, archive, error).sheets()
    except (Error, MemoryError):
        raise
    except Exception as cause:  # zipfile, the XML parser and openpyxl each raise many kinds
        raise error(
            f"this workbook or zip archive is damaged or cut short ({quoted(str(cause))}); save it again as .xlsx. "
            "With curl, send it by --data-binary"
        ) from None


def _check_kind(parts: list[str], error: type[Error]) -> None:
    if "content.xml" in parts or "xl/workbook.bin" in parts or "Index/Document.iwa" in parts:
        raise error("this looks like an OpenDocument, Numbers or .xlsb file; save the table as .xlsx or CSV")
    if not any(part.startswith("xl/") for part in parts):
        raise error("this looks like a zip archive that is no workbook; send the file itself, plain or as gzip")


class _Workbook:
    def __init__(self, data: bytes, archive: Archive, error: type[Error]) -> None:
        self._archive, self._error, self._num_cells = archive, error, 0
        self._reader = reader = ExcelReader(io.BytesIO(data), read_only=True, keep_links=False)
        reader.archive.close()
        reader.archive = archive
        with warnings.catch_warnings(action="ignore"):  # about features that it would drop when saving
            reader.read_manifest()
            reader.read_workbook()
            self._parts = [(sheet, link.target) for sheet, link in reader.parser.find_sheets()]
            self._formats = self._read_formats()
        workbook_part = archive.read(reader.parser.workbook_part_name)
        if SHEET_MAIN_NS.encode() not in workbook_part:
            raise error("this workbook is in Strict Open XML; save it as an ordinary .xlsx")
        # A program that cannot calculate writes 0 for each formula, and asks the spreadsheet to calculate on opening.
        self._has_dummy_results = _IS_NOT_CALCULATED.search(workbook_part) is not None
        strings = next((part for part in reader.package.Override if part.ContentType == SHARED_STRINGS), None)
        self._strings = list(map(_text_of, self._elements(strings.PartName[1:], _STRING))) if strings else []
        self._number_text, self._is_date = cache(number_text), cache(is_date_format)

    def sheets(self) -> list[Sheet]:
        sheets = (self._read_sheet(sheet.name, part) for sheet, part in self._parts if sheet.state in ("visible", None))
        return [sheet for sheet in sheets if sheet.rows]

    def _read_formats(self) -> list[str]:
        """The number format of each style."""
        if ARC_STYLE not in self._archive.namelist():
            return []
        styles = fromstring(self._archive.read(ARC_STYLE))
        codes = BUILTIN_FORMATS | dict.fromkeys(_EAST_ASIAN_DATES, "yyyy-mm-dd")
        codes |= {int(own.attrib["numFmtId"]): own.attrib["formatCode"] for own in styles.iterfind("{*}numFmts/*")}
        codes = {number: code[:_MAX_FORMAT_LENGTH] for number, code in codes.items()}
        return [codes.get(int(style.get("numFmtId", 0)), "") for style in styles.iterfind("{*}cellXfs/*")]

    def _elements(self, part: str, *tags: str) -> Iterator[Element]:
        for _, element in iterparse(io.BytesIO(self._archive.unpack(part)), forbid_dtd=True):
            if element.tag in tags:
                yield element
                element.clear()

    def _read_sheet(self, name: str, part: str) -> Sheet:
        sheet, grid, merged, line = Sheet(name), Grid(), [], 0
        for element in self._elements(part, _ROW, _MERGED):
            if element.tag == _MERGED:
                merged.append(element.attrib["ref"])
                continue
            line = int(element.get("r", line + 1))
            if line > MAX_ROWS:
                raise TooLarge(f"a sheet may have {MAX_ROWS:,} rows")
            if cells := self._read_row(element, line, sheet):
                grid[line] = cells
        width = max(map(max, grid.values()), default=0)
        self._spend_cells(width * len(grid))
        self._fill_merged(grid, merged, sheet)
        self._archive.spend(sum(len(text) for cells in grid.values() for text in cells.values()))
        for line, cells in sorted(grid.items()):
            sheet.rows.append(row_of(line, [cells.get(column, "") for column in range(1, width + 1)]))
        return sheet

    def _read_row(self, row: Element, line: int, sheet: Sheet) -> dict[int, str]:
        cells, column = {}, 0
        for cell in row.iterfind(_CELL):
            column = coordinate_to_tuple(place)[1] if (place := cell.get("r")) else column + 1
            if cell.find(_FORMULA) is not None and not self._has_result(cell):
                cells[column] = formula = "=" + (cell.findtext(_FORMULA) or "")
                sheet.fault = sheet.fault or self._error(
                    f"the cell {get_column_letter(column)}{line} has the formula {quoted(formula)}, but no result; "
                    "open the workbook in a spreadsheet, recalculate and save it, or make the cell text",
                    line=line,
                )
            elif text := self._read_cell(cell, line, sheet):
                cells[column] = text
        return cells

    def _has_result(self, formula: Element) -> bool:
        stored = formula.findtext(_VALUE)
        if not stored:
            return stored is not None and formula.get("t") == "str"
        return not (self._has_dummy_results and stored == "0")

    def _read_cell(self, cell: Element, line: int, sheet: Sheet) -> str:
        kind, stored = cell.get("t", "n"), cell.findtext(_VALUE)
        if (inline := cell.find(_INLINE)) is not None:
            return _text_of(inline)
        if not stored:
            return ""
        if kind == "s":
            return self._strings[int(stored)]
        if kind == "b":
            return "true" if stored in ("1", "true") else "false"
        if kind not in ("n", "d"):
            return _unescaped(stored)
        style = int(cell.get("s", 0))
        code = self._formats[style] if style < len(self._formats) else ""
        if kind == "n" and not self._is_date(code):
            return self._number_text(stored, code)
        text = self._read_date(stored, kind, code)
        sheet.dates.setdefault(text, line)
        return text

    def _read_date(self, stored: str, kind: str, code: str) -> str:
        try:
            if kind == "d":
                return date_text(from_ISO8601(stored) or datetime.min)
            return date_text(from_excel(float(stored), self._reader.wb.epoch, timedelta=is_timedelta_format(code)))
        except (OverflowError, ValueError):
            return "#VALUE!"

    def _fill_merged(self, grid: Grid, ranges: list[str], sheet: Sheet) -> None:
        """A merged cell counts for each of its rows. Across columns it is mostly a title, which is to stay one cell."""
        heading = min((line for line, cells in grid.items() if len(cells) > 1), default=0)
        last_line, steps = max(grid, default=0), 0
        for (top, left), (bottom, right), name in sorted(map(_corners, ranges), key=lambda found: found[0][1]):
            if not (text := grid.get(top, {}).get(left)):
                continue
            if right > left and top > heading and len(grid[top]) > 1:
                sheet.warnings.add(f"{name} is merged, and {quoted(text)} counts for its first column only", top)
            below = range(top + 1, min(bottom, last_line) + 1)
            if (steps := steps + len(below)) > MAX_CELLS:
                raise TooLarge(f"a sheet may have {MAX_CELLS:,} merged cells")
            for line in filter(grid.__contains__, below):
                grid[line][left] = text

    def _spend_cells(self, count: int) -> None:
        self._num_cells += count
        if self._num_cells > MAX_CELLS:
            raise TooLarge(f"a workbook may have {MAX_CELLS:,} cells; save the table as CSV")


def _corners(cells: str) -> tuple[tuple[int, int], tuple[int, int], str]:
    first, _, last = cells.partition(":")
    return coordinate_to_tuple(first), coordinate_to_tuple(last or first), cells


def _text_of(string: Element) -> str:
    """Without the phonetic guide that Japanese text has."""
    pieces = (part.findtext(_TEXT) if part.tag == _RUN else part.text for part in string if part.tag in (_RUN, _TEXT))
    return _unescaped("".join(filter(None, pieces)))


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text) if "_x" in text else text
