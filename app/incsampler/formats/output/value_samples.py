"""Samples with a value for each parameter, as JSON objects or as rows of a table."""

from collections.abc import Callable

import numpy as np
import orjson

from incsampler import _native
from incsampler.formats.output.dialects import Dialect
from incsampler.model.parameters import Parameter, Value, choices_of, value_key
from incsampler.model.variable_map import VariableMap

_BOOLEAN, _ONE_HOT, _INTEGER, _INTEGER_OR_NULL = range(4)  # as in `ValueEncoder::Kind`


def json_encoder(variable_map: VariableMap) -> _native.ValueEncoder:
    def prefix(position: int, parameter: Parameter) -> bytes:
        return b"%b%b:" % (b"," * bool(position), orjson.dumps(parameter.name))

    return _encoder(variable_map, prefix, orjson.dumps, ("{", "}", ","))


def table_encoder(variable_map: VariableMap, dialect: Dialect) -> _native.ValueEncoder:
    def prefix(position: int, _: Parameter) -> bytes:
        return dialect.between.encode() if position else b""

    return _encoder(variable_map, prefix, lambda value: dialect.spell(value).encode(), (dialect.start, dialect.end, ""))


def _encoder(
    variable_map: VariableMap,
    prefix_of: Callable[[int, Parameter], bytes],
    spell: Callable[[Value | None], bytes],
    layout: tuple[str, str, str],
) -> _native.ValueEncoder:
    """`layout` is what opens a row, what closes it, and what stands between two rows."""
    first_columns = np.searchsorted(variable_map.column_parameters, np.arange(len(variable_map.parameters))).tolist()
    fields, words = [], []
    for position, (parameter, first) in enumerate(zip(variable_map.parameters, first_columns, strict=True)):
        prefix, num_literals = prefix_of(position, parameter), len(parameter.literals or ())
        if parameter.bits:
            minimum = parameter.min or 0
            kind = _INTEGER if parameter.when is None else _INTEGER_OR_NULL
            fields.append((kind, first + num_literals, len(parameter.bits), minimum < 0, abs(minimum)))
            words += [prefix] if kind == _INTEGER else [prefix, prefix + spell(None)]
            continue
        is_boolean = parameter.type == "boolean"
        fields.append((_BOOLEAN, first, 1, False, 0) if is_boolean else (_ONE_HOT, first, num_literals, False, 0))
        values: list[Value | None] = [False, True] if is_boolean else choices_of(parameter)
        aliases = parameter.aliases
        for value in values:
            names = [value, *aliases.get(value_key(value), ())] if aliases else [value]
            words.append(b"\1".join(prefix + spell(name) for name in names))
    table = np.array(fields, np.uint64).reshape(-1, 5)
    return _native.ValueEncoder(table, b"".join(word + b"\0" for word in words), len(variable_map.columns), *layout)
