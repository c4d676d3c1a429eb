"""Finding the heading of a table of tests, and which parameter each of its columns is."""

from incsampler.errors import InvalidRequest, quoted
from incsampler.formats.tables.columns import Columns, truth_of, whole_number
from incsampler.formats.tables.table import Row, is_blank, is_error, plain, spellings
from incsampler.formats.tables.titles import is_bookkeeping, title_of
from incsampler.model.formula import Warnings
from incsampler.model.lookup import nearest
from incsampler.model.parameters import Parameter

_MAX_ROWS_ABOVE = 30
_MAX_LISTED = 5


def find_heading(rows: list[Row], columns: Columns) -> tuple[int, Row] | None:
    """The first of the top rows that names the most parameters, with its place."""
    best, most, seen = None, 0.0, 0
    for place, row in enumerate(rows):
        is_comment = row.starts_with_hash and columns.by_name(row.cell(0)) is None and plain(row.cell(0)) != "#"
        if row.text.startswith("c ") and columns.by_name(row.cell(0)) is None:
            continue
        if is_comment:  # as `numpy.savetxt` writes a heading; any real one that is as good is preferred
            row = row._replace(cells=[row.cells[0].lstrip("# "), *row.cells[1:]])
        count = _count_names(row, rows[place + 1 : place + 3], columns)
        if is_comment and not (count == len(row.filled()) and any(len(r.cells) == len(row.cells) for r in rows[-1:])):
            continue
        if count - is_comment / 2 > most:
            best, most = (place, row), count - is_comment / 2
        seen += not is_comment
        is_test = not count and len(row.filled()) > 1 and None not in map(truth_of, row.filled())
        if most >= len(columns.parameters) or seen > _MAX_ROWS_ABOVE or is_test:
            break
        if not is_comment and row.filled() and all(whole_number(cell) is not None for cell in row.filled()):
            break
    return best


def _count_names(row: Row, below: list[Row], columns: Columns) -> int:
    """How many parameters the row names, or 0 if it reads as a test."""
    cells = row.filled()
    named = [columns.by_name(cell) for cell in cells]
    names = {parameter.name for parameter in named if parameter}
    numbers = [number for cell in cells if (number := whole_number(cell)) is not None]
    if len(numbers) == len(cells) and any(_has_literals(other) for other in below) and columns.is_boolean:
        return 0
    if len(names) == len(columns.parameters) and len(cells) <= len(names) + 1 - (len(numbers) == len(cells)):
        return len(names)
    if _is_positions(row, columns):
        return len(columns.parameters)
    if all(truth_of(cell) is not None for cell in cells) and not (cells == ["1"] and below and _is_bit(below[0])):
        return len(names) if len(names) == len(cells) and not numbers else 0
    numbered = {parameter.name for cell in cells if (parameter := columns.by_number(cell))}
    if any(parameter and whole_number(cell) is None for cell, parameter in zip(cells, named, strict=True)):
        return len(names | numbered)
    if len(numbers) < len(cells) and _has_literals(row):
        return 0  # as in `2, 1 -2 3`
    if len(numbered) == len(numbers) and below:
        return len(numbered)
    return len(names) if len(names) == len(numbers) else 0


def _is_bit(row: Row) -> bool:
    return len(row.filled()) == 1 and truth_of(row.filled()[0]) is not None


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
    matched = {}
    for parameter in columns.parameters:
        if parameter.name in places:
            matched[_choose_column(parameter, places[parameter.name], heading, rows, columns)] = parameter
    others = [cell for place, cell in enumerate(heading.cells) if place not in matched]
    unknown = [plain(cell) for cell in others if not is_bookkeeping(title_of(cell))]
    _check_missing([p.name for p in columns.parameters if p.name not in places], unknown, heading, columns, warnings)
    if unknown:
        warnings.add(f"columns that name nothing in the samples are ignored: {_listed(unknown)}", heading.line)
    return dict(sorted(matched.items()))


def _read_titles(heading: Row, columns: Columns, warnings: Warnings) -> list[Parameter | None]:
    """Digits are all names or all numbers, whichever accounts for more variables."""
    cells = heading.cells
    by_name = [columns.by_name(cell) for cell in cells]
    if [parameter for parameter in by_name if parameter][: len(columns.parameters)] == columns.parameters:
        return by_name
    if _is_positions(heading, columns) and sum(map(bool, by_name)) < len(columns.parameters):
        return [None if is_blank(cell) else columns.parameters[int(cell)] for cell in cells]
    by_number = [
        named if whole_number(cell) is None else columns.by_number(cell)
        for cell, named in zip(cells, by_name, strict=True)
    ]
    with_names, with_numbers = (len({p.name for p in found if p}) for found in (by_name, by_number))
    if with_names != with_numbers or by_name == by_number:
        return by_name if with_names > with_numbers else by_number
    if [parameter for parameter in by_number if parameter] == columns.parameters:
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
        fitting = [
            place
            for place in places
            if all(is_blank(row.cell(place)) or columns.is_value(parameter, row.cell(place)) for row in rows)
        ]
        places = next((some for some in (fitting, exact) if len(some) == 1), places)
    if len(places) > 1:
        detail = f"columns {places[0] + 1} and {places[1] + 1} both stand for {quoted(parameter.name)}; remove one"
        raise InvalidRequest(detail, line=heading.line)
    return places[0]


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
    more = f" and {len(names) - _MAX_LISTED:,} more" * (len(names) > _MAX_LISTED)
    return ", ".join(map(quoted, names[:_MAX_LISTED])) + more
