"""Weights as a request gives them: an object by literal, or a list by column."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np

from incsampler.arrays import Floats, Ints
from incsampler.errors import InvalidWeights, quoted
from incsampler.formula.formula import Formula
from incsampler.formula.names import Vocabulary
from incsampler.formula.weight_lines import alone_above_one, both_zero


class Change(NamedTuple):
    """New weights for some variables: a row of two for each, NaN where it goes back to the file's."""

    variables: Ints
    pairs: Floats
    has_nulls: bool


def read_change(given: object, vocabulary: Vocabulary, columns: Ints) -> Change:
    if isinstance(given, Mapping):
        return _from_object(given, vocabulary)
    if isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim == 1):
        return _from_list(given, columns)
    expected = "an object from literal to weight, or a list with one weight for each variable"
    raise InvalidWeights(f"weights must be {expected}, but found {quoted(given)}")


def read_pairs(given: object, formula: Formula) -> dict[int, tuple[float, float]]:
    """The same forms, as the weights that a formula comes with."""
    shown = range(1, formula.num_vars + 1) if formula.sampling_set is None else sorted(formula.sampling_set)
    change = read_change(given, Vocabulary(formula.num_vars, formula.names), np.array(shown, np.int32))
    rows = zip(change.variables.tolist(), change.pairs.tolist(), strict=True)
    return {variable: (true, false) for variable, (true, false) in rows if not math.isnan(true)}


def complement(weights: Floats) -> Floats:
    """1 - w. A short decimal is taken as written, so that 0.9 gives 0.1 and not 0.09999999999999998."""
    digits = np.rint(weights * 1e15)
    return np.where(digits / 1e15 == weights, (1e15 - digits) / 1e15, 1 - weights)


def _numbers(values: Sequence[object] | Floats, literals: Ints) -> tuple[Floats, bool]:
    """Checked weights with NaN for each null, and whether there is a null."""
    plain = values.dtype.kind in "fiu" if isinstance(values, np.ndarray) else set(map(type, values)) <= {float, int}
    if plain:
        try:
            numbers = np.asarray(values, np.float64)
        except OverflowError:
            pass
        else:
            if not len(numbers) or (numbers.min() >= 0 and numbers.max() < math.inf):
                return numbers + 0.0, False  # the sum turns -0.0 into 0.0
    return np.array([_number(value, literal) for value, literal in zip(values, literals.tolist(), strict=True)]), True


def _number(value: object, literal: int) -> float:
    if value is None:
        return math.nan
    if isinstance(value, Real) and not isinstance(value, bool):
        try:
            if 0 <= (number := float(value)) < math.inf:
                return number + 0.0
        except OverflowError:
            pass
    found = quoted(value.item() if isinstance(value, np.generic) else value)
    raise InvalidWeights(f"the weight of literal {literal} must be a finite number of at least 0, but is {found}")


def _from_list(given: Sequence[object] | Floats, columns: Ints) -> Change:
    if len(given) != len(columns):
        raise InvalidWeights(f"the list has {len(given)} weights, but there are {len(columns)} variables")
    numbers, has_nulls = _numbers(given, columns)
    _need_at_most_one(numbers, columns)
    pairs = np.empty((len(columns), 2))
    pairs[:, 0], pairs[:, 1] = numbers, complement(numbers)
    return Change(columns, pairs, has_nulls)


def _from_object(given: Mapping[object, object], vocabulary: Vocabulary) -> Change:
    literals = vocabulary.literals(list(given), InvalidWeights)
    numbers, has_nulls = _numbers(list(given.values()), literals)
    variables, rows = np.unique(np.abs(literals), return_inverse=True)
    places = 2 * rows + (literals < 0)
    times_given = np.bincount(places, minlength=2 * len(variables))
    if (twice := times_given[places] > 1).any():
        raise InvalidWeights(f"literal {literals[twice][0]} is given twice, under different spellings")

    alone = times_given[places ^ 1] == 0
    _need_at_most_one(numbers[alone], literals[alone])
    flat = np.empty(2 * len(variables))
    flat[places] = numbers
    flat[places[alone] ^ 1] = complement(numbers[alone])
    true, false = flat[0::2], flat[1::2]
    if (empty := (true == 0) & (false == 0)).any():
        raise InvalidWeights(both_zero(int(variables[empty][0])))
    if has_nulls and (mixed := np.isnan(true) != np.isnan(false)).any():
        raise InvalidWeights(f"variable {variables[mixed][0]} has both null and a weight; null resets both literals")
    return Change(variables, flat.reshape(-1, 2), has_nulls)


def _need_at_most_one(numbers: Floats, literals: Ints) -> None:
    if (above := numbers > 1).any():
        raise InvalidWeights(alone_above_one(int(literals[above][0]), float(numbers[above][0])))
