"""What a route may use in the API process."""

import socket
import sys
import time

from starlette.requests import Request

from incsampler.errors import InvalidRequest
from incsampler.server.helpers.pool import Helpers
from incsampler.server.http.bodies import Body
from incsampler.server.http.slots import Caller, Slots
from incsampler.server.http.state import CALLER, ScopeKey
from incsampler.server.service.base import Service, size_of_names
from incsampler.server.service.cache import Cache, LoadedSession
from incsampler.server.settings import Settings

# The API process loads a session only up to these sizes. Helpers play the rounds of a larger one.
_MAX_VARIABLES, _MAX_NAME_BYTES, _MAX_EDGES = 250_000, 24 * 2**20, 4_000_000
# What one owner may have at once: requests that work on the event loop, long bodies, and sessions being loaded.
_TURNS, _BODIES, _LOADS = 16, 2, 2
_MEASURE_SECONDS = 0.02  # measuring a session for the cache would add 2% to each round


class ApiService(Service):
    """It serves all owners at once, so it does only work whose cost it knows, and hands the rest to helpers."""

    def __init__(self, settings: Settings, template: socket.socket) -> None:
        """`template` starts helpers."""
        super().__init__(settings, Cache(settings.cache_bytes, settings.share_of(settings.cache_bytes, 8)))
        self.helpers = Helpers(settings, template, self.store.sessions)
        slots, trials = self.helpers.slots, self.helpers.trials
        self.metrics.helpers.set_function(lambda: slots.num_held + trials.num_held)
        self.metrics.waiting.set_function(lambda: slots.num_waiting + trials.num_waiting)
        self.metrics.cache.set_function(lambda: self.cache.nbytes)
        self.turns, self.round_bodies, self._other_bodies, self._loads = (
            Slots(sys.maxsize, settings.share_of(4 * each, 4), settings.max_stall)
            for each in (_TURNS, _BODIES, _BODIES, _LOADS)
        )

    async def read_for_helper(self, request: Request, body: Body) -> None:
        CALLER.get(request.scope).end_turn()
        await body.read(request, self.limits.max_bytes, self._other_bodies)

    def check_timeout(self, timeout: float, *, given: bool) -> float:
        if given and timeout > self.settings.max_timeout:
            raise InvalidRequest(f"timeout may be at most {self.settings.max_timeout:g} seconds (max-timeout)")
        return min(timeout, self.settings.max_timeout)

    async def load_if_small(self, caller: Caller, session_id: str) -> LoadedSession | None:
        """None if the session is for helpers, because it is very large or has no diagram."""
        owner, slot, now = caller.owner, None, time.monotonic()
        cached: LoadedSession | None = self.cache.get(f"{owner} {session_id}")
        if cached and now < cached.kept_at + _MEASURE_SECONDS:
            return cached
        try:
            if cached is None:
                session = await self.store.sessions.get(owner, session_id)
                state = await self.store.diagrams.compile_state(session.diagram_key)
                edges = state.summary["edges"] if state.summary else 0
                is_large = session.about["num_vars"] > _MAX_VARIABLES or size_of_names(session) > _MAX_NAME_BYTES
                if is_large or edges > _MAX_EDGES or state.status != "ready":
                    return None
                slot = await self._loads.take(caller)
            loaded = await self.load_session(owner, session_id)
            if loaded.diagram is None:
                return None
            # It grows in its first round, so the second one measures it again.
            loaded.kept_at = now if cached else 0
            return loaded
        finally:
            if slot:
                slot.release()


SERVICE = ScopeKey[ApiService]("service")


def service_and_owner(request: Request) -> tuple[ApiService, str]:
    """The service, and the owner of the request's API key."""
    return SERVICE.get(request.scope), CALLER.get(request.scope).owner
