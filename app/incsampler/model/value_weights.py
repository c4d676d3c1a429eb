"""Weights and shares that are given for the values of parameters, as in `{"os": {"Windows": 7, "Linux": 2}}`."""

import math
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from incsampler.errors import InvalidWeights, quoted
from incsampler.model.arrays import Floats
from incsampler.model.literals import Literals, position_of
from incsampler.model.names import INTEGER
from incsampler.model.parameter_index import ParameterIndex
from incsampler.model.parameters import Parameter, choices_of
from incsampler.model.variables import Variables
from incsampler.model.weights import UNSET, with_ones_for_unset

# Shares are met to within this.
SHARE_TOLERANCE = 1e-4


class Share(NamedTuple):
    """The probability that one of some literals should hold. No two of them can hold together."""

    literals: Literals
    target: float
    label: str
    is_rest: bool = False
    """Whether these are the values that the request does not name."""


def update_by_name(variables: Variables, start: Floats, given: Mapping[Any, object]) -> Floats:
    by_literal: dict[object, object] = {}
    by_value: dict[int, float] = {}
    for given_key, given_entry in given.items():
        key, entry = _spelled_out(variables, given_key, given_entry, "weight")
        if isinstance(entry, Mapping) or (literal := _literal_key(variables, key)) is None:
            parameter = variables.parameter_index.find(key, InvalidWeights)
            for position, weight in _read_value_numbers(parameter, entry, variables.parameter_index, "weight"):
                if by_value.setdefault((parameter.literals or [])[position], weight) is not weight:
                    raise InvalidWeights(f"{quoted(key)} is given twice, under different spellings")
        elif literal in by_literal:
            raise InvalidWeights(f"{quoted(key)} is given twice, under different spellings")
        else:
            by_literal[literal] = entry
    weights = variables.update_by_literal(start, by_literal) if by_literal else start.copy()
    literals, numbers = variables.from_dimacs(list(by_value), InvalidWeights), np.array(list(by_value.values()))
    is_null = np.isnan(numbers)
    weights.reshape(-1)[literals] = np.where(is_null, variables.file_weights.reshape(-1)[literals], numbers)
    # A variable has weights on both literals or on neither.
    changed = weights[position_of(literals)]
    is_unset = (changed == UNSET).all(axis=1, keepdims=True)
    is_restored = (np.abs(changed) == 1).all(axis=1, keepdims=True) & is_null[:, None]
    weights[position_of(literals)] = np.where(is_unset | is_restored, UNSET, with_ones_for_unset(changed))
    return weights


def _spelled_out(variables: Variables, key: object, entry: object, what: str) -> tuple[object, object]:
    """`{"tls": 0.3}` as numbers for values, if `tls` has `when`. It then has no single variable that could take it."""
    if isinstance(entry, Mapping) or not len(variables.null_literals) or not isinstance(key, str):
        return key, entry
    if (
        not (literal := variables.boolean_literal(key))
        or (parameter := _parameter_of(variables, abs(literal))).when is None
    ):
        return key, entry
    if entry is None:
        return parameter.name, dict.fromkeys(parameter.keys)
    value = choices_of(parameter)[(parameter.literals or []).index(literal)]
    if what == "share":
        return parameter.name, {value: entry}
    if (weight := _check_number(entry, f"the weight of {quoted(key)}")) > 1:
        raise InvalidWeights(f'the weight of {quoted(key)} is above 1; give both, as in {{"true": 7, "false": 2}}')
    return parameter.name, {value: weight, not value: 1 - weight}


def _literal_key(variables: Variables, key: object) -> object:
    """What stands for a key of `weights` or `shares` that has a plain number, or None if it is not a literal."""
    if variables.model is None:
        return key
    if isinstance(key, str) and (literal := variables.boolean_literal(key)):
        return literal
    return key if variables.is_boolean and (not isinstance(key, str) or INTEGER.fullmatch(key)) else None


