"""Splits text such as CSV or TSV into rows of cells."""

import re
from collections.abc import Callable, Collection, Iterator
from itertools import islice

from incsampler.formats.tables.table import Row, plain
from incsampler.formats.text import Text

# Commas come last, since with any other delimiter they may be decimal commas.
_DELIMITERS = ";\t|,"
_LINES_TO_CHOOSE_DELIMITER = 200
_QUOTED = r'"((?:[^"]++|"")*+)"'
_QUOTED_CELL = re.compile(rf"(?<![^\n;\t|, ]){_QUOTED}")
_SEP_LINE = re.compile(r'\s*"?sep=([^\w"\n]?)"?[ ,;\t]*(?:\n|\Z)', re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?[0-9]+")


def read_rows(text: Text | list[Row], is_name: Callable[[str], bool], with_quotes: Collection[str] = ()) -> list[Row]:
    """The rows of all lines that are not empty. Each cell keeps its place, so blank ones stay.

    `with_quotes` has the names and values that start with a quote of their own. PICT writes these as they are, so
    quotes are text in a table where no other cell starts with one.
    """
    if not isinstance(text, Text):
        return text  # a sheet comes in rows
    return split_rows(text, is_name, with_quotes)[1]


def split_rows(
    text: Text, is_name: Callable[[str], bool] = lambda _: False, with_quotes: Collection[str] = ()
) -> tuple[str, list[Row]]:
    """The delimiter, and what `read_rows` gives."""
    content = text.data.decode().replace("\r\n", "\n").replace("\r", "\n")
    if (declared := _SEP_LINE.match(content)) and not is_name(declared[0].strip().strip('"')):
        delimiter = declared[1] or "\t"
        return delimiter, list(_split("\n" * declared[0].count("\n") + content[declared.end() :], delimiter))
    if with_quotes and (rows := _rows_as_pict_writes(content, with_quotes)):
        return "\t", rows
    delimiter = _choose_delimiter(content, is_name)
    return delimiter, list(_split(content, delimiter))


def _rows_as_pict_writes(content: str, with_quotes: Collection[str]) -> list[Row]:
    """No rows if the table is not split by tabs alone, or has quotes that may be a spreadsheet's."""
    lines = enumerate(content.split("\n"), 1)
    rows = [Row(number, line.split("\t"), line.strip()) for number, line in lines if line.strip()]
    opened = [cell for row in rows for cell in row.cells if cell.startswith('"')]
    has_other_delimiter = "\t" not in content and any(mark in content for mark in _DELIMITERS)
    return rows if opened and not has_other_delimiter and all(cell in with_quotes for cell in opened) else []


def _choose_delimiter(content: str, is_name: Callable[[str], bool]) -> str:
    """One that most lines have. Of several, the one that gives the most names."""
    lines = [line.strip(" ") for line in _QUOTED_CELL.sub("_", content).split("\n") if line.strip()]
    lines = [line for line in lines if not line.startswith("#")] or lines
    common = _common_delimiters(lines)
    first = next((row.cells for row in _split(content, "\t")), [])
    if len(first) == 1 and not _NUMBER.fullmatch(plain(first[0])) and is_name(first[0]):
        common.insert(0, "\t")  # a single column of TSV has no delimiter, so any that it seems to have is text

    def count_names(delimiter: str) -> int:
        rows = islice(_split(content, delimiter), _LINES_TO_CHOOSE_DELIMITER)
        cells = {cell for row in rows if not row.text.startswith(("# ", "c ")) for cell in row.cells}
        return sum(not _NUMBER.fullmatch(plain(cell)) and is_name(cell) for cell in cells)

    return max(common, key=count_names) if len(common) > 1 else common[0]


def _common_delimiters(lines: list[str]) -> list[str]:
    counts = {mark: sum(mark in line for line in lines) for mark in _DELIMITERS}
    if not (common := [mark for mark in _DELIMITERS if 2 * counts[mark] > len(lines)]):
        common = [max(",;\t|", key=counts.__getitem__)]
        if 2 * sum(" " in line for line in lines) > len(lines):
            common.append(" ")
    elif common == ["\t"] and "\t" not in lines[0].strip() and counts[","]:
        common.append(",")
    return common


def _split(content: str, delimiter: str) -> Iterator[Row]:
    """Quotes count only around a whole cell, which may then span lines. Any other quote is text, as PICT writes it."""
    mark, spaces = re.escape(delimiter), "" if delimiter == " " else " *+"
    next_cell = re.compile(rf"(?:{spaces}{_QUOTED}{spaces}(?={mark}|\n|\Z)|([^{mark}\n]*))({mark}?)")
    start, line = 0, 1
    while start < len(content):
        end = content.find("\n", start)
        end = len(content) if end < 0 else end
        text = content[start:end]
        if '"' not in text:
            cells = text.split(delimiter)
        else:
            # A stray quote in a comment must not swallow the lines after it.
            cells, limit, end = [], end if text.lstrip().startswith("# ") else len(content), start
            while match := next_cell.match(content, end, limit):
                cells.append(match[2] if match[1] is None else match[1].replace('""', '"'))
                end = match.end()
                if not match[3]:
                    break
            text = content[start:end]
        if text.strip():
            yield Row(line, [cell for cell in cells if cell] if delimiter == " " else cells, text.strip())
        start, line = end + 1, line + 1 + text.count("\n")
