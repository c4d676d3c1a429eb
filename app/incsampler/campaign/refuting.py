"""The tests that try to refute a suspect. It is confirmed when none is left.

There are three ways in which a suspect can be wrong although no result contradicts it.

- The real cause needs a further value, or one of two. Then a test that has the suspect and lacks those passes.
- The real cause allows more values of one of its parameters. Then a test with that value in its place fails.
- The real cause is a rival that has occurred in the same tests. Then a test with only the rival fails.
"""

from collections.abc import Callable, Sequence

import numpy as np

from incsampler.campaign.causes import Condition, holds
from incsampler.campaign.evidence import Evidence
from incsampler.campaign.finder import TestFinder
from incsampler.campaign.history import Label
from incsampler.campaign.suspects import Suspects
from incsampler.model.arrays import Flags
from incsampler.model.literals import Literals, negate

# If there are more pairs of values to lack, a test aims at a sample of them, and a smaller sample must be met.
_ALL_PAIRS, _AIMED_PAIRS, _REQUIRED_PAIRS = 600, 5000, 20
_MAX_FAILURES = 24  # so many failures end the first kind of test, even if some value has not been tried
_FAILURES_OF_ALL = 50  # random tests that must fail before it is believed that every test does
_MASKED_ATTEMPTS = 3  # so many tests that were skipped or had another error end the attempts at one combination
_MAX_OTHER_VALUES = 16
_MAX_RIVALS, _RIVAL_LOG_ODDS = 60, 4.0


class Refuter:
    def __init__(self, suspect: Condition, others: Sequence[Condition], evidence: Evidence, finder: TestFinder) -> None:
        """The finder avoids at least the `others`, which are causes."""
        self._suspect, self._evidence, self._finder, self._domain = suspect, evidence, finder, finder.domain
        self._is_clear = ~evidence.having_any(others)
        self._required = self._domain.literals(suspect)

    def test_inside(self, min_failures: int, seed: int) -> Flags | None:
        """A test that has the suspect, with other values that its failures have not had. Pending tests count."""
        evidence = self._evidence
        inside = evidence.having(self._suspect) & self._is_clear
        is_decisive = evidence.of(self._suspect.label) | evidence.of(Label.PENDING) | evidence.of(Label.PASSED)
        tried, masked = evidence.tests[inside & is_decisive], evidence.tests[inside & ~is_decisive]
        if not self._suspect.members and len(tried) < _FAILURES_OF_ALL:
            return self._finder.build(self._required)
        if len(tried) >= _MAX_FAILURES or len(masked) >= _MAX_FAILURES:
            return None
        pairs, num_required = self._pairs_to_meet(np.random.default_rng(seed))
        is_unmet = ~_held_pairs(tried, pairs).any(axis=0) & (_held_pairs(masked, pairs).sum(axis=0) < _MASKED_ATTEMPTS)
        candidates, targets = pairs[:num_required][is_unmet[:num_required]], pairs[is_unmet]
        # What must be met weighs more than all the rest.
        targets = np.concatenate(
            [np.repeat(candidates, 1 + 4 * len(targets) // max(1, len(candidates)), axis=0), targets]
        )
        test = self._finder.build_for_any(self._required, candidates, lambda: targets)
        test = self._passing_test_with_suspect(evidence.tests[inside]) if test is None else test
        if test is None and len(tried) < min_failures:
            return self._finder.build(self._required)
        return test

    def _passing_test_with_suspect(self, tried: Flags) -> Flags | None:
        """If the suspect is innocent, this test is the likeliest to pass. None if one much like it has been tried."""
        passed = self._evidence.passed
        if not len(passed) or not len(tried):
            return None
        values = self._domain.values_in(passed[0])
        test = self._finder.build(self._required, values)
        if test is None or (~holds(tried, values)).sum(axis=1).min() <= 2 * (~holds(test, values)).sum():
            return None
        return test

    def _pairs_to_meet(self, rng: np.random.Generator) -> tuple[Literals, int]:
        """Each value of the other parameters, and each two that are lacking. A member's values count if it has several.

        Returns them with the number of those, at the start, that must be met.
        """
        members, parameter_of = self._suspect.members, self._domain.space.parameter_of
        values = self._domain.values
        values = values[~np.isin(parameter_of[values], [parameter_of[member[0]] for member in members])]
        choices = np.array([value for member in members if len(member) > 1 for value in member], np.uint32)
        singles, literals = np.concatenate([choices, values]), np.concatenate([choices, negate(values)])
        literals = literals[~self._finder.implied(self._required)[negate(literals)]]
        if len(literals) * (len(literals) - 1) // 2 <= _ALL_PAIRS:
            pairs = rng.permutation(literals[np.column_stack(np.triu_indices(len(literals), 1))])
            num_required = len(pairs)
        else:
            pairs = rng.choice(literals, (min(_AIMED_PAIRS, len(literals) ** 2 // 2), 2))
            num_required = _REQUIRED_PAIRS
        # The choices come first, since each rests on few failures.
        own = literals[np.isin(literals, choices)]
        with_choices = np.column_stack([np.repeat(own, len(literals)), np.tile(literals, len(own))])[:_AIMED_PAIRS]
        first = np.concatenate([with_choices, np.column_stack([singles, singles])])
        return np.concatenate([first, pairs]), len(first) + num_required

    def test_beside(self, targets: Callable[[], Literals]) -> Flags | None:
        """A test that has all members but one, and there a value that no such test has had."""
        tests = self._evidence.tests[self._is_clear]
        matches = self._suspect.matches(tests)
        for index, member in enumerate(self._suspect.members):
            if len(others := self._domain.other_values(member)) > _MAX_OTHER_VALUES:
                continue
            near = tests[np.delete(matches, index, axis=1).all(axis=1)]
            untried = others[~holds(near, others).any(axis=0)]
            rest = self._domain.literals(self._suspect.with_member(index, None))
            if (test := self._finder.build_for_any(rest, untried[:, None], targets)) is not None:
                return test
        return None

    def test_of_rival(self, suspects: Suspects, targets: Callable[[], Literals]) -> Flags | None:
        """A test that has one of the likeliest other suspects, and not this one."""
        evidence = self._evidence
        outside = evidence.tests[~evidence.having(self._suspect) & self._is_clear]
        weights = suspects.log_own_weights[:_MAX_RIVALS]
        is_likely = weights > weights.max(initial=-np.inf) - _RIVAL_LOG_ODDS
        for index in np.flatnonzero(is_likely).tolist():
            rival = suspects.values_of(index)
            lacking = np.setdiff1d(self._required, rival)
            if holds(outside, rival).all(axis=1).any() or not len(lacking):
                continue
            if (test := self._finder.build_for_any(rival, negate(lacking)[:, None], targets)) is not None:
                return test
        return None


def _held_pairs(tests: Flags, pairs: Literals) -> Flags:
    return holds(tests, pairs[:, 0]) & holds(tests, pairs[:, 1])
