"""The variables of one parameter, and the clauses that make them stand for exactly one value.

A Boolean has one variable. Any other parameter has one for each value or bin, which carries its weight. A range with a
bin of several values has the bits of its value too. A parameter with `when` has one more variable, for null.
"""

from collections.abc import Sequence
from dataclasses import replace

from incsampler.model.arithmetic import Arithmetic, BitVector
from incsampler.model.cardinality import OrTree
from incsampler.model.circuit import FALSE, FAN_IN, TRUE, Circuit
from incsampler.model.parameters import Parameter, count_bins, is_enumerated


def with_variables(parameter: Parameter, circuit: Circuit) -> Parameter:
    if parameter.type == "boolean":
        variable = circuit.new_variable()
        return replace(parameter, literals=[variable if value else -variable for value in parameter.values or ()])
    literals = [circuit.new_variable() for _ in range(count_bins(parameter) + (parameter.when is not None))]
    if is_enumerated(parameter):
        return replace(parameter, literals=literals)
    width = ((parameter.max or 0) - (parameter.min or 0)).bit_length()
    return replace(parameter, literals=literals, bits=[circuit.new_variable() for _ in range(width)])


class Domain:
    def __init__(self, parameter: Parameter, circuit: Circuit) -> None:
        self.parameter, self._circuit = parameter, circuit
        self._literals = parameter.literals or []
        self._tree = OrTree(circuit, self._literals)
        self._set_literals: dict[frozenset[int], int] = {}
        if parameter.bits:
            self._tie_bins_to_bits()
        elif parameter.type != "boolean":
            circuit.add_clause(*self._tree.top)
            for clause in self._tree.at_most_one():
                circuit.add_clause(*clause)

    def _tie_bins_to_bits(self) -> None:
        circuit, value = self._circuit, self.value()
        unbounded, compare = value._replace(span=(1 << len(value.bits)) - 1), Arithmetic(circuit).compare
        bins, within_earlier, null = self.parameter.bins or [], FALSE, FALSE
        if self.parameter.when is not None:
            # Null is one configuration, so its bits are fixed. They spell the lowest value, but its bin does not hold.
            null = self._literals[-1]
            for variable in self._literals[0], *value.bits:
                circuit.add_clause(-null, -variable, is_required=True)
        for literal, (_, high) in zip(self._literals[: len(bins)], bins, strict=True):
            within = compare("<=", unbounded, BitVector.constant(high))
            for clause in (-literal, within), (-literal, -within_earlier), (literal, -within, within_earlier, null):
                circuit.add_clause(*clause, is_required=True)
            within_earlier = within
        circuit.add_clause(within_earlier, is_required=True)

    def clause(self, positions: frozenset[int], *, positive: bool) -> list[int]:
        """A short clause that says that the parameter has one of these values, or with `positive` off none of them."""
        if len(positions) == 1:
            (position,) = positions
            return [self._literals[position] if positive else -self._literals[position]]
        inside, outside = self._covers(positions)
        if not positive:
            inside, outside = outside, inside
        if len(outside) == 1:
            return [-outside[0]]
        if outside and len(inside) <= FAN_IN // 2:
            return inside
        return [self.literal(positions) if positive else -self.literal(positions)]

    def _covers(self, positions: frozenset[int]) -> tuple[list[int], list[int]]:
        return self._tree.cover(positions), self._tree.cover(set(range(len(self._literals))) - positions)

    def literal(self, positions: frozenset[int]) -> int:
        """A literal that holds exactly if the parameter has one of these values."""
        if len(positions) == 1:
            return self._literals[min(positions)]
        if positions not in self._set_literals:
            self._set_literals[positions] = self._define_set(*self._covers(positions))
        return self._set_literals[positions]

    def _define_set(self, inside: list[int], outside: list[int]) -> int:
        if not inside or not outside:
            return TRUE if inside else FALSE
        if len(inside) == 1 or len(outside) == 1:
            return inside[0] if len(inside) == 1 else -outside[0]
        # Exactly one of these literals holds, so binary clauses are enough to define the new variable.
        variable = self._circuit.new_variable()
        for literal in inside:
            self._circuit.add_clause(-literal, variable)
        for literal in outside:
            self._circuit.add_clause(-literal, -variable)
        return variable

    def value(self) -> BitVector:
        """The value of a range."""
        low, high = self.parameter.min or 0, self.parameter.max or 0
        if self.parameter.bits:
            return BitVector(self.parameter.bits[::-1], low, high - low)
        return self.lookup(range(low, high + 1))

    def lookup(self, numbers: Sequence[int]) -> BitVector:
        """The number that stands at the position of the parameter's value."""
        low, high = min(numbers), max(numbers)
        self._circuit.spend(len(numbers) * (high - low).bit_length() // FAN_IN)
        bits = [
            self.literal(frozenset(position for position, number in enumerate(numbers) if number - low >> place & 1))
            for place in range((high - low).bit_length())
        ]
        return BitVector(bits, low, high - low)
