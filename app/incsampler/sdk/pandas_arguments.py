"""pandas objects as arguments. They are read by their labels, and turned into the lists and dicts of a request.

pandas is never imported here. If the caller has one of its objects, it is loaded already.
"""

import json
import math
import re
import sys
from collections.abc import Mapping
from typing import Any

from incsampler.errors import Error, InvalidRequest, InvalidWeights, quoted
from incsampler.formats.tables import titles
from incsampler.formats.tables.columns import Columns, truth_of, variable_of
from incsampler.formats.tables.layout import Layout
from incsampler.formats.tables.table import Row
from incsampler.formats.tables.tests_heading import match_heading
from incsampler.formats.tables.tests_table import read_table
from incsampler.model.advice import SHARES_ADVICE
from incsampler.model.formula import Warnings
from incsampler.model.lookup import repeated
from incsampler.model.parameters import is_true_or_false, value_key

_PLAIN_TYPES = frozenset([type(None), tuple, list, dict])


def is_pandas(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, (pandas.Series, pandas.DataFrame, pandas.Index))


def fields_with_pandas(fields: Mapping[str, Any], *, is_model: bool) -> list[str]:
    """The fields that are or hold pandas objects. The weights of a CNF are not searched, to keep a round quick."""
    if sys.modules.get("pandas") is None:
        return []
    names = []
    for name in ("weights", "shares", "assume", "tests"):
        value = fields.get(name)
        if type(value) not in _PLAIN_TYPES:
            found = is_pandas(value)
        elif type(value) is dict and (is_model or name != "weights"):
            found = any(map(is_pandas, dict(zip(map(type, value.values()), value.values(), strict=True)).values()))
        else:
            found = name == "tests" and any(map(is_pandas, value or ()))
        if found:
            names.append(name)
    return names


def as_file(table: Any) -> bytes:
    """A Series or DataFrame as a weights file."""
    if table.ndim == 1 and _has_default_index(table):
        return json.dumps(_values(table)).encode()
    frame = table.rename("weight").to_frame() if table.ndim == 1 else table
    return str(frame.to_csv(index=not _has_default_index(frame))).encode()


def without_pandas(name: str, value: Any, columns: Columns, warnings: Warnings) -> object:
    if isinstance(value, dict):
        read = _values if name == "assume" else lambda entry: _labelled(entry, name, InvalidWeights)
        return {key: read(entry) if is_pandas(entry) else entry for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_read_one_test(test, columns, warnings) if is_pandas(test) else test for test in value]
    if not hasattr(value, "iloc"):
        return _values(value)  # an Index has no labels
    if name == "tests":
        return _read_tests(value, columns, warnings)
    return _read_assume(value, columns) if name == "assume" else _read_numbers(value, name, columns)


def _values(series: Any) -> list[Any]:
    """pandas' own missing value becomes NaN, which is refused. As None it would reset a weight."""
    missing = sys.modules["pandas"].NA
    return [math.nan if value is missing else value for value in series.tolist()]


def _is_range(labels: list[Any]) -> bool:
    return all(type(label) is int and label == place for place, label in enumerate(labels))


def _has_default_index(table: Any) -> bool:
    return hasattr(table, "iloc") and _is_range(table.index.tolist())


def _labelled(series: Any, name: str, error: type[Error]) -> dict[Any, Any]:
    if series.ndim != 1 or not hasattr(series, "iloc"):
        raise error(f"in {name}, expected a Series or a dict, but found a {type(series).__name__}")
    labels = series.index.tolist()
    if (twice := repeated(labels)) is not None:
        raise error(f"the index of {name} has {quoted(twice)} twice")
    return dict(zip(labels, _values(series), strict=True))


