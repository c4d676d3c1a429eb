"""Routes: t-wise suites, and the coverage of a user's own tests."""

from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field

from incsampler.core import suites
from incsampler.core.json_results import read_change_fields
from incsampler.core.requests import CoverageRequest, SuiteRequest
from incsampler.errors import Error, InvalidRequest, NotReady, SuiteNotFound
from incsampler.formats.output.kept_suites import suite_pieces
from incsampler.formats.output.samples import JSON_FORMATS, Format, SampleWriters
from incsampler.formats.tables.columns import Columns
from incsampler.formats.tables.tests_file import read_tests_file
from incsampler.model.formula import Warnings
from incsampler.results import Coverage, Suite
from incsampler.server.api.routes import schemas
from incsampler.server.api.routes.queries import By
from incsampler.server.api.routes.sessions import MAX_WAIT, Wait
from incsampler.server.api.service import service_and_owner
from incsampler.server.helpers.engines import load_engine
from incsampler.server.helpers.service import HelperService
from incsampler.server.http.bodies import Body, digest, idempotency_key, json_response, load_body, parse_json
from incsampler.server.http.effects import changing
from incsampler.server.http.problems import problem_response
from incsampler.server.http.streams import ResponseParts
from incsampler.server.store.suites import SuiteState, SuiteTask

router = APIRouter(tags=["suites"])

_ANY_FORMAT: dict[str, Any] = {"content": schemas.WHOLE_BODY_FORMATS}


class SuiteQuery(BaseModel, extra="forbid", allow_inf_nan=False):
    wait: float = Field(30, ge=0, le=MAX_WAIT, description="Seconds to wait for the suite.")
    timeout: float = Field(3600, gt=0, description="Seconds that it may take. The best complete suite is kept then.")
    format: Format | None = Field(None, description="The default is `values` for a model and `literals` for a CNF.")


def _summary(suite_id: str, stored: SuiteState) -> dict[str, Any]:
    state = {"coverage": stored.coverage, "progress": stored.progress, "error": stored.error}
    exact = not stored.is_approximate if stored.status == "ready" else None
    outcome = stored.outcome or {"lower_bound": None, "optimal": False, "stopped": False}
    options = stored.options | {"effort": stored.effort}
    return {"id": suite_id, "status": stored.status, **options, **state, "exact": exact, **outcome}


async def _wait_until_done(request: Request, session_id: str, suite_id: str, wait: float) -> dict[str, Any]:
    service, owner = service_and_owner(request)
    async for _ in service.polling.with_backoff(wait, request):
        await service.store.sessions.get(owner, session_id)
        stored = await service.store.suites.get(session_id, suite_id)
        if stored.status in ("ready", "failed"):
            break
        await service.store.queue.requeue_if_lost(service.store.suites.task_key(session_id, suite_id))
    return _summary(suite_id, stored)


async def _with_tests(
    service: HelperService,
    owner: str,
    session_id: str,
    summary: dict[str, Any],
    format: Format | None,
    status: int,
    headers: dict[str, str],
) -> Response:
    variable_map = await service.store.sessions.variable_map(owner, session_id)
    rows, about = await service.store.suites.result(session_id, summary["id"])
    columns, coverage, history = variable_map.columns, Coverage(**summary["coverage"]), about["history"]
    suite = Suite(
        columns, rows, summary["seed"], coverage, history, **read_change_fields(about), decoder=variable_map.decoder
    )

    def pieces() -> ResponseParts:
        writer = SampleWriters(variable_map)[format]
        writer.check_size(len(rows), counted=False)  # before the headers, because it may refuse
        body = suite_pieces(suite, writer, summary | {"history": history}, is_model=variable_map.model is not None)
        first = next(body, b"")  # a workbook with further columns may be refused too
        yield headers | {"Content-Type": writer.media_type}
        yield from filter(None, chain([first], body))

    return (await service.streams.reserve()).with_body(pieces, status)


@router.post(
    "/v1/sessions/{session_id}/suites",
    status_code=201,
    response_model=schemas.SuiteResponse,
    responses={201: _ANY_FORMAT, 202: {"model": schemas.SuiteResponse, "description": "Still queued or running."}},
    openapi_extra=schemas.json_body(SuiteRequest, complete={"t": 2}, limited={"t": 2, "size": 100, "seed": 1})
    | {"parameters": [schemas.IDEMPOTENCY_KEY]},
)
async def create_suite(request: Request, session_id: str, options: Annotated[SuiteQuery, Query()]) -> Response:
    """Tests that cover the combinations of t values. The session's weights are neither used nor changed.

    It needs no diagram, so the session may still be compiling, or its compile may have failed.
    """
    service, owner = service_and_owner(request)
    timeout = service.check_timeout(options.timeout, given="timeout" in request.query_params)
    with closing(Body()) as body:
        await service.read_for_helper(request, body)
        key = idempotency_key(request)
        suite_id = await service.helpers.run(request, _queue_suite, owner, session_id, body.data, timeout, key)

    summary = await _wait_until_done(request, session_id, suite_id, options.wait)
    location = service.location(f"/v1/sessions/{session_id}/suites/{suite_id}")
    if summary["error"]:
        return problem_response(Error._from_problem(summary["error"] | {"status": 422}), location)
    if summary["status"] != "ready":
        return json_response(summary | {"samples": None, "history": []}, 202, location)
    return await service.helpers.run(request, _with_tests, owner, session_id, summary, options.format, 201, location)


