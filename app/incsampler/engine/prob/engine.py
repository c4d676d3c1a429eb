"""The engine interface on a compiled diagram."""

import math
from collections.abc import Container, Iterable, Iterator
from typing import Any

import numpy as np

from incsampler import _native
from incsampler.engine.draw import Draw, FinishedDraw
from incsampler.engine.interface import (
    CheckCancelled,
    CountingEngine,
    DiagramFormat,
    Distribution,
    DrawOptions,
    UnusedSampler,
    never_cancelled,
)
from incsampler.engine.prob import paper
from incsampler.engine.prob.arithmetic import ArbitraryPrecision, Arithmetic, LogSpace
from incsampler.engine.prob.bottom_up import BottomUp
from incsampler.engine.prob.clauses import encode_diagram
from incsampler.engine.prob.compile import CompilerInput, NormalisedCnf
from incsampler.engine.prob.diagram import FALSE, Diagram
from incsampler.engine.prob.draws import BottomUpDraw, SequentialDraw, TopDownDraw
from incsampler.engine.prob.export import export
from incsampler.engine.prob.feasibility import possible_literals
from incsampler.engine.prob.regions import draw_by_regions
from incsampler.engine.prob.unused import UsedRows
from incsampler.engine.rejection import draw_by_rejection
from incsampler.engine.sat.formula import SimplifiedFormula
from incsampler.errors import Unsatisfiable, ZeroWeight
from incsampler.model.arrays import BitSets, Flags, Floats, Rows, from_bit_sets, join_rows
from incsampler.model.caching import cached_property
from incsampler.model.literals import Literals, negate
from incsampler.model.variable_map import VariableMap
from incsampler.model.weights import effective_weights

# Annotating a program of this many slots takes about a millisecond, and so does drawing this many values.
_QUICK_SLOTS, _QUICK_VALUES = 100_000, 2**21
# If a batch of this many samples has hardly any unused one, rejection gives way to a method that excludes the used.
_LARGE_BATCH = 1024


