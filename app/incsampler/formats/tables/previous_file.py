"""A file with a suite of an earlier version of the model. Its cells stay text, and no column is left out."""

from collections.abc import Iterator

from incsampler.errors import InvalidRequest, quoted
from incsampler.formats.json_text import looks_like_json, read_object
from incsampler.formats.limits import LOCAL_LIMITS, Limits
from incsampler.formats.tables.columns import Columns, truth_of
from incsampler.formats.tables.delimited import read_rows
from incsampler.formats.tables.layout import Layout, detect_layout
from incsampler.formats.tables.table import Row, is_blank, plain, spellings
from incsampler.formats.tables.tests_file import open_tests, read_tests_file
from incsampler.formats.tables.tests_heading import RulesForTests
from incsampler.formats.tables.tests_table import check_width, rows_of_tests
from incsampler.formats.text import Text
from incsampler.model.formula import Warnings
from incsampler.model.parameters import Parameter
from incsampler.model.previous_suite import check_table_size

Places = dict[int, Parameter]


def read_previous_file(
    data: bytes, columns: Columns, warnings: Warnings, limits: Limits = LOCAL_LIMITS
) -> list[object]:
    """The tests, as the field `previous` takes them. `columns` should know the old names too."""
    own = Warnings()
    try:
        tests = _read(data, columns, own, limits)
    except InvalidRequest as error:
        raise InvalidRequest(f"in the previous suite, {error.detail}", line=error.line) from None
    for warning in own:
        warnings.add(f"previous suite, {warning}")
    return tests


def _read(data: bytes, columns: Columns, warnings: Warnings, limits: Limits) -> list[object]:
    def is_name(cell: str) -> bool:
        return columns.by_name(cell) is not None

    if not data.strip():
        raise InvalidRequest("there is nothing at all; a shell's > empties its file first, so write with -o")
    table = open_tests(data, columns, warnings, limits)
    if isinstance(table, Text) and looks_like_json(table.data):
        try:
            return _read_json(table.data, limits)
        except InvalidRequest:
            if not any(is_name(row.cell(0)) for row in read_rows(table, is_name)[:1]):
                raise  # or else a heading starts with a name such as `[a]`
    rows, own = read_rows(table, is_name, columns.with_quotes), Warnings()
    layout = detect_layout(rows, _Rules(columns, own), own)
    if layout.heading is None and not columns.is_model:
        return read_tests_file(data, columns, warnings, limits)
    if layout.heading is None:
        found = quoted(rows[0].text) if rows else "nothing"
        raise InvalidRequest(f"no column has the name of a parameter; expected a heading, but found {found}")
    warnings += own
    check_table_size(len(layout.body), len(layout.heading.cells))
    return [*_records(layout, columns, warnings)]


def _read_json(data: bytes, limits: Limits) -> list[object]:
    """The JSON of a suite has its further columns apart from the values."""
    document = read_object(b'{"tests":%b}' % data if data.lstrip().startswith(b"[") else data, limits, InvalidRequest)
    if not isinstance(tests := document.get("samples", document.get("tests")), list):
        raise InvalidRequest("expected a list of tests, or an object that has one as 'samples'")
    if not isinstance(changes := document.get("changes"), list):
        return tests
    further = [change.get("further") if isinstance(change, dict) else None for change in changes]
    if not any(further):
        return tests
    if len(further) != len(tests) or not all(isinstance(each, dict) for each in (*tests, *further)):
        raise InvalidRequest("'changes' has further columns, so it needs an entry for each object in 'samples'")
    return [(cells or {}) | test for cells, test in zip(further, tests, strict=True)]


class _Rules(RulesForTests):
    """Any parameter may lack a column, and any column a parameter."""

    def find_places(self, heading: Row | None, body: list[Row]) -> Places:
        found = map(self._columns.by_name, heading.cells if heading else ())
        return {place: parameter for place, parameter in enumerate(found) if parameter}


def _records(layout: Layout[Places], columns: Columns, warnings: Warnings) -> Iterator[dict[str, str]]:
    assert layout.heading is not None
    rows = rows_of_tests(layout, columns, warnings)
    titles = _titles(layout.heading, layout.places, rows)
    booleans = {place for place, parameter in layout.places.items() if parameter.type == "boolean"}
    truths = set(map(truth_of, {row.cells[place] for row in rows for place in booleans}))
    unmarked = ("", "-") if True in truths and False not in truths else ()
    texts: dict[tuple[int, str], str] = {}

    def text_of(place: int, cell: str) -> str:
        if place in booleans and plain(cell) in unmarked:
            return "false"
        parameter = layout.places.get(place)
        return columns.key(parameter, cell) if parameter and columns.has_value(parameter, cell) else spellings(cell)[0]

    for row in rows:
        check_width(row, layout.heading)
        texts |= {key: text_of(*key) for key in enumerate(row.cells) if key not in texts}
        yield {title: texts[place, row.cells[place]] for place, title in titles.items()}


def _titles(heading: Row, places: Places, rows: list[Row]) -> dict[int, str]:
    """A different title for each column, by its place. A column without a title or a cell is left out."""
    by_title: dict[str, int] = {}
    for place, cell in enumerate(heading.cells):
        if is_blank(cell) and all(is_blank(row.cells[place]) for row in rows):
            continue
        title = spellings(cell)[0]
        if title in by_title and place in places:
            detail = f"columns {by_title[title] + 1} and {place + 1} both stand for {quoted(places[place].name)}"
            raise InvalidRequest(f"{detail}; remove one", line=heading.line)
        while title in by_title:
            title = f"{title} ({place + 1})".lstrip()
        by_title[title] = place
    return {place: title for title, place in by_title.items()}
