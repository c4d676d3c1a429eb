"""The two ways in which the paper computes joint probabilities: in log space, and in arbitrary precision."""

import math
from collections.abc import Sequence
from typing import Any, Protocol, TypeVar

import numpy as np

from incsampler.model.arrays import Flags, Floats
from incsampler.model.weights import logs_of

Number = TypeVar("Number")


class Arithmetic(Protocol[Number]):
    zero: Number
    one: Number

    def branch_parameters(self, variable: int) -> tuple[Number, Number]:
        """The paper's theta of the variable being false, and of it being true."""

    def multiply(self, factors: Sequence[Number]) -> Number: ...

    def add(self, a: Number, b: Number) -> Number: ...

    def binomial(self, part: Number, whole: Number, k: int, rng: np.random.Generator) -> Flags:
        """k draws, each true with probability part / whole."""

    def log_weighted_count(self, joint: Number) -> float:
        """Undoes the scaling of the weights in the root's joint probability."""


class LogSpace:
    zero, one = -math.inf, 0.0

    def __init__(self, weights: Floats) -> None:
        logs = logs_of(weights)
        log_sums = np.logaddexp(logs[:, 0], logs[:, 1])
        self._parameters = (logs - log_sums[:, None]).tolist()
        self._log_scale = math.fsum(log_sums)

    def branch_parameters(self, variable: int) -> tuple[float, float]:
        hi, lo = self._parameters[variable]
        return lo, hi

    def multiply(self, factors: Sequence[float]) -> float:
        return math.fsum(factors)

    def add(self, a: float, b: float) -> float:
        low, high = sorted((a, b))
        return high if low == self.zero else high + math.log1p(math.exp(low - high))

    def binomial(self, part: float, whole: float, k: int, rng: np.random.Generator) -> Flags:
        return rng.random(k) < math.exp(part - whole)

    def log_weighted_count(self, joint: float) -> float:
        return joint + self._log_scale


def _as_ratio(weight: float) -> tuple[int, int]:
    """An integer over a power of two. A negative number is the log of the weight."""
    if weight >= 0:
        return weight.as_integer_ratio()
    exponent, fraction = divmod(weight / math.log(2), 1)
    numerator, denominator = math.exp2(fraction).as_integer_ratio()
    return numerator, denominator << -int(exponent)


class ArbitraryPrecision:
    """A double is an integer over a power of two, so a variable's weights are scaled to integers.

    On a smooth diagram the scales cancel in every ratio. That keeps all numbers whole, and spares the greatest
    common divisors that dominate rational arithmetic.
    """

    def __init__(self, weights: Floats) -> None:
        import gmpy2  # only here, since it takes a noticeable part of a short command

        self.zero, self.one = gmpy2.mpz(0), gmpy2.mpz(1)
        self._parameters = []
        self._scale_bits = 0
        for true, false in weights.tolist():
            (hi, hi_scale), (lo, lo_scale) = _as_ratio(true), _as_ratio(false)
            scale = max(hi_scale, lo_scale)
            self._parameters.append((gmpy2.mpz(lo * scale // lo_scale), gmpy2.mpz(hi * scale // hi_scale)))
            self._scale_bits += scale.bit_length() - 1

    def branch_parameters(self, variable: int) -> tuple[Any, Any]:
        return self._parameters[variable]

    def multiply(self, factors: Sequence[Any]) -> Any:
        if len(factors) <= 8:
            return math.prod(factors, start=self.one)
        middle = len(factors) // 2
        return self.multiply(factors[:middle]) * self.multiply(factors[middle:])

    def add(self, a: Any, b: Any) -> Any:
        return a + b

    def binomial(self, part: Any, whole: Any, k: int, rng: np.random.Generator) -> Flags:
        """Compares a uniform real number with the ratio, 62 binary digits at a time, until they differ."""
        result, tied = np.zeros(k, np.bool_), np.arange(k)
        while len(tied) and part:
            digits, part = divmod(part << 62, whole)
            drawn = rng.integers(2**62, size=len(tied))
            result[tied] = drawn < int(digits)
            tied = tied[drawn == int(digits)]
        return result

    def log_weighted_count(self, joint: Any) -> float:
        import gmpy2

        with gmpy2.context(precision=192):
            return float(gmpy2.log(gmpy2.mpfr(joint)) - self._scale_bits * gmpy2.const_log2())
