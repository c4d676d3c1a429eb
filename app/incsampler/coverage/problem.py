"""A goal as problems that can be solved one by one.

Most goals are one problem. But a negative value, which PICT marks with `~`, makes a test fail, so that the test says
nothing about its other values. Combinations of ordinary values then count only in tests without a negative value, and
each negative value needs tests of its own. No test serves two of these problems. `masked.py` has the
combinations that belong to none of them.
"""

from collections.abc import Iterator

import numpy as np

from incsampler.coverage import goal
from incsampler.coverage.combinations import Combinations, ScannedCombinations
from incsampler.coverage.goal import Group, count_combinations, values_of
from incsampler.coverage.pairs import PairTable
from incsampler.coverage.space import SolutionSpace
from incsampler.coverage.triples import SampledTriples
from incsampler.errors import Error
from incsampler.model.arrays import Flags, Indices
from incsampler.model.caching import cached_property
from incsampler.model.literals import NO_LITERALS, Literals, negate


class CoverProblem:
    def __init__(
        self,
        space: SolutionSpace,
        groups: list[Group],
        required: Literals = NO_LITERALS,
        negative: Literals = NO_LITERALS,
    ) -> None:
        self.space, self.groups = space, [group for group in groups if 0 < group.t <= len(group.parameters)]
        self.required = required
        """What each of its tests holds. The space assumes it."""
        self.negative = negative
        """The negative value that is part of each of its combinations, if there is one."""

    @cached_property
    def pairs(self) -> PairTable:
        paired = [group.parameters for group in self.groups if group.t > 1]
        return PairTable(self.space, np.concatenate([np.zeros(0, np.intp), *paired]))

    @cached_property
    def values(self) -> list[Literals]:
        """For each group, its values that some solution has."""
        everything = (values_of(self.space.variable_map, group.parameters) for group in self.groups)
        return [values[self.space.is_possible[values]] for values in everything]

    @cached_property
    def sizes(self) -> list[int]:
        """For each group, the number of its combinations, feasible or not."""
        variable_map = self.space.variable_map
        return [count_combinations(variable_map, v, group.t) for v, group in zip(self.values, self.groups, strict=True)]

    @cached_property
    def wanted(self) -> list[Combinations]:
        """The combinations of each group. One that several groups have belongs to the first."""
        sets: list[Combinations] = []
        for group, values, size in zip(self.groups, self.values, self.sizes, strict=True):
            if group.t == 3 and size > goal.MAX_TRIPLES:
                sets.append(SampledTriples(self.space, values, self.pairs, size))
            else:
                sets.append(self.pairs.combinations(values, group.t, [s.values for s in sets if s.t == group.t]))
        return sets

    @cached_property
    def essential(self) -> list[ScannedCombinations] | None:
        """Fewer combinations, whose coverage implies that of all. None if some are too many to go through."""
        if any(group.t == 3 and size > goal.MAX_TRIPLES for group, size in zip(self.groups, self.sizes, strict=True)):
            return None
        both = zip(self.groups, self.values, strict=True)
        return [
            reduced
            for group, values in both
            for t in (self._strengths(group) if len(values) else ())
            for reduced in self.pairs.reduced(values, t)
        ]

    def always_applies(self, parameters: Indices) -> Flags:
        return ~np.isin(parameters, self.space.parameter_of[self.space.variable_map.null_literals])

    def _strengths(self, group: Group) -> range:
        """Where fewer than t parameters apply, their values are in no combination of t, but still need a test."""
        fewest = int(np.count_nonzero(self.always_applies(group.parameters)))
        return range(group.t, max(1, min(fewest, group.t)) - 1, -1)


def split_goal(space: SolutionSpace, groups: list[Group]) -> Iterator[CoverProblem]:
    """The problem of the ordinary values comes first. Each test belongs to the one whose `required` it holds."""
    negatives = negative_values(space)
    if not len(negatives):
        yield CoverProblem(space, groups)
        return
    if ordinary := space.restricted(negate(negatives)):
        yield CoverProblem(ordinary, groups, negate(negatives))
    for negative in negatives[:, None]:
        if own := space.restricted(negative):
            yield CoverProblem(own, _groups_with(space.parameter_of[negative[0]], groups), negative, negative)


def negative_values(space: SolutionSpace) -> Literals:
    variable_map = space.variable_map
    parameters = variable_map.model.parameters if variable_map.model else []
    literals = [(p.literals or [])[p.keys.index(key)] for p in parameters for key in p.negative or ()]
    return variable_map.from_dimacs(literals, Error)


def _groups_with(parameter: int, groups: list[Group]) -> list[Group]:
    """What is left to choose in the combinations that have a fixed value of the parameter."""
    own = (group for group in groups if parameter in group.parameters)
    return [
        Group(group.parameters[(group.parameters != parameter) == (group.t > 1)], max(1, group.t - 1)) for group in own
    ]
