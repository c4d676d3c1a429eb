import bz2
import gzip
import lzma
import random
from concurrent.futures import ThreadPoolExecutor

import pytest

import oracle
import rig
from incsampler.server.api.routes import schemas
from rig import SMALL, eventually, problem


def fresh(seed):
    """A formula that no other test uploads."""
    return oracle.dimacs(30, oracle.random_clauses(random.Random(f"sessions {seed}"), 30, 20, widths=(3,)))


def test_the_life_of_a_session(server):
    reply = server.http.post(
        "/v1/sessions", content=SMALL, headers={"Content-Type": "application/x-www-form-urlencoded"}
    )
    session = rig.Session(server.http, reply.json())
    assert (reply.status_code, reply.headers["location"]) == (201, session.path)
    assert session.keys() == schemas.SessionResponse.model_fields.keys()
    expected = {"status": "ready", "num_vars": 3, "num_clauses": 2, "variables": [1, 2, 3], "model_count": "4"}
    assert session.items() >= (expected | {"rounds": 0, "warnings": [], "progress": None, "error": None}).items()
    assert session.get() == session
    assert server.http.delete(session.path).status_code == 204
    for reply in (server.http.get(session.path), session.post(), server.http.delete(session.path)):
        problem(reply, 404, "session_not_found")


@pytest.mark.parametrize(
    "parts",
    [
        *({"content": pack(SMALL)} for pack in (gzip.compress, lzma.compress, bz2.compress)),
        {"content": iter([SMALL[:9], SMALL[9:]])},
        {"files": {"formula": gzip.compress(SMALL)}},
        {"json": {"dimacs": SMALL.decode()}},
        {"json": {"num_vars": 3, "clauses": [[1, 2], [-1, -3]]}},
    ],
)
def test_every_form_of_upload(server, parts):
    assert server.http.post("/v1/sessions", **parts).json()["model_count"] == "4"


def test_a_weights_file_comes_as_a_part(server):
    reply = server.http.post("/v1/sessions", files={"formula": SMALL, "weights": b"Turbo;0,25\r\n"})
    assert rig.Session(server.http, reply.json()).state() == (0, {"1": 0.25, "-1": 0.75})


def test_comments_clause_order_and_weights_do_not_change_the_diagram(server):
    header, *clauses = fresh(1).splitlines(keepends=True)
    assert not server.upload(fresh(1))["cached"]
    assert server.upload("".join(["c again\n", header, "w 1 0.3\n", *reversed(clauses)]))["cached"]
    assert not server.upload(fresh(1), order="static")["cached"]
    assert not server.upload(fresh(1).replace("p cnf 30", "p cnf 31"))["cached"]


def test_uploads_at_the_same_moment_share_one_compile(server, hold):
    text, before = oracle.dimacs(50, oracle.grid_formula(7)[1]), server.metric("incsampler_jobs_started_total")
    gate = hold("compile", variables=50)
    with ThreadPoolExecutor(8) as pool:
        waiting = list(pool.map(lambda _: server.upload(text, expect=202, wait=0), range(8)))
    gate.reached()
    gate.open()
    sessions = [session.get(wait=rig.PATIENCE) for session in waiting]
    assert len({session["id"] for session in sessions}) == 8
    assert {session["model_count"] for session in sessions} == {str(2 * oracle.grid_count(7))}
    assert server.metric("incsampler_jobs_started_total") == before + 1


def test_a_running_compile_reports_progress_and_stops_with_its_last_session(serve):
    server = serve()
    first, second = (server.upload(oracle.hard_formula(), expect=202, wait=0) for _ in range(2))
    problem(first.post(), 409, "not_ready")
    progress = eventually(lambda: (now := first.get()["progress"]) and now["nodes"] and now)
    assert progress.keys() == {"seconds", "nodes", "memory", "fraction"}
    server.http.delete(first.path)
    for _ in range(2):  # the job looks at its sessions before each report
        reported = second.get()["progress"]["seconds"]
        eventually(lambda reported=reported: second.get()["progress"]["seconds"] > reported)
    assert second.get()["status"] == "compiling"
    server.http.delete(second.path)
    eventually(lambda: not server.members("worker")[0].children())


