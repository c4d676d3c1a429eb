"""The fields of every request. The server, `Local` and the OpenAPI document all take them from here."""

import os
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, SkipValidation, ValidationError, model_validator

from incsampler.coverage.goal import MAX_STRENGTH
from incsampler.coverage.reports import DEFAULT_MISSING, MAX_MISSING
from incsampler.coverage.search import Effort
from incsampler.coverage.strategies import MAX_SIZE, Strategy
from incsampler.engine.interface import Method
from incsampler.engine.prob.compile import Order
from incsampler.errors import InvalidRequest, quoted
from incsampler.formats.output.samples import Format
from incsampler.model.limits import MAX_SEED
from incsampler.model.parameters import Value
from incsampler.model.variable_map import Projection

MAX_K = 1_000_000
MAX_GROUPS = 200
MAX_WHERE_LENGTH = 20_000
MAX_TESTS_AT_ONCE, MAX_ERROR_LENGTH = 10_000, 500


def _to_int(value: object) -> object:
    """Some languages write every number as 10.0."""
    return int(value) if isinstance(value, np.integer) or (isinstance(value, float) and value.is_integer()) else value


def _to_list(value: object) -> object:
    return list(value) if isinstance(value, tuple | set | frozenset | np.ndarray) else value


def _checked_assume(value: object) -> object:
    if not isinstance(value := _to_list(value), list | Mapping | None):
        raise ValueError("should be a valid list, or an object from parameter to values")
    return value


def _checked_previous(value: object) -> object:
    if not isinstance(value := _to_list(value), list | str | None):
        raise ValueError("should be a list of tests, or the text of a file")
    return value


def _checked_cover(value: object) -> object:
    value = list(value) if isinstance(value, range) else _to_list(value)
    if isinstance(value, list):
        return list(map(_to_int, value))
    if value not in ("leaves", "concrete"):
        raise ValueError("should be a list of names or numbers, 'leaves' or 'concrete'")
    return value


_Whole = BeforeValidator(_to_int)
Weight = Annotated[float, Field(ge=0)] | None
Fraction = Annotated[float, Field(ge=0, le=1)]
# Pydantic skips weights, literals and tests. They are checked later, against the variables of the session.
Weights = Annotated[
    SkipValidation[dict[str, Weight | dict[str, Weight]] | list[Weight] | None],
    Field(
        description='From parameter to weights for some of its values, as in `{"os": {"Linux": 7}}`. Or from literal '
        "(a number or a name, `-` before it for the negative one) to weight, or a list with the positive literal's "
        "weight for each of `variables`. A literal without its complement gives that 1 - w. `null` restores the "
        "file's weights."
    ),
]
Shares = Annotated[
    SkipValidation[dict[str, Fraction | dict[str, Fraction]] | None],
    Field(
        description='The fraction of samples that should have a value, as in `{"os": {"Linux": 0.7}, "tls": 0.3}`. The '
        "service finds weights that give these marginals, and they last. Values left out divide the rest."
    ),
]
Assume = Annotated[
    SkipValidation[list[int | str] | dict[str, Value | list[Value | None] | None] | None],
    BeforeValidator(_checked_assume),
    Field(
        description='What every sample must have: values as in `{"os": ["Linux", "Windows"], "workers": 4}`, or a list '
        "of literals and of texts such as `os=Linux`. A range takes any span, as in `1000..1039`."
    ),
]
Where = Annotated[
    str | None,
    Field(
        max_length=MAX_WHERE_LENGTH,
        description="A constraint for this request alone, in the syntax of JSON models, such as `port < 1024 || !tls`.",
    ),
]
Seed = Annotated[
    Annotated[int, Field(ge=0, le=MAX_SEED), _Whole] | None, Field(description="Drawn at random when absent.")
]
Strength = Annotated[int, Field(ge=1, le=MAX_STRENGTH, description="The number of values in a combination."), _Whole]
Test = list[int | str] | list[bool] | str | dict[str, Value | None]
Tests = Annotated[
    list[SkipValidation[Test]],
    BeforeValidator(_to_list),
    Field(
        max_length=MAX_SIZE,
        description="Each an object from parameter to value, a string of bits, or a list of literals or names in "
        "which the variables that are left out are false. A suite fills in the parameters that an object leaves out or "
        "sets to `null`, and the bits that are `*`.",
    ),
]
Cover = Annotated[
    SkipValidation[list[int | str] | Literal["leaves", "concrete"]],
    BeforeValidator(_checked_cover),
    Field(
        description="The parameters or variables whose values are combined, or for a feature model `leaves` or "
        "`concrete`. Tests still have all columns."
    ),
]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, defer_build=True)


