"""The steps of a round that `Local` and the server share.

A round has five steps.

1. Validate: the caller makes a `RoundRequest`.
2. Weigh: `Sampler.weigh` computes the new weights and hands them to the engine. This is the last check of the request.
3. Commit: the caller stores those weights and gives the round its number. The server may have to redo
   steps 2 and 3, if another replica has committed a round meanwhile.
4. Draw: `WeightedRound.draw`. The server draws a quick round while Redis is still working on the commit,
   and one of unknown cost before the commit. `Local` takes the commit back if the draw fails.
5. Encode: `DrawnRound.encode`, or `DrawnRound.stream` for a large answer.

`sdk/local.py` and `server/api/routes/rounds.py` each take a round through these steps.
"""

from collections.abc import Generator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from incsampler.core.conditions import Restriction, Restrictions, Selection, restrict
from incsampler.core.engines import source_bytes
from incsampler.core.requests import RoundRequest
from incsampler.engine.draw import Draw, FinishedDraw
from incsampler.engine.interface import CheckCancelled, Distribution, DrawOptions, Engine, never_cancelled
from incsampler.engine.shares import fit_shares
from incsampler.errors import ZeroWeight
from incsampler.formats.output.samples import SampleWriter, SampleWriters
from incsampler.model.arrays import Floats
from incsampler.model.scope import Conditions, Scope
from incsampler.model.value_weights import read_shares

if TYPE_CHECKING:
    from incsampler.engine.prob.compile import CompilerInput

_QUICK_ANSWER_BYTES = 2**21


class Sampler:
    """A session's engine and writers. It holds no weights: `Local` keeps those in memory, and the server in Redis."""

    def __init__(self, engine: Engine) -> None:
        self.engine, self.variable_map = engine, engine.variable_map
        self.writers = SampleWriters(self.variable_map)
        self.approximate_engine = None if engine.is_exact else engine
        """A session with a diagram gets one from the caller, before its first round with `method="approximate"`."""
        self.restrictions = Restrictions()
        self.source: CompilerInput | None = None
        """What the diagram was compiled from. If the engine lacks that, the caller sets it before any condition."""

    def lacks_engine_for(self, request: RoundRequest) -> bool:
        return request.method == "approximate" and self.approximate_engine is None

    def engine_for(self, request: RoundRequest) -> Engine:
        if request.method == "approximate":
            assert self.approximate_engine is not None
            return self.approximate_engine
        return self.engine if request.method == "top-down" else self.engine.as_counting()

    def may_have_conditions(self, request: RoundRequest) -> bool:
        return request.where is not None or (bool(request.assume) and self.variable_map.has_wide_bins)

    def restriction(self, engine: Engine, conditions: Conditions) -> Restriction:
        """`engine` is one of the session's. Conditions that have not been used lately can take a minute."""
        if (restriction := self.restrictions.get(engine, conditions)) is None:
            restriction = restrict(engine, conditions, "rounds", self.source)
            self.restrictions.add(engine, conditions, restriction)
        return restriction

    def select(self, engine: Engine, scope: Scope) -> Selection:
        if scope.conditions is None:
            return Selection(engine, scope.assumed, scope)
        return self.restriction(engine, scope.conditions).apply(engine, scope)

    @property
    def nbytes(self) -> int:
        second = self.approximate_engine.nbytes if self.approximate_engine and self.engine.is_exact else 0
        for_conditions = self.restrictions.nbytes + (source_bytes(self.source) if self.source else 0)
        return self.engine.nbytes + second + self.variable_map.nbytes + self.writers.nbytes + for_conditions

    def is_quick(self, request: RoundRequest, selection: Selection | None = None) -> bool:
        """Whether drawing and encoding the round take only about a millisecond."""
        return (
            not request.aggregate
            and request.format != "xlsx"
            and request.k * self.writers[request.format].row_bytes <= _QUICK_ANSWER_BYTES
            and (selection or self).engine.is_quick(_draw_options(request, seed=0))
        )

    def weigh(
        self, request: RoundRequest, current_weights: Floats, seed: int, selection: Selection | None = None
    ) -> "WeightedRound":
        """With `shares` or new conditions, this can take long. A caller that has the `selection` may pass it."""
        weights = self.variable_map.update_weights(current_weights, request.weights, reset=request.reset)
        scope = selection.scope if selection else self.variable_map.scope(request.assume, request.where)
        if request.aggregate:
            self.writers[request.format].check_takes_counts()
        if request.format == "xlsx":
            self.writers[request.format].check_size(request.k, counted=request.aggregate)
        if request.shares is not None:
            counting, shares = self.engine.as_counting(), read_shares(self.variable_map, request.shares)
            exact = self.select(counting, scope)
            try:
                weights = fit_shares(exact.engine.as_counting(), weights, exact.assumed, shares)
            except ZeroWeight as error:
                raise exact.explain(error) from None
        selection = selection or self.select(self.engine_for(request), scope)
        try:
            distribution = selection.engine.weigh(weights, selection.assumed)
        except ZeroWeight as error:
            raise selection.explain(error) from None
        return WeightedRound(self, request, seed, weights, distribution, selection.engine.is_exact)


def _draw_options(request: RoundRequest, seed: int) -> DrawOptions:
    return DrawOptions(request.k, seed, request.method, request.replacement)


@dataclass
class WeightedRound:
    """A round that has passed every check. Call `release` when its samples have been read."""

    sampler: Sampler
    request: RoundRequest
    seed: int
    weights: Floats
    """The session's weights after this round."""
    distribution: Distribution
    is_exact: bool

    def draw(self, check_cancelled: CheckCancelled = never_cancelled) -> "DrawnRound":
        """Samples are made when they are read. Only `aggregate` and the slower methods do some of it in this call."""
        samples = self.distribution.draw(_draw_options(self.request, self.seed), check_cancelled)
        own_count = samples.log_weighted_count
        log_weighted_count = self.distribution.log_weighted_count if own_count is None else own_count
        drawn = DrawnRound(samples, self.seed, samples.k, log_weighted_count, self.is_exact)
        if self.request.aggregate:
            drawn.samples, drawn.counts = samples.aggregate(check_cancelled)
        return drawn

    @property
    def writer(self) -> SampleWriter:
        return self.sampler.writers[self.request.format]

    def release(self) -> None:
        self.distribution.release()


@dataclass
class DrawnRound:
    samples: Draw
    seed: int
    k: int
    log_weighted_count: float | None
    is_exact: bool
    counts: list[int] | None = None

    def make_samples(self) -> None:
        """Makes the samples now, in this thread, so that reading them later takes no time."""
        self.samples = FinishedDraw(self.samples.collect(threads=1), self.samples.num_columns, self.samples.warnings)

    def fields(self, number: int) -> dict[str, Any]:
        """What the answer says beside the samples."""
        fields = {"round": number, "seed": self.seed, "k": self.k, "log_weighted_count": self.log_weighted_count}
        # Older clients refuse a field that they do not know, so this one is there only when it says something.
        warnings = {"warnings": list(self.samples.warnings)} if self.samples.warnings else {}
        return fields | {"exact": self.is_exact} | warnings

    def encode(self, writer: SampleWriter, number: int) -> bytes:
        """The whole answer of a round without `aggregate`."""
        return writer.encode(self.samples.collect(threads=1), self.fields(number))

    def stream(self, writer: SampleWriter, number: int) -> Generator[bytes, None, None]:
        return writer.stream(self.samples, self.fields(number), self.counts)
