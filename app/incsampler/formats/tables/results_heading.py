"""The rules for the layout of a table of results. It is a table of tests, with columns for what became of them."""

from collections.abc import Iterator
from typing import NamedTuple

from incsampler.errors import InvalidRequest, quoted
from incsampler.formats.tables.columns import Columns, truth_of, whole_number
from incsampler.formats.tables.layout import Orientation, TopRow
from incsampler.formats.tables.outcomes import bare_title, is_error_title, is_not_run, kind_of_title, says_outcome
from incsampler.formats.tables.table import Row, plain
from incsampler.formats.tables.tests_heading import RulesForTests, match_heading
from incsampler.formats.tables.titles import is_remark, title_of
from incsampler.model.formula import Warnings
from incsampler.model.parameters import Parameter


class ResultPlaces(NamedTuple):
    parameters: dict[int, Parameter]
    """It is empty if the table names its tests by their ids alone."""
    outcome: int
    error: int | None
    id: int | None


class RulesForResults:
    orientation, preamble_is_read_as = Orientation.NAMES_ACROSS, "a title"

    def __init__(self, columns: Columns, warnings: Warnings) -> None:
        self._columns, self._warnings = columns, warnings

    def top_rows(self, rows: list[Row]) -> Iterator[TopRow]:
        for top in RulesForTests(self._columns, self._warnings).top_rows(rows):
            has_ids = any(map(_is_id_title, top.row.cells)) and any(map(kind_of_title, top.row.cells))
            yield top._replace(score=0.25) if has_ids and not top.score and not top.is_comment else top

    def find_places(self, heading: Row | None, body: list[Row]) -> ResultPlaces:
        if heading is None:
            example = ",".join([*(parameter.name for parameter in self._columns.parameters[:3]), "…", "outcome"])
            detail = f"expected a heading with the names of the parameters, such as {quoted(example)}"
            raise InvalidRequest(detail, line=body[0].line if body else None)
        titles, free = heading.cells, self._free_places(heading, body)
        outcome = self._find_outcome(heading, body, free)
        error = next((place for place in free if place != outcome and is_error_title(titles[place])), None)
        ids = next((place for place in free if _is_id_title(titles[place])), None)
        if len(free) == len(titles) and ids is not None:
            return ResultPlaces({}, outcome, error, ids)
        others = ["" if place in (outcome, error, ids) else title for place, title in enumerate(titles)]
        parameters = match_heading(heading._replace(cells=others), body, self._columns, self._warnings)
        return ResultPlaces(parameters, outcome, error, ids)

    def _free_places(self, heading: Row, body: list[Row]) -> list[int]:
        """The columns that are no parameter's. A parameter may have a title such as `result` too."""
        columns, free, places = self._columns, [], dict[str, list[int]]()
        for place, title in enumerate(heading.cells):
            if parameter := columns.by_name(title) or columns.by_number(title):
                places.setdefault(parameter.name, []).append(place)
            else:
                free.append(place)
        for name, same in places.items():
            if len(same) > 1 and (kind_of_title(name) or is_error_title(name) or _is_id_title(name)):
                parameter = columns.index.find(name, InvalidRequest)
                unfit = [p for p in same if not all(columns.is_value(parameter, cell) for cell in _cells(body, p))]
                blank = [place for place in same if not _cells(body, place)]
                free += [*unfit, *blank] if len(unfit) + len(blank) == len(same) - 1 else []
        return sorted(free)

    def _find_outcome(self, heading: Row, body: list[Row], free: list[int]) -> int:
        """Its title or its cells give it away. A column of what was expected is never taken for it."""
        titles = heading.cells
        cells = {place: _cells(body, place) for place in free if "expect" not in titles[place].casefold()}
        titled = [place for place in cells if kind_of_title(titles[place])]
        filled = [place for place in titled if any(map(_may_be_outcome, set(cells[place])))]
        untitled = [
            place
            for place in cells
            if place not in titled
            and not (is_error_title(titles[place]) or is_remark(title_of(titles[place])))
            and 2 * sum(map(says_outcome, cells[place])) > len(cells[place])
        ]
        ours = [place for place in titled if bare_title(titles[place]) == "outcome"]
        found = ours or filled or untitled or titled
        if not found:
            detail = "no column has the outcomes; call it 'outcome' and write pass or fail, or call it 'passed', "
            raise InvalidRequest(detail + "'failed' or 'exit code' if it has numbers or yes and no", line=heading.line)
        if len(found) > 1:
            first, second = (quoted(plain(titles[place])) for place in found[:2])
            detail = f"both {first} and {second} may have the outcomes; call only the right one 'outcome'"
            raise InvalidRequest(detail, line=heading.line)
        return found[0]


def _cells(body: list[Row], place: int) -> list[str]:
    """Those that say something."""
    cells = [row.cell(place) for row in body]
    silent = set(filter(is_not_run, set(cells)))
    return [cell for cell in cells if cell not in silent]


def _may_be_outcome(cell: str) -> bool:
    return says_outcome(cell) or truth_of(cell) is not None or whole_number(cell) is not None


def _is_id_title(cell: str) -> bool:
    return bare_title(cell) == "id"
