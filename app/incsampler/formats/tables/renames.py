"""The new names of parameters and values: those that a request gives, and those that look likely."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from incsampler.errors import InvalidRequest, quoted
from incsampler.formats.tables.columns import Columns, truth_of
from incsampler.model.lookup import TolerantLookup, nearest
from incsampler.model.parameters import Parameter, value_key

_MAX_COMPARED = 100  # of each side; more than that were not renamed by hand


class Renames:
    """The field `renamed`, checked against the present model."""

    def __init__(self, given: Mapping[Any, Any], columns: Columns) -> None:
        self.columns: dict[str, Parameter | None] = {}
        """By old title. None drops the column."""
        self.kept: set[str] = set()
        """The further columns that are renamed to themselves, which keeps them from being taken for parameters."""
        self.values: dict[str, dict[str, str]] = {}
        """By the parameter's present name, from old values to new ones."""
        try:
            self._read(given, columns)
        except InvalidRequest as error:
            raise InvalidRequest(f"in renamed, {error.detail}") from None

    def _read(self, given: Mapping[Any, Any], columns: Columns) -> None:
        for old, new in given.items():
            if isinstance(new, str) and new == old and not columns.index.get(new):
                self.kept.add(new)
            elif new is None or isinstance(new, str):
                self.columns[str(old)] = None if new is None else columns.index.find(new, InvalidRequest)
            elif not isinstance(new, Mapping):
                example = '{"Db": "Database", "OS": {"Linux": "Debian"}}'
                raise InvalidRequest(f"expected new names as in {example}, but found {quoted(new)}")
        for name, values in given.items():
            if isinstance(values, Mapping):
                parameter = columns.index.find(name, InvalidRequest)
                for new in values.values():
                    columns.index.literals(parameter, new, InvalidRequest)
                self.values[parameter.name] = {_text(old): _text(new) for old, new in values.items()}


def _text(value: object) -> str:
    return value_key(value) if isinstance(value, bool | float) else "" if value is None else str(value)


class RenamedColumns(Columns):
    """It also finds a parameter by its old name."""

    def __init__(self, columns: Columns, renames: Renames) -> None:
        super().__init__(columns.parameters, is_model=columns.is_model, allows_open=True)
        self._old = TolerantLookup(renames.columns)

    def by_name(self, cell: str) -> Parameter | None:
        return self._old.get(cell.strip()) or super().by_name(cell)


def likely_values(gone: Collection[str], unused: Collection[str]) -> dict[str, str]:
    """Pairs values that are gone with values that no test has: those that look alike, and then a last one of each."""
    pairs: dict[str, str] = {}
    if max(len(gone), len(unused)) > _MAX_COMPARED:
        return pairs
    for old in gone:
        if (new := nearest(old, unused)) is not None and nearest(new, gone) == old:
            pairs[old] = new
    old_left, new_left = [old for old in gone if old not in pairs], [new for new in unused if new not in pairs.values()]
    return pairs | ({old_left[0]: new_left[0]} if len(old_left) == len(new_left) == 1 else {})


def likely_columns(
    unknown: Mapping[str, Collection[str]], missing: list[Parameter], columns: Columns
) -> Iterator[tuple[str, Parameter]]:
    """Pairs columns, given with their distinct cells, with parameters that have no column but most of those values.

    Yes and no fit any Boolean, so such a column must also have a similar title, or be the only one.
    """
    left = {parameter.name: parameter for parameter in missing[:_MAX_COMPARED]}
    for title, cells in list(unknown.items())[:_MAX_COMPARED]:
        some = sorted(cells)[:_MAX_COMPARED]
        fitting = [name for name, p in left.items() if 2 * sum(columns.is_value(p, cell) for cell in some) > len(some)]
        is_telling = None in map(truth_of, some) or (len(unknown) == 1 and len(some) > 1)
        if name := nearest(title, fitting) or (fitting[0] if is_telling and len(fitting) == 1 else None):
            yield title, left.pop(name)
