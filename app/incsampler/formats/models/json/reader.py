"""A model as a JSON object, with `parameters` and `constraints`."""

import math
import re
from typing import Any

from incsampler.errors import InvalidFormula, InvalidRequest, TooLarge, quoted
from incsampler.formats.models.expressions import ExpressionBuilder
from incsampler.formats.models.grammar import PlacedError
from incsampler.formats.models.json.constraints import read_constraint
from incsampler.formats.models.model_text import StepBudget, as_json_range, written_span
from incsampler.model.applicability import check_no_circle, null_unless, where_it_applies
from incsampler.model.limits import MAX_PARSED_BYTES
from incsampler.model.lookup import suggestion
from incsampler.model.model import Constraint, Model, conditional_parameter, listed_parameter, range_parameter
from incsampler.model.parameters import Parameter

FIELDS = ("parameters", "constraints", "weights", "shares")
_RANGE_FIELDS = ("min", "max", "bins")
_PARAMETER_FIELDS = ("values", *_RANGE_FIELDS, "when")
_PARAMETER_FORMS = 'a list of values, or a range such as {"min": 1, "max": 16}'
_QUOTED_NUMBER = re.compile(r"-?(?:[0-9]{1,20}|(0[xX])[0-9a-fA-F]{1,16})")


def read_model(document: dict[str, Any]) -> Model:
    for field in document:
        if field not in FIELDS:
            raise InvalidRequest(f"unknown field {quoted(field)} in a model; {suggestion(field, FIELDS)}")
    parameters, constraints, weights, shares = map(document.get, FIELDS)
    if not isinstance(parameters, dict) or not parameters:
        found = "it is missing" if parameters is None else f"it is {quoted(parameters)}"
        raise InvalidFormula(f"'parameters' must be an object from each name to {_PARAMETER_FORMS}, but {found}")
    if not isinstance(constraints, list | None):
        raise InvalidFormula(f"'constraints' must be a list of strings, but is {quoted(constraints)}")
    if not isinstance(weights, dict | None):
        raise InvalidFormula(f"'weights' must be an object from parameter to weights, but is {quoted(weights)}")
    if not isinstance(shares, dict | None):
        raise InvalidFormula(f"'shares' must be an object from parameter to shares, but is {quoted(shares)}")
    whens = [given.get("when") for given in parameters.values() if isinstance(given, dict)]
    if sum(len(text) for text in (*(constraints or ()), *whens) if isinstance(text, str)) > MAX_PARSED_BYTES:
        raise TooLarge(f"the constraints may have at most {MAX_PARSED_BYTES:,} characters in all")

    model = Model(weights=weights or {}, shares=shares or {})
    for name, given in parameters.items():
        model.add_parameter(_read_parameter(name, given, model))
    builder, budget = ExpressionBuilder(model), StepBudget()
    for index, text in enumerate(constraints or ()):
        model.constraints.append(_read_constraint(f"constraints[{index}]", text, builder, budget))
    if any(when is not None for when in whens):
        _add_conditions(model, builder, budget)
    return model


def _add_conditions(model: Model, builder: ExpressionBuilder, budget: StepBudget) -> None:
    parameters = model.parameters
    whens = {
        position: _read_constraint(f"the 'when' of {quoted(parameter.name)}", parameter.when, builder, budget)
        for position, parameter in enumerate(parameters)
        if parameter.when is not None
    }
    check_no_circle({position: when.condition for position, when in whens.items()}, parameters)
    model.constraints = [
        *(
            Constraint(null_unless(position, when.condition, parameters), when.label)
            for position, when in whens.items()
        ),
        *(Constraint(where_it_applies(each.condition, parameters), each.label) for each in model.constraints),
    ]


def _read_list(name: str, given: list[Any], model: Model) -> Parameter:
    for value in given:
        if not isinstance(value, str | int | float) or (isinstance(value, float) and not math.isfinite(value)):
            hint = '; if it applies only sometimes, write {"values": […], "when": "…"}' if value is None else ""
            raise InvalidFormula(
                f"a value of {quoted(name)} must be text, a number, true or false, but is {quoted(value)}{hint}"
            )
    if len(given) == 1 and (span := written_span(given[0])):
        model.warnings.add(
            f"{quoted(given[0])} is one text value of {quoted(name)}; write a range as {as_json_range(*span)}"
        )
    return listed_parameter(name, given)