class RoundRequest(_Strict):
    k: Annotated[int, Field(ge=0, le=MAX_K, description="Samples to draw. With 0, only weights change."), _Whole] = 1
    weights: Weights = None
    shares: Shares = None
    reset: bool = Field(False, description="Go back to the file's weights before applying `weights`.")
    assume: Assume = None
    where: Where = None
    seed: Seed = None
    method: Method = Field(
        "top-down",
        description="`bottom-up` is the paper's, and `exact` adds arbitrary precision. `approximate` does without the "
        "diagram: its samples are valid, but follow the weights only roughly.",
    )
    format: Format | None = Field(
        None,
        description="The default is `values` for a model and `literals` for a CNF. "
        "`dimacs`, `packed` and the tables `csv`, `tsv`, `md` and `xlsx` are sent as they are, without JSON.",
    )
    aggregate: bool = Field(False, description="Give each distinct sample once, with `counts`.")
    replacement: bool = Field(True, description="If false, k different samples, or all models if there are fewer.")


class StrengthGroup(_Strict):
    cover: Cover
    t: Strength


Groups = Annotated[
    list[StrengthGroup],
    BeforeValidator(_to_list),
    Field(max_length=MAX_GROUPS, description="Parameters to cover at a strength of their own."),
]


class SuiteRequest(_Strict):
    t: Strength = 2
    cover: Cover | None = None
    groups: Groups = Field(default_factory=list)
    effort: Effort = Field(
        "normal", description="How long to search for a smaller suite. It counts work, so a seed gives the same suite."
    )
    size: Annotated[int, Field(ge=1, le=MAX_SIZE), _Whole] | None = Field(
        None, description="The number of tests, given ones included. Without it, until all is covered."
    )
    strategy: Strategy = "greedy"
    seed: Seed = None
    assume: Assume = None
    where: Where = None
    tests: Tests = Field(default_factory=list)
    previous: Annotated[SkipValidation[list[Test] | str | None], BeforeValidator(_checked_previous)] = Field(
        None,
        description="A suite of an earlier version of the model: its tests, a file of them as text, or xlsx in base64. "
        "A test that is still valid stays, and any other changes in as few cells as it can.",
    )
    renamed: dict[str, SkipValidation[str | dict[str, Value] | None]] | None = Field(
        None,
        description='New names in `previous`, as in `{"Db": "Database", "OS": {"Linux": "Debian"}}`. '
        "`null` drops a column.",
    )

    @model_validator(mode="after")
    def _check_has_previous(self) -> Self:
        if self.renamed and self.previous is None:
            raise InvalidRequest("renamed is about the tests of previous, which is missing")
        return self


class CoverageRequest(_Strict):
    tests: Tests = Field(default_factory=list)
    tests_file: str | None = Field(None, description="In place of `tests`: a file of tests as text, or xlsx in base64.")
    t: Strength = 2
    cover: Cover | None = None
    groups: Groups = Field(default_factory=list)
    assume: Assume = None
    where: Where = None
    seed: Seed = Field(None, description="Chooses the missing combinations that are listed. The default is 0.")
    max_missing: Annotated[int, Field(ge=0, le=MAX_MISSING), _Whole] = Field(
        DEFAULT_MISSING, description="The most missing combinations to list."
    )

    @model_validator(mode="after")
    def _check_has_tests(self) -> Self:
        if "tests" not in self.model_fields_set and self.tests_file is None:
            raise InvalidRequest("tests is missing")
        if self.tests and self.tests_file is not None:
            raise InvalidRequest("give tests or tests_file, and not both")
        return self


