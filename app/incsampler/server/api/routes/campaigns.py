"""Routes: campaigns. Helpers do their work."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from fastapi import APIRouter, Request, Response

from incsampler.campaign.history import Event
from incsampler.campaign.reporting import make_report
from incsampler.core import campaigns
from incsampler.core.requests import CampaignRequest, ResultsRequest, TestsRequest
from incsampler.core.result_files import read_results
from incsampler.errors import Busy, CampaignNotFound
from incsampler.formats.output.results import result_cells, result_heading
from incsampler.formats.output.tables import MEDIA_TYPES, TableFormat, table_bytes
from incsampler.model.formula import Warnings
from incsampler.results import Batch, CampaignReport, Recorded
from incsampler.server.api.routes import schemas
from incsampler.server.api.service import service_and_owner
from incsampler.server.helpers.campaigns import LoadedCampaign
from incsampler.server.helpers.engines import load_engine
from incsampler.server.helpers.service import HelperService
from incsampler.server.http.bodies import Body, digest, idempotency_key, json_response, load_body, parse_json
from incsampler.server.http.effects import changing

router = APIRouter(tags=["campaigns"])

_ALL = "/v1/sessions/{session_id}/campaigns"
_ONE = _ALL + "/{campaign_id}"
_KEYED = {"parameters": [schemas.IDEMPOTENCY_KEY]}
_REPLAYED = {"Idempotency-Replayed": "true"}

# Changes of one campaign would only undo each other's work, so each process lets them take turns.
_turns: WeakValueDictionary[tuple[str, str, str], asyncio.Lock] = WeakValueDictionary()

_Change = Callable[[LoadedCampaign, bytes, str | None], Awaitable[Response]]


@router.post(
    _ALL,
    status_code=201,
    response_model=schemas.CampaignResponse,
    openapi_extra=schemas.json_body(CampaignRequest, cover={"t": 2}, random={"strategy": "random"}) | _KEYED,
)
async def create_campaign(request: Request, session_id: str) -> Response:
    """A campaign hands out tests, takes their results, and names the causes of failures. It needs no diagram."""
    service, owner = service_and_owner(request)
    with closing(Body()) as body:
        await service.read_for_helper(request, body)
        return await service.helpers.run(request, _create, owner, session_id, body.data, idempotency_key(request))


async def _create(service: HelperService, owner: str, session_id: str, body: bytes | Path, key: str | None) -> Response:
    store, data, engine = service.store, load_body(body), await load_engine(service, owner, session_id)
    state = campaigns.start_campaign(engine, await parse_json(CampaignRequest, data, service.limits))
    key_digest = None if key is None else digest(b"campaign", session_id.encode(), key.encode())
    creation = await store.requests.begin(owner, key_digest, digest(data))
    # The report is made first, since it may pass a limit, and a refused request must leave nothing behind.
    report = make_report(state, creation.id, engine.variable_map.file_weights)
    location = service.location(f"/v1/sessions/{session_id}/campaigns/{creation.id}")
    if not creation.is_done:
        async with changing(location["Location"]):
            await store.campaigns.create(session_id, creation.id, state.options)
    await store.confirm_campaign(creation, session_id)
    if creation.is_done or state.options.strategy == "random":
        report = await _make_report(await LoadedCampaign.load(service, owner, session_id, creation.id))
    return json_response(report, 201, location)


@router.get(_ALL, response_model=schemas.CampaignList)
async def list_campaigns(request: Request, session_id: str) -> Response:
    """Oldest first."""
    service, owner = service_and_owner(request)
    return await service.helpers.run(request, _list, owner, session_id)


async def _list(service: HelperService, owner: str, session_id: str) -> Response:
    await service.store.sessions.get(owner, session_id)
    found = []
    for campaign_id in await service.store.campaigns.ids(session_id):
        with suppress(CampaignNotFound):
            options = await service.store.campaigns.options(session_id, campaign_id)
            about = {"strategy": options.strategy, "t": options.goal and options.goal.t, "seed": options.seed}
            found.append({"id": campaign_id, **about, "lease": options.lease})
    return json_response({"campaigns": found})


@router.get(_ONE, response_model=schemas.CampaignResponse)
async def get_campaign(request: Request, session_id: str, campaign_id: str) -> Response:
    """The report: what has passed and failed, and the causes."""
    service, owner = service_and_owner(request)
    return await service.helpers.run(request, _report, owner, session_id, campaign_id)


async def _make_report(campaign: LoadedCampaign) -> CampaignReport:
    return make_report(campaign.state, campaign.id, await campaign.weights(to_sample=False))


async def _report(service: HelperService, owner: str, session_id: str, campaign_id: str) -> Response:
    return json_response(await _make_report(await LoadedCampaign.load(service, owner, session_id, campaign_id)))


@router.delete(_ONE, status_code=204)
async def delete_campaign(request: Request, session_id: str, campaign_id: str) -> Response:
    service, owner = service_and_owner(request)
    await service.store.sessions.get(owner, session_id, touch=False)
    await service.store.campaigns.delete(session_id, campaign_id)
    return Response(status_code=204)


async def _in_turn(request: Request, session_id: str, campaign_id: str, change: _Change) -> Response:
    service, owner = service_and_owner(request)
    with closing(Body()) as body:
        await service.read_for_helper(request, body)
        key, turn = idempotency_key(request), _turns.setdefault((owner, session_id, campaign_id), asyncio.Lock())
        try:
            async with asyncio.timeout(service.settings.max_stall):
                await turn.acquire()
        except TimeoutError:
            raise Busy("earlier requests of this campaign are still being worked on; try again") from None
        try:
            return await service.helpers.run(request, _change, owner, session_id, campaign_id, change, body.data, key)
        finally:
            turn.release()


async def _change(
    service: HelperService,
    owner: str,
    session_id: str,
    campaign_id: str,
    change: _Change,
    body: bytes | Path,
    key: str | None,
) -> Response:
    return await change(await LoadedCampaign.load(service, owner, session_id, campaign_id), load_body(body), key)


@router.post(
    _ONE + "/tests", response_model=Batch, openapi_extra=schemas.json_body(TestsRequest, one={"k": 1}) | _KEYED
)
async def take_tests(request: Request, session_id: str, campaign_id: str) -> Response:
    """Up to `k` tests to run. One that has no result after `lease` seconds is handed out again."""
    return await _in_turn(request, session_id, campaign_id, _hand_out)


async def _hand_out(campaign: LoadedCampaign, body: bytes, key: str | None) -> Response:
    k, is_done = (await parse_json(TestsRequest, body, campaign.service.limits)).k, False
    campaign.service.check_cells(k, campaign.state.num_columns, in_memory=True)
    weights = await campaign.weights(to_sample=True)

    def plan() -> Event:
        nonlocal is_done
        event, is_done = campaign.state.hand_out(k, weights)
        return event

    event, is_replay = await campaign.commit(plan, key and f"tests {key}", digest(body))
    batch = campaigns.batch_of(campaign.state, event, is_done=is_done and not is_replay)
    return json_response(batch, headers=_REPLAYED if is_replay else None)


def _results_body() -> dict[str, Any]:
    body = schemas.json_body(ResultsRequest, required=True, one={"results": [{"id": 1, "outcome": "pass"}]})
    body["requestBody"]["content"]["text/csv"] = schemas.TEXT | {"example": "id,outcome,error\n1,fail,timeout\n"}
    return body


@router.post(_ONE + "/results", response_model=Recorded, openapi_extra=_results_body() | _KEYED)
async def record_results(request: Request, session_id: str, campaign_id: str) -> Response:
    """If one result is refused, none is recorded. A result that is sent again changes nothing.

    The body may also be a table with a column `outcome`, and with either `id` or a column for each parameter.
    """
    return await _in_turn(request, session_id, campaign_id, _record)


async def _record(campaign: LoadedCampaign, body: bytes, key: str | None) -> Response:
    service, num_columns, warnings = campaign.service, campaign.state.num_columns, Warnings()

    def check_rows(count: int) -> None:
        service.check_cells(count, num_columns, in_memory=True)

    given = read_results(body, campaign.state.variable_map, service.limits, warnings, check_rows)
    check_rows(len(given.request.results))
    with given.naming_lines():
        event, is_replay = await campaign.commit(
            lambda: campaigns.results_event(campaign.state, given.request, warnings),
            key and f"results {key}",
            digest(body),
        )
    return json_response(campaigns.recorded(campaign.state, event, warnings), headers=_REPLAYED if is_replay else None)


@router.get(_ONE + "/results", response_model=schemas.ResultList, responses={200: {"content": schemas.TABLE_FORMATS}})
async def list_results(request: Request, session_id: str, campaign_id: str, format: TableFormat = "json") -> Response:
    """Every test with its outcome. The table that any format but `json` gives can be filled in and posted back."""
    service, owner = service_and_owner(request)
    return await service.helpers.run(request, _list_results, owner, session_id, campaign_id, format)


async def _list_results(
    service: HelperService, owner: str, session_id: str, campaign_id: str, format: TableFormat
) -> Response:
    state = (await LoadedCampaign.load(service, owner, session_id, campaign_id)).state
    service.check_cells(len(state.history), state.num_columns, in_memory=True)
    results = campaigns.list_results(state)
    if format != "json":
        titles = result_heading([parameter.name for parameter in state.variable_map.parameters])
        return Response(table_bytes(titles, map(result_cells, results), format), media_type=MEDIA_TYPES[format])
    return json_response({"results": results})
