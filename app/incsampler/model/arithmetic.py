"""Whole numbers as vectors of bits, with arithmetic that never overflows."""

from collections.abc import Callable
from itertools import zip_longest
from typing import NamedTuple

from incsampler.errors import InvalidFormula, TooLarge
from incsampler.model.circuit import FALSE, TRUE, Circuit
from incsampler.model.comparators import Comparator
from incsampler.model.limits import MAX_FACTOR_BITS, MAX_TERM_BITS

Bits = list[int]  # literals, the lowest bit first


class BitVector(NamedTuple):
    """The number `offset` plus what the bits spell. In every solution, they spell at most `span`."""

    bits: Bits
    offset: int
    span: int

    @classmethod
    def constant(cls, number: int) -> "BitVector":
        return cls([], number, 0)

    @property
    def highest(self) -> int:
        return self.offset + self.span


def check_width(*numbers: int) -> None:
    if any(number.bit_length() > MAX_TERM_BITS for number in numbers):
        raise TooLarge(f"a number in it can have more than the limit of {MAX_TERM_BITS} bits")


def _constant_bits(number: int) -> Bits:
    return [TRUE if number >> place & 1 else FALSE for place in range(number.bit_length())]


def _pad(bits: Bits, width: int) -> Bits:
    """Exactly `width` bits: higher ones are dropped, and missing ones are 0."""
    return bits[:width] + [FALSE] * (width - len(bits))


def _unsigned(bits: Bits, highest: int) -> BitVector:
    return BitVector(_pad(bits, highest.bit_length()), 0, highest)


def highest_with_bits_of(a: int, b: int) -> int:
    """A bound on `x | y` and `x ^ y`, for x in `0..a` and y in `0..b`."""
    return min(a + b, (1 << max(a, b).bit_length()) - 1)


