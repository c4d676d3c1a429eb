"""The terms of PICT's constraints, such as `[Size] > 4` or `IsNegative(Size)`, as conditions on a model."""

import math
from typing import Any, NamedTuple

from incsampler.errors import quoted
from incsampler.formats.models.grammar import PlacedError
from incsampler.formats.models.model_text import StepBudget, negative_values, written_span
from incsampler.formats.models.pict.parameters import Declaration, Declarations, advise_on_range
from incsampler.formats.models.pict.values import read_number, upper, wildcard_matcher
from incsampler.model.caching import cached_property
from incsampler.model.comparators import COMPARATORS, Comparator
from incsampler.model.constraints import And, Comparison, Condition, HasValue, Not, Or, implies
from incsampler.model.formula import MAX_WARNINGS
from incsampler.model.lookup import suggestion
from incsampler.model.terms import Lookup

_STEPS_PER_PARAMETER = 10  # encoding one operand takes about as long as this many looks at a value


class Constant(NamedTuple):
    value: float | str
    offset: int


class TermBuilder:
    """Methods raise `PlacedError` if the types do not fit."""

    def __init__(self, declarations: Declarations) -> None:
        self._declarations, self._model, self._budget = declarations, declarations.model, StepBudget()
        self.remarks: list[tuple[str, int]] = []
        """Warnings with their offsets, for the caller to place and remove."""

    def member(self, parameter: Declaration, constants: list[Constant]) -> Condition:
        positions: list[int] = []
        for constant in constants:
            if not (equal := parameter.positions.get(_key(parameter, constant), [])):
                self._remark_on_unknown_value(parameter, constant)
            self._budget.spend(len(equal))
            positions += equal
        return HasValue(parameter.position, frozenset(positions))

    def compare(self, comparator: Comparator, parameter: Declaration, constant: Constant) -> Condition:
        if comparator in ("=", "!="):
            equal = self.member(parameter, [constant])
            return equal if comparator == "=" else Not(equal)
        if (
            not parameter.is_numeric
            and not isinstance(constant.value, str)
            and any(n is not None for n in parameter.numbers)
        ):
            raise PlacedError(
                f"{_describe(parameter)} cannot be compared with {quoted(constant.value)}; "
                'list the values that you mean in quotes, as in IN {"1", "2"}',
                constant.offset,
            )
        key, holds = _key(parameter, constant), COMPARATORS[comparator]
        if isinstance(key, str) and read_number(key) is not None and any(n is not None for n in parameter.numbers):
            remark = (
                f"{_describe(parameter)} is ordered by its letters, so that '5' comes after '10'; IN {{…}} avoids that"
            )
            self.remarks.append((remark, constant.offset))
        self._budget.spend(len(parameter.values))
        self._remark_on_nan(parameter, constant.offset)
        keys = parameter.numbers if parameter.is_numeric else parameter.texts
        return HasValue(parameter.position, frozenset(i for i, own in enumerate(keys) if holds(own, key)))

    def compare_parameters(
        self, comparator: Comparator, left: Declaration, right: Declaration, offset: int
    ) -> Condition:
        _check_comparable(left, right, offset)
        self._budget.spend(_STEPS_PER_PARAMETER * (len(left.values) + len(right.values)))
        if comparator not in ("=", "!="):
            self._remark_on_nan(left, offset)
            self._remark_on_nan(right, offset)
        if left.is_numeric:
            return _compare_numbers(comparator, left, right)
        as_text = _compare_ranks(comparator, left, left.texts, right, right.texts)
        if not (_is_numeric_when_positive(left) and _is_numeric_when_positive(right)):
            return as_text
        # PICT makes the rows without a negative value in a run of their own, where these two are numeric.
        is_negative = self._any_negative(self._with_negative_values)
        as_numbers = _compare_numbers(comparator, left, right)
        return And([implies(is_negative, as_text), Or([is_negative, as_numbers])])

    def like(self, parameter: Declaration, pattern: Constant) -> Condition:
        _check_like(parameter, pattern.offset)
        if not isinstance(pattern.value, str):
            raise PlacedError(f"LIKE needs a pattern in quotes, but found the number {pattern.value}", pattern.offset)
        if not (positions := self._matching(parameter, upper(pattern.value))):
            self.remarks.append(
                (f"no value of {quoted(parameter.name)} is like {quoted(pattern.value)}", pattern.offset)
            )
        return HasValue(parameter.position, positions)

    def like_parameter(self, parameter: Declaration, patterns: Declaration, offset: int) -> Condition:
        """The value of the second parameter is the pattern."""
        _check_like(parameter, offset)
        _check_comparable(parameter, patterns, offset)
        return And(
            [
                implies(
                    HasValue(patterns.position, frozenset([position])),
                    HasValue(parameter.position, self._matching(parameter, pattern)),
                )
                for position, pattern in enumerate(patterns.texts)
            ]
        )

    def is_negative(self, parameter: Declaration | None) -> Condition:
        """Without a parameter, whether any input has a negative value."""
        if parameter is not None:
            return self._any_negative([parameter])
        self._budget.spend(len(self._with_negative_values))
        return self._any_negative([some for some in self._with_negative_values if not some.name.startswith("$")])

    @cached_property
    def _with_negative_values(self) -> list[Declaration]:
        parameters = self._model.parameters
        return [some for some in self._declarations.by_name.values() if parameters[some.position].negative]

    def _any_negative(self, parameters: list[Declaration]) -> Condition:
        self._budget.spend(_STEPS_PER_PARAMETER * sum(len(parameter.values) for parameter in parameters))
        return Or([negative_values(self._model, parameter.position) for parameter in parameters])

    def _matching(self, parameter: Declaration, pattern: str) -> frozenset[int]:
        # Only the pieces between two stars are searched for. The rest has a fixed place.
        searched = max(pattern.rfind("*") - pattern.find("*"), 0)
        self._budget.spend(sum(len(pattern) + searched * len(text) + 1 for text in parameter.texts))
        is_match = wildcard_matcher(pattern)
        return frozenset(position for position, text in enumerate(parameter.texts) if is_match(text))

    def _remark_on_unknown_value(self, parameter: Declaration, constant: Constant) -> None:
        self._budget.spend(len(parameter.values))
        text, warnings = upper(str(constant.value)), self._model.warnings
        if len(self.remarks) + len(warnings) > MAX_WARNINGS:
            return
        if aliased := next((value for value in parameter.values if text in map(upper, value.names[1:])), None):
            hint = f"constraints see only the first name of a value, here {quoted(aliased.names[0])}"
        elif text.startswith("~") and text[1:] in parameter.positions:
            hint = "leave out the '~'"
        else:
            hint = suggestion(str(constant.value), (value.names[0] for value in parameter.values))
        self.remarks.append(
            (f"{quoted(parameter.name)} has no value {quoted(constant.value)}; {hint}", constant.offset)
        )

    def _remark_on_nan(self, parameter: Declaration, offset: int) -> None:
        if parameter.is_numeric and any(number is not None and math.isnan(number) for number in parameter.numbers):
            self.remarks.append((f"NaN has no order, so this is false where {quoted(parameter.name)} is NaN", offset))


