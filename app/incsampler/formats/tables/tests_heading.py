"""The rules for the layout of a table of tests: which row is the heading, and which parameter each column is."""

from collections.abc import Iterable, Iterator

from incsampler.errors import InvalidRequest, quoted
from incsampler.formats.tables.columns import Columns, truth_of, whole_number
from incsampler.formats.tables.layout import Orientation, TopRow
from incsampler.formats.tables.table import Row, is_blank, is_error, plain, spellings
from incsampler.formats.tables.titles import is_about_the_test, is_bookkeeping, title_of
from incsampler.model.formula import Warnings
from incsampler.model.lookup import nearest
from incsampler.model.parameters import Parameter

_MAX_ROWS_ABOVE = 30
_MAX_LISTED = 5


class RulesForTests:
    orientation, preamble_is_read_as = Orientation.NAMES_ACROSS, "a title"

    def __init__(self, columns: Columns, warnings: Warnings) -> None:
        self._columns, self._warnings = columns, warnings

    def top_rows(self, rows: list[Row]) -> Iterator[TopRow]:
        """The more parameters a row names, the better a heading it makes."""
        columns, seen = self._columns, 0
        for place, row in enumerate(rows):
            below, is_named = rows[place + 1 : place + 3], columns.by_name(row.cell(0)) is not None
            if row.text.startswith("c ") and not is_named:
                yield TopRow(row)
            elif row.starts_with_hash and not is_named and plain(row.cell(0)) != "#":
                yield _comment_as_heading(row, below, len(rows[-1].cells), columns)
            else:
                count, seen = _count_names(row, below, columns), seen + 1
                yield TopRow(row, count, is_comment=row.starts_with_hash or not row.filled())
                if seen > _MAX_ROWS_ABOVE or _ends_search(row.filled(), count, columns):
                    return

    def find_places(self, heading: Row | None, body: list[Row]) -> dict[int, Parameter]:
        return match_heading(heading, body, self._columns, self._warnings) if heading else {}


def _comment_as_heading(row: Row, below: list[Row], width: int, columns: Columns) -> TopRow:
    """`numpy.savetxt` writes its heading as a comment. Any real heading that is as good is preferred."""
    row = row._replace(cells=[row.cells[0].lstrip("# "), *row.cells[1:]])
    count = _count_names(row, below, columns)
    fits = count == len(row.filled()) and len(row.cells) == width
    return TopRow(row, count - 0.5 if fits else 0, is_comment=True)


def _ends_search(cells: list[str], count: int, columns: Columns) -> bool:
    """No heading is better than one that names everything, and none stands under a test or a row of numbers."""
    is_test = not count and len(cells) > 1 and None not in map(truth_of, cells)
    return count >= len(columns.parameters) or is_test or (bool(cells) and None not in map(whole_number, cells))


def _count_names(row: Row, below: list[Row], columns: Columns) -> int:
    """How many parameters the row names, or 0 if it reads as a test."""
    cells = row.filled()
    names, are_numbers = _names(map(columns.by_name, cells)), None not in map(whole_number, cells)
    if are_numbers and columns.is_boolean and any(map(_has_literals, below)):
        return 0
    spare_cells = 0 if are_numbers else 1  # for an id
    if (len(names) == len(columns.parameters) >= len(cells) - spare_cells) or _is_positions(row, columns):
        return len(columns.parameters)
    if _is_bits(cells, below):
        return len(names) if len(names) == len(cells) and set(map(whole_number, cells)) == {None} else 0
    return _count_with_numbers(row, names, bool(below), columns)


def _count_with_numbers(row: Row, names: set[str], has_rows_below: bool, columns: Columns) -> int:
    """Titles may be variables' numbers too, but a row of literals is a test."""
    cells = row.filled()
    words = [cell for cell in cells if whole_number(cell) is None]
    numbered, numbers = _names(map(columns.by_number, cells)), len(cells) - len(words)
    if any(map(columns.by_name, words)):
        return len(names | numbered)
    if words and _has_literals(row):
        return 0  # as in `2, 1 -2 3`
    if len(numbered) == numbers and has_rows_below:
        return numbers
    return numbers if len(names) == numbers else 0


def _names(parameters: Iterable[Parameter | None]) -> set[str]:
    return {parameter.name for parameter in parameters if parameter}


def _is_bits(cells: list[str], below: list[Row]) -> bool:
    """A lone 1 above a lone bit is the number of a variable."""
    under = below[0].filled() if below else []
    is_title = cells == ["1"] and len(under) == 1 and truth_of(under[0]) is not None
    return None not in map(truth_of, cells) and not is_title


def _has_literals(row: Row) -> bool:
    numbers = [whole_number(word) for cell in row.filled() for word in cell.split()]
    return bool(numbers) and None not in numbers and not set(numbers) <= {0, 1}


def _is_positions(row: Row, columns: Columns) -> bool:
    """Whether this is the heading 0, 1, 2, ... that pandas gives to a matrix. A short one could be a row of bits."""
    cells, width = row.filled(), len(columns.parameters)
    is_clear = width > 2 or is_blank(row.cell(0))
    return columns.is_boolean and is_clear and len(cells) == width and cells == list(map(str, range(width)))


