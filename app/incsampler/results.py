"""What a session answers. `Local`, `Client` and the JSON of the HTTP API all use these types."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import InitVar, dataclass, field
from importlib import import_module
from typing import Any, ClassVar, Literal, overload

import numpy as np

from incsampler.model.arrays import Flags, Ints, Rows, unpack
from incsampler.model.caching import cached_property
from incsampler.model.decoding import SampleDecoder
from incsampler.model.parameters import Parameter as Parameter
from incsampler.model.parameters import Value, is_true_or_false, numbers_of, value_key

_SHOWN, _SHOWN_WIDTH = 5, 200
_SHOWN_IDS, _SHOWN_VALUES = 10, 12
_SUGGESTED_STRENGTH = 3


def _nullable_type(parameter: Parameter) -> str:
    """The type of its column in pandas."""
    if is_true_or_false(parameter):
        return "boolean"
    numbers = numbers_of(parameter)
    if not numbers or not all(isinstance(number, int) for number in numbers):
        return "object"
    return "Int64" if max(numbers) < 2**63 else "UInt64" if min(numbers) >= 0 else "object"


@dataclass(frozen=True, eq=False, repr=False)
class Samples(Sequence[dict[str, Value | None]]):
    """Samples act as a sequence of their `values`, so `pytest.mark.parametrize("config", suite)` works."""

    variables: Ints
    """The variable of each column."""
    packed: Rows
    """One row for each sample, as `numpy.packbits` makes them."""
    decoder: InitVar[SampleDecoder | None] = field(default=None, kw_only=True)

    def __post_init__(self, decoder: SampleDecoder | None) -> None:
        self.__dict__["_decoder"] = decoder or SampleDecoder(self.variables)

    def __len__(self) -> int:
        return len(self.packed)

    def __bool__(self) -> bool:
        """A result is true even if it has no samples."""
        return True

    @overload
    def __getitem__(self, index: int) -> dict[str, Value | None]: ...

    @overload
    def __getitem__(self, index: slice) -> list[dict[str, Value | None]]: ...

    def __getitem__(self, index: int | slice) -> dict[str, Value | None] | list[dict[str, Value | None]]:
        return self.values[index]

    def __iter__(self) -> Iterator[dict[str, Value | None]]:
        return iter(self.values)

    def __repr__(self) -> str:
        decoder: SampleDecoder = self.__dict__["_decoder"]
        first = [str(test) for test in decoder.decode(unpack(self.packed[:_SHOWN], len(self.variables)))]
        lines = [line if len(line) <= _SHOWN_WIDTH else f"{line[:_SHOWN_WIDTH]}…" for line in first]
        return "\n ".join([f"<{type(self).__name__} of {len(self):,}", *lines, *["…"] * (len(self) > _SHOWN)]) + ">"

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each sample, and a column for each parameter or variable. It needs pandas."""
        try:
            pandas = import_module("pandas")
        except ImportError:
            raise ImportError("to_pandas needs pandas, which is optional; run: pip install pandas") from None
        decoder: SampleDecoder = self.__dict__["_decoder"]
        frame = pandas.DataFrame(self.values, columns=[parameter.name for parameter in decoder.parameters])
        for parameter in decoder.parameters:
            if parameter.when is not None:  # left to itself, pandas makes floats of whole numbers beside a null
                frame[parameter.name] = pandas.array([test[parameter.name] for test in self], _nullable_type(parameter))
        return frame

    @cached_property
    def values(self) -> list[dict[str, Value | None]]:
        """Each sample as a dict from the names of the parameters, or of a CNF's variables, to their values."""
        decoder: SampleDecoder = self.__dict__["_decoder"]
        return decoder.decode(unpack(self.packed, len(self.variables)))

    @cached_property
    def samples(self) -> Flags:
        """A Boolean matrix with one row for each sample."""
        return unpack(self.packed, len(self.variables))

    @property
    def literals(self) -> Ints:
        """The same matrix as signed variable numbers."""
        return np.where(self.samples, self.variables, -self.variables)


@dataclass(frozen=True, eq=False, repr=False)
class Round(Samples):
    round: int
    seed: int
    k: int
    log_weighted_count: float | None
    """None if the round was drawn without the diagram."""
    counts: list[int] | None = None
    """With `aggregate`, how often each row was drawn."""
    exact: bool = True
    """Whether the samples have exactly the weighted distribution."""
    warnings: list[str] = field(default_factory=list)
    """Why samples that are not exact may be far from that distribution."""


class _Documented:
    # Makes the docstrings of a result's fields their descriptions in the OpenAPI document.
    __pydantic_config__: ClassVar[dict[str, bool]] = {"use_attribute_docstrings": True}


