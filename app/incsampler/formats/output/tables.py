"""Writes any table of titles and rows. `samples.py` writes the same formats faster, straight from bits."""

from collections.abc import Iterable, Sequence
from typing import Literal

import orjson

from incsampler.errors import quoted
from incsampler.formats.output.dialects import DIALECTS, Cells
from incsampler.formats.output.workbook import workbook_bytes
from incsampler.formats.tables.table import needs_apostrophe

TableFormat = Literal["json", "csv", "tsv", "md", "xlsx"]
ExactCsv = Literal["exact-csv"]
"""CSV for a program: no formula is guarded, and it has no byte-order mark."""

MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "tsv": "text/tab-separated-values; charset=utf-8",
    "md": "text/markdown; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def table_bytes(
    titles: Sequence[str], rows: Iterable[Cells], format: TableFormat | ExactCsv, *, may_mark: bool = True
) -> bytes:
    """None is an empty cell, and JSON is a list with an object for each row, on a line of its own.

    If `may_mark`, CSV that is not ASCII gets a byte-order mark, or Excel takes it for a code page.
    """
    if format == "xlsx":
        return workbook_bytes(titles, rows)
    if format == "json":
        return b"[\n%b\n]\n" % b",\n".join(orjson.dumps(dict(zip(titles, row, strict=True))) for row in rows)
    dialect = DIALECTS[format]
    text = dialect.heading(titles) + "".join(map(dialect.line, rows))
    return text.encode("utf-8-sig" if may_mark and format == "csv" and not text.isascii() else "utf-8")


def formulas_among(cells: Iterable[object]) -> list[str]:
    """The cells that CSV for a spreadsheet does not have exactly."""
    return [cell for cell in cells if isinstance(cell, str) and needs_apostrophe(cell)]


def guard_warning(formula: str) -> str:
    return (
        f"CSV has an apostrophe before values such as {quoted(formula)}, which a spreadsheet would run as a formula; "
        "xlsx, tsv and JSON have the exact values"
    )