class Arithmetic:
    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit

    def add(self, a: BitVector, b: BitVector) -> BitVector:
        span = a.span + b.span
        check_width(span, a.offset + b.offset)
        return BitVector(self._add_bits(a.bits, b.bits)[: span.bit_length()], a.offset + b.offset, span)

    def _add_bits(self, a: Bits, b: Bits) -> Bits:
        """A ripple-carry adder."""
        if not a or not b:
            return a or b
        circuit, total, carry = self._circuit, [], FALSE
        for x, y in zip_longest(a, b, fillvalue=FALSE):
            total.append(circuit.xor(circuit.xor(x, y), carry))
            carry = circuit.majority(x, y, carry)
        return [*total, carry]

    def scale(self, a: BitVector, factor: int) -> BitVector:
        check_width(a.span * factor, a.offset * factor)
        if factor < 0:
            # With all bits inverted, they spell `largest` minus what they spelled before.
            largest = (1 << len(a.bits)) - 1
            a, factor = BitVector([-bit for bit in a.bits], -a.offset - largest, largest), -factor
        product = self._multiply_bits(a.bits, _constant_bits(factor))
        return BitVector(product[: (a.span * factor).bit_length()], a.offset * factor, a.span * factor)

    def _multiply_bits(self, a: Bits, b: Bits) -> Bits:
        product: Bits = []
        for shift, bit in enumerate(b):
            if bit != FALSE and a:
                product = self._add_bits(product, [FALSE] * shift + [self._circuit.all_of((bit, x)) for x in a])
        return product

    def multiply(self, a: BitVector, b: BitVector) -> BitVector:
        if len(a.bits) < len(b.bits):
            a, b = b, a
        if len(b.bits) > MAX_FACTOR_BITS:
            raise InvalidFormula(
                f"a product of two integers of {len(a.bits)} and {len(b.bits)} bits is too wide to encode; "
                f"one factor must have a range of at most {2**MAX_FACTOR_BITS:,} values"
            )
        # With b = offset + bits, this is a * offset + a.offset * bits + a.bits * bits.
        span = a.span * b.span
        unsigned = BitVector(self._multiply_bits(a.bits, b.bits)[: span.bit_length()], 0, span)
        return self.add(self.add(unsigned, self.scale(b._replace(offset=0), a.offset)), self.scale(a, b.offset))

    def divide(self, a: BitVector, divisor: int) -> tuple[BitVector, BitVector]:
        """Quotient and remainder, rounding toward zero."""
        check_width(divisor)
        magnitude = abs(divisor)
        whole, rest = divmod(a.offset, magnitude)
        span = a.span + rest
        bits = self._add_bits(a.bits, _constant_bits(rest))[: span.bit_length()]
        quotient_bits, remainder_bits = self._divide_bits(bits, magnitude)
        quotient = BitVector(quotient_bits[: (span // magnitude).bit_length()], whole, span // magnitude)
        remainder = BitVector(remainder_bits, 0, min(span, magnitude - 1))
        if a.offset < 0:
            # So far it is rounded down. A negative number that leaves a remainder must be rounded up instead.
            is_negative = self.compare("<", a, BitVector.constant(0))
            rounds_up = BitVector([self._circuit.all_of((is_negative, self._circuit.any_of(remainder_bits)))], 0, 1)
            quotient, remainder = self.add(quotient, rounds_up), self.add(remainder, self.scale(rounds_up, -magnitude))
        return quotient if divisor > 0 else self.scale(quotient, -1), remainder

    def _divide_bits(self, bits: Bits, divisor: int) -> tuple[Bits, Bits]:
        """Long division. Factors of two in the divisor need no gates."""
        shift = (divisor & -divisor).bit_length() - 1
        low, high, odd = bits[:shift], bits[shift:], divisor >> shift
        if odd == 1:
            return high, low
        width = odd.bit_length()
        quotient: Bits = []
        remainder: Bits = []
        for bit in reversed(high):
            remainder = [bit, *remainder]
            fits = self._at_least(remainder, _constant_bits(odd))
            # Adding 2^width - odd subtracts `odd`, apart from bits that are then dropped.
            reduced = self._add_bits(remainder, _constant_bits((1 << width) - odd))
            remainder = [self._circuit.select(fits, *pair) for pair in zip(reduced, remainder[:width], strict=False)]
            quotient.append(fits)
        return quotient[::-1], low + remainder

    def divide_by_term(self, a: BitVector, b: BitVector, *, by_power_of_two: bool) -> tuple[BitVector, BitVector]:
        """Quotient and remainder, rounding toward zero. In no solution is `b` 0."""
        if not b.bits:
            return self.divide(a, b.offset)
        dividend, divisor = self.absolute(a), self.absolute(b)
        bits, divisor_bits = self._binary(dividend), self._binary(divisor)
        highest = dividend.highest // max(divisor.offset, 1)
        if by_power_of_two:
            quotient_bits, remainder_bits = self._divide_by_one_bit(bits, divisor_bits)
        else:
            quotient_bits, remainder_bits = self._divide_by_bits(bits, divisor_bits, highest.bit_length())
        quotient = _unsigned(quotient_bits, highest)
        remainder = _unsigned(remainder_bits, min(dividend.highest, divisor.highest - 1))
        signs_differ = self._circuit.xor(self._is_negative(a), self._is_negative(b))
        return self._negate_if(signs_differ, quotient), self._negate_if(self._is_negative(a), remainder)

    def _divide_by_bits(self, bits: Bits, divisor: Bits, width: int) -> tuple[Bits, Bits]:
        """Long division, for a quotient of at most `width` bits. It subtracts by way of r - d = ~(~r + d)."""
        quotient: Bits = []
        remainder = bits[width:]
        for bit in reversed(bits[:width]):
            remainder = [bit, *remainder]
            fits = self._at_least(remainder, divisor)
            reduced = [-bit for bit in self._add_bits([-bit for bit in remainder], divisor)]
            remainder = self._select_bits(fits, reduced, remainder, min(len(remainder), len(divisor)))
            quotient.append(fits)
        return quotient[::-1], remainder

    def _divide_by_one_bit(self, bits: Bits, divisor: Bits) -> tuple[Bits, Bits]:
        """Exactly one bit of the divisor is set, so the quotient is a shift and the remainder a mask."""
        circuit = self._circuit
        quotient = [
            circuit.any_of([circuit.all_of(pair) for pair in zip(divisor, bits[place:], strict=False)])
            for place in range(len(bits))
        ]
        remainder = [circuit.all_of((bit, circuit.any_of(divisor[place + 1 :]))) for place, bit in enumerate(bits)]
        return quotient, remainder

    def minimum(self, a: BitVector, b: BitVector) -> BitVector:
        return self._choose(self.compare("<=", a, b), a, b, min(a.offset, b.offset), min(a.highest, b.highest))

    def maximum(self, a: BitVector, b: BitVector) -> BitVector:
        return self._choose(self.compare(">=", a, b), a, b, max(a.offset, b.offset), max(a.highest, b.highest))

    def absolute(self, a: BitVector) -> BitVector:
        if a.offset >= 0:
            return a
        return self._choose(self._is_negative(a), self.scale(a, -1), a, max(-a.highest, 0), max(-a.offset, a.highest))

    def _is_negative(self, a: BitVector) -> int:
        return FALSE if a.offset >= 0 else self.compare("<", a, BitVector.constant(0))

    def _negate_if(self, condition: int, a: BitVector) -> BitVector:
        """`a` is at least 0."""
        return a if condition == FALSE else self._choose(condition, self.scale(a, -1), a, -a.highest, a.highest)

    def _choose(self, condition: int, if_true: BitVector, if_false: BitVector, low: int, high: int) -> BitVector:
        """In every solution, the chosen number lies in `low..high`. The other one need not."""
        width = (high - low).bit_length()
        first, second = (self._bits_above(low, vector, width) for vector in (if_true, if_false))
        return BitVector(self._select_bits(condition, first, second, width), low, high - low)

    def _select_bits(self, condition: int, if_true: Bits, if_false: Bits, width: int) -> Bits:
        pairs = zip(_pad(if_true, width), _pad(if_false, width), strict=True)
        return [self._circuit.select(condition, *pair) for pair in pairs]

    def _bits_above(self, low: int, a: BitVector, width: int) -> Bits:
        """The binary digits of `a - low`, modulo 2^width."""
        return _pad(self._add_bits(a.bits[:width], _constant_bits((a.offset - low) % (1 << width))), width)

    def _binary(self, a: BitVector) -> Bits:
        """The binary digits of a number that is at least 0 in every solution, although its offset may be less."""
        return self._bits_above(0, a, a.highest.bit_length())

    # The operands of shifts and of bitwise operations are at least 0 in every solution.

    def shift_left(self, a: BitVector, places: BitVector) -> BitVector:
        highest = a.highest << min(places.highest, MAX_TERM_BITS)
        check_width(highest)
        bits, width = self._binary(a), highest.bit_length()
        for place, bit in enumerate(self._binary(places)):
            bits = self._select_bits(bit, [FALSE] * min(1 << place, width) + bits, bits, width)
        return _unsigned(bits, highest)

    def shift_right(self, a: BitVector, places: BitVector) -> BitVector:
        bits = self._binary(a)
        for place, bit in enumerate(self._binary(places)):
            bits = self._select_bits(bit, bits[1 << place :], bits, len(bits))
        return _unsigned(bits, a.highest >> max(places.offset, 0))

    def bitwise_and(self, a: BitVector, b: BitVector) -> BitVector:
        bits = self._bitwise(lambda x, y: self._circuit.all_of((x, y)), a, b)
        return _unsigned(bits, min(a.highest, b.highest))

    def bitwise_or(self, a: BitVector, b: BitVector) -> BitVector:
        bits = self._bitwise(lambda x, y: self._circuit.any_of((x, y)), a, b)
        return _unsigned(bits, highest_with_bits_of(a.highest, b.highest))

    def bitwise_xor(self, a: BitVector, b: BitVector) -> BitVector:
        return _unsigned(self._bitwise(self._circuit.xor, a, b), highest_with_bits_of(a.highest, b.highest))

    def _bitwise(self, gate: Callable[[int, int], int], a: BitVector, b: BitVector) -> Bits:
        return [gate(x, y) for x, y in zip_longest(self._binary(a), self._binary(b), fillvalue=FALSE)]

    def compare(self, comparator: Comparator, a: BitVector, b: BitVector) -> int:
        if comparator in ("<", "<="):
            return self.compare(">" if comparator == "<" else ">=", b, a)
        if comparator == "!=":
            return -self.compare("=", a, b)
        difference = a.offset - b.offset - (comparator == ">")
        check_width(difference)
        if difference + a.span < 0:
            return FALSE
        if difference > b.span:
            return FALSE if comparator == "=" else TRUE
        left = self._add_bits(a.bits, _constant_bits(max(difference, 0)))
        right = self._add_bits(b.bits, _constant_bits(max(-difference, 0)))
        if comparator != "=":
            return self._at_least(left, right)
        equal = TRUE
        for x, y in zip_longest(left, right, fillvalue=FALSE):
            equal = self._circuit.all_of((equal, -self._circuit.xor(x, y)))
        return equal

    def _at_least(self, a: Bits, b: Bits) -> int:
        result = TRUE
        for x, y in zip_longest(a, b, fillvalue=FALSE):
            result = self._circuit.majority(x, -y, result)
        return result
