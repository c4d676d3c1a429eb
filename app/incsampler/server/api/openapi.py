"""The OpenAPI document. It adds two things to FastAPI's: our errors, and the bodies that routes parse themselves."""

import re
from typing import Any

import orjson
from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from fastapi.routing import APIRoute
from pydantic.json_schema import models_json_schema

from incsampler.core.requests import (
    CampaignRequest,
    CoverageRequest,
    ResultsRequest,
    RoundRequest,
    SuiteRequest,
    TestsRequest,
)
from incsampler.server.api.routes import schemas
from incsampler.server.http.problems import MEDIA_TYPE

_BODIES = (
    RoundRequest,
    SuiteRequest,
    CoverageRequest,
    CampaignRequest,
    TestsRequest,
    ResultsRequest,
    schemas.FormulaDocument,
    schemas.ModelDocument,
    schemas.Problem,
)
_PROBLEMS = {
    "401": "`unauthorized`",
    "403": "`forbidden`",
    "404": "`session_not_found`, `suite_not_found`, `campaign_not_found`",
    "409": "`not_ready`, `compile_failed`, `suite_failed`, `unsatisfiable`, `replay_expired`, `result_conflict`",
    "413": "`too_large`",
    "422": "`invalid_formula`, `invalid_weights`, `invalid_request`, `zero_weight`, `unknown_test`, "
    "or a job that failed in `wait`",
    "429": "`busy`",
    "503": "`store_unavailable`",
}
_LONG_URL = {"description": "The URL has more than 65,535 bytes.", "content": {"text/plain": schemas.TEXT}}
_OTHER_ROUTES = {"/healthz": ["403"], "/readyz": ["403", "503"], "/metrics": ["401", "403"]}


def operation_id(route: APIRoute) -> str:
    first, *rest = route.name.split("_")
    return first + "".join(map(str.title, rest))


def _drop_defaults(schema: dict[str, Any]) -> None:
    """Moves defaults into the descriptions. Client generators would otherwise make clients send every such field."""
    for field in schema.get("properties", {}).values():
        if (default := field.pop("default", None)) is not None:
            value = str(default).lower()
            field["description"] = f"{field.get('description', '')} The default is `{value}`.".strip()


def _simplify_optional_fields(schema: dict[str, Any]) -> None:
    """An answer leaves out an optional field that is None, so such a field is never null. Its tuples are arrays."""
    for name, field in schema.get("properties", {}).items():
        if name not in schema.get("required", ()) and len(options := field.get("anyOf", ())) == 2:
            field.update(options[0])
            del field["anyOf"]
            if items := field.pop("prefixItems", None):
                field["items"] = items[0]


def _without_response_suffix(document: dict[str, Any]) -> dict[str, Any]:
    """`SessionResponse` is `Session` in the document. The suffix only keeps Python's classes apart."""
    renamed: dict[str, Any] = orjson.loads(re.sub(rb'(?<=[a-z])Response"', b'"', orjson.dumps(document)))
    return renamed


def describe(app: FastAPI, root_path: str) -> dict[str, Any]:
    document = get_openapi(title=app.title, version=app.version, description=app.description, routes=app.routes)
    components = document["components"]
    for unused in ("HTTPValidationError", "ValidationError"):
        components["schemas"].pop(unused, None)
    for schema in components["schemas"].values():
        _simplify_optional_fields(schema)
    _, bodies = models_json_schema(
        [(body, "validation") for body in _BODIES], ref_template="#/components/schemas/{model}"
    )
    for schema in bodies["$defs"].values():
        _drop_defaults(schema)
    components["schemas"] |= bodies["$defs"]
    components["securitySchemes"] = {"apiKey": {"type": "http", "scheme": "bearer"}}
    if root_path:
        document["servers"] = [{"url": root_path}]
    document["security"] = [{}, {"apiKey": []}]

    problem = {MEDIA_TYPE: {"schema": schemas.reference(schemas.Problem)}}
    for path, operations in document["paths"].items():
        for operation in operations.values():
            for status in _OTHER_ROUTES.get(path, _PROBLEMS):
                operation["responses"][status] = {"description": _PROBLEMS[status], "content": problem}
            if any(parameter["name"] == "where" for parameter in operation.get("parameters", ())):
                operation["responses"]["400"] = _LONG_URL
    return _without_response_suffix(document)
