"""Sessions without a diagram, through HTTP, the client and the command line."""

import json

import numpy as np
import pytest

import oracle
from incsampler import Client, Local, errors
from incsampler.core import short_compile
from incsampler.server.api.routes import schemas
from rig import SMALL, eventually, problem, run


@pytest.mark.filterwarnings("ignore::incsampler.errors.SamplingWarning")
def test_a_session_stays_usable_after_its_compile_has_failed(server):
    formula = oracle.hard_formula(41)
    session = server.upload(formula, approximate=True, timeout=0.2)
    assert [session[name] for name in ("status", "exact", "model_count", "satisfiable")] == ["ready", False, None, True]
    (warning,) = eventually(lambda: session.get()["warnings"])
    assert warning == "compile took too long, so there is no diagram and the samples stay approximate"
    assert schemas.SessionResponse(**session.get()).error is None

    reply = session.post(k=20, weights={"1": 0.9}, assume=[-2], seed=3)
    assert (reply.headers["X-Exact"], "X-Log-Weighted-Count" in reply.headers) == ("false", False)
    assert (reply.json()["exact"], reply.json()["log_weighted_count"]) == (False, None)
    with Local().session(formula, approximate=True, timeout=0.01) as local:
        assert reply.json()["samples"] == local.sample(20, weights={1: 0.9}, assume=[-2], seed=3).literals.tolist()

    for route in ("count", "marginals", "best", "variables", "models", "diagram"):
        refusal = server.http.get(f"{session.path}/{route}")
        assert (refusal.status_code, refusal.json()["code"], "Retry-After" in refusal.headers) == (
            409,
            "not_ready",
            False,
        )
    assert session.post(method="bottom-up").status_code == 409
    assert session.state()[0] == 1


def test_nobody_gets_approximate_samples_unasked(server):
    formula = oracle.hard_formula(42)
    server.upload(formula, approximate=True, timeout=0.1)
    reply = server.http.post("/v1/sessions", content=formula, params={"timeout": 0.1})
    assert "approximate=true" in problem(reply, 422, "compile_timeout")
    problem(server.http.post(f"{reply.headers['Location']}/rounds"), 409, "compile_failed")


def test_the_method_works_on_a_session_with_a_diagram(server):
    session = server.upload(SMALL)
    assert (session["exact"], session.post().headers["X-Exact"], session.play()["exact"]) == (True, "true", True)
    answer = session.play(k=50, method="approximate", seed=1)
    assert (answer["exact"], answer["round"]) == (False, 3)
    assert answer["samples"] == Local().session(SMALL).sample(50, method="approximate", seed=1).literals.tolist()
    assert session.play()["exact"] is True
    unsatisfiable = server.upload(b"p cnf 1 2\n1 0\n-1 0\n", approximate=True)
    problem(unsatisfiable.post(method="approximate"), 409, "unsatisfiable")


def test_the_diagram_takes_over_but_a_retried_round_keeps_its_samples(serve, hold):
    server, gate = serve(), hold("compile", variables=3)
    session, key = server.upload(SMALL, approximate=True, wait=0), {"Idempotency-Key": "first"}
    first = session.post(key, k=30, weights={"Turbo": 0.9}).json()
    assert first["exact"] is False

    gate.open()
    eventually(lambda: session.get()["exact"])
    assert session.get()["model_count"] == "4"
    assert session.post(key, k=30, weights={"Turbo": 0.9}).json() == first
    expected = Local().session(SMALL).sample(30, weights={"Turbo": 0.9}, seed=1)
    answer = session.play(k=30, seed=1)
    assert (answer["exact"], answer["round"], answer["samples"]) == (True, 2, expected.literals.tolist())


def test_the_worker_looks_for_a_model_when_it_is_asked_to(serve, hold):
    server, gate = serve(), hold("compile", variables=400)
    session = server.upload(oracle.hard_formula(), approximate=True, timeout=3600, wait=0)
    gate.reached()
    seeded, store = session.play(k=5, seed=1)["samples"], server.redis()
    (key,) = store.keys("incsampler:formula:*")
    store.hdel(key, "simplified:size")
    store.hset(key.replace(b"formula", b"compile"), "simplify", 1)
    eventually(lambda: store.hexists(key, "simplified:size"))
    assert server.upload(oracle.hard_formula(), approximate=True, wait=0).play(k=5, seed=1)["samples"] == seeded


@pytest.mark.filterwarnings("ignore::incsampler.errors.SamplingWarning")
def test_the_client_builds_a_suite_without_a_diagram(server):
    formula = oracle.hard_formula(43)
    clauses = [list(map(int, line.split()[:-1])) for line in formula.splitlines()[1:]]
    with Client(server.url) as client, client.session(formula, approximate=True, timeout=0.1) as session:
        samples, suite = session.sample(5), session.suite(1, seed=1)
        assert (session.exact, session.model_count, samples.exact, suite.exact) == (False, None, False, False)
        assert oracle.satisfies(np.concatenate([samples.samples, suite.samples]), clauses).all()
        assert session.coverage(suite.samples, 1).missing == []
        with pytest.raises(errors.NotReady):
            session.count()


@pytest.mark.parametrize("remote", [False, True])
def test_the_command_line_marks_its_samples(server, remote):
    formula = f"c 1 Turbo\n{oracle.hard_formula(44)}".encode()
    options = "--approximate", "--timeout", 0.1, "--seed", 1, "--assume", "Turbo", *["--url", server.url] * remote
    for command in (["sample", "-", "-k", 3], ["cover", "-", "-t", 1]):
        answer = json.loads(run(*command, *options, stdin=formula).stdout)
        assert answer["exact"] is False
        assert {row[0] for row in answer["samples"]} == {1}


@pytest.mark.parametrize("remote", [False, True])
def test_a_short_compile_makes_the_first_round_exact(server, remote, monkeypatch):
    monkeypatch.setattr(short_compile, "SECONDS_FOR_SAMPLES", 60)
    with Client(server.url) if remote else Local() as service:
        assert service.session("A: x, y\nSoon: 1, 2\n", approximate=True).sample(3).exact


def test_a_suite_and_a_report_come_while_the_only_worker_compiles(serve, hold):
    server, gate = serve(), hold("compile", variables=3)
    session = server.upload(SMALL, expect=202, wait=0)
    gate.reached()
    suite = server.http.post(f"{session.path}/suites", json={"seed": 1}).json()
    assert suite["samples"] == Local().session(SMALL).suite(seed=1).literals.tolist()
    report = server.http.post(f"{session.path}/coverage", json={"tests": suite["samples"]})
    assert report.json()["missing"] == []
    problem(session.post(), 409, "not_ready")
    problem(server.http.post(f"{session.path}/suites", json={"strategy": "uniform"}), 409, "not_ready")


def test_a_suite_comes_after_the_compile_has_timed_out(server):
    reply = server.http.post("/v1/sessions", content=oracle.hard_formula(45), params={"timeout": 0.1})
    path = reply.headers["Location"]
    assert server.http.post(f"{path}/suites", json={"t": 1, "effort": "quick"}).json()["status"] == "ready"
    problem(server.http.post(f"{path}/rounds"), 409, "compile_failed")
