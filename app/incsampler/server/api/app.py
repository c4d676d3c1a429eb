"""The application, and the process that serves it."""

import asyncio
import ctypes
import gc
import socket
import sys
from collections.abc import AsyncIterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from functools import cache, partial
from types import FrameType
from typing import cast

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Receive, Scope, Send

from incsampler import __version__
from incsampler.server.api import openapi
from incsampler.server.api.middleware import RequestMiddleware
from incsampler.server.api.routes import campaigns, health, queries, rounds, sessions, suites
from incsampler.server.api.routes.page import add_pages
from incsampler.server.api.service import ApiService
from incsampler.server.cancelling import cancel_and_wait
from incsampler.server.helpers.process import start_template
from incsampler.server.http import proxy
from incsampler.server.http.connections import TrackedProtocol
from incsampler.server.http.problems import respond_to
from incsampler.server.settings import Settings
from incsampler.server.store.housekeeping import run_housekeeping

_THREADS = 128
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def create_app(service: ApiService, boards: Sequence[int] = ()) -> ASGIApp:
    settings = service.settings

    async def trim_cache() -> None:
        while True:
            await asyncio.sleep(settings.sweep_interval)
            service.cache.drop_idle()
            service.helpers.end_idle()
            service.metrics.cache.set(service.cache.nbytes)

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        # Each owner has a bounded number of calls in these threads, so that none can keep another waiting.
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(_THREADS))
        housekeeping = run_housekeeping(service.store, settings.sweep_interval, settings.keep_diagrams)
        background_tasks = [asyncio.create_task(task) for task in (housekeeping, trim_cache())]
        background_tasks.append(asyncio.create_task(service.metrics.share(boards)))
        gc.freeze()  # otherwise every full collection walks all loaded modules, and delays some round
        yield
        for task in background_tasks:
            await cancel_and_wait(task)
        await service.store.close()

    async def as_problem(request: Request, exception: Exception) -> Response:
        return respond_to(exception)

    app = FastAPI(
        title="incsampler",
        version=__version__,
        description="Exact, incremental, weighted sampling. Upload a formula once, then play rounds on its session.",
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=openapi.operation_id,
        exception_handlers={HTTPException: as_problem, RequestValidationError: as_problem},
    )
    for module in (rounds, sessions, queries, suites, campaigns, health):
        app.include_router(module.router)
    add_pages(app)
    middleware = RequestMiddleware(service)
    app.add_middleware(middleware.wrap)
    app.openapi = cache(partial(openapi.describe, app, settings.root_path))  # type: ignore[method-assign]
    return proxy.adapt(_route_rounds_directly(app, middleware), settings)


def _route_rounds_directly(app: FastAPI, middleware: RequestMiddleware) -> ASGIApp:
    """Sends rounds straight to their route. They need none of FastAPI's layers, which would add 20% to their time."""
    (route,) = cast("list[APIRoute]", rounds.router.routes)

    @middleware.wrap
    async def play(scope: Scope, receive: Receive, send: Send) -> None:
        response = await rounds.play_round(Request(scope, receive))
        await response(scope, receive, send)

    async def dispatch(scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") == "POST" and (match := route.path_regex.fullmatch(scope["path"])):
            scope["route"], scope["path_params"] = route, match.groupdict()
            await play(scope, receive, send)
        else:
            await app(scope, receive, send)

    return dispatch


def _tune_process() -> None:
    # The paper's methods hold the interpreter lock; by default each small round would wait 5 ms for it many times.
    sys.setswitchinterval(0.0002)
    # glibc would map and unmap the buffer of every answer, and the page faults would cost more than the round.
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 2**23)
        mallopt(_M_TRIM_THRESHOLD, 2**25)


def serve(settings: Settings, listener: socket.socket, boards: Sequence[int] = ()) -> None:
    """Serves until SIGTERM, and then lets open requests finish. `boards` are those of `shared_metrics.py`."""
    _tune_process()
    service = ApiService(settings, start_template(settings, listener))

    class Server(uvicorn.Server):
        def handle_exit(self, sig: int, frame: FrameType | None) -> None:
            service.polling.stop()
            super().handle_exit(sig, frame)

    config = uvicorn.Config(
        create_app(service, boards),
        loop="uvloop",
        http=TrackedProtocol,
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        timeout_keep_alive=75,
        timeout_graceful_shutdown=settings.drain_seconds,
    )
    Server(config).run([listener])
