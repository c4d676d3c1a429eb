"""The rows of a table of tests, under a heading of parameters or variables."""

import re
from collections.abc import Iterator

from incsampler.errors import InvalidRequest, quoted
from incsampler.formats.tables.columns import MARKS, Columns, truth_of, variable_of
from incsampler.formats.tables.layout import Layout
from incsampler.formats.tables.table import Row, is_blank, is_error, plain
from incsampler.formats.tables.titles import title_of
from incsampler.model.formula import Warnings
from incsampler.model.parameters import Parameter

_UNMARKED = ("", "-")
_OPEN = ("", "*", "?")  # ACTS writes * where any value will do
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?: [0-9:.]+)?")
_TOTALS = ("total", "totals", "sum", "grand total")


def read_table(layout: Layout[dict[int, Parameter]], columns: Columns, warnings: Warnings) -> list[str]:
    """Each test as a string of bits."""
    return [test for _, test in read_table_rows(layout, columns, warnings)]


def read_table_rows(
    layout: Layout[dict[int, Parameter]], columns: Columns, warnings: Warnings
) -> list[tuple[Row, str]]:
    """The rows that are tests, each with its string of bits."""
    assert layout.heading is not None
    rows = rows_of_tests(layout, columns, warnings)
    return _Body(layout.heading, layout.places, columns, warnings).read(rows, layout.body)


def rows_of_tests(layout: Layout[dict[int, Parameter]], columns: Columns, warnings: Warnings) -> list[Row]:
    """The rows that are tests, without reading their cells. Each is at least as wide as the heading."""
    assert layout.heading is not None
    ids_have_hash = 0 not in layout.places and layout.all_start_with_hash()
    return _Body(layout.heading, layout.places, columns, warnings).tests_among(layout.body, ids_have_hash)


def check_width(row: Row, heading: Row) -> None:
    width = len(heading.cells)
    if not all(map(is_blank, row.cells[width:])):
        detail = f"{quoted(row.text)} has more cells than the {width} of the heading; quote text with commas"
        raise InvalidRequest(detail, line=row.line)


