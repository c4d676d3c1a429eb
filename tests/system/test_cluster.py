"""Redis Cluster, Sentinel and failovers, on real servers. Run these with `pytest -m system`."""

import pytest

import bugs
import rig
import topologies
from incsampler import Client
from incsampler.server.store import keys
from load import WIDE, Load
from rig import eventually, problem

pytestmark = pytest.mark.system


def test_no_round_is_lost_or_doubled_while_slots_move_and_a_primary_dies(serve, own, tmp_path):
    cluster = own(topologies.Cluster(tmp_path))
    server = serve("--redis-url", cluster.url, "--wait-replicas", 1)
    ids = [server.upload(WIDE)["id"] for _ in range(4)]
    load = own(Load(server.url, ids))
    load.goes_on()
    for key in (keys.session(ids[0]), keys.session(ids[1]), keys.JOB_SIGNAL):
        cluster.move_slot(key, pause=load.plays_more)
        load.goes_on()
    assert server.upload("p cnf 5 0\n")["model_count"] == "32"
    for key in (keys.session(ids[0]), keys.JOB_SIGNAL):
        cluster.kill_primary(key)
        load.goes_on()
    load.check()
    assert server.upload("p cnf 6 0\n")["model_count"] == "64"
    assert '"level":"error"' not in server.log()


def test_all_works_on_a_cluster_with_tls(serve, own, tmp_path):
    cluster = own(topologies.Cluster(tmp_path, replicas=False, tls=True))
    server = serve("--redis-url", cluster.url, "--sweep-interval", 0.2, "--keep-diagrams", 0)
    sessions = [server.upload(f"p cnf {3 + number % 5} 1\n1 2 0\n") for number in range(40)]
    assert all(node.client.keys(f"{keys.PREFIX}session:*") for node in cluster.nodes)
    assert [each["id"] for each in server.http.get("/v1/sessions").json()["sessions"]] == [s["id"] for s in sessions]
    drawn = [session.play(k=5, weights={"1": 0.9}, seed=1)["samples"] for session in sessions]
    suite = server.http.post(f"{sessions[0].path}/suites")

    assert (
        b"40 sessions, 5 diagrams and 1 suites"
        in rig.run("backup", tmp_path / "all", "--redis-url", cluster.url).stderr
    )
    for session in sessions:
        server.http.delete(session.path)
    eventually(lambda: not any(node.client.keys(f"{keys.PREFIX}diagram:*") for node in cluster.nodes))
    assert rig.run("restore", tmp_path / "all", "--redis-url", cluster.url).returncode == 0
    assert [session.play(k=5, seed=1)["samples"] for session in sessions] == drawn
    assert server.http.get(suite.headers["location"]).json() == suite.json()

    limited = serve("--redis-url", cluster.url, "--max-rate", 2, "--compile-workers", 0)
    eventually(lambda: limited.http.get(sessions[0].path).status_code == 429)
    assert topologies.PASSWORD[-4:] not in server.log()


@pytest.mark.parametrize("tls", [False, True])
def test_the_service_follows_a_sentinel_to_the_new_primary(serve, own, tmp_path, tls):
    with rig.silent_port() as silent:
        servers = own(topologies.Sentinel(tmp_path, silent, tls))
        server = serve("--redis-url", servers.url, "--wait-replicas", 1)
        load = own(Load(server.url, [server.upload(WIDE)["id"]]))
        load.goes_on()
        servers.nodes[0].server.close()
        eventually(lambda: servers.primaries() == servers.nodes[1:])
        servers.nodes[0].start()
        servers.nodes[0].client.replicaof("127.0.0.1", servers.nodes[1].port)
        load.goes_on()
        load.check()
        assert server.upload("p cnf 5 0\n")["model_count"] == "32"


@pytest.fixture
def pair(start_redis, own):
    """A primary and its replica, and one address in front of them."""
    primary, replica = (start_redis("--repl-diskless-sync-delay", 0) for _ in range(2))
    replica.client.replicaof("127.0.0.1", primary.port)
    eventually(lambda: topologies.is_in_sync(replica))
    return primary, replica, own(rig.Relay(primary.port))