@dataclass(frozen=True)
class Count(_Documented):
    model_count: int
    log_weighted_count: float | None
    """The natural log of the total weight, or None if that is zero."""


@dataclass(frozen=True)
class Best(_Documented):
    sample: list[int] | dict[str, Value | None]
    """Literals, or values by name."""
    probability: float
    log_probability: float


@dataclass(frozen=True)
class Variable(_Documented):
    number: int
    name: str | None
    helper: bool
    always: bool | None
    """The value it has in every solution, or None if it varies."""


@dataclass(frozen=True)
class Coverage(_Documented):
    t: int
    covered: int
    feasible: int
    exact: bool
    covered_interval: tuple[int, int] | None = None
    """For an estimate, a 95% confidence interval."""
    feasible_interval: tuple[int, int] | None = None
    fraction_interval: tuple[float, float] | None = None


@dataclass(frozen=True)
class Change(_Documented):
    """What has become of a test of the previous suite, or that a test is new."""

    status: Literal["kept", "changed", "added"]
    was: dict[str, Value | None]
    """The earlier value of each cell that has changed."""
    filled: list[str]
    """The parameters that had no value in this test, such as new ones."""
    further: dict[str, Value | None]
    """Its cells in the columns that are not parameters, such as an id or a comment."""
    same_as: int | None = None
    """The index of an earlier test that now has the same values."""
    aliases: dict[str, Value | None] | None = None
    """For each value that has several names, the one that the test keeps."""


@dataclass(frozen=True, eq=False, repr=False)
class Suite(Samples):
    seed: int
    coverage: Coverage
    history: list[int]
    """How many combinations the first 1, 2, ... tests cover."""
    exact: bool = True
    """False if it was built without the diagram. Its tests are still valid, and its coverage is still right."""
    lower_bound: int | None = None
    """No complete suite has fewer tests. None unless this one is complete."""
    stopped: bool = False
    """Whether the search was ended early, so that its seed may not give this suite again."""
    changes: list[Change] | None = None
    """With `previous`, one for each test."""
    titles: list[str] | None = None
    """With `previous`, the names of the parameters and of the further columns, in the order of the table."""
    warnings: list[str] = field(default_factory=list)
    """What had to be assumed about the previous suite."""

    @cached_property
    def values(self) -> list[dict[str, Value | None]]:
        """Each test as a dict from the names of the parameters, or of a CNF's variables, to their values."""
        decoder: SampleDecoder = self.__dict__["_decoder"]
        tests = decoder.decode(self.samples)
        for test, change in zip(tests, self.changes or (), strict=False):
            test |= change.aliases or {}
        return tests

    @property
    def records(self) -> list[dict[str, Value | None]]:
        """Each test with the further columns of the previous suite, such as its id."""
        if self.changes is None or self.titles is None:
            return list(self.values)
        merged = (change.further | test for test, change in zip(self.values, self.changes, strict=True))
        return [{title: cells.get(title) for title in self.titles} for cells in merged]

    @property
    def optimal(self) -> bool:
        """Whether it is proven that no complete suite is smaller."""
        return self.lower_bound == len(self.packed)


@dataclass(frozen=True)
class InvalidTest(_Documented):
    index: int
    conflict: list[int] | dict[str, Value | None]
    """Literals or values of the test that cannot hold together. Only the first ten invalid tests have them."""


@dataclass(frozen=True)
class Report(_Documented):
    coverage: Coverage
    invalid: list[InvalidTest]
    missing: list[list[int] | dict[str, Value | None]]
    """Feasible combinations that no valid test covers: up to `max_missing`, which is 20 by default."""
    warnings: list[str] | None = None
    """What the service had to assume about the tests, if they were sent as the text of a file."""


@dataclass(frozen=True)
class CampaignTest(_Documented):
    id: int
    values: dict[str, Value | None]


@dataclass(frozen=True)
class CampaignResult(CampaignTest):
    outcome: Literal["pass", "fail", "skip"] | None
    """None while the test is pending."""
    error: str | None


@dataclass(frozen=True)
class Batch(_Documented):
    """Iterating over it gives its tests."""

    tests: list[CampaignTest]
    """It is empty only if the campaign is done, or waits for results that are pending."""
    done: bool

    def __iter__(self) -> Iterator[CampaignTest]:
        return iter(self.tests)

    def __len__(self) -> int:
        return len(self.tests)