def match_heading(heading: Row, rows: list[Row], columns: Columns, warnings: Warnings) -> dict[int, Parameter]:
    """The parameter of each column that has one, by the column's place."""
    places: dict[str, list[int]] = {}
    found = _read_titles(heading, columns, warnings)
    for place, parameter in enumerate(found):
        if parameter:
            places.setdefault(parameter.name, []).append(place)
    present = [parameter for parameter in columns.parameters if parameter.name in places]
    matched = {_choose_column(p, places[p.name], heading, rows, columns): p for p in present}
    unknown = _unknown_titles(heading, matched)
    _check_missing([p.name for p in columns.parameters if p.name not in places], unknown, heading, columns, warnings)
    if unknown := [title for title in unknown if not is_about_the_test(title_of(title))]:
        warnings.add(f"columns that name nothing in the samples are ignored: {_listed(unknown)}", heading.line)
    return dict(sorted(matched.items()))


def _unknown_titles(heading: Row, matched: dict[int, Parameter]) -> list[str]:
    others = [cell for place, cell in enumerate(heading.cells) if place not in matched]
    return [plain(cell) for cell in others if not is_bookkeeping(title_of(cell))]


def _read_titles(heading: Row, columns: Columns, warnings: Warnings) -> list[Parameter | None]:
    by_name = list(map(columns.by_name, heading.cells))
    named = list(filter(None, by_name))
    if named[: len(columns.parameters)] == columns.parameters:
        return by_name
    if _is_positions(heading, columns) and len(named) < len(columns.parameters):
        return [None if is_blank(cell) else columns.parameters[int(cell)] for cell in heading.cells]
    return _read_digits(heading, by_name, columns, warnings)


def _read_digits(
    heading: Row, by_name: list[Parameter | None], columns: Columns, warnings: Warnings
) -> list[Parameter | None]:
    """Digits are all names or all numbers, whichever accounts for more variables."""
    cells = heading.cells
    by_number = [
        named if whole_number(cell) is None else columns.by_number(cell)
        for cell, named in zip(cells, by_name, strict=True)
    ]
    with_names, with_numbers = len(_names(by_name)), len(_names(by_number))
    if with_names != with_numbers or by_name == by_number:
        return by_name if with_names > with_numbers else by_number
    if list(filter(None, by_number)) == columns.parameters:
        chosen, meaning = by_number, "a variable's number, though it is also a name"
    else:
        chosen, meaning = by_name, "a name, though it is also a variable's number"
    cell = next(cell for cell, one, other in zip(cells, by_name, by_number, strict=True) if one != other)
    warnings.add(f"the title {quoted(cell)} is read as {meaning}; a title such as 'NAME#7' gives both", heading.line)
    return chosen


def _choose_column(parameter: Parameter, places: list[int], heading: Row, rows: list[Row], columns: Columns) -> int:
    """A parameter may be called `count` or `id`, like a column that is there for another reason."""
    if len(places) > 1 and heading.cells[places[-1] :] == ["count"]:
        places = places[:-1]
    if len(places) > 1 and is_bookkeeping(title_of(heading.cells[places[0]])):
        exact = [place for place in places if parameter.name in spellings(heading.cells[place])]
        fitting = [place for place in places if _holds_values(place, parameter, rows, columns)]
        places = next((some for some in (fitting, exact) if len(some) == 1), places)
    if len(places) > 1:
        detail = f"columns {places[0] + 1} and {places[1] + 1} both stand for {quoted(parameter.name)}; remove one"
        raise InvalidRequest(detail, line=heading.line)
    return places[0]


def _holds_values(place: int, parameter: Parameter, rows: list[Row], columns: Columns) -> bool:
    return all(is_blank(row.cell(place)) or columns.is_value(parameter, row.cell(place)) for row in rows)


def _check_missing(missing: list[str], unknown: list[str], heading: Row, columns: Columns, warnings: Warnings) -> None:
    if not missing:
        return
    for title in unknown[: 4 * _MAX_LISTED]:
        if is_error(title):
            raise InvalidRequest(f"the title {quoted(title)} is a spreadsheet's error; mend it", line=heading.line)
        if meant := nearest(title, missing):
            detail = f"no parameter or variable is named {quoted(title)}; did you mean {quoted(meant)}?"
            raise InvalidRequest(detail, line=heading.line)
    if columns.is_model and columns.allows_open:
        warnings.add(f"the suite chooses the values that have no column: {_listed(missing)}", heading.line)
    elif columns.is_model:
        raise InvalidRequest(f"there is no column for {_listed(missing)}; a test needs every value", line=heading.line)
    else:
        warnings.add(f"variables without a column count as false: {_listed(missing)}", heading.line)


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MAX_LISTED:,} more" if len(names) > _MAX_LISTED else ""
    return ", ".join(map(quoted, names[:_MAX_LISTED])) + more
