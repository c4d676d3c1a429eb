"""The engine interface without a diagram. Its samples are valid, but follow the weights only approximately."""

from collections.abc import Container, Iterator

import numpy as np

from incsampler import _native
from incsampler.engine.draw import Draw, FinishedDraw
from incsampler.engine.interface import (
    CheckCancelled,
    Distribution,
    DrawOptions,
    Engine,
    UnusedSampler,
    never_cancelled,
)
from incsampler.engine.rejection import draw_by_rejection
from incsampler.engine.sat import gibbs
from incsampler.engine.sat.formula import SimplifiedFormula
from incsampler.engine.sat.questions import FeasibilityFinder, solve
from incsampler.engine.sat.unused import find_unused
from incsampler.errors import Unsatisfiable, ZeroWeight, quoted
from incsampler.model.arrays import BitSets, Flags, Floats, Rows, empty_rows, join_rows, to_bit_sets
from incsampler.model.literals import Literals, literals_of, negate
from incsampler.model.variable_map import VariableMap
from incsampler.model.weights import effective_weights

_BATCH_SIZE = 256
_MAX_DRAWS_FOR_DISTINCT = 4
_MAX_NAMED = 5
# If a batch of this many samples has hardly any unused one, a solver finds the rest.
_LARGE_BATCH = 128


class SatEngine(Engine):
    """Each call makes a solver of its own, so that what one has learned cannot change the samples of another."""

    def __init__(self, formula: SimplifiedFormula, variable_map: VariableMap) -> None:
        super().__init__(variable_map)
        self._formula = formula

    @property
    def nbytes(self) -> int:
        return self._formula.nbytes

    def _make_solver(self, assumed: Literals) -> _native.Solver:
        solver = self._formula.make_solver(self._formula.translate(assumed))
        solver.prefer(literals_of(self._formula.solution))
        return solver

    def _solve(self, assumed: Literals) -> Flags | None:
        return solve(self._make_solver(assumed), assumed[:0])

    def _translate(self, column_literals: Literals) -> Literals:
        return self._formula.translate(self.variable_map.from_column_literals(column_literals))

    def weigh(self, weights: Floats, assumed: Literals) -> "_ApproximateDistribution":
        weights = effective_weights(weights, assumed)
        required = negate(np.flatnonzero(weights == 0).astype(np.uint32))
        if (solution := self._solve(required)) is None:
            self.check_satisfiable(assumed)
            raise self.zero_weight_error(assumed, is_satisfiable=True)
        target = gibbs.Target(
            self._formula, self._formula.translate(required), self._formula.log_weights(weights), solution
        )
        return _ApproximateDistribution(target, self.variable_map)

    def unused_sampler(self) -> UnusedSampler:
        return _ApproximateUnusedSampler(self)

    def check_satisfiable(self, assumed: Literals) -> None:
        if self._solve(assumed) is None:
            raise self.zero_weight_error(assumed, is_satisfiable=False)

    def feasible(self, combinations: Literals, assumed: Literals, check_cancelled: CheckCancelled) -> Flags:
        return self._finder(assumed, len(combinations), check_cancelled).feasible(self._translate(combinations))

    def compatible_literals(
        self, combinations: Literals, assumed: Literals, check_cancelled: CheckCancelled
    ) -> Iterator[tuple[int, BitSets]]:
        finder = self._finder(assumed, len(combinations), check_cancelled)
        for start in range(0, len(combinations), _BATCH_SIZE):
            rows = finder.compatible(self._translate(combinations[start : start + _BATCH_SIZE]))
            yield len(rows), to_bit_sets(rows.T)

    def _finder(self, assumed: Literals, num_questions: int, check_cancelled: CheckCancelled) -> FeasibilityFinder:
        wanted = self._translate(np.arange(2 * len(self.variable_map.columns), dtype=np.uint32))
        clauses = self._formula.clauses_with(self._formula.translate(assumed))
        return FeasibilityFinder(clauses, self._formula.num_vars, wanted, num_questions, check_cancelled)

    def formula(self) -> SimplifiedFormula:
        return self._formula


class _ApproximateDistribution(Distribution):
    log_weighted_count = None

    def __init__(self, target: gibbs.Target, variable_map: VariableMap) -> None:
        self._target, self._variable_map, self._columns = target, variable_map, variable_map.column_positions

    def draw(self, options: DrawOptions, check_cancelled: CheckCancelled = never_cancelled) -> Draw:
        k, width = options.k, len(self._columns)
        if not k:
            return FinishedDraw(empty_rows(0, width), width)
        if options.replacement:
            drawn = gibbs.draw_rows(self._target, self._columns, k, options.seed, check_cancelled)
            return FinishedDraw(drawn.rows, width, self._warnings(drawn))
        # Repeats are dropped. If few solutions have nearly all the weight, fewer than k different ones come up.
        distinct: dict[bytes, None] = {}
        warnings: tuple[str, ...] = ()
        for attempt in range(_MAX_DRAWS_FOR_DISTINCT):
            seed, count = options.seed + (attempt << 53), max(k, min(100 << 2 * attempt, 8 * k))
            drawn = gibbs.draw_rows(self._target, self._columns, count, seed, check_cancelled)
            distinct |= dict.fromkeys(map(bytes, drawn.rows))
            warnings = warnings or self._warnings(drawn)
            if len(distinct) >= k:
                break
        return FinishedDraw(join_rows(list(distinct)[:k], width), width, warnings)

    def _warnings(self, drawn: gibbs.Drawn) -> tuple[str, ...]:
        if not len(drawn.disputed):
            return ()
        variables = self._variable_map
        positions = np.unique(variables.column_parameters[drawn.disputed]).tolist()
        names = ", ".join(quoted(variables.parameters[position].name) for position in positions[:_MAX_NAMED])
        if len(positions) > _MAX_NAMED:
            names += f" and {len(positions) - _MAX_NAMED:,} more"
        return (
            f"the sampler's chains disagree on {names}, so these samples may be far from the weighted distribution",
        )

    def release(self) -> None:
        pass


class _ApproximateUnusedSampler(UnusedSampler):
    def __init__(self, engine: SatEngine) -> None:
        self._engine = engine

    def draw(
        self,
        used: Rows,
        is_used: Container[bytes],
        weights: Floats,
        assumed: Literals,
        k: int,
        seed: int,
        check_cancelled: CheckCancelled = never_cancelled,
    ) -> Rows:
        try:
            distribution = self._engine.weigh(weights, assumed)
        except (Unsatisfiable, ZeroWeight):
            return used[:0]
        columns = self._engine.variable_map.column_positions
        found = join_rows(
            draw_by_rejection(distribution, is_used, DrawOptions(k, seed), _LARGE_BATCH, check_cancelled), len(columns)
        )
        if len(found) == k:
            return found
        blocked = np.concatenate([used, found])
        rest = find_unused(distribution._target, columns, blocked, k - len(found), seed, check_cancelled)
        return np.concatenate([found, rest])
