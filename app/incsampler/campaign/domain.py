"""The parameters of a campaign, as far as they can vary."""

import numpy as np

from incsampler.campaign.causes import Condition, holds
from incsampler.coverage.space import SolutionSpace
from incsampler.model.arrays import Flags
from incsampler.model.caching import cached_property
from incsampler.model.literals import NO_LITERALS, Literals, negate, position_of


class Domain:
    """A value is a literal of the columns, as in `coverage`. A bin of a range counts as one value."""

    def __init__(self, space: SolutionSpace) -> None:
        self.space = space

    @cached_property
    def possible_values(self) -> Literals:
        values = np.sort(self.space.variable_map.value_literals)
        return values[self.space.is_possible[values]]

    @cached_property
    def values(self) -> Literals:
        """Those that a cause can name, ascending. Of Booleans that are known to be equal, the first stands for all."""
        values, space = self.possible_values, self.space
        parameters = space.parameter_of[values]
        values = values[np.bincount(parameters)[parameters] > 1]
        # Null is left to the values that bring it about, which a user can act on.
        values = np.setdiff1d(values, space.variable_map.null_literals)
        is_boolean = np.isin(negate(values), values)
        variables = position_of(space.images[values])
        _, first, inverse = np.unique(variables, return_index=True, return_inverse=True)
        is_first = position_of(values[first[inverse]]) == position_of(values)
        return values.compress(is_first | ~is_boolean)

    def values_in(self, test: Flags) -> Literals:
        return self.values[holds(test, self.values)]

    def other_values(self, member: tuple[int, ...]) -> Literals:
        """The possible values of the member's parameter that the member lacks."""
        parameter_of, values = self.space.parameter_of, self.possible_values
        siblings = values[parameter_of[values] == parameter_of[member[0]]].tolist()
        return np.array([value for value in siblings if value not in member], np.uint32)

    def literals(self, condition: Condition) -> Literals:
        """A test has the condition exactly if it holds all of these."""
        parts = (
            np.array(member, np.uint32) if len(member) == 1 else negate(self.other_values(member))
            for member in condition.members
        )
        return np.concatenate([NO_LITERALS, *parts])
