"""Campaigns in this process."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from incsampler.campaign.reporting import make_report
from incsampler.campaign.state import CampaignState
from incsampler.core import campaigns
from incsampler.core.requests import CampaignRequest, ResultsRequest, TestsRequest, validate
from incsampler.core.result_files import GivenResults, read_results
from incsampler.engine.interface import Engine
from incsampler.errors import CampaignNotFound
from incsampler.formats.limits import LOCAL_LIMITS
from incsampler.model.arrays import Floats
from incsampler.model.formula import Warnings
from incsampler.results import Batch, CampaignReport, CampaignResult, Recorded
from incsampler.sdk.campaign import Campaign


class LocalCampaign(Campaign):
    def __init__(self, fields: Mapping[str, Any], engine: Callable[[], Engine], weights: Callable[[], Floats]) -> None:
        """The two functions give what the session has at the moment."""
        self._engine, self._weights, self._lock = engine, weights, threading.Lock()
        self._open_state: CampaignState | None = campaigns.start_campaign(engine(), validate(CampaignRequest, fields))

    def close(self) -> None:
        self._open_state = None

    @contextmanager
    def _state(self) -> Iterator[CampaignState]:
        with self._lock:
            if (state := self._open_state) is None:
                raise CampaignNotFound("the campaign has been closed")
            if (engine := self._engine()) is not state.session_engine:
                state = self._open_state = campaigns.resume_campaign(engine, state.options, state.history)
            yield state

    def tests(self, k: int = 1) -> Batch:
        request = validate(TestsRequest, {"k": k})
        with self._state() as state:
            event, is_done = state.hand_out(request.k, self._weights())
            state.history.apply(event)
            return campaigns.batch_of(state, event, is_done=is_done)

    def _record(self, results: list[Mapping[str, Any]] | bytes) -> Recorded:
        warnings = Warnings()
        with self._state() as state:
            if isinstance(results, bytes):
                given = read_results(results, state.variable_map, LOCAL_LIMITS, warnings)
            else:
                given = GivenResults(validate(ResultsRequest, {"results": results}))
            with given.naming_lines():
                event = campaigns.results_event(state, given.request, warnings)
            state.history.apply(event)
            return campaigns.recorded(state, event, warnings)

    def report(self) -> CampaignReport:
        with self._state() as state:
            return make_report(state, None, self._weights())

    def results(self) -> list[CampaignResult]:
        with self._state() as state:
            return campaigns.list_results(state)
