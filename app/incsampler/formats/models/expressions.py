"""Building the constraint tree from the operands and operators of a constraint language, with checks of their types."""

import re
from fractions import Fraction
from typing import NamedTuple
from weakref import WeakKeyDictionary

from incsampler.errors import quoted
from incsampler.formats.models.grammar import PlacedError
from incsampler.formats.models.operators import OPERATORS, UnfitOperand, advice_for_conditions
from incsampler.model.arithmetic import check_width
from incsampler.model.comparators import COMPARATORS, Comparator
from incsampler.model.comparisons import check_depth
from incsampler.model.constraints import (
    And,
    Bounds,
    Comparison,
    Condition,
    HasValue,
    Iff,
    Not,
    Operation,
    Or,
    ParameterTerm,
    Term,
)
from incsampler.model.limits import MAX_TERM_BITS
from incsampler.model.lookup import normalise, suggestion
from incsampler.model.model import Model
from incsampler.model.parameters import Parameter, Value, is_true_or_false, value_key
from incsampler.model.terms import Lookup, ValueOf

_MIRRORED: dict[Comparator, Comparator] = {"=": "=", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")
_TERMS = (ParameterTerm, Operation)


class Reference(NamedTuple):
    """A parameter. The operator decides whether it stands for a condition, a number or a listed value."""

    position: int


class Operand(NamedTuple):
    meaning: Reference | Condition | Term | float | str
    offset: int
    """Where it starts in the text, for errors."""


class Span(NamedTuple):
    """The numbers from `low` to `high` in a set, with both ends."""

    low: Operand
    high: Operand


class ExpressionBuilder:
    """Every method raises `PlacedError` on a mistake, and may raise `TooLarge`."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._positions = {normalise(name): position for name, position in model.positions.items()}
        self._known_bounds: WeakKeyDictionary[Operation, Bounds] = WeakKeyDictionary()

    def has_parameter(self, name: str) -> bool:
        return normalise(name) in self._positions

    def parameter(self, name: str, offset: int) -> Operand:
        position = self.model.positions.get(name, self._positions.get(normalise(name)))
        if position is not None:
            return Operand(Reference(position), offset)
        if any(name in (parameter.values or ()) for parameter in self.model.parameters):
            raise PlacedError(f"no parameter is named {quoted(name)}; put a value in quotes", offset)
        if name in ("True", "False", "TRUE", "FALSE"):
            raise PlacedError(f"no parameter is named {quoted(name)}; write {name.lower()}, in lower case", offset)
        if name in ("null", "None") and any(parameter.when is not None for parameter in self.model.parameters):
            raise PlacedError(
                f"{name} cannot be used here, since a constraint is checked only where its parameters apply; "
                "name the parameters of the 'when' instead, or give a request null in assume",
                offset,
            )
        if ".." in name:
            raise PlacedError(f"no parameter is named {quoted(name)}; after a name, put a space before '..'", offset)
        raise PlacedError(f"no parameter is named {quoted(name)}; {suggestion(name, self.model.positions)}", offset)

    def unknown_value(self, parameter: Parameter, value: Value, offset: int) -> None:
        """A format that tolerates a comparison with a value that the parameter lacks overrides this."""
        key = value_key(value)
        if key in parameter.keys[: parameter.null_position]:
            hint = "write it without quotes" if isinstance(value, str) else "put it in quotes"
        else:
            hint = suggestion(key, parameter.keys[: parameter.null_position])
        raise PlacedError(f"{quoted(parameter.name)} has no value {_show(value)}; {hint}", offset)

    def condition(self, operand: Operand) -> Condition:
        meaning = operand.meaning
        if isinstance(meaning, Reference):
            values = self._parameter(meaning).values or []
            if values and all(isinstance(value, bool) for value in values):
                return HasValue(meaning.position, frozenset(i for i, value in enumerate(values) if value))
        elif isinstance(meaning, Condition):
            return meaning
        raise PlacedError(
            f"expected a condition, but found {self._describe(operand)}; compare it with something", operand.offset
        )

    def term(self, operand: Operand) -> Term:
        meaning = operand.meaning
        if isinstance(meaning, Reference):
            parameter = self._parameter(meaning)
            if parameter.type == "integer":
                return ValueOf(meaning.position)
            numbers = [value for value in parameter.values or () if type(value) is int]
            if len(numbers) == len(parameter.values or ()):
                return Lookup(meaning.position, numbers)
        elif isinstance(meaning, _TERMS) or type(meaning) is int:
            return meaning
        hint = self._hint_on_quotes(operand)
        raise PlacedError(f"expected a whole number, but found {self._describe(operand)}{hint}", operand.offset)

    def calculate(self, operator: str, left: Operand, right: Operand) -> Operand:
        """Applies one of `OPERATORS`. Constants are worked out at once, so `x % (2 * 4)` divides by a constant."""
        entry = OPERATORS[operator]
        if entry.for_conditions and (self._is_condition(left) or self._is_condition(right)):
            offset = left.offset if self._is_condition(left) else right.offset
            raise PlacedError(advice_for_conditions(operator), offset)
        a, b = self.term(left), self.term(right)
        for check, term, offset in (entry.check_left, a, left.offset), (entry.check_right, b, right.offset):
            try:
                if check:
                    check(term, self._bounds(term, 1))
            except UnfitOperand as error:
                raise PlacedError(f"{operator!r} {error}", offset) from None
        operation = entry.build(a, b)
        if not (isinstance(a, int) and isinstance(b, int)):
            return Operand(operation, left.offset)
        result = int(operation.value(operation.operands()))
        if result.bit_length() > MAX_TERM_BITS:
            raise PlacedError(f"this number has more than the limit of {MAX_TERM_BITS} bits", left.offset)
        return Operand(result, left.offset)

    def _bounds(self, term: Term, depth: int) -> Bounds:
        check_depth(depth)
        if isinstance(term, int):
            return Bounds(term, term, abs(term))
        if isinstance(term, ParameterTerm):
            return term.bounds(self.model.parameters[term.parameter])
        if (bounds := self._known_bounds.get(term)) is None:
            bounds = term.bounds([self._bounds(operand, depth + 1) for operand in term.operands()])
            check_width(bounds.magnitude)
            self._known_bounds[term] = bounds
        return bounds

    def negative(self, operand: Operand, offset: int) -> Operand:
        if isinstance(operand.meaning, float):
            return Operand(-operand.meaning, offset)
        return self.calculate("*", Operand(-1, offset), operand)

    def compare(self, comparator: Comparator, left: Operand, right: Operand) -> Operand:
        return Operand(self._compare(comparator, left, right), left.offset)

    def member(self, element: Operand, options: list[Operand | Span]) -> Operand:
        conditions = [
            self._within(element, option) if isinstance(option, Span) else self._compare("=", element, option)
            for option in options
        ]
        sets = [condition for condition in conditions if isinstance(condition, HasValue)]
        if sets and len(sets) == len(conditions) and len({some.parameter for some in sets}) == 1:
            positions = frozenset(position for some in sets for position in some.positions)
            return Operand(HasValue(sets[0].parameter, positions), element.offset)
        return Operand(Or(conditions), element.offset)

    def _within(self, element: Operand, span: Span) -> Condition:
        values = self._listed_values(element)
        if self._is_condition(element) or any(_kind(value) != "number" for value in values):
            found = f"{self._describe(element)}{self._hint_on_quotes(element) or '; list its values one by one'}"
            raise PlacedError(f"a span is for numbers only, but here is {found}", span.low.offset)
        above, below = self._compare(">=", element, span.low), self._compare("<=", element, span.high)
        low, high = span.low.meaning, span.high.meaning
        if isinstance(low, int | float) and isinstance(high, int | float) and low > high:
            raise PlacedError(f"the span {low}..{high} is empty; write {high}..{low}", span.low.offset)
        if not (values and isinstance(above, HasValue) and isinstance(below, HasValue)):
            return And([above, below])
        if not (positions := above.positions & below.positions):
            detail = f"{self._describe(element)} has no value in {low}..{high}; widen the span, or leave it out"
            raise PlacedError(detail, span.low.offset)
        return HasValue(above.parameter, positions)

    def _compare(self, comparator: Comparator, left: Operand, right: Operand) -> Condition:
        if self._listed_values(right) and isinstance(left.meaning, int | float | str):
            return self._compare(_MIRRORED[comparator], right, left)
        if (values := self._listed_values(left)) and isinstance(left.meaning, Reference):
            if isinstance(right.meaning, int | float | str):
                return self._compare_with_constant(comparator, left.meaning, right.meaning, right.offset)
            if (others := self._listed_values(right)) and isinstance(right.meaning, Reference):
                ranks = self._rank(comparator, values + others, left, right)
                if not {_kind(value) for value in values} & {_kind(value) for value in others}:
                    raise self._mismatch(left, right)
                first = Lookup(left.meaning.position, ranks[: len(values)])
                return Comparison(comparator, first, Lookup(right.meaning.position, ranks[len(values) :]))
        if self._is_condition(left) or self._is_condition(right):
            if comparator not in ("=", "!=") or not (self._is_condition(left) and self._is_condition(right)):
                raise self._mismatch(left, right)
            equal = Iff(self.condition(left), self.condition(right))
            return equal if comparator == "=" else Not(equal)
        return Comparison(comparator, self.term(left), self.term(right))

    def _compare_with_constant(
        self, comparator: Comparator, reference: Reference, constant: Value, offset: int
    ) -> HasValue:
        parameter = self._parameter(reference)
        values = parameter.values or []
        *ranks, own = self._rank(comparator, [*values, constant], Operand(reference, offset), Operand(constant, offset))
        if comparator in ("=", "!=") and own not in ranks:
            self.unknown_value(parameter, constant, offset)
        holds = COMPARATORS[comparator]
        return HasValue(reference.position, frozenset(i for i, rank in enumerate(ranks) if holds(rank, own)))

    def _rank(self, comparator: Comparator, values: list[Value], left: Operand, right: Operand) -> list[int]:
        """Whole numbers that compare as the values do. Only numbers have an order."""
        if comparator not in ("=", "!=") and {_kind(value) for value in values} != {"number"}:
            found = f"{self._describe(left)} and {self._describe(right)}"
            hint = self._hint_on_quotes(left) or self._hint_on_quotes(right)
            raise PlacedError(f"{comparator!r} compares numbers only, but here are {found}{hint}", right.offset)
        keys = [(_kind(v), normalise(v) if isinstance(v, str) else Fraction(v)) for v in values]
        ranks = {key: rank for rank, key in enumerate(sorted(set(keys)))}
        return [ranks[key] for key in keys]

    def _parameter(self, reference: Reference) -> Parameter:
        return self.model.parameters[reference.position]

    def _listed_values(self, operand: Operand) -> list[Value]:
        return self._parameter(operand.meaning).values or [] if isinstance(operand.meaning, Reference) else []

    def _is_condition(self, operand: Operand) -> bool:
        if isinstance(operand.meaning, Reference):
            return is_true_or_false(self._parameter(operand.meaning))
        return isinstance(operand.meaning, Condition)

    def _hint_on_quotes(self, operand: Operand) -> str:
        """The end of a message about text that stands in place of a number, if the text spells one."""
        if isinstance(operand.meaning, str) and _NUMBER.fullmatch(operand.meaning):
            return "; write the number without quotes"
        values = self._listed_values(operand)
        if values and all(isinstance(value, str) and _NUMBER.fullmatch(value) for value in values):
            return "; the parameter's values are text, so declare them as numbers, without quotes"
        return ""

    def _mismatch(self, left: Operand, right: Operand) -> PlacedError:
        return PlacedError(f"{self._describe(left)} cannot be compared with {self._describe(right)}", right.offset)

    def _describe(self, operand: Operand) -> str:
        meaning = operand.meaning
        if isinstance(meaning, Reference):
            parameter = self._parameter(meaning)
            example = f" (with values such as {_show(parameter.values[0])})" if parameter.values else ""
            return f"the parameter {quoted(parameter.name)}{example}"
        if isinstance(meaning, int | float | str):
            return _show(meaning)
        return "a number" if isinstance(meaning, _TERMS) else "a condition"


def _kind(value: Value) -> str:
    return "text" if isinstance(value, str) else "Boolean" if isinstance(value, bool) else "number"


def _show(value: Value) -> str:
    return value_key(value) if isinstance(value, bool) else quoted(value)
