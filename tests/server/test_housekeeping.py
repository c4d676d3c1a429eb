"""Expiry, clean-up and backups."""

import gzip

import pytest

import oracle
import rig
from incsampler.server.store import keys
from paths import DATA
from rig import eventually, problem


def kinds(store):
    return {keys.kind(key.decode()) for key in store.keys(f"{keys.PREFIX}*{{*")} - {"rate", "jobs", "turns", "signal"}


@pytest.mark.system
def test_idle_sessions_expire_and_all_that_only_they_used_goes(serve, own):
    server = serve("--sweep-interval", 0.1, "--keep-diagrams", 0)
    store, lasting = own(server.redis()), server.upload(ttl=0)
    brief = server.upload(oracle.dimacs(*oracle.grid_formula(5)), ttl=1000)
    assert server.http.post(f"{brief.path}/suites").status_code == 201
    key = keys.session(brief["id"])
    assert 0 < store.pttl(key) <= 1_000_000
    store.pexpire(key, 700_000)  # as if it had been idle for five minutes
    brief.play()
    assert 700_000 < store.pttl(key) <= 1_000_000
    store.pexpire(key, 1)
    eventually(lambda: len(store.keys(f"{keys.PREFIX}diagram:*")) == 1)
    problem(brief.post(), 404, "session_not_found")
    assert (lasting.play()["round"], store.pttl(keys.session(lasting["id"]))) == (1, -1)
    server.http.delete(lasting.path)
    eventually(lambda: not kinds(store))


def test_the_cache_stays_within_its_bytes_and_a_warm_round_loads_nothing(serve):
    server = serve("--cache-bytes", "1MB")
    sessions = [server.upload(f"p cnf {1000 + extra} 0\n") for extra in range(12)]
    first = [session.play(seed=1)["samples"] for session in sessions]
    assert 0 < server.metric("incsampler_cache_bytes") <= 10**6
    sessions[-1].play()
    assert server.metric("incsampler_diagram_loads_total") == 12
    assert sessions[0].play(seed=1)["samples"] == first[0]
    assert server.metric("incsampler_diagram_loads_total") == 13


@pytest.mark.system
def test_a_backup_moves_everything_from_the_embedded_store_to_redis(serve, start_redis, tmp_path):
    server, file = serve(), tmp_path / "backup"
    session = server.upload(ttl=1000)
    played = session.post({"Idempotency-Key": "1"}, k=30, weights={"Turbo": 0.2})
    suite = server.http.post(f"{session.path}/suites")
    assert rig.run("backup", file, "--data-dir", tmp_path / "data").returncode == 0

    store = start_redis()
    assert b"restored 1 sessions, 1 diagrams and 1 suites" in rig.run("restore", file, "--redis-url", store.url).stderr
    assert 0 < store.client.ttl(keys.session(session["id"])) <= 1000
    other = serve("--redis-url", store.url, "--compile-workers", 0)
    moved = session.on(other)
    assert other.http.get("/v1/sessions").json() == server.http.get("/v1/sessions").json()
    assert other.http.get(suite.headers["location"]).json() == suite.json()
    assert moved.post({"Idempotency-Key": "1"}, k=30, weights={"Turbo": 0.2}).content == played.content

    moved.play(weights={"Turbo": 0.7})
    assert b"--overwrite" in rig.run("restore", file, "--redis-url", store.url).stderr
    assert moved.get()["rounds"] == 2
    rig.run("restore", file, "--redis-url", store.url, "--overwrite")
    assert moved.state() == session.state()
    assert moved.play(k=30, seed=1) == session.play(k=30, seed=1)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data[:-20], b"damaged"),
        (lambda data: gzip.compress(b"".join(gzip.decompress(data).splitlines(keepends=True)[:-1])), b"cut short"),
        (lambda data: gzip.compress(gzip.decompress(data).replace(b'"version":1', b'"version":99')), b"later release"),
        (lambda data: rig.SMALL, b"not a backup"),
    ],
)
def test_a_faulty_backup_restores_nothing(start_redis, tmp_path, spoil, cause):
    (tmp_path / "backup").write_bytes(spoil((DATA / "store-v1.backup").read_bytes()))
    store = start_redis(valkey=True)
    refused = rig.run("restore", tmp_path / "backup", "--redis-url", store.url)
    assert (refused.returncode, cause in refused.stderr, store.client.dbsize()) == (2, True, 0)
