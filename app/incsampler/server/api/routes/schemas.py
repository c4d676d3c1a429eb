"""The shapes of answers, for the OpenAPI document. Routes write their JSON directly, and tests compare it with these.

An answer that is one of the types in `results.py` needs no shape here.
"""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from incsampler.core.requests import Weights
from incsampler.coverage.search import Effort
from incsampler.coverage.strategies import Strategy
from incsampler.formats.output.tables import MEDIA_TYPES
from incsampler.model.parameters import Value
from incsampler.results import (
    CampaignReport,
    CampaignResult,
    Cause,
    Change,
    Count,
    Coverage,
    Parameter,
    Report,
    Variable,
)

Decimal = Annotated[str, Field(pattern="^[0-9]+$", description="An exact integer, which may outgrow JSON numbers.")]
Samples = Annotated[
    list[dict[str, Value | None]] | list[list[int]] | list[str] | list[list[str]],
    Field(
        description="Objects, lists of literals, strings of bits, or lists of the true variables' names, by `format`."
    ),
]


class Problem(BaseModel):
    """RFC 9457."""

    type: str
    title: str
    status: int
    code: str = Field(description="Stable, for programs.", examples=["invalid_formula"])
    detail: str = Field(description="What is wrong, and how to fix it.")
    line: int = Field(default_factory=int, description="Only where a file is at fault.")


class FormulaDocument(BaseModel, extra="forbid"):
    """Either `dimacs`, or `clauses` with `num_vars`."""

    dimacs: str | None = None
    num_vars: int | None = Field(None, ge=0)
    clauses: list[list[int]] | None = None
    names: dict[str, str | None] | list[str | None] | None = None
    sampling_set: list[int | str] | None = None
    weights: Weights = None


When = Annotated[
    str | None,
    Field(description="The condition under which it applies. Elsewhere it is null.", examples=["proxy != 'none'"]),
]


class ListedValues(BaseModel, extra="forbid"):
    values: list[Value]
    when: When = None


class IntegerRange(BaseModel, extra="forbid"):
    min: int
    max: int
    bins: list[list[int] | int] | None = Field(None, description="Each `[LOW, HIGH]`, or a single value.")
    when: When = None


class ModelDocument(BaseModel, extra="forbid"):
    parameters: dict[str, list[Value] | ListedValues | IntegerRange]
    constraints: list[str] | None = None
    weights: Weights = None
    shares: dict[str, float | dict[str, float]] | None = None


class CompileProgress(BaseModel):
    seconds: float
    nodes: int
    memory: int = Field(description="Bytes.")
    fraction: float = Field(description="A rough estimate from 0 to 1, which tends to be low.")


class SessionSummary(BaseModel):
    id: str
    status: Literal["queued", "compiling", "ready", "failed"]
    exact: bool = Field(description="Whether the diagram is there. Only with `approximate` is a session ready without.")
    cached: bool = Field(description="Whether the diagram was stored already.")
    num_vars: int
    num_clauses: int
    satisfiable: bool | None
    model_count: Decimal | None
    nodes: int | None
    edges: int | None
    compile_seconds: float | None
    rounds: int
    warnings: list[str]
    progress: CompileProgress | None
    error: Problem | None
    created: str
    ttl: float = Field(description="Idle seconds until it expires; 0 for never.")


class SessionResponse(SessionSummary):
    variables: list[int] = Field(description="The columns of every sample in `literals`, `bits` and `packed`.")
    labels: list[str] | None = Field(
        description="For a CNF with names, what each column is called in `values` and `csv`."
    )
    parameters: list[Parameter] | None = Field(description="For a model, its parameters or features in order.")


class SessionPage(BaseModel):
    sessions: list[SessionSummary]
    next: str | None = Field(description="Pass it as `after` to get the next page.")


