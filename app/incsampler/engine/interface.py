"""What rounds, queries and suites ask of an engine.

An engine holds one formula and no weights, so one engine serves many threads at once. Weights and assumptions are over
the projected variables of its `VariableMap`. Samples, tests and combinations are over the columns.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Iterator
from typing import TYPE_CHECKING, Literal, NamedTuple

from incsampler.engine.draw import Draw
from incsampler.errors import NotReady, Unsatisfiable, ZeroWeight
from incsampler.model.arrays import BitSets, Flags, Floats, Rows, join_rows, row_bytes
from incsampler.model.literals import Literals
from incsampler.model.variable_map import VariableMap

if TYPE_CHECKING:
    from incsampler.engine.sat.formula import SimplifiedFormula

Method = Literal["top-down", "bottom-up", "exact", "approximate"]
DiagramFormat = Literal["prob", "nnf", "dot"]

# Long work calls this now and then. It raises an exception if the work should end.
CheckCancelled = Callable[[], None]


def never_cancelled() -> None:
    pass


class DrawOptions(NamedTuple):
    k: int
    seed: int
    method: Method = "top-down"
    replacement: bool = True


class Distribution(ABC):
    """The solutions of a formula under one round's weights and assumptions. At least one of them has weight."""

    log_weighted_count: float | None
    """None if the engine cannot count."""

    @abstractmethod
    def draw(self, options: DrawOptions, check_cancelled: CheckCancelled = never_cancelled) -> Draw:
        """The same weights and options always give the same samples."""

    @abstractmethod
    def release(self) -> None:
        """Gives the working memory back to the engine. Call it once no draw from here is read any more."""


class UnusedSampler(ABC):
    """Draws solutions that are not among some used ones. It may keep an index of those from call to call."""

    @abstractmethod
    def draw(
        self,
        used: Rows,
        is_used: Container[bytes],
        weights: Floats,
        assumed: Literals,
        k: int,
        seed: int,
        check_cancelled: CheckCancelled = never_cancelled,
    ) -> Rows:
        """Successive weighted draws without replacement. There are fewer than k only if no more have weight.

        `used` holds distinct solutions, and from call to call is only appended to. `is_used` holds the same rows.
        The answer depends only on the arguments, and does not count as used.
        """

    @property
    def nbytes(self) -> int:
        """Roughly the memory of its index."""
        return 0


class _FilteringSampler(UnusedSampler):
    """Draws so many distinct solutions that k of them must be unused. This suits any engine, but is slow."""

    def __init__(self, engine: "Engine") -> None:
        self._engine = engine

    def draw(
        self,
        used: Rows,
        is_used: Container[bytes],
        weights: Floats,
        assumed: Literals,
        k: int,
        seed: int,
        check_cancelled: CheckCancelled = never_cancelled,
    ) -> Rows:
        try:
            distribution = self._engine.weigh(weights, assumed)
        except (Unsatisfiable, ZeroWeight):
            return used[:0]
        draw = distribution.draw(DrawOptions(len(used) + k, seed, replacement=False), check_cancelled)
        unused = [row for row in dict.fromkeys(row_bytes(draw.collect())) if row not in is_used]
        distribution.release()
        return join_rows(unused[:k], draw.num_columns)


