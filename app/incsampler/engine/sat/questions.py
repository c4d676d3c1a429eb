"""What suites ask of an engine, answered by a SAT solver. Literals here are those of the simplified formula."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from incsampler import _native
from incsampler.engine.interface import CheckCancelled
from incsampler.errors import TooLarge
from incsampler.model.arrays import Flags, Ints
from incsampler.model.literals import Literals

_MAX_CONFLICTS = 200_000
_MAX_KEPT, _KEPT_CELLS, _KEPT_PER_QUESTION = 4096, 2**27, 16


def _too_hard() -> TooLarge:
    return TooLarge(
        f"without a diagram, the search for a model ends after {_MAX_CONFLICTS:,} conflicts, and this needs more; "
        "use fewer assumptions and weights of 0"
    )


def solve(solver: _native.Solver, assumed: Literals) -> Flags | None:
    """A solution that holds the literals, or None if there is none."""
    if (answer := solver.solve(assumed, _MAX_CONFLICTS)) is None:
        raise _too_hard()
    return solver.solution().view(np.bool_) if answer else None


class FeasibilityFinder:
    """It keeps the solutions that it finds, which answer most later questions. `num_questions` sizes that memory."""

    def __init__(
        self, clauses: Ints, num_vars: int, wanted: Literals, num_questions: int, check_cancelled: CheckCancelled
    ) -> None:
        num_kept = min(_MAX_KEPT, _KEPT_CELLS // (num_vars + 1), _KEPT_PER_QUESTION * num_questions)
        self._native = _native.FeasibilityFinder(clauses, num_vars, wanted, num_kept, _MAX_CONFLICTS, check_cancelled)
        self._num_wanted, self._check_cancelled = len(wanted), check_cancelled

    def feasible(self, combinations: Literals) -> Flags:
        return self._ask(self._native.feasible, combinations)

    def compatible(self, combinations: Literals) -> Flags:
        """For each combination and each wanted literal, whether some solution holds them together."""
        return self._ask(self._native.compatible, combinations).reshape(len(combinations), self._num_wanted)

    def _ask(self, question: Callable[[Literals], NDArray[np.uint8]], combinations: Literals) -> Flags:
        self._check_cancelled()
        try:
            return question(np.ascontiguousarray(combinations)).view(np.bool_)
        except OverflowError:
            raise _too_hard() from None
