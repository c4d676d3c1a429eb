"""Results in a file or in the body of a request: JSON, or a table."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from incsampler.core.requests import ResultsRequest, validate
from incsampler.coverage.strategies import MAX_SIZE
from incsampler.errors import Error, InvalidRequest, TooLarge
from incsampler.formats.json_text import read_object
from incsampler.formats.limits import Limits
from incsampler.formats.tables.columns import Columns
from incsampler.formats.tables.json_rows import is_json_table, json_rows
from incsampler.formats.tables.results_table import open_results, read_results_table
from incsampler.formats.text import Text
from incsampler.model.formula import Warnings
from incsampler.model.variable_map import VariableMap

_MAX_LINES = MAX_SIZE + 1
_JSON = re.compile(rb'\s*(?:\{|\[\s*[\]{\["]|\Z)')  # a heading may start with a name such as `[a]`
_ENTRY = re.compile(r"(in )?results\[([0-9]+)\](?(1), )")


class GivenResults(NamedTuple):
    request: ResultsRequest
    lines: list[int] | None = None
    """If they come from a table, the line of each."""

    @contextmanager
    def naming_lines(self) -> Iterator[None]:
        """Makes an error about `results[3]` name the line of that result instead."""
        try:
            yield
        except Error as error:
            if self.lines is None or not (match := _ENTRY.match(error.detail)):
                raise
            detail = ("" if match[1] else "this row") + error.detail[match.end() :]
            raise type(error)(detail, line=self.lines[int(match[2])]) from None


def read_results(
    data: bytes,
    variable_map: VariableMap,
    limits: Limits,
    warnings: Warnings,
    check_rows: Callable[[int], None] | None = None,
) -> GivenResults:
    """Where a row has values, they say which test it is. Its id may well be from another list.

    `check_rows` gets the number of a table's lines, and may refuse it before it takes memory.
    """
    columns = Columns(variable_map.parameters, is_model=variable_map.model is not None)
    text = open_results(data, columns, warnings, limits)
    if isinstance(text, Text) and text.data.lstrip().startswith(b"[") and is_json_table(text.data):
        text = json_rows(text.data)
    if isinstance(text, Text) and _JSON.match(text.data):
        fields = read_object(text.data, limits, InvalidRequest) if text.data.strip() else {}
        return GivenResults(validate(ResultsRequest, fields))
    if isinstance(text, Text) and b"\n" not in text.data and b"\r" not in text.data:
        raise InvalidRequest("the table has only one line; if it lost its line ends, send it with curl's --data-binary")
    num_lines = max(map(text.data.count, (b"\n", b"\r"))) if isinstance(text, Text) else len(text)
    if num_lines > _MAX_LINES:
        raise TooLarge(
            f"a table of results may have {_MAX_LINES:,} lines, and this has {num_lines:,}; send it in parts"
        )
    if check_rows:
        check_rows(num_lines - 1)
    entries, lines = [], []
    for row in read_results_table(text, columns, warnings):
        if row.verdict:
            which = {"id": row.id} if row.test is None else {"values": row.test}
            entries.append({**which, **row.verdict._asdict()})
            lines.append(row.line)
    return GivenResults(validate(ResultsRequest, {"results": entries}), lines)