def test_a_compile_past_its_timeout_fails_that_session_alone(server):
    small, patient = server.upload(), server.upload(oracle.hard_formula(1), expect=202, wait=0)
    reply = server.http.post("/v1/sessions", content=oracle.hard_formula(1), params={"timeout": 0.3})
    assert "0.3 s" in problem(reply, 422, "compile_timeout")
    failed = server.http.get(reply.headers["location"]).json()
    assert (failed["status"], failed["error"]["code"]) == ("failed", "compile_timeout")
    problem(rig.Session(server.http, failed).post(), 409, "compile_failed")
    assert patient.get()["status"] == "compiling"
    assert small.play()["round"] == 1
    server.http.delete(patient.path)


@pytest.mark.system
def test_a_compile_past_its_memory_limit(serve):
    server = serve("--job-memory", "20MiB")
    reply = server.http.post("/v1/sessions", content=oracle.hard_formula(), params={"wait": rig.PATIENCE})
    assert "job-memory" in problem(reply, 422, "compile_out_of_memory")
    assert server.upload()["model_count"] == "4"


def test_a_formula_without_models_is_a_ready_session(server):
    session = server.upload("p cnf 1 2\n1 0\n-1 0\n")
    assert (session["satisfiable"], session["model_count"]) == (False, "0")
    problem(session.post(), 409, "unsatisfiable")
    assert session.get("/count") == {"model_count": "0", "log_weighted_count": None}


def test_a_count_with_more_digits_than_python_prints(server):
    count = server.upload("p cnf 20000 0\n")["model_count"]
    assert (len(count), count[-12:]) == (6021, f"{pow(2, 20000, 10**12):012}")


def test_sessions_are_listed_in_pages(serve):
    server = serve()
    ids, listed, after = [server.upload()["id"] for _ in range(5)], [], ""
    while after is not None:
        page = server.http.get("/v1/sessions", params={"limit": 2, "after": after}).json()
        listed, after = listed + [session["id"] for session in page["sessions"]], page["next"]
    assert listed == ids


@pytest.mark.parametrize(
    ("parts", "code", "cause"),
    [
        ({"content": b""}, "invalid_formula", "empty"),
        ({"content": b"p cnf 2 1\n1 two 0\n"}, "invalid_formula", "line 2"),
        ({"content": b"p cnf 2 1\n1 2 0\nw 1 -3\n"}, "invalid_weights", "line 3"),
        ({"content": gzip.compress(SMALL)[:-9]}, "invalid_formula", "cut short"),
        ({"json": {"clause": [[1]]}}, "invalid_request", "clause"),
        ({"files": {"file": SMALL}}, "invalid_request", "'formula'"),
        ({"files": {"formula": SMALL, "weights": b"Nitro,0.5\n"}}, "invalid_weights", "Nitro"),
        ({"content": SMALL, "headers": {"Content-Type": "multipart/form-data"}}, "invalid_request", "multipart"),
        ({"content": SMALL, "params": {"projection": "some"}}, "invalid_request", "projection"),
        ({"content": SMALL, "params": {"wait": "nan"}}, "invalid_request", "wait"),
        ({"content": SMALL, "params": {"timeot": 1}}, "invalid_request", "timeot"),
    ],
)
def test_a_bad_upload_names_its_cause_and_stores_nothing(server, parts, code, cause):
    before = server.http.get("/v1/sessions?limit=1000").json()
    reply = server.http.post("/v1/sessions", **parts)
    assert cause in problem(reply, 422, code)
    if cause.startswith("line"):
        assert reply.json()["line"] == int(cause[5:])
    assert server.http.get("/v1/sessions?limit=1000").json() == before


def test_unknown_routes_and_methods_are_problems_too(server):
    problem(server.http.get("/v2"), 404, "not_found")
    problem(server.http.put("/v1/sessions"), 405, "method_not_allowed")
    problem(server.http.get(f"{server.upload().path}/rounds"), 405, "method_not_allowed")
    assert "not the id of a session" in problem(server.http.post("/v1/sessions/{x}*/rounds"), 404, "session_not_found")