class Engine(ABC):
    """What every engine can do: draw samples, and tell which literals some solution holds together."""

    def __init__(self, variable_map: VariableMap) -> None:
        self.variable_map = variable_map

    def as_counting(self) -> "CountingEngine":
        """This engine, if it can answer exact queries."""
        if not isinstance(self, CountingEngine):
            error = NotReady("this needs a compiled diagram, and the session has none; `exact` says when it has one")
            error.retry_after = None  # it may never come
            raise error
        return self

    @property
    def is_exact(self) -> bool:
        """Whether its samples have exactly the weighted distribution."""
        return isinstance(self, CountingEngine)

    def zero_weight_error(self, assumed: Literals, *, is_satisfiable: bool) -> ZeroWeight:
        """Why there is nothing to draw. `is_satisfiable` says whether some solution holds the assumed literals."""
        is_model = self.variable_map.model is not None
        solution, literal, has = ("configuration", "value", "has") if is_model else ("model", "literal", "holds")
        if not is_satisfiable:
            return ZeroWeight(f"no {solution} {has} all the {literal}s in assume; drop some of them")
        if len(assumed):
            return ZeroWeight(f"every {solution} that {has} the {literal}s in assume has a {literal} of weight 0")
        return ZeroWeight(f"every {solution} has a {literal} of weight 0; make some of those weights positive")

    @property
    def nbytes(self) -> int:
        """Roughly the memory that the engine holds now, apart from what it shares with other sessions."""
        return 0

    def is_quick(self, options: DrawOptions | None = None) -> bool:
        """Whether `weigh`, and a draw with these options, take only about a millisecond."""
        return False

    def unused_sampler(self) -> UnusedSampler:
        return _FilteringSampler(self)

    @abstractmethod
    def weigh(self, weights: Floats, assumed: Literals) -> Distribution:
        """The distribution under a session's weights, which `effective_weights` turns into plain numbers.

        Raises `Unsatisfiable` or `ZeroWeight` if there is nothing to draw.
        """

    @abstractmethod
    def check_satisfiable(self, assumed: Literals) -> None:
        """Raises `Unsatisfiable` or `ZeroWeight` unless some solution holds the assumed literals."""

    @abstractmethod
    def feasible(self, combinations: Literals, assumed: Literals, check_cancelled: CheckCancelled) -> Flags:
        """For each row of literals, whether some solution holds them all, and the assumed ones."""

    @abstractmethod
    def compatible_literals(
        self, combinations: Literals, assumed: Literals, check_cancelled: CheckCancelled
    ) -> Iterator[tuple[int, BitSets]]:
        """Which literals some solution holds together with each row of `combinations`.

        The rows are answered in batches, and the size of every batch but the last is a multiple of 8. A batch is its
        size and a matrix. The matrix has a row for each literal, with a bit for each combination of the batch.
        """

    @abstractmethod
    def formula(self) -> "SimplifiedFormula":
        """Clauses with the same solutions, of which there must be one. Suites are built on these."""


class CountingEngine(Engine):
    """An engine that can also count, which takes a compiled diagram."""

    @abstractmethod
    def count(self, assumed: Literals) -> int:
        """The number of solutions that hold the assumed literals."""

    @abstractmethod
    def log_weighted_count(self, weights: Floats, assumed: Literals) -> float:
        """The log of their total weight, which is minus infinity if none has weight."""

    @abstractmethod
    def marginals(self, weights: Floats, assumed: Literals) -> Floats:
        """For each column, the probability that it is true."""

    @abstractmethod
    def log_marginals(self, weights: Floats, assumed: Literals) -> tuple[float, Floats]:
        """The log of the total weight, and the log of the probability of each literal of the projected variables."""

    @property
    @abstractmethod
    def size(self) -> int:
        """The steps that one call of `log_marginals` or `maximum` takes."""

    @abstractmethod
    def maximum(self, scores: Floats) -> float:
        """The greatest sum of the scores of a solution's literals. A score of minus infinity forbids a literal."""

    @abstractmethod
    def equal_columns(self, assumed: Literals) -> list[list[int]]:
        """The sets of two or more columns that are equal in all solutions that hold the assumed literals."""

    @abstractmethod
    def solutions(self, assumed: Literals, k: int) -> Draw:
        """The first k of the solutions that hold the assumed literals, in a fixed order. There must be that many."""

    @abstractmethod
    def best(self, weights: Floats, assumed: Literals) -> tuple[Flags, float]:
        """A solution of maximum weight, and the log of its probability."""

    @abstractmethod
    def export(self, weights: Floats, format: DiagramFormat) -> Iterator[bytes]:
        """The diagram as text, in pieces."""
