"""A file of tests: JSON, a table under a heading, or bare rows of literals or bits."""

import re

from incsampler.errors import InvalidRequest
from incsampler.formats.json_text import looks_like_json, read_object
from incsampler.formats.limits import LOCAL_LIMITS, Limits
from incsampler.formats.tables.bare_tests import read_bare_rows
from incsampler.formats.tables.columns import Columns
from incsampler.formats.tables.delimited import read_rows
from incsampler.formats.tables.layout import detect_layout
from incsampler.formats.tables.table import Row
from incsampler.formats.tables.table_file import Table, open_table
from incsampler.formats.tables.tests_heading import RulesForTests
from incsampler.formats.tables.tests_table import read_table
from incsampler.formats.text import Text
from incsampler.model.formula import Warnings

_DIMACS_LINE = re.compile(r"(?:v\s+)?(?:-?[1-9][0-9]*+\s++)++0")


def read_tests_file(data: bytes, columns: Columns, warnings: Warnings, limits: Limits = LOCAL_LIMITS) -> list[object]:
    """The tests, as a request takes them."""
    try:
        tests = _read(open_tests(data, columns, warnings, limits), columns, warnings)
    except InvalidRequest as error:
        raise InvalidRequest(f"in the tests file, {error.detail}", line=error.line) from None
    if not tests:
        warnings.add("there are no tests")
    return tests


def open_tests(data: bytes, columns: Columns, warnings: Warnings, limits: Limits = LOCAL_LIMITS) -> Table:
    names = ("test", "suite", "result")
    return open_table(data, limits, InvalidRequest, warnings, sheet_names=names, is_expected=columns.by_name)


def _read(text: Table, columns: Columns, warnings: Warnings) -> list[object]:
    def is_name(cell: str) -> bool:
        return columns.by_name(cell) is not None

    if isinstance(text, Text) and looks_like_json(text.data):
        try:
            return _read_json(text.data, columns, warnings)
        except InvalidRequest:
            if not any(is_name(row.cells[0]) for row in read_rows(text, is_name)[:1] if row.cells):
                raise  # or else a heading starts with a name such as `[a]`
    if isinstance(text, Text) and (lines := _dimacs_lines(text, columns)):
        return [*read_bare_rows(lines, columns, warnings)]
    layout = detect_layout(read_rows(text, is_name, columns.with_quotes), RulesForTests(columns, warnings), warnings)
    if layout.heading is None:
        return [*read_bare_rows(layout.body, columns, warnings)]
    return [*read_table(layout, columns, warnings)]


def _dimacs_lines(text: Text, columns: Columns) -> list[Row]:
    """The lines of a file that has only comments and literals closed by 0. No lines for any other file."""
    rows = []
    for place, (number, line) in enumerate(text.lines()):
        if _DIMACS_LINE.fullmatch(line):
            rows.append(Row(number, [line], line))
        elif line != "c" and not line.startswith("c "):
            return []
        elif place == 0 and [line] == [parameter.name for parameter in columns.parameters]:
            return []  # the heading of a parameter with a name such as `c`
    return rows


def _read_json(data: bytes, columns: Columns, warnings: Warnings) -> list[object]:
    is_list = data.lstrip().startswith(b"[")
    document = read_object(b'{"tests":%b}' % data if is_list else data, LOCAL_LIMITS, InvalidRequest)
    tests = document.get("samples", document.get("tests", [document["sample"]] if "sample" in document else None))
    if not isinstance(tests, list):
        raise InvalidRequest("expected a list of tests, or an object that has one as 'samples'")
    ones = [1] * len(columns.positions)
    if len(ones) > 1 and tests and all(test == ones and type(test[0]) is int for test in tests):
        warnings.add("rows of nothing but 1 are read as bits, not as the literal 1; write true to say so")
    return tests
