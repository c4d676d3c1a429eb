"""A cause of failures, and what a campaign has concluded so far."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from incsampler.model.arrays import Flags
from incsampler.model.literals import Literals, is_negative, position_of

# `open` needs more tests. `undecided` has had every test that could bear on it, and is still only a suspect.
Status = Literal["open", "confirmed", "undecided"]


def holds(tests: Flags, literals: Literals) -> Flags:
    """For each test and each literal of the columns, whether the test has it."""
    held: Flags = tests[..., position_of(literals)] != is_negative(literals)
    return held


@dataclass(frozen=True)
class Condition:
    """A cause or a suspect. A test has it if it has one value of each member."""

    members: tuple[tuple[int, ...], ...]
    """Each has some values of one parameter, as literals of the columns. All is in ascending order."""
    label: int
    """That of the results which it explains; see `History.labels`."""
    status: Status = "open"
    is_intermittent: bool = False
    """Whether it stands although many tests that have it pass."""

    @classmethod
    def of_values(cls, values: Literals, label: int) -> "Condition":
        return cls(tuple((value,) for value in sorted(values.tolist())), label)

    def matches(self, tests: Flags) -> Flags:
        """For each test and each member, whether the test has one of its values."""
        if not self.members:
            return np.ones((len(tests), 0), np.bool_)
        values = np.array([value for member in self.members for value in member], np.uint32)
        starts = np.cumsum([0, *map(len, self.members[:-1])])
        return np.logical_or.reduceat(holds(tests, values), starts, axis=1)

    def occurs_in(self, tests: Flags) -> Flags:
        return np.asarray(self.matches(tests).all(axis=1))

    def with_member(self, index: int, values: tuple[int, ...] | None) -> "Condition":
        """With other values for one parameter, or without that parameter."""
        member = () if values is None else (tuple(sorted(values)),)
        return replace(self, members=self.members[:index] + member + self.members[index + 1 :], status="open")


@dataclass(frozen=True)
class Findings:
    causes: tuple[Condition, ...] = ()
    """The suspects that are taken for causes, whether confirmed or not. New tests avoid them."""
    strays: tuple[int, ...] = ()
    """The failed tests for which the search has found no cause, by position. They are probably flaky."""
    passed_before: int = 0
    """How many tests had passed when the causes last changed."""
