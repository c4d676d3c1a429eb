"""Whole numbers as vectors of bits, with arithmetic that never overflows."""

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


def check_width(*numbers: int) -> None:
    if any(number.bit_length() > MAX_TERM_BITS for number in numbers):
        raise TooLarge(f"a number in it can have more than the limit of {MAX_TERM_BITS} bits")


def _constant_bits(number: int) -> Bits:
    return [TRUE if number >> place & 1 else FALSE for place in range(number.bit_length())]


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
