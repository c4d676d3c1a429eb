"""What the results say: the causes, the failures that have none, and the suspects for all other failures."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from incsampler.campaign import intermittent, revising
from incsampler.campaign.causes import Condition, Findings
from incsampler.campaign.domain import Domain
from incsampler.campaign.evidence import Evidence
from incsampler.campaign.history import Label
from incsampler.campaign.suspects import Suspects, find_suspects

MAX_FINDINGS = 200  # causes and strays together. Later failures stay unexplained.
_STRAY_WEIGHT = 0.04  # beside the weight of 1 that all suspects of a failure have at first
# A failure is a stray once the chance that it has a cause is this low. The bar doubles with every few strays, or else a
# very flaky system would fail more new tests than are explained.
_GIVE_UP, _STRAYS_TO_DOUBLE = 0.0004, 2
_FALSE_CONFIRMATION = 1e-4  # the accepted chance that strays alone make a cause
_ODDS_TO_CONFIRM, _FLAKY_STRAYS = 10, 3
_MANY_FAILURES = 50
_SKIPS_FOR_PATTERN = 8


class Inquiry(NamedTuple):
    """One unexplained failure."""

    test: int
    neighbour: int | None
    """The passing test that is most like it."""
    suspects: Suspects
    best: Condition | None

    @property
    def stray_chance(self) -> float:
        return math.exp(math.log(_STRAY_WEIGHT) - np.logaddexp(math.log(_STRAY_WEIGHT), self.suspects.log_total))

    @property
    def leading_share(self) -> float:
        """The probability of the best suspect."""
        return math.exp(self.suspects.log_own_weights[0] - self.suspects.log_total) * (1 - self.stray_chance)


class Diagnosis:
    def __init__(self, domain: Domain, evidence: Evidence, findings: Findings, rng: np.random.Generator) -> None:
        """`findings` are from an earlier request. They are revised by the results that have come in since."""
        self.evidence, self._domain, self._rng = evidence, domain, rng
        self.causes, self.strays = list(findings.causes), list(findings.strays)
        self._passed_before = findings.passed_before
        self._inquiries: list[Inquiry] = []
        self._revise()
        self._look_for_skipped_values()

    @property
    def findings(self) -> Findings:
        return Findings(tuple(self.causes), tuple(self.strays), self._passed_before)

    @property
    def is_full(self) -> bool:
        return len(self.causes) + len(self.strays) >= MAX_FINDINGS

    @property
    def recent_passes(self) -> int:
        """Since the causes last changed."""
        return len(self.evidence.passed) - self._passed_before

    @property
    def num_open_failures(self) -> int:
        return int(np.count_nonzero(self.evidence.unexplained(self.causes))) - len(self.strays)

    @property
    def _is_flaky(self) -> bool:
        return len(self.strays) >= _FLAKY_STRAYS

    def failures_to_confirm(self, cause: Condition) -> int:
        stray_rate = (len(self.strays) + 0.5) / (np.count_nonzero(self.evidence.labels) + 12)
        # Each member was chosen to fit the failures, so among many strays it can buy about one of them.
        fitted = len(cause.members) if self._is_flaky else 0
        return fitted + max(3, math.ceil(math.log(_FALSE_CONFIRMATION) / math.log(stray_rate)))

    def others(self, cause: Condition) -> list[Condition]:
        return [other for other in self.causes if other is not cause]

    def inquiries(self) -> Iterator[Inquiry]:
        """Each is for a failure that the best suspects of the earlier ones do not explain."""
        yield from self._inquiries
        evidence = self.evidence
        while not self.is_full:
            left = evidence.unexplained(self.causes + [inquiry.best for inquiry in self._inquiries if inquiry.best])
            left[self.strays + [inquiry.test for inquiry in self._inquiries]] = False
            if not left.any():
                return
            # An error that masks another gets ever more failures, so it comes first.
            label = int(np.bincount(evidence.labels[left]).argmax())
            # The failure that is nearest to a pass has the fewest suspects, and is the least likely to have two causes.
            # But in a large table it is a stray, while one taken at random probably has a common cause.
            candidates = np.flatnonzero(left & evidence.of(label))
            if len(candidates) >= _MANY_FAILURES:
                candidates = self._rng.choice(candidates, 1)
            test, neighbour = evidence.nearest_pass(candidates)
            failed = evidence.tests[evidence.unexplained(self.causes) & evidence.of(label)]
            suspects = find_suspects(self._domain.values_in(evidence.tests[test]), failed, evidence.passed, self._rng)
            best = Condition.of_values(suspects.values_of(0), label) if len(suspects) else None
            self._inquiries.append(Inquiry(test, neighbour, suspects, best))
            yield self._inquiries[-1]

    def rivals(self, cause: Condition) -> Suspects:
        """The suspects for the failures that only this cause explains."""
        failed = self.evidence.tests[self.evidence.own_failures(cause, self.others(cause))]
        return find_suspects(self._domain.values_in(failed[0]), failed, self.evidence.passed, self._rng)

    def is_hopeless(self, inquiry: Inquiry) -> bool:
        return 1 - inquiry.stray_chance < min(0.5, _GIVE_UP * 2 ** (len(self.strays) / _STRAYS_TO_DOUBLE))

    def accept(self, suspect: Condition) -> None:
        """Takes it for a cause until it is refuted."""
        unexplained = self.evidence.select(self.evidence.unexplained(self.causes))
        causes = [*self.causes, revising.widened(suspect, unexplained, self.evidence, self._domain)]
        common = intermittent.behind_fragments(causes, self.evidence)
        self._set_causes([*causes, common] if common else causes)

    def judge(self, cause: Condition) -> None:
        """Call it when no test is left that could refute the cause. That counts only if some gave a clear result."""
        evidence = self.evidence
        clear = evidence.having(cause) & ~evidence.having_any(self.others(cause))
        is_backed = 2 * np.count_nonzero(clear & evidence.of(cause.label)) > np.count_nonzero(clear)
        failed = evidence.count(cause, cause.label)
        # A cause may have so few configurations that all of them are not enough failures. Then it must be plausible.
        is_enough = failed >= self.failures_to_confirm(cause) or (
            failed > 1
            and not self._is_flaky
            and self.rivals(cause).log_total > math.log(_ODDS_TO_CONFIRM * _STRAY_WEIGHT)
        )
        is_confirmed = is_backed and is_enough
        self.causes[self.causes.index(cause)] = replace(cause, status="confirmed" if is_confirmed else "undecided")

    def give_up(self, test: int) -> None:
        """Takes the failure for a stray."""
        self.strays.append(test)
        self._inquiries = [inquiry for inquiry in self._inquiries if inquiry.test != test]
        if self.num_open_failures < _MANY_FAILURES:
            cause = intermittent.behind_strays(self._domain, self.evidence, self.findings, self._rng)
            if cause:
                self._set_causes([*self.causes, cause])

    def _set_causes(self, causes: list[Condition]) -> None:
        self.causes = revising.reopened(revising.without_redundant(causes, self.evidence))
        is_unexplained = self.evidence.unexplained(self.causes)
        self.strays = [test for test in self.strays if is_unexplained[test]]
        self._inquiries, self._passed_before = [], len(self.evidence.passed)

    def _revise(self) -> None:
        evidence = self.evidence
        causes = [cause for cause in self.causes if revising.stands(cause, evidence)]
        if len(causes) == len(self.causes):
            unexplained = evidence.select(evidence.unexplained(causes))
            causes = [revising.widened(cause, unexplained, evidence, self._domain) for cause in causes]
        if causes != self.causes:
            self._set_causes(causes)

    def _look_for_skipped_values(self) -> None:
        """A runner that always skips some values would otherwise get every configuration that has them."""
        evidence = self.evidence
        skipped = evidence.tests[evidence.of(Label.SKIPPED) & ~evidence.having_any(self.causes)]
        if len(skipped) < _SKIPS_FOR_PATTERN:
            return
        were_run = evidence.tests[~evidence.of(Label.SKIPPED) & ~evidence.of(Label.PENDING)]
        suspects = find_suspects(self._domain.values_in(skipped[-1]), skipped, were_run, self._rng)
        if len(suspects):
            pattern = replace(Condition.of_values(suspects.values_of(0), Label.SKIPPED), status="undecided")
            if pattern.occurs_in(skipped).sum() >= _SKIPS_FOR_PATTERN + len(pattern.members):
                self._set_causes([*self.causes, pattern])