def _key(parameter: Declaration, constant: Constant) -> float | str:
    """The constant in the form in which it is compared."""
    value = constant.value
    if isinstance(value, str) == parameter.is_numeric:
        hint = "write a number without quotes" if parameter.is_numeric else "put the value in quotes"
        if span := next(filter(None, map(written_span, parameter.texts)), None):
            hint = f"PICT has no ranges: {advise_on_range(*span)}"
        raise PlacedError(f"{_describe(parameter)} cannot be compared with {quoted(value)}; {hint}", constant.offset)
    return upper(value) if isinstance(value, str) else value


def _describe(parameter: Declaration) -> str:
    if parameter.is_numeric:
        return f"the numeric parameter {quoted(parameter.name)}"
    word = parameter.values[parameter.numbers.index(None)].names[0]
    return f"the parameter {quoted(parameter.name)}, which is text since {quoted(word)} is not a number,"


def _check_comparable(left: Declaration, right: Declaration, offset: int) -> None:
    if left.is_numeric != right.is_numeric:
        raise PlacedError(f"{_describe(left)} cannot be compared with {_describe(right).rstrip(',')}", offset)
    if left is right:
        raise PlacedError(f"{quoted(left.name)} is compared with itself", offset)


def _check_like(parameter: Declaration, offset: int) -> None:
    if parameter.is_numeric:
        raise PlacedError(f"LIKE is for text, and every value of {quoted(parameter.name)} is a number", offset)


def _is_numeric_when_positive(parameter: Declaration) -> bool:
    pairs = zip(parameter.values, parameter.numbers, strict=True)
    return all(value.is_negative or number is not None for value, number in pairs)


def _compare_numbers(comparator: Comparator, left: Declaration, right: Declaration) -> Condition:
    """NaN differs from every number, and has no order."""
    keys, unordered = [], []
    for side in (left, right):
        lacking = frozenset(i for i, number in enumerate(side.numbers) if number is None or math.isnan(number))
        keys.append([0 if i in lacking else number for i, number in enumerate(side.numbers)])
        unordered += [HasValue(side.position, lacking)] if lacking else []
    comparison = _compare_ranks(comparator, left, keys[0], right, keys[1])
    return Or([comparison, *unordered]) if comparator == "!=" else And([comparison, *map(Not, unordered)])


def _compare_ranks(
    comparator: Comparator, left: Declaration, left_keys: list[Any], right: Declaration, right_keys: list[Any]
) -> Comparison:
    ranks = {key: rank for rank, key in enumerate(sorted({*left_keys, *right_keys}))}
    return Comparison(
        comparator,
        Lookup(left.position, [ranks[key] for key in left_keys]),
        Lookup(right.position, [ranks[key] for key in right_keys]),
    )
