"""Which columns of a table of weights hold the name, the value and the weight."""

from collections.abc import Callable
from typing import NamedTuple

from incsampler.errors import InvalidWeights, quoted
from incsampler.formats.tables import titles as known
from incsampler.formats.tables.columns import Columns, truth_of, whole_number
from incsampler.formats.tables.table import Row, is_blank
from incsampler.model.formula import Warnings

# Each column that may hold the values costs a pass over the rows.
_MAX_SEARCHED_COLUMNS = 20


class Layout(NamedTuple):
    """The places of columns."""

    key: int
    value: int | None
    weight: int
    name: int | None
    """A column of names beside the key's column of literals. The two must agree."""
    width: int
    has_literals: bool
    """Whether the title of the key says that digits under it are numbers."""


def read_layout(
    heading: Row, rows: list[Row], columns: Columns, is_name: Callable[[str], bool], warnings: Warnings
) -> Layout:
    """The heading must have a title for the weight. Other columns are told by their titles, or else by their cells."""
    titles = list(map(known.title_of, heading.cells))
    weight, *others = known.places_of(known.WEIGHT, titles)
    if others:
        detail = f"columns {weight + 1} and {others[0] + 1} are both called {quoted(titles[weight])}; rename one"
        raise InvalidWeights(detail, line=heading.line)
    cells: dict[int, list[str]] = {place: [] for place in range(len(titles)) if place != weight}
    for row in rows:
        for place, cell in enumerate(row.cells):
            if place in cells and not is_blank(cell):
                cells[place].append(cell)
    literal, name, value = (
        next(iter(known.places_of(wanted, titles)), None) for wanted in (known.LITERAL, known.NAME, known.VALUE)
    )
    key = literal if literal is not None else name
    if key is None:
        candidates = {place: own for place, own in cells.items() if own and place != value}
        has_names = any(not parameter.name.isdigit() for parameter in columns.parameters)
        key = _find_key(heading, candidates, is_name, warnings, has_names=has_names)
    if value is None:
        value = _find_values(rows, key, [place for place in cells if not known.is_bookkeeping(titles[place])], columns)
    elif not columns.is_model and None in map(truth_of, cells[value]):
        warnings.add(f"the column {quoted(titles[value])} is ignored: it is not all true or false", heading.line)
        value = None
    return Layout(key, value, weight, None if name == key else name, len(titles), literal is not None)


def _find_key(
    heading: Row, cells: dict[int, list[str]], is_name: Callable[[str], bool], warnings: Warnings, *, has_names: bool
) -> int:
    """Names win over numbers, since those may only count the rows."""
    titles = list(map(known.title_of, heading.cells))
    places = [place for place in cells if not known.is_remark(titles[place])] or list(cells)
    if not places:
        return 0
    counts = {place: sum(map(is_name, cells[place])) for place in places if None in map(whole_number, cells[place])}
    numeric = [place for place in places if place not in counts]
    best = max(counts, key=counts.__getitem__, default=None)
    if best is not None and counts[best]:
        return best
    literals = [place for place in numeric if not known.is_row_number(titles[place])]
    if best is not None and not literals and (has_names or not numeric):
        return best
    key = (literals or numeric)[0]
    if (len(literals) != 1 or best is not None) and (len(places) > 1 or has_names):
        text = f"column {key + 1}, {quoted(heading.cells[key])}, is read as the literals; call it 'literal' to say so"
        warnings.add(text, heading.line)
    return key


def _find_values(rows: list[Row], key: int, places: list[int], columns: Columns) -> int | None:
    """The one column that has a value of each row's parameter. For Booleans, it takes words and not digits."""
    parameters = [columns.by_name(row.cell(key)) for row in rows]

    def fits(place: int) -> bool:
        pairs = [(p, row.cell(place)) for p, row in zip(parameters, rows, strict=True) if p]
        listed = [(p, cell) for p, cell in pairs if p.type != "boolean"]
        if listed:
            return any(columns.index.has_value(p, columns.key(p, cell)) for p, cell in listed)
        return bool(pairs) and all(known.title_of(cell) in ("true", "false") for _, cell in pairs)

    fitting = [place for place in places[:_MAX_SEARCHED_COLUMNS] if place != key and fits(place)]
    is_clear = len(fitting) == 1 and (columns.is_model or len({p.name for p in parameters if p}) < len(rows))
    return fitting[0] if is_clear else None
