"""The methods of a session, which are the same in process and through the client.

A method that stands for a request passes its arguments on as the request's fields. `core/requests.py` declares those.
"""

import logging
import sys
import threading
import warnings
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeVar

import numpy as np

from incsampler.core import short_compile
from incsampler.core.background import OnProgress
from incsampler.core.upload import Upload
from incsampler.errors import CampaignNotFound, SamplingWarning
from incsampler.formats.tables.columns import Columns
from incsampler.formats.tables.tests_file import read_tests_file
from incsampler.model.arrays import Flags, Floats, Ints, unpack
from incsampler.model.decoding import SampleDecoder
from incsampler.model.formula import Warnings
from incsampler.model.parameters import Parameter, Value
from incsampler.results import Best, Count, Report, Round, Samples, Suite, Variable
from incsampler.sdk.arguments import File, read_file
from incsampler.sdk.campaign import Campaign
from incsampler.sdk.closeable import Closeable
from incsampler.sdk.endless import draw_endlessly
from incsampler.sdk.pandas_arguments import fields_with_pandas, without_pandas
from incsampler.sdk.previous import plain_previous
from incsampler.sdk.uvl_imports import find_imports

if TYPE_CHECKING:
    from incsampler.core.queries import By
    from incsampler.coverage.goal import Cover
    from incsampler.coverage.search import Effort
    from incsampler.coverage.strategies import Strategy
    from incsampler.engine.interface import DiagramFormat, Method
    from incsampler.engine.prob.compile import Order
    from incsampler.formats.output.samples import Format
    from incsampler.model.variable_map import Projection


class PandasObject(Protocol):
    """A Series or a DataFrame."""

    @property
    def iloc(self) -> Any: ...


Weights = Mapping[Any, float | Mapping[Any, float | None] | None] | Sequence[float | None] | Floats | PandasObject
Shares = Mapping[Any, float | Mapping[Any, float]] | PandasObject
Assume = Sequence[int | str] | Mapping[str, Any] | PandasObject
Tests = Sequence[Any] | Flags | PandasObject | File
Fields = dict[str, Any]
MODEL_LOG = logging.getLogger("incsampler.models")


def _given(**arguments: Any) -> Fields:
    """A request has no field for an argument that is None."""
    return {name: value for name, value in arguments.items() if value is not None}


def _plain_fields(session: "Session", fields: Fields, *, allows_open: bool = False) -> Fields:
    """Reads tests files and pandas objects here, so that `Local` and a server get the same lists and dicts."""
    if isinstance(given := fields.get("tests"), Samples):
        # Names also fit the tests of another version of the model.
        is_plain = session.parameters is None and np.array_equal(given.variables, session.variables)
        fields = fields | {"tests": given.samples if is_plain else given.values}
    if "tests" not in fields and "pandas" not in sys.modules:
        return fields
    names = fields_with_pandas(fields, is_model=getattr(session, "parameters", None) is not None)
    tests = fields.get("tests")
    # A string of bits is one test without its list, which the request refuses.
    is_file = isinstance(tests, bytes | PathLike) or (isinstance(tests, str) and bool(tests.strip("01*")))
    if not names and not is_file:
        return fields
    columns = Columns(session._decoder.parameters, is_model=session.parameters is not None, allows_open=allows_open)
    assumed = Warnings()
    fields = fields | {name: without_pandas(name, fields[name], columns, assumed) for name in names}
    if is_file:
        fields["tests"] = read_tests_file(read_file(fields["tests"]), columns, assumed)
    for warning in assumed:
        warnings.warn(f"tests: {warning}", stacklevel=3)
    return fields


