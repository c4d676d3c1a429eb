"""Chooses the tests of a campaign that covers combinations and explains its failures.

Failures come first. While many suspects for one are likely, a test splits them in half. Once one leads, it is taken for
the cause, and later tests avoid it, since it would mask other causes. It is confirmed when no test is left that could
refute it. All other tests cover combinations.

ICT (Niu et al., 2020) also mixes covering with narrowing down, and FIC (Zhang and Zhang, 2011) also halves.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from incsampler.campaign import revising
from incsampler.campaign.causes import Condition, Findings
from incsampler.campaign.covering import CoverageGoal, Uncovered
from incsampler.campaign.diagnosis import Diagnosis, Inquiry
from incsampler.campaign.domain import Domain
from incsampler.campaign.evidence import Evidence
from incsampler.campaign.finder import NO_TARGETS, TestFinder
from incsampler.campaign.history import Label
from incsampler.campaign.refuting import Refuter
from incsampler.campaign.splitting import Splitter
from incsampler.model.arrays import Flags
from incsampler.model.literals import Literals

_LEADING_SHARE = 0.7  # of the probability, from which on a suspect is taken for the cause
_SURELY_STRAY = 0.9  # with this chance, a failure that no test can narrow down has no suspect
_AT_ONCE = 3  # failures that are narrowed down side by side
# A test that is made to refute a cause says nothing if it fails for another. Some passes show that no common one is
# left.
_PASSES_BEFORE_REFUTING = 4
_CALM_FAILURES = 3  # while failures outnumber passes by less, planned tests also serve for narrowing down
_MAX_REPORTED, _REPORTED_SHARE = 40, 0.2


class Planner:
    """It serves one request. What it does depends only on its arguments."""

    def __init__(
        self,
        domain: Domain,
        goal: CoverageGoal | None,
        evidence: Evidence,
        findings: Findings,
        plan: list[Flags],
        seed: int,
    ) -> None:
        self._domain, self._goal, self._seed = domain, goal, seed
        self._rng = np.random.default_rng([seed, len(evidence.tests), int(np.count_nonzero(evidence.labels))])
        self.diagnosis = Diagnosis(domain, evidence, findings, self._rng)
        self._plan, self._planned_for = plan, _basis(findings)
        self._uncovered: Uncovered | None = None

    @property
    def plan(self) -> list[Flags]:
        """Tests that cover what is left. They are dropped when the causes change, or a stray leaves a gap."""
        self._drop_outdated_plan()
        return self._plan

    def tests(self) -> Iterator[Flags]:
        """Each takes the earlier ones for pending. They end when all is done, or depends on results."""
        while (test := self._next_test()) is not None:
            yield test
            self.diagnosis.evidence = self.diagnosis.evidence.with_pending(test)
            if self._uncovered:
                self._uncovered.add(test)

    def suspects(self) -> list[Condition]:
        """The likeliest one for each failure that has no cause yet. It first concludes what needs no further test."""
        diagnosis = self.diagnosis
        for _ in range(_MAX_REPORTED):
            before = diagnosis.findings
            for inquiry in islice(diagnosis.inquiries(), _MAX_REPORTED):
                if self._narrow_down(inquiry, []) is None and diagnosis.findings != before:
                    break
            else:
                break
        list(self._refuting_tests())
        inquiries = [each for each in islice(diagnosis.inquiries(), _MAX_REPORTED) if each.stray_chance < _SURELY_STRAY]
        if any(cause.status == "confirmed" for cause in diagnosis.causes):  # beside those, a mere guess would mislead
            inquiries = [inquiry for inquiry in inquiries if inquiry.leading_share >= _REPORTED_SHARE]
        found = [inquiry.best for inquiry in inquiries if inquiry.best]
        return [
            each for each in revising.without_redundant(diagnosis.causes + found, diagnosis.evidence) if each in found
        ]

    def _next_test(self) -> Flags | None:
        diagnosis, before = self.diagnosis, None
        while diagnosis.findings != before:
            before, inquiries = diagnosis.findings, list(islice(diagnosis.inquiries(), _AT_ONCE))
            likely = [inquiry.best for inquiry in inquiries if inquiry.best and inquiry.stray_chance < 0.5]
            for inquiry in inquiries:
                if (
                    test := self._narrow_down(inquiry, [each for each in likely if each is not inquiry.best])
                ) is not None:
                    return test
                if diagnosis.findings != before:
                    break
        is_quiet = not inquiries and diagnosis.recent_passes >= _PASSES_BEFORE_REFUTING
        if is_quiet and (test := next(self._refuting_tests(), None)) is not None:
            return test
        if (test := self._covering_test(likely)) is not None:
            return test
        return None if is_quiet else next(self._refuting_tests(), None)

    def _finder(self, avoided: Sequence[Condition]) -> TestFinder:
        return TestFinder(self._domain, avoided, self.diagnosis.evidence.tests, self._rng)

    # Explaining.

    def _narrow_down(self, inquiry: Inquiry, rather_avoided: list[Condition]) -> Flags | None:
        """A test for the failure. Without one, it has been settled, or waits for results."""
        diagnosis, evidence = self.diagnosis, self.diagnosis.evidence
        if inquiry.best is None or diagnosis.is_hopeless(inquiry):
            diagnosis.give_up(inquiry.test)
            return None
        if inquiry.leading_share < _LEADING_SHARE:
            pending = evidence.tests[evidence.of(Label.PENDING)]
            splitter = Splitter(inquiry.suspects, inquiry.stray_chance, pending, self._rng)
            if (test := self._split(inquiry, splitter, rather_avoided)) is not None or splitter.waits:
                return test
        if inquiry.stray_chance > _SURELY_STRAY:
            diagnosis.give_up(inquiry.test)
        else:
            diagnosis.accept(inquiry.best)
        return None

    def _split(self, inquiry: Inquiry, splitter: Splitter, rather_avoided: list[Condition]) -> Flags | None:
        diagnosis = self.diagnosis
        # A planned test costs nothing if it passes. But where most tests fail, it is hard to tell what for.
        is_calm = diagnosis.num_open_failures < _CALM_FAILURES + diagnosis.recent_passes
        if is_calm and (test := splitter.best_of(self._planned())) is not None:
            return test
        baseline = None if inquiry.neighbour is None else diagnosis.evidence.tests[inquiry.neighbour]
        targets = self._targets() if baseline is None else NO_TARGETS
        for avoided in [rather_avoided, []] if rather_avoided else [[]]:
            if (test := splitter.next_test(self._finder(diagnosis.causes + avoided), baseline, targets)) is not None:
                return test
        return None

    def _refuting_tests(self) -> Iterator[Flags]:
        """One for each open cause that has one. The others are judged, unless they wait for results."""
        diagnosis, evidence = self.diagnosis, self.diagnosis.evidence
        for cause in [cause for cause in diagnosis.causes if cause.status == "open"]:
            # Many runners would waste many tests on a wrong cause, so the number at once grows with its failures.
            if (num_pending := evidence.count(cause, Label.PENDING)) > evidence.count(cause, cause.label):
                continue
            others = diagnosis.others(cause)
            refuter = Refuter(cause, others, evidence, self._finder(others))
            test = refuter.test_inside(diagnosis.failures_to_confirm(cause), self._seed)
            test = refuter.test_of_rival(diagnosis.rivals(cause), self._targets) if test is None else test
            test = refuter.test_beside(self._targets) if test is None else test
            if test is not None:
                yield test
            elif not num_pending:
                diagnosis.judge(cause)

    # Covering.

    def _drop_outdated_plan(self) -> None:
        if (basis := _basis(self.diagnosis.findings)) != self._planned_for:
            self._plan, self._planned_for, self._uncovered = [], basis, None

    def _planned(self) -> list[Flags]:
        used = {test.tobytes() for test in self.diagnosis.evidence.tests} if self.plan else set()
        return [test for test in self.plan if test.tobytes() not in used]

    def _what_is_left(self) -> Uncovered:
        self._drop_outdated_plan()
        if self._uncovered is None:
            evidence = self.diagnosis.evidence
            parts = self._goal.parts(self._finder(self.diagnosis.causes)) if self._goal else []
            tests = evidence.tests[evidence.of(Label.PASSED) | evidence.of(Label.PENDING)]
            self._uncovered = Uncovered(parts, tests, self._rng)
        return self._uncovered

    def _targets(self) -> Literals:
        return self._what_is_left().targets()

    def _covering_test(self, rather_avoided: list[Condition]) -> Flags | None:
        for test in self._planned():
            if not any(suspect.occurs_in(test[None])[0] for suspect in rather_avoided):
                return test
        self._plan = self._what_is_left().plan(self._finder(self.diagnosis.causes + rather_avoided))
        return self._plan[0] if self._plan else None


def _basis(findings: Findings) -> object:
    """What a plan rests on."""
    return [cause.members for cause in findings.causes], findings.strays
