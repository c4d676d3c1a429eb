"""Writes tests to a file, as `-o` does on the command line."""

import warnings
from collections.abc import Iterable, Mapping
from itertools import chain
from os import PathLike
from pathlib import Path

from incsampler.errors import InvalidRequest, quoted
from incsampler.formats.output.dialects import Cells
from incsampler.formats.output.files import ENDINGS, format_of, write_file
from incsampler.formats.output.results import result_cells, result_heading
from incsampler.formats.output.tables import formulas_among, guard_warning, table_bytes
from incsampler.model.parameters import Value
from incsampler.results import CampaignResult, Round, Samples, Suite

Tests = Iterable[Mapping[str, Value | None]] | Iterable[CampaignResult]


def save(tests: Tests, path: str | PathLike[str]) -> None:
    """Writes `tests` to `path`, whose ending chooses the format: .csv, .tsv, .json, .md or .xlsx.

    `tests` is a suite, a round, a campaign's results, or any dicts from names to values. CSV is for spreadsheets: a
    value that would run as a formula gets an apostrophe, with a warning. The other formats have the exact values.
    """
    if (format := format_of(Path(path))) is None:
        raise InvalidRequest(f"the ending chooses the format, so end {quoted(Path(path).name)} in {ENDINGS}")
    titles, rows = _table(tests)
    data = table_bytes(titles, rows, format)
    if format == "csv" and (formulas := formulas_among(chain(titles, *rows))):
        warnings.warn(guard_warning(formulas[0]), stacklevel=2)
    write_file(Path(path), [data])


def _table(tests: Tests) -> tuple[list[str], list[Cells]]:
    listed = list(tests.records if isinstance(tests, Suite) else tests)
    results = [test for test in listed if isinstance(test, CampaignResult)]
    if results and len(results) == len(listed):
        return result_heading(list(results[0].values)), list(map(result_cells, results))
    mappings = [test for test in listed if isinstance(test, Mapping)]
    if len(mappings) < len(listed):
        raise InvalidRequest("expected a suite, a round, a campaign's results, or a list of dicts")
    titles = list(dict.fromkeys(chain(*mappings)))
    if isinstance(tests, Samples) and not listed:
        titles = [parameter.name for parameter in tests.__dict__["_decoder"].parameters]
    rows: list[Cells] = [[test.get(title) for title in titles] for test in mappings]
    if isinstance(tests, Round) and tests.counts is not None:
        return [*titles, "count"], [[*row, count] for row, count in zip(rows, tests.counts, strict=True)]
    return titles, rows
