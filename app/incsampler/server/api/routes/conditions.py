"""The conditions of a round in the API process. A helper reads and compiles them, and this process keeps the result."""

import asyncio
from contextlib import suppress
from typing import NamedTuple

from fastapi import Request

from incsampler.core.conditions import Restriction, Selection
from incsampler.core.engines import RestrictedEngine
from incsampler.core.requests import RoundRequest
from incsampler.model.literals import Literals
from incsampler.model.scope import Conditions
from incsampler.server.api.service import ApiService
from incsampler.server.helpers.service import HelperService
from incsampler.server.service.cache import LoadedSession
from incsampler.server.store import codecs
from incsampler.server.store.record import Corrupt

_MAX_EDGES = 4_000_000  # of a diagram that the API process takes


class NeedsHelper(Exception):
    """The API process cannot play this round. Nothing has been changed."""


class _PackedRestriction(NamedTuple):
    literals: Literals
    diagram: bytes | None


async def select(request: Request, service: ApiService, session: LoadedSession, fields: RoundRequest) -> Selection:
    sampler, engine = session.sampler, session.sampler.engine
    if engine.is_quick():
        scope = sampler.variable_map.scope(fields.assume, fields.where)
    else:
        scope = await asyncio.to_thread(sampler.variable_map.scope, fields.assume, fields.where)
    if scope.conditions is None:
        return Selection(engine, scope.assumed, scope)
    if (restriction := sampler.restrictions.get(engine, scope.conditions)) is None:
        arguments = session.owner, session.id, session.built, scope.conditions
        if (packed := await service.helpers.run(request, _restrict, *arguments)) is None:
            raise NeedsHelper
        restriction = await asyncio.to_thread(_unpack, packed, session)
        sampler.restrictions.add(engine, scope.conditions, restriction)
        session.kept_at = 0
    return restriction.apply(engine, scope)


async def add_source(service: HelperService, session: LoadedSession) -> None:
    """Loads the formula, in case a condition must be compiled with it. If it is lost, the diagram stands in for it."""
    if session.sampler.source is None and session.diagram is not None:
        with suppress(Corrupt):
            session.sampler.source = await service.store.diagrams.load_compiler_input(session.diagram_key)


async def _restrict(
    service: HelperService, owner: str, session_id: str, built: str | None, conditions: Conditions
) -> _PackedRestriction | None:
    """None if the result is too large for the API process, or if the two have different builds of the diagram."""
    session = await service.load_session(owner, session_id)
    if session.built != built:
        return None
    await add_source(service, session)
    literals, own = session.sampler.restriction(session.sampler.engine, conditions)
    if own is None or own.diagram is None:
        return _PackedRestriction(literals, None)
    is_small = len(own.diagram.native.children) <= _MAX_EDGES
    return _PackedRestriction(literals, codecs.pack_diagram(own.diagram)) if is_small else None


def _unpack(packed: _PackedRestriction, session: LoadedSession) -> Restriction:
    if packed.diagram is None:
        return Restriction(packed.literals)
    return Restriction(own=RestrictedEngine.of(codecs.unpack_diagram(packed.diagram), session.sampler.variable_map))
