"""The route that plays a round. `core/rounds.py` describes its five steps.

`app.py` calls this route directly, past FastAPI's layers. So it must be the only route of its router, and it can use no
dependencies or declared parameters.
"""

import asyncio
import json
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

from fastapi import APIRouter, Request, Response
from starlette.types import Receive, Scope, Send

from incsampler.core.conditions import Selection
from incsampler.core.requests import RoundRequest
from incsampler.core.rounds import DrawnRound, Sampler
from incsampler.errors import InvalidRequest
from incsampler.formats.limits import Limits
from incsampler.server.api.routes import schemas
from incsampler.server.api.routes.commit import CommittedRound, Drawing, weigh_and_commit
from incsampler.server.api.routes.conditions import NeedsHelper, add_source, select
from incsampler.server.api.service import SERVICE
from incsampler.server.helpers.service import HelperService
from incsampler.server.http.bodies import Body, check_size, digest, idempotency_key, load_body, parse_json
from incsampler.server.http.slots import Caller
from incsampler.server.http.state import CALLER
from incsampler.server.http.streams import ResponseParts, Stream
from incsampler.server.service.base import Service
from incsampler.server.service.cache import LoadedSession
from incsampler.server.store.builds import DiagramReplaced
from incsampler.server.store.rounds import IdempotencyKey

router = APIRouter(tags=["rounds"])

_SENT_AT_ONCE_BYTES = 2**19
_HEADERS = {"round": "X-Round", "seed": "X-Seed", "k": "X-K", "log_weighted_count": "X-Log-Weighted-Count"}
# The client of release 0.1 sends all of these, and fails on an answer with `counts` that has a field it does not know.
_FIELDS_OF_FIRST_CLIENT = {"k", "weights", "reset", "assume", "seed", "method", "format", "aggregate", "replacement"}
_OPENAPI = schemas.json_body(
    RoundRequest,
    weighted={"k": 2, "weights": {"2": 0.9, "-3": 4, "3": 1}, "seed": 7},
    shares={"k": 10, "shares": {"Turbo": 0.3}, "format": "values"},
    assuming={"k": 10, "assume": [1], "format": "bits"},
    constrained={"k": 10, "where": "[1] || ![2]", "format": "bits"},
    distinct={"k": 3, "replacement": False},
) | {
    "parameters": [
        {"name": "session_id", "in": "path", "required": True, "schema": {"type": "string"}},
        schemas.IDEMPOTENCY_KEY,
    ]
}


@router.post(
    "/v1/sessions/{session_id}/rounds",
    response_model=schemas.RoundResponse,
    responses={
        200: {
            "content": schemas.WHOLE_BODY_FORMATS,
            "headers": {name: {"schema": {"type": "string"}} for name in (*_HEADERS.values(), "X-Exact", "X-Warnings")},
        }
    },
    openapi_extra=_OPENAPI,
)
async def play_round(request: Request) -> Response:
    """Change the session's weights, and draw samples under them. A refused round changes nothing."""
    service, caller = SERVICE.get(request.scope), CALLER.get(request.scope)
    owner, session_id = caller.owner, request.path_params["session_id"]
    session, body = await service.load_if_small(caller, session_id), Body()
    if request.scope["query_string"]:
        raise InvalidRequest('a round takes its options in a JSON body such as {"k": 10}, and not in the query')
    try:
        limits = _limits(service, session) if session else service.limits
        await body.read(request, limits.max_bytes, service.round_bodies, "this session's limit")
        data, key = body.data, idempotency_key(request)
        # Anything but plain JSON may be compressed, and of any size.
        if session and isinstance(data, bytes) and data[:64].lstrip()[:1] in (b"{", b""):
            round_request = await parse_json(RoundRequest, data, limits)
            if _has_known_cost(round_request):
                try:
                    selection = None
                    if session.sampler.may_have_conditions(round_request):
                        selection = await select(request, service, session, round_request)
                    return await _play(service, session, round_request, data, key, caller, selection)
                except (DiagramReplaced, NeedsHelper):
                    session = None  # the diagram may be too large for this process, so a helper plays the round
        response = await service.helpers.run(request, _play_in_helper, owner, session_id, data, key)
    finally:
        body.close()
    headers = dict(response.raw_headers)
    if b"idempotency-replayed" not in headers:
        service.metrics.rounds.inc()
        service.metrics.samples.inc(int(headers[b"x-k"]))
    return response


def _limits(service: Service, session: LoadedSession) -> Limits:
    if session.limits is None:
        max_bytes = min(service.limits.max_bytes, 2**20 + 8 * session.sampler.variable_map.nbytes)
        session.limits = replace(service.limits, max_bytes=max_bytes)
    return session.limits


