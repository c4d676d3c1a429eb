"""Encoding a comparison of two terms.

If the terms depend on one or two parameters with few values, the comparison is evaluated for all their values. That
gives clauses on the values themselves, on which the compiler does best. Any other comparison becomes a circuit, and
its terms are kept too, for the compile by values.
"""

from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np

from incsampler.errors import TooLarge
from incsampler.model.arithmetic import Arithmetic, BitVector, check_width
from incsampler.model.circuit import TRUE, Circuit
from incsampler.model.comparators import COMPARATORS
from incsampler.model.constraints import And, Bounds, Comparison, Condition, HasValue, ParameterTerm, Term, implies
from incsampler.model.domains import Domain
from incsampler.model.limits import MAX_NESTING
from incsampler.model.parameters import Parameter, count_bins
from incsampler.model.structure import Step
from incsampler.model.term_steps import MAX_ARGUMENT, Steps, last_step, vector_steps
from incsampler.model.terms import Product, Quotient, Remainder, Sum

_MAX_TABLE_CELLS = 2**20
# The diagram of a sum has about a node for each pair of values of its two largest parameters, times the square of the
# number of its other parameters.
_MAX_QUICK_NODES = 8_000_000
_FEW_VALUES = 200
# The steps of a comparison are evaluated with 128 bits.
_MAX_STEP_MAGNITUDE = 2**100
# Evaluating this many cells takes about as long as writing a literal: with 64-bit integers, and with Python's.
_CELLS_PER_LITERAL = {np.dtype(np.int64): 256, np.dtype(object): 8}


def check_depth(depth: int) -> None:
    if depth > MAX_NESTING:
        raise TooLarge(f"its operators nest deeper than the limit of {MAX_NESTING} levels")