class RoundResponse(BaseModel):
    round: int
    seed: int
    k: int = Field(description="How many were drawn: without replacement, it may be less than was asked for.")
    log_weighted_count: float | None
    exact: bool = Field(description="Whether the samples have exactly the weighted distribution.")
    warnings: list[str] = Field(default_factory=list, description="Only if approximate samples are likely far off.")
    samples: Samples
    counts: list[int] = Field(default_factory=list, description="Only with `aggregate`.")


class WeightTable(BaseModel):
    weights: dict[str, float | dict[str, float]] = Field(description="By literal, or by parameter and value.")


class Variables(BaseModel):
    variables: list[Variable]
    always_true: list[int | str] = Field(description="Numbers, or with `by=name` names. So are the next two.")
    always_false: list[int | str]
    always_equal: list[list[int | str]] = Field(description="The sets of variables that are equal in every model.")


class Marginals(BaseModel):
    marginals: dict[str, float | dict[str, float]] = Field(description="By variable, or by parameter and value.")


class Models(BaseModel):
    samples: Samples


@dataclass(frozen=True)
class CountResponse(Count):
    model_count: Decimal  # type: ignore[assignment]


class SuiteProgress(BaseModel):
    seconds: float
    memory: int
    tests: int
    covered: int = Field(description="This and `feasible` are rough while the suite is being built.")
    feasible: int
    lower_bound: int | None = Field(None, description="It is there once some suite is complete.")


class SuiteSummary(BaseModel):
    id: str
    status: Literal["queued", "running", "ready", "failed"]
    t: int
    size: int | None
    strategy: Strategy
    seed: int
    effort: Effort | None
    coverage: Coverage | None
    lower_bound: int | None = Field(description="No complete suite is smaller. Only a complete suite has it.")
    optimal: bool = Field(description="Whether the suite is as small as its lower bound.")
    stopped: bool = Field(description="Whether a stop or the timeout ended the search early.")
    exact: bool | None = Field(description="False if it was built without the diagram.")
    progress: SuiteProgress | None
    error: Problem | None


class SuiteResponse(SuiteSummary):
    changes: list[Change] = Field([], description="With `previous`: what has become of each test.")
    titles: list[str] = Field([], description="With `previous`: the parameters and further columns of the table.")
    warnings: list[str] = Field([], description="With `previous`: what had to be assumed about it.")
    samples: Samples | None
    history: list[int] = Field(description="How many combinations the first 1, 2, ... tests cover.")


class SuiteList(BaseModel):
    suites: list[SuiteSummary]


@dataclass(frozen=True)
class CoverageReport(Report):
    pass


@dataclass(frozen=True)
class CauseResponse(Cause):
    configurations: Decimal | None  # type: ignore[assignment]


@dataclass(frozen=True)
class CampaignResponse(CampaignReport):
    id: str
    causes: list[CauseResponse]  # type: ignore[assignment]


class CampaignSummary(BaseModel):
    id: str
    strategy: Literal["cover", "random"]
    t: int | None
    seed: int
    lease: float


class CampaignList(BaseModel):
    campaigns: list[CampaignSummary]


class ResultList(BaseModel):
    results: list[CampaignResult]


class Health(BaseModel):
    status: Literal["ok"]


def reference(model: type[BaseModel]) -> dict[str, str]:
    return {"$ref": f"#/components/schemas/{model.__name__}"}


def json_body(model: type[BaseModel], *, required: bool = False, **examples: dict[str, Any]) -> dict[str, Any]:
    content = {"schema": reference(model), "examples": {name: {"value": value} for name, value in examples.items()}}
    return {"requestBody": {"required": required, "content": {"application/json": content}}}


TEXT = {"schema": {"type": "string"}}
BINARY = {"schema": {"type": "string", "format": "binary"}}
TABLE_FORMATS = {kind.partition(";")[0]: TEXT if kind.startswith("text/") else BINARY for kind in MEDIA_TYPES.values()}
WHOLE_BODY_FORMATS = {"text/plain": TEXT, **TABLE_FORMATS, "application/octet-stream": BINARY}
IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "A request that is sent again with the same key and body takes effect once.",
    "schema": {"type": "string", "pattern": "^[!-~]{1,255}$"},
}