def _read_numbers(table: Any, name: str, columns: Columns) -> object:
    """Reads `weights` or `shares`."""
    series = table if table.ndim == 1 else _column_of_numbers(table, name, columns)
    if _has_default_index(series) and len(series):
        if name == "shares":
            raise InvalidWeights("shares has the default index 0, 1, ...; label it with names or variables' numbers")
        return _values(series)
    given = _labelled(series, name, InvalidWeights)
    if series.index.nlevels == 2:
        nested: dict[Any, dict[Any, Any]] = {}
        for (parameter, value), number in given.items():
            nested.setdefault(parameter, {})[value] = number
        return nested
    if not all(isinstance(label, str | int) and not isinstance(label, bool) for label in given):
        raise InvalidWeights(f"the index of {name} must have names, variables' numbers, or pairs of name and value")
    if given and all(isinstance(label, int) for label in given):
        _check_are_variables(given, name, columns)
        return given
    return given if columns.is_model else _with_clear_digits(given, name, columns)


def _check_are_variables(given: dict[int, Any], name: str, columns: Columns) -> None:
    is_whole = len(given) == len(columns.positions)
    if 0 in given or (is_whole and not all(abs(label) in columns.positions for label in given)):
        raise InvalidWeights(
            f"the index of {name} is neither 0, 1, ... in order nor the variables' numbers; label it with names "
            "or numbers, or pass .to_numpy() to go by position"
        )


def _with_clear_digits(given: dict[Any, Any], name: str, columns: Columns) -> dict[Any, Any]:
    """In a request, digits are a variable's number. In an index of names, they may as well be a name."""
    if list(given) == [parameter.name for parameter in columns.parameters]:
        return dict(zip(columns.positions, given.values(), strict=True))
    if set(given) == {parameter.name for parameter in columns.parameters} != set(map(str, columns.positions)):
        return {variable_of(parameter): given[parameter.name] for parameter in columns.parameters}
    for label in given:
        named = columns.by_name(label) if isinstance(label, str) and label.isdecimal() else None
        if named and str(variable_of(named)) != label:
            raise InvalidWeights(
                f"in the index of {name}, {quoted(label)} is both a number and the name of variable "
                f"{variable_of(named)}; use integers for numbers, or {quoted(f'{label}#{variable_of(named)}')}"
            )
    return given


def _column_of_numbers(frame: Any, name: str, columns: Columns) -> Any:
    """The weights or shares of a DataFrame, as a Series with their labels."""
    labels = frame.columns.tolist()
    heading = [titles.title_of(str(label)) for label in labels]
    if len(frame) == 1 and all(isinstance(label, str) and columns.by_name(label) for label in labels):
        return frame.iloc[0]
    if name == "weights" and columns.is_model and (title := titles.share_title(list(map(str, labels)))):
        raise InvalidWeights(f"the column {quoted(title)} speaks of shares, but is given as weights: {SHARES_ADVICE}")
    numbers = titles.places_of(("share", "shares") if name == "shares" else titles.WEIGHT, heading)
    numbers = numbers or list(range(len(labels)))
    if len(numbers) == 1 and (series := _with_keys(frame, heading, numbers[0])) is not None:
        return series
    raise InvalidWeights(
        f"{name} as a DataFrame needs the columns 'name' and {name[:-1]!r}, and for a model 'value'; "
        f"it has {quoted(labels)}"
    )


def _with_keys(frame: Any, heading: list[str], numbers: int) -> Any:
    """The column of numbers, labelled by the frame's index or by its one column of keys. None if it has neither."""
    series = frame.iloc[:, numbers]
    keys = titles.places_of(titles.LITERAL + titles.NAME, heading)[:1]
    value = titles.place_of(titles.VALUE, heading)
    if not keys and (len(heading) == 1 or (frame.index.dtype.kind not in "iu" and value is None)):
        return series
    others = [p for p, title in enumerate(heading) if p not in (numbers, value) and not titles.is_bookkeeping(title)]
    if len(keys := keys or others) != 1:
        return None
    series = series.set_axis(frame.iloc[:, keys[0]])
    if value is not None:
        return series.set_axis([series.index, frame.iloc[:, value]])
    return None if _has_default_index(series) else series


