"""Reads a table of tests with their outcomes."""

from functools import cache
from typing import NamedTuple

from incsampler.errors import InvalidRequest, quoted
from incsampler.formats.limits import Limits
from incsampler.formats.tables.columns import Columns, whole_number
from incsampler.formats.tables.delimited import read_rows
from incsampler.formats.tables.json_rows import is_json_table, json_rows
from incsampler.formats.tables.layout import Layout, detect_layout
from incsampler.formats.tables.outcomes import OutcomeColumn, Verdict, is_not_run, kind_of_title
from incsampler.formats.tables.results_heading import ResultPlaces, RulesForResults
from incsampler.formats.tables.table import Row, is_blank, plain, spellings
from incsampler.formats.tables.table_file import Table, open_table
from incsampler.formats.tables.tests_table import read_table_rows
from incsampler.formats.text import Text
from incsampler.model.formula import Warnings
from incsampler.model.lookup import normalise

_MAX_ERROR_LENGTH = 500  # as in a request
_MANY_ERRORS = 6


class ResultRow(NamedTuple):
    line: int
    id: int | None
    test: str | None
    """A string of bits. None if the table has only ids."""
    verdict: Verdict | None
    """None if the test has not been run."""


def open_results(data: bytes, columns: Columns, warnings: Warnings, limits: Limits) -> Table:
    def is_expected(cell: str) -> object:
        return columns.by_name(cell) or kind_of_title(cell)

    names = ("result", "test")
    return open_table(data, limits, InvalidRequest, warnings, sheet_names=names, is_expected=is_expected)


def read_results_table(text: Table, columns: Columns, warnings: Warnings) -> list[ResultRow]:
    if isinstance(text, Text) and is_json_table(text.data):
        text = json_rows(text.data)
    rows = read_rows(text, lambda cell: columns.by_name(cell) is not None, columns.with_quotes)
    layout = detect_layout(rows, RulesForResults(columns, warnings), warnings)
    assert layout.heading is not None
    places, tests = layout.places, _read_tests(layout, layout.heading, columns, warnings)
    outcomes = OutcomeColumn(layout.heading.cells[places.outcome], (row.cell(places.outcome) for row, _ in tests))
    read_outcome, results = cache(outcomes.read), []
    for row, test in tests:
        try:
            verdict = _with_error(read_outcome(row.cell(places.outcome)), row, places, warnings)
        except InvalidRequest as error:
            raise InvalidRequest(error.detail, line=row.line) from None
        cell = "" if places.id is None else row.cell(places.id)
        if (number := whole_number(cell)) is None and test is None:
            detail = f"expected the id of a test, or columns with its values, but found {quoted(plain(cell))}"
            raise InvalidRequest(detail, line=row.line)
        results.append(ResultRow(row.line, number, test, verdict))
    _warn_of_gaps(results, warnings)
    return results


def _read_tests(
    layout: Layout[ResultPlaces], heading: Row, columns: Columns, warnings: Warnings
) -> list[tuple[Row, str | None]]:
    places = layout.places
    if not places.parameters:
        rows = (row for row in layout.body if row.filled() and row.cells != heading.cells)
        return [(row, None) for row in rows if not row.text.startswith("# ")]
    # A sheet often has rows that are numbered ahead, and have nothing else.
    needed = [places.outcome, *places.parameters]
    body = [row for row in layout.body if not all(is_blank(row.cell(place)) for place in needed)]
    return [*read_table_rows(Layout(layout.preamble, heading, places.parameters, body), columns, warnings)]


def _with_error(verdict: Verdict | None, row: Row, places: ResultPlaces, warnings: Warnings) -> Verdict | None:
    if places.error is None or is_not_run(cell := row.cell(places.error)) or plain(cell).casefold() in ("none", "n/a"):
        return verdict
    error = normalise(spellings(cell)[0]).strip()
    if verdict is None or verdict.outcome == "pass":
        warnings.add(f"the error {quoted(error)} is ignored, since the row does not say that it failed", row.line)
        return verdict
    return verdict._replace(error=error[:_MAX_ERROR_LENGTH])


def _warn_of_gaps(results: list[ResultRow], warnings: Warnings) -> None:
    if not results:
        warnings.add("there are no tests")
    if blank := [result.line for result in results if result.verdict is None]:
        others = "this row has" if len(blank) == 1 else f"this row and {len(blank) - 1:,} more have"
        warnings.add(f"{others} no outcome, which is read as not run", blank[0])
    errors = [result.verdict.error for result in results if result.verdict and result.verdict.outcome == "fail"]
    if len(set(errors)) >= max(_MANY_ERRORS, 0.8 * len(errors)):
        warnings.add(
            "nearly every failure has an error of its own, and so gets a cause of its own; "
            "if the errors are only remarks, call their column 'comment'"
        )