@dataclass(frozen=True)
class Recorded(_Documented):
    ids: list[int]
    """The test of each result, in their order."""
    passed: int
    """This and the next three count the tests of the whole campaign."""
    failed: int
    skipped: int
    pending: int
    warnings: list[str]


@dataclass(frozen=True)
class Cause(_Documented):
    values: dict[str, list[Value | None]]
    """A test has the cause if it has one of the listed values of each parameter. `assume` takes this form."""
    error: str | None
    confirmed: bool
    """Whether tests that were made to refute it have failed as predicted. Until then it is a suspect."""
    failed: int
    """The tests that have it and failed with its error."""
    passed: int
    configurations: int | None
    """The valid ones that have it. None if the session has no diagram."""
    summary: str
    """The cause in a sentence."""
    constraint: str | None
    """One that would exclude it, in the syntax of the model. None if all tests fail."""
    failing: CampaignTest
    passing: CampaignTest | None
    """The passing test that is most like `failing`."""


@dataclass(frozen=True)
class CampaignReport(_Documented):
    """`str` gives it as text for a person."""

    id: str | None
    """The campaign's name on the server."""
    strategy: Literal["cover", "random"]
    seed: int
    done: bool
    passed: int
    failed: int
    skipped: int
    pending: int
    coverage: Coverage | None
    """By the passing tests. What a cause rules out stays uncovered. None for the strategy `random`."""
    unexplained: list[int]
    """The ids of the failed tests that have no cause and no suspect."""
    causes: list[Cause]
    """The confirmed ones that affect most configurations come first, and the suspects last."""
    warnings: list[str]

    def __str__(self) -> str:
        return "\n".join(_report_lines(self))


def _count(number: int, noun: str) -> str:
    if number >= 10**15:
        return f"about 10^{math.log10(number):.0f} {noun}s"
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def _report_lines(report: CampaignReport) -> Iterator[str]:
    counts = {"passed": report.passed, "failed": report.failed, "skipped": report.skipped, "pending": report.pending}
    listed = ", ".join(
        f"{number:,} {word}" for word, number in counts.items() if number or word in ("passed", "failed")
    )
    yield f"{_count(sum(counts.values()), 'test')}: {listed}. The campaign is {'done' if report.done else 'not done'}."
    if coverage := report.coverage:
        what = "pairs of values" if coverage.t == 2 else f"combinations of {_count(coverage.t, 'value')}"
        is_explained = report.done and report.causes and not (report.unexplained or report.skipped or report.warnings)
        rest = " The causes rule out the rest." if is_explained and coverage.covered < coverage.feasible else ""
        yield f"Passing tests cover {coverage.covered:,} of {coverage.feasible:,} {what}.{rest}"
    for number, cause in enumerate(report.causes, 1):
        yield ""
        yield f"{'Cause' if cause.confirmed else 'Suspect'} {number}: {cause.summary}"
        yield from (f"  {line}" for line in _cause_lines(cause))
    if report.unexplained:
        ids = ", ".join(map(str, report.unexplained[:_SHOWN_IDS])) + (
            ", …" if len(report.unexplained) > _SHOWN_IDS else ""
        )
        yield ""
        which = f"{_count(len(report.unexplained), 'failure')} (test {ids})"
        yield (
            f"No cause was found for {which}, which may be flaky."
            if report.done
            else f"No cause is known yet for {which}."
        )
    if report.done and coverage and coverage.t < _SUGGESTED_STRENGTH:
        yield ""
        yield f"A bug that needs more than {_count(coverage.t, 'value')} can be missed. A higher t looks for those too."
    yield from (f"Warning: {warning}." for warning in report.warnings)


def _cause_lines(cause: Cause) -> Iterator[str]:
    def spell(values: dict[str, Value | None], first: Sequence[str]) -> str:
        names = sorted(values, key=lambda name: name not in first)
        shown = [f"{name}={value_key(values[name])}" for name in names[: max(_SHOWN_VALUES, len(first))]]
        return ", ".join(shown) + (f" and {len(names) - len(shown):,} more" if len(shown) < len(names) else "")

    affected = "" if cause.configurations is None else f" It affects {_count(cause.configurations, 'configuration')}."
    yield f"Of the tests that have it, {cause.failed:,} failed and {cause.passed:,} passed.{affected}"
    yield f"Fails:  test {cause.failing.id}, with {spell(cause.failing.values, list(cause.values))}"
    if cause.passing:
        changed = {name: value for name, value in cause.passing.values.items() if value != cause.failing.values[name]}
        yield f"Passes: test {cause.passing.id}, the same but for {spell(changed, list(cause.values))}"
    if cause.constraint:
        yield f"To exclude it: {cause.constraint}"
