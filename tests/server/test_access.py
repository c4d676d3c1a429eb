"""Keys, foreign pages, limits, and what the log and metrics say."""

import gzip
import resource
import socket

import pytest

import oracle
import rig
from rig import SMALL, eventually, problem


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def test_a_key_sees_only_its_own_sessions_and_is_never_logged(serve, tmp_path):
    (tmp_path / "keys").write_text("# the team\nteam:old-secret\nteam:new-secret\n")
    server = serve(
        "--api-keys-file", tmp_path / "keys", "--log-level", "debug", env={"INCSAMPLER_API_KEYS": "solo-secret"}
    )
    for headers in ({}, bearer("wrong-secret"), bearer("team"), {"Authorization": "Basic old-secret"}):
        for path in ("/v1/sessions", "/metrics", "/v1/sessions/old-secret?key=old-secret"):
            problem(server.http.get(path, headers=headers), 401, "unauthorized")
    assert all(server.http.get(path).is_success for path in ("/healthz", "/readyz", "/", "/docs", "/openapi.json"))

    session = server.upload(headers=bearer("old-secret"))
    assert session.post(bearer("new-secret")).json()["round"] == 1
    suite = server.http.post(f"{session.path}/suites", headers=bearer("new-secret")).headers["location"]
    campaign = server.http.post(f"{session.path}/campaigns", headers=bearer("new-secret")).headers["location"]
    routes = [
        (method, path.format(session_id=session["id"], suite_id=suite[-32:], campaign_id=campaign[-32:]))
        for path, methods in server.http.get("/openapi.json").json()["paths"].items()
        for method in methods
        if "{session_id}" in path
    ]
    assert len(routes) >= 14
    for method, path in routes:
        problem(server.http.request(method, path, headers=bearer("solo-secret")), 404, "session_not_found")
    listed = [
        server.http.get("/v1/sessions", headers=bearer(key)).json()["sessions"] for key in ("solo-secret", "old-secret")
    ]
    assert list(map(len, listed)) == [0, 1]
    assert "secret" not in server.log()


@pytest.mark.parametrize(
    "headers",
    [{"Host": "shop.example"}, {"Host": "127.0.0.1.example"}, {"Origin": "https://shop.example"}, {"Origin": "null"}],
)
def test_without_keys_a_foreign_page_cannot_drive_the_service(server, headers):
    session = server.upload()
    problem(session.post(headers), 403, "forbidden")
    problem(server.http.post("/v1/sessions", content=SMALL, headers=headers), 403, "forbidden")
    assert session.post({"Origin": server.url}).json()["round"] == 1
    assert session.post({"Host": "localhost:1"}).json()["round"] == 2


def test_another_address_needs_keys_or_no_auth(serve, tmp_path):
    refused = rig.run("serve", "--host", "0.0.0.0", "--data-dir", tmp_path)
    assert (refused.returncode, b"--no-auth" in refused.stderr) == (2, True)
    server = serve("--no-auth")
    assert server.http.get("/v1/sessions", headers={"Host": "sampler.example"}).is_success
    problem(server.http.get("/v1/sessions", headers={"Origin": "http://shop.example"}), 403, "forbidden")


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    """With the default limits, and too little memory and processor time to do what the requests below ask."""
    server = rig.Server("--data-dir", tmp_path_factory.mktemp("data"), "--compile-workers", 1)
    server.upload()
    (api,) = server.members("api")
    api.rlimit(resource.RLIMIT_DATA, (api.memory_info().data + 800 * 2**20,) * 2)
    api.rlimit(resource.RLIMIT_CPU, (60, 60))
    yield server
    assert api.is_running()
    server.close()


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda: b"p cnf 2000000000 1\n1 0\n", "max-variables"),
        (lambda: b"2000000000 0\n", "max-variables"),
        (lambda: b'{"num_vars": 2000000000, "clauses": []}', "max-variables"),
        (lambda: b"nnf 1 0 2000000000\nA 0\n", "max-variables"),
        (lambda: gzip.compress(b"1 0\n" * 2**22) * 256, "max-bytes"),
        (lambda: b'{"clauses": ' + b"[" * 10**6, "max-json-depth"),
    ],
)
def test_an_upload_past_a_limit(capped, make, limit):
    assert limit in problem(capped.http.post("/v1/sessions", content=make()), 413, "too_large")


def test_a_body_that_announces_too_much_is_refused_before_it_is_sent(capped):
    with socket.create_connection(("127.0.0.1", capped.http.base_url.port), timeout=60) as connection:
        connection.sendall(b"POST /v1/sessions HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9000000000\r\n\r\n")
        assert connection.recv(12) == b"HTTP/1.1 413"


def test_a_round_past_a_limit(capped):
    session = capped.upload("p cnf 100000 0\n")
    assert "at most 200,000" in problem(session.post(k=10**6), 413, "too_large")
    assert "max-held-cells" in problem(session.post(k=10**5, aggregate=True), 413, "too_large")
    assert session.get()["rounds"] == 0


def test_limits_on_sessions_and_queued_jobs(serve):
    server = serve("--max-sessions", 3, "--max-queued-jobs", 2, "--compile-workers", 0)
    first, _ = (server.upload(oracle.hard_formula(seed), expect=202, wait=0) for seed in range(2))
    assert "max-queued-jobs" in problem(server.http.post("/v1/sessions", content=SMALL), 429, "busy")
    server.upload(oracle.hard_formula(1), expect=202, wait=0)  # joins a job
    assert "max-sessions" in problem(server.http.post("/v1/sessions", content=oracle.hard_formula(1)), 429, "busy")
    server.http.delete(first.path)
    server.upload(expect=202, wait=0)


def test_the_rate_is_limited_for_each_key(serve):
    server = serve("--max-rate", 3, env={"INCSAMPLER_API_KEYS": "one,two"})
    refused = eventually(lambda: (reply := server.http.get("/v1/sessions", headers=bearer("one"))).is_error and reply)
    assert "max-rate" in problem(refused, 429, "busy")
    assert server.http.get("/v1/sessions", headers=bearer("two")).is_success
    eventually(lambda: server.http.get("/v1/sessions", headers=bearer("one")).is_success)


def test_a_request_is_logged_and_counted_under_its_id(server):
    session, before = server.upload(), server.metric("incsampler_samples_total")
    assert session.post({"X-Request-Id": "build-17"}, k=5).headers["x-request-id"] == "build-17"
    (line,) = eventually(lambda: [line for line in server.events("request") if line["request_id"] == "build-17"])
    expected = {"method": "POST", "route": "/v1/sessions/{session_id}/rounds", "status": 200, "session": session["id"]}
    assert line.items() >= expected.items()
    assert server.metric("incsampler_samples_total") == before + 5
    assert session.post({"X-Request-Id": 'a" b'}).headers["x-request-id"].isalnum()
