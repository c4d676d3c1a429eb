"""Campaigns over HTTP: idempotency keys, replicas, restarts, and what a request writes."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import rig
from bugs import confirmed, grid, has, play
from incsampler import Client, Local
from incsampler.sdk.arguments import to_json
from incsampler.server.store.kinds import CAMPAIGN
from rig import problem

MODEL = grid(3, 3, 2, 2, 4, 2, 3, 2)
BUGS = [{"p0": ["v1"], "p4": ["v2"]}]


def start(server, **request):
    session = server.upload(to_json(MODEL))
    reply = server.http.post(f"{session.path}/campaigns", json=request)
    assert reply.status_code == 201, reply.text
    return session, reply.headers["location"]


def attach(server, path):
    *_, session_id, _, campaign_id = path.split("/")
    client = Client(server.url, retry_seconds=rig.PATIENCE)
    return client, client.attach(session_id).attach_campaign(campaign_id)


def step(server, path):
    """Runs one test, and returns its values."""
    for test in server.http.post(f"{path}/tests").json()["tests"]:
        result = {"id": test["id"], "outcome": "fail" if has(test["values"], BUGS) else "pass"}
        server.http.post(f"{path}/results", json={"results": [result]}).raise_for_status()
        return test["values"]
    return None


def test_campaigns_are_listed_and_deleted_and_go_with_their_session(server):
    session, path = start(server, t=3, seed=7)
    other = server.http.post(f"{session.path}/campaigns", json={"strategy": "random"}).headers["location"]
    listed = session.get("/campaigns")["campaigns"]
    assert listed[0] == {"id": path.rpartition("/")[2], "strategy": "cover", "t": 3, "seed": 7, "lease": 3600}
    assert server.http.delete(path).status_code == 204
    for reply in (server.http.get(path), server.http.post(f"{path}/tests"), server.http.delete(path)):
        problem(reply, 404, "campaign_not_found")
    problem(server.http.get(f"{session.path}/campaigns/x"), 404, "campaign_not_found")
    assert server.http.post(f"{other}/tests").status_code == 200
    server.http.delete(session.path)
    problem(server.http.post(f"{other}/tests"), 404, "session_not_found")


def test_a_request_with_the_same_key_takes_effect_once(server):
    session, key = server.upload(to_json(MODEL)), {"Idempotency-Key": "same"}
    path, again = (server.http.post(f"{session.path}/campaigns", headers=key).headers["location"] for _ in range(2))
    assert path == again
    result = {"results": [{"values": session.play()["samples"][0], "outcome": "pass"}]}
    for route, body in (("tests", {"k": 2}), ("results", result)):
        first, second = (server.http.post(f"{path}/{route}", json=body, headers=key) for _ in range(2))
        assert second.json() == first.json()
        assert second.headers["idempotency-replayed"] == "true"
    assert "another body" in problem(
        server.http.post(f"{path}/tests", json={"k": 1}, headers=key), 422, "invalid_request"
    )
    assert len(server.http.get(f"{path}/results").json()["results"]) == 3


def test_a_campaign_starts_while_its_session_compiles(server, hold):
    gate = hold("compile", variables=13)
    session = server.upload("p cnf 13 2\n1 -13 0\n-2 12 7 0\n", expect=202, wait=0)
    gate.reached()
    paths = [
        server.http.post(f"{session.path}/campaigns", json={"strategy": s}).headers["location"]
        for s in ("cover", "random")
    ]
    first = server.http.post(f"{paths[0]}/tests").json()["tests"][0]
    server.http.post(f"{paths[0]}/results", json={"results": [{"id": first["id"], "outcome": "fail"}]})
    assert server.http.get(paths[0]).json()["causes"][0]["configurations"] is None
    problem(server.http.post(f"{paths[1]}/tests"), 409, "not_ready")
    gate.open()
    assert session.get(wait=rig.PATIENCE)["status"] == "ready"
    assert server.http.get(paths[0]).json()["causes"][0]["configurations"].isdigit()
    assert server.http.post(f"{paths[1]}/tests").json()["tests"]


@pytest.mark.system
def test_replicas_give_the_same_tests_and_concurrent_runners_lose_no_result(serve, start_redis, own):
    store = start_redis()
    replicas = [serve("--redis-url", store.url) for _ in range(2)]
    expected = play(Local().session(MODEL).campaign(seed=2), lambda test: has(test, BUGS))[0]
    _, path = start(replicas[0], seed=2)
    assert [step(replicas[turn % 2], path) for turn in range(len(expected) + 1)] == [*expected, None]

    _, path = start(replicas[0])
    runners, ran = [attach(replicas[number % 2], path) for number in range(4)], []
    for client, _ in runners:
        own(client)
    with ThreadPoolExecutor(4) as pool:
        reports = list(pool.map(lambda each: each[1].play(lambda t: ran.append(t) or not has(t, BUGS)), runners))
    assert len({tuple(test.values()) for test in ran}) == len(ran)
    for report in reports:
        assert report.passed + report.failed == len(ran)
        assert confirmed(report) == BUGS


@pytest.mark.parametrize("how", ["kill", "backup"])
@pytest.mark.system
def test_a_campaign_goes_on_as_if_nothing_had_happened(serve, own, tmp_path, how):
    expected, server = play(Local().session(MODEL).campaign(seed=2), lambda test: has(test, BUGS))[0], serve()
    _, path = start(server, seed=2)
    before = [step(server, path) for _ in range(len(expected) // 2)]
    if how == "kill":
        server.kill_all()
        server = serve()
    else:
        assert rig.run("backup", tmp_path / "backup", "--data-dir", tmp_path / "data").returncode == 0
        assert rig.run("restore", tmp_path / "backup", "--data-dir", tmp_path / "other").returncode == 0
        server = own(rig.Server("--data-dir", tmp_path / "other"))
    assert [*before, *iter(lambda: step(server, path), None)] == expected


def test_a_request_appends_little_and_a_replica_notices_lost_events(server, own):
    session, path = start(server, strategy="random", seed=1)
    store, events = own(server.redis()), CAMPAIGN.keys_of(session["id"], path.rpartition("/")[2])[1]
    server.http.post(f"{path}/tests", json={"k": 500})
    earlier = store.lrange(events, 0, -1)
    test = step(server, path)
    assert store.lrange(events, 0, 0) == earlier
    assert sum(map(len, store.lrange(events, 1, -1))) < 300
    store.ltrim(events, 0, 0)  # as a failover may
    assert server.http.get(path).json()["pending"] == 500
    assert step(server, path) == test


def test_a_table_that_lost_its_line_ends_is_refused(server):
    _, path = start(server)
    server.http.post(f"{path}/tests")
    table = server.http.get(f"{path}/results", params={"format": "csv"}).text
    reply = server.http.post(f"{path}/results", content="".join(table.splitlines()))
    assert "--data-binary" in problem(reply, 422, "invalid_request")
