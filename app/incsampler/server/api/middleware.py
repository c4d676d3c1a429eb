"""What happens around every request: its id, access, errors, the log line and the metrics."""

import logging
import math
import os
import re
import time
from functools import partial

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from incsampler.server import logs
from incsampler.server.api.service import SERVICE, ApiService
from incsampler.server.http.access import Access, RateLimit
from incsampler.server.http.connections import disconnect
from incsampler.server.http.effects import EFFECT, Effect
from incsampler.server.http.problems import respond_to
from incsampler.server.http.slots import Caller
from incsampler.server.http.state import CALLER

_SAFE_ID = re.compile(rb"[\w.:=/+-]{1,128}")
_METHODS = frozenset({"GET", "HEAD", "POST", "DELETE"})
_PROBES = ("/healthz", "/readyz", "/metrics")


class RequestMiddleware:
    def __init__(self, service: ApiService) -> None:
        self._service = service
        self._access = Access(service.settings)
        self._rate = RateLimit(service.store.rates, service.settings.max_rate)

    def wrap(self, app: ASGIApp) -> ASGIApp:
        return partial(self._handle, app)

    async def _handle(self, app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await app(scope, receive, send)
        start, status, path, headers = time.perf_counter(), 0, scope["path"], dict(scope["headers"])
        request_id = headers.get(b"x-request-id", b"")
        if not _SAFE_ID.fullmatch(request_id):
            request_id = os.urandom(8).hex().encode()
        logs.request_id.set(request_id.decode())

        caller = Caller("", headers, partial(disconnect, scope))
        CALLER.set(scope, caller)
        SERVICE.set(scope, self._service)
        EFFECT.set(effect := Effect())

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] += [(b"x-request-id", request_id), (b"x-content-type-options", b"nosniff")]
            caller.awaited_since = time.monotonic()
            await send(message)
            caller.awaited_since = math.inf

        try:
            self._access.check_site(headers)
            if path.startswith("/v1/") or path == "/metrics":
                caller.owner = self._access.owner(headers)
            if path.startswith("/v1/"):
                caller.turn = await self._service.turns.take(caller)
                await self._rate.admit(caller.owner)
            await app(scope, receive, send_with_id)
        except Exception as exception:
            response = respond_to(exception, effect)
            if not status:  # otherwise the connection is closed in mid-answer, which the client sees
                await response(scope, receive, send_with_id)
        finally:
            caller.end_turn()
            self._record(scope, status or 499, time.perf_counter() - start)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        """Only the route's pattern is logged, so a key pasted into a URL by mistake stays out of the log."""
        method = scope["method"] if scope["method"] in _METHODS else "other"
        route = getattr(scope.get("route"), "path", "other")
        self._service.metrics.observe(method, route, status, seconds)
        fields = {"method": method, "route": route, "status": status, "ms": round(1000 * seconds, 2)}
        if status < 400 and (session_id := scope.get("path_params", {}).get("session_id")):
            fields["session"] = session_id
        logs.event("request", logging.DEBUG if route in _PROBES else logging.INFO, **fields)
