"""A formula as the engine without a diagram holds it: simplified, and with one solution."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from incsampler import _native
from incsampler.engine.prob.compile import NormalisedCnf
from incsampler.model.arrays import Flags, Floats, Ints
from incsampler.model.literals import Literals, is_negative, make_literals, negate, position_of
from incsampler.model.weights import logs_of

_FREE, _ALWAYS_TRUE = 2**32 - 3, 2**32 - 2  # as `_native.prepare` writes them


@dataclass(frozen=True, eq=False)
class SimplifiedFormula:
    """It has variables of its own. Each projected variable of the session equals one of its literals."""

    clauses: Ints
    solution: Flags
    determined: Flags
    """Whether a variable is projected or a function of those that are. The others only have to have some value."""
    images: Literals
    """For each projected variable, the literal that it equals."""

    @classmethod
    def from_cnf(cls, cnf: NormalisedCnf, monitor: _native.Monitor) -> "SimplifiedFormula | None":
        """None if there is no solution. Finding the first can take any time, so stop it through the monitor."""
        prepared = _native.prepare(cnf.clauses, cnf.num_vars, cnf.num_projected, cnf.is_model, monitor)
        if prepared is None:
            return None
        clauses, solution, determined, images = prepared
        # One more variable is always true, and each free variable gets one too.
        true, free, constant = len(solution), images == _FREE, images >= _ALWAYS_TRUE
        images[constant] = make_literals(np.full(constant.sum(), true), is_negative(images[constant]))
        images[free] = make_literals(true + 1 + np.arange(free.sum()), False)
        added = np.ones(1 + free.sum(), np.bool_)
        solved, defined = (np.concatenate([given.view(np.bool_), added]) for given in (solution, determined))
        return cls(np.append(clauses, np.array([true + 1, 0], np.int32)), solved, defined, images)

    @property
    def num_vars(self) -> int:
        return len(self.solution)

    @property
    def nbytes(self) -> int:
        return self.clauses.nbytes + self.images.nbytes + 2 * self.num_vars

    def make_solver(self, units: Literals) -> _native.Solver:
        return _native.Solver(self.clauses_with(units), self.num_vars)

    def clauses_with(self, units: Literals) -> Ints:
        """The clauses of the solutions that hold the given literals."""
        numbers = (position_of(units).astype(np.int32) + 1) * np.where(is_negative(units), -1, 1).astype(np.int32)
        unit_clauses = np.column_stack([numbers, np.zeros_like(numbers)]).reshape(-1)
        return np.concatenate([unit_clauses, self.clauses])

    def translate(self, projected_literals: Literals) -> Literals:
        images = self.images[position_of(projected_literals)]
        return np.where(is_negative(projected_literals), negate(images), images)

    def log_weights(self, weights: Floats) -> Floats:
        """By literal, from weights of the projected variables. A weight of 0 counts as 1, so forbid its literal."""
        literals = self.translate(np.arange(weights.size, dtype=np.uint32))
        logs = np.bincount(literals, logs_of(np.where(weights != 0, weights, 1)).reshape(-1), 2 * self.num_vars)
        pairs = logs.reshape(-1, 2).astype(np.float64)
        return (pairs - np.logaddexp(pairs[:, :1], pairs[:, 1:])).reshape(-1)

    def values_of(self, solutions: Flags, positions: NDArray[np.uint32]) -> Flags:
        """From solutions of this formula to the values of some projected variables."""
        images = self.images[positions]
        values: Flags = solutions[..., position_of(images)] ^ is_negative(images)
        return values