def _read_assume(table: Any, columns: Columns) -> object:
    if table.ndim == 2 and len(table) != 1:
        raise InvalidRequest(f"assume as a DataFrame must have one row, but has {len(table)}")
    series = table.astype(object).iloc[0] if table.ndim == 2 else table
    labels, values = series.index.tolist(), _values(series)
    if not all(isinstance(label, int) for label in labels):
        given = _labelled(series, "assume", InvalidRequest)
        for label, value in given.items():
            parameter = columns.by_name(str(label))
            if parameter and is_true_or_false(parameter) and (truth := truth_of(_text(value))) is not None:
                given[label] = truth
        return given
    return _read_literals(labels, values)


def _read_literals(labels: list[int], values: list[Any]) -> list[Any]:
    """Under integers, `assume` has literals, or True and False for the variables with those numbers."""
    if values and all(isinstance(value, bool) for value in values) and min(labels) > 0:
        return [label if value else -label for label, value in zip(labels, values, strict=True)]
    are_bits = all(isinstance(value, int | float) and value in (0, 1) for value in values)
    if values and are_bits and (labels, _text(values[0])) != ([0], "1"):
        raise InvalidRequest(
            "assume could be literals, or values for the variables in its index; "
            "pass .tolist() for literals, or give True and False under names or variables' numbers"
        )
    return values


def _read_tests(table: Any, columns: Columns, warnings: Warnings) -> list[Any]:
    if table.ndim == 1:
        is_one = len(table) and all(isinstance(label, str) and columns.by_name(label) for label in table.index)
        tests = [table] if is_one else _values(table)
        return [_read_one_test(test, columns, warnings) if is_pandas(test) else test for test in tests]
    if any(isinstance(level, str) and level not in table and columns.by_name(level) for level in table.index.names):
        table = table.reset_index()
    labels = table.columns.tolist()
    cells = zip(*(_values(table.iloc[:, place]) for place in range(len(labels))), strict=True)
    if _is_range(labels):
        return list(map(list, cells))
    return _read_cells(labels, list(cells), columns, warnings)


def _read_one_test(test: Any, columns: Columns, warnings: Warnings) -> object:
    if test.ndim != 1:
        raise InvalidRequest("tests is a list with a DataFrame in it; pass the DataFrame itself")
    values, labels = _values(test), test.index.tolist() if hasattr(test, "iloc") else []
    has_numbers = all(isinstance(label, int) for label in labels)
    if _is_range(labels) or (has_numbers and any(truth_of(_text(value)) is None for value in values)):
        return values
    return _read_cells(labels, [tuple(values)], columns, warnings)[0]


def _read_cells(labels: list[Any], cells: list[tuple[Any, ...]], columns: Columns, warnings: Warnings) -> list[str]:
    """Reads them as the table of a tests file. An integer as a label is a variable's number."""
    numbered = [columns.by_number(str(label)) if isinstance(label, int) else None for label in labels]
    heading = [found.name if found else str(label) for label, found in zip(labels, numbered, strict=True)]
    if not any(columns.by_name(title) or columns.by_number(title) for title in heading):
        columns.index.find(heading[0], InvalidRequest)
    # The first cell is the row's number, so that no row is blank or reads as a comment.
    texts = [[str(index), *map(_text, row)] for index, row in enumerate(cells)]
    rows = [Row(index, row, ",".join(row[1:]).lstrip("#")) for index, row in enumerate(texts)]
    top, own = Row(-1, ["", *heading], ""), Warnings()
    try:
        tests = read_table(Layout([], top, match_heading(top, rows, columns, own), rows), columns, own)
    except InvalidRequest as error:
        raise InvalidRequest(f"in tests{'' if error.line == -1 else f'[{error.line}]'}, {error.detail}") from None
    for warning in own:
        text = re.sub("^line ", "row ", warning.removeprefix("line -1: "))
        if text not in warnings:
            warnings.add(text)
    return tests


def _text(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return value_key(value) if isinstance(value, bool | int | float | str) else str(value)
