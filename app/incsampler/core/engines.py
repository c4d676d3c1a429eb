"""The one place that makes engines. Everything else sees only their interface."""

from incsampler.engine.interface import CountingEngine, Engine
from incsampler.engine.prob.compile import CompilerInput
from incsampler.engine.prob.diagram import Diagram
from incsampler.engine.prob.engine import ProbEngine
from incsampler.engine.sat.engine import SatEngine
from incsampler.engine.sat.formula import SimplifiedFormula
from incsampler.model.variable_map import VariableMap


def exact_engine(diagram: Diagram, variable_map: VariableMap, source: CompilerInput | None = None) -> CountingEngine:
    """`source` is what the diagram was compiled from. Only suites use it, and they can do without."""
    return ProbEngine(diagram, variable_map, source)


def approximate_engine(formula: SimplifiedFormula, variable_map: VariableMap) -> Engine:
    """It needs no diagram. Its samples are valid, but follow the weights only roughly."""
    return SatEngine(formula, variable_map)
