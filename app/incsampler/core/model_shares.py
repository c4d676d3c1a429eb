"""The `shares` of a model. They are fitted once, when there is a diagram, and become the session's first weights."""

from dataclasses import replace

from incsampler.core.engines import exact_engine
from incsampler.engine.prob.diagram import FALSE, Diagram
from incsampler.engine.shares import fit_shares
from incsampler.errors import InvalidWeights
from incsampler.model.literals import NO_LITERALS
from incsampler.model.value_weights import read_shares
from incsampler.model.variable_map import VariableMap

UNFITTED_WARNING = "the model's shares are left out, because they need the diagram and that was not ready"


def has_unfitted_shares(variable_map: VariableMap) -> bool:
    return bool(variable_map.model and variable_map.model.shares)


def with_fitted_shares(variable_map: VariableMap, diagram: Diagram) -> VariableMap:
    """This can take seconds. A model with no configuration keeps its weights, and reports its conflict as usual."""
    model, weights = variable_map.model, variable_map.file_weights
    if not (model and model.shares):
        return variable_map
    if diagram.root != FALSE:
        engine = exact_engine(diagram, variable_map).as_counting()
        try:
            weights = fit_shares(engine, weights, NO_LITERALS, read_shares(variable_map, model.shares))
        except InvalidWeights as error:
            raise InvalidWeights(f"the model's shares cannot be met: {error.detail}") from None
    return replace(variable_map, file_weights=weights, model=model._replace(shares=None))
