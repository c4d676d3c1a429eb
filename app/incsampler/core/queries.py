"""The exact queries that `Local` and the server share. Each turns an engine's arrays into numbers, names and values."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple

import numpy as np

from incsampler.core.conditions import Selection
from incsampler.core.rounds import Sampler
from incsampler.engine.draw import Draw
from incsampler.engine.interface import Engine, never_cancelled
from incsampler.errors import InvalidRequest, TooLarge, ZeroWeight, quoted
from incsampler.model.arrays import Flags, Floats, from_bit_sets
from incsampler.model.assumptions import Assume
from incsampler.model.literals import NO_LITERALS, Literals, literals_of
from incsampler.model.scope import EVERYTHING, Scope
from incsampler.model.variable_map import VariableMap
from incsampler.results import Best, Count, Variable

By = Literal["name", "number"]
_MAX_NAMED_VALUES = 20


def is_by_name(variable_map: VariableMap, by: By | None) -> bool:
    """A model answers by name unless it is asked otherwise, and a CNF by number."""
    if by not in ("name", "number", None):
        raise InvalidRequest(f"by should be 'name' or 'number', but is {quoted(by)}")
    return by == "name" if by else variable_map.model is not None


class Query(NamedTuple):
    engine: Engine
    weights: Floats
    assumed: Literals
    by: By | None = None
    scope: Scope = EVERYTHING
    """What the request asked for, which `engine` and `assumed` stand for."""

    @classmethod
    def of(cls, sampler: Sampler, weights: Floats, assume: Assume | None, where: str | None, by: By | None) -> "Query":
        scope = sampler.variable_map.scope(assume, where)
        selection = sampler.select(sampler.engine.as_counting(), scope)
        return cls(selection.engine, weights, selection.assumed, by, scope)

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except ZeroWeight as error:
            raise Selection(self.engine, self.assumed, self.scope).explain(error) from None

    @property
    def _by_name(self) -> bool:
        return is_by_name(self.engine.variable_map, self.by)

    def model_count(self) -> Count:
        counting = self.engine.as_counting()
        log_total = counting.log_weighted_count(self.weights, self.assumed)
        return Count(counting.count(self.assumed), None if log_total == -math.inf else log_total)

    def marginals(self) -> dict[Any, Any]:
        counting, variable_map = self.engine.as_counting(), self.engine.variable_map
        with self._explaining():
            if not self._by_name:
                probabilities = counting.marginals(self.weights, self.assumed)
                return dict(zip(variable_map.columns.tolist(), probabilities.tolist(), strict=True))
            logs = counting.log_marginals(self.weights, self.assumed)[1].reshape(-1, 2)[variable_map.column_positions]
        scaled = np.exp(logs - logs.max(axis=1, keepdims=True))
        return variable_map.numbers_by_name((scaled / scaled.sum(axis=1, keepdims=True)).reshape(-1))

    def best(self) -> Best:
        with self._explaining():
            solution, log_probability = self.engine.as_counting().best(self.weights, self.assumed)
        variable_map = self.engine.variable_map
        if self._by_name:
            return Best(variable_map.decoder.decode(solution[None])[0], math.exp(log_probability), log_probability)
        return Best(variable_map.to_dimacs(literals_of(solution)), math.exp(log_probability), log_probability)

    def variables(self) -> list[Variable]:
        possible = _possible_literals(self.engine.as_counting(), self.assumed).reshape(-1, 2).tolist()
        variable_map = self.engine.variable_map
        return [
            Variable(
                number, variable_map.names.get(number), number in variable_map.helpers, None if true == false else true
            )
            for number, (true, false) in zip(variable_map.columns.tolist(), possible, strict=True)
        ]

    def column_keys(self) -> list[Any]:
        """How lists of variables give each column: by its number, unless names are asked for."""
        variable_map = self.engine.variable_map
        keys: list[Any] = variable_map.labels() if self.by and self._by_name else variable_map.columns.tolist()
        return keys

    def always_equal(self) -> list[list[Any]]:
        keys = self.column_keys()
        return [[keys[column] for column in some] for some in self.engine.as_counting().equal_columns(self.assumed)]

    def solutions(self, limit: int | None, max_values: int | None = None) -> Draw:
        counting = self.engine.as_counting()
        k = counting.count(self.assumed)
        k, width = k if limit is None else min(k, limit), max(1, len(self.engine.variable_map.projected))
        if max_values is not None and k * width > max_values:
            number = f"{k:,}" if k < 10**15 else f"about 10^{math.log10(k):.0f}"
            raise TooLarge(
                f"there are {number} models, which passes the limit (max-cells) of {max_values:,} values; "
                f"narrow them down with assume or where, or give a limit of at most {max_values // width:,}"
            )
        return counting.solutions(self.assumed, k)


def weights(variable_map: VariableMap, current: Floats, by: By | None) -> dict[Any, Any]:
    if is_by_name(variable_map, by):
        return variable_map.weights_by_name(current)
    return variable_map.weights_by_literal(current)


def _possible_literals(engine: Engine, assumed: Literals) -> Flags:
    _, compatible = next(engine.compatible_literals(NO_LITERALS[None], assumed, never_cancelled))
    return from_bit_sets(compatible, 1).reshape(-1)


def model_warnings(engine: Engine) -> list[str]:
    """What only the compiled model shows: that it has no configuration, or that some values can never occur."""
    variable_map = engine.variable_map
    if variable_map.model is None:
        return []
    possible = _possible_literals(engine, NO_LITERALS)
    if not possible.any():
        return [variable_map.unsatisfiable_message()]
    is_possible = variable_map.numbers_by_name(possible.astype(np.float64))
    # It is normal that a feature is always selected. Only one that can never be selected deserves a warning.
    features = {parameter.name for parameter in variable_map.parameters if parameter.abstract is not None}
    nulls = {
        (parameter.name, parameter.keys[-1]) for parameter in variable_map.parameters if parameter.when is not None
    }
    never = [
        name if name in features else f"{name}={key}"
        for name, values in is_possible.items()
        for key, occurs in values.items()
        if not occurs and not (name in features and key == "false") and (name, key) not in nulls
    ]
    if not never:
        return []
    more = f" and {len(never) - _MAX_NAMED_VALUES:,} more" * (len(never) > _MAX_NAMED_VALUES)
    what = "features can never be selected" if features else "values can never occur"
    return [f"these {what}: {', '.join(map(quoted, never[:_MAX_NAMED_VALUES]))}{more}"]