class SessionFactory(Closeable):
    """What `Local` and `Client` have in common."""

    _is_for_tests = False
    """See `for_tests`."""

    def session(
        self,
        formula: File | Mapping[str, Any],
        *,
        weights: File | PandasObject | None = None,
        imports: Mapping[str, File] | None = None,
        projection: "Projection | None" = None,
        order: "Order" = "auto",
        num_vars: int | None = None,
        timeout: float | None = None,
        approximate: bool | None = None,
        on_progress: OnProgress | None = None,
    ) -> "Session":
        """Compiles a formula or a model, and waits until it is ready.

        `formula` is a path, the file's bytes or text, or a mapping such as `{"num_vars": 2, "clauses": [[1, -2]]}`.
        `weights` is a weights file. `imports` has the files that a UVL model imports, by name. Without it,
        they are found beside a model that is given by its path.
        `projection` says what a CNF's sampling set means: `"exact"`, `"marginal"` or `"none"`.
        `order="static"` gives the paper's ordered diagram. `num_vars` is for a diagram in d4's format.
        `timeout` is the seconds that the compile may take. `on_progress` is called now and then while it runs.

        With `approximate`, it waits at most 5 s for the diagram, and then only for one solution. The compile goes on
        until `timeout`. Samples are valid from the start, but follow the weights only roughly until `exact` turns true.
        """
        approximate = self._is_for_tests or approximate
        options = _given(
            projection=projection, order=order, num_vars=num_vars, timeout=timeout, approximate=approximate
        )
        data = read_file(formula)
        files = {name: read_file(file) for name, file in imports.items()} if imports else find_imports(formula, data)
        upload = Upload(data, None if weights is None else read_file(weights), files)
        session = self._open(upload, options, on_progress)
        # A rule that was skipped would let invalid tests through. Without a handler, these go to standard error.
        for warning in session.warnings if getattr(session, "parameters", None) is not None else ():
            MODEL_LOG.warning("incsampler: warning: %s", warning)
        return session

    @property
    def _short_compile_seconds(self) -> float:
        return short_compile.SECONDS_FOR_TESTS if self._is_for_tests else short_compile.SECONDS_FOR_SAMPLES

    @abstractmethod
    def _open(self, upload: Upload, options: Fields, on_progress: OnProgress | None) -> "Session": ...


Factory = TypeVar("Factory", bound=SessionFactory)


def for_tests(factory: Factory, strategy: str | None = None) -> Factory:
    """Makes the sessions of a new `Local` or `Client` ready within about a second, with or without a diagram.

    They are for suites, coverage reports and campaigns with this `strategy`. One that draws random tests needs exact
    samples, so for it the sessions wait as usual.
    """
    factory._is_for_tests = strategy in (None, "greedy", "cover")
    return factory


