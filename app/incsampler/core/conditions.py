"""From a request's `assume` and `where` to the engine and the assumptions that answer it."""

import threading
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from incsampler.core.engines import Purpose, RestrictedEngine, restricted_engine
from incsampler.engine.interface import Engine
from incsampler.errors import InvalidRequest, ZeroWeight, quoted
from incsampler.formats.models.json.where import read_conditions
from incsampler.model.literals import NO_LITERALS, Literals
from incsampler.model.scope import Conditions, EncodedCondition, Scope

if TYPE_CHECKING:
    from incsampler.engine.prob.compile import CompilerInput

# What one session keeps. The latest condition stays even if it is larger.
MAX_CACHED, MAX_CACHED_BYTES = 256, 128 * 2**20
_ENTRY_BYTES = 4096
_CONTRADICTION: Literals = np.array([0, 1], np.uint32)


class Selection(NamedTuple):
    """The solutions of `engine` that hold `assumed` are exactly those of `scope`."""

    engine: Engine
    assumed: Literals
    scope: Scope

    def explain(self, error: ZeroWeight) -> ZeroWeight:
        """An engine that has nothing to draw knows only of assumptions, so this names the conditions too."""
        if self.scope.conditions is None:
            return error
        try:
            self.engine.check_satisfiable(self.assumed)
        except ZeroWeight:
            return _nothing_left(self.engine, self.scope, is_satisfiable=False)
        return _nothing_left(self.engine, self.scope, is_satisfiable=True)


def _nothing_left(engine: Engine, scope: Scope, *, is_satisfiable: bool) -> ZeroWeight:
    where, spans = scope.conditions or (None, None)
    solution, literal = ("configuration", "value") if engine.variable_map.model else ("model", "literal")
    demands = [f"has the {literal}s in assume"] if spans or len(scope.assumed) else []
    demands += [] if where is None else [f"satisfies where ({quoted(where)})"]
    if is_satisfiable:
        return ZeroWeight(f"every {solution} that {' and '.join(demands)} has a {literal} of weight 0")
    return ZeroWeight(f"no {solution} {' and '.join(demands)}; ask for less")


class Restriction(NamedTuple):
    """What some conditions come to: further assumptions, or an engine of their own."""

    literals: Literals = NO_LITERALS
    own: RestrictedEngine | None = None

    @property
    def nbytes(self) -> int:
        return self.literals.nbytes + (self.own.engine.nbytes if self.own else 0)

    def apply(self, engine: Engine, scope: Scope) -> Selection:
        if self.own:
            return Selection(self.own.engine, scope.assumed, scope)
        return Selection(engine, np.concatenate([scope.assumed, self.literals]), scope)


def restrict(
    engine: Engine, conditions: Conditions, purpose: Purpose, source: "CompilerInput | None" = None
) -> Restriction:
    """This can take a minute. `source` is what the engine's diagram was compiled from, if the engine lacks that."""
    condition = read_conditions(conditions, engine.variable_map)
    if not isinstance(condition, EncodedCondition):
        return Restriction(condition)
    own = restricted_engine(engine, condition, purpose, source)
    if own is None and not len(engine.variable_map.projected):
        raise _nothing_left(engine, Scope(NO_LITERALS, conditions), is_satisfiable=False)
    return Restriction(own=own) if own else Restriction(_CONTRADICTION)


def select_for_tests(engine: Engine, scope: Scope, *, is_random: bool = False) -> Selection:
    """For a suite, a coverage report or a campaign. Raises an error unless the scope has a solution."""
    if scope.conditions is None:
        selection = Selection(engine, scope.assumed, scope)
    else:
        purpose: Purpose = "random tests" if is_random else "covering tests"
        selection = restrict(engine, scope.conditions, purpose).apply(engine, scope)
    try:
        selection.engine.check_satisfiable(selection.assumed)
    except ZeroWeight as error:
        raise selection.explain(error) from None
    return selection


def scope_to_store(selection: Selection, session_engine: Engine) -> Scope:
    """Conditions that came to no more than assumptions need not be read again."""
    return Scope(selection.assumed) if selection.engine is session_engine else selection.scope


@contextmanager
def checking_tests(conditions: Conditions | None) -> Iterator[None]:
    """A test may be valid for the session, and still be refused for the conditions. The error then says so."""
    try:
        yield
    except InvalidRequest as error:
        if conditions is None or " is not valid: " not in error.detail:
            raise
        raise InvalidRequest(f"{error.detail}; a valid test must also satisfy assume and where") from None


class Restrictions:
    """Those that a session has used last, for its exact and for its approximate engine. Threads may share it."""

    def __init__(self) -> None:
        self._entries: OrderedDict[tuple[Conditions, bool], tuple[Restriction, int]] = OrderedDict()
        self._lock = threading.Lock()
        self.nbytes = 0

    def get(self, engine: Engine, conditions: Conditions) -> Restriction | None:
        with self._lock:
            if (entry := self._entries.get(key := (conditions, engine.is_exact))) is None:
                return None
            self._keep(key, entry[0])
            return entry[0]

    def add(self, engine: Engine, conditions: Conditions, restriction: Restriction) -> None:
        with self._lock:
            if self._entries:  # the latest has grown since it was measured, if it has been used
                key, (latest, _) = next(reversed(self._entries.items()))
                self._keep(key, latest)
            self._keep((conditions, engine.is_exact), restriction)

    def _keep(self, key: tuple[Conditions, bool], restriction: Restriction) -> None:
        size = _ENTRY_BYTES + restriction.nbytes + sum(len(text or "") for text in key[0])
        self.nbytes += size - self._entries.pop(key, (None, 0))[1]
        self._entries[key] = restriction, size
        while len(self._entries) > MAX_CACHED or (self.nbytes > MAX_CACHED_BYTES and len(self._entries) > 1):
            self.nbytes -= self._entries.popitem(last=False)[1][1]
