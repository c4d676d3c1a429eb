"""The `previous` of a request: tests of an earlier version of the model, which may no longer fit it."""

import math
from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np

from incsampler.errors import InvalidRequest, quoted
from incsampler.formats.tables.columns import Columns
from incsampler.formats.tables.given_tests import read_partial_tests
from incsampler.formats.tables.ids import id_titles
from incsampler.formats.tables.removed import removed_parameters
from incsampler.formats.tables.renames import Renames, likely_columns, likely_values
from incsampler.formats.tables.table import plain
from incsampler.model.formula import Warnings
from incsampler.model.lookup import TolerantLookup
from incsampler.model.parameters import Parameter, Value, value_key
from incsampler.model.partial_tests import PartialTests
from incsampler.model.previous_suite import PreviousSuite, PreviousTable, Record, check_table_size
from incsampler.model.variable_map import VariableMap

_OPEN = ("", "*", "?")


def read_previous(
    tests: Sequence[object], renames: Renames, variable_map: VariableMap, warnings: Warnings
) -> PreviousSuite:
    columns = Columns(variable_map.parameters, is_model=variable_map.model is not None)
    check_table_size(len(tests), len(columns.parameters))
    try:
        records = _to_records(tests, variable_map)
        titles = list(dict.fromkeys(chain(*records)))
        check_table_size(len(tests), len(titles))
        matched = _match_titles(titles, renames, columns, warnings)
    except InvalidRequest as error:
        raise InvalidRequest(f"in the previous suite, {error.detail}") from None
    further = [title for title in titles if title not in matched]
    reader = _ColumnReader(records, renames, columns, warnings)
    for title, parameter in matched.items():
        if parameter:
            reader.read(title, parameter)
    present = {parameter.name for parameter in matched.values() if parameter}
    reader.guess_columns(further, [parameter for parameter in columns.parameters if parameter.name not in present])
    for title in removed_parameters(records, titles, matched, columns):
        if title not in renames.kept:
            matched[title] = None
            warnings.add(
                f"the column {quoted(title)} is dropped, since it looks like a parameter that the model no longer has; "
                f"to keep it: --rename {quoted(f'{title}:{title}')}"
            )
    further = [title for title in further if title not in matched]
    table = PreviousTable(
        _new_titles(titles, matched, columns),
        [{title: record[title] for title in further if title in record} for record in records],
        reader.gone,
        reader.aliases,
        list(warnings),
    )
    return PreviousSuite(reader.tests, reader.guesses, table)


def _to_records(tests: Sequence[object], variable_map: VariableMap) -> list[Record]:
    objects = [test for test in tests if isinstance(test, Mapping)]
    if len(objects) == len(tests):
        return [{_clean(str(title)): _to_cell(cell, title) for title, cell in test.items()} for test in objects]
    if variable_map.model:
        raise InvalidRequest(
            "expected objects from parameter to value; bits and literals change their meaning with the model"
        )
    labels = dict(zip(variable_map.columns.tolist(), variable_map.labels(), strict=True))
    rows = [test for test in tests if isinstance(test, list) and all(type(item) is int and item for item in test)]
    if len(rows) == len(tests) and any(literal < 0 for literal in chain(*rows)):
        # These name their false variables too, so one that they leave out is new.
        return [{labels[abs(literal)]: literal > 0 for literal in row if abs(literal) in labels} for row in rows]
    names = list(labels.values())
    return [
        {names[column]: bool(values[column]) for column in np.flatnonzero(known)}
        for values, known in zip(*read_partial_tests(tests, variable_map), strict=True)
    ]


def _clean(text: str) -> str:
    """JSON cannot hold half of a surrogate pair."""
    return text if text.isascii() else text.encode(errors="replace").decode()


def _to_cell(cell: object, title: object) -> Value | None:
    cell = cell.item() if isinstance(cell, np.generic) else cell
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return None
    if isinstance(cell, str):
        return _clean(cell)
    if isinstance(cell, float) or (isinstance(cell, int) and -(2**63) <= cell < 2**64):
        return cell
    raise InvalidRequest(f"expected text, a number, true, false or null as {quoted(title)}, but found {quoted(cell)}")


def _match_titles(
    titles: list[str], renames: Renames, columns: Columns, warnings: Warnings
) -> dict[str, Parameter | None]:
    """The parameter of each title that has one, and None for a column that is dropped."""
    known, matched = TolerantLookup({title: title for title in titles}), dict[str, Parameter | None]()
    for old, parameter in renames.columns.items():
        if (title := known.get(old)) is not None:
            matched[title] = parameter
        else:
            warnings.add(f"the previous suite has no column {quoted(old)} to rename")
    exact = {parameter.name for parameter in columns.parameters}.intersection(titles)
    for title in titles:
        parameter = columns.index.get(title) or columns.by_name(title)
        parameter = parameter or (None if columns.is_model else columns.by_number(title))
        if parameter and title not in matched and (title == parameter.name or parameter.name not in exact):
            matched[title] = parameter
    owners: dict[str, str] = {}
    for title, parameter in matched.items():
        if parameter and (first := owners.setdefault(parameter.name, title)) != title:
            both = f"{quoted(first)} and {quoted(title)}"
            raise InvalidRequest(f"{both} both stand for {quoted(parameter.name)}; remove one")
    if titles and not owners:
        raise InvalidRequest(f"no column has the name of a parameter; the first is {quoted(titles[0])}")
    return matched


