"""The steps of campaigns that `Local` and the server share. The caller keeps the events, and applies them."""

from incsampler.campaign.history import Event, History
from incsampler.campaign.recording import GivenResult, record_results
from incsampler.campaign.state import CampaignOptions, CampaignState
from incsampler.core.conditions import checking_tests, scope_to_store, select_for_tests
from incsampler.core.requests import CampaignRequest, ResultsRequest, choose_seed
from incsampler.core.suites import read_goal
from incsampler.engine.interface import Engine
from incsampler.errors import InvalidRequest
from incsampler.formats.tables.given_tests import read_tests
from incsampler.model.formula import Warnings
from incsampler.model.scope import Scope
from incsampler.results import Batch, CampaignResult, Recorded


def start_campaign(engine: Engine, request: CampaignRequest) -> CampaignState:
    """`engine` is the session's, here and below."""
    scope = engine.variable_map.scope(request.assume, request.where)
    selection = select_for_tests(engine, scope, is_random=request.strategy == "random")
    assumed, conditions = scope_to_store(selection, engine)
    goal = read_goal(engine.variable_map, request) if request.strategy == "cover" else None
    options = CampaignOptions(request.strategy, choose_seed(request.seed), request.lease, assumed, goal, conditions)
    return CampaignState(options, selection.engine, session_engine=engine)


def resume_campaign(engine: Engine, options: CampaignOptions, history: History | None = None) -> CampaignState:
    scope = Scope(options.assumed, options.conditions)
    own = select_for_tests(engine, scope, is_random=options.strategy == "random").engine if scope.conditions else engine
    return CampaignState(options, own, history, engine)


def results_event(state: CampaignState, request: ResultsRequest, warnings: Warnings) -> Event:
    indices = [index for index, result in enumerate(request.results) if result.values is not None]
    try:
        tests = read_tests([request.results[index].values for index in indices], state.variable_map)
    except InvalidRequest as error:
        place, _, fault = error.detail.removeprefix("in tests[").partition("]")
        raise InvalidRequest(f"in results[{indices[int(place)]}]{fault}") from None
    by_index = dict(zip(indices, tests, strict=True))
    given = [GivenResult(r.id, by_index.get(i), r.outcome, r.error or None) for i, r in enumerate(request.results)]
    with checking_tests(state.options.conditions):
        return record_results(state, given, warnings)


def batch_of(state: CampaignState, event: Event, *, is_done: bool) -> Batch:
    """Call it once the event has been applied."""
    return Batch(state.tests(event.leased), is_done)


def recorded(state: CampaignState, event: Event, warnings: Warnings) -> Recorded:
    """Call it once the event has been applied."""
    return Recorded([result.test + 1 for result in event.results], **state.history.counts(), warnings=list(warnings))


def list_results(state: CampaignState) -> list[CampaignResult]:
    history = state.history
    results = (history.result(test) for test in range(len(history)))
    return [
        CampaignResult(test.id, test.values, result.outcome if result else None, result.error if result else None)
        for test, result in zip(state.tests(list(range(len(history)))), results, strict=True)
    ]
