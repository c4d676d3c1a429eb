"""Weighing a round and committing it to the store, where other replicas may commit rounds of the same session."""

import asyncio
from dataclasses import dataclass
from typing import Literal

from incsampler.core.conditions import Selection
from incsampler.core.requests import RoundRequest, choose_seed
from incsampler.core.rounds import DrawnRound, WeightedRound
from incsampler.errors import Error, InvalidRequest, ReplayExpired
from incsampler.model.arrays import Floats
from incsampler.server.api.routes.conditions import NeedsHelper
from incsampler.server.http.effects import changing
from incsampler.server.service.base import Service
from incsampler.server.service.cache import LoadedSession
from incsampler.server.store.rounds import IdempotencyKey

# Added to the recorded digest of a round that was drawn without the diagram. Its replay must do without it too.
_APPROXIMATE = "~"

# When the samples are drawn, in relation to the commit.
Drawing = Literal["before", "meanwhile", "after"]


@dataclass
class CommittedRound:
    weighted: WeightedRound
    number: int = 0
    drawn: DrawnRound | None = None
    """Set if the samples were drawn before or during the commit."""
    replayed: bool = False
    """Whether an earlier request with the same idempotency key committed the round."""

    def draw_now(self) -> None:
        self.drawn = self.weighted.draw()
        self.drawn.make_samples()

    def draw_ahead(self) -> None:
        """Does the part of the draw whose memory and time are not known. The rest is made as the answer is sent."""
        self.drawn = self.weighted.draw()
        if not self.weighted.request.replacement:
            self.drawn.make_samples()


async def weigh_and_commit(
    service: Service,
    session: LoadedSession,
    request: RoundRequest,
    key: IdempotencyKey | None,
    selection: Selection | None,
    drawing: Drawing,
) -> CommittedRound:
    """Starts from the cached weights, and starts again if another replica has changed them.

    A round that may pass a limit is drawn before its commit, so that it can still be refused. That is tried only once:
    a long round would never get its turn among short ones that keep changing the weights.

    The API process passes the `selection` of a round that may have conditions, so that it never has to compile them.
    """
    seed = choose_seed(request.seed)
    async with session.lock:
        if drawing == "before":  # no long draw is spent on a commit that is bound to fail
            if key and (replayed := await _replay(service, session, request, key, selection)):
                return replayed
            await service.refresh_weights(session)
        while True:
            refusal = None
            try:
                weighted = await _weigh(service, session, request, session.weights.array, seed, selection)
            except Error as error:
                refusal = error  # it only stands if the round is new and the cached weights are up to date
            else:
                if committed := await _commit(service, session, weighted, key, drawing):
                    return committed
                drawing = "after" if drawing == "before" else drawing
            if key and (replayed := await _replay(service, session, request, key, selection)):
                return replayed
            weights_were_stale = await service.refresh_weights(session)
            if refusal and not weights_were_stale:
                raise refusal
            service.metrics.conflicts.inc()


async def _weigh(
    service: Service,
    session: LoadedSession,
    request: RoundRequest,
    weights: Floats,
    seed: int,
    selection: Selection | None,
) -> WeightedRound:
    sampler = session.sampler
    if sampler.lacks_engine_for(request):
        await service.add_approximate_engine(session)
    engine = selection.engine if selection else sampler.engine_for(request)
    if engine.is_quick() and request.shares is None:
        return sampler.weigh(request, weights, seed, selection)
    return await asyncio.to_thread(sampler.weigh, request, weights, seed, selection)


async def _commit(
    service: Service, session: LoadedSession, weighted: WeightedRound, key: IdempotencyKey | None, drawing: Drawing
) -> CommittedRound | None:
    """Returns None if the cached weights are out of date, or if the key has been used before."""
    committed = CommittedRound(weighted)
    if key and not weighted.is_exact:
        key = key._replace(body_digest=key.body_digest + _APPROXIMATE)
    if drawing == "before":
        await asyncio.to_thread(committed.draw_ahead)
    meanwhile = committed.draw_now if drawing == "meanwhile" else None
    async with changing() as change:
        outcome = await service.store.rounds.commit(
            session.owner, session.id, session.weights, weighted.weights, weighted.seed, key, meanwhile
        )
    if outcome is None:
        await change.retract()
        weighted.release()
        return None
    committed.number, session.weights = outcome
    service.metrics.rounds.inc()
    service.metrics.samples.inc(weighted.request.k)
    return committed


async def _replay(
    service: Service, session: LoadedSession, request: RoundRequest, key: IdempotencyKey, selection: Selection | None
) -> CommittedRound | None:
    """Weighs again the round that was committed under the key, if there is one.

    The same weights and seed give the same samples, so the answer itself never has to be stored.
    """
    rounds, file_weights = service.store.rounds, session.sampler.variable_map.file_weights
    if (recorded := await rounds.find_recorded(session.owner, session.id, key)) is None:
        return None
    if recorded.body_digest == key.body_digest + _APPROXIMATE:
        if selection:
            raise NeedsHelper
        request = request.model_copy(update={"method": "approximate"})
    elif recorded.body_digest == key.body_digest:
        session.sampler.engine.as_counting()  # raises an error if the diagram has been lost since
        if recorded.had_other_diagram:
            raise ReplayExpired(
                f"this request was applied as round {recorded.number}, whose diagram was lost; "
                "the rebuilt one may give other samples, so use a new key to draw again"
            )
    else:
        raise InvalidRequest(
            f"this Idempotency-Key was used for round {recorded.number} with another body; use a new key"
        )
    weights: Floats | None = file_weights
    await service.refresh_weights(session)  # this also finds out if the cached diagram has been replaced
    if key.needs_history:
        weights = await rounds.earlier_weights(session.owner, session.id, session.weights, recorded.revision)
        # Those weights have all of the request's changes already.
        request = request.model_copy(update={"weights": None, "shares": None, "reset": False})
    if weights is None:
        raise ReplayExpired(f"this request was applied as round {recorded.number}, whose weights are no longer kept")
    return CommittedRound(
        await _weigh(service, session, request, weights, recorded.seed, selection), recorded.number, replayed=True
    )