async def _queue_suite(
    service: HelperService, owner: str, session_id: str, body: bytes | Path, timeout: float, key: str | None
) -> str:
    store, data = service.store, load_body(body)
    engine = await load_engine(service, owner, session_id)
    try:
        request = await parse_json(SuiteRequest, data, service.limits)
    except InvalidRequest as error:
        hint = "; a suite takes its format in the URL, as in /suites?format=csv" * ("field 'format'" in error.detail)
        raise InvalidRequest(error.detail + hint, line=error.line) from None
    if request.strategy != "greedy":
        await service.load_session(owner, session_id)  # it draws samples, so it is refused whenever a round would be
    check_count = partial(service.check_cells, columns=len(engine.variable_map.columns), in_memory=True)
    check_count(max(request.size or 0, len(request.tests)))
    checked = suites.CheckedSuiteRequest.check(engine, request, service.limits, check_count)
    key_digest = None if key is None else digest(session_id.encode(), key.encode())
    creation = await store.requests.begin(owner, key_digest, digest(data))
    if not creation.is_done:
        store.durability.check_disk_before()
        await store.queue.check_capacity(owner, service.settings.max_queued_jobs)
        async with changing(service.location(f"/v1/sessions/{session_id}/suites/{creation.id}")["Location"]):
            await store.suites.create(session_id, creation.id, SuiteTask(owner, timeout, checked))
        await store.queue.enqueue(store.suites.task_key(session_id, creation.id))
    await store.confirm_suite(creation, session_id)
    return creation.id


@router.get("/v1/sessions/{session_id}/suites", response_model=schemas.SuiteList)
async def list_suites(request: Request, session_id: str) -> Response:
    service, owner = service_and_owner(request)
    return await service.helpers.run(request, _list_suites, owner, session_id)


async def _list_suites(service: HelperService, owner: str, session_id: str) -> Response:
    await service.store.sessions.get(owner, session_id)
    found = []
    for suite_id in await service.store.suites.ids(session_id):
        try:
            found.append(_summary(suite_id, await service.store.suites.get(session_id, suite_id)))
        except SuiteNotFound:
            continue
    return json_response({"suites": found})


@router.get(
    "/v1/sessions/{session_id}/suites/{suite_id}", response_model=schemas.SuiteResponse, responses={200: _ANY_FORMAT}
)
async def get_suite(
    request: Request, session_id: str, suite_id: str, wait: Wait = 0, format: Format | None = None
) -> Response:
    summary = await _wait_until_done(request, session_id, suite_id, wait)
    if summary["status"] == "ready":
        service, owner = service_and_owner(request)
        return await service.helpers.run(request, _with_tests, owner, session_id, summary, format, 200, {})
    if format and format not in JSON_FORMATS:
        raise Error._from_problem(summary["error"]) if summary["error"] else NotReady("the suite is still being built")
    return json_response(summary | {"samples": None, "history": []})


@router.post(
    "/v1/sessions/{session_id}/suites/{suite_id}/stop",
    response_model=schemas.SuiteResponse,
    responses={200: _ANY_FORMAT},
)
async def stop_suite(
    request: Request, session_id: str, suite_id: str, wait: Wait = 30, format: Format | None = None
) -> Response:
    """Ends the search, and keeps the best suite so far. The answer is that of `GET`, once the suite is ready."""
    service, owner = service_and_owner(request)
    await service.store.sessions.get(owner, session_id)
    async with changing(service.location(f"/v1/sessions/{session_id}/suites/{suite_id}")["Location"]):
        await service.store.suites.ask_to_stop(session_id, suite_id)
    return await get_suite(request, session_id, suite_id, wait, format)


@router.delete("/v1/sessions/{session_id}/suites/{suite_id}", status_code=204)
async def delete_suite(request: Request, session_id: str, suite_id: str) -> Response:
    """Cancels it if it is queued or running."""
    service, owner = service_and_owner(request)
    await service.store.sessions.get(owner, session_id, touch=False)
    if job_id := await service.store.suites.delete(session_id, suite_id):
        await service.store.queue.withdraw(job_id)
    return Response(status_code=204)


@router.post(
    "/v1/sessions/{session_id}/coverage",
    response_model=schemas.CoverageReport,
    openapi_extra=schemas.json_body(CoverageRequest, required=True, bits={"t": 2, "tests": ["110", "011"]}),
)
async def measure_coverage(request: Request, session_id: str, by: By = None) -> Response:
    """What your own tests cover, which of them are invalid, and some combinations that they miss."""
    service, owner = service_and_owner(request)
    with closing(Body()) as body:
        await service.read_for_helper(request, body)
        return await service.helpers.run(request, _measure, owner, session_id, body.data, by)


async def _measure(service: HelperService, owner: str, session_id: str, body: bytes | Path, by: By) -> Response:
    engine = await load_engine(service, owner, session_id)
    request = await parse_json(CoverageRequest, load_body(body), service.limits)
    variable_map, warnings = engine.variable_map, Warnings()
    if request.tests_file is not None:
        columns = Columns(variable_map.parameters, is_model=variable_map.model is not None)
        tests = read_tests_file(request.tests_file.encode(errors="replace"), columns, warnings, service.limits)
        request = request.model_copy(update={"tests": tests})
    service.check_cells(len(request.tests), len(variable_map.columns), in_memory=True)
    return json_response(replace(suites.measure_coverage(engine, request, by), warnings=list(warnings) or None))
