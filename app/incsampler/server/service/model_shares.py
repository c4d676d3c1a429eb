"""Fitting the shares of a stored model, so that every replica starts from the same weights."""

import asyncio

from incsampler.core.model_shares import with_fitted_shares
from incsampler.engine.prob.diagram import Diagram
from incsampler.errors import InvalidWeights
from incsampler.model.variable_map import VariableMap
from incsampler.server.store.sessions import Sessions


async def fit_and_store(
    sessions: Sessions, owner: str, session_id: str, variable_map: VariableMap, diagram: Diagram
) -> VariableMap:
    """If several replicas fit at once, all take the result that was stored first. A failure fails the session."""
    try:
        fitted = await asyncio.to_thread(with_fitted_shares, variable_map, diagram)
    except InvalidWeights as error:
        await sessions.fail(session_id, error)
        raise
    await sessions.set_fitted(session_id, fitted)
    return await sessions.variable_map(owner, session_id)
