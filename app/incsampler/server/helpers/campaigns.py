"""A helper's copy of a campaign. Each request reads only the events that the helper has not seen."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from incsampler.campaign.history import Event
from incsampler.campaign.state import CampaignState
from incsampler.core.campaigns import resume_campaign
from incsampler.errors import Busy, InvalidRequest
from incsampler.model.arrays import Floats
from incsampler.server.helpers.engines import load_engine
from incsampler.server.helpers.service import HelperService
from incsampler.server.http.effects import changing
from incsampler.server.store.campaigns import Cursor, StaleCursor

_ATTEMPTS = 50


@dataclass
class LoadedCampaign:
    service: HelperService
    owner: str
    session_id: str
    id: str
    state: CampaignState
    cursor: Cursor

    @classmethod
    async def load(cls, service: HelperService, owner: str, session_id: str, campaign_id: str) -> "LoadedCampaign":
        engine, key = await load_engine(service, owner, session_id), f"{owner} {session_id} campaign {campaign_id}"
        loaded: LoadedCampaign | None = service.cache.get(key)
        if loaded is None:
            state = resume_campaign(engine, await service.store.campaigns.options(session_id, campaign_id))
            loaded = cls(service, owner, session_id, campaign_id, state, Cursor())
        elif loaded.state.session_engine is not engine:
            loaded.state = resume_campaign(engine, loaded.state.options, loaded.state.history)
        await loaded._catch_up()
        service.cache.keep(owner, (key, loaded))
        return loaded

    @property
    def nbytes(self) -> int:
        return self.state.nbytes

    async def _catch_up(self) -> None:
        try:
            async for event, cursor in self.service.store.campaigns.events(self.session_id, self.id, self.cursor):
                self.state.history.apply(event)
                self.cursor = cursor
        except StaleCursor:
            self.state, self.cursor = resume_campaign(self.state.session_engine, self.state.options), Cursor()
            await self._catch_up()

    async def weights(self, *, to_sample: bool) -> Floats:
        """Only `random` uses the session's weights. Its samples must be exact, unless the session allows otherwise."""
        variable_map = self.state.variable_map
        if self.state.options.strategy == "cover" or not (to_sample or self.state.engine.is_exact):
            return variable_map.file_weights
        return (await self.service.load_with_current_weights(self.owner, self.session_id)).weights.array

    async def commit(self, make_event: Callable[[], Event], key: str | None, fingerprint: str) -> tuple[Event, bool]:
        """Stores and applies the event. Returns it, and whether it is that of an earlier request with the same key."""
        store = self.service.store.campaigns
        for _ in range(_ATTEMPTS):
            if key is not None and (earlier := self.state.history.keyed.get(key)):
                if earlier.fingerprint != fingerprint:
                    raise InvalidRequest("this Idempotency-Key was used for a request with another body; use a new key")
                await store.confirm(self.session_id, self.id, self.cursor)
                return earlier, True
            event = make_event()
            if event.changes_nothing:
                return event, False
            # A request that got no test has nothing to repeat, and may as well get one next time.
            if key is not None and (event.leased or event.results):
                event = replace(event, key=key, fingerprint=fingerprint)
            async with changing() as change:
                if not (is_stored := await store.append(self.session_id, self.id, self.cursor, event)):
                    await change.retract()
            await self._catch_up()
            if is_stored:
                return event, False
        raise Busy("other requests have kept changing the campaign; try again")