class _Body:
    def __init__(self, heading: Row, matched: dict[int, Parameter], columns: Columns, warnings: Warnings) -> None:
        self._heading, self._matched, self._columns, self._warnings = heading, matched, columns, warnings
        self._booleans = {place: variable_of(p) for place, p in matched.items() if p.type == "boolean"}
        self._others = {place: p for place, p in matched.items() if p.type != "boolean"}
        self._truths: dict[str, bool | None] = {}
        self._literals: dict[tuple[int, str], list[int]] = {}
        names = {parameter.name for parameter in matched.values()}
        self._absent = [p for p in columns.parameters if p.name not in names] if columns.is_model else []
        self._blank_is_open: set[int] = set()  # the places of the Booleans for which it is not false
        self._has_open_cells = False

    def tests_among(self, body: list[Row], ids_have_hash: bool) -> list[Row]:
        width = len(self._heading.cells)
        padded = (row._replace(cells=row.cells + [""] * (width - len(row.cells))) for row in body)
        return [row for row in padded if self._is_test(row, ids_have_hash)]

    def read(self, rows: list[Row], body: list[Row]) -> list[tuple[Row, str]]:
        cells = {row.cells[place] for row in rows for place in self._booleans}
        self._truths = {cell: truth_of(cell) for cell in cells}
        self._check_marks(rows)
        if unmarked := [cell for cell in cells if plain(cell) in _UNMARKED]:
            self._check_unmarked(rows)
            self._truths |= dict.fromkeys(unmarked, False)
            self._warn_of_blank_row(body)
        return [(row, self._read_row(row)) for row in rows]

    def _has_values(self, row: Row) -> bool:
        return all(self._columns.is_value(parameter, row.cells[place]) for place, parameter in self._matched.items())

    def _is_test(self, row: Row, ids_have_hash: bool) -> bool:
        if all(map(is_blank, row.cells)):
            return bool(self._others) and self._has_values(row)  # the empty text may be a value
        if row.cells == self._heading.cells and not self._has_values(row):
            return False  # two files were joined
        if 0 not in self._matched and title_of(row.cells[0]) in _TOTALS:
            self._warnings.add(f"read as a row of totals, not as a test: {quoted(row.text)}", row.line)
            return False
        return not row.starts_with_hash or not self._skips_comment(row, ids_have_hash)

    def _skips_comment(self, row: Row, ids_have_hash: bool) -> bool:
        """Whether a row that starts with `#` is a comment. One that may be meant as a test gets a warning."""
        if is_error(row.cells[0]) or (ids_have_hash and len(row.filled()) > 1):
            return False
        valid = [place for place, p in self._matched.items() if self._columns.is_value(p, row.cells[place])]
        if 0 in valid:
            return False
        if valid or not row.text.startswith("# "):
            self._warnings.add(f"read as a comment: {quoted(row.text)}", row.line)
        return True

    def _warn_of_blank_row(self, body: list[Row]) -> None:
        if blank := next((row for row in body if not row.filled()), None):
            self._warnings.add("a blank row is not read as a test; write 0 for one in which all is false", blank.line)

    def _check_marks(self, rows: list[Row]) -> None:
        words = {plain(cell).casefold() for cell in self._truths}
        if {"x", "1", "0"} <= words:
            row = next(row for row in rows if any(plain(row.cells[place]) in ("x", "X") for place in self._booleans))
            self._warnings.add("'x' is read as true; if it means any value, write 0 or 1", row.line)

    def _check_unmarked(self, rows: list[Row]) -> None:
        """A blank is false where true is a mark. Beside an explicit false, it may as well be a forgotten value."""
        has_false = False in self._truths.values()
        for place, words in self._columns_with_gaps(rows, has_false):
            row = next(row for row in rows if plain(row.cells[place]) in _UNMARKED)
            if self._columns.is_boolean and not has_false:
                self._warnings.add("blank cells count as false", row.line)
                return
            self._check_cells(row)
            if not self._columns.allows_open or "-" in words:
                raise self._no_value(row, place)
            self._blank_is_open.add(place)

    def _columns_with_gaps(self, rows: list[Row], has_false: bool) -> Iterator[tuple[int, set[str]]]:
        """The place and the words of each Boolean that has unmarked cells, but is not a column of marks."""
        trues = {plain(cell).casefold() for cell, truth in self._truths.items() if truth}
        is_marked = bool(trues) and trues <= MARKS and not has_false
        for place in self._booleans:
            words = {plain(row.cells[place]).casefold() for row in rows}
            filled = words.difference(_UNMARKED)
            if filled != words and not (filled <= MARKS if filled else is_marked):
                yield place, words

    def _no_value(self, row: Row, place: int) -> InvalidRequest:
        name, cell = quoted(self._matched[place].name), plain(row.cells[place])
        found = f", only {quoted(cell)}" if cell else ""
        return InvalidRequest(f"{quoted(row.text)} has no value for {name}{found}; fill one in", line=row.line)

    def _check_cells(self, row: Row) -> None:
        for place, parameter in self._matched.items():
            if is_error(cell := row.cells[place]) and not self._columns.is_value(parameter, cell):
                detail = f"{quoted(cell)} under {quoted(parameter.name)} is a spreadsheet's error; mend the cell"
                raise InvalidRequest(detail, line=row.line)

    def _read_row(self, row: Row) -> str:
        check_width(row, self._heading)
        cells = row.cells
        open = {place: p for place, p in self._matched.items() if self._is_open(place, cells[place])}
        if open and not self._has_open_cells:
            self._has_open_cells = True
            self._warnings.add("the suite chooses the values of cells that are blank, '*' or '?'", row.line)
        literals = self._true_booleans(row, open)
        for place in self._others:
            if place not in open:
                literals += self._value_literals(row, place)
        return self._columns.bits(literals, [*self._absent, *open.values()])

    def _true_booleans(self, row: Row, open: dict[int, Parameter]) -> list[int]:
        variables = []
        for place, variable in self._booleans.items():
            if place in open:
                continue
            if (truth := self._truths[row.cells[place]]) is None:
                found = f"{quoted(self._matched[place].name)} has no value {quoted(plain(row.cells[place]))}"
                raise self._bad_cell(row, place, f"{found}; write 1 or 0, true or false, Y or N, or x and blank")
            if truth:
                variables.append(variable)
        return variables

    def _value_literals(self, row: Row, place: int) -> list[int]:
        if (key := (place, row.cells[place])) not in self._literals:
            try:
                self._literals[key] = self._columns.literals(self._matched[place], row.cells[place])
            except InvalidRequest as error:
                raise self._bad_cell(row, place, error.detail) from None
        return self._literals[key]

    def _is_open(self, place: int, cell: str) -> bool:
        if not self._columns.allows_open or plain(cell) not in _OPEN:
            return False
        if place in self._booleans:
            return bool(plain(cell)) or place in self._blank_is_open
        return not self._columns.is_value(self._matched[place], cell)

    def _bad_cell(self, row: Row, place: int, detail: str) -> InvalidRequest:
        self._check_cells(row)
        if plain(row.cells[place]) in _OPEN:
            return self._no_value(row, place)
        if _DATE.fullmatch(row.cells[place]):
            detail += ". If a spreadsheet has made a date of the value, format the column as text and type it again"
        return InvalidRequest(detail, line=row.line)
