"""Routes: uploading, reading and deleting sessions."""

from contextlib import closing, suppress
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from orjson import Fragment
from pydantic import Field

from incsampler.core.json_results import dump_json
from incsampler.core.queries import model_warnings
from incsampler.core.requests import CompileOptions
from incsampler.engine.prob.compile import no_diagram_warning
from incsampler.errors import Error, InvalidWeights, SessionNotFound
from incsampler.model.variable_map import VariableMap
from incsampler.server.api.routes import schemas, uploads
from incsampler.server.api.service import service_and_owner
from incsampler.server.helpers.service import HelperService
from incsampler.server.http.bodies import Body, idempotency_key, json_response
from incsampler.server.http.problems import problem_response
from incsampler.server.http.state import CALLER
from incsampler.server.service.base import Service, size_of_names
from incsampler.server.store.builds import REBUILT_WARNING
from incsampler.server.store.diagrams import CompileState
from incsampler.server.store.errors import StoreError
from incsampler.server.store.sessions import SessionState

router = APIRouter(tags=["sessions"])

MAX_WAIT = 86_400
Wait = Annotated[float, Query(ge=0, le=MAX_WAIT, description="Seconds to wait for the job to end.")]
_QUICK_NAME_BYTES = 2**19
_MIN_READ_SECONDS = 60  # an upload may take this long to read, however short its compile is to be
_STATUSES = {"idle": "queued", "running": "compiling"}
_EXAMPLE = "c 1 Turbo\nc 2 Diesel\nc 3 Electric\np cnf 3 2\n1 2 0\n-1 -3 0\n"
_UPLOAD = {
    "text/plain": schemas.TEXT | {"example": _EXAMPLE},
    "application/octet-stream": schemas.BINARY,
    "application/json": {
        "schema": {"anyOf": [schemas.reference(schemas.ModelDocument), schemas.reference(schemas.FormulaDocument)]},
        "examples": {
            "model": {
                "value": {
                    "parameters": {"os": ["Linux", "Mac OS"], "tls": [False, True]},
                    "constraints": ["os = 'Mac OS' => tls"],
                }
            },
            "formula": {"value": {"num_vars": 3, "clauses": [[1, 2], [-1, -3]]}},
        },
    },
    "multipart/form-data": {
        "schema": {
            "type": "object",
            "properties": {
                "formula": schemas.BINARY["schema"],
                "weights": schemas.BINARY["schema"],
                "imports": {
                    "type": "array",
                    "items": schemas.BINARY["schema"],
                    "description": "The files that a UVL model imports, each under its file name.",
                },
            },
            "required": ["formula"],
            "additionalProperties": False,
        }
    },
}


class UploadOptions(CompileOptions):
    wait: float = Field(30, ge=0, le=MAX_WAIT, description="Seconds to wait for the compile.")
    ttl: float = Field(7 * 86_400, ge=0, le=1e10, description="Idle seconds until the session expires; 0 for never.")


def _summary(session: SessionState, compile_state: CompileState) -> dict[str, Any]:
    facts = (not session.error and compile_state.summary) or {}
    status = "failed" if session.error else _STATUSES.get(compile_state.status, compile_state.status)
    warnings, error = session.about["warnings"] + (session.model_warnings or []), session.error
    if session.is_rebuilt:
        warnings.append(REBUILT_WARNING)
    if compile_state.can_approximate:
        status, warnings, error = "ready", warnings + ([no_diagram_warning(error["title"])] if error else []), None
    return {
        "id": session.id,
        "status": status,
        "cached": session.cached,
        "num_vars": session.about["num_vars"],
        "num_clauses": session.about["num_clauses"],
        "satisfiable": facts["model_count"] != "0" if facts else compile_state.can_approximate or None,
        **{name: facts.get(name) for name in ("model_count", "nodes", "edges", "compile_seconds")},
        "exact": bool(facts),
        "rounds": session.rounds,
        "warnings": warnings,
        "progress": None if session.error else compile_state.progress,
        "error": error,
        "created": session.about["created"],
        "ttl": session.ttl,
    }


def _columns(variable_map: VariableMap) -> dict[str, Any]:
    """What the columns of the samples mean."""
    model = variable_map.model
    return {
        "variables": variable_map.columns,
        "labels": variable_map.labels() if variable_map.names and not model else None,
        "parameters": Fragment(dump_json(model.parameters)) if model else None,
    }


async def _wait_until_done(request: Request, session_id: str, wait: float) -> tuple[SessionState, dict[str, Any]]:
    service, owner = service_and_owner(request)
    async for _ in service.polling.with_backoff(wait, request):
        session, compile_state = await service.read_state(owner, session_id)
        summary = _summary(session, compile_state)
        if summary["status"] in ("ready", "failed"):
            break
    return session, summary


