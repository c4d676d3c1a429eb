"""Takes the key, the value and the weight out of a row of weights, or refuses a row that does not fit the layout.

Without a title for the weight, each row has one of these forms. Blank cells and remarks after the weight do not count.

    Turbo,0.9    -3,0.25    os=Linux,7    0.9,Turbo    os,Linux,7    ID,Turbo,0.9    ID,os,Linux,7
"""

from typing import NamedTuple

from incsampler.errors import InvalidWeights, quoted
from incsampler.formats.numbers import is_weight
from incsampler.formats.tables.columns import truth_of, whole_number
from incsampler.formats.tables.table import Row, is_blank, plain
from incsampler.formats.tables.weights_heading import ByPosition, ByTitle
from incsampler.formats.tables.weights_keys import Keys
from incsampler.model.formula import Warnings

_DECIMAL_COMMA = "; put a weight with a decimal comma in quotes, or part the cells by ';'"


class Entry(NamedTuple):
    key: str
    value: str | None
    weight: str
    is_titled_literal: bool = False


def entry_by_title(row: Row, places: ByTitle, keys: Keys, warnings: Warnings) -> Entry | None:
    """None if the weight is left blank."""
    _check_fits(row, places)
    key, weight = row.cell(places.key), row.cell(places.weight)
    value = None if places.value is None else row.cell(places.value)
    if is_blank(weight) and keys.is_key(key):
        subject = plain(key) if value is None or is_blank(value) else f"{plain(key)}={plain(value)}"
        warnings.add(f"{quoted(subject)} has no weight, so it keeps the one it has", row.line)
        return None
    if places.name is not None:
        key = _agreed_key(key, row.cell(places.name), keys)
    return Entry(key, value, weight, places.has_literals)


def _check_fits(row: Row, places: ByTitle) -> None:
    after = places.weight + 1
    halves = row.cell(places.weight).strip(), row.cell(after).strip()
    may_be_split = halves[0].isdigit() and halves[1][:1].isdigit() and ",".join(halves) in row.text
    is_too_wide = not all(map(is_blank, row.cells[places.width :]))
    if is_too_wide or (may_be_split and after not in (places.key, places.value)):
        hint = _DECIMAL_COMMA if may_be_split else ""
        raise InvalidWeights(f"the cells of {quoted(row.text)} do not fit the heading{hint}")


def _agreed_key(key: str, name: str, keys: Keys) -> str:
    if is_blank(key):
        return name
    if not keys.is_model and keys.is_name(name) and (number := whole_number(key)):
        meanings = keys.map.name_index.meanings(plain(name))
        if meanings and abs(number) not in map(abs, meanings):
            raise InvalidWeights(
                f"{quoted(plain(name))} is variable {abs(meanings[0])}, not {abs(number)}; mend or remove a column"
            )
    return key


def entry_by_position(row: Row, places: ByPosition, keys: Keys) -> Entry:
    cells = row.filled()
    if places.remarks and len(cells) > 2:
        cells = [cell for place, cell in enumerate(row.cells) if place not in places.remarks and not is_blank(cell)]
    cells = _with_key_first(cells, keys)
    if keys.is_model and _lacks_weight(cells, row, keys):
        example = quoted(",".join([*map(plain, cells), "0.5"]))
        raise InvalidWeights(f"{quoted(row.text)} has no weight; add one, as in {example}, or remove the row")
    value = _take_value(cells, row, keys) if len(cells) > 2 else None
    if len(cells) != 2:
        _check_ends_in_remarks(cells, row, keys)
    return Entry(cells[0], value, cells[1])


def _with_key_first(cells: list[str], keys: Keys) -> list[str]:
    if len(cells) > 2 and _second_is_the_name(cells, keys):
        cells = cells[1:]  # the first is the row's number or id
    is_weight_first = len(cells) == 2 and not is_weight(plain(cells[1])) and is_weight(plain(cells[0]))
    return cells[::-1] if is_weight_first and _second_is_the_name(cells, keys) else cells


def _second_is_the_name(cells: list[str], keys: Keys) -> bool:
    return not keys.is_name(cells[0]) and keys.is_name(cells[1])


def _lacks_weight(cells: list[str], row: Row, keys: Keys) -> bool:
    """Whether the row ends after its name or its value. In `workers,4` the number may be either."""
    if len(cells) == 1:
        return ("=" in cells[0] and keys.is_name(cells[0])) or keys.map.boolean_literal(plain(cells[0])) is not None
    parameter = keys.columns.by_name(cells[0]) if len(cells) == 2 else None
    if not parameter or not keys.columns.has_value(parameter, cells[1]):
        return False
    ends_blank = parameter.type != "boolean" and len(row.cells) > 2 and is_blank(row.cells[-1])
    return ends_blank or not is_weight(plain(cells[1]))


def _take_value(cells: list[str], row: Row, keys: Keys) -> str | None:
    """Removes the second of three or more cells, if it is a value of the parameter in the first."""
    is_number = is_weight(plain(cells[1]))
    if not is_number and is_weight(plain(cells[2])):
        has_id = whole_number(cells[0]) is not None and truth_of(cells[1]) is None
        if not keys.is_key(name := cells[1 if has_id else 0]):
            keys.literal(name, row.line)  # refuses a mistyped name, which would else seem a cell too many
    parameter = keys.columns.by_name(cells[0]) or keys.columns.by_number(cells[0])
    return cells.pop(1) if parameter and not (parameter.type == "boolean" and is_number) else None


def _check_ends_in_remarks(cells: list[str], row: Row, keys: Keys) -> None:
    if len(cells) < 2 or any(plain(cell)[:1].isdigit() or is_weight(plain(cell)) for cell in cells[2:]):
        expected = "two cells, a literal or name and its weight"
        if not keys.map.is_boolean:
            expected = "a parameter, a value and its weight"
        hint = _DECIMAL_COMMA + "; for more columns, add a heading with 'weight'" if len(cells) > 2 else ""
        raise InvalidWeights(f"expected {expected}, but found {quoted(row.text)}{hint}")
