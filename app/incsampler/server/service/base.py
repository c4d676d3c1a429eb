"""The part of the service that is the same in an API process and in a helper."""

import asyncio
import logging
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from incsampler.core.compiling import FIRST_SOLUTION_SECONDS, simplify_watched
from incsampler.core.engines import approximate_engine, exact_engine
from incsampler.core.model_shares import has_unfitted_shares
from incsampler.core.rounds import Sampler
from incsampler.engine.interface import Engine
from incsampler.engine.prob.compile import CompilerInput
from incsampler.engine.prob.diagram import Diagram
from incsampler.engine.sat.formula import SimplifiedFormula
from incsampler.errors import CompileFailed, NotReady, TooLarge
from incsampler.model.literals import NO_LITERALS
from incsampler.model.variable_map import VariableMap
from incsampler.server import logs
from incsampler.server.http.polling import Polling
from incsampler.server.http.slots import Slots
from incsampler.server.http.streams import Streams
from incsampler.server.metrics import Metrics
from incsampler.server.service.cache import Cache, LoadedSession, diagram_entry
from incsampler.server.service.model_shares import fit_and_store
from incsampler.server.settings import EMBEDDED_FOLDER, Settings
from incsampler.server.store.builds import DiagramReplaced
from incsampler.server.store.diagrams import CompileState
from incsampler.server.store.record import Corrupt
from incsampler.server.store.sessions import SessionState
from incsampler.server.store.store import Store

_REBUILD_WAIT_SECONDS = 10
_BYTES_PER_NAME = 400  # for a session of release 0.1, which does not say


