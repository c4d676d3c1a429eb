"""The kinds of terms, each with its bounds, its value and its encoding as a circuit."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

from incsampler.model.arithmetic import Arithmetic, BitVector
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
class Product(Operation):
    left: Term
    right: Term

    def operands(self) -> Sequence[Term]:
        return self.left, self.right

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
class Quotient(Operation):
    """Rounds toward zero. The divisor is not 0."""

    dividend: Term
    divisor: int

    def operands(self) -> Sequence[Term]:
        return (self.dividend,)

    def bounds(self, operands: Iterable[Bounds]) -> Bounds:
        (dividend,) = operands
        ends = _divide(dividend.low, self.divisor), _divide(dividend.high, self.divisor)
        return Bounds(min(ends), max(ends), max(dividend.magnitude, abs(self.divisor)))

    def value(self, operands: Iterable[Any]) -> Any:
        (dividend,) = operands
        return _divide(dividend, self.divisor)

    def encode(self, operands: Iterable[BitVector], arithmetic: Arithmetic) -> BitVector:
        (dividend,) = operands
        quotient, _ = arithmetic.divide(dividend, self.divisor)
        return quotient


@dataclass(slots=True, eq=False)
class Remainder(Operation):
    """Has the sign of the dividend. The divisor is not 0."""

    dividend: Term
    divisor: int

    def operands(self) -> Sequence[Term]:
        return (self.dividend,)

    def bounds(self, operands: Iterable[Bounds]) -> Bounds:
        (dividend,) = operands
        largest = abs(self.divisor) - 1
        low, high = max(min(dividend.low, 0), -largest), min(max(dividend.high, 0), largest)
        return Bounds(low, high, max(dividend.magnitude, abs(self.divisor)))

    def value(self, operands: Iterable[Any]) -> Any:
        (dividend,) = operands
        return dividend - _divide(dividend, self.divisor) * self.divisor

    def encode(self, operands: Iterable[BitVector], arithmetic: Arithmetic) -> BitVector:
        (dividend,) = operands
        _, remainder = arithmetic.divide(dividend, self.divisor)
        return remainder


def _divide(dividend: Any, divisor: int) -> Any:
    """Rounds toward zero. The dividend is a number or an array of numbers."""
    sign = 1 - 2 * (dividend < 0)
    return abs(dividend) // abs(divisor) * sign * (1 if divisor > 0 else -1)
