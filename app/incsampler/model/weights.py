"""Literal weights: how a session holds them, and how a request gives them.

A session's weights are an array with a row for each projected variable: the weight of true, and the weight of false.
Flattened, that array is indexed by literal.
"""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np

from incsampler import _native
from incsampler.errors import InvalidWeights, quoted
from incsampler.model.arrays import Flags, Floats, Ints
from incsampler.model.formula import Formula
from incsampler.model.literals import Literals, negate
from incsampler.model.names import NameIndex
from incsampler.model.parameters import value_key

# Both weights of a variable that was never given any. It counts as its absolute value, 1.
UNSET = -1.0
# The weight of a value for which shares left no room, although they did not name it. Later shares bring it back.
# It equals 0, so only `is_crowded_out` tells it from a 0 that was asked for.
CROWDED_OUT = -0.0
# Shares can need a weight such as 2^-2100. One whose natural log is below this is held as that log. Engines get it in
# the same form, and it is the only negative number that they get.
LEAST_LOG = -700.0


# The names of a model's variables, whose numbers its user does not know. None for a CNF.
Names = Mapping[int, str] | None


def effective_weights(weights: Floats, assumed: Literals) -> Floats:
    """The weights that an engine computes with: 1 in place of UNSET, and 0 on the opposite of each assumed literal."""
    conditioned = _native.effective_weights(weights).reshape(weights.shape)
    if len(assumed):
        conditioned.reshape(-1)[negate(assumed)] = 0
    return conditioned


def logs_of(weights: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.where(weights < LEAST_LOG, weights, np.log(np.abs(weights)))


def from_logs(logs: Floats) -> Floats:
    """The logs must be finite."""
    return np.where(logs < LEAST_LOG, logs, np.exp(np.maximum(logs, LEAST_LOG)))


def has_logs(weights: Floats) -> bool:
    return _native.has_below(weights, LEAST_LOG)


def as_shown(weights: Floats) -> Floats:
    """Plain numbers for a user, or UNSET. One that is too small for a double becomes the least, since 0 means never."""
    nearest = np.maximum(np.exp(np.minimum(weights, 0)), math.ulp(0))
    return np.where(weights < LEAST_LOG, nearest, weights + 0.0)


def is_crowded_out(weights: Floats) -> Flags:
    marked: Flags = (weights == 0) & np.signbit(weights)
    return marked


def with_ones_for_unset(weights: Floats) -> Floats:
    return np.where(weights == UNSET, 1.0, weights)


class WeightUpdate(NamedTuple):
    """New weights for some variables, by DIMACS number. A pair of NaN restores the file's weights."""

    variables: Ints
    pairs: Floats
    has_nulls: bool


def read_update(given: object, name_index: NameIndex, columns: Ints, names: Names = None) -> WeightUpdate:
    """Reads an object from literal to weight, or a list with the weight of true for each column."""
    if isinstance(given, Mapping):
        literals = name_index.literals(list(given), InvalidWeights)
        numbers, has_nulls = _check_weights(list(given.values()), literals, names)
        return _pair_literals(literals, numbers, has_nulls, names)
    if isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim == 1):
        return _from_list(given, columns, names)
    expected = "an object from literal to weight, or a list with one weight for each variable"
    raise InvalidWeights(f"weights must be {expected}, but found {quoted(given)}")


def read_pairs(given: object, formula: Formula) -> dict[int, tuple[float, float]]:
    """Reads the same two forms as the weights that a formula is uploaded with."""
    columns = range(1, formula.num_vars + 1) if formula.sampling_set is None else sorted(formula.sampling_set)
    update = read_update(given, NameIndex(formula.num_vars, formula.names), np.array(columns, np.int32))
    rows = zip(update.variables.tolist(), update.pairs.tolist(), strict=True)
    return {variable: (true, false) for variable, (true, false) in rows if not math.isnan(true)}


