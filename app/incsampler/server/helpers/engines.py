"""The engine for suites, coverage reports and campaigns, none of which waits for a diagram."""

from dataclasses import dataclass

from incsampler.core.engines import approximate_engine, exact_engine
from incsampler.engine.interface import Engine
from incsampler.engine.prob.diagram import Diagram
from incsampler.errors import CompileFailed, InvalidRequest, NotReady, Unsatisfiable
from incsampler.server.helpers.service import HelperService


@dataclass
class _CachedEngine:
    engine: Engine

    @property
    def nbytes(self) -> int:
        return self.engine.nbytes + self.engine.variable_map.nbytes


async def load_engine(service: HelperService, owner: str, session_id: str) -> Engine:
    """One that has the session's clauses, and its diagram too if that is ready."""
    store, key = service.store, f"{owner} {session_id} engine"
    cached: _CachedEngine | None = service.cache.get(key)
    if cached and cached.engine.is_exact:
        await store.sessions.read_fields(owner, session_id, "rounds")  # it must still exist, and is now in use
    else:
        cached = _CachedEngine(await _best_engine(service, owner, session_id, cached.engine if cached else None))
    service.cache.keep(owner, (key, cached))
    return cached.engine


async def _best_engine(service: HelperService, owner: str, session_id: str, earlier: Engine | None) -> Engine:
    store, diagram, refusal = service.store, None, None
    diagram_key = (await store.sessions.get(owner, session_id)).diagram_key
    try:
        diagram = (await service.load_session(owner, session_id)).diagram
    except (NotReady, CompileFailed) as error:
        refusal = error
    if earlier and diagram is None:
        return earlier
    variable_map = await store.sessions.variable_map(owner, session_id)
    if isinstance(diagram, Diagram):
        return exact_engine(diagram, variable_map, await store.diagrams.load_compiler_input(diagram_key))
    try:
        formula = await service.simplified(diagram_key)
    except InvalidRequest as error:  # an uploaded diagram has no clauses to go on with
        raise (refusal or error) from None
    if formula is None:
        raise Unsatisfiable(variable_map.unsatisfiable_message())
    return approximate_engine(formula, variable_map)
