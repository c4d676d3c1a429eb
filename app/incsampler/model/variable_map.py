"""The one place that translates between what a user names and the literals that an engine works with.

`variables.py` has the numbering, and `assumptions.py` and `value_weights.py` read requests with its help. This file
joins them, and puts results back into the user's words.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from incsampler.errors import InvalidRequest, InvalidWeights
from incsampler.model.arrays import Floats
from incsampler.model.assumptions import Assume, read_assumptions
from incsampler.model.caching import cached_property
from incsampler.model.formula import Formula
from incsampler.model.literals import NO_LITERALS, Literals, is_negative, position_of
from incsampler.model.parameters import Value, choices_of
from incsampler.model.scope import EVERYTHING, Conditions, Scope
from incsampler.model.value_weights import update_by_name
from incsampler.model.variables import ModelInfo, Variables
from incsampler.model.weights import UNSET, as_shown

__all__ = ["ModelInfo", "Projection", "VariableMap"]

Projection = Literal["exact", "marginal", "none"]


@dataclass(frozen=True, eq=False)
class VariableMap(Variables):
    @classmethod
    def from_formula(cls, formula: Formula, projection: Projection) -> "VariableMap":
        everything = np.arange(1, formula.num_vars + 1, dtype=np.int32)
        shows_all = formula.sampling_set is None or projection == "none"
        columns = everything if shows_all else np.array(sorted(formula.sampling_set or ()), np.int32)
        projected = columns if projection == "exact" else everything
        weights = np.full((formula.num_vars + 1, 2), UNSET)
        if formula.weights:
            weights[list(formula.weights)] = list(formula.weights.values())
        dropped = np.setdiff1d(np.flatnonzero((np.abs(weights) != 1).any(axis=1)), projected)
        if len(dropped):
            formula.warnings.add(
                f"{len(dropped)} variables outside the sampling set (the first is {dropped[0]}) have weights, "
                "which exact projection ignores; projection=marginal uses them"
            )
        return cls(formula.num_vars, projected, columns, formula.names, frozenset(formula.helpers), weights[projected])

    @classmethod
    def from_model(cls, model: ModelInfo, num_columns: int) -> "VariableMap":
        names: dict[int, str] = {}
        for parameter in model.parameters:
            name, literals, bits = parameter.name, parameter.literals or [], parameter.bits or []
            if parameter.type == "boolean":
                names[abs(literals[0])] = name
            else:
                names |= {literal: f"{name}={key}" for literal, key in zip(literals, parameter.keys, strict=True)}
                names |= {bit: f"{name}[{place}]" for place, bit in enumerate(reversed(bits))}
        columns = np.arange(1, num_columns + 1, dtype=np.int32)
        return cls(num_columns, columns, columns, names, frozenset(), np.full((num_columns, 2), UNSET), model)

    @cached_property
    def nbytes(self) -> int:
        return 40 * len(self.projected) + sum(
            (900 if self.model else 300) + 2 * len(name) for name in self.names.values()
        )

    # From the user's words to literals.

    def scope(self, assume: Assume | None, where: str | None = None) -> Scope:
        """Reads `assume` as literals of the projected variables, as far as it can. `where` is not looked at yet."""
        if assume is None or not len(assume):
            return EVERYTHING if where is None else Scope(NO_LITERALS, Conditions(where, None))
        literals, spans = read_assumptions(self, assume)
        conditions = None if where is None and spans is None else Conditions(where, spans)
        return Scope(self.from_dimacs(literals, InvalidRequest), conditions)

    @cached_property
    def has_wide_bins(self) -> bool:
        """Whether some bin has several values. Only then can `assume` need more than literals."""
        return self.model is not None and any(parameter.bits for parameter in self.model.parameters)

    def update_weights(self, current: Floats, given: object, *, reset: bool = False) -> Floats:
        """The weights after a round's `reset` and `weights`. The array `current` is never changed."""
        start = self.file_weights if reset else current
        if given is None:
            return start
        if isinstance(given, Mapping) and (self.model or dict in set(map(type, given.values()))):
            return update_by_name(self, start, given)
        if not self.is_boolean:
            raise InvalidWeights('the weights of a model are an object such as {"os": {"Linux": 7, "Windows": 2}}')
        return self.update_by_literal(start, given)

    # From literals back to the user's words.

    def unsatisfiable_message(self) -> str:
        if self.model is None:
            return "the formula has no model, so there is nothing to sample"
        cause = self.model.conflict or "its constraints conflict, in a way that is too hard to narrow down"
        return f"the model has no configuration, because {cause}"

    def to_dimacs(self, column_literals: Literals) -> list[int]:
        variables = self.columns[position_of(column_literals)]
        numbers: list[int] = np.where(is_negative(column_literals), -variables, variables).tolist()
        return numbers

    def weights_by_literal(self, weights: Floats) -> dict[int, float]:
        """Both DIMACS literals of each variable that has weights."""
        weighted = weights[:, 0] != UNSET
        literals = np.outer(self.projected[weighted], (1, -1))
        return dict(zip(literals.ravel().tolist(), as_shown(weights[weighted]).ravel().tolist(), strict=True))

    def weights_by_name(self, weights: Floats) -> dict[str, dict[str, float]]:
        """The weight of every value of each parameter that has weights."""
        values = self.numbers_by_name(as_shown(weights[self.column_positions]).reshape(-1))
        return {
            name: {key: abs(weight) for key, weight in own.items()}
            for name, own in values.items()
            if any(weight != UNSET for weight in own.values())
        }

    def numbers_by_name(self, numbers: Floats) -> dict[str, dict[str, float]]:
        """From a number for each column literal, to one for each value of each parameter."""
        remaining = iter(numbers[self.value_literals].tolist())
        return {parameter.name: dict(zip(parameter.keys, remaining, strict=False)) for parameter in self.parameters}

    def to_values(self, column_literals: Literals) -> dict[str, Value | None]:
        """Literals that stand for values or bins, by name. A bin of several values is given as its key."""
        values: dict[str, Value | None] = {}
        for literal, column in zip(self.to_dimacs(column_literals), position_of(column_literals).tolist(), strict=True):
            parameter = self.parameters[self.column_parameters[column]]
            values[parameter.name] = choices_of(parameter)[(parameter.literals or []).index(literal)]
        return values
