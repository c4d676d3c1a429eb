"""What a request leaves behind when it fails late: nothing, or else its answer says so."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

import incsampler
import rig
from incsampler.core.rounds import WeightedRound
from rig import problem

WEIGHTS = {"1": 0.75}
AFTER = {"1": 0.75, "-1": 0.25}
UNKNOWN_COST = [{"aggregate": True}, {"replacement": False}, {"method": "bottom-up"}, {"method": "approximate"}]


def killed_at(gate, send):
    """The answer to a request whose helper dies at the gate."""
    with ThreadPoolExecutor() as pool:
        reply = pool.submit(send)
        gate.reached().kill()
        try:
            return reply.result()
        finally:
            gate.open()


@pytest.mark.parametrize("options", UNKNOWN_COST, ids=json.dumps)
def test_a_round_that_fails_while_it_draws_changes_nothing(server, hold, options):
    session = server.upload("p cnf 30 0\n")
    reply = killed_at(hold("draw"), lambda: session.post(k=100_000, weights=WEIGHTS, **options))
    problem(reply, 429, "busy")
    assert session.state() == (0, {})


@pytest.mark.system
def test_a_round_past_its_memory_changes_nothing(serve):
    session = serve("--job-memory", "256MiB").upload("p cnf 2000 0\n")
    assert "job-memory" in problem(session.post(k=1_000_000, weights=WEIGHTS, aggregate=True), 413, "too_large")
    assert session.state() == (0, {})


def test_a_long_round_is_drawn_again_under_weights_that_changed_meanwhile(server, hold):
    session, gate = server.upload("p cnf 2 0\n"), hold("draw")
    with ThreadPoolExecutor() as pool:
        long = pool.submit(session.play, k=100, aggregate=True, weights={"1": 1})
        gate.reached()
        assert session.play(weights={"2": 0})["round"] == 1
        gate.open()
    assert long.result()["round"] == 2
    assert long.result()["samples"] == [[1, -2]]


def test_a_round_that_fails_after_its_commit_gets_503_and_can_be_repeated(server, hold):
    session, request = server.upload(), {"headers": {"Idempotency-Key": "a"}, "aggregate": True, "weights": WEIGHTS}
    reply = killed_at(hold("written"), lambda: session.post(**request))
    assert "may have taken effect" in problem(reply, 503, "store_unavailable")
    assert session.play(**request)["round"] == 1
    assert session.state() == (1, AFTER)


def test_tests_that_were_handed_out_but_not_sent_get_503_and_can_be_asked_for_again(server, hold):
    path = server.http.post(server.upload().path + "/campaigns").headers["location"]

    def ask():
        return server.http.post(f"{path}/tests", headers={"Idempotency-Key": "a"})

    assert "may have taken effect" in problem(killed_at(hold("written"), ask), 503, "store_unavailable")
    assert [test["id"] for test in ask().json()["tests"]] == [1]


@pytest.mark.parametrize("kind", ["sessions", "suites", "campaigns"])
def test_an_error_names_what_the_request_has_stored(server, hold, kind):
    path, body = ("/v1/sessions", rig.SMALL) if kind == "sessions" else (f"{server.upload().path}/{kind}", b"")
    reply = killed_at(hold("written"), lambda: server.http.post(path, content=body))
    problem(reply, 429, "busy")
    assert reply.headers["location"].startswith(f"{path}/")
    assert server.http.delete(reply.headers["location"]).status_code == 204


@pytest.mark.system
def test_a_write_that_the_store_refuses_names_nothing(serve):
    server = serve("--max-sessions", 1)
    server.upload()
    reply = server.http.post("/v1/sessions", content=rig.SMALL)
    problem(reply, 429, "busy")
    assert "location" not in reply.headers


@pytest.mark.parametrize("failure", [MemoryError, KeyboardInterrupt])
@pytest.mark.parametrize("method", ["sample", "stream"])
def test_local_takes_back_a_round_whose_draw_fails(monkeypatch, method, failure):
    def fail(*_):
        raise failure

    session = incsampler.Local().session(rig.SMALL)
    with monkeypatch.context() as patch:
        patch.setattr(WeightedRound, "draw", fail)
        with pytest.raises(failure):
            list(getattr(session, method)(weights=WEIGHTS))
    assert session.weights() == {}
    assert session.sample().round == 1
