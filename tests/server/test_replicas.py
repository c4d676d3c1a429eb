"""Several processes on one store, and the kinds of store."""

import random
from concurrent.futures import ThreadPoolExecutor

import pytest
import trustme

import oracle
import rig
from incsampler import Local
from rig import eventually, problem

WIDE = oracle.dimacs(700, oracle.grid_formula(6)[1])  # its weights fill several pages


@pytest.fixture(scope="module", params=["redis", "valkey"])
def replicas(request, tmp_path_factory):
    store = rig.Redis(tmp_path_factory.mktemp("store"), valkey=request.param == "valkey")
    servers = [rig.Server("--redis-url", store.url, "--compile-workers", workers) for workers in (0, 1)]
    yield servers
    for process in (*servers, store):
        process.close()


def test_concurrent_rounds_through_two_replicas_form_one_history(replicas):
    session = replicas[0].upload(WIDE)

    def controller(number):
        rng, here = random.Random(number), session.on(replicas[number % 2])
        changes = [{str(rng.randint(1, 700)): rng.random() for _ in range(rng.randint(0, 30))} for _ in range(30)]
        return [(here.play(k=3, weights=weights), weights) for weights in changes]

    with ThreadPoolExecutor(6) as pool:
        history = sorted(
            (entry for part in pool.map(controller, range(6)) for entry in part), key=lambda e: e[0]["round"]
        )
    assert [played["round"] for played, _ in history] == list(range(1, 181))
    replay = Local().session(WIDE)
    for played, weights in history:
        expected = replay.sample(3, weights=weights, seed=played["seed"])
        assert (played["samples"], played["log_weighted_count"]) == (
            expected.literals.tolist(),
            expected.log_weighted_count,
        )
    for server in replicas:
        assert session.on(server).state() == (180, {str(literal): w for literal, w in replay.weights().items()})


def test_a_replica_never_refuses_or_answers_from_stale_weights(replicas):
    here = replicas[0].upload()
    there = here.on(replicas[1])
    here.play(weights={"1": 0})
    there.play(weights={"1": 1})
    assert here.play(assume=[1])["samples"][0][0] == 1
    there.play(weights={"1": 0})
    assert here.get("/marginals")["marginals"]["1"] == 0
    there.http.delete(there.path)
    problem(here.post(), 404, "session_not_found")


@pytest.mark.parametrize("weights", [None, {"5": 0.1}, [0.3] * 700])
def test_a_round_sent_again_with_its_key_is_applied_once(replicas, weights):
    session, key = replicas[0].upload(WIDE), {"Idempotency-Key": "attempt 1"}
    session.play(weights={"600": 0.99})
    with ThreadPoolExecutor(4) as pool:
        replies = list(pool.map(lambda server: session.on(server).post(key, k=9, weights=weights), replicas * 2))
    session.play(weights={"5": 0.9, "600": 0.01})
    before = session.state()
    replies += [session.on(server).post(key, k=9, weights=weights) for server in replicas]
    assert len({reply.content for reply in replies}) == 1
    assert [reply.headers.get("idempotency-replayed") for reply in replies].count(None) == 1
    assert (replies[0].json()["round"], before[0], session.state()) == (2, 3, before)
    assert "another body" in problem(session.post(key, k=10), 422, "invalid_request")


def test_several_api_processes_share_the_port_and_the_metrics(serve):
    server = serve("--workers", 2)
    session, processes = server.upload(), server.members("api")
    for number, asleep in enumerate(processes, 1):
        asleep.suspend()
        server.http.close()
        session.http = server.http = rig.connect(server.url)
        assert session.play()["round"] == number
        asleep.resume()
    assert len(processes) == 2
    eventually(lambda: server.metric("incsampler_rounds_total") == 2)


@pytest.mark.system
def test_a_store_with_a_password_and_tls(serve, start_redis, tmp_path):
    authority, secret = trustme.CA(), "p@ss/word"
    authority.cert_pem.write_to_path(ca := tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem := tmp_path / "server.pem")
    tls = "--tls-cert-file", pem, "--tls-key-file", pem, "--tls-auth-clients", "no"
    store = start_redis("--requirepass", secret, *tls, tls=True)
    server = serve(env={"INCSAMPLER_REDIS_URL": f"rediss://:p%40ss%2Fword@127.0.0.1:{store.port}/2?ssl_ca_certs={ca}"})
    assert server.upload().play()["round"] == 1
    assert "word" not in server.log()
    untrusting = serve("--redis-url", f"rediss://:p%40ss%2Fword@127.0.0.1:{store.port}/2", "--compile-workers", 0)
    problem(untrusting.http.get("/readyz"), 503, "store_unavailable")


def test_a_wrong_password_is_named_and_not_shown(serve, start_redis):
    store = start_redis("--requirepass", "right")
    server = serve("--redis-url", f"redis://:hunter2@127.0.0.1:{store.port}")
    assert "password" in problem(server.http.get("/readyz"), 503, "store_unavailable")
    assert "hunter2" not in server.log()
