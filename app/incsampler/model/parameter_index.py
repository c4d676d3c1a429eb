"""Finding a parameter and its values as a user writes them."""

import math
import re
from bisect import bisect_right
from collections.abc import Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np

from incsampler.errors import Error, quoted
from incsampler.model.assumption_hints import hint_for_value
from incsampler.model.caching import cached_property
from incsampler.model.lookup import TolerantLookup, suggestion
from incsampler.model.parameters import Parameter, numbers_of, value_key
from incsampler.model.spellings import short_names

_WHOLE = r"([+-]?(?:0[xX][0-9a-fA-F]{1,30}|[0-9]{1,30}))"
_RANGE = re.compile(rf"{_WHOLE}(?:[.,]0*|\s*\.\.\s*{_WHOLE})?")


class Demand(NamedTuple):
    """What an assumption asks of a solution."""

    literals: list[int]
    constraint: str | None = None
    """In the syntax of JSON models. It is there if the literals cannot say it all, as for a part of a bin."""


class ParameterIndex:
    """All literals here are DIMACS literals."""

    def __init__(self, parameters: list[Parameter]) -> None:
        self._parameters = TolerantLookup({parameter.name: parameter for parameter in parameters})
        self._values: dict[str, TolerantLookup[int]] = {}

    def get(self, name: str) -> Parameter | None:
        entries = self._parameters.entries
        return entries.get(name) or self._short.entries.get(name) or self._parameters.get(name) or self._short.get(name)

    @cached_property
    def _short(self) -> TolerantLookup[Parameter]:
        entries = self._parameters.entries
        whole = short_names(name for name, parameter in entries.items() if parameter.type == "boolean")
        return TolerantLookup({short: entries[names[0]] for short, names in whole.items() if len(names) == 1})

    def find(self, name: object, error: type[Error]) -> Parameter:
        if (parameter := self.get(str(name))) is None:
            hint = suggestion(str(name), self._parameters.entries)
            raise error(f"no parameter or variable is named {quoted(name)}; {hint}")
        return parameter

    def has_value(self, parameter: Parameter, key: str) -> bool:
        return self._lookup(parameter, key) is not None

    def position(self, parameter: Parameter, value: object, error: type[Error]) -> int:
        """The position of a value, or of a whole bin."""
        key = _key_of(parameter, value, error)
        if (position := self._lookup(parameter, key)) is not None:
            return position
        if (span := _span_of(parameter, key)) is not None:
            first, last = (_bin_of(parameter, end) for end in span)
            if (parameter.bins or [])[first] == span:
                return first
            bin = span[0] if span[0] == span[1] else list(span)
            hint = f'declare it in the model, as in "bins": [{bin}]'
            hint += f", or name the whole bin {quoted(parameter.keys[first])}" if first == last else ""
            raise error(f"{quoted(key)} is not a bin of {quoted(parameter.name)}; {hint}")
        raise _unknown_value(parameter, key, error)

    def literals(self, parameter: Parameter, value: object, error: type[Error]) -> list[int]:
        """The true literals of a parameter that has exactly this value: that of the value or its bin, and the bits."""
        key, literals = _key_of(parameter, value, error), parameter.literals or []
        if not parameter.bits and (position := self._lookup(parameter, key)) is not None:
            return [literals[position]]
        if parameter.when is not None and self._lookup(parameter, key) == parameter.null_position:
            return [literals[-1], *_spell(parameter, parameter.min or 0)]
        if (span := _span_of(parameter, key)) is None or span[0] != span[1]:
            raise _unknown_value(parameter, key, error)
        return [literals[_bin_of(parameter, span[0])], *_spell(parameter, span[0])]

    def restrict(self, parameter: Parameter, values: list[object], error: type[Error]) -> Demand:
        """That the parameter has one of the values. A value may be a span, like `2..5`."""
        allowed: set[int] = set()
        parts: list[tuple[int, int]] = []
        for value in values:
            key = _key_of(parameter, value, error)
            if (positions := self._positions(parameter, key)) is not None:
                allowed.update(positions)
            elif (span := _checked_span(parameter, key, error))[0] == span[1] and len(values) == 1:
                return Demand(self.literals(parameter, key, error))
            else:
                parts.append(span)
        constraint = None
        if parts:
            parts = _merged([*parts, *(bin for i, bin in enumerate(parameter.bins or ()) if i in allowed)])
            constraint = _within(parameter, parts)
            allowed.update(*(range(_bin_of(parameter, low), _bin_of(parameter, high) + 1) for low, high in parts))
        literals = [-literal for position, literal in enumerate(parameter.literals or ()) if position not in allowed]
        return Demand(literals, constraint)

    def exclude(self, parameter: Parameter, value: object, error: type[Error]) -> Demand:
        """That the parameter does not have the value, or any value of a span."""
        key = _key_of(parameter, value, error)
        if (positions := self._positions(parameter, key)) is None:
            return Demand([], "!" + _within(parameter, [_checked_span(parameter, key, error)]))
        return Demand([-(parameter.literals or [])[position] for position in positions])

    def _positions(self, parameter: Parameter, key: str) -> Sequence[int] | None:
        """The positions of a value, a bin, a range that consists of whole bins, or an enum's numbers in a range."""
        if (position := self._lookup(parameter, key)) is not None:
            return range(position, position + 1)
        if parameter.type == "enum" and (ends := _read_ends(key)):
            return [place for place, number in enumerate(numbers_of(parameter)) if ends[0] <= number <= ends[1]] or None
        if (span := _span_of(parameter, key)) is None or not parameter.bins:
            return None
        first, last = (_bin_of(parameter, end) for end in span)
        return range(first, last + 1) if (parameter.bins[first][0], parameter.bins[last][1]) == span else None

    def _lookup(self, parameter: Parameter, key: str) -> int | None:
        if (values := self._values.get(parameter.name)) is None:
            values = self._values[parameter.name] = TolerantLookup(_spellings(parameter))
        position = values.get(key)
        if position is None and (whole := _RANGE.fullmatch(key.strip())) and not whole[2]:
            return values.get(str(_read_whole(whole[1])))  # as in "8.0", which some languages and spreadsheets write
        return position