async def _answer(request: Request, session: SessionState, summary: dict[str, Any], status: int) -> Response:
    service, owner = service_and_owner(request)
    lacks_warnings = bool(summary["exact"]) and session.model_warnings is None
    if lacks_warnings or size_of_names(session) > _QUICK_NAME_BYTES:
        return await service.helpers.run(request, _describe, owner, summary, status, lacks_warnings)
    return await _describe(service, owner, summary, status, lacks_warnings)


async def _describe(
    service: Service, owner: str, summary: dict[str, Any], status: int, find_warnings: bool
) -> Response:
    """A model's warnings need the diagram. They are found when the compiled session is first read, and then stored."""
    session_id = summary["id"]
    if find_warnings and (engine := (await service.load_session(owner, session_id)).sampler.engine).is_exact:
        warnings = model_warnings(engine)
        with suppress(StoreError):
            await service.store.sessions.set_model_warnings(session_id, warnings)
        summary["warnings"] += warnings
    columns = _columns(await service.store.sessions.variable_map(owner, session_id))
    return json_response(
        summary | columns, status, service.location(f"/v1/sessions/{session_id}") if status != 200 else {}
    )


@router.post(
    "/v1/sessions",
    status_code=201,
    response_model=schemas.SessionResponse,
    responses={202: {"model": schemas.SessionResponse, "description": "Still queued or compiling."}},
    openapi_extra={"requestBody": {"required": True, "content": _UPLOAD}, "parameters": [schemas.IDEMPOTENCY_KEY]},
)
async def create_session(request: Request, options: Annotated[UploadOptions, Query()]) -> Response:
    """Upload a model (JSON, PICT, ACTS, UVL, FeatureIDE), a CNF or a compiled diagram. Each is compiled once."""
    service, owner = service_and_owner(request)
    timeout = service.check_timeout(options.timeout, given="timeout" in request.query_params)
    CALLER.get(request.scope).time_limit = max(timeout, _MIN_READ_SECONDS)
    with closing(Body()) as body:
        await service.read_for_helper(request, body)
        content_type, key = request.headers.get("content-type", ""), idempotency_key(request)
        checked = options.model_copy(update={"timeout": timeout})
        upload = uploads.UploadRequest(owner, content_type, body.data, checked, options.ttl, key, options.wait)
        session_id = await service.helpers.run(request, uploads.create_session, upload)
    del upload  # it is freed before the wait, which may be long

    session, summary = await _wait_until_done(request, session_id, options.wait)
    if summary["error"]:
        location = service.location(f"/v1/sessions/{session_id}")
        return problem_response(Error._from_problem(summary["error"] | {"status": 422}), location)
    return await _answer(request, session, summary, 201 if summary["status"] == "ready" else 202)


@router.get("/v1/sessions", response_model=schemas.SessionPage)
async def list_sessions(
    request: Request,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    after: Annotated[str, Query(pattern="^[0-9a-f]{0,32}$", description="The `next` of the page before.")] = "",
) -> Response:
    """Your sessions, oldest first. Listing them does not keep them from expiring."""
    service, owner = service_and_owner(request)
    return await service.helpers.run(request, _list_sessions, owner, limit, after)


async def _list_sessions(service: HelperService, owner: str, limit: int, after: str) -> Response:
    found: list[dict[str, Any]] = []
    while len(found) <= limit and (ids := await service.store.sessions.ids(owner, after, limit + 1 - len(found))):
        for session_id in ids:
            with suppress(SessionNotFound):
                found.append(_summary(*await service.read_state(owner, session_id, touch=False)))
        after = ids[-1]
    return json_response({"sessions": found[:limit], "next": found[limit - 1]["id"] if len(found) > limit else None})


@router.get("/v1/sessions/{session_id}", response_model=schemas.SessionResponse)
async def get_session(request: Request, session_id: str, wait: Wait = 0) -> Response:
    with suppress(InvalidWeights):  # the model's shares cannot be met, so the session has just failed
        return await _answer(request, *await _wait_until_done(request, session_id, wait), 200)
    return await _answer(request, *await _wait_until_done(request, session_id, 0), 200)


@router.get(
    "/v1/sessions/{session_id}/text",
    response_class=Response,
    responses={200: {"content": {"text/plain": schemas.TEXT}}, 204: {"description": "The text was not kept."}},
)
async def get_model_text(request: Request, session_id: str) -> Response:
    """The uploaded model, if it has at most 64 KiB. A CNF, a weights file and imported files are not kept as text."""
    service, owner = service_and_owner(request)
    if (text := await service.store.sessions.model_text(owner, session_id)) is None:
        return Response(status_code=204)
    return Response(text, media_type="text/plain", headers={"X-Content-Type-Options": "nosniff"})


@router.delete("/v1/sessions/{session_id}", status_code=204)
async def delete_session(request: Request, session_id: str) -> Response:
    """Also stops its suites, and its compile if no other session waits for that."""
    service, owner = service_and_owner(request)
    session = await service.store.sessions.get(owner, session_id, touch=False)
    await service.delete(owner, session_id, session.diagram_key)
    return Response(status_code=204)
