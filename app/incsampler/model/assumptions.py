"""Reading `assume`: literals, or parameters with values, as in `{"os": ["Linux", "Windows"]}` and `os=Linux`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from incsampler.errors import InvalidRequest, quoted
from incsampler.model.arrays import Ints
from incsampler.model.assumption_hints import hint_for_item
from incsampler.model.parameter_index import Demand, ParameterIndex
from incsampler.model.parameters import Parameter
from incsampler.model.variables import Variables

Assume = Sequence[object] | Mapping[Any, object]
_MAX_EQUALS_SIGNS = 10


class Setting(NamedTuple):
    """`name=value`, or `name!=value`."""

    parameter: Parameter
    value: str
    is_excluded: bool


def read_assumptions(variables: Variables, assume: Assume) -> tuple[Ints | list[int], str | None]:
    """The DIMACS literals that `assume` stands for, and a constraint for its spans that are not whole bins."""
    if isinstance(assume, Mapping):
        return _joined(_read_object(assume, variables.parameter_index))
    if variables.model is None and not any(isinstance(item, str) and "=" in item for item in assume):
        return variables.name_index.literals(list(assume), InvalidRequest), None
    items = [_read_item(variables, item) for item in assume]
    settings = [item for item in items if isinstance(item, Setting)]
    literals = Demand([item for item in items if isinstance(item, int)])
    return _joined([literals, *_read_settings(settings, variables.parameter_index)])


def _joined(demands: list[Demand]) -> tuple[list[int], str | None]:
    literals, constraints = [], []
    for own_literals, constraint in demands:
        literals += own_literals
        if constraint:
            constraints.append(constraint)
    return literals, " && ".join(constraints) or None


def split_assumptions(variables: Variables, texts: Sequence[str]) -> list[str]:
    """Splits query parameters or options at their commas. A comma within a name or a value stays."""
    items = []
    for text in texts:
        setting = parse_setting(text, variables.parameter_index) if "=" in text else None
        is_one = setting and variables.parameter_index.has_value(setting.parameter, setting.value)
        items += [text] if is_one else variables.name_index.split(text)
    return items


def _read_item(variables: Variables, item: object) -> int | Setting:
    """In a CNF, digits are a variable's number. In a model, they are first looked up as a name."""
    names, index = variables.name_index, variables.parameter_index
    if not isinstance(item, str) or (variables.model is None and names.knows(item)):
        return names.literal(item, InvalidRequest)
    if variables.model and (literal := variables.boolean_literal(item)):
        return literal
    if setting := parse_setting(item, index):
        return setting
    is_known = index.get(item) is not None or names.knows(item)
    if variables.model and not is_known and (hint := hint_for_item(item, variables.parameters)):
        raise InvalidRequest(f"{quoted(item)} cannot be assumed; {hint}")
    if variables.is_boolean and "=" not in item:
        return names.literal(item, InvalidRequest)
    parameter = index.find(item.partition("=")[0].removesuffix("!").removeprefix("-"), InvalidRequest)
    example = f"{parameter.name}={parameter.keys[0]}"
    raise InvalidRequest(f"assume needs a value for {quoted(parameter.name)}, as in {quoted(example)}")


def _read_object(assume: Mapping[object, object], index: ParameterIndex) -> list[Demand]:
    demands = []
    for name, given in assume.items():
        parameter = index.find(name, InvalidRequest)
        values = list(given) if isinstance(given, list | tuple | set | frozenset | range | np.ndarray) else [given]
        if not values:
            raise InvalidRequest(f"assume lists no value for {quoted(name)}; leave it out to allow them all")
        demands.append(index.restrict(parameter, values, InvalidRequest))
    return demands


def parse_setting(text: str, index: ParameterIndex) -> Setting | None:
    """None unless the text is a known parameter, `=` or `!=`, and something more. A name may itself hold a `=`."""
    parts = text.split("=", _MAX_EQUALS_SIGNS)
    for count in range(1, len(parts)):
        name, value = "=".join(parts[:count]), "=".join(parts[count:])
        if parameter := index.get(name):
            return Setting(parameter, value, False)
        if name.endswith("!") and (parameter := index.get(name[:-1])):
            return Setting(parameter, value, True)
    return None


def _read_settings(settings: Iterable[Setting], index: ParameterIndex) -> list[Demand]:
    """Several values for one parameter mean that it has any one of them."""
    demands, allowed = [], dict[object, list[object]]()
    for parameter, value, is_excluded in settings:
        if is_excluded:
            demands.append(index.exclude(parameter, value, InvalidRequest))
        else:
            allowed.setdefault(parameter.name, []).append(value)
    return demands + _read_object(allowed, index)