def _has_known_cost(request: RoundRequest) -> bool:
    """Such a round takes one pass over the diagram for each piece of its answer, and keeps no samples."""
    keeps_samples = not request.replacement or request.aggregate or request.format == "xlsx"
    return request.method == "top-down" and not keeps_samples and request.shares is None


async def _play_in_helper(
    service: HelperService, owner: str, session_id: str, body: bytes | Path, key: str | None
) -> Response:
    data = load_body(body)
    while True:
        session = await service.load_session(owner, session_id)
        limits = _limits(service, session)
        check_size(len(data), limits.max_bytes, "this session's limit")
        request = await parse_json(RoundRequest, data, limits)
        if session.sampler.may_have_conditions(request):
            await add_source(service, session)
        with suppress(DiagramReplaced):
            return await _play(service, session, request, data, key, None, None)


async def _play(
    service: Service,
    session: LoadedSession,
    request: RoundRequest,
    body: bytes,
    key: str | None,
    caller: Caller | None,
    selection: Selection | None,
) -> Response:
    sampler = session.sampler
    is_approximate = request.method == "approximate" or not sampler.engine.is_exact
    in_memory = request.aggregate or not request.replacement or is_approximate
    service.check_cells(request.k, len(sampler.variable_map.projected), in_memory=in_memory)
    if request.format not in sampler.writers:  # making the writer for many columns takes a while
        await asyncio.to_thread(sampler.writers.__getitem__, request.format)
    recorded = None if key is None else _recorded_key(sampler, request, body, key)

    # A quick round is drawn on the event loop, since handing it to a thread would take longer than the round.
    if sampler.is_quick(request, selection):
        committed = await weigh_and_commit(service, session, request, recorded, selection, "meanwhile")
        return _buffered_response(committed)

    drawing: Drawing = "after" if _has_known_cost(request) and not is_approximate else "before"
    stream = await service.streams.reserve(caller)  # before the commit, because it may refuse the round
    try:
        committed = await weigh_and_commit(service, session, request, recorded, selection, drawing)
    except BaseException:
        stream.release()
        raise
    return _streamed_response(committed, stream)


def _recorded_key(sampler: Sampler, request: RoundRequest, body: bytes, key: str) -> IdempotencyKey:
    lists_all = isinstance(request.weights, list) and not sampler.variable_map.drops_columns
    # Weights that were fitted to shares can differ in their last digits from one processor to another.
    gives_all = (request.reset or lists_all) and request.shares is None
    return IdempotencyKey(digest(key.encode()), digest(body), not gives_all)


class _WholeResponse(Response):
    """It is quicker to make than Starlette's. A long one ends only when it is read, so that they cannot pile up."""

    def __init__(self, body: bytes, headers: dict[str, str], media_type: str) -> None:
        self.status_code, self.body = 200, body
        self.raw_headers = [(name.encode(), value.encode()) for name, value in headers.items()]
        self.raw_headers += (b"content-length", b"%d" % len(body)), (b"content-type", media_type.encode())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_long = len(self.body) > _SENT_AT_ONCE_BYTES
        await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
        await send({"type": "http.response.body", "body": self.body, "more_body": is_long})
        if is_long:
            await send({"type": "http.response.body"})


def _buffered_response(committed: CommittedRound) -> Response:
    weighted = committed.weighted
    drawn = committed.drawn or weighted.draw()
    body = drawn.encode(weighted.writer, committed.number)
    weighted.release()
    return _WholeResponse(body, _headers(committed, drawn), weighted.writer.media_type)


def _streamed_response(committed: CommittedRound, stream: Stream) -> Response:
    weighted = committed.weighted

    def pieces() -> ResponseParts:
        drawn = committed.drawn or weighted.draw(stream.check_cancelled)
        yield _headers(committed, drawn) | {"Content-Type": weighted.writer.media_type}
        request, fields = weighted.request, drawn.fields(committed.number)
        if request.aggregate and request.model_fields_set == _FIELDS_OF_FIRST_CLIENT and drawn.is_exact:
            del fields["exact"]
        with closing(weighted.writer.stream(drawn.samples, fields, drawn.counts)) as body:
            yield from body
        weighted.release()

    return stream.with_body(pieces)


def _headers(committed: CommittedRound, drawn: DrawnRound) -> dict[str, str]:
    fields = drawn.fields(committed.number)
    headers = {header.lower(): repr(fields[name]) for name, header in _HEADERS.items() if fields[name] is not None}
    headers["x-exact"] = "true" if drawn.is_exact else "false"
    if drawn.samples.warnings:
        headers["x-warnings"] = json.dumps(drawn.samples.warnings)  # which escapes all but printable ASCII
    return headers | {"idempotency-replayed": "true"} if committed.replayed else headers
