"""What the clauses of a model no longer show: its parameters, its gates, and the terms that it compares."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from incsampler.model.arrays import Ints


class Step(IntEnum):
    """The steps of a machine with a stack of numbers. Each has one argument. They are stored by their numbers."""

    CONSTANT = 0
    """Pushes the argument."""
    APPEND_BIT = 1
    """Doubles the top number, and adds 1 if the argument, a literal, holds."""
    ADD = 2
    MULTIPLY = 3
    QUOTIENT = 4
    """Divides the top number by the argument, which is positive, and rounds down."""
    REMAINDER = 5
    AT_LEAST = 6
    """This step and the next two end a comparison. The argument is a literal that holds exactly if it is true."""
    AT_MOST = 7
    EQUAL = 8


@dataclass(frozen=True, eq=False)
class Structure:
    """It has the same solutions as the clauses. In each array of clauses, every clause ends in 0."""

    shapes: Ints
    """A row for each parameter: how many of its variables stand for values or bins, and how many for bits.

    They are numbered in that order. A Boolean is one bit.
    """
    definitions: Ints
    """Clauses that make each further variable a function of earlier ones, if each parameter has one value or bin."""
    requirements: Ints
    """All other clauses."""
    comparisons: NDArray[np.int64]
    """Rows of a `Step` and its argument. They define some variables once more, by the terms that they compare."""

    def extended(self, other: "Structure") -> "Structure":
        """The other has the same parameters, and its further variables come after these."""
        return Structure(
            self.shapes,
            np.concatenate([self.definitions, other.definitions]),
            np.concatenate([self.requirements, other.requirements]),
            np.concatenate([self.comparisons, other.comparisons]),
        )
