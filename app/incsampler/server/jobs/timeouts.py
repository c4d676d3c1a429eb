"""The error for a session whose compile has taken too long."""

from incsampler import _native
from incsampler.engine.prob.compile import CompilerInput, NormalisedCnf, timed_out
from incsampler.errors import CompileTimeout
from incsampler.server.store.store import Store
from incsampler.server.store.uploaded import read_uploaded_model


async def explain_timeout(
    store: Store, session_id: str, timeout: float, formula: CompilerInput | None, monitor: _native.Monitor
) -> CompileTimeout:
    """Different uploads can share a formula, so the warnings and the names are taken from the session."""
    if not isinstance(formula, NormalisedCnf) or not formula.is_model:
        return timed_out(timeout)
    if (model := await read_uploaded_model(store, session_id)) is None:
        return timed_out(timeout)
    blamed = formula.blame.describe(monitor.hard_parameter, model.parameters) if formula.blame else None
    return timed_out(timeout, blamed, model.warnings)
