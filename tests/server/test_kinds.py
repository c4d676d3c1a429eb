"""Every key belongs to a kind, and every kind is backed up, restored and deleted, or is declared transient."""

import asyncio
import gzip
import inspect
import json
from contextlib import aclosing

import pytest

import rig
from incsampler.server.jobs.runners import RUNNERS
from incsampler.server.store import backup, keys, kinds
from incsampler.server.store.housekeeping import sweep
from incsampler.server.store.kinds import Kind, Lifetime
from incsampler.server.store.store import Store
from rig import eventually

SESSION_ID, DIAGRAM_KEY, OWNER = "5" * 32, "d" * 64, "someone"
# A kind as a contributor would add it, with a part of each type.
EXAMPLE = Kind("example", Lifetime.WITH_SESSION, 99, index="examples", parts=("example-a", "example-b", "example-c"))
BINARY = bytes(range(256))


def use_every_kind(server):
    """Makes a key of every kind that lasts, through the service's routes. A new kind needs its request here."""
    session = server.upload(headers={"Idempotency-Key": "upload"})
    session.post({"Idempotency-Key": "round"}, weights={"Turbo": 0.2}).raise_for_status()
    server.http.post(f"{session.path}/suites").raise_for_status()
    campaign = server.http.post(f"{session.path}/campaigns").headers["location"]
    server.http.post(f"{campaign}/tests").raise_for_status()
    return session


def lasts(key):
    kind = kinds.kind_of(key)
    return kind is None or kind.lifetime is not Lifetime.TRANSIENT


def contents(client):
    """All that is not transient, by key."""
    readers = {
        b"hash": client.hgetall,
        b"set": client.smembers,
        b"stream": client.xrange,
        b"list": lambda key: client.lrange(key, 0, -1),
        b"zset": lambda key: client.zrange(key, 0, -1),
    }
    return {key: readers[client.type(key)](key) for key in map(bytes.decode, client.keys()) if lasts(key)}


def on_store(redis, action):
    async def run():
        store = Store(redis.url)
        async with aclosing(store.client):
            await action(store)

    asyncio.run(run())


def sweep_once(redis):
    on_store(redis, lambda store: sweep(store, keep_diagrams=0))


@pytest.fixture
def filled(start_redis, monkeypatch):
    """A store with one session, and two items of every kind that goes with it. No service runs on it."""
    monkeypatch.setattr(kinds, "KINDS", (*kinds.KINDS, EXAMPLE))
    redis = start_redis(valkey=True)
    client = redis.client
    client.hset(keys.session(SESSION_ID), mapping={"owner": OWNER, "diagram": DIAGRAM_KEY})
    client.zadd(keys.sessions_of(OWNER), {SESSION_ID: 0})
    for kind in kinds.with_lifetime(Lifetime.WITH_DIAGRAM):
        client.hset(keys.tagged(kind.name, DIAGRAM_KEY), "data", BINARY)
    adders = [
        lambda key: client.rpush(key, BINARY, *range(10_000)),
        lambda key: [client.xadd(key, {"data": BINARY, "number": number}) for number in range(3)],
        lambda key: client.hset(key, BINARY, BINARY),
    ]
    for kind in kinds.with_lifetime(Lifetime.WITH_SESSION):
        for item_id in ("1" * 32, "2" * 32):
            main, *parts = kind.keys_of(SESSION_ID, item_id)
            client.hset(main, "data", BINARY)
            client.sadd(kind.index_of(SESSION_ID), item_id)
            for number, part in enumerate(parts):
                adders[number % len(adders)](part)
    return redis


def test_no_two_kinds_share_a_name():
    names = [name for kind in kinds.KINDS for name in kind.names]
    assert len(names) == len(set(names))


@pytest.mark.parametrize("kind", kinds.KINDS, ids=lambda kind: kind.name)
def test_a_kind_has_what_its_lifetime_needs(kind):
    assert (kind.backup_version is None) == (kind.lifetime is Lifetime.TRANSIENT)
    assert bool(kind.index) == (kind.lifetime in (Lifetime.SESSION, Lifetime.WITH_SESSION))
    assert not kind.parts or kind.lifetime is Lifetime.WITH_SESSION


def test_every_key_that_can_be_named_belongs_to_a_kind():
    functions = [function for _, function in inspect.getmembers(keys, inspect.isfunction)]
    makers = set(functions) - {keys.tagged, keys.item, keys.kind, keys.tag, keys.item_id}
    names = [make(*["x"] * len(inspect.signature(make).parameters)) for make in makers]
    names += [value for name, value in vars(keys).items() if name.isupper() and name != "PREFIX"]
    assert [name for name in names if kinds.kind_of(name) is None] == []


