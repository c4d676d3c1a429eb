"""What a suite is to cover: which parameters, and at what strength."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from incsampler.errors import InvalidRequest, TooLarge, quoted
from incsampler.model.arrays import Indices
from incsampler.model.literals import Literals, position_of
from incsampler.model.variable_map import VariableMap

Cover = Sequence[int | str] | Literal["leaves", "concrete"]

MAX_STRENGTH = 6
MAX_PAIR_COLUMNS = 30_000  # the matrix of pairs then takes 450 MB
# The most combinations that are gone through one by one, by strength. More triples are handled by random samples.
MAX_TRIPLES, MAX_HIGHER = 10_000_000_000, 200_000_000


class Group(NamedTuple):
    """Every feasible combination of values of t of these parameters is to be covered."""

    parameters: Indices
    """Positions, ascending. Each column of a CNF counts as a parameter."""
    t: int


@dataclass(frozen=True)
class Goal:
    """A request's `t`, `cover` and `groups`, with parameters given by their positions."""

    t: int
    cover: list[int] | None = None
    groups: Sequence[tuple[list[int], int]] = ()

    @classmethod
    def read(
        cls, variable_map: VariableMap, t: int, cover: Cover | None, groups: Sequence[tuple[Cover, int]]
    ) -> "Goal":
        goal = cls(
            t,
            None if cover is None else _read_cover(variable_map, cover, "cover"),
            [(_read_cover(variable_map, names, f"groups[{i}].cover"), own) for i, (names, own) in enumerate(groups)],
        )
        _check_size(variable_map, goal.resolve(variable_map))
        return goal

    def resolve(self, variable_map: VariableMap) -> list[Group]:
        """The main group, and then those of the request and of the model that ask for more than it does."""
        everything = np.unique(variable_map.column_parameters)
        covered = everything if self.cover is None else np.array(self.cover, np.intp)
        is_whole_cnf = variable_map.model is None and self.cover is None
        main = Group(covered, self.t if is_whole_cnf else min(self.t, len(covered)))
        others = [(np.array(parameters, np.intp), t) for parameters, t in self.groups]
        for group in variable_map.model.groups if variable_map.model else ():
            members = _read_cover(variable_map, group.parameters, "a group of the model")
            others.append((np.intersect1d(members, covered), group.t or self.t))
        groups = [main]
        for parameters, t in sorted(others, key=lambda group: -min(group[1], len(group[0]))):
            t = min(t, len(parameters))
            if t and not any(t <= other.t and np.isin(parameters, other.parameters).all() for other in groups):
                groups.append(Group(parameters, t))
        return groups


def _read_cover(variable_map: VariableMap, cover: Cover, field: str) -> list[int]:
    if isinstance(cover, str):
        return _read_features(variable_map, cover, field)
    if not cover:
        raise InvalidRequest(f"{field} is empty; name at least one variable or parameter")
    try:
        numbers = np.array([_variable_of(variable_map, item) for item in cover])
    except InvalidRequest as error:
        raise InvalidRequest(f"in {field}, {error.detail}") from None
    if (outside := ~np.isin(numbers, variable_map.columns)).any():
        raise InvalidRequest(f"in {field}, variable {numbers[outside][0]} is outside the sampling set")
    positions: list[int] = np.unique(
        variable_map.column_parameters[np.searchsorted(variable_map.columns, numbers)]
    ).tolist()
    return positions


def _variable_of(variable_map: VariableMap, item: object) -> int:
    """The variable that an item names, or the first one of the parameter that it names."""
    if variable_map.model and isinstance(item, str):
        return abs((variable_map.parameter_index.find(item, InvalidRequest).literals or [])[0])
    if variable_map.model and not variable_map.is_boolean:
        raise InvalidRequest(f"expected the name of a parameter, but found {quoted(item)}")
    if (literal := variable_map.name_index.literal(item, InvalidRequest)) < 0:
        raise InvalidRequest(f"{quoted(item)} is a literal; name its variable, and both values are covered")
    return literal


def _read_features(variable_map: VariableMap, kind: str, field: str) -> list[int]:
    features = variable_map.model.parameters if variable_map.model else []
    if all(feature.abstract is None for feature in features):
        raise InvalidRequest(f"{field} can be {quoted(kind)} only for a feature model; give a list of names")
    parents = {feature.parent for feature in features}
    chosen = [i for i, f in enumerate(features) if not (f.name in parents if kind == "leaves" else f.abstract)]
    if not chosen:
        raise InvalidRequest(f"{field} is {quoted(kind)}, but every feature of the model is abstract")
    return chosen


def values_of(variable_map: VariableMap, parameters: Indices) -> Literals:
    """The column literals that stand for the values of some parameters, ascending. Null is not covered."""
    values = np.setdiff1d(variable_map.value_literals, variable_map.null_literals)
    return values[np.isin(variable_map.column_parameters[position_of(values)], parameters)]


def count_combinations(variable_map: VariableMap, values: Literals, t: int) -> int:
    """In how many ways t of the values belong to different parameters, be they feasible or not."""
    sizes = np.bincount(variable_map.column_parameters[position_of(values)])
    counts = [1] + [0] * t  # of 0, 1, ... values among the parameters so far
    for size, times in Counter(sizes.tolist()).items():
        counts = [sum(counts[n - i] * math.comb(times, i) * size**i for i in range(n + 1)) for n in range(t + 1)]
    return counts[t]


def _check_size(variable_map: VariableMap, groups: list[Group]) -> None:
    width = max(group.t for group in groups)
    if width > MAX_STRENGTH:
        raise TooLarge(f"a group of the model has t = {width}, and the limit is {MAX_STRENGTH}")
    paired = np.concatenate([groups[0].parameters[:0], *(group.parameters for group in groups if group.t > 1)])
    counts = [count_combinations(variable_map, values_of(variable_map, group.parameters), group.t) for group in groups]
    if (columns := np.isin(variable_map.column_parameters, paired).sum()) > MAX_PAIR_COLUMNS:
        raise TooLarge(
            f"t = {width} takes at most {MAX_PAIR_COLUMNS:,} variables, and there are {columns:,}, which have "
            f"{sum(counts):,} combinations; name the ones that matter in cover, or in a sampling set"
        )
    if (higher := sum(count for count, group in zip(counts, groups, strict=True) if group.t > 3)) > MAX_HIGHER:
        raise TooLarge(
            f"t = {width} asks for {higher:,} combinations, and above t = 3 the limit is {MAX_HIGHER:,}; "
            "name fewer parameters in cover, or keep the high t for a few of them in groups"
        )
