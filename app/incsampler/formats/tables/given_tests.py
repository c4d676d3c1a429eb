"""The `tests` of a request: tests that a user already has."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from incsampler.errors import InvalidRequest, quoted
from incsampler.formats.tables.titles import is_bookkeeping, title_of
from incsampler.model.arrays import Flags, Ints
from incsampler.model.assumptions import parse_setting
from incsampler.model.caching import cached_property
from incsampler.model.literals import position_of
from incsampler.model.names import INTEGER
from incsampler.model.parameters import Parameter, is_true_or_false
from incsampler.model.partial_tests import PartialTests
from incsampler.model.variable_map import VariableMap

_BITS = re.compile(r"[01*]*")


def read_tests(tests: Sequence[object] | Flags, variable_map: VariableMap) -> Flags:
    """Tests that must have a value for every parameter. An object may leave out those that do not apply."""
    values, known = read_partial_tests(tests, variable_map)
    if len(nulls := position_of(variable_map.null_literals)):
        owners, objects = variable_map.column_parameters, np.flatnonzero([isinstance(test, Mapping) for test in tests])
        values[np.ix_(objects, nulls)] |= ~known[np.ix_(objects, nulls)]
        known[objects] |= np.isin(owners, owners[nulls])
    for index, column in np.argwhere(~known)[:1]:
        name = variable_map.parameters[variable_map.column_parameters[column]].name
        raise InvalidRequest(f"in tests[{index}], there is no value for {quoted(name)}")
    return values


def read_partial_tests(tests: Sequence[object] | Flags, variable_map: VariableMap) -> PartialTests:
    """Each test is an object of values, a string or row of bits, or a list of literals whose absent ones are false.

    An object may leave parameters open, and so may a string, with `*`.
    """
    tests = [test.tolist() if isinstance(test, np.ndarray) else test for test in tests]
    shape, reader = (len(tests), len(variable_map.columns)), _TestReader(tests, variable_map)
    values, known = np.zeros(shape, np.bool_), np.ones(shape, np.bool_)
    for index, test in enumerate(tests):
        try:
            values[index], known[index] = reader.read(test)
        except InvalidRequest as error:
            raise InvalidRequest(f"in tests[{index}], {error.detail}") from None
    if len(tests) and not variable_map.is_boolean:
        for parameter in variable_map.parameters:
            _check_one_value(parameter, values, known)
    return PartialTests(values, known)


class _TestReader:
    def __init__(self, tests: Sequence[object], variable_map: VariableMap) -> None:
        self._tests, self._map = tests, variable_map

    def read(self, test: object) -> tuple[Flags, Flags | bool]:
        """The value of each column, and whether it is known."""
        columns = self._map.columns
        if isinstance(test, Mapping):
            given, owners = self._read_values(test), self._map.column_parameters
            return np.isin(columns, given), np.isin(owners, owners[np.isin(columns, np.abs(given))])
        if isinstance(test, list | tuple) and _is_row_of_bits(test, len(columns)):
            test = "".join("1" if value else "0" for value in test)
        if isinstance(test, str):
            if len(test) != len(columns) or not _BITS.fullmatch(test):
                raise InvalidRequest(f"expected {len(columns)} values, each 0 or 1, but found {quoted(test)}")
            characters = np.frombuffer(test.encode(), np.uint8)
            return np.equal(characters, ord("1")), np.not_equal(characters, ord("*"))
        if not isinstance(test, list | tuple):
            raise InvalidRequest(f"expected a list of literals or a string of bits, but found {quoted(test)}")
        literals = self._read_literals(list(test))
        if (outside := ~np.isin(np.abs(literals), columns)).any():
            raise InvalidRequest(f"variable {abs(literals[outside][0])} is outside the sampling set")
        if (both := np.isin(-literals, literals)).any():
            raise InvalidRequest(f"variable {abs(literals[both][0])} is both true and false")
        return np.isin(columns, literals), True

    def _read_values(self, test: Mapping[object, object]) -> list[int]:
        index, literals, seen = self._map.parameter_index, [], set()
        for name, value in test.items():
            if isinstance(name, str) and index.get(name) is None and is_bookkeeping(title_of(name)):
                continue  # such as `id`, which a table may have too
            parameter = index.find(name, InvalidRequest)
            if parameter.name in seen:
                raise InvalidRequest(f"{quoted(parameter.name)} is given twice, under different spellings")
            seen.add(parameter.name)
            if value is not None or parameter.when is not None:
                is_bit = is_true_or_false(parameter) and _is_bit(value)
                literals += index.literals(parameter, bool(value) if is_bit else value, InvalidRequest)
        return literals

    def _read_literals(self, items: list[object]) -> Ints:
        if str in set(map(type, items)):
            items = [literal for item in items for literal in (self._resolve(item) if type(item) is str else [item])]
        return self._map.name_index.literals(items, InvalidRequest)

    def _resolve(self, text: str) -> Sequence[object]:
        """Labels come first, since the format `names` writes those."""
        if INTEGER.fullmatch(text) and not self._digits_are_names:
            return [text]
        if text in self._labels:
            return [self._labels[text]]
        if text.startswith("-") and text[1:] in self._labels:
            return [-self._labels[text[1:]]]
        index = self._map.parameter_index
        if not self._map.name_index.knows(text) and (setting := parse_setting(text, index)) and not setting.is_excluded:
            return index.literals(setting.parameter, setting.value, InvalidRequest)
        return [text]

    @cached_property
    def _labels(self) -> dict[str, int]:
        return dict(zip(self._map.labels(), self._map.columns.tolist(), strict=True))

    @cached_property
    def _digits_are_names(self) -> bool:
        """Digits in strings are names if all of them are labels, unless the tests look like DIMACS lines in strings."""
        texts = {item for test in self._tests if isinstance(test, list | tuple) for item in test if type(item) is str}
        digits = set(filter(INTEGER.fullmatch, texts))
        others = digits - self._labels.keys()
        return not others or (digits != texts and all(text.removeprefix("-") in self._labels for text in others))


def _is_bit(value: object) -> bool:
    return isinstance(value, int | float | np.bool_ | np.integer | np.floating) and value in (0, 1)


def _is_row_of_bits(test: Sequence[object], width: int) -> bool:
    """0 is no literal, and nobody lists the literal 1 twice. A lone 1 is a literal, unless there is one column."""
    if not test or not all(map(_is_bit, test)):
        return False
    return len(test) > 1 or width == 1 or isinstance(test[0], bool | np.bool_)


def _check_one_value(parameter: Parameter, tests: Flags, known: Flags) -> None:
    """Bits and literals can say what values cannot. In a model, variable 1 is the first column, and so on."""
    literals, name = np.array(parameter.literals), quoted(parameter.name)
    held = tests[:, np.abs(literals) - 1] == (literals > 0)
    own = known[:, np.abs(np.array([*literals, *(parameter.bits or ())])) - 1]
    is_given = np.logical_and.reduce(own, axis=1)
    for index in np.flatnonzero(own.any(axis=1) & ~is_given)[:1]:
        raise InvalidRequest(f"in tests[{index}], only some bits of {name} are '*'; leave all of them open, or none")
    for index in np.flatnonzero(is_given & (held.sum(axis=1) != 1))[:1]:
        keys = [quoted(parameter.keys[position]) for position in np.flatnonzero(held[index])[:2]]
        fault = f"{name} is both {keys[0]} and {keys[1]}" if keys else f"there is no value for {name}"
        raise InvalidRequest(f"in tests[{index}], {fault}")
    if parameter.bits and parameter.bins:
        places = np.arange(len(parameter.bits) - 1, -1, -1, dtype=np.uint64)
        offsets = (tests[:, np.array(parameter.bits) - 1].astype(np.uint64) << places).sum(axis=1)
        for index, (offset, position) in enumerate(zip(offsets.tolist(), held.argmax(axis=1).tolist(), strict=True)):
            # The bits of null spell the lowest value.
            low, high = parameter.bins[position] if position != parameter.null_position else [parameter.min or 0] * 2
            value = (parameter.min or 0) + offset
            if is_given[index] and not low <= value <= high:
                key = parameter.keys[position]
                raise InvalidRequest(f"in tests[{index}], the bits of {name} spell {value}, but its bin is {key}")