def _new_titles(titles: list[str], matched: dict[str, Parameter | None], columns: Columns) -> list[str]:
    """The parameters are in the model's order. A further column stays first, last, or after the same parameter."""
    after: dict[str | None, list[str]] = {}
    owners = [parameter.name for title in titles if (parameter := matched.get(title))]
    last = None
    for title in titles:
        if parameter := matched.get(title):
            last = columns.parameters[-1].name if parameter.name == owners[-1] else parameter.name
        elif title not in matched:
            after.setdefault(last, []).append(title)
    return [*after.get(None, ()), *chain(*([p.name, *after.get(p.name, ())] for p in columns.parameters))]


class _ColumnReader:
    def __init__(self, records: list[Record], renames: Renames, columns: Columns, warnings: Warnings) -> None:
        self._records, self._renames, self._columns, self._warnings = records, renames, columns, warnings
        shape = len(records), len(columns.positions)
        self.tests, self.guesses = (PartialTests(np.zeros(shape, bool), np.zeros(shape, bool)) for _ in range(2))
        self.gone: list[Record] = [{} for _ in records]
        self.aliases: list[Record] = [{} for _ in records]

    def read(self, title: str, parameter: Parameter) -> None:
        rows, renamed = self._rows_by_text(title), self._renames.values.get(parameter.name, {})
        texts = TolerantLookup({text: text for text in rows})
        for old in renamed:
            if texts.get(old) is None:
                self._warnings.add(f"no previous test has {quoted(old)} as {quoted(title)}, so it is not renamed")
        renamed = {text: new for old, new in renamed.items() if (text := texts.get(old)) is not None}
        gone, used = {}, set[int]()
        for text, indices in rows.items():
            if literals := self._literals(parameter, new := renamed.get(text, text)):
                used.add(literals[0])
                self._set(self.tests, indices, parameter, literals)
                self._note_alias(indices, parameter, new)
            elif plain(text) not in _OPEN:
                gone[text] = indices
                for index in indices:
                    self.gone[index][parameter.name] = self._records[index][title]
        if gone and parameter.type == "enum":
            self._guess_values(parameter, gone, used)

    def guess_columns(self, further: list[str], missing: list[Parameter]) -> None:
        ids = set(id_titles(further))
        unknown = {title: self._rows_by_text(title) for title in further if title not in ids and missing}
        cells = {title: rows.keys() - {""} for title, rows in unknown.items()}
        for title, parameter in likely_columns(cells, missing, self._columns):
            self._warnings.add(
                f"the column {quoted(title)} names no parameter, and {quoted(parameter.name)} has no column; "
                f"if that is its new name, say so: --rename {quoted(f'{title}:{parameter.name}')}"
            )
            for text, indices in unknown[title].items():
                if literals := self._literals(parameter, text):
                    self._set(self.guesses, indices, parameter, literals)

    def _guess_values(self, parameter: Parameter, gone: dict[str, list[int]], used: set[int]) -> None:
        pairs = zip(parameter.values or (), parameter.literals or (), strict=False)
        unused = [value_key(value) for value, literal in pairs if literal not in used]
        for old, new in likely_values(gone, unused).items():
            self._warnings.add(
                f"{quoted(parameter.name)} no longer has {quoted(old)}, and no previous test has {quoted(new)}; "
                f"if that is its new name, say so: --rename {quoted(f'{parameter.name}={old}:{new}')}"
            )
            self._set(self.guesses, gone[old], parameter, self._literals(parameter, new))

    def _rows_by_text(self, title: str) -> dict[str, list[int]]:
        rows: dict[str, list[int]] = {}
        for index, record in enumerate(self._records):
            if title in record:
                rows.setdefault("" if (cell := record[title]) is None else value_key(cell), []).append(index)
        return rows

    def _literals(self, parameter: Parameter, text: str) -> list[int]:
        """Empty if the text is no value of the parameter."""
        try:
            if self._columns.index.has_value(parameter, text):
                return self._columns.index.literals(parameter, text, InvalidRequest)
            return self._columns.literals(parameter, text)
        except InvalidRequest:
            return []

    def _set(self, tests: PartialTests, indices: list[int], parameter: Parameter, literals: list[int]) -> None:
        positions = self._columns.positions
        own = [positions[abs(literal)] for literal in (*(parameter.literals or ()), *(parameter.bits or ()))]
        tests.known[np.ix_(indices, own)] = True
        for literal in literals:
            tests.values[indices, positions[abs(literal)]] = literal > 0

    def _note_alias(self, indices: list[int], parameter: Parameter, text: str) -> None:
        for key, aliases in (parameter.aliases or {}).items():
            names = [(parameter.values or [])[parameter.keys.index(key)], *aliases]
            for name in (name for name in names if value_key(name) == text):
                for index in indices:
                    self.aliases[index][parameter.name] = name