def read_shares(variables: Variables, given: object) -> list[list[Share]]:
    """Reads a round's `shares`. For each parameter in them, its shares cover all its values and add up to 1."""
    if not isinstance(given, Mapping):
        raise InvalidWeights(f'shares must be an object such as {{"os": {{"Linux": 0.7}}}}, but found {quoted(given)}')
    index, targets = variables.parameter_index, dict[str, dict[int, float]]()
    for given_key, given_entry in given.items():
        key, entry = _spelled_out(variables, given_key, given_entry, "share")
        if isinstance(entry, Mapping) or (literal_key := _literal_key(variables, key)) is None:
            parameter = index.find(key, InvalidWeights)
        else:
            literal = variables.name_index.literal(literal_key, InvalidWeights)
            parameter, entry = _parameter_of(variables, abs(literal)), {literal > 0: entry}
        for position, target in _read_value_numbers(parameter, entry, index, "share"):
            if targets.setdefault(parameter.name, {}).setdefault(position, target) is not target:
                raise InvalidWeights(f"{quoted(key)} is given twice, under different spellings")
    result = []
    for name, own in targets.items():
        parameter = index.find(name, InvalidWeights)
        literals = variables.from_dimacs(parameter.literals or [], InvalidWeights)
        parts = _divide_into_shares(parameter, own)
        result.append([Share(literals[some], target, label, some[0] not in own) for some, target, label in parts])
    return result


def _parameter_of(variables: Variables, variable: int) -> Parameter:
    position = int(np.searchsorted(variables.columns, variable))
    if position == len(variables.columns) or variables.columns[position] != variable:
        raise InvalidWeights(f"variable {variable} is outside the sampling set, so it cannot have a share")
    return variables.parameters[int(variables.column_parameters[position])]


def _read_value_numbers(
    parameter: Parameter, given: object, index: ParameterIndex, what: str
) -> Iterator[tuple[int, float]]:
    """Yields the position of each value that is given, and its weight or share. A null becomes NaN."""
    name = quoted(parameter.name)
    if given is None:
        given = dict.fromkeys(parameter.keys)
    if not isinstance(given, Mapping):
        example = f"{{{quoted(parameter.keys[0])}: 0.5}}".replace("'", '"')
        raise InvalidWeights(
            f"expected an object such as {example} for the {what}s of {name}, but found {quoted(given)}"
        )
    seen = set()
    for value, number in given.items():
        position = index.position(parameter, value, InvalidWeights)
        if position in seen:
            raise InvalidWeights(f"the value {quoted(value)} of {name} is given twice, under different spellings")
        seen.add(position)
        yield (
            position,
            math.nan if number is None else _check_number(number, f"the {what} of {quoted(value)} of {name}"),
        )


def _check_number(number: object, subject: str) -> float:
    if isinstance(number, Real) and not isinstance(number, bool) and not number < 0 and number < 1.79e308:
        return float(number) + 0.0
    hint = "; write 0.7 for 70%, without quotes" if isinstance(number, str) and number.rstrip().endswith("%") else ""
    raise InvalidWeights(f"{subject} must be a finite number of at least 0, but is {quoted(number)}{hint}")


def _divide_into_shares(parameter: Parameter, targets: dict[int, float]) -> list[tuple[list[int], float, str]]:
    """Each value that has a target, and the other values together: their positions, their share and a label."""
    keys, total, name = parameter.keys, math.fsum(targets.values()), parameter.name
    others = [position for position in range(len(keys)) if position not in targets]
    if math.isnan(total):
        raise InvalidWeights(f"a share of {quoted(name)} is null; leave a value out to let it have part of the rest")
    if total > 1 + SHARE_TOLERANCE / 2:
        raise InvalidWeights(
            f"the shares of {quoted(name)} add up to {total:.6g}; they are fractions of 1, such as 0.7 for 70%"
        )
    if not others and total < 1 - SHARE_TOLERANCE / 2:
        raise InvalidWeights(
            f"the shares of {quoted(name)} add up to {total:.6g}, and no value is left to have the rest"
        )
    rest = 1 - total if others and total < 1 - 1e-12 else 0.0
    shares = [([position], target / (total + rest), f"{name}={keys[position]}") for position, target in targets.items()]
    if others:
        label = f"{name}={keys[others[0]]}" if len(others) == 1 else f"the other values of {name}"
        shares.append((others, rest, label))
    return shares