class Session(Closeable):
    """A compiled formula with weights that last from round to round. Closing it deletes it."""

    id: str | None = None
    """Its name on the server, for `Client.attach`."""
    num_vars: int
    variables: Ints
    """The columns of every sample."""
    parameters: list[Parameter] | None = None
    """Those of a model, in its order. None for a CNF."""
    model_count: int | None = None
    """This and the next three are None only while `exact` is false."""
    nodes: int | None = None
    edges: int | None = None
    compile_seconds: float | None = None
    warnings: list[str]
    """What the reader had to assume about the file, and values that can never occur."""
    _decoder: SampleDecoder
    _weights_version: object = None
    """It is replaced whenever a round of this object may have changed the weights."""

    @property
    def exact(self) -> bool:
        """Whether the session has its diagram. Only one that was opened with `approximate` can be without."""
        return True

    def sample(
        self,
        k: int = 1,
        *,
        weights: Weights | None = None,
        shares: Shares | None = None,
        reset: bool = False,
        assume: Assume = (),
        where: str | None = None,
        seed: int | None = None,
        method: "Method" = "top-down",
        aggregate: bool = False,
        replacement: bool = True,
    ) -> Round:
        """Plays a round: changes the weights, which last, and draws `k` samples.

        `weights` is such as `{"os": {"Linux": 7, "Windows": 2}}` or `{"Turbo": 0.9}`, or lists the weight of true for
        each of `variables`. `shares` has the same shape, and says what fraction of the samples should have a value.
        `assume` is such as `{"os": ["Linux", "Windows"]}`, or a list of literals. It holds for this round only.
        So does `where`, a constraint in the syntax of JSON models such as `"port < 1024 || !tls"`.
        `reset` goes back to the file's weights first. `seed` makes the samples repeatable.
        `method` can choose the paper's `"bottom-up"`, its `"exact"` arithmetic, or `"approximate"` without the diagram.
        `aggregate` gives each distinct sample once, with `counts`. If `replacement` is false, all samples differ.
        """
        fields = _given(
            k=k,
            weights=weights,
            shares=shares,
            reset=reset,
            assume=assume,
            where=where,
            seed=seed,
            method=method,
            aggregate=aggregate,
            replacement=replacement,
        )
        drawn = self._sample(_plain_fields(self, fields))
        self._warn(drawn.warnings)
        return drawn

    def iter_samples(
        self, *, assume: Assume = (), where: str | None = None, seed: int | None = None
    ) -> Iterator[dict[str, Value | None]]:
        """Yields samples one at a time, without end. It draws them in batches, so each costs far less than a round.

        `assume`, `where` and `seed` are as in `sample`. Weights that you set through this session hold from the next
        sample on. Those that another client sets hold from the next batch on.
        """
        return draw_endlessly(
            lambda k, seed: self.sample(k, assume=assume, where=where, seed=seed), lambda: self._weights_version, seed
        )

    def _note_round(self, fields: Fields) -> None:
        if fields.get("reset") or "weights" in fields or "shares" in fields:
            self._weights_version = object()

    @staticmethod
    def _warn(sentences: Sequence[str]) -> None:
        for sentence in sentences:
            warnings.warn(sentence, SamplingWarning, stacklevel=3)

    @abstractmethod
    def stream(self, k: int = 1, *, format: "Format | None" = None, **options: Any) -> Iterator[bytes]:
        """Gives a round's answer in pieces, and plays it when the first is read.

        `k` and the `options` are those of `sample`. `format` is `values` (a model's default), `literals` (a CNF's),
        `bits`, `names`, `dimacs`, `csv`, `tsv`, `md`, `xlsx` or `packed`.
        """

    @abstractmethod
    def weights(self, *, by: "By | None" = None) -> dict[Any, Any]:
        """The weights of all that have some: by parameter and value, or by literal.

        Here and in the other queries, a model answers by name and a CNF by number, unless `by` says otherwise.
        """

    @abstractmethod
    def describe(self, assume: Assume = (), *, where: str | None = None) -> list[Variable]:
        """Each of `variables`, with its name and whether it is always true or false under `assume` and `where`."""

    def always_equal(self, assume: Assume = (), *, where: str | None = None, by: "By | None" = None) -> list[list[Any]]:
        """The sets of variables that are equal in every solution under `assume` and `where`.

        They are numbers unless `by` is `"name"`."""
        raise NotImplementedError

    @abstractmethod
    def count(self, assume: Assume = (), *, where: str | None = None) -> Count:
        """The number of solutions that have `assume` and satisfy `where`, and the log of their total weight."""

    @abstractmethod
    def marginals(self, assume: Assume = (), *, where: str | None = None, by: "By | None" = None) -> dict[Any, Any]:
        """The probability of each value of each parameter, given `assume` and `where`.

        If `by` is `"number"`, as it is for a CNF, each variable's probability of being true.
        """

    @abstractmethod
    def best(self, assume: Assume = (), *, where: str | None = None, by: "By | None" = None) -> Best:
        """A heaviest solution that has `assume` and satisfies `where`. `by` is as in `weights`."""

    def models(
        self, assume: Assume = (), *, where: str | None = None, limit: int | None = None
    ) -> Iterator[dict[str, Value | None]]:
        """Every solution under `assume` and `where`, up to `limit`, as a dict by name. They are not kept."""
        condition = _given(where=where)  # a subclass that was written for an earlier release does not take it
        width, rest = (len(self.variables) + 7) // 8, b""
        if not width:
            yield from [{}] * min(self.count(assume, **condition).model_count, 1 if limit is None else limit)
            return
        for piece in self.stream_models(assume, limit=limit, format="packed", **condition):
            rest += piece
            rows, rest = np.frombuffer(rest, np.uint8, len(rest) // width * width), rest[len(rest) // width * width :]
            yield from self._decoder.decode(unpack(rows.reshape(-1, width), len(self.variables)), use_aliases=False)

    def stream_models(
        self, assume: Assume = (), *, where: str | None = None, limit: int | None = None, format: "Format | None" = None
    ) -> Iterator[bytes]:
        """Like `models` with `assume`, `where` and `limit`, but in pieces of a `format` as in `stream`."""
        return self._stream_models(_plain_fields(self, _given(assume=assume, where=where, limit=limit, format=format)))

    @abstractmethod
    def export(self, format: "DiagramFormat" = "prob") -> str:
        """The smooth diagram with the current weights. `format` is `prob`, `nnf` or Graphviz's `dot`."""

    def suite(
        self,
        t: int = 2,
        *,
        size: int | None = None,
        strategy: "Strategy" = "greedy",
        seed: int | None = None,
        assume: Assume = (),
        where: str | None = None,
        tests: Tests = (),
        previous: Tests | None = None,
        renamed: Mapping[str, Any] | None = None,
        cover: "Cover | None" = None,
        groups: Sequence[Mapping[str, Any]] | None = None,
        effort: "Effort | None" = None,
        on_progress: OnProgress | None = None,
        stop: threading.Event | None = None,
    ) -> Suite:
        """The fewest tests that the search finds to cover every combination of `t` values, the most useful ones first.

        `size` fixes the number of tests instead. `strategy` can choose one of the baselines, `uniform` and `baital`.
        `seed` makes the suite repeatable. `assume` and `where` are what every test must hold to, as in `sample`.
        `tests` are those to start with, in any form that `coverage` takes. What they leave open is filled in.
        `previous` is a suite of an earlier version of the model, in the same forms. Its valid tests stay, the others
        change in as few cells as they can, and `changes` says which. `renamed` has the new names in it, such as
        `{"Db": "Database", "OS": {"Linux": "Debian"}}`.
        `cover` names the parameters or variables to cover, or is `"leaves"` or `"concrete"` for a feature model.
        `groups` is such as `[{"cover": ["os", "db", "tls"], "t": 3}]`, for a higher strength on some.
        `effort` is `"quick"`, `"normal"` (the default) or `"high"`.
        `on_progress` is called now and then. Once `stop` is set, the best suite so far is returned.
        """
        fields = _given(
            t=t,
            size=size,
            strategy=strategy,
            seed=seed,
            assume=assume,
            where=where,
            tests=tests,
            cover=cover,
            groups=groups,
            effort=effort,
            renamed=renamed,
        )
        assumed = Warnings()
        if previous is not None:
            columns = Columns(self._decoder.parameters, is_model=self.parameters is not None)
            fields["previous"] = plain_previous(previous, renamed or {}, columns, assumed)
        suite = self._suite(_plain_fields(self, fields, allows_open=True), on_progress, stop)
        suite.warnings[:0] = assumed
        for warning in suite.warnings:
            MODEL_LOG.warning("incsampler: warning: %s", warning)
        return suite

    def coverage(
        self,
        tests: Tests,
        t: int = 2,
        *,
        assume: Assume = (),
        where: str | None = None,
        seed: int | None = None,
        by: "By | None" = None,
        cover: "Cover | None" = None,
        groups: Sequence[Mapping[str, Any]] | None = None,
        max_missing: int | None = None,
    ) -> Report:
        """What some `tests` cover: a suite or a round, a list, an array, a DataFrame, or a file's path or bytes.

        `t`, `assume`, `where`, `cover` and `groups` are as in `suite`, and `by` is as in `weights`. The report lists
        up to `max_missing` missing combinations, 20 by default. If there are more, `seed` chooses among them.
        """
        fields = _given(tests=tests, t=t, assume=assume, where=where, seed=seed, cover=cover, groups=groups)
        return self._coverage(_plain_fields(self, fields | _given(max_missing=max_missing)), by)

    def campaign(
        self,
        strategy: Literal["cover", "random"] = "cover",
        *,
        t: int | None = None,
        cover: "Cover | None" = None,
        groups: Sequence[Mapping[str, Any]] | None = None,
        assume: Assume = (),
        where: str | None = None,
        seed: int | None = None,
        lease: float | None = None,
    ) -> Campaign:
        """Starts a campaign, which hands out tests and takes their results.

        With the `strategy` `"cover"`, it covers every combination with passing tests, and finds the cause of each
        failure. `t` (2 by default), `cover`, `groups`, `assume`, `where` and `seed` are as in `suite`. With `"random"`,
        it draws by the session's weights, and never the same test twice. A test without a result is handed out again
        after `lease` seconds, which is an hour by default.
        """
        fields = _given(
            strategy=strategy, t=t, cover=cover, groups=groups, assume=assume, where=where, seed=seed, lease=lease
        )
        return self._campaign(_plain_fields(self, fields))

    def attach_campaign(self, campaign_id: str) -> Campaign:
        """The campaign on the server whose `id` is `campaign_id`. Closing it leaves it there."""
        raise CampaignNotFound("only a campaign on a server can be attached")

    def _plain(self, **fields: Any) -> Fields:
        return _plain_fields(self, fields)

    # These are not abstract, because a user's subclass may implement the public methods instead.

    def _sample(self, fields: Fields) -> Round:
        raise NotImplementedError

    def _suite(self, fields: Fields, on_progress: OnProgress | None, stop: threading.Event | None) -> Suite:
        raise NotImplementedError

    def _coverage(self, fields: Fields, by: "By | None") -> Report:
        raise NotImplementedError

    def _campaign(self, fields: Fields) -> Campaign:
        raise NotImplementedError

    def _stream_models(self, fields: Fields) -> Iterator[bytes]:
        raise NotImplementedError
