import itertools
import math
import threading

import pytest

import oracle
from incsampler import Client, Local
from paths import DATA
from rig import PATIENCE, eventually, problem

GEARBOX = (DATA / "gearbox.cnf").read_bytes()


def post(session, route, body, **params):
    return session.http.post(f"{session.path}/{route}", json=body, params=params)


def pairs(samples):
    return {pair for sample in samples for pair in itertools.combinations(sample, 2)}


def test_a_suite_covers_every_feasible_pair_and_leaves_the_session_alone(server):
    session = server.upload(GEARBOX)
    feasible = pairs(session.play(k=10_000, replacement=False, weights={"Towing": 0.9})["samples"])
    before, reply = session.state(), post(session, "suites", {"seed": 1})
    suite = reply.json()
    assert (reply.status_code, suite["status"]) == (201, "ready")
    assert pairs(suite["samples"]) == feasible
    assert suite["coverage"] == {"t": 2, "covered": len(feasible), "feasible": len(feasible), "exact": True}
    assert suite["history"] == [len(pairs(suite["samples"][: i + 1])) for i in range(len(suite["samples"]))]
    assert suite["samples"] == Local().session(GEARBOX).suite(seed=1).literals.tolist()
    assert server.http.get(reply.headers["location"]).json() == suite
    assert server.http.get(reply.headers["location"], params={"format": "csv"}).text.startswith("Gearbox,Manual,")
    assert [listed["id"] for listed in session.get("/suites")["suites"]] == [suite["id"]]
    assert session.state() == before


def test_a_suite_reports_progress_and_can_be_cancelled(serve, hold):
    server, gate = serve(), hold("suite")
    session = server.upload("p cnf 8 0\n")
    running = post(session, "suites", {}, wait=0).headers["location"]
    gate.reached()
    assert server.http.get(running).json()["progress"]["tests"] > 0
    started = server.metric("incsampler_jobs_started_total")
    queued = post(session, "suites", {}, wait=0).headers["location"]
    eventually(lambda: server.metric("incsampler_jobs_started_total") > started)
    eventually(lambda: server.http.get(queued).json()["status"] == "queued")  # it is not short, and must wait
    assert server.http.get(running).json()["status"] == "running"
    problem(server.http.get(running, params={"format": "csv"}), 409, "not_ready")
    assert [server.http.delete(path).status_code for path in (queued, running)] == [204, 204]
    problem(server.http.get(running), 404, "suite_not_found")
    eventually(lambda: not server.members("worker")[0].children())
    assert server.metric("incsampler_queued_jobs") == 0


def test_a_suite_past_its_timeout(server, hold):
    hold("suite")
    reply = post(server.upload("p cnf 8 0\n"), "suites", {}, timeout=0.2)
    assert "0.2 s" in problem(reply, 422, "suite_failed")


@pytest.mark.parametrize("how", ["stop", "timeout"])
def test_a_search_that_is_ended_early_keeps_its_best_suite(server, hold, how):
    session, gate = server.upload("p cnf 8 0\n"), hold("search")
    path = post(session, "suites", {"t": 5, "effort": "high"}, wait=0, timeout=1000).headers["location"]
    gate.reached()
    progress = server.http.get(path).json()["progress"]
    assert progress["lower_bound"] > 0
    if how == "stop":
        suite = server.http.post(f"{path}/stop", params={"wait": PATIENCE}).json()
    else:
        gate.advance_clock(1000 - progress["seconds"])
        suite = server.http.get(path, params={"wait": PATIENCE}).json()
    assert (suite["status"], suite["stopped"], suite["optimal"], suite["effort"]) == ("ready", True, False, "high")
    assert len({part for test in suite["samples"] for part in itertools.combinations(test, 5)}) == 56 * 32
    assert 32 <= suite["lower_bound"] < len(suite["samples"]) <= progress["tests"]
    assert server.http.post(f"{path}/stop").json() == suite


def test_the_client_sends_every_option_and_can_stop(server, hold):
    options = {"cover": [1, 2, 3, 4], "groups": [{"cover": [4, 5, 6, 7], "t": 4}], "tests": [{"1": True}], "seed": 1}
    with Client(server.url) as client, client.session("p cnf 8 1\n1 2 0\n") as session:
        remote, local = (each.suite(**options) for each in (session, Local().session("p cnf 8 1\n1 2 0\n")))
        assert (remote.values, remote.lower_bound, remote.optimal) == (local.values, 16, True)
        hold("search")
        (stop := threading.Event()).set()
        stopped = session.suite(5, effort="high", stop=stop)
        assert (stopped.stopped, stopped.coverage.covered) == (True, stopped.coverage.feasible)


def test_too_many_combinations_are_refused_with_their_number(server):
    reply = post(server.upload("p cnf 300 0\n"), "suites", {"t": 6})
    assert f"{math.comb(300, 6) * 64:,} combinations" in problem(reply, 413, "too_large")


def test_measuring_given_tests(server):
    report = post(server.upload(), "coverage", {"tests": ["110", ["Turbo", "Electric"]]}).json()
    assert report["coverage"] == {"t": 2, "covered": 3, "feasible": 9, "exact": True}
    assert report["invalid"] == [{"index": 1, "conflict": [1, 3]}]
    assert set(map(tuple, report["missing"])) == pairs(oracle.models(3, [[1, 2], [-1, -3]])) - pairs([[1, 2, -3]])


@pytest.mark.parametrize(
    ("body", "code", "cause"),
    [
        ({"t": 7}, "invalid_request", "t should be"),
        ({"strategy": "best"}, "invalid_request", "greedy"),
        ({"tests": ["101"]}, "invalid_request", "test"),
        ({"format": "csv"}, "invalid_request", "?format=csv"),
        ({"effort": "max"}, "invalid_request", "quick"),
        ({"cover": ["Turbo", "Desiel"]}, "invalid_request", "did you mean 'Diesel'"),
        ({"cover": "leaves"}, "invalid_request", "only for a feature model"),
        ({"cover": "Turbo"}, "invalid_request", "cover should be a list"),
        ({"cover": []}, "invalid_request", "cover is empty"),
        ({"cover": [-1]}, "invalid_request", "is a literal"),
        ({"groups": [{"cover": [1, 2]}]}, "invalid_request", "groups[0].t is missing"),
        ({"groups": [{"cover": [4], "t": 1}]}, "invalid_request", "in groups[0].cover"),
        ({"tests": ["1*1"]}, "invalid_request", "[1, 3]"),
        ({"assume": [1, 3]}, "zero_weight", "assume"),
    ],
)
def test_a_bad_suite_request_is_refused_before_it_is_queued(server, body, code, cause):
    session = server.upload()
    assert cause in problem(post(session, "suites", body), 422, code)
    assert session.get("/suites") == {"suites": []}
