"""`where` and spans through HTTP, the client and the command line."""

import json

import pytest

from incsampler import Client, Local
from incsampler.formats.source import read_source
from rig import eventually, problem, run

MODEL = {
    "parameters": {"os": ["Linux", "Windows", "Mac"], "tls": [False, True], "port": {"min": 0, "max": 65535}},
    "constraints": ["os = 'Mac' => tls"],
}
TEXT, WHERE = json.dumps(MODEL).encode(), "port < 4 && (os = 'Linux' || !tls)"


@pytest.mark.parametrize("scope", [{"where": WHERE}, {"where": "!tls"}, {"assume": {"port": "1000..1003"}}], ids=str)
def test_the_client_gets_what_local_does(server, scope):
    def answers(session):
        suite = session.suite(seed=1, **scope)
        return [
            *(session.sample(9, seed=1, method=m, **scope).values for m in ("top-down", "top-down", "approximate")),
            *(getattr(session, name)(**scope) for name in ("count", "marginals", "best", "describe", "always_equal")),
            list(session.models(limit=20, **scope)),
            suite.values,
            session.coverage(suite, **scope),
            *(session.campaign(name, seed=1, **scope).tests(5).tests for name in ("cover", "random")),
        ]

    with Client(server.url) as client, client.session(MODEL) as session:
        assert answers(session) == answers(Local().session(MODEL))


def test_a_refused_condition_changes_nothing(server):
    session = server.upload(TEXT)
    refusal = session.post(weights={"tls": 0.9}, where="tls && prot < 5")
    assert "at column 8" in problem(refusal, 422, "invalid_request")
    problem(session.post(weights={"tls": 0.9}, where="port < 0"), 422, "zero_weight")
    problem(server.http.post(f"{session.path}/suites", json={"where": "port < 0"}), 422, "zero_weight")
    problem(server.http.post(f"{session.path}/campaigns", json={"where": "port <"}), 422, "invalid_request")
    assert session.state() == (0, {})
    assert session.get("/suites") == {"suites": []}
    assert session.get("/campaigns") == {"campaigns": []}


@pytest.mark.system
def test_conditions_work_before_the_diagram_and_outlast_its_arrival_and_a_restart(serve, hold):
    server, gate = serve(), hold("compile", variables=read_source(TEXT).compiler_input.num_vars)
    session, valid = server.upload(TEXT, approximate=True, wait=0), list(Local().session(MODEL).models(where=WHERE))
    keys = {"Idempotency-Key": "approximate"}, {"Idempotency-Key": "exact"}
    first = session.post(keys[0], k=30, where=WHERE).json()
    assert first["exact"] is False
    suite = server.http.post(f"{session.path}/suites", json={"where": WHERE, "seed": 1}).json()
    assert suite["samples"] == Local().session(MODEL).suite(where=WHERE, seed=1).values
    created = server.http.post(f"{session.path}/campaigns", json={"strategy": "random", "where": WHERE})
    path = f"{created.headers['Location']}/tests"
    tests = server.http.post(path, json={"k": 5}).json()["tests"]

    gate.open()
    eventually(lambda: session.get()["exact"])
    second = session.post(keys[1], k=30, where=WHERE, weights={"tls": 0.9}).json()
    assert second["exact"] is True
    assert all(sample in valid for sample in first["samples"] + second["samples"])

    server.stop()
    session = session.on(server := serve())
    assert session.post(keys[0], k=30, where=WHERE).json() == first
    assert session.post(keys[1], k=30, where=WHERE, weights={"tls": 0.9}).json() == second
    tests += server.http.post(path, json={"k": 100}).json()["tests"]
    assert sorted(json.dumps(test["values"]) for test in tests) == sorted(map(json.dumps, valid))


@pytest.mark.system
@pytest.mark.parametrize("command", [["sample", "-", "-k", 50], ["models", "-"], ["cover", "-"]], ids=lambda c: c[0])
def test_the_commands_take_where(command):
    samples = json.loads(run(*command, "--where", WHERE, "--format", "values", stdin=TEXT).stdout)["samples"]
    assert {sample["os"] for sample in samples} == {"Linux", "Windows"}
    assert max(sample["port"] for sample in samples) < 4


@pytest.mark.system
def test_query_takes_where_and_spans():
    done = run("query", "count", "-", "--where", WHERE, "--assume", "port=2..9", stdin=TEXT)
    assert json.loads(done.stdout)["model_count"] == "6"


@pytest.mark.system
def test_run_and_explain_keep_to_where(tmp_path):
    (model := tmp_path / "model.json").write_bytes(TEXT)
    results = tmp_path / "results.csv"
    assert run("run", model, "--where", WHERE, "--results", results, "--", "test", "{port}", "-lt", 4).returncode == 0
    done = run("explain", model, results, "--where", "port < 4 && os = 'Linux'", "--format", "json")
    assert b"no valid configuration under --where has os=Windows" in done.stderr
    assert json.loads(done.stdout)["done"] is True