def _read_parameter(name: str, given: object, model: Model) -> Parameter:
    if isinstance(given, list):
        return _read_list(name, given, model)
    if not isinstance(given, dict):
        raise InvalidFormula(f"the parameter {quoted(name)} must be {_PARAMETER_FORMS}, but is {quoted(given)}")
    for field in given:
        if field not in _PARAMETER_FIELDS:
            kind = "parameter" if "values" in given else "range"
            raise InvalidFormula(
                f"unknown field {quoted(field)} in the {kind} {quoted(name)}; {suggestion(field, _PARAMETER_FIELDS)}"
            )
    values, when = given.get("values"), given.get("when")
    if not isinstance(when, str | None):
        raise InvalidFormula(f"the 'when' of {quoted(name)} must be a condition in a string, but is {quoted(when)}")
    if values is None and not given.keys() & set(_RANGE_FIELDS) and when is not None:
        raise InvalidFormula(f"the parameter {quoted(name)} needs 'values', or 'min' and 'max', beside its 'when'")
    if values is None:
        parameter = _read_range(name, given, model)
    elif extra := next((field for field in _RANGE_FIELDS if given.get(field) is not None), None):
        raise InvalidFormula(f"{quoted(name)} has both 'values' and {extra!r}; it is either a list or a range")
    elif isinstance(values, list):
        parameter = _read_list(name, values, model)
    else:
        raise InvalidFormula(f"the 'values' of {quoted(name)} must be a list, but are {quoted(values)}")
    return parameter if when is None else conditional_parameter(parameter, when)


def _read_range(name: str, given: dict[str, Any], model: Model) -> Parameter:
    low, high = (_whole_number(given.get(field), f"{field!r} of {quoted(name)}") for field in ("min", "max"))
    bins = given.get("bins")
    if not isinstance(bins, list | None):
        raise InvalidFormula(f"the bins of {quoted(name)} must be a list such as [[0, 9], 10], but are {quoted(bins)}")
    return range_parameter(
        name, low, high, None if bins is None else [_read_bin(name, bin) for bin in bins], model.warnings
    )


def _read_bin(name: str, given: object) -> tuple[int, int]:
    if span := written_span(given[0] if isinstance(given, list) and len(given) == 1 else given):
        raise InvalidFormula(f"a bin of {quoted(name)} is the text {quoted(given)}; write it as {list(span)}")
    ends = given if isinstance(given, list) else [given, given]
    if len(ends) != 2:
        raise InvalidFormula(f"a bin of {quoted(name)} must be a number or [LOW, HIGH], but is {quoted(given)}")
    low, high = (_whole_number(end, f"each end of a bin of {quoted(name)}") for end in ends)
    return low, high


def _whole_number(given: object, subject: str) -> int:
    # Some languages write every number as 10.0. Past 2^53 such a number may have lost digits.
    if type(given) is int or (isinstance(given, float) and given.is_integer() and abs(given) < 2**53):
        return int(given)
    found = "is missing" if given is None else f"is {quoted(given)}"
    if isinstance(given, str) and (number := _QUOTED_NUMBER.fullmatch(given)):
        found += f"; write {int(given, 16 if number[1] else 10)}, without quotes"
    raise InvalidFormula(f"{subject} must be a whole number of at most 64 bits, but {found}")


def _read_constraint(place: str, text: object, builder: ExpressionBuilder, budget: StepBudget) -> Constraint:
    if not isinstance(text, str):
        raise InvalidFormula(f"{place} must be a string, but is {quoted(text)}")
    label = f"{place} ({quoted(text)})"
    try:
        return Constraint(read_constraint(text, builder, budget), label)
    except PlacedError as error:
        raise InvalidFormula(f"in {label}, at column {(error.offset or 0) + 1}: {error.detail}") from None
    except TooLarge as error:
        raise TooLarge(f"in {label}: {error.detail}") from None
