"""One key's heavy requests beside another's rounds. `benchmarks/neighbour.py` measures how long those then take."""

import json
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import pytest

import oracle
import rig
from rig import PATIENCE, eventually, problem

pytestmark = pytest.mark.system
HEAVY, QUIET = ({"Authorization": f"Bearer {name}"} for name in ("heavy", "quiet"))


@pytest.fixture
def shared(serve):
    def start(*options):
        server = serve("--api-keys", "heavy,quiet", *options)
        server.http.headers.update(HEAVY)
        return server, server.upload(headers=QUIET)

    return start


def helpers(server):
    return [helper for template in server.members("api")[0].children() for helper in template.children()]


def is_busy(server):
    return any(process.cpu_percent(0.1) > 20 for process in (*helpers(server), *server.members("api")))


def send(server, path, body):
    """Sends a request, and returns the open connection."""
    connection = socket.create_connection(("127.0.0.1", httpx.URL(server.url).port), PATIENCE)
    head = f"POST {path} HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer heavy\r\nContent-Length: {len(body)}\r\n\r\n"
    connection.sendall((head + body).encode())
    return connection


def test_heavy_requests_do_not_grow_the_api_process(shared):
    server, quiet = shared()
    (api,) = server.members("api")
    wide, before = server.upload("p cnf 30000 0\n"), api.memory_info().rss
    clauses = json.dumps({"num_vars": 3, "clauses": [[1, -2, 3]] * 3_000_000})
    upload = f"/v1/sessions?wait={PATIENCE}"
    requests = [(f"{wide.path}/coverage", json.dumps({"tests": ["0" * 30000]})), (upload, clauses)]
    requests += [
        (upload, "p cnf 2000000 0\n"),
        (f"{wide.path}/rounds", '{"k": 5000, "aggregate": true, "format": "bits"}'),
    ]
    with ThreadPoolExecutor() as pool:
        replies = [pool.submit(server.http.post, path, content=body) for path, body in requests]
        while not all(reply.done() for reply in replies):
            quiet.play(headers=QUIET)
            assert api.memory_info().rss < before + 100e6
    assert [reply.result().status_code for reply in replies] == [200, 201, 201, 200]
    largest = rig.Session(server.http, replies[2].result().json())
    assert len(largest.play(format="bits")["samples"][0]) == 2_000_000
    assert api.memory_info().rss < before + 100e6


def test_a_request_past_its_memory_is_refused(shared):
    server, _ = shared("--job-memory", "256MiB")
    wide = server.upload("p cnf 30000 0\n")
    assert "job-memory" in problem(server.http.post(f"{wide.path}/coverage", json={"tests": []}), 413, "too_large")
    assert wide.get("/count")["log_weighted_count"] > 0


def test_a_request_past_its_time_is_refused(shared, hold):
    server, _ = shared("--max-timeout", 3)
    session = server.upload()
    hold("measure")
    assert "3 s" in problem(server.http.post(f"{session.path}/coverage", json={"tests": []}), 413, "too_large")
    assert session.get("/count")["log_weighted_count"] > 0


@pytest.mark.parametrize("how", ["the client leaves", "the session is deleted"])
def test_abandoned_work_ends(shared, hold, how):
    server, _ = shared()
    session, gate = server.upload(), hold("draw")
    path, body = f"{session.path}/rounds", json.dumps({"k": 100_000, "method": "exact", "aggregate": True})
    if how == "the client leaves":
        with send(server, path, body):
            helper = gate.reached()
    else:
        with ThreadPoolExecutor() as pool:
            reply = pool.submit(server.http.post, path, content=body)
            helper = gate.reached()
            server.http.delete(session.path)
            problem(reply.result(), 404, "session_not_found")
    eventually(lambda: rig.is_gone(helper))
    eventually(lambda: not is_busy(server))


def stall(stack, server, path, body):
    """Sends a request, and reads no more than the status of its answer."""
    return int(stack.enter_context(send(server, path, body)).recv(12)[-3:])


@pytest.mark.parametrize("method", ["top-down", "bottom-up"])
def test_readers_that_stall_hold_neither_another_key_nor_their_own_for_long(shared, method):
    server, quiet = shared("--max-streams", 8, "--max-helpers", 4, "--max-stall", 1)
    session, body = server.upload("p cnf 2000 0\n"), json.dumps({"k": 1_000_000, "method": method})
    with ExitStack() as stack:
        assert [stall(stack, server, f"{session.path}/rounds", body) for _ in range(2)] == [200, 200]
        assert len(quiet.play(headers=QUIET, k=200_000, method=method)["samples"]) == 200_000
        eventually(lambda: session.post(k=5000, method=method).is_success)


def test_a_small_upload_is_ready_while_hard_formulas_hold_every_worker(shared, hold):
    server, _ = shared("--compile-workers", 2)
    hold("compile", variables=400)
    hard = [server.upload(oracle.hard_formula(seed), expect=202, wait=0) for seed in range(10)]
    eventually(lambda: sum((session.get()["progress"] or {}).get("seconds", 0) > 3.5 for session in hard) == 2)
    with rig.suspended(*server.members("worker")):  # so that they take no jobs between these two steps
        started = server.metric("incsampler_jobs_started_total")
        small = server.upload("p cnf 2 1\n1 2 0\n", headers=QUIET, expect=202, wait=0)
    assert server.http.get(small.path, headers=QUIET, params={"wait": PATIENCE}).json()["model_count"] == "3"
    # It went before the other key's waiting jobs, of which each worker may have begun one meanwhile.
    assert server.metric("incsampler_jobs_started_total") <= started + 4
    for session in hard[:-1]:
        server.http.delete(session.path)
    eventually(lambda: hard[-1].get()["status"] == "compiling")
