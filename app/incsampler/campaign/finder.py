"""Finds valid tests that have none of some conditions, and that have not been handed out."""

from collections.abc import Callable, Sequence

import numpy as np

from incsampler import _native
from incsampler.campaign.causes import Condition
from incsampler.campaign.domain import Domain
from incsampler.engine.sat.questions import FeasibilityFinder, solve
from incsampler.model.arrays import Flags, Ints
from incsampler.model.caching import cached_property
from incsampler.model.literals import NO_LITERALS, Literals, is_negative, literals_of, negate, position_of

NO_TARGETS: Literals = np.zeros((0, 1), np.uint32)


class TestFinder:
    """It serves one request, so that what its solver learns cannot change the tests of a later one."""

    def __init__(self, domain: Domain, avoided: Sequence[Condition], used: Flags, rng: np.random.Generator) -> None:
        self.domain, self.avoided, self._used, self._rng = domain, avoided, used, rng
        self._space = domain.space
        # The clauses against used tests are long. They are added only once a used test has come up again.
        self._excludes_used = False

    def fresh(self, more_used: Sequence[Flags] = ()) -> "TestFinder":
        return TestFinder(self.domain, self.avoided, np.vstack([self._used, *more_used]), self._rng)

    def clauses_with(self, required: Literals) -> Ints:
        return np.concatenate([self._clauses_against(negate(required)[:, None]), self.fresh().clauses])

    def _clauses_against(self, rows: Literals) -> Ints:
        images = negate(self._space.images[rows])
        numbers = (position_of(images).astype(np.int32) + 1) * np.where(is_negative(images), -1, 1).astype(np.int32)
        return np.pad(numbers, [(0, 0), (0, 1)]).reshape(-1)

    @cached_property
    def clauses(self) -> Ints:
        rows = [self.domain.literals(condition)[None] for condition in self.avoided]
        if self._excludes_used:
            rows.append(literals_of(self._used))
        if not rows:
            return self._space.clauses
        added = _native.normalise_clauses(np.concatenate([self._clauses_against(each) for each in rows]))
        return np.concatenate([self._space.clauses, added])

    @cached_property
    def _solver(self) -> _native.Solver:
        return _native.Solver(self.clauses, self._space.formula.num_vars)

    def is_used(self, test: Flags) -> bool:
        return bool((self._used == test).all(axis=1).any())

    def is_feasible(self, literals: Literals) -> bool:
        return solve(self._solver, self._space.images[literals]) is not None

    def possible_literals(self) -> Flags:
        space = self._space
        finder = FeasibilityFinder(self.clauses, space.formula.num_vars, space.images, 1, space.check_cancelled)
        possible: Flags = finder.compatible(NO_LITERALS[None])[0]
        return possible

    def implied(self, required: Literals, wishes: Literals = NO_LITERALS) -> Flags:
        """For each literal, whether propagation gives it. A wish is passed over if the earlier ones refute it."""
        rows = self._space.images[np.concatenate([required, wishes])][:, None]
        is_true = np.zeros(2 * self._space.formula.num_vars, np.bool_)
        is_true[self._solver.propagate(np.ascontiguousarray(rows))[0]] = True
        return is_true[self._space.images]

    def build(self, required: Literals, wishes: Literals = NO_LITERALS, targets: Literals = NO_TARGETS) -> Flags | None:
        """A new test with the required literals, then the wishes in order, then as many targets as it can hold."""
        self._space.check_cancelled()
        if not self.is_feasible(required):
            return None
        space, formula = self._space, self._space.formula
        chosen = np.concatenate([required, self._grant(required, wishes)])
        builder = _native.TestBuilder(self.clauses, formula.num_vars, int(self._rng.integers(2**63)))
        solution = builder.build(space.images.take(chosen), space.images.take(targets))
        test = formula.values_of(solution.view(np.bool_), space.variable_map.column_positions)
        if self._excludes_used or not self.is_used(test):
            return test
        self._excludes_used = True
        del self.clauses, self._solver
        return self.build(required, wishes, targets)

    def _grant(self, required: Literals, wishes: Literals) -> Literals:
        """Propagation removes most wishes that conflict. Each of the others is found by binary search."""
        granted = NO_LITERALS
        while len(wishes):
            fixed = np.concatenate([required, granted])
            wishes = wishes[self.implied(fixed, wishes)[wishes]]
            if self.is_feasible(np.concatenate([fixed, wishes])):
                return np.concatenate([granted, wishes])
            low, high = 0, len(wishes)  # the first `low` wishes are feasible, and the first `high` are not
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (
                    (middle, high) if self.is_feasible(np.concatenate([fixed, wishes[:middle]])) else (low, middle)
                )
            granted, wishes = np.concatenate([granted, wishes[:low]]), wishes[high:]
        return granted

    def build_for_any(self, required: Literals, candidates: Literals, targets: Callable[[], Literals]) -> Flags | None:
        """Like `build`, and the test also has the first of the candidate combinations that it can have."""
        if not len(candidates) or not self.is_feasible(required):
            return None
        is_refuted = self.implied(required)[negate(np.arange(self._space.num_literals))]
        for candidate in candidates[~is_refuted[candidates].any(axis=1)]:
            both = np.concatenate([required, candidate])
            if self.is_feasible(both) and (test := self.build(both, targets=targets())) is not None:
                return test
        return None
