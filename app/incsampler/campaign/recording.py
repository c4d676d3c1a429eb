"""Checks the results that a request brings, and turns them into an event. If one is refused, all are."""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from incsampler.campaign.history import Event, Outcome, Result
from incsampler.campaign.state import CampaignState
from incsampler.coverage.given import describe_conflict
from incsampler.errors import InvalidRequest, ResultConflict, TooLarge, UnknownTest, quoted
from incsampler.model.arrays import Flags
from incsampler.model.formula import Warnings
from incsampler.model.literals import literals_of

MAX_ERRORS = 1000
_PAST = {"pass": "passed", "fail": "failed", "skip": "was skipped"}


class GivenResult(NamedTuple):
    """It has an id, or a test, or both."""

    id: int | None
    test: Flags | None
    outcome: Outcome
    error: str | None


def record_results(state: CampaignState, given: Sequence[GivenResult], warnings: Warnings) -> Event:
    _check_valid(state, given)
    history, new = state.history, dict[bytes, int]()
    results, known = [], dict[int, Result]()
    for index, each in enumerate(given):
        result = Result(_position(state, index, each, new), each.outcome, each.error)
        earlier = known.get(result.test) or (history.result(result.test) if result.test < len(history) else None)
        if earlier is None or earlier.outcome == "skip":
            known[result.test] = result
        else:
            _check_agrees(index, result, earlier, warnings)
        results.append(result)
    state.check_room(len(new))
    errors = {result.error for result in known.values() if result.outcome == "fail"}
    if len(errors.union(history.errors)) > MAX_ERRORS:
        raise TooLarge(
            f"a campaign takes at most {MAX_ERRORS:,} different errors; an error names a kind of failure, so leave "
            "out what changes from test to test, such as times and ids"
        )
    return Event(time.time(), list(new), results=results)


def _check_valid(state: CampaignState, given: Sequence[GivenResult]) -> None:
    indices = [index for index, each in enumerate(given) if each.test is not None]
    if not indices:
        return
    space, tests = state.domain.space, np.array([given[index].test for index in indices], np.bool_)
    if len(invalid := np.flatnonzero(~space.feasible(literals_of(tests)))):
        test = tests[invalid[0]]
        conflict = describe_conflict(space, test, literals_of(test), by_name=state.variable_map.model is not None)
        scope = " under the campaign's assume" if len(space.assumed) else ""
        raise InvalidRequest(
            f"results[{indices[invalid[0]]}] is not valid: no configuration{scope} has {conflict}; "
            f"{len(invalid)} of the {len(given)} results are invalid"
        )


def _position(state: CampaignState, index: int, given: GivenResult, new: dict[bytes, int]) -> int:
    """A test that the campaign does not have is added to `new`."""
    history = state.history
    row = None if given.test is None else np.packbits(given.test).tobytes()
    if given.id is None:
        assert row is not None
        return history.positions[row] if row in history.positions else new.setdefault(row, len(history) + len(new))
    if not 1 <= given.id <= len(history):
        ids = f"its ids go from 1 to {len(history)}" if len(history) else "it has handed out none"
        raise UnknownTest(f"in results[{index}], the campaign has no test {quoted(given.id)}; {ids}")
    if row is not None and history.positions.get(row) != given.id - 1:
        raise InvalidRequest(f"in results[{index}], test {given.id} has other values; give its id or its values alone")
    return given.id - 1


def _check_agrees(index: int, result: Result, earlier: Result, warnings: Warnings) -> None:
    if result.outcome not in ("skip", earlier.outcome):
        raise ResultConflict(
            f"results[{index}] says that test {result.test + 1} {_PAST[result.outcome]}, but an earlier result says "
            f"that it {_PAST[earlier.outcome]}; a test keeps its first outcome, so send the other results without it"
        )
    if result.outcome == "fail" and result.error != earlier.error:
        warnings.add(f"test {result.test + 1} had already failed, and keeps its first error, {quoted(earlier.error)}")