def _spellings(parameter: Parameter) -> dict[str, int]:
    """Every text that stands for a value, with the position of that value."""
    positions = {key: position for position, key in enumerate(parameter.keys)}
    spellings = dict(positions)
    for key, aliases in (parameter.aliases or {}).items():
        for alias in aliases:
            spellings.setdefault(value_key(alias), positions[key])
    for key in parameter.negative or ():
        spellings.setdefault(key.removeprefix("~"), positions[key])  # without PICT's mark
    for position, value in enumerate(parameter.values or ()):
        if isinstance(value, float) and value.is_integer():
            spellings.setdefault(str(int(value)), position)
    if parameter.null_position is not None:
        spellings[""] = parameter.null_position
    return spellings


def _key_of(parameter: Parameter, value: object, error: type[Error]) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if parameter.when is not None and (value is None or (isinstance(value, float) and math.isnan(value))):
        return ""  # NaN is how pandas writes null
    if isinstance(value, str | bool | float) or (isinstance(value, int) and value.bit_length() < 100):
        return value_key(value)
    if isinstance(value, Real) and not isinstance(value, int):
        return value_key(float(value))
    raise error(f"expected a value of {quoted(parameter.name)}, but found {quoted(value)}")


def _span_of(parameter: Parameter, key: str) -> tuple[int, int] | None:
    """The lowest and the highest number that the key stands for, if it is within the parameter's range."""
    if parameter.min is None or parameter.max is None or not (ends := _read_ends(key)):
        return None
    return ends if parameter.min <= ends[0] <= ends[1] <= parameter.max else None


def _checked_span(parameter: Parameter, key: str, error: type[Error]) -> tuple[int, int]:
    if (span := _span_of(parameter, key)) is None:
        raise _unknown_value(parameter, key, error, hint_for_value(parameter, key))
    return span


def _merged(spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
    merged: list[tuple[int, int]] = []
    for low, high in sorted(spans):
        if merged and low <= merged[-1][1] + 1:
            merged[-1] = merged[-1][0], max(merged[-1][1], high)
        else:
            merged.append((low, high))
    return merged


def _within(parameter: Parameter, spans: list[tuple[int, int]]) -> str:
    name = "[" + parameter.name.replace("\\", "\\\\").replace("]", "\\]") + "]"
    parts = (f"{name} = {low}" if low == high else f"{name} >= {low} && {name} <= {high}" for low, high in spans)
    return f"({' || '.join(parts)})"


def _read_ends(key: str) -> tuple[int, int] | None:
    match = _RANGE.fullmatch(key.strip())
    return (_read_whole(match[1]), _read_whole(match[2] or match[1])) if match else None


def _read_whole(text: str) -> int:
    return int(text, 16 if "x" in text.lower() else 10)


def _bin_of(parameter: Parameter, number: int) -> int:
    return bisect_right(parameter.bins or (), number, key=lambda bin: bin[0]) - 1


def _spell(parameter: Parameter, number: int) -> list[int]:
    number -= parameter.min or 0
    return [bit if number >> place & 1 else -bit for place, bit in enumerate(reversed(parameter.bits or ()))]


def _unknown_value(parameter: Parameter, key: str, error: type[Error], hint: str | None = None) -> Error:
    return error(f"{quoted(parameter.name)} has no value {quoted(key)}; {hint or _describe_values(parameter, key)}")


def _describe_values(parameter: Parameter, key: str) -> str:
    if parameter.type == "integer":
        return f"it is a whole number from {parameter.min} to {parameter.max}"
    if ".." in key and _read_ends(key):
        return f"name its values one by one, such as {quoted(parameter.keys[0])}"
    return suggestion(key, parameter.keys)