@pytest.mark.parametrize("key", [keys.tagged("stray", SESSION_ID), "other:session:{1}", "session"])
def test_a_stray_key_belongs_to_no_kind(key):
    assert kinds.kind_of(key) is None


def test_all_that_the_service_writes_has_a_kind_and_is_restored_and_deleted(serve, start_redis, tmp_path):
    first, second = start_redis(valkey=True), start_redis(valkey=True)
    server = serve("--redis-url", first.url, "--sweep-interval", 1000)
    session = use_every_kind(server)
    stored = contents(first.client)
    assert [key for key in stored if kinds.kind_of(key) is None] == []
    lasting = {name for kind in kinds.KINDS if kind.lifetime is not Lifetime.TRANSIENT for name in kind.names}
    assert set(map(keys.kind, stored)) == lasting
    assert {keys.kind(key) for key in stored if first.client.ttl(key) > 0} == {"session"}

    asyncio.run(backup.backup(first.url, tmp_path / "backup"))
    asyncio.run(backup.restore(second.url, tmp_path / "backup"))
    assert contents(second.client) == stored

    server.http.delete(session.path).raise_for_status()
    assert {kinds.kind_of(key).lifetime for key in contents(first.client)} == {Lifetime.WITH_DIAGRAM}
    sweep_once(first)
    assert contents(first.client) == {}


def test_every_kind_is_restored_with_its_parts(filled, start_redis, tmp_path):
    empty = start_redis(valkey=True)
    asyncio.run(backup.backup(filled.url, tmp_path / "backup"))
    asyncio.run(backup.restore(empty.url, tmp_path / "backup"))
    assert contents(empty.client) == contents(filled.client)


def test_an_item_is_kept_or_overwritten_as_a_whole(filled, tmp_path):
    _, grown, _, absent = EXAMPLE.keys_of(SESSION_ID, "1" * 32)
    filled.client.delete(absent)
    before = contents(filled.client)
    asyncio.run(backup.backup(filled.url, tmp_path / "backup"))
    filled.client.rpush(grown, "later")
    filled.client.hset(absent, "later", 1)
    after = contents(filled.client)
    asyncio.run(backup.restore(filled.url, tmp_path / "backup"))
    assert contents(filled.client) == after
    asyncio.run(backup.restore(filled.url, tmp_path / "backup", overwrite=True))
    assert contents(filled.client) == before


def test_a_backup_has_the_lowest_version_that_holds_it(filled, tmp_path):
    def version():
        asyncio.run(backup.backup(filled.url, tmp_path / "backup"))
        with gzip.open(tmp_path / "backup") as file:
            return json.loads(file.readline())["version"]

    assert version() == EXAMPLE.backup_version
    filled.client.delete(*(key for key in contents(filled.client) if kinds.kind_of(key).backup_version > 1))
    assert version() == 1


def test_a_part_that_a_backup_cannot_hold_is_an_error(filled, tmp_path):
    part = EXAMPLE.keys_of(SESSION_ID, "1" * 32)[1]
    filled.client.set(part, "text")
    with pytest.raises(backup.BackupError, match="is a string, which a backup cannot hold"):
        asyncio.run(backup.backup(filled.url, tmp_path / "backup"))


def test_deleting_a_session_deletes_its_items_at_once(filled):
    on_store(filled, lambda store: store.sessions.delete(OWNER, SESSION_ID))
    assert {kinds.kind_of(key).lifetime for key in contents(filled.client)} == {Lifetime.WITH_DIAGRAM}


def test_housekeeping_keeps_everything_until_the_session_expires(filled):
    before = contents(filled.client)
    sweep_once(filled)
    assert contents(filled.client) == before
    filled.client.pexpire(keys.session(SESSION_ID), 0)
    sweep_once(filled)
    assert contents(filled.client) == {}


def test_every_kind_of_task_has_a_runner():
    assert set(RUNNERS) == {kind.name for kind in kinds.KINDS if kind.is_task}


def test_a_task_of_an_unknown_kind_is_named_in_the_log_and_left_queued(start_redis, own):
    redis, key = start_redis(valkey=True), keys.item("later", SESSION_ID, "1" * 32)
    worker = own(rig.Process([*rig.COMMAND, "worker", "--redis-url", redis.url]))
    redis.client.hset(key, mapping={"status": "queued", "owner": OWNER})
    on_store(redis, lambda store: store.queue.enqueue(key))
    (event,) = eventually(lambda: worker.events("a task is of an unknown kind"))
    assert "'later'; upgrade this worker" in event["cause"]
    assert redis.client.hget(key, "status") == b"queued"
    assert not redis.client.hexists(key, "attempts")
