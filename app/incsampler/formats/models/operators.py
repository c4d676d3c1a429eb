"""The table of the operators that make a number from two numbers.

JSON models have all of them, with this precedence. ACTS files have those that the grammar of ACTS lists.
UVL calculates with fractions, and has its own operators.
"""

from collections.abc import Callable
from typing import NamedTuple

from incsampler.model.constraints import And, Bounds, Operation, Or, Term
from incsampler.model.limits import MAX_TERM_BITS
from incsampler.model.terms import (
    BitwiseAnd,
    BitwiseOr,
    BitwiseXor,
    Lookup,
    Product,
    Quotient,
    Remainder,
    ShiftLeft,
    ShiftRight,
    Sum,
)


class UnfitOperand(Exception):
    """An operator cannot take an operand. The message is what follows the operator's symbol in a sentence."""


# Is given an operand and its bounds, and may raise `UnfitOperand`.
Check = Callable[[Term, Bounds], None]


class Operator(NamedTuple):
    precedence: int
    """A higher one binds tighter. All operators bind tighter than a comparison, and group to the left."""
    build: Callable[[Term, Term], Operation]
    """Makes the term from the left and the right operand."""
    check_left: Check | None = None
    check_right: Check | None = None
    for_conditions: str | None = None
    """The operator that was probably meant, if an operand is a condition."""


def _subtract(left: Term, right: Term) -> Operation:
    return Sum([left, -right if isinstance(right, int) else Product(-1, right)])


def _multiply(left: Term, right: Term) -> Operation:
    """A constant factor goes first, which is where the encoder looks for a minus sign."""
    return Product(right, left) if isinstance(right, int) else Product(left, right)


def _check_divisor(term: Term, bounds: Bounds) -> None:
    if bounds.low == bounds.high == 0:
        raise UnfitOperand("needs a number other than 0 on its right")
    may_be_zero = 0 in term.numbers if isinstance(term, Lookup) else bounds.low <= 0 <= bounds.high
    if may_be_zero:
        raise UnfitOperand(
            f"needs a divisor that cannot be 0, but this one ranges over {bounds.low}..{bounds.high}; "
            "other constraints do not count here, so declare it without 0, or write max(…, 1)"
        )


def _check_not_negative(term: Term, bounds: Bounds) -> None:
    if bounds.low >= 0:
        return
    if isinstance(term, int):
        raise UnfitOperand(f"takes numbers of at least 0, but this is {term}; write its bits, as in 0xFFFFFFFC")
    raise UnfitOperand(
        f"takes numbers of at least 0, but this one ranges over {bounds.low}..{bounds.high}; "
        "other constraints do not count here, so declare it from 0, or write max(…, 0) or abs(…)"
    )


def _check_shift(term: Term, bounds: Bounds) -> None:
    _check_not_negative(term, bounds)
    if bounds.high >= MAX_TERM_BITS:
        raise UnfitOperand(
            f"would shift by up to {bounds.high} places, and a result may have at most {MAX_TERM_BITS} bits; "
            "declare a narrower range, or write min(…, 63)"
        )


OPERATORS = {
    "|": Operator(1, BitwiseOr, _check_not_negative, _check_not_negative, for_conditions="'||' or 'or'"),
    "^": Operator(2, BitwiseXor, _check_not_negative, _check_not_negative, for_conditions="'!='"),
    "&": Operator(3, BitwiseAnd, _check_not_negative, _check_not_negative, for_conditions="'&&' or 'and'"),
    "<<": Operator(4, ShiftLeft, _check_not_negative, _check_shift),
    ">>": Operator(4, ShiftRight, _check_not_negative, _check_not_negative),
    "+": Operator(5, lambda left, right: Sum([left, right])),
    "-": Operator(5, _subtract),
    "*": Operator(6, _multiply),
    "/": Operator(6, Quotient, check_right=_check_divisor),
    "%": Operator(6, Remainder, check_right=_check_divisor),
}
# By the names that the grammars give to their rules for "and" and "or".
JUNCTIONS: dict[str, type[And | Or]] = {"conjunction": And, "disjunction": Or}


def advice_for_conditions(symbol: str) -> str:
    return f"{symbol!r} works on the bits of numbers; between conditions, write {OPERATORS[symbol].for_conditions}"
