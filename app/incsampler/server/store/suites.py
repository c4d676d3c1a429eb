"""Suites: each is a task that holds its request and, once ready, its result."""

import asyncio
from typing import Any, NamedTuple

import numpy as np
import orjson
from numpy.typing import NDArray

from incsampler.core.json_results import dump_json
from incsampler.core.suites import CheckedSuiteRequest
from incsampler.coverage.goal import Goal
from incsampler.coverage.suites import SuiteOptions
from incsampler.errors import Busy, Error, SuiteNotFound, quoted
from incsampler.formats.output.kept_suites import change_fields
from incsampler.model.arrays import Rows, unpack
from incsampler.model.partial_tests import PartialTests
from incsampler.model.previous_suite import PreviousSuite, PreviousTable
from incsampler.model.scope import Conditions, Scope
from incsampler.results import Suite
from incsampler.server.store import keys, kinds, record
from incsampler.server.store.chunks import check_room
from incsampler.server.store.connection import Client, as_text, get_fields
from incsampler.server.store.items import delete_item, item_ids
from incsampler.server.store.sessions import is_id, not_found
from incsampler.server.store.tasks import MARK_QUEUED, NOW, Fields, Lease, flatten

MAX_SUITES = 1000

_FIRST_MAX_STRENGTH = 3  # that a record of the first version can ask for

_STOP = "return redis.call('EXISTS', KEYS[1]) == 1 and redis.call('HSET', KEYS[1], 'stop', 1)"
_CREATE = f"""{NOW}{MARK_QUEUED}
if redis.call('EXISTS', KEYS[1]) == 0 then return false end
if redis.call('EXISTS', KEYS[3]) == 1 then return 1 end
if redis.call('SCARD', KEYS[2]) >= {MAX_SUITES} then return 0 end
redis.call('HSET', KEYS[3], unpack(ARGV, 2))
mark_queued(KEYS[3])
return redis.call('SADD', KEYS[2], ARGV[1])
"""


class SuiteTask(NamedTuple):
    """What a worker needs to build a suite."""

    owner: str
    timeout: float
    request: CheckedSuiteRequest


class SuiteState(NamedTuple):
    status: str
    options: dict[str, Any]
    progress: dict[str, Any] | None
    error: dict[str, Any] | None
    coverage: dict[str, Any] | None
    is_approximate: bool | None
    effort: str | None
    """This and the next are None in a suite from release 0.1."""
    outcome: dict[str, Any] | None
    """`lower_bound`, `optimal` and `stopped`."""


