"""Writing the terms of a comparison as the steps that `structure.py` describes."""

from incsampler.model.arithmetic import BitVector
from incsampler.model.circuit import TRUE
from incsampler.model.comparators import Comparator
from incsampler.model.structure import Step

Steps = list[tuple[Step, int]]

MAX_ARGUMENT = 2**62
# Each comparator as a step, and the sign of the literal that holds if that step's comparison is true.
_LAST_STEPS: dict[Comparator, tuple[Step, int]] = {
    ">=": (Step.AT_LEAST, 1),
    "<": (Step.AT_LEAST, -1),
    "<=": (Step.AT_MOST, 1),
    ">": (Step.AT_MOST, -1),
    "=": (Step.EQUAL, 1),
    "!=": (Step.EQUAL, -1),
}


def last_step(comparator: Comparator, literal: int) -> tuple[Step, int]:
    step, sign = _LAST_STEPS[comparator]
    return step, sign * literal


def vector_steps(vector: BitVector) -> Steps:
    if not vector.bits:
        return _constant_steps(vector.offset)
    steps = [(Step.CONSTANT, 0)]
    for bit in reversed(vector.bits):
        steps += _append_digit(2, int(bit == TRUE)) if abs(bit) == TRUE else [(Step.APPEND_BIT, bit)]
    return [*steps, *_constant_steps(vector.offset), (Step.ADD, 0)]


def _constant_steps(number: int) -> Steps:
    if abs(number) <= MAX_ARGUMENT:
        return [(Step.CONSTANT, number)]
    return _constant_steps(number // MAX_ARGUMENT) + _append_digit(MAX_ARGUMENT, number % MAX_ARGUMENT)


def _append_digit(base: int, digit: int) -> Steps:
    return [(Step.CONSTANT, base), (Step.MULTIPLY, 0), (Step.CONSTANT, digit), (Step.ADD, 0)]
