"""What an earlier release stored opens whole, and the jobs that it left go on."""

import json
import math

import pytest

import exchanges
import oracle
import releases
from paths import DATA
from releases import assert_no_errors, open_store
from rig import problem


def assert_samples_satisfy_the_grid(session):
    _, clauses = oracle.grid_formula(math.isqrt(session.get()["num_vars"]))
    for sample in map(set, session.play(k=300, seed=1)["samples"]):
        assert all(sample.intersection(clause) for clause in clauses)


@pytest.mark.parametrize("form", ["backup", "files"])
def test_a_store_written_by_release_0_1_opens_whole(serve, tmp_path, form):
    open_store(DATA / "store-v1", form, tmp_path / "data")
    server = serve(env={"INCSAMPLER_API_KEYS": "team:fixture"})
    for exchange in json.loads((DATA / "store-v1.json").read_text()):
        headers = {"Authorization": "Bearer fixture", **exchange["headers"]}
        reply = server.http.request(exchange["method"], exchange["path"], content=exchange["body"], headers=headers)
        answer = json.loads(reply.text, parse_float=lambda text: pytest.approx(float(text)))
        assert {name: answer[name] for name in exchange["answer"]} == exchange["answer"], exchange["path"]
    assert_no_errors(server)


@releases.each
@pytest.mark.parametrize("form", ["backup", "files"])
def test_weights_keys_and_suites_are_kept_and_unfinished_work_goes_on(serve, tmp_path, release, form):
    """One compile was running when its worker was killed. The queued tasks get new jobs, on our queue."""
    open_store(releases.file(release, "store"), form, tmp_path / "data")
    server, answers = serve(), releases.recorded(release, "answers")
    exchanges.replay(server.http, answers["kept"])
    for name, group in [*answers["queued"].items(), *answers["interrupted"].items()]:
        exchanges.replay(server.http, {name: group}, without=exchanges.OF_THE_DIAGRAM if name == "compile" else ())
        if name == "compile":
            assert_samples_satisfy_the_grid(releases.session_of(server, group))
    listed = {f"/v1/sessions/{session['id']}" for session in server.http.get("/v1/sessions").json()["sessions"]}
    paths = [group[0]["path"] for part in answers.values() for group in part.values()]
    assert listed == {path[: len("/v1/sessions/") + 32] for path in paths}
    assert_no_errors(server)


def test_a_record_from_a_later_release_is_refused_and_left_alone(serve, own):
    server = serve()
    session, store = server.upload(), own(server.redis())
    key = f"incsampler:session:{{{session['id']}}}"
    store.hset(key, "version", 1000)
    assert "upgrade" in problem(session.post(), 503, "store_unavailable")
    assert store.hget(key, "rounds") == b"0"
