"""Sessions in this process, with no server."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from itertools import islice
from typing import Any, NamedTuple

from incsampler import _native
from incsampler.core import queries
from incsampler.core.background import OnProgress, run_watched
from incsampler.core.compiling import FIRST_SOLUTION_SECONDS, BackgroundCompile, compile_watched, simplify_watched
from incsampler.core.engines import approximate_engine, exact_engine
from incsampler.core.model_shares import UNFITTED_WARNING, has_unfitted_shares, with_fitted_shares
from incsampler.core.queries import By, Query
from incsampler.core.requests import (
    CompileOptions,
    CoverageRequest,
    ModelsRequest,
    QueryRequest,
    RoundRequest,
    SuiteRequest,
    choose_seed,
    validate,
)
from incsampler.core.rounds import Sampler, WeightedRound
from incsampler.core.suites import CheckedSuiteRequest, measure_coverage
from incsampler.core.upload import Upload
from incsampler.coverage.monitor import SuiteMonitor
from incsampler.engine.interface import DiagramFormat, DrawOptions, Engine, never_cancelled
from incsampler.engine.latest import LatestEngine
from incsampler.engine.prob.compile import Compiled, NormalisedCnf, no_diagram_warning
from incsampler.errors import CompileOutOfMemory, CompileTimeout, InvalidRequest, SessionNotFound, TooLarge, quoted
from incsampler.formats.output.samples import Format
from incsampler.formats.source import Source, read_source
from incsampler.model.literals import NO_LITERALS
from incsampler.results import Best, Count, Report, Round, Suite, Variable
from incsampler.sdk.campaign import Campaign
from incsampler.sdk.local_campaign import LocalCampaign
from incsampler.sdk.session import Assume, Fields, Session, SessionFactory

# The default timeout with `approximate`. It is short, because nothing limits the memory of a compile in this process.
_BACKGROUND_SECONDS = 60
_IMMUTABLE = frozenset([int, bool, str, tuple])
_MAX_REPEATED_K = 64


class _Repeatable(NamedTuple):
    """The last round, if it was small and set no weights. A loop repeats it, and then skips its checks and weighing."""

    types: list[type]
    fields: Fields
    weighted: WeightedRound


class Local(SessionFactory):
    """Compiles and samples in this process. It can be used wherever a `Client` can."""

    def _open(self, upload: Upload, options: Fields, on_progress: OnProgress | None) -> Session:
        checked = validate(CompileOptions, options)
        source = read_source(*upload, **checked.reading_options())
        timeout = checked.timeout if "timeout" in options else None
        needs_diagram = has_unfitted_shares(source.variable_map) and not self._is_for_tests
        if needs_diagram or not checked.approximate or not isinstance(source.compiler_input, NormalisedCnf):
            return _LocalSession(source, compile_watched(source.compiler_input, timeout, on_progress))
        background = BackgroundCompile(source.compiler_input, timeout or _BACKGROUND_SECONDS)
        try:
            return self._open_soon(source, background, timeout, on_progress)
        except BaseException:
            background.stop()
            raise

    def _open_soon(
        self, source: Source, background: BackgroundCompile, timeout: float | None, on_progress: OnProgress | None
    ) -> Session:
        if compiled := background.wait(self._short_compile_seconds, on_progress):
            return _LocalSession(source, compiled)
        limit = timeout and max(timeout, FIRST_SOLUTION_SECONDS)
        if (formula := simplify_watched(source.compiler_input, limit, on_progress)) is None:
            background.stop()
            return _LocalSession(source, compile_watched(source.compiler_input, timeout, on_progress))
        engine = approximate_engine(formula, source.variable_map)
        session = _LocalSession(source, engine, background)
        if self._is_for_tests:
            # Nobody will look at the warnings again when the diagram has come.
            with suppress(TooLarge):
                session.warnings += queries.model_warnings(engine)
        return session

    def close(self) -> None:
        """There is nothing to release."""


def _is_repeatable(weighted: WeightedRound, types: list[type]) -> bool:
    """The fields must be of kinds that the caller cannot change afterwards."""
    request = weighted.request
    is_plain = request.method == "top-down" and request.replacement and not request.aggregate and weighted.is_exact
    keeps_weights = request.weights is None and not request.reset
    return is_plain and keeps_weights and request.k <= _MAX_REPEATED_K and not request.assume and {*types} <= _IMMUTABLE


class _LocalSession(Session):
    def __init__(self, source: Source, start: Compiled | Engine, background: BackgroundCompile | None = None) -> None:
        variable_map = source.variable_map
        if isinstance(start, Compiled):
            variable_map = with_fitted_shares(variable_map, start.diagram)
        self._variable_map = variable_map
        self.num_vars, self.variables, self._decoder = variable_map.num_vars, variable_map.columns, variable_map.decoder
        self.parameters = list(variable_map.model.parameters) if variable_map.model else None
        self.variables.flags.writeable = False
        self._compiler_input, self._background, self.warnings = source.compiler_input, background, list(source.warnings)
        if has_unfitted_shares(variable_map):
            self.warnings.append(UNFITTED_WARNING)
        self._weights, self._rounds = variable_map.file_weights, 0
        self._repeatable: _Repeatable | None = None
        self._lock = threading.RLock()
        self._open_sampler: Sampler | None = self._use_diagram(start) if isinstance(start, Compiled) else Sampler(start)

    def _use_diagram(self, compiled: Compiled) -> Sampler:
        self.model_count, self.compile_seconds = compiled.model_count, compiled.seconds
        self.nodes, self.edges = compiled.diagram.size()
        sampler = Sampler(exact_engine(compiled.diagram, self._variable_map, self._compiler_input))
        self.warnings += [each for each in queries.model_warnings(sampler.engine) if each not in self.warnings]
        return sampler

    def _take_background_result(self) -> None:
        with self._lock:
            if not (self._background and self._open_sampler and self._background.future.done()):
                return
            future, self._background = self._background.future, None
            try:
                sampler = self._use_diagram(future.result())
            except (CompileTimeout, CompileOutOfMemory) as error:
                self.warnings.append(no_diagram_warning(error.title))
            else:
                sampler.approximate_engine, self._open_sampler = self._open_sampler.engine, sampler

    @property
    def exact(self) -> bool:
        return self._engine.is_exact

    @property
    def _sampler(self) -> Sampler:
        if self._background:
            self._take_background_result()
        if self._open_sampler is None:
            raise SessionNotFound("the session has been closed")
        return self._open_sampler

    @property
    def _engine(self) -> Engine:
        return self._sampler.engine

    def close(self) -> None:
        self._open_sampler = self._repeatable = None
        if background := self._background:
            background.stop()

    def _begin_round(self, fields: Fields) -> tuple[WeightedRound, int, Callable[[], None]]:
        """Validates, weighs and commits a round. Returns it with its number, and a function that takes it back."""
        request = validate(RoundRequest, fields)
        with self._lock:
            sampler = self._sampler
            if last := self._repeatable:
                self._repeatable = None
                last.weighted.release()
            if sampler.lacks_engine_for(request):
                sampler.engine.check_satisfiable(NO_LITERALS)
                formula = simplify_watched(self._compiler_input, None)
                assert formula is not None
                sampler.approximate_engine = approximate_engine(formula, sampler.variable_map)
            weighted = sampler.weigh(request, self._weights, choose_seed(request.seed))
            earlier, number = self._weights, self._rounds + 1
            self._weights, self._rounds = weighted.weights, number
            self._note_round(fields)

        def take_back() -> None:
            with self._lock:
                if self._rounds == number:  # otherwise another thread's round has built on it
                    self._weights, self._rounds = earlier, number - 1

        return weighted, number, take_back

    def _sample(self, fields: Fields) -> Round:
        types = list(map(type, fields.values()))
        with self._lock:
            if (last := self._repeatable) and last.types == types and last.fields == fields:
                return self._repeat(last.weighted)
        weighted, number, take_back = self._begin_round(fields)
        try:
            drawn = weighted.draw()
            rows = drawn.samples.collect()
        except BaseException:
            take_back()
            raise
        with self._lock:
            if (
                self._rounds == number
                and self._open_sampler
                and not self._repeatable
                and _is_repeatable(weighted, types)
            ):
                self._repeatable = _Repeatable(types, fields, weighted)
            else:
                weighted.release()
        return Round(self.variables, rows, **drawn.fields(number), counts=drawn.counts, decoder=self._decoder)

    def _repeat(self, weighted: WeightedRound) -> Round:
        k, seed, distribution = weighted.request.k, choose_seed(weighted.request.seed), weighted.distribution
        rows = distribution.draw(DrawOptions(k, seed, "top-down", True), never_cancelled).collect()
        self._rounds += 1
        return Round(
            self.variables, rows, self._rounds, seed, k, distribution.log_weighted_count, decoder=self._decoder
        )

    def stream(self, k: int = 1, *, format: Format | None = None, **options: Any) -> Iterator[bytes]:
        weighted, number, take_back = self._begin_round({"k": k, "format": format, **self._plain(**options)})
        try:
            drawn = weighted.draw()
            self._warn(drawn.samples.warnings)
            pieces = drawn.stream(weighted.writer, number)
            first = list(islice(pieces, 1))
        except BaseException:
            take_back()
            raise
        with closing(pieces):
            yield from first
            yield from pieces
        weighted.release()

    def _query(self, assume: Assume | None, where: str | None, by: By | None = None) -> Query:
        where = validate(QueryRequest, {"where": where}).where
        return Query.of(self._sampler, self._weights, self._plain(assume=assume)["assume"], where, by)

    def weights(self, *, by: By | None = None) -> dict[Any, Any]:
        return queries.weights(self._sampler.variable_map, self._weights, by)

    def describe(self, assume: Assume = (), *, where: str | None = None) -> list[Variable]:
        return self._query(assume, where).variables()

    def always_equal(self, assume: Assume = (), *, where: str | None = None, by: By | None = None) -> list[list[Any]]:
        return self._query(assume, where, by).always_equal()

    def count(self, assume: Assume = (), *, where: str | None = None) -> Count:
        return self._query(assume, where).model_count()

    def marginals(self, assume: Assume = (), *, where: str | None = None, by: By | None = None) -> dict[Any, Any]:
        return self._query(assume, where, by).marginals()

    def best(self, assume: Assume = (), *, where: str | None = None, by: By | None = None) -> Best:
        return self._query(assume, where, by).best()

    def _stream_models(self, fields: Fields) -> Iterator[bytes]:
        request = validate(ModelsRequest, fields)
        solutions = self._query(request.assume, request.where).solutions(request.limit)
        return self._sampler.writers[request.format].stream(solutions, {})

    def export(self, format: DiagramFormat = "prob") -> str:
        if format not in ("prob", "nnf", "dot"):
            raise InvalidRequest(f"format should be 'prob', 'nnf' or 'dot', but is {quoted(format)}")
        return b"".join(self._engine.as_counting().export(self._weights, format)).decode()

    def _latest_engine(self) -> Engine:
        engine = self._engine
        return engine if engine.is_exact else LatestEngine(lambda: self._engine)

    def _suite(self, fields: Fields, on_progress: OnProgress | None, stop: threading.Event | None) -> Suite:
        request, engine = validate(SuiteRequest, fields), self._latest_engine()
        start, cancelled, monitor = time.monotonic(), threading.Event(), SuiteMonitor()

        def check_cancelled() -> None:
            if cancelled.is_set():
                raise _native.Stopped

        def watch() -> None:
            if on_progress:
                on_progress({"seconds": time.monotonic() - start, **monitor.progress()})
            if stop and stop.is_set():
                monitor.stop()

        checked = CheckedSuiteRequest.check(engine, request)
        return run_watched(lambda: checked.build(engine, monitor, check_cancelled), watch, cancelled.set)

    def _coverage(self, fields: Fields, by: By | None) -> Report:
        return measure_coverage(self._latest_engine(), validate(CoverageRequest, fields), by)

    def _campaign(self, fields: Fields) -> Campaign:
        return LocalCampaign(fields, lambda: self._engine, lambda: self._weights)
