"""What lets the service stand under a path of a proxy, and be called by the pages of other origins."""

from starlette.middleware.cors import CORSMiddleware
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from incsampler.server.settings import Settings

_SENT = ["Authorization", "Content-Type", "Content-Encoding", "Idempotency-Key", "X-Request-Id"]
_EXPOSED = ["Location", "Retry-After", "Idempotency-Replayed", "X-Request-Id"]
_EXPOSED += ["X-Round", "X-Seed", "X-K", "X-Log-Weighted-Count", "X-Exact"]


def adapt(app: ASGIApp, settings: Settings) -> ASGIApp:
    """The proxy may take the prefix off a path or leave it on."""
    prefix = settings.root_path
    if settings.cors_origins:
        methods, origins = ["GET", "HEAD", "POST", "DELETE"], settings.cors_origins.split(",")
        app = CORSMiddleware(app, origins, methods, _SENT, expose_headers=_EXPOSED)

    async def adapted(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            if scope["path"] == prefix:  # the page's links are relative
                return await RedirectResponse(f"{prefix}/")(scope, receive, send)
            if scope["path"].startswith(f"{prefix}/"):
                scope["path"] = scope["path"].removeprefix(prefix)
        return await app(scope, receive, send)

    return adapted if prefix else app
