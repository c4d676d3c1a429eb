"""Combinations of ordinary values that the constraints allow only beside a negative value. Any test may cover those."""

from dataclasses import dataclass

import numpy as np

from incsampler.coverage.bulk import BulkBuilder
from incsampler.coverage.combinations import (
    MAX_CHECKED,
    Estimate,
    ScannedCombinations,
    Tally,
    Uncovered,
    covered_by,
    pad,
)
from incsampler.coverage.goal import Group
from incsampler.coverage.problem import CoverProblem, negative_values
from incsampler.coverage.space import SolutionSpace
from incsampler.errors import TooLarge
from incsampler.model.arrays import Flags
from incsampler.model.literals import Literals, negate

_WITNESSES = 500  # random tests without a negative value, which show of most combinations that they are not masked


@dataclass(frozen=True, eq=False)
class MaskedCombinations:
    rows: Literals

    @property
    def t(self) -> int:
        return int(self.rows.shape[1])

    @property
    def values(self) -> Literals:
        return np.unique(self.rows)

    def _cover(self, tests: Flags) -> tuple[list[int], Literals]:
        gains, left = [], self.rows
        for test in tests:
            is_covered = covered_by(test, left)
            gains.append(int(is_covered.sum()))
            left = left.compress(~is_covered, axis=0)
        return gains, left

    def uncovered(self, tests: Flags, limit: int, rate: float, rng: np.random.Generator) -> Uncovered:
        return Uncovered(self._cover(tests)[1], 1)

    def tally(self, tests: Flags, num_examples: int, rng: np.random.Generator) -> Tally:
        gains, left = self._cover(tests)
        covered, missed, feasible = map(Estimate.exactly, (sum(gains), len(left), len(self.rows)))
        return Tally(gains, covered, missed, feasible, list(map(np.unique, left[:num_examples])))


def find_masked(space: SolutionSpace, groups: list[Group], rng: np.random.Generator) -> MaskedCombinations | None:
    if not len(negatives := negative_values(space)):
        return None
    problem, ordinary = CoverProblem(space, groups), space.restricted(negate(negatives))
    problem.values = [np.setdiff1d(values, negatives) for values in problem.values]
    tests = BulkBuilder(ordinary, rng).random_tests(_WITNESSES) if ordinary else np.zeros((0, space.num_columns), bool)
    width = max(group.t for group in groups)
    found = [np.zeros((0, width), np.uint32)]
    for each in problem.wanted:
        if isinstance(each, ScannedCombinations):
            rows, rate = each.uncovered(tests, MAX_CHECKED, 1, rng)
            if rate < 1:
                raise TooLarge(
                    f"over {MAX_CHECKED:,} combinations would have to be checked against the negative values"
                )
            found.append(pad(rows[~ordinary.feasible(rows)] if ordinary else rows, width))
    return MaskedCombinations(rows) if len(rows := np.concatenate(found)) else None
