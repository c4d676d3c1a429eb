"""What a job does for each kind of task. `run.py` calls these under the job's limits."""

import asyncio
import logging
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, ClassVar, TypeVar

from incsampler import _native
from incsampler.core.background import start_daemon
from incsampler.core.engines import approximate_engine, exact_engine
from incsampler.coverage.monitor import SuiteMonitor
from incsampler.engine.interface import Engine
from incsampler.engine.latest import LatestEngine
from incsampler.engine.prob.compile import CompilerInput, NormalisedCnf
from incsampler.engine.prob.diagram import Diagram
from incsampler.engine.sat.formula import SimplifiedFormula
from incsampler.errors import CompileFailed, CompileOutOfMemory, Error, SuiteFailed
from incsampler.model.variable_map import VariableMap
from incsampler.server import logs
from incsampler.server.jobs.timeouts import explain_timeout
from incsampler.server.store.diagrams import PackedDiagram
from incsampler.server.store.errors import StoreError, StoreFull
from incsampler.server.store.queue import Lane
from incsampler.server.store.record import Corrupt
from incsampler.server.store.store import Store
from incsampler.server.store.tasks import Lease, task_kind

T = TypeVar("T")

_TRIES_FOR_ROOM = 3  # a second apart
_LOOK_SECONDS = 0.5  # between a suite's looks for the diagram
_WRAP_UP_SECONDS = 60  # for ordering and counting the best suite, after its timeout


class TaskRunner(ABC):
    long_lane: ClassVar[Lane] = "long"
    """Where a job goes that turns out to take a while."""

    def __init__(self, store: Store, lease: Lease) -> None:
        self.store, self.lease = store, lease
        self.has_result = False

    async def _save(self, what: str, write: Callable[[], Awaitable[object]]) -> bool:
        """Waits out an outage of the store, but only a short while for room in it."""
        for tries_left in reversed(range(_TRIES_FOR_ROOM)):
            try:
                await _retry(write, unless=StoreFull)
                return True
            except StoreFull as error:
                cause = f"{what} does not fit into the store: {error}; delete sessions, or give Redis more memory"
            await asyncio.sleep(bool(tries_left))
        await _retry(lambda: self.fail(cause, out_of_memory=True))
        return False

    @abstractmethod
    async def perform(self) -> None: ...

    @abstractmethod
    def progress(self) -> dict[str, Any]: ...

    @abstractmethod
    async def check_time(self, seconds: float) -> None: ...

    @abstractmethod
    async def fail(self, cause: str, *, out_of_memory: bool = False) -> None: ...


class CompileRunner(TaskRunner):
    def __init__(self, store: Store, lease: Lease) -> None:
        super().__init__(store, lease)
        self.key, self.monitor = lease.subject, _native.Monitor()
        self.compiler_input: CompilerInput | None = None
        self.simplifying: Future[SimplifiedFormula | None] | None = None

    async def perform(self) -> None:
        try:
            self.compiler_input = compiler_input = await _retry(
                lambda: self.store.diagrams.load_compiler_input(self.key)
            )
        except Corrupt:
            await self.fail("its stored formula is lost or damaged; upload it again")
            return
        compiled = await asyncio.wrap_future(start_daemon(lambda: compiler_input.compile(self.monitor)))
        await _retry(lambda: self.check_time(compiled.seconds))
        self.has_result = True
        packed = await asyncio.to_thread(PackedDiagram.of, compiled)
        if not await self._save("its diagram", lambda: self._save_diagram(packed)):
            return
        with suppress(StoreError):
            await self.store.add_to_total("seconds:compile", compiled.seconds)
        logs.event("compiled", diagram=self.key, seconds=round(compiled.seconds, 3))

    async def _save_diagram(self, packed: PackedDiagram) -> None:
        for session_id in await self.store.diagrams.waiting(self.key):
            await self.store.builds.note_first_compile(session_id)
        await self.store.diagrams.save(self.key, self.lease, packed)

    def progress(self) -> dict[str, Any]:
        return {"nodes": self.monitor.nodes, "fraction": self.monitor.fraction}

    async def check_time(self, seconds: float) -> None:
        """Fails each waiting session at its own timeout. When no session waits any more, this job loses its lease."""
        if self.has_result:
            return
        await self._simplify_if_asked()
        for session_id, timeout in (await self.store.diagrams.waiting(self.key)).items():
            if seconds > timeout:
                error = await explain_timeout(self.store, session_id, timeout, self.compiler_input, self.monitor)
                await self._fail_session(session_id, error)
            if seconds > timeout or not await self.store.sessions.exists(session_id):
                await self.store.diagrams.detach(self.key, session_id)

    async def _simplify_if_asked(self) -> None:
        """Looks for a solution beside the compile, if the API could not find one quickly for an approximate session."""
        cnf = self.compiler_input
        if not isinstance(cnf, NormalisedCnf) or not await self.store.diagrams.needs_simplified(self.key):
            return
        if self.simplifying is None:
            self.simplifying = start_daemon(lambda: SimplifiedFormula.from_cnf(cnf, _native.Monitor()))
        elif self.simplifying.done() and (formula := self.simplifying.result()):
            await self.store.diagrams.save_simplified(self.key, formula)

    async def fail(self, cause: str, *, out_of_memory: bool = False) -> None:
        error = (CompileOutOfMemory if out_of_memory else CompileFailed)(f"the compile failed: {cause}")
        waiting = await self.store.diagrams.waiting(self.key)
        for session_id in waiting:
            await self._fail_session(session_id, error)
        await self.store.diagrams.detach(self.key, *waiting)
        await self.lease.release("queued", {"attempts": 0})  # a session that has joined just now gets a new attempt

    async def _fail_session(self, session_id: str, error: Error) -> None:
        await self.store.sessions.fail(session_id, error)
        await self.store.add_to_total(f"failed:{error.code}")
        logs.event("compile failed", logging.WARNING, diagram=self.key, session=session_id, cause=error.detail)


