"""Every failure as `application/problem+json`."""

import logging
from collections.abc import Mapping
from http import HTTPStatus

import orjson
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.responses import Response

from incsampler.core.requests import describe_faults
from incsampler.errors import Busy, CompileFailed, Error, InvalidRequest, StoreUnavailable, Unauthorized
from incsampler.server import logs
from incsampler.server.http.effects import Effect
from incsampler.server.store.errors import StoreError, unavailable
from incsampler.server.store.record import Corrupt, TooNew

MEDIA_TYPE = "application/problem+json"


def problem_response(error: Error, headers: Mapping[str, str] | None = None) -> Response:
    extra = dict(headers or {})
    if error.retry_after is not None:
        extra["Retry-After"] = str(int(error.retry_after))
    if isinstance(error, Unauthorized):
        extra["WWW-Authenticate"] = "Bearer"
    return Response(orjson.dumps(error._to_problem()), error.status, extra, MEDIA_TYPE)


def respond_to(exception: Exception, effect: Effect | None = None) -> Response:
    if isinstance(exception, HTTPException):
        return problem_response(explain(exception), exception.headers)
    return problem_response(*(effect or Effect()).qualify(explain(exception)))


def explain(exception: Exception) -> Error:
    match exception:
        case Error():
            return exception
        case RequestValidationError():
            return describe_faults(exception.errors())
        case HTTPException():
            status = HTTPStatus(exception.status_code)
            error = Error(f"{status.phrase.lower()}; /docs lists the routes and their methods")
            error.code, error.status, error.title = status.name.lower(), status.value, status.phrase
            return error
        case ClientDisconnect():
            return InvalidRequest("the client left before it had sent the whole body")
        case StoreError():
            logs.event("the store failed", logging.WARNING, cause=str(exception)[:200])
            return unavailable(exception)
        case TooNew():
            return StoreUnavailable(f"{exception}; upgrade this replica")
        case Corrupt():
            return CompileFailed(
                f"what the store holds of this session is damaged ({exception}); upload the formula again"
            )
        case MemoryError():
            return Busy("the server is out of memory; try again shortly, or ask for less")
    logs.log.error("a request failed", exc_info=exception)
    return Error(f"a fault in the service; its log has the cause under request id {logs.request_id.get()}")
