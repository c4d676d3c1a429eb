"""The one place that makes engines. Everything else sees only their interface."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from incsampler.core.compiling import compile_watched, simplify_watched
from incsampler.engine.interface import CountingEngine, Engine
from incsampler.engine.prob.clauses import encode_diagram
from incsampler.engine.prob.compile import CompilerInput, NormalisedCnf
from incsampler.engine.prob.conjoin import clauses_of, conjoin_clauses, conjoin_diagram
from incsampler.engine.prob.diagram import FALSE, Diagram
from incsampler.engine.prob.engine import ProbEngine
from incsampler.engine.sat.engine import SatEngine
from incsampler.engine.sat.formula import SimplifiedFormula
from incsampler.errors import CompileTimeout, TooLarge
from incsampler.model.literals import NO_LITERALS
from incsampler.model.scope import EncodedCondition
from incsampler.model.variable_map import VariableMap

# Limits on compiling a formula again with a condition, which is needed only if conjoining on its diagram gives up.
MAX_CONDITION_SECONDS, MAX_CONDITION_NODES = 60.0, 10_000_000

# Queries count as rounds. Tests need clauses too, and those that only cover combinations can do without a diagram.
Purpose = Literal["rounds", "random tests", "covering tests"]


def exact_engine(diagram: Diagram, variable_map: VariableMap, source: CompilerInput | None = None) -> CountingEngine:
    """`source` is what the diagram was compiled from. Only suites use it, and they can do without."""
    return ProbEngine(diagram, variable_map, source)


def approximate_engine(formula: SimplifiedFormula, variable_map: VariableMap) -> Engine:
    """It needs no diagram. Its samples are valid, but follow the weights only roughly."""
    return SatEngine(formula, variable_map)


def source_bytes(source: CompilerInput) -> int:
    return source.clauses.nbytes if isinstance(source, NormalisedCnf) else source.diagram.nbytes


class _OwningEngine(ProbEngine):
    """It shares its diagram with no other engine."""

    @property
    def nbytes(self) -> int:
        return super().nbytes + self._diagram.nbytes + (source_bytes(self._source) if self._source else 0)


class RestrictedEngine(NamedTuple):
    """An engine for a formula and a condition, over the formula's variables."""

    engine: Engine
    diagram: Diagram | None = None

    @classmethod
    def of(cls, diagram: Diagram, variable_map: VariableMap, source: CompilerInput | None = None) -> "RestrictedEngine":
        _ = diagram.program  # so that the first round need not lay it out
        return cls(_OwningEngine(diagram, variable_map, source), diagram)


def restricted_engine(
    engine: Engine, condition: EncodedCondition, purpose: Purpose, source: CompilerInput | None = None
) -> RestrictedEngine | None:
    """None if no solution satisfies the condition. `source` is for an engine that was made without its own."""
    diagram, cnf = None, None
    if isinstance(engine, ProbEngine):
        diagram = conjoin_diagram(engine._diagram, condition)
        if diagram is None and purpose != "covering tests":
            diagram = _compile(_whole_formula(engine._diagram, source or engine._source, condition))
    if diagram and diagram.root == FALSE:
        return None
    if diagram is None or purpose != "rounds":
        # Every engine has the same `formula`, so a suite does not depend on whether the diagram has come.
        engine.check_satisfiable(NO_LITERALS)
        cnf = conjoin_clauses(clauses_of(engine.formula()), condition)
    if diagram:
        return RestrictedEngine.of(diagram, engine.variable_map, cnf)
    assert cnf is not None
    formula = simplify_watched(cnf, MAX_CONDITION_SECONDS)
    return RestrictedEngine(approximate_engine(formula, engine.variable_map)) if formula else None


def _whole_formula(diagram: Diagram, source: CompilerInput | None, condition: EncodedCondition) -> NormalisedCnf:
    if not isinstance(source, NormalisedCnf):
        return conjoin_clauses(encode_diagram(diagram), condition)
    if condition.encode_on_model:  # the compiler does better when it knows the parameters
        return source.extended(condition.encode_on_model(source.num_vars))
    return conjoin_clauses(source, condition)


def _compile(cnf: NormalisedCnf) -> Diagram:
    advice = "simplify it, make it a constraint of the model, or draw with method=approximate"

    def check_size(progress: Mapping[str, float]) -> None:
        if progress["nodes"] > MAX_CONDITION_NODES:
            raise TooLarge(f"the request's condition needs more than {MAX_CONDITION_NODES:,} nodes; {advice}")

    try:
        return compile_watched(cnf, MAX_CONDITION_SECONDS, check_size).diagram
    except CompileTimeout:
        raise CompileTimeout(
            f"the request's condition did not compile in {MAX_CONDITION_SECONDS:g} s; {advice}"
        ) from None
