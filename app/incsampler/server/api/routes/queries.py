"""Routes: exact queries about a session. Helpers answer them all."""

from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field

from incsampler.core import queries
from incsampler.core.model_shares import has_unfitted_shares
from incsampler.core.requests import Where
from incsampler.engine.interface import DiagramFormat
from incsampler.errors import InvalidRequest
from incsampler.formats.json_text import read_object
from incsampler.formats.output.samples import Format
from incsampler.model.assumptions import Assume, split_assumptions
from incsampler.results import Best
from incsampler.server.api.routes import schemas
from incsampler.server.api.routes.conditions import add_source
from incsampler.server.api.service import service_and_owner
from incsampler.server.helpers.service import HelperService
from incsampler.server.http.bodies import json_response
from incsampler.server.http.streams import ResponseParts
from incsampler.server.service.cache import LoadedSession

router = APIRouter(tags=["queries"])

_BY = "Whether the answer uses names and values, or numbers. The default is `name` for a model and `number` for a CNF."
By = Annotated[queries.By | None, Query(description=_BY)]


class AssumeOptions(BaseModel, extra="forbid"):
    assume: list[str] = Field(
        default_factory=list,
        description="Values such as `os=Linux`, or literals by number or name. They are parted by commas or given in "
        "several parameters. Two values for one parameter allow both. A JSON object, as in a round, works too.",
        examples=[["1,-2"]],
    )
    where: Where = None


class QueryOptions(AssumeOptions):
    by: queries.By | None = Field(None, description=_BY)


class ModelsOptions(AssumeOptions):
    limit: int | None = Field(None, ge=0, description="Stop after so many.")
    format: Format | None = Field(None, description="The default is `values` for a model and `literals` for a CNF.")


Answer = Callable[[queries.Query], object]


async def _load_query(
    service: HelperService, owner: str, session_id: str, options: AssumeOptions
) -> tuple[queries.Query, LoadedSession]:
    session = await service.load_with_current_weights(owner, session_id)
    variable_map, texts = session.sampler.variable_map, options.assume
    is_object = len(texts) == 1 and texts[0].startswith("{") and not variable_map.name_index.knows(texts[0])
    assume: Assume = (
        read_object(texts[0].encode(), service.limits, InvalidRequest)
        if is_object
        else split_assumptions(variable_map, texts)
    )
    by = options.by if isinstance(options, QueryOptions) else None
    if options.where is not None or (assume and variable_map.has_wide_bins):
        await add_source(service, session)
    return queries.Query.of(session.sampler, session.weights.array, assume, options.where, by), session


async def _answer(
    service: HelperService, owner: str, session_id: str, options: AssumeOptions, answer: Answer
) -> Response:
    return json_response(answer((await _load_query(service, owner, session_id, options))[0]))


async def _ask(request: Request, session_id: str, options: AssumeOptions, answer: Answer) -> Response:
    service, owner = service_and_owner(request)
    return await service.helpers.run(request, _answer, owner, session_id, options, answer)


@router.get("/v1/sessions/{session_id}/weights", response_model=schemas.WeightTable)
async def get_weights(request: Request, session_id: str, by: By = None) -> Response:
    """The weights of each parameter or variable that has some."""
    service, owner = service_and_owner(request)
    return await service.helpers.run(request, _weights, owner, session_id, by)


async def _weights(service: HelperService, owner: str, session_id: str, by: queries.By | None) -> Response:
    variable_map = await service.store.sessions.variable_map(owner, session_id)
    if has_unfitted_shares(variable_map):
        variable_map = (await service.load_session(owner, session_id)).sampler.variable_map
    weights = (await service.store.rounds.weights(owner, session_id, variable_map.file_weights)).array
    return json_response({"weights": queries.weights(variable_map, weights, by)})


@router.get("/v1/sessions/{session_id}/variables", response_model=schemas.Variables)
async def get_variables(request: Request, session_id: str, options: Annotated[QueryOptions, Query()]) -> Response:
    """Numbers and names, and which variables are constant or equal under `assume` and `where`."""
    return await _ask(request, session_id, options, _variables)


def _variables(query: queries.Query) -> object:
    variables, keys = query.variables(), query.column_keys()
    true, false = (
        [key for key, v in zip(keys, variables, strict=True) if v.always is value] for value in (True, False)
    )
    return {"variables": variables, "always_true": true, "always_false": false, "always_equal": query.always_equal()}


@router.get("/v1/sessions/{session_id}/marginals", response_model=schemas.Marginals)
async def get_marginals(request: Request, session_id: str, options: Annotated[QueryOptions, Query()]) -> Response:
    """The probability of each value, or each variable's probability of being true, under the current weights."""
    return await _ask(request, session_id, options, _marginals)


def _marginals(query: queries.Query) -> object:
    return {"marginals": query.marginals()}


@router.get("/v1/sessions/{session_id}/count", response_model=schemas.CountResponse)
async def get_count(request: Request, session_id: str, options: Annotated[QueryOptions, Query()]) -> Response:
    """The number of models that hold `assume` and `where`, and the log of their total weight."""
    return await _ask(request, session_id, options, queries.Query.model_count)


@router.get("/v1/sessions/{session_id}/best", response_model=Best)
async def get_best(request: Request, session_id: str, options: Annotated[QueryOptions, Query()]) -> Response:
    """A model of maximum weight, with its probability among those that hold `assume` and `where`."""
    return await _ask(request, session_id, options, queries.Query.best)


@router.get(
    "/v1/sessions/{session_id}/models",
    response_model=schemas.Models,
    responses={200: {"content": schemas.WHOLE_BODY_FORMATS, "headers": {"X-K": {"schema": {"type": "string"}}}}},
)
async def list_models(request: Request, session_id: str, options: Annotated[ModelsOptions, Query()]) -> Response:
    """Every model that holds `assume` and `where` once, as a stream. Weights play no part. `X-K` is their number."""
    service, owner = service_and_owner(request)
    return await service.helpers.run(request, _list_models, owner, session_id, options)


async def _list_models(service: HelperService, owner: str, session_id: str, options: ModelsOptions) -> Response:
    query, session = await _load_query(service, owner, session_id, options)

    def pieces() -> ResponseParts:
        solutions = query.solutions(options.limit, service.settings.max_cells)
        writer = session.sampler.writers[options.format]
        writer.check_size(solutions.k, counted=False)  # before the headers, because it may refuse
        yield {"Content-Type": writer.media_type, "X-K": str(solutions.k)}
        yield from writer.stream(solutions, {})

    return (await service.streams.reserve()).with_body(pieces)


@router.get(
    "/v1/sessions/{session_id}/diagram",
    response_class=Response,
    responses={200: {"content": {"text/plain": schemas.TEXT, "text/vnd.graphviz": schemas.TEXT}}},
)
async def get_diagram(request: Request, session_id: str, format: DiagramFormat = "prob") -> Response:
    """The smooth diagram with the current weights. `prob` and `nnf` can be uploaded again."""
    service, owner = service_and_owner(request)
    return await service.helpers.run(request, _export, owner, session_id, format)


async def _export(service: HelperService, owner: str, session_id: str, format: DiagramFormat) -> Response:
    session = await service.load_with_current_weights(owner, session_id)
    engine, weights = session.sampler.engine.as_counting(), session.weights.array

    def pieces() -> ResponseParts:
        body = engine.export(weights, format)  # before the headers, because it may refuse
        yield {"Content-Type": f"text/{'vnd.graphviz' if format == 'dot' else 'plain'}; charset=utf-8"}
        yield from body

    return (await service.streams.reserve()).with_body(pieces)
