"""The table of the operators that make a number from two numbers.

JSON models have all of them, with this precedence. ACTS files have those that the grammar of ACTS lists.
UVL calculates with fractions, and has its own operators.
"""

from collections.abc import Callable
from typing import NamedTuple

from incsampler.model.constraints import And, Operation, Or, Term
from incsampler.model.terms import Product, Quotient, Remainder, Sum


class UnfitOperand(Exception):
    """An operator cannot take its right operand. The message is what follows the operator's symbol in a sentence."""


class Operator(NamedTuple):
    precedence: int
    """A higher one binds tighter. All operators bind tighter than a comparison, and group to the left."""
    build: Callable[[Term, Term], Operation]
    """Makes the term from the left and the right operand. It may raise `UnfitOperand`."""


def _subtract(left: Term, right: Term) -> Operation:
    return Sum([left, -right if isinstance(right, int) else Product(-1, right)])


def _multiply(left: Term, right: Term) -> Operation:
    """A constant factor goes first, which is where the encoder looks for a minus sign."""
    return Product(right, left) if isinstance(right, int) else Product(left, right)


def _divisor(term: Term) -> int:
    if not isinstance(term, int) or term == 0:
        raise UnfitOperand("needs a constant other than 0 on its right")
    return term


OPERATORS = {
    "+": Operator(1, lambda left, right: Sum([left, right])),
    "-": Operator(1, _subtract),
    "*": Operator(2, _multiply),
    "/": Operator(2, lambda left, right: Quotient(left, _divisor(right))),
    "%": Operator(2, lambda left, right: Remainder(left, _divisor(right))),
}
# By the names that the grammars give to their rules for "and" and "or".
JUNCTIONS: dict[str, type[And | Or]] = {"conjunction": And, "disjunction": Or}
