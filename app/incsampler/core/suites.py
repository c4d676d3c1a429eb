"""The steps of suites and coverage reports that `Local` and the server share."""

from collections.abc import Callable
from typing import NamedTuple

from incsampler.core.conditions import checking_tests, scope_to_store, select_for_tests
from incsampler.core.keeping import build_keeping, read_previous_suite
from incsampler.core.queries import By, is_by_name
from incsampler.core.requests import CampaignRequest, CoverageRequest, SuiteRequest, choose_seed
from incsampler.coverage.given import check_given_tests
from incsampler.coverage.goal import Goal
from incsampler.coverage.monitor import SuiteMonitor
from incsampler.coverage.reports import measure_tests
from incsampler.coverage.space import SolutionSpace
from incsampler.coverage.suites import SuiteOptions, build_suite
from incsampler.engine.interface import CheckCancelled, Engine, never_cancelled
from incsampler.formats.limits import LOCAL_LIMITS, Limits
from incsampler.formats.tables.given_tests import read_partial_tests, read_tests
from incsampler.model.partial_tests import PartialTests
from incsampler.model.previous_suite import PreviousSuite
from incsampler.model.scope import Scope
from incsampler.model.variable_map import VariableMap
from incsampler.results import Report, Suite


def read_goal(variable_map: VariableMap, request: SuiteRequest | CoverageRequest | CampaignRequest) -> Goal:
    return Goal.read(variable_map, request.t, request.cover, [(group.cover, group.t) for group in request.groups])


class CheckedSuiteRequest(NamedTuple):
    """A request that has been read against a session. The server stores it, and a worker builds the suite."""

    options: SuiteOptions
    scope: Scope
    given: PartialTests
    previous: PreviousSuite | None = None

    @classmethod
    def check(
        cls,
        engine: Engine,
        request: SuiteRequest,
        limits: Limits = LOCAL_LIMITS,
        check_count: Callable[[int], None] = lambda _: None,
    ) -> "CheckedSuiteRequest":
        """`check_count` gets the number of previous and given tests, before memory is taken for them."""
        goal = read_goal(engine.variable_map, request)
        scope = engine.variable_map.scope(request.assume, request.where)
        selection = select_for_tests(engine, scope, is_random=request.strategy != "greedy")
        given = read_partial_tests(request.tests, engine.variable_map)
        with checking_tests(scope.conditions):
            check_given_tests(SolutionSpace(selection.engine, selection.assumed), given, request.size)
        options = SuiteOptions(goal, request.size, request.strategy, choose_seed(request.seed), request.effort)
        previous = read_previous_suite(request, engine.variable_map, limits, check_count)
        return cls(options, scope_to_store(selection, engine), given, previous)

    def build(self, engine: Engine, monitor: SuiteMonitor, check_cancelled: CheckCancelled = never_cancelled) -> Suite:
        engine, assumed, _ = select_for_tests(engine, self.scope, is_random=self.options.strategy != "greedy")
        space = SolutionSpace(engine, assumed, check_cancelled)
        if self.previous:
            return build_keeping(space, self.options, self.previous, self.given, monitor)
        return build_suite(space, self.options, self.given, monitor)


def measure_coverage(
    engine: Engine, request: CoverageRequest, by: By | None, check_cancelled: CheckCancelled = never_cancelled
) -> Report:
    goal = read_goal(engine.variable_map, request)
    selection = select_for_tests(engine, engine.variable_map.scope(request.assume, request.where))
    space = SolutionSpace(selection.engine, selection.assumed, check_cancelled)
    tests, by_name = read_tests(request.tests, engine.variable_map), is_by_name(engine.variable_map, by)
    return measure_tests(space, goal, tests, request.seed or 0, by_name=by_name, max_missing=request.max_missing)
