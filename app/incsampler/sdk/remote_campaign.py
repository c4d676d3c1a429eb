"""Campaigns on a server."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from incsampler.core.json_results import from_json
from incsampler.errors import CampaignNotFound, SessionNotFound
from incsampler.results import Batch, CampaignReport, CampaignResult, Recorded
from incsampler.sdk.arguments import to_json
from incsampler.sdk.campaign import Campaign
from incsampler.sdk.transport import Transport, new_key


class RemoteCampaign(Campaign):
    def __init__(self, transport: Transport, session_path: str, campaign_id: str, *, owned: bool) -> None:
        self._transport, self._path, self._owned = transport, f"{session_path}/campaigns/{campaign_id}", owned
        self.id = campaign_id

    def close(self) -> None:
        if self._owned:
            self._owned = False
            with suppress(CampaignNotFound, SessionNotFound):
                self._transport.send("DELETE", self._path)

    def tests(self, k: int = 1) -> Batch:
        return from_json(Batch, self._transport.post_once(f"{self._path}/tests", {"k": k}))

    def _record(self, results: list[Mapping[str, Any]] | bytes) -> Recorded:
        body = results if isinstance(results, bytes) else to_json({"results": results})
        reply = self._transport.send("POST", f"{self._path}/results", content=body, headers=new_key())
        return from_json(Recorded, reply.json())

    def report(self) -> CampaignReport:
        return from_json(CampaignReport, self._transport.get_json(self._path))

    def results(self) -> list[CampaignResult]:
        listed = self._transport.get_json(f"{self._path}/results")["results"]
        return [from_json(CampaignResult, result) for result in listed]