class Service:
    """A function that takes this can run in either. Otherwise it takes an `ApiService` or a `HelperService`."""

    def __init__(self, settings: Settings, cache: Cache) -> None:
        assert settings.redis_url is not None
        self.settings, self.limits = settings, settings.limits
        folder = os.environ.get(EMBEDDED_FOLDER)
        self.store = Store(
            settings.redis_url.get_secret_value(), settings.wait_replicas, Path(folder) if folder else None
        )
        self.cache, self.metrics, self.polling = cache, Metrics(), Polling()
        streams = Slots(settings.max_streams, settings.share_of(settings.max_streams, 8), settings.max_stall)
        self.streams = Streams(streams, self.metrics)

    def location(self, path: str) -> dict[str, str]:
        return {"Location": self.settings.root_path + path}

    def check_cells(self, rows: int, columns: int, *, in_memory: bool) -> None:
        limits = {"max-cells": self.settings.max_cells} | (
            {"max-held-cells": self.settings.max_held_cells} if in_memory else {}
        )
        for name, limit in limits.items():
            if rows * columns > limit:
                raise TooLarge(
                    f"{rows:,} samples of {columns:,} variables pass the limit ({name}) of {limit:,} values; "
                    f"ask for at most {limit // columns:,} at a time"
                )

    async def delete(self, owner: str, session_id: str, diagram_key: str) -> None:
        await self.store.sessions.delete(owner, session_id)
        self.cache.drop(f"{owner} {session_id}")
        if job_id := await self.store.diagrams.detach(diagram_key, session_id):
            await self.store.queue.withdraw(job_id)

    async def read_state(self, owner: str, session_id: str, *, touch: bool = True) -> tuple[SessionState, CompileState]:
        """Reads a session and the state of its compile. If the compile has got lost, this queues it again."""
        store = self.store
        session = await store.sessions.get(owner, session_id, touch=touch)
        compile_state = await store.diagrams.compile_state(session.diagram_key)
        if compile_state.status == "idle" and not session.error:
            # The compile may have failed between the two reads. If so, the session has the error by now.
            session = await store.sessions.get(owner, session_id, touch=touch)
        may_use_diagram = not session.error or session.about.get("approximate")
        if compile_state.status == "ready" and may_use_diagram and session.built != compile_state.built:
            await store.builds.move(session, compile_state.built)
            return await self.read_state(owner, session_id, touch=touch)
        if compile_state.status == "idle" and not session.error and session.built is None:
            await store.builds.note_loss(session_id)
        if session.about.get("approximate"):
            if compile_state.status == "ready":  # its own compile may have failed, and that of another session not
                return replace(session, error=None), compile_state
            can_approximate = await store.diagrams.has_simplified(session.diagram_key)
            compile_state = compile_state._replace(can_approximate=can_approximate)
        if session.error or compile_state.status == "ready":
            return session, compile_state
        if compile_state.status != "idle":
            await self.store.queue.requeue_if_lost(self.store.diagrams.task_key(session.diagram_key))
        elif await store.diagrams.attach(session.diagram_key, session_id, session.about["timeout"], owner) == "new":
            await self.store.queue.enqueue(self.store.diagrams.task_key(session.diagram_key))
        return session, compile_state

    async def load_session(self, owner: str, session_id: str) -> LoadedSession:
        cache_key = f"{owner} {session_id}"
        loaded: LoadedSession | None = self.cache.get(cache_key)
        if loaded and loaded.diagram is None and (await self.read_state(owner, session_id))[1].status == "ready":
            loaded = None
        while loaded is None:
            with suppress(DiagramReplaced):
                loaded = await self.cache.load(cache_key, lambda: self._load(owner, session_id))
        if loaded.diagram is None:
            self.cache.keep(owner, (cache_key, loaded))
            return loaded
        # The diagram is renewed last, so it is never evicted before a session that uses it.
        self.cache.keep(owner, (cache_key, loaded), (diagram_entry(loaded.diagram_key, loaded.built), loaded.diagram))
        return loaded

    async def load_with_current_weights(self, owner: str, session_id: str) -> LoadedSession:
        while True:
            loaded = await self.load_session(owner, session_id)
            with suppress(DiagramReplaced):
                async with loaded.lock:
                    await self.refresh_weights(loaded)
                return loaded

    async def refresh_weights(self, loaded: LoadedSession) -> bool:
        """Fetches the weights from the store. Returns whether the cached ones were out of date.

        Raises DiagramReplaced if the diagram is out of date. The caller must then load the session again.
        """
        cached, file_weights = loaded.weights, loaded.sampler.variable_map.file_weights
        try:
            loaded.weights = await self.store.rounds.weights(
                loaded.owner, loaded.id, file_weights, cached, loaded.built
            )
        except DiagramReplaced:
            self.cache.drop(f"{loaded.owner} {loaded.id}")
            raise
        return loaded.weights is not cached

    async def _load(self, owner: str, session_id: str) -> LoadedSession:
        diagram, rebuilding = None, False
        async for _ in self.polling.with_backoff(_REBUILD_WAIT_SECONDS):
            session, compile_state = await self.read_state(owner, session_id)
            if compile_state.can_approximate:
                break
            if session.error:
                raise CompileFailed(f"the session has no diagram, because {session.error['detail']}")
            rebuilding |= compile_state.status == "idle"
            if compile_state.status == "ready":
                if diagram := await self._diagram(session.diagram_key, compile_state):
                    break
                rebuilding = True
            elif not rebuilding:
                break
        if diagram is None and not compile_state.can_approximate:
            raise NotReady("the formula is still being compiled; GET the session with ?wait=30 until it is ready")
        variable_map = await self.store.sessions.variable_map(owner, session_id)
        if diagram and has_unfitted_shares(variable_map):
            variable_map = await fit_and_store(self.store.sessions, owner, session_id, variable_map, diagram)
        built = None if diagram is None else compile_state.built
        weights = await self.store.rounds.weights(owner, session_id, variable_map.file_weights, built=built)
        if diagram is None:
            engine = await self._approximate_engine(session.diagram_key, variable_map)
        else:
            # Another session may have loaded it meanwhile.
            diagram = self.cache.get(diagram_entry(session.diagram_key, built)) or diagram
            engine = exact_engine(diagram, variable_map)
        return LoadedSession(session_id, owner, session.diagram_key, built, diagram, Sampler(engine), weights)

    async def add_approximate_engine(self, loaded: LoadedSession) -> None:
        """For a session that has a diagram, and is asked for a round without it."""
        sampler = loaded.sampler
        await asyncio.to_thread(sampler.engine.check_satisfiable, NO_LITERALS)
        sampler.approximate_engine = await self._approximate_engine(loaded.diagram_key, sampler.variable_map)

    async def _approximate_engine(self, diagram_key: str, variable_map: VariableMap) -> Engine:
        formula = await self.simplified(diagram_key)
        assert formula is not None
        return approximate_engine(formula, variable_map)

    async def simplified(self, diagram_key: str, given: CompilerInput | None = None) -> SimplifiedFormula | None:
        """Loads it, or else makes and stores it. A short search here saves waiting for a worker that is compiling."""
        diagrams = self.store.diagrams
        with suppress(Corrupt):
            return await diagrams.load_simplified(diagram_key)
        compiler_input = given or await diagrams.load_compiler_input(diagram_key)
        formula = await asyncio.to_thread(simplify_watched, compiler_input, FIRST_SOLUTION_SECONDS)
        if formula:
            await diagrams.save_simplified(diagram_key, formula)
        return formula

    async def _diagram(self, diagram_key: str, compile_state: CompileState) -> Diagram | None:
        async def load() -> Diagram:
            diagram = await self.store.diagrams.load(diagram_key)
            await asyncio.to_thread(lambda: diagram.program)
            self.metrics.loads.inc()
            return diagram

        entry = diagram_entry(diagram_key, compile_state.built)
        loaded: Diagram | None = self.cache.get(entry)
        try:
            return loaded or await self.cache.load(entry, load)
        except Corrupt as damage:
            logs.event("rebuilding a diagram", logging.WARNING, diagram=diagram_key, cause=str(damage))
            await self.store.diagrams.discard(diagram_key, compile_state.built)
            await self.store.add_to_total("rebuilds")
            return None


def size_of_names(session: SessionState) -> int:
    """Roughly the memory that the session's variables, names and parameters take."""
    size: int = session.about.get("bytes", _BYTES_PER_NAME * session.about["num_vars"])
    return size
