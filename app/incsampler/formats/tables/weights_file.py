"""Weights in a file of their own, for a CNF or a model: a table, `w` lines or JSON."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from incsampler.errors import InvalidWeights, quoted
from incsampler.formats.json_text import looks_like_json, read_object
from incsampler.formats.limits import Limits
from incsampler.formats.tables.table_file import Table
from incsampler.formats.tables.weights_table import WeightsTable
from incsampler.formats.text import Text
from incsampler.model.advice import SHARES_ADVICE
from incsampler.model.arrays import Floats
from incsampler.model.formula import Formula, Warnings
from incsampler.model.names import INTEGER
from incsampler.model.variable_map import Projection, VariableMap
from incsampler.model.weights import both_zero, read_pairs


def add_weights_file(formula: Formula, projection: Projection, data: bytes, limits: Limits) -> None:
    """The variables that the file names take its weights in place of the formula's."""
    variable_map = VariableMap.from_formula(replace(formula, warnings=Warnings()), projection)
    with _reading(formula.warnings) as warnings:
        table = WeightsTable(variable_map, warnings)
        text = table.open(data, limits)
        if (given := _read_json(text, table, variable_map, limits)) is None:
            pairs, by_value = table.read(text)
        elif isinstance(given, dict) and dict in set(map(type, given.values())):
            by_value = {key: entry for key, entry in given.items() if isinstance(entry, dict)}
            pairs = read_pairs({key: entry for key, entry in given.items() if key not in by_value}, formula)
        else:
            pairs, by_value = read_pairs(given, formula), {}
        formula.weights |= pairs | _pairs_of_values(variable_map, by_value, pairs)


def read_model_weights(
    variable_map: VariableMap, start: Floats, data: bytes, limits: Limits, model_warnings: Warnings
) -> Floats:
    """The weights of a model after the file. Values that it does not name keep those of `start`."""
    with _reading(model_warnings) as warnings:
        table = WeightsTable(variable_map, warnings)
        text = table.open(data, limits)
        if (given := _read_json(text, table, variable_map, limits)) is not None:
            return variable_map.update_weights(start, given)
        pairs, by_value = table.read(text)
        for variable, (true, false) in pairs.items():
            name = variable_map.names[variable]
            if name in by_value:
                raise _given_both_ways(name)
            by_value[name] = {"true": true, "false": false}
        return variable_map.update_weights(start, by_value)


@contextmanager
def _reading(all_warnings: Warnings) -> Iterator[Warnings]:
    """Makes errors and warnings say which file they are about."""
    warnings = Warnings()
    try:
        yield warnings
    except InvalidWeights as error:
        raise InvalidWeights(f"in the weights file, {error.detail}", line=error.line) from None
    for warning in warnings:
        all_warnings.add(f"weights file, {warning}")


def _read_json(text: Table, table: WeightsTable, variable_map: VariableMap, limits: Limits) -> object:
    """The weights as a round takes them, or None if the file is a table."""
    if not isinstance(text, Text) or not looks_like_json(text.data):
        return None
    is_list = text.data.lstrip().startswith(b"[")
    try:
        document = read_object(b'{"weights":%b}' % text.data if is_list else text.data, limits, InvalidWeights)
    except InvalidWeights:
        if table.starts_with_name(text):
            return None
        raise
    return _weights_in(document, variable_map)


def _weights_in(document: dict[str, Any], variable_map: VariableMap) -> object:
    """The document is either the weights, or an answer or a request that has them."""
    if variable_map.model and "shares" in document and not variable_map.parameter_index.get("shares"):
        raise InvalidWeights(f"there are 'shares', but the file is for weights: {SHARES_ADVICE}")
    inner = document.get("weights")
    is_answer = isinstance(inner, list) or (isinstance(inner, dict) and not _is_parameter(document, variable_map))
    given: Any = inner if is_answer else document
    if variable_map.model and isinstance(given, dict) and _is_by_number(given):
        are_names = all(map(variable_map.boolean_literal, given))
        return given if are_names and not is_answer else _by_name(given, variable_map)
    return given


def _is_parameter(document: dict[str, Any], variable_map: VariableMap) -> bool:
    """Whether `weights` is a parameter here, and not the field of an answer or a request."""
    index, inner = variable_map.parameter_index, document["weights"]
    if not inner or dict in set(map(type, inner.values())) or not all(map(index.get, document)):
        return False
    return all(index.has_value(index.find("weights", InvalidWeights), key) for key in inner)


def _is_by_number(given: dict[str, Any]) -> bool:
    """An answer by number has both literals of each variable."""
    if not all(INTEGER.fullmatch(key) and type(weight) in (int, float) for key, weight in given.items()):
        return False
    return all(str(-int(key)) in given for key in given)


def _by_name(given: dict[str, float], variable_map: VariableMap) -> dict[str, dict[str, float]]:
    values = {
        literal: (parameter.name, key)
        for parameter in variable_map.parameters
        for literal, key in zip(parameter.literals or (), parameter.keys, strict=True)
    }
    by_name: dict[str, dict[str, float]] = {}
    for number, weight in given.items():
        if (literal := variable_map.name_index.literal(number, InvalidWeights)) in values:
            name, key = values[literal]
            by_name.setdefault(name, {})[key] = weight
        elif weight != 1:
            raise InvalidWeights(f"literal {literal} stands for no value of a parameter, so its weight must be 1")
    return by_name


def _pairs_of_values(
    variable_map: VariableMap, by_value: dict[str, Any], given: dict[int, tuple[float, float]]
) -> dict[int, tuple[float, float]]:
    """From a CNF's `{"Turbo": {"true": 7}}`, in which the other value keeps its weight."""
    if not by_value:
        return {}
    weights = variable_map.weights_by_literal(variable_map.update_weights(variable_map.file_weights, by_value))
    pairs = {}
    for name in by_value:
        variable = abs((variable_map.parameter_index.find(name, InvalidWeights).literals or [])[0])
        if variable in given:
            raise _given_both_ways(name)
        if variable in weights:
            pairs[variable] = weights[variable], weights[-variable]
            if not any(pairs[variable]):
                raise InvalidWeights(both_zero(variable))
    return pairs


def _given_both_ways(name: str) -> InvalidWeights:
    return InvalidWeights(f"{quoted(name)} has a weight both by itself and for a value; keep one of the two")