def test_a_planned_failover_behind_one_address(serve, pair):
    primary, replica, address = pair
    server = serve("--redis-url", f"redis://127.0.0.1:{address.port}")
    session = server.upload()
    session.play(weights={"1": 0.25})
    primary.client.execute_command("FAILOVER")
    eventually(lambda: topologies.is_in_sync(primary))
    problem(server.http.get("/readyz"), 503, "store_unavailable")
    problem(session.post(), 503, "store_unavailable")
    address.target = replica.port
    assert session.play()["round"] == 2
    assert server.http.get("/readyz").is_success
    assert server.upload(WIDE)["status"] == "ready"


def test_caches_and_round_numbers_follow_a_failover_that_loses_writes(serve, pair):
    primary, replica, address = pair
    servers = [serve("--redis-url", f"redis://127.0.0.1:{address.port}") for _ in range(2)]
    here = servers[0].upload(WIDE)
    here.play(weights={"100": 0.25})
    eventually(lambda: replica.client.hget(keys.session(here["id"]), "rounds") == b"1")
    replica.client.replicaof("NO", "ONE")
    assert here.play(weights={"200": 1}, headers={"Idempotency-Key": "lost"})["round"] == 2
    primary.server.close()
    address.target = replica.port
    # The other replica makes as many changes as were lost, so that their number alone would not tell.
    assert eventually(lambda: here.on(servers[1]).post(weights={"200": 0}).json().get("round")) == 2
    after = eventually(lambda: (reply := here.post(k=30, format="bits")).is_success and reply.json())
    assert (after["round"], {bits[199] for bits in after["samples"]}) == (3, {"0"})
    assert here.state() == (3, {"100": 0.25, "-100": 0.75, "200": 0, "-200": 1})


def test_with_wait_replicas_nothing_is_acknowledged_that_only_the_primary_has(serve, pair):
    primary, replica, _ = pair
    session, key = serve("--redis-url", primary.url, "--wait-replicas", 1).upload(), {"Idempotency-Key": "1"}
    replica.server.process.suspend()
    for _ in range(2):
        assert "wait-replicas" in problem(session.post(key, weights={"1": 0.25}), 503, "store_unavailable")
    replica.server.process.resume()
    reply = session.post(key, weights={"1": 0.25})
    assert (reply.json()["round"], reply.headers["idempotency-replayed"]) == (1, "true")
    assert replica.client.hget(keys.session(session["id"]), "rounds") == b"1"


def test_a_campaign_loses_no_result_while_its_slot_moves_and_its_primary_dies(serve, own, tmp_path):
    cluster = own(topologies.Cluster(tmp_path))
    server = serve("--redis-url", cluster.url, "--wait-replicas", 1)
    session = own(Client(server.url, retry_seconds=rig.PATIENCE)).session(bugs.grid(3, 3, 2, 2, 4, 2))
    bug, key, ran = {"p0": ["v1"], "p4": ["v2"]}, keys.session(session.id), []

    def run(test):
        ran.append(test)
        if len(ran) == 3:
            cluster.move_slot(key)
        if len(ran) == 8:
            cluster.kill_primary(key)
        return not bugs.has(test, [bug])

    report = session.campaign().play(run)
    assert report.passed + report.failed == len(ran)
    assert bugs.confirmed(report) == [bug]


def test_a_repeated_upload_writes_again_what_no_replica_has_confirmed(serve, pair):
    """On a cluster, the formula can be lost with its primary while the session and the key stay on others."""
    primary, replica, _ = pair
    server = serve("--redis-url", primary.url, "--wait-replicas", 1, "--compile-workers", 0)
    request = {"content": rig.SMALL, "params": {"wait": 0}, "headers": {"Idempotency-Key": "a"}}
    with rig.suspended(replica.server.process):
        problem(server.http.post("/v1/sessions", **request), 503, "store_unavailable")
    (formula,) = primary.client.keys(f"{keys.PREFIX}formula:*")
    primary.client.delete(formula)
    eventually(lambda: server.http.post("/v1/sessions", **request).status_code == 202)
    assert primary.client.hexists(formula, "size")
