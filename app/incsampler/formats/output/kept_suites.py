"""Writes a suite that has kept previous tests, with their further columns and what has become of each."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any, cast

import orjson

from incsampler.engine.draw import FinishedDraw
from incsampler.formats.output.dialects import DIALECTS, Cells
from incsampler.formats.output.samples import SampleWriter
from incsampler.formats.output.tables import TableFormat, table_bytes
from incsampler.results import Suite


def change_fields(suite: Suite) -> dict[str, Any]:
    """What the JSON of a suite has only if it was built from a previous one."""
    if suite.changes is None:
        return {}
    changes = [{name: value for name, value in asdict(each).items() if value is not None} for each in suite.changes]
    return {"changes": changes, "titles": suite.titles, "warnings": suite.warnings}


def is_table(format: str) -> bool:
    return format in DIALECTS or format == "xlsx"


def suite_pieces(suite: Suite, writer: SampleWriter, fields: dict[str, Any], *, is_model: bool) -> Iterator[bytes]:
    """Any suite in the writer's format. The JSON formats put `fields` before the tests."""
    if suite.titles is not None and is_table(writer.format):
        yield table_bytes(suite.titles, rows_of(suite, is_model=is_model), cast("TableFormat", writer.format))
    elif suite.titles is not None and writer.format == "values":
        yield orjson.dumps(fields | change_fields(suite) | {"samples": suite.values})
    else:
        yield from writer.stream(FinishedDraw(suite.packed, len(suite.variables)), fields | change_fields(suite))


def rows_of(suite: Suite, *, is_model: bool) -> Iterator[Cells]:
    """A table has the variables of a CNF as 1 and 0. A further cell that is blank stays so."""
    names = suite[0].keys() if len(suite) else set[str]()
    for record in suite.records:
        yield [
            (cell if is_model else int(bool(cell))) if title in names else None if cell == "" else cell
            for title, cell in record.items()
        ]
