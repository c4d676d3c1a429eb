"""Finds unused solutions with a SAT solver, for when approximate samples no longer give any."""

import numpy as np

from incsampler import _native
from incsampler.engine.interface import CheckCancelled
from incsampler.engine.sat.gibbs import Target
from incsampler.engine.sat.questions import solve
from incsampler.model.arrays import Ints, Rows, join_rows, unpack
from incsampler.model.literals import NO_LITERALS, Literals, is_negative, literals_of, position_of


def find_unused(
    target: Target, columns: Literals, used: Rows, k: int, seed: int, check_cancelled: CheckCancelled
) -> Rows:
    """Up to k of them. `columns` are positions among the projected variables."""
    formula, rng = target.formula, np.random.default_rng(seed)
    # Of the columns that equal the same variable, one is enough to block a row.
    variables, kept = np.unique(position_of(formula.images[columns]), return_index=True)
    numbers, negative = variables.astype(np.int32) + 1, is_negative(formula.images[columns[kept]])

    def blocking_clauses(rows: Rows) -> Ints:
        literals = np.where(unpack(rows, len(columns))[:, kept] ^ negative, -numbers, numbers)
        return np.pad(literals, [(0, 0), (0, 1)]).reshape(-1)

    clauses = np.concatenate([formula.clauses_with(target.units), blocking_clauses(used)])
    found: dict[bytes, None] = {}
    solver = None
    while len(found) < k:
        check_cancelled()
        if solver is None:
            blocked = np.concatenate([clauses, blocking_clauses(join_rows(found, len(columns)))])
            solver = _native.Solver(blocked, formula.num_vars)
        solver.prefer(literals_of(rng.random(formula.num_vars) < np.exp(target.log_weights[::2])))
        if (solution := solve(solver, NO_LITERALS)) is None:
            break
        row = np.packbits(formula.values_of(solution, columns)).tobytes()
        if row in found:
            solver = None  # it takes no further clauses, so a new one must block what has been found
        found[row] = None
    return join_rows(found, len(columns))