class SuiteRunner(TaskRunner):
    long_lane = "suites"

    def __init__(self, store: Store, lease: Lease) -> None:
        super().__init__(store, lease)
        self.timeout, self.monitor = float("inf"), SuiteMonitor()

    async def perform(self) -> None:
        task, session_id = await self.store.suites.load_task(self.lease), self.lease.subject
        self.timeout = task.timeout
        session = await self.store.sessions.get(task.owner, session_id, touch=False)
        variable_map = await self.store.sessions.variable_map(task.owner, session_id)
        key = session.diagram_key
        may_do_without = task.request.options.strategy == "greedy" or session.about.get("approximate")
        formula = await self._formula_if_no_diagram(key) if may_do_without else None
        engine = approximate_engine(formula, variable_map) if formula else await self._exact_engine(key, variable_map)
        latest = engine if engine.is_exact else LatestEngine(lambda: engine)
        building = asyncio.wrap_future(start_daemon(lambda: task.request.build(latest, self.monitor)))
        while not engine.is_exact and not (await asyncio.wait([building], timeout=_LOOK_SECONDS))[0]:
            with suppress(StoreError, Corrupt):
                if (await self.store.diagrams.compile_state(key)).status == "ready":
                    engine = exact_engine(await self.store.diagrams.load(key), variable_map)
        suite = await building
        self.has_result = True
        await self._save("its result", lambda: self.store.suites.finish(self.lease, suite))

    async def _formula_if_no_diagram(self, key: str) -> SimplifiedFormula | None:
        if (await self.store.diagrams.compile_state(key)).status != "ready":
            with suppress(Corrupt):  # it is stored only if the session had no diagram when the suite was asked for
                return await self.store.diagrams.load_simplified(key)
        return None

    async def _exact_engine(self, key: str, variable_map: VariableMap) -> Engine:
        return exact_engine(await self._diagram(key), variable_map, await self._source(key))

    async def _source(self, key: str) -> CompilerInput | None:
        try:
            return await self.store.diagrams.load_compiler_input(key)
        except Corrupt:
            return None

    async def _diagram(self, key: str) -> Diagram:
        try:
            return await self.store.diagrams.load(key)
        except Corrupt:
            # It is compiled here. If this is the only worker, a job queued to rebuild it would never start.
            compiler_input = await self.store.diagrams.load_compiler_input(key)
            await self.store.sessions.mark_rebuilt(self.lease.subject)
            return (await asyncio.wrap_future(start_daemon(compiler_input.compile))).diagram

    def progress(self) -> dict[str, Any]:
        return self.monitor.progress()

    async def check_time(self, seconds: float) -> None:
        """At its timeout, a search that has a complete suite ends with the best one."""
        is_late, has_suite = seconds > self.timeout, self.monitor.lower_bound is not None
        if await self.store.suites.is_asked_to_stop(self.lease):
            self.monitor.stop()
        elif is_late and has_suite:
            self.monitor.stop(is_urgent=False)
        if is_late and (not has_suite or seconds > self.timeout + _WRAP_UP_SECONDS):
            await self.fail(f"it did not finish in {self.timeout:g} s; give a size, or a larger timeout")

    async def fail(self, cause: str, *, out_of_memory: bool = False) -> None:
        await self.store.suites.fail(self.lease, SuiteFailed(f"the suite failed: {cause}"))
        await self.store.add_to_total(f"failed:{SuiteFailed.code}")


async def _retry(action: Callable[[], Awaitable[T]], unless: type[Exception] | tuple[()] = ()) -> T:
    """Tries until the store answers. The job still ends if its task goes to another worker meanwhile."""
    while True:
        try:
            return await action()
        except unless:
            raise
        except StoreError:
            await asyncio.sleep(0.5)


RUNNERS: dict[str, type[TaskRunner]] = {"compile": CompileRunner, "suite": SuiteRunner}


class UnknownTask(Exception):
    pass


def runner_for(task_key: str) -> type[TaskRunner]:
    if (kind := task_kind(task_key)) not in RUNNERS:
        raise UnknownTask(f"this release has no runner for tasks of the kind {kind!r}; upgrade this worker")
    return RUNNERS[kind]
