"""The report of a campaign. It draws every conclusion that the results allow, and changes nothing."""

from collections.abc import Sequence

import numpy as np

from incsampler.campaign.causes import Condition, Findings
from incsampler.campaign.diagnosis import MAX_FINDINGS
from incsampler.campaign.evidence import Evidence
from incsampler.campaign.history import Label
from incsampler.campaign.planner import Planner
from incsampler.campaign.revising import without_guesses
from incsampler.campaign.state import CampaignState
from incsampler.formats.output.causes import Choice, describe_cause, excluding_constraint
from incsampler.model.arrays import Flags, Floats, Indices, unpack
from incsampler.model.literals import is_negative, position_of
from incsampler.results import CampaignReport, Cause

# The causes of a `random` campaign are found from its latest results, so that a report does not get ever slower.
_WINDOW_TESTS, _WINDOW_VALUES = 10_000, 20_000_000
_MANY_SINGLE_ERRORS = 8


def make_report(state: CampaignState, campaign_id: str | None, weights: Floats) -> CampaignReport:
    history, options, labels = state.history, state.options, state.history.labels
    if options.strategy == "cover":
        planner, window = state.planner(), np.arange(len(history))
        evidence = planner.diagnosis.evidence
        is_done = next(planner.tests(), None) is None and not history.leases
    else:
        size = min(_WINDOW_TESTS, _WINDOW_VALUES // max(1, state.num_columns))
        window = np.flatnonzero(labels)[-size:]
        evidence = Evidence(unpack(history.rows[window], state.num_columns), labels[window])
        planner = Planner(state.domain, None, evidence, Findings(), [], options.seed)
        is_done = not state.draw(1, weights)
    suspects = planner.suspects()
    diagnosis = planner.diagnosis
    found = [*(without_guesses(each, diagnosis.others(each), evidence) for each in diagnosis.causes), *suspects]
    conditions = [condition for condition in found if condition.label != Label.SKIPPED]
    is_unexplained, causes = labels >= int(Label.FAILED), []
    for condition in conditions:
        occurs = _occurs_in_all(state, condition)
        is_unexplained &= ~(occurs & (labels == condition.label))
        others = [other for other in conditions if other is not condition]
        causes.append(_describe(state, condition, occurs, window[_examples(evidence, condition, others)]))
    # How often a confirmed cause has failed depends on when it was found. How much it affects does not.
    causes.sort(key=lambda c: (not c.confirmed, -(c.configurations or 0) if c.confirmed else 0, -c.failed))
    warnings = [_skip_warning(state, condition) for condition in found if condition.label == Label.SKIPPED]
    if np.count_nonzero(np.bincount(labels)[Label.FAILED :] == 1) >= _MANY_SINGLE_ERRORS:
        warnings.append(
            "many errors have occurred only once, and failures with different errors have different causes; leave "
            "times, ids and values out of an error"
        )
    if diagnosis.is_full:
        warnings.append(f"{MAX_FINDINGS} failures have been looked into, which is the limit; the rest stay unexplained")
    return CampaignReport(
        id=campaign_id,
        strategy=options.strategy,
        seed=options.seed,
        done=is_done,
        **history.counts(),
        coverage=state.goal.measure(evidence.passed) if state.goal else None,
        unexplained=(np.flatnonzero(is_unexplained) + 1).tolist(),
        causes=causes,
        warnings=warnings,
    )


def _occurs_in_all(state: CampaignState, condition: Condition) -> Flags:
    """Reads only the bits that it needs, since all tests may be too many to unpack."""
    rows, occurs = state.history.rows, np.ones(len(state.history), np.bool_)
    for member in condition.members:
        values = np.array(member, np.uint32)
        columns = position_of(values)
        occurs &= ((rows[:, columns // 8] >> (7 - columns % 8) & 1) != is_negative(values)).any(axis=1)
    return occurs


def _examples(evidence: Evidence, condition: Condition, others: Sequence[Condition]) -> Indices:
    """A failure that has the condition, if possible no other, and the passing test that is most like it."""
    own = evidence.own_failures(condition, others)
    failing, passing = evidence.nearest_pass(np.flatnonzero(own if own.any() else evidence.own_failures(condition, [])))
    return np.array([failing] if passing is None else [failing, passing])


def _choices(state: CampaignState, condition: Condition) -> list[Choice]:
    variable_map, choices = state.variable_map, []
    for member in condition.members:
        parameter = variable_map.parameters[state.domain.space.parameter_of[member[0]]]
        numbers = variable_map.to_dimacs(np.array(member, np.uint32))
        choices.append(Choice(parameter, sorted((parameter.literals or []).index(number) for number in numbers)))
    return choices


def _describe(state: CampaignState, condition: Condition, occurs: Flags, examples: Indices) -> Cause:
    labels, choices, variable_map = state.history.labels, _choices(state, condition), state.variable_map
    error, is_confirmed = state.history.error(condition.label), condition.status == "confirmed"
    literals = variable_map.from_column_literals(state.domain.literals(condition))
    assumed = np.concatenate([state.options.assumed, literals])
    verb = "sometimes fail" if condition.is_intermittent else "fail" if is_confirmed else "may fail"
    effect = verb if error is None else f'{verb} with "{error}"'
    failing, *passing = state.tests(examples.tolist())
    return Cause(
        values={choice.parameter.name: choice.values for choice in choices},
        error=error,
        confirmed=is_confirmed,
        failed=int(np.count_nonzero(occurs & (labels == condition.label))),
        passed=int(np.count_nonzero(occurs & (labels == int(Label.PASSED)))),
        configurations=state.engine.as_counting().count(assumed) if state.engine.is_exact else None,
        summary=f"Tests {effect} when {describe_cause(choices)}." if choices else f"All tests {effect}.",
        constraint=excluding_constraint(variable_map, choices),
        failing=failing,
        passing=passing[0] if passing else None,
    )


def _skip_warning(state: CampaignState, condition: Condition) -> str:
    which = f"every test in which {describe_cause(_choices(state, condition))}" if condition.members else "every test"
    effect = ", so no more of those are handed out" if state.options.strategy == "cover" else ""
    return f"{which} was skipped{effect}"