class ComparisonEncoder:
    def __init__(self, domains: Sequence[Domain], circuit: Circuit) -> None:
        self._domains, self._circuit, self._arithmetic = domains, circuit, Arithmetic(circuit)
        self.slow_pair: tuple[Parameter, Parameter] | None = None
        """Set when a circuit joins two parameters with so many values that its diagram will be large."""
        self.steps: dict[int, Steps] = {}
        """By the variable of a comparison's gate, the steps that calculate it."""
        self.scope: set[int] = set()
        """Collects the parameters that are compared."""
        self._first_gate = circuit.num_vars + 1

    def as_table(self, comparison: Comparison) -> Condition | None:
        """The same condition in terms of the values of parameters, or None if that would be too large."""
        used: dict[int, bool] = {}
        magnitude = max(self._inspect(term, used, 1).magnitude for term in (comparison.left, comparison.right))
        self.scope.update(used)
        parameters = sorted(used, key=lambda position: count_bins(self._domains[position].parameter))
        shape = [count_bins(self._domains[position].parameter) for position in parameters]
        if len(parameters) > 2 or any(used.values()) or prod(shape) > _MAX_TABLE_CELLS:
            others = max(1, sum(size > 1 for size in shape) - 2)
            if len(shape) > 1 and shape[-2] > _FEW_VALUES and shape[-2] * shape[-1] * others**2 > _MAX_QUICK_NODES:
                self.slow_pair = self._domains[parameters[-2]].parameter, self._domains[parameters[-1]].parameter
            return None
        dtype = np.dtype(np.int64 if magnitude < 2**62 else object)
        left, right = (
            self._evaluate(term, parameters, prod(shape), dtype) for term in (comparison.left, comparison.right)
        )
        table = np.broadcast_to(np.asarray(COMPARATORS[comparison.comparator](left, right), np.bool_), shape)
        if not parameters:
            return bool(table)

        def has_value(parameter: int, flags: Any) -> HasValue:
            return HasValue(parameter, frozenset(np.flatnonzero(flags).tolist()))

        if len(parameters) == 1:
            return has_value(parameters[0], table)
        equal_rows: dict[bytes, list[int]] = {}
        for position, row in enumerate(table):
            equal_rows.setdefault(row.tobytes(), []).append(position)
        first, second = parameters
        return And(
            [
                implies(HasValue(first, frozenset(some)), has_value(second, table[some[0]]))
                for some in equal_rows.values()
            ]
        )

    def _inspect(self, term: Term, used: dict[int, bool], depth: int) -> Bounds:
        """Checks the limits, and adds the term's parameters to `used`, each with whether it needs bits."""
        check_depth(depth)
        if isinstance(term, int):
            bounds = Bounds(term, term, abs(term))
        elif isinstance(term, ParameterTerm):
            parameter = self._domains[term.parameter].parameter
            used[term.parameter] = used.get(term.parameter) or term.values(parameter) is None
            bounds = term.bounds(parameter)
        else:
            bounds = term.bounds([self._inspect(operand, used, depth + 1) for operand in term.operands()])
        check_width(bounds.magnitude)
        # A magnitude of 0 would hide that of the other factor in a product.
        return bounds if bounds.magnitude else Bounds(0, 0, 1)

    def _evaluate(self, term: Term, parameters: list[int], cells: int, dtype: np.dtype[Any]) -> Any:
        """An array with an axis for each parameter."""
        self._circuit.spend(1 + cells // _CELLS_PER_LITERAL[dtype])
        if isinstance(term, int):
            return term
        if isinstance(term, ParameterTerm):
            numbers = term.values(self._domains[term.parameter].parameter)
            return np.array(numbers, dtype).reshape([-1 if p == term.parameter else 1 for p in parameters])
        return term.value(self._evaluate(operand, parameters, cells, dtype) for operand in term.operands())

    def as_literal(self, comparison: Comparison) -> int:
        """Call `as_table` first, which checks the limits."""
        # A term that is subtracted goes to the other side, which spares the gates that would negate it.
        sides: tuple[list[Term], list[Term]] = [], []
        for side, whole in enumerate((comparison.left, comparison.right)):
            for term in Sum([whole]).operands():
                if isinstance(term, Product) and isinstance(term.left, int) and term.left < 0:
                    sides[1 - side].append(Product(-term.left, term.right))
                else:
                    sides[side].append(term)
        steps: Steps = []
        literal = self._arithmetic.compare(comparison.comparator, *(self._vector(Sum(terms), steps) for terms in sides))
        # The circuit may have been simplified to a constant, to a gate of a domain, or to a bit of one of the terms.
        inputs = (abs(argument) for step, argument in steps if step == Step.APPEND_BIT)
        if self._first_gate <= abs(literal) < TRUE and all(variable < abs(literal) for variable in inputs):
            magnitude = max(self._inspect(term, {}, 1).magnitude for term in (comparison.left, comparison.right))
            if magnitude < _MAX_STEP_MAGNITUDE:
                self.steps.setdefault(abs(literal), [*steps, last_step(comparison.comparator, literal)])
        return literal

    def _vector(self, term: Term, steps: Steps) -> BitVector:
        """Also appends the steps that calculate the term. If no step does its operation, they read its bits."""
        start = len(steps)
        if isinstance(term, int):
            vector = BitVector.constant(term)
        elif isinstance(term, ParameterTerm):
            vector = term.encode(self._domains[term.parameter])
        else:
            operands = term.operands()
            vector = term.encode((self._vector(operand, steps) for operand in operands), self._arithmetic)
            if isinstance(term, Sum | Product) and operands:
                steps += [(Step.ADD if isinstance(term, Sum) else Step.MULTIPLY, 0)] * (len(operands) - 1)
                return vector
            if isinstance(term, Quotient | Remainder) and (divisor := self._plain_divisor(*operands)):
                steps[-1] = Step.QUOTIENT if isinstance(term, Quotient) else Step.REMAINDER, divisor
                return vector
        steps[start:] = vector_steps(vector)
        return vector

    def _plain_divisor(self, dividend: Term, divisor: Term) -> int | None:
        """The divisor, if it takes one step, and if rounding toward zero is rounding down."""
        if isinstance(divisor, int) and 0 < divisor <= MAX_ARGUMENT and self._inspect(dividend, {}, 1).low >= 0:
            return divisor
        return None
