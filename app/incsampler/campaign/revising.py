"""Keeps the causes in step with the results that have come in since they were found."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from incsampler.campaign.causes import Condition, holds
from incsampler.campaign.domain import Domain
from incsampler.campaign.evidence import Evidence
from incsampler.campaign.history import Label
from incsampler.campaign.suspects import FAILURES_PER_PASS

_PASSES_PER_INTERMITTENT_FAILURE = 3


def stands(cause: Condition, evidence: Evidence) -> bool:
    failed, passed = evidence.count(cause, cause.label), evidence.count(cause, Label.PASSED)
    if cause.is_intermittent:
        return passed <= _PASSES_PER_INTERMITTENT_FAILURE * failed
    return passed * FAILURES_PER_PASS <= failed if cause.members else not passed


def widened(cause: Condition, unexplained: Evidence, evidence: Evidence, domain: Domain) -> Condition:
    """The cause with each further value that explains a failure and occurs with it in no passing test."""
    failed, passed = unexplained.tests[unexplained.of(cause.label)], evidence.passed
    for index in reversed(range(len(cause.members) if len(failed) and not cause.is_intermittent else 0)):
        rest, others = cause.with_member(index, None), domain.other_values(cause.members[index])
        in_failed, in_passed = (holds(tests[rest.occurs_in(tests)], others).sum(axis=0) for tests in (failed, passed))
        added = others[(in_failed > 0) & (in_passed * FAILURES_PER_PASS <= in_failed)]
        if len(added):
            is_any_value = len(added) == len(others)
            cause = rest if is_any_value else cause.with_member(index, (*cause.members[index], *added.tolist()))
    return cause


def without_guesses(cause: Condition, others: Sequence[Condition], evidence: Evidence) -> Condition:
    """An open cause without the values that `widened` has added for a single failure."""
    before, own = cause, evidence.tests[evidence.own_failures(cause, others)]
    for index, member in enumerate(cause.members if cause.status == "open" else ()):
        counts = holds(own, np.array(member, np.uint32)).sum(axis=0).tolist()
        if backed := tuple(value for value, count in zip(member, counts, strict=True) if count > 1):
            cause = cause.with_member(index, backed)
    return cause if evidence.count(cause, cause.label) else before


def without_redundant(causes: Sequence[Condition], evidence: Evidence) -> list[Condition]:
    """Drops those whose failures the others explain too, the longest first."""
    kept = list(causes)
    for cause in sorted(causes, key=lambda cause: (-len(cause.members), evidence.count(cause, cause.label))):
        others = [other for other in kept if other is not cause]
        if cause.label != Label.SKIPPED and not np.any(evidence.own_failures(cause, others)):
            kept = others
    return kept


def reopened(causes: Sequence[Condition]) -> list[Condition]:
    """When a cause comes or goes, other tests count for each of the rest. So each is checked again."""
    return [c if c.is_intermittent or c.label == Label.SKIPPED else replace(c, status="open") for c in causes]
