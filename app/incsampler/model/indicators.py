"""Conditions as terms, so that they can be counted."""

from collections.abc import Sequence
from typing import assert_never

from incsampler.model.comparisons import check_depth
from incsampler.model.constraints import And, Cardinality, Comparison, Condition, HasValue, Iff, Not, Or, Term, flatten
from incsampler.model.parameters import Parameter, count_bins
from incsampler.model.terms import Absolute, Indicator, Lookup, Maximum, Minimum, Product, Sum


def number_that_hold(conditions: Sequence[Condition], parameters: Sequence[Parameter], depth: int = 1) -> Sum:
    return Sum([_indicator(condition, parameters, depth + 1) for condition in conditions])


def _indicator(condition: Condition, parameters: Sequence[Parameter], depth: int) -> Term:
    """A term that is 1 if the condition holds, and otherwise 0."""
    check_depth(depth)
    match condition:
        case bool():
            return int(condition)
        case HasValue():
            positions = range(count_bins(parameters[condition.parameter]))
            return Lookup(condition.parameter, [int(position in condition.positions) for position in positions])
        case Comparison():
            return Indicator(condition.left, condition.right, condition.comparator)
        case Not():
            return Indicator(_indicator(condition.operand, parameters, depth + 1), 0, "=")
        case And() | Or():
            terms = [_indicator(operand, parameters, depth + 1) for operand in flatten(condition, "operands")]
            return Minimum(terms) if isinstance(condition, And) else Maximum(terms)
        case Iff():
            left, right = (_indicator(side, parameters, depth + 1) for side in (condition.left, condition.right))
            return Indicator(left, right, "=")
        case Cardinality():
            number = number_that_hold(condition.operands, parameters, depth + 1)
            # Twice the distance from the middle of low..high. In this form the operands are encoded only once.
            distance = Absolute(Sum([Product(2, number), -condition.low - condition.high]))
            return Indicator(distance, condition.high - condition.low, "<=")
    assert_never(condition)
