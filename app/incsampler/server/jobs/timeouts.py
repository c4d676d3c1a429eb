"""The error for a session whose compile has taken too long."""

import asyncio

import orjson

from incsampler import _native
from incsampler.engine.prob.compile import CompilerInput, NormalisedCnf, timed_out
from incsampler.errors import CompileTimeout
from incsampler.server.store import codecs, keys, record
from incsampler.server.store.connection import get_fields
from incsampler.server.store.store import Store


async def explain_timeout(
    store: Store, session_id: str, timeout: float, formula: CompilerInput | None, monitor: _native.Monitor
) -> CompileTimeout:
    """Different uploads can share a formula, so the warnings and the names are taken from the session."""
    if not isinstance(formula, NormalisedCnf) or not formula.is_model:
        return timed_out(timeout)
    about, scope = await get_fields(store.client, keys.session(session_id), "about", "scope")
    try:
        variable_map = await asyncio.to_thread(codecs.unpack_variable_map, scope or b"")
    except (record.Corrupt, record.TooNew):
        return timed_out(timeout)
    blamed = formula.blame.describe(monitor.hard_parameter, variable_map.parameters) if formula.blame else None
    return timed_out(timeout, blamed, orjson.loads(about or b"{}").get("warnings", ()))