class ProbEngine(CountingEngine):
    def __init__(self, diagram: Diagram, variable_map: VariableMap, source: CompilerInput | None = None) -> None:
        """`source` is what the diagram was compiled from. Only suites use it, and they can do without."""
        super().__init__(variable_map)
        self._diagram, self._source = diagram, source
        self._formula: SimplifiedFormula | None = None
        # At most one: the last round's annotation, of which the next round recomputes only what changed.
        self._spare_annotations: list[_native.Annotation] = []

    @property
    def nbytes(self) -> int:
        size = self._bottom_up.nbytes if "_bottom_up" in self.__dict__ else 0
        if self._spare_annotations:
            size += 8 * self._diagram.program.num_slots + 24 * self._diagram.num_vars
        return size

    @cached_property
    def _bottom_up(self) -> BottomUp:
        prob = paper.Prob.from_diagram(self._diagram)
        paper.smooth(prob)
        return BottomUp(prob)

    # Rounds.

    def is_quick(self, options: DrawOptions | None = None) -> bool:
        slots = self._diagram.program.num_slots
        if options is None:
            return slots <= _QUICK_SLOTS
        descents = -(-options.k // _native.LANES)
        return (
            options.method == "top-down"
            and options.replacement
            and options.k * self._diagram.num_vars <= _QUICK_VALUES
            and descents * slots <= 2 * _QUICK_SLOTS
        )

    def weigh(self, weights: Floats, assumed: Literals) -> "AnnotatedDiagram":
        self._check_has_solutions()
        annotated = AnnotatedDiagram(self, effective_weights(weights, assumed))
        if annotated.log_weighted_count == -math.inf:
            annotated.release()
            raise self._explain_zero_weight(assumed)
        return annotated

    def unused_sampler(self) -> UnusedSampler:
        return _ExactUnusedSampler(self)

    def check_satisfiable(self, assumed: Literals) -> None:
        self._check_has_solutions()
        if not self._is_satisfiable(assumed):
            raise self._explain_zero_weight(assumed)

    def _check_has_solutions(self) -> None:
        if self._diagram.root == FALSE:
            raise Unsatisfiable(self.variable_map.unsatisfiable_message())

    def _explain_zero_weight(self, assumed: Literals) -> ZeroWeight:
        return self.zero_weight_error(assumed, is_satisfiable=self._is_satisfiable(assumed))

    def _is_satisfiable(self, assumed: Literals) -> bool:
        """Unlike a count, this takes linear time."""
        return self.log_weighted_count(np.ones((self._diagram.num_vars, 2)), assumed) > -math.inf

    # Suites.

    def feasible(self, combinations: Literals, assumed: Literals, check_cancelled: CheckCancelled) -> Flags:
        if not self._diagram.num_vars:
            return np.full(len(combinations), self._diagram.root != FALSE)
        literals = self.variable_map.from_column_literals(combinations)
        batches = possible_literals(self._diagram, literals, assumed, check_cancelled)
        # A combination is feasible if it leaves some value of the first variable possible.
        answers = [from_bit_sets(possible[0] | possible[1], size) for size, possible in batches]
        return np.concatenate([np.zeros(0, np.bool_), *answers])

    def compatible_literals(
        self, combinations: Literals, assumed: Literals, check_cancelled: CheckCancelled
    ) -> Iterator[tuple[int, BitSets]]:
        renumber = self.variable_map.from_column_literals
        column_literals = renumber(np.arange(2 * len(self.variable_map.columns), dtype=np.uint32))
        for size, possible in possible_literals(self._diagram, renumber(combinations), assumed, check_cancelled):
            yield size, possible[column_literals] if self.variable_map.drops_columns else possible

    def formula(self) -> SimplifiedFormula:
        if self._formula is None:
            cnf = self._source if isinstance(self._source, NormalisedCnf) else encode_diagram(self._diagram)
            self._formula = SimplifiedFormula.from_cnf(cnf, _native.Monitor())
        assert self._formula is not None
        return self._formula

    # Exact queries.

    def count(self, assumed: Literals) -> int:
        return self._diagram.count(assumed)

    def log_weighted_count(self, weights: Floats, assumed: Literals) -> float:
        annotated = AnnotatedDiagram(self, effective_weights(weights, assumed))
        annotated.release()
        return annotated.log_weighted_count

    def marginals(self, weights: Floats, assumed: Literals) -> Floats:
        return self._annotate_smooth(weights, assumed).marginals()[self.variable_map.column_positions]

    def log_marginals(self, weights: Floats, assumed: Literals) -> tuple[float, Floats]:
        annotation = self._annotate_smooth(weights, assumed)
        return annotation.log_total, _native.log_marginals(annotation)

    def _annotate_smooth(self, weights: Floats, assumed: Literals) -> _native.Annotation:
        self._check_has_solutions()
        annotation = _native.Annotation(self._diagram.smooth_program)
        if annotation.update(effective_weights(weights, assumed), True) == -math.inf:
            raise self._explain_zero_weight(assumed)
        return annotation

    @property
    def size(self) -> int:
        return self._diagram.smooth_program.num_slots

    def maximum(self, scores: Floats) -> float:
        return self._diagram.program.maximise(scores, np.empty(self._diagram.num_vars, np.uint8))

    def equal_columns(self, assumed: Literals) -> list[list[int]]:
        if not self.count(assumed):
            return []
        # With two seeds, the chance of a wrong set is below 2^-38 even on two million variables.
        program, columns = self._diagram.smooth_program, self.variable_map.column_positions
        sets: dict[tuple[int, ...], list[int]] = {}
        fingerprints = (_native.fingerprints(program, assumed, seed)[columns].tolist() for seed in (1, 2))
        for column, fingerprint in enumerate(zip(*fingerprints, strict=True)):
            sets.setdefault(fingerprint, []).append(column)
        return [members for members in sets.values() if len(members) > 1]

    def solutions(self, assumed: Literals, k: int) -> Draw:
        annotation = _native.Annotation(self._diagram.program)
        annotation.update(effective_weights(np.ones((self._diagram.num_vars, 2)), assumed), True)
        return SequentialDraw(lambda: _native.Enumerator(annotation), self.variable_map, k)

    def best(self, weights: Floats, assumed: Literals) -> tuple[Flags, float]:
        annotated = self.weigh(weights, assumed)
        # These logs are of normalised weights, so large weights have cancelled before anything is added up.
        logs = annotated.annotation.values
        annotated.release()
        program, solution = self._diagram.program, np.empty(self._diagram.num_vars, np.uint8)
        log_joint = program.maximise(logs[self._diagram.literal_nodes], solution)
        log_probability = min(0.0, log_joint - float(logs[program.root]))
        return solution[self.variable_map.column_positions].view(np.bool_), log_probability

    def export(self, weights: Floats, format: DiagramFormat) -> Iterator[bytes]:
        return export(self._diagram, self.variable_map, weights, format)


class AnnotatedDiagram(Distribution):
    """The diagram with each node's joint probability under some weights, in which the assumptions are zeros."""

    log_weighted_count: float

    def __init__(self, engine: ProbEngine, weights: Floats) -> None:
        self._engine, self._weights = engine, weights
        try:
            self.annotation = engine._spare_annotations.pop()
        except IndexError:
            self.annotation = _native.Annotation(engine._diagram.program)
        self.log_weighted_count = self.annotation.update(weights, False)

    def release(self) -> None:
        self._engine._spare_annotations[:] = [self.annotation]

    def draw(self, options: DrawOptions, check_cancelled: CheckCancelled = never_cancelled) -> Draw:
        if options.replacement or not options.k:
            return self._draw_with_replacement(options, check_cancelled)
        if options.method == "top-down" and not self._engine.variable_map.drops_columns:
            return self._draw_distinct(options)
        return self._draw_distinct_by_regions(options, check_cancelled)

    def _draw_with_replacement(self, options: DrawOptions, check_cancelled: CheckCancelled) -> Draw:
        engine = self._engine
        if options.method == "top-down":
            return TopDownDraw(engine._diagram, self.annotation, engine.variable_map.column_positions, options)
        arithmetic: Arithmetic[Any] = (ArbitraryPrecision if options.method == "exact" else LogSpace)(self._weights)
        return BottomUpDraw(engine._bottom_up, arithmetic, engine.variable_map, options, check_cancelled)

    def _draw_distinct(self, options: DrawOptions) -> Draw:
        weightless_literals = np.flatnonzero(self._weights == 0).astype(np.uint32)
        available = self._engine.count(negate(weightless_literals))
        k, variable_map = min(options.k, available), self._engine.variable_map
        return SequentialDraw(lambda: _native.DistinctSampler(self.annotation, options.seed, k), variable_map, k)

    def _draw_distinct_by_regions(
        self,
        options: DrawOptions,
        check_cancelled: CheckCancelled,
        excluded: Container[bytes] = (),
        first: Iterable[bytes] = (),
    ) -> Draw:
        engine, variable_map = self._engine, self._engine.variable_map

        def log_weight_of(region: Literals) -> float:
            return engine.log_weighted_count(self._weights, variable_map.from_column_literals(region))

        def draw_from(region: Literals, k: int, seed: int) -> Rows:
            annotated = AnnotatedDiagram(
                engine, effective_weights(self._weights, variable_map.from_column_literals(region))
            )
            rows = annotated.draw(DrawOptions(k, seed, options.method), check_cancelled).collect()
            annotated.release()
            return rows

        num_columns = len(variable_map.columns)
        rows = draw_by_regions(num_columns, options, log_weight_of, draw_from, check_cancelled, excluded, first)
        draw = FinishedDraw(rows, num_columns)
        # The paper's methods compute their own weighted count, which a pass for no samples gives.
        draw.log_weighted_count = self.draw(options._replace(k=0), check_cancelled).log_weighted_count
        return draw


class _ExactUnusedSampler(UnusedSampler):
    """Rejection always comes first, even when it is known to fail, so that the index cannot change an answer."""

    def __init__(self, engine: ProbEngine) -> None:
        self._engine, self._used_rows = engine, UsedRows(engine._diagram)

    @property
    def nbytes(self) -> int:
        return self._used_rows.nbytes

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
        options, variable_map = DrawOptions(k, seed), self._engine.variable_map
        try:
            found = draw_by_rejection(distribution, is_used, options, _LARGE_BATCH, check_cancelled)
            if len(found) == k:
                return join_rows(found, len(variable_map.columns))
            if variable_map.drops_columns:
                return distribution._draw_distinct_by_regions(options, check_cancelled, is_used, found).collect()
            return self._used_rows.draw_rest(used, found, distribution.annotation, k, seed, check_cancelled)
        finally:
            distribution.release()