def _check_weights(values: Sequence[object] | Floats, literals: Ints, names: Names) -> tuple[Floats, bool]:
    """Checks the weights and turns each null into NaN. The flag is false if there is certainly no null."""
    if not isinstance(values, np.ndarray):
        if (plain := _native.read_weights(values if type(values) is list else list(values))) is not None:
            return plain, False
    elif values.dtype.kind in "fiu":
        numbers = np.ascontiguousarray(values, np.float64)
        if not len(numbers) or (numbers.min() >= 0 and numbers.max() < math.inf):
            return numbers, False
    return np.array(
        [_check_weight(value, literal, names) for value, literal in zip(values, literals.tolist(), strict=True)]
    ), True


def _check_weight(value: object, literal: int, names: Names) -> float:
    if value is None:
        return math.nan
    if isinstance(value, Real) and not isinstance(value, bool):
        try:
            if 0 <= (number := float(value)) < math.inf:
                return number + 0.0
        except OverflowError:
            pass
    found = quoted(value.item() if isinstance(value, np.generic) else value)
    subject = describe_literal(literal, names)
    raise InvalidWeights(f"the weight of {subject} must be a finite number of at least 0, but is {found}")


def _from_list(given: Sequence[object] | Floats, columns: Ints, names: Names) -> WeightUpdate:
    if len(given) != len(columns):
        raise InvalidWeights(f"the list has {len(given)} weights, but there are {len(columns)} variables")
    numbers, has_nulls = _check_weights(given, columns, names)
    if (pairs := _native.with_complements(numbers)) is not None:
        return WeightUpdate(columns, pairs.reshape(-1, 2), has_nulls=False)
    return _pair_literals(columns, numbers, has_nulls, names)._replace(variables=columns)


def _pair_literals(literals: Ints, numbers: Floats, has_nulls: bool, names: Names) -> WeightUpdate:
    variables, flat, twice = _native.pair_literal_weights(literals, numbers)
    if twice:
        raise InvalidWeights(f"{describe_literal(twice, names)} is given twice, under different spellings")
    update = WeightUpdate(variables, flat.reshape(-1, 2), has_nulls)
    if has_nulls or flat.min(initial=1) <= 0:
        _check_pairs(update, names)
    return update


def _check_pairs(update: WeightUpdate, names: Names) -> None:
    variables, (true, false) = update.variables, update.pairs.T
    for given, other, sign in ((true, false, 1), (false, true, -1)):
        if (above := other < 0).any():
            raise InvalidWeights(alone_above_one(sign * int(variables[above][0]), float(given[above][0]), names))
    if (empty := (true == 0) & (false == 0)).any():
        raise InvalidWeights(both_zero(int(variables[empty][0]), names))
    if (mixed := np.isnan(true) != np.isnan(false)).any():
        variable = int(variables[mixed][0])
        subject = quoted(names[variable]) if names else f"variable {variable}"
        raise InvalidWeights(f"{subject} has both null and a weight; null resets both literals")


def describe_literal(literal: int, names: Names) -> str:
    name = (names or {}).get(abs(literal))
    return quoted(f"{name}={value_key(literal > 0)}") if name else f"literal {literal}"


def both_zero(variable: int, names: Names = None) -> str:
    if name := (names or {}).get(variable):
        return f"both values of {quoted(name)} have weight 0; at least one must be positive"
    return f"both literals of variable {variable} have weight 0; at least one must be positive"


def alone_above_one(literal: int, weight: float, names: Names = None, *, is_row: bool = False) -> str:
    if name := (names or {}).get(abs(literal)):
        key = value_key(literal > 0)
        example = quoted(f"{name},{key},{weight:g}") if is_row else f'{{"{key}": {weight:g}}}'
        return (
            f"{quoted(name)} has the weight {weight:g} on one value only, so the other would get 1 - w, which is "
            f"negative; use a weight of at most 1, or name the value, as in {example}"
        )
    return (
        f"literal {literal} has weight {weight!r} and {-literal} has none, so it would get 1 - w, which is negative; "
        f"give {-literal} a weight too, or use one of at most 1"
    )
