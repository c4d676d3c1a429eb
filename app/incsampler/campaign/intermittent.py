"""Causes that fail only some of the time. They are never confirmed.

The search for suspects takes every passing test at its word. So such a cause shows in one of two ways: as strays that
have much in common, or as many narrow causes that together go around its few passing tests.
"""

import math
from collections.abc import Sequence

import numpy as np

from incsampler.campaign.causes import Condition, Findings
from incsampler.campaign.domain import Domain
from incsampler.campaign.evidence import Evidence
from incsampler.campaign.history import Label
from incsampler.campaign.suspects import find_suspects, intermittent_cause

_MIN_STRAYS = 3
_SOUND_FAILURES = 10  # a cause with fewer may be nothing but a run of bad luck within an intermittent one
_MIN_LOG_WEIGHT = math.log(0.02)
# The least share of its tests that must fail, without the failures of sound causes, and without those of any cause.
_RATE, _STRAY_RATE = 0.4, 0.2
_HIGH_RATE, _LOW_RATE = (6, 0.75), (10, 0.35)  # the narrow causes that it replaces, and its least share of failures


def _rate(condition: Condition, evidence: Evidence) -> float:
    failed = evidence.count(condition, condition.label)
    return failed / max(1, failed + evidence.count(condition, Label.PASSED))


def _without(causes: Sequence[Condition], evidence: Evidence) -> Evidence:
    return evidence.select(evidence.unexplained(causes) | evidence.of(Label.PASSED))


def _sound(causes: Sequence[Condition], evidence: Evidence) -> list[Condition]:
    return [cause for cause in causes if evidence.count(cause, cause.label) >= _SOUND_FAILURES]


def behind_strays(domain: Domain, evidence: Evidence, findings: Findings, rng: np.random.Generator) -> Condition | None:
    """One for the latest stray and others with its error."""
    label = int(evidence.labels[findings.strays[-1]])
    strays = evidence.tests[[test for test in findings.strays if evidence.labels[test] == label]]
    if len(strays) < _MIN_STRAYS:
        return None
    rest = _without(_sound(findings.causes, evidence), evidence)
    unexplained = _without(findings.causes, evidence)
    failed = unexplained.tests[unexplained.of(label)]
    searches = (
        find_suspects(domain.values_in(each), failed, rest.passed, rng, intermittent_cause) for each in strays[-3:]
    )
    best = max(searches, key=lambda suspects: suspects.log_own_weights.max(initial=-np.inf))
    if not len(best) or best.log_own_weights[0] < _MIN_LOG_WEIGHT:
        return None
    cause = Condition(Condition.of_values(best.values_of(0), label).members, label, "undecided", is_intermittent=True)
    is_frequent = _rate(cause, rest) >= _RATE and _rate(cause, unexplained) >= _STRAY_RATE
    return cause if is_frequent and np.count_nonzero(cause.occurs_in(strays)) >= _MIN_STRAYS else None


def behind_fragments(causes: Sequence[Condition], evidence: Evidence) -> Condition | None:
    """What the last cause has in common with many others, if most tests that have it fail."""
    last, label = causes[-1], causes[-1].label
    # At a high rate, a long run of failures is no surprise. At a low one, it shows a cause of its own.
    for (count, least), sound in (_HIGH_RATE, []), (_LOW_RATE, _sound(causes[:-1], evidence)):
        for member in last.members:
            fragments = [set(c.members) for c in causes if c.label == label and member in c.members and c not in sound]
            if len(fragments) < count:
                continue
            common = Condition(tuple(sorted(set.intersection(*fragments))), label, "undecided", is_intermittent=True)
            if least <= _rate(common, _without(sound, evidence) if sound else evidence) < 1:
                return common
    return None
