"""Splitting a model into groups of parameters that share no constraint."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from incsampler import _native
from incsampler.model.arrays import Ints
from incsampler.model.partition import Partition
from incsampler.model.structure import Step, Structure


class Shape(NamedTuple):
    """The variables of a parameter: one for each of its choices, which are values or bins, and then its bits."""

    parameter: int
    first: int
    choices: int
    bits: int

    @property
    def variables(self) -> range:
        return range(self.first, self.first + self.choices + self.bits)

    @property
    def width(self) -> int:
        """The levels that it takes in a BDD."""
        return self.bits + (max(self.choices - 1, 1).bit_length() if self.choices else 0)

    @property
    def is_wide(self) -> bool:
        return bool(self.choices and self.bits)


@dataclass(eq=False)
class Group:
    """A part of a `Structure`. Each of its clauses ends in 0."""

    shapes: list[Shape] = field(default_factory=list)
    inputs: dict[int, set[int]] = field(default_factory=dict)
    """For each further variable, in ascending order, the variables that it is defined by."""
    definitions: list[list[int]] = field(default_factory=list)
    requirements: list[list[int]] = field(default_factory=list)
    comparisons: list[list[list[int]]] = field(default_factory=list)

    @property
    def variables(self) -> list[int]:
        return [variable for shape in self.shapes for variable in shape.variables] + list(self.inputs)


def split_into_groups(structure: Structure, monitor: _native.Monitor) -> list[Group]:
    shapes, first = [], 1
    for parameter, (choices, bits) in enumerate(structure.shapes.tolist()):
        shapes.append(Shape(parameter, first, choices, bits))
        first += choices + bits

    inputs: dict[int, set[int]] = {}
    definitions: list[tuple[int, list[int]]] = []
    for clause in _clauses(structure.definitions, monitor):
        if (gate := max(map(abs, clause))) >= first:
            inputs.setdefault(gate, set()).update(map(abs, clause))
            definitions.append((gate, clause))
    comparisons = list(_comparisons(structure))
    for steps in comparisons:
        inputs[abs(steps[-1][1])].update(abs(argument) for step, argument in steps if step == Step.APPEND_BIT)
    requirements = [clause for clause in _clauses(structure.requirements, monitor) if len(clause) > 1]

    # For each variable, one of the parameters that it depends on.
    parameter_of = {variable: shape.parameter for shape in shapes for variable in shape.variables}
    partition, gates = Partition(len(shapes)), sorted(inputs)

    def connect(variables: Iterable[int]) -> int:
        monitor.check()
        return partition.join({parameter_of[variable] for variable in variables})

    for gate in gates:
        inputs[gate] -= {gate, 0}
        parameter_of[gate] = connect(inputs[gate])
    for clause in requirements:
        connect(map(abs, clause[:-1]))

    groups = {root: Group([shapes[parameter] for parameter in part]) for root, part in partition.parts().items()}

    def group_of(literal: int) -> Group:
        return groups[partition.find(parameter_of[abs(literal)])]

    for gate in gates:
        group_of(gate).inputs[gate] = inputs[gate]
    for gate, clause in definitions:
        group_of(gate).definitions.append(clause)
    for clause in requirements:
        group_of(clause[0]).requirements.append(clause)
    for steps in comparisons:
        group_of(steps[-1][1]).comparisons.append(steps)
    return list(groups.values())


def _clauses(literals: Ints, monitor: _native.Monitor) -> Iterator[list[int]]:
    numbers = literals.tolist()
    for start, end in pairwise([0, *(np.flatnonzero(literals == 0) + 1).tolist()]):
        monitor.check()
        yield numbers[start:end]


def _comparisons(structure: Structure) -> Iterator[list[list[int]]]:
    steps, ends = structure.comparisons.tolist(), np.flatnonzero(structure.comparisons[:, 0] >= Step.AT_LEAST) + 1
    for start, end in pairwise([0, *ends.tolist()]):
        yield steps[start:end]
