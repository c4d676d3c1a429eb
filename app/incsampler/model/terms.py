"""The kinds of terms, each with its bounds, its value and its encoding as a circuit."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

from incsampler.model.arithmetic import Arithmetic, BitVector, highest_with_bits_of
from incsampler.model.comparators import COMPARATORS, Comparator
from incsampler.model.constraints import Bounds, Operation, ParameterTerm, Term, flatten
from incsampler.model.domains import Domain
from incsampler.model.parameters import Parameter


@dataclass(slots=True, eq=False)
class ValueOf(ParameterTerm):
    """The value of an integer range."""

    def bounds(self, parameter: Parameter) -> Bounds:
        low, high = parameter.min or 0, parameter.max or 0
        return Bounds(low, high, max(-low, high))

    def values(self, parameter: Parameter) -> Sequence[int] | None:
        return None if parameter.bits else range(parameter.min or 0, (parameter.max or 0) + 1)

    def encode(self, domain: Domain) -> BitVector:
        return domain.value()


@dataclass(slots=True, eq=False)
class Lookup(ParameterTerm):
    """A number that depends on which value a parameter has. There is one for each of its values or bins."""

    numbers: Sequence[int]

    def bounds(self, parameter: Parameter) -> Bounds:
        low, high = min(self.numbers), max(self.numbers)
        return Bounds(low, high, max(-low, high))

    def values(self, parameter: Parameter) -> Sequence[int]:
        return self.numbers

    def encode(self, domain: Domain) -> BitVector:
        return domain.lookup(self.numbers)


@dataclass(slots=True, eq=False)
class Sum(Operation):
    terms: Sequence[Term]

    def operands(self) -> Sequence[Term]:
        return flatten(self, "terms")

    def bounds(self, operands: Iterable[Bounds]) -> Bounds:
        low = high = magnitude = 0
        for part in operands:
            low, high, magnitude = low + part.low, high + part.high, magnitude + part.magnitude
        return Bounds(low, high, magnitude)

    def value(self, operands: Iterable[Any]) -> Any:
        return sum(operands)

    def encode(self, operands: Iterable[BitVector], arithmetic: Arithmetic) -> BitVector:
        return reduce(arithmetic.add, operands, BitVector.constant(0))


@dataclass(slots=True, eq=False)
class BinaryOperation(Operation):
    left: Term
    right: Term

    def operands(self) -> Sequence[Term]:
        return self.left, self.right


@dataclass(slots=True, eq=False)
class Product(BinaryOperation):
    def bounds(self, operands: Iterable[Bounds]) -> Bounds:
        a, b = operands
        corners = a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high
        return Bounds(min(corners), max(corners), a.magnitude * b.magnitude)

    def value(self, operands: Iterable[Any]) -> Any:
        a, b = operands
        return a * b

    def encode(self, operands: Iterable[BitVector], arithmetic: Arithmetic) -> BitVector:
        a, b = operands
        return arithmetic.multiply(a, b)


@dataclass(slots=True, eq=False)
class Quotient(BinaryOperation):
    """Rounds toward zero. The divisor is never 0, although its bounds may lie on both sides of 0."""

    def bounds(self, operands: Iterable[Bounds]) -> Bounds:
        a, b = operands
        divisors = [divisor for divisor in (b.low, -1, 1, b.high) if b.low <= divisor <= b.high]
        corners = [_divide(dividend, divisor) for dividend in (a.low, a.high) for divisor in divisors]
        return _result(min(corners), max(corners), a, b)

    def value(self, operands: Iterable[Any]) -> Any:
        a, b = operands
        return _divide(a, b)

    def encode(self, operands: Iterable[BitVector], arithmetic: Arithmetic) -> BitVector:
        a, b = operands
        quotient, _ = arithmetic.divide_by_term(a, b, by_power_of_two=_is_power_of_two(self.right))
        return quotient


@dataclass(slots=True, eq=False)
class Remainder(BinaryOperation):
    """Has the sign of the dividend. The divisor is never 0."""

    def bounds(self, operands: Iterable[Bounds]) -> Bounds:
        a, b = operands
        largest = max(-b.low, b.high) - 1
        return _result(max(min(a.low, 0), -largest), min(max(a.high, 0), largest), a, b)

    def value(self, operands: Iterable[Any]) -> Any:
        a, b = operands
        return a - _divide(a, b) * b

    def encode(self, operands: Iterable[BitVector], arithmetic: Arithmetic) -> BitVector:
        a, b = operands
        _, remainder = arithmetic.divide_by_term(a, b, by_power_of_two=_is_power_of_two(self.right))
        return remainder


@dataclass(slots=True, eq=False)
class ShiftLeft(BinaryOperation):
    """Both operands are at least 0, and the right one is less than `MAX_TERM_BITS`."""

    def bounds(self, operands: Iterable[Bounds]) -> Bounds:
        a, b = operands
        return _result(a.low << b.low, a.high << b.high, a, b)

    def value(self, operands: Iterable[Any]) -> Any:
        a, b = operands
        return a << b

    def encode(self, operands: Iterable[BitVector], arithmetic: Arithmetic) -> BitVector:
        a, b = operands
        return arithmetic.shift_left(a, b)


@dataclass(slots=True, eq=False)
class ShiftRight(BinaryOperation):
    """Both operands are at least 0."""

    def bounds(self, operands: Iterable[Bounds]) -> Bounds:
        a, b = operands
        return _result(a.low >> b.high, a.high >> b.low, a, b)

    def value(self, operands: Iterable[Any]) -> Any:
        a, b = operands
        return a >> b

    def encode(self, operands: Iterable[BitVector], arithmetic: Arithmetic) -> BitVector:
        a, b = operands
        return arithmetic.shift_right(a, b)


@dataclass(slots=True, eq=False)
class BitwiseAnd(BinaryOperation):
    """Both operands are at least 0."""

    def bounds(self, operands: Iterable[Bounds]) -> Bounds:
        a, b = operands
        return _result(0, min(a.high, b.high), a, b)

    def value(self, operands: Iterable[Any]) -> Any:
        a, b = operands
        return a & b

    def encode(self, operands: Iterable[BitVector], arithmetic: Arithmetic) -> BitVector:
        a, b = operands
        return arithmetic.bitwise_and(a, b)


@dataclass(slots=True, eq=False)
class BitwiseXor(BinaryOperation):
    """Both operands are at least 0."""

    def bounds(self, operands: Iterable[Bounds]) -> Bounds:
        a, b = operands
        return _result(0, highest_with_bits_of(a.high, b.high), a, b)

    def value(self, operands: Iterable[Any]) -> Any:
        a, b = operands
        return a ^ b

    def encode(self, operands: Iterable[BitVector], arithmetic: Arithmetic) -> BitVector:
        a, b = operands
        return arithmetic.bitwise_xor(a, b)


@dataclass(slots=True, eq=False)
class BitwiseOr(BinaryOperation):
    """Both operands are at least 0."""

    def bounds(self, operands: Iterable[Bounds]) -> Bounds:
        a, b = operands
        return _result(max(a.low, b.low), highest_with_bits_of(a.high, b.high), a, b)

    def value(self, operands: Iterable[Any]) -> Any:
        a, b = operands
        return a | b

    def encode(self, operands: Iterable[BitVector], arithmetic: Arithmetic) -> BitVector:
        a, b = operands
        return arithmetic.bitwise_or(a, b)


@dataclass(slots=True, eq=False)
class Indicator(BinaryOperation):
    """Is 1 if the comparison of its operands holds, and otherwise 0."""

    comparator: Comparator

    def bounds(self, operands: Iterable[Bounds]) -> Bounds:
        a, b = operands
        return _result(0, 1, a, b)

    def value(self, operands: Iterable[Any]) -> Any:
        a, b = operands
        return 0 * a + 0 * b + COMPARATORS[self.comparator](a, b)  # the zeros give it the operands' type

    def encode(self, operands: Iterable[BitVector], arithmetic: Arithmetic) -> BitVector:
        a, b = operands
        return BitVector([arithmetic.compare(self.comparator, a, b)], 0, 1)


@dataclass(slots=True, eq=False)
class Minimum(Operation):
    terms: Sequence[Term]

    def operands(self) -> Sequence[Term]:
        return self.terms

    def bounds(self, operands: Iterable[Bounds]) -> Bounds:
        lows, highs, magnitudes = zip(*operands, strict=True)
        return Bounds(min(lows), min(highs), 2 * max(magnitudes))

    def value(self, operands: Iterable[Any]) -> Any:
        return reduce(lambda a, b: a + (b - a) * (b < a), operands)

    def encode(self, operands: Iterable[BitVector], arithmetic: Arithmetic) -> BitVector:
        return reduce(arithmetic.minimum, operands)


@dataclass(slots=True, eq=False)
class Maximum(Operation):
    terms: Sequence[Term]

    def operands(self) -> Sequence[Term]:
        return self.terms

    def bounds(self, operands: Iterable[Bounds]) -> Bounds:
        lows, highs, magnitudes = zip(*operands, strict=True)
        return Bounds(max(lows), max(highs), 2 * max(magnitudes))

    def value(self, operands: Iterable[Any]) -> Any:
        return reduce(lambda a, b: a + (b - a) * (b > a), operands)

    def encode(self, operands: Iterable[BitVector], arithmetic: Arithmetic) -> BitVector:
        return reduce(arithmetic.maximum, operands)


@dataclass(slots=True, eq=False)
class Absolute(Operation):
    term: Term

    def operands(self) -> Sequence[Term]:
        return (self.term,)

    def bounds(self, operands: Iterable[Bounds]) -> Bounds:
        (a,) = operands
        return Bounds(max(a.low, -a.high, 0), max(-a.low, a.high), a.magnitude)

    def value(self, operands: Iterable[Any]) -> Any:
        (a,) = operands
        return abs(a)

    def encode(self, operands: Iterable[BitVector], arithmetic: Arithmetic) -> BitVector:
        (a,) = operands
        return arithmetic.absolute(a)


def _result(low: int, high: int, a: Bounds, b: Bounds) -> Bounds:
    return Bounds(low, high, max(-low, high, a.magnitude, b.magnitude))


def _divide(dividend: Any, divisor: Any) -> Any:
    """Rounds toward zero. Each operand is a number or an array of numbers."""
    sign = 1 - 2 * ((dividend < 0) != (divisor < 0))
    return abs(dividend) // abs(divisor) * sign


def _is_power_of_two(term: Term) -> bool:
    """Whether the form of the term shows that it always is one, as in `1 << n`."""
    if isinstance(term, ShiftLeft):
        return _is_power_of_two(term.left)
    numbers = term.numbers if isinstance(term, Lookup) else [term]
    return all(isinstance(number, int) and number > 0 and number.bit_count() == 1 for number in numbers)