class Suites:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._create, self._stop = map(client.script, (_CREATE, _STOP))

    @staticmethod
    def task_key(session_id: str, suite_id: str) -> str:
        if not is_id(suite_id):
            raise _no_suite(suite_id)
        return keys.suite(session_id, suite_id)

    async def create(self, session_id: str, suite_id: str, task: SuiteTask) -> None:
        options, (assumed, conditions), given, previous = task.request
        goal, is_partial = options.goal, not given.known.all()
        about = {"kind": "order", "owner": task.owner, "timeout": task.timeout, "columns": given.values.shape[1]}
        about |= {"cover": goal.cover, "groups": goal.groups, "effort": options.effort}
        arrays: dict[str, NDArray[Any]] = {
            "assumed": assumed.astype(np.int64),
            "given": np.packbits(given.values, axis=1),
        }
        if is_partial:
            arrays["known"] = np.packbits(given.known, axis=1)
        is_plain = goal.t <= _FIRST_MAX_STRENGTH and goal.cover is None and not goal.groups and not is_partial
        version = record.FIRST_VERSION if is_plain else record.MODEL_VERSION
        if conditions:  # an earlier release would ignore them
            about["conditions"], version = list(conditions), record.CAMPAIGN_VERSION
        if previous:
            about["previous"], version = list(previous.table), record.CAMPAIGN_VERSION
            arrays["previous"] = np.packbits(np.vstack([*previous.tests, *previous.guesses]), axis=1)
        fields: Fields = {
            "version": record.FIRST_VERSION,
            # A worker of release 0.1 fails on any other entry here.
            "wish": orjson.dumps(
                {"t": goal.t, "size": options.size, "strategy": options.strategy, "seed": options.seed}
            ),
            "owner": task.owner,
            "effort": orjson.dumps(options.effort),
            "order": (order := await asyncio.to_thread(record.pack, about, arrays, version)),
        }
        await check_room(self._client, keys.session(session_id), len(order))
        names = [keys.session(session_id), keys.suites_of(session_id), keys.suite(session_id, suite_id)]
        created = await self._create(names, [suite_id, *flatten(fields)])
        if created is None:
            raise not_found(session_id)
        if not created:
            raise Busy(f"the session has {MAX_SUITES:,} suites; delete some")

    async def load_task(self, lease: Lease) -> SuiteTask:
        stored, data = await get_fields(self._client, lease.key, "wish", "order")
        asked, (about, arrays) = orjson.loads(stored or b""), record.unpack(data or b"")
        goal = Goal(asked.pop("t"), about.get("cover"), about.get("groups", ()))
        options = SuiteOptions(goal, **asked, effort=about.get("effort", "normal"))
        values = unpack(arrays["given"], about["columns"])
        known = unpack(arrays["known"], about["columns"]) if "known" in arrays else np.ones_like(values)
        conditions = Conditions(*about["conditions"]) if "conditions" in about else None
        scope = Scope(arrays["assumed"].astype(np.uint32), conditions)
        previous = None
        if "previous" in about:
            parts = np.split(unpack(arrays["previous"], about["columns"]), 4)
            tests, guesses = PartialTests(*parts[:2]), PartialTests(*parts[2:])
            previous = PreviousSuite(tests, guesses, PreviousTable(*about["previous"]))
        request = CheckedSuiteRequest(options, scope, PartialTests(values, known), previous)
        return SuiteTask(about["owner"], about["timeout"], request)

    async def ask_to_stop(self, session_id: str, suite_id: str) -> None:
        await self._stop([self.task_key(session_id, suite_id)])

    async def is_asked_to_stop(self, lease: Lease) -> bool:
        return bool(await self._client.hexists(lease.key, "stop"))

    async def finish(self, lease: Lease, suite: Suite) -> None:
        about = {"kind": "suite", "history": suite.history, **change_fields(suite)}
        version = record.FIRST_VERSION if suite.changes is None else record.CAMPAIGN_VERSION
        data = await asyncio.to_thread(record.pack, about, {"rows": suite.packed}, version)
        await check_room(self._client, lease.key, len(data))
        fields = {"coverage": dump_json(suite.coverage), "result": data, "approximate": dump_json(not suite.exact)}
        outcome = {"lower_bound": suite.lower_bound, "optimal": suite.optimal, "stopped": suite.stopped}
        await lease.release("ready", fields | {"outcome": dump_json(outcome)})

    async def fail(self, lease: Lease, error: Error) -> None:
        await lease.release("failed", {"error": orjson.dumps(error._to_problem())})

    async def get(self, session_id: str, suite_id: str) -> SuiteState:
        fields = "version", "status", "wish", "progress", "error", "coverage", "approximate", "effort", "outcome"
        version, status, *rest = await get_fields(self._client, self.task_key(session_id, suite_id), *fields)
        if version is None or status is None:
            raise _no_suite(suite_id)
        record.check_version(int(version))
        values: list[Any] = [value and orjson.loads(value) for value in rest]
        return SuiteState(status.decode(), *values)

    async def result(self, session_id: str, suite_id: str) -> tuple[Rows, dict[str, Any]]:
        """The tests, with their `history` and what `change_fields` gave."""
        (data,) = await get_fields(self._client, self.task_key(session_id, suite_id), "result")
        if data is None:
            raise _no_suite(suite_id)
        fields, arrays = await asyncio.to_thread(record.unpack, data)
        return arrays["rows"], fields

    async def ids(self, session_id: str) -> list[str]:
        return await item_ids(self._client, kinds.SUITE, session_id)

    async def delete(self, session_id: str, suite_id: str) -> str | None:
        """Returns the id of the suite's job, which may still be queued. A worker that builds it loses its lease."""
        job_id = await self._client.hget(self.task_key(session_id, suite_id), "entry")
        if not await delete_item(self._client, kinds.SUITE, session_id, suite_id):
            raise _no_suite(suite_id)
        return as_text(job_id) if job_id else None


def _no_suite(suite_id: str) -> SuiteNotFound:
    return SuiteNotFound(f"the session has no suite {quoted(suite_id)}")
