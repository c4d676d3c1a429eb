"""Literal weights from the lines of a file, paired into each variable's two."""

from fractions import Fraction
from typing import NamedTuple

from incsampler.errors import InvalidWeights, quoted
from incsampler.formats.numbers import Weight, read_weight
from incsampler.model.formula import Warnings
from incsampler.model.weights import Names, alone_above_one, both_zero, describe_literal


class _GivenWeight(NamedTuple):
    weight: Weight
    line: int
    complement_is_one: bool


class WeightLines:
    def __init__(self, warnings: Warnings, names: Names = None) -> None:
        self._names = names
        self._given: dict[int, _GivenWeight] = {}
        self._warnings = warnings

    def __bool__(self) -> bool:
        return bool(self._given)

    def add(self, literal: int, word: str, line: int, *, cachet: bool = False, complement_is_one: bool = False) -> None:
        if literal == 0:
            raise InvalidWeights("0 is not a literal, so it cannot have a weight", line=line)
        weight = read_weight(word, line)
        if cachet and literal > 0 and weight == -1:
            weight, complement_is_one = Fraction(1), True
            self._given.pop(-literal, None)
        if weight is not None and weight < 0:
            subject = describe_literal(literal, self._names)
            raise InvalidWeights(f"the weight {quoted(word)} of {subject} is negative", line=line)
        if earlier := self._given.get(literal):
            subject = describe_literal(literal, self._names)
            self._warnings.add(f"{subject} has a weight on line {earlier.line} too; the last one counts", line)
        self._given[literal] = _GivenWeight(weight, line, complement_is_one)

    def pairs(self, num_vars: int) -> dict[int, tuple[float, float]]:
        pairs: dict[int, tuple[float, float]] = {}
        for literal, given in self._given.items():
            if abs(literal) > num_vars:
                detail = f"literal {literal} has a weight, but the formula has only {num_vars} variables"
                raise InvalidWeights(detail, line=given.line)
            if abs(literal) not in pairs:
                own, other = self._both(literal, given)
                pairs[abs(literal)] = (own, other) if literal > 0 else (other, own)
        return pairs

    def _both(self, literal: int, given: _GivenWeight) -> tuple[float, float]:
        opposite = self._given.get(-literal)
        line = max(given.line, opposite.line) if opposite else given.line
        if given.weight is None:
            if opposite and opposite.weight is None:
                raise InvalidWeights(f"both literals of variable {abs(literal)} have infinite weight", line=line)
            return 1.0, 0.0
        if opposite:
            if opposite.weight is None:
                return 0.0, 1.0
            if given.weight == opposite.weight == 0:
                raise InvalidWeights(both_zero(abs(literal), self._names), line=line)
            return float(given.weight), float(opposite.weight)
        if given.complement_is_one:
            return float(given.weight), 1.0
        if given.weight > 1:
            raise InvalidWeights(alone_above_one(literal, float(given.weight), self._names, is_row=True), line=line)
        return float(given.weight), float(1 - given.weight)