class CampaignRequest(_Strict):
    strategy: Literal["cover", "random"] = Field(
        "cover",
        description="`cover` covers every combination with passing tests, and finds the cause of each failure. "
        "`random` draws by the session's weights from the configurations that it has not handed out.",
    )
    t: Strength = 2
    cover: Cover | None = None
    groups: Groups = Field(default_factory=list)
    assume: Assume = None
    where: Where = None
    seed: Seed = None
    lease: float = Field(
        3600, gt=0, le=1e9, description="Seconds after which a test without a result is handed out again."
    )

    @model_validator(mode="after")
    def _check_strategy(self) -> Self:
        if self.strategy == "random" and (given := self.model_fields_set & {"t", "cover", "groups"}):
            raise InvalidRequest(f"{min(given)} is for the strategy cover, and random does not use it")
        return self


class TestsRequest(_Strict):
    k: Annotated[int, Field(ge=1, le=MAX_TESTS_AT_ONCE, description="The most tests to hand out."), _Whole] = 1


class ResultEntry(_Strict):
    id: Annotated[int, _Whole] | None = None
    values: SkipValidation[dict[str, Value | None] | list[int | str] | str | None] = Field(
        None, description="In place of `id`, for a test from elsewhere."
    )
    outcome: Literal["pass", "fail", "skip"] = Field(description="A skipped test says nothing.")
    error: str | None = Field(
        None,
        max_length=MAX_ERROR_LENGTH,
        description="A short name for the kind of failure. Failures with different errors have different causes.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.id is None and self.values is None:
            raise ValueError("should have an id, or the values of a test")
        if self.error and self.outcome == "pass":
            raise ValueError("should have no error, since the test passed")
        return self


class ResultsRequest(_Strict):
    results: Annotated[list[ResultEntry], BeforeValidator(_to_list), Field(max_length=MAX_SIZE)]


class QueryRequest(_Strict):
    assume: Assume = None
    where: Where = None


class ModelsRequest(QueryRequest):
    limit: Annotated[int, Field(ge=0), _Whole] | None = Field(None, description="Stop after so many.")
    format: Format | None = Field(None, description="The default is `values` for a model and `literals` for a CNF.")


class CompileOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    projection: Projection | None = Field(None, description="What a sampling set means. The default is `exact`.")
    order: Order = Field("auto", description="`static` gives the paper's ordered diagram.")
    num_vars: int | None = Field(None, ge=0, description="For a diagram in d4's format, which does not say.")
    timeout: float = Field(3600, gt=0, description="Seconds that the compile may take.")
    approximate: bool = Field(
        False,
        description="Be ready once one model is found. Until the diagram arrives, samples are valid but not exact.",
    )

    def reading_options(self) -> dict[str, Any]:
        """Those that `read_source` takes."""
        return self.model_dump(include={"projection", "order", "num_vars"})


_ITEMS: dict[str, type[BaseModel]] = {"groups": StrengthGroup, "results": ResultEntry}
RequestType = TypeVar("RequestType", bound=BaseModel)


def validate(kind: type[RequestType], fields: Mapping[str, Any]) -> RequestType:
    try:
        return kind.model_validate(fields)
    except ValidationError as error:
        raise describe_faults(error.errors(), list(kind.model_fields)) from None


def describe_faults(faults: Sequence[Any], known: Sequence[str] = ()) -> InvalidRequest:
    """Makes one error from pydantic's list of faults."""
    details = []
    for fault in faults[:3]:
        name = str(next((part for part in fault["loc"] if part not in ("query", "header", "path")), "the request"))
        if name in _ITEMS and len(fault["loc"]) > 1:
            known = list(_ITEMS[name].model_fields)
            name = f"{name}[{fault['loc'][1]}]" + "".join(f".{part}" for part in fault["loc"][2:3])
        if fault["type"] == "extra_forbidden":
            details.append(f"unknown field {quoted(name)}" + (f" (there are {', '.join(known)})" if known else ""))
        elif fault["type"] == "missing":
            details.append(f"{name} is missing")
        else:
            rule = fault["msg"].removeprefix("Input ").removeprefix("Value error, ")
            details.append(f"{name} {rule[0].lower()}{rule[1:]}, but is {quoted(fault['input'])}")
    return InvalidRequest("; ".join(details))


def choose_seed(given: int | None) -> int:
    return int.from_bytes(os.urandom(8)) & MAX_SEED if given is None else given
