"""Processes that die, and a store that fails. Run these with `pytest -m system`."""

import os
import signal
import time

import httpx
import psutil
import pytest

import gates
import oracle
import rig
from incsampler.server.store import keys
from rig import PATIENCE, eventually, problem

pytestmark = pytest.mark.system
GRID = oracle.dimacs(*oracle.grid_formula(8))


def held_upload(server, hold):
    """A session whose compile does not end, and the gate that holds it."""
    gate = hold("compile", variables=7)
    return server.upload("p cnf 7 0\n", expect=202, wait=0), gate


@pytest.mark.parametrize("victims", ["all", "parent"])
def test_kill_9_loses_nothing_that_was_acknowledged(serve, victims):
    server = serve()
    session = server.upload(GRID)
    for number in range(1, 51):
        last = session.play(k=20, weights={str(number): number / 64}, seed=number)
    before, family = session.state(), server.process.children(recursive=True)
    server.kill_all() if victims == "all" else server.popen.kill()

    again = serve()
    session = session.on(again)
    assert session.state() == before
    assert session.play(k=20, seed=50) == last | {"round": 51}
    assert again.metric("incsampler_jobs_started_total") == 1
    assert all(map(rig.is_gone, family))


def test_a_second_service_cannot_take_the_same_folder(serve, tmp_path):
    server = serve()
    second = rig.run("serve", "--port", 0, "--data-dir", tmp_path / "data")
    assert (second.returncode, b"another incsampler is using" in second.stderr) == (1, True)
    assert server.upload().play()["round"] == 1


def test_a_crash_fails_its_session_and_disturbs_no_round(serve, hold):
    server = serve()
    small, (hard, gate) = server.upload(), held_upload(server, hold)
    gate.reached().send_signal(signal.SIGSEGV)
    assert "SIGSEGV" in hard.get(wait=PATIENCE)["error"]["detail"]
    assert small.play()["round"] == 1
    assert server.upload(GRID)["status"] == "ready"


def test_the_job_of_a_killed_worker_is_taken_up_by_another(serve, start_redis, own, hold):
    url = start_redis().url
    server, first = (
        serve("--redis-url", url, "--compile-workers", 0),
        own(rig.Process([*rig.COMMAND, "worker", "--redis-url", url], env=gates.ENV)),
    )
    gate = hold("compile", variables=64)
    session = server.upload(GRID, expect=202, wait=0)
    gate.reached()
    assert session.get()["status"] == "compiling"
    first.kill_all()
    own(rig.Process([*rig.COMMAND, "worker"], env={"INCSAMPLER_REDIS_URL": url}))
    assert session.get(wait=PATIENCE)["model_count"] == str(oracle.grid_count(8))
    assert server.metric("incsampler_jobs_started_total") == 2


def test_a_job_that_keeps_being_killed_fails_in_the_end(serve, hold):
    session, gate = held_upload(serve("--job-attempts", 2), hold)
    for _ in range(2):
        (victim := gate.reached()).kill()
        eventually(lambda victim=victim: rig.is_gone(victim))
    assert "died 2 times" in session.get(wait=PATIENCE)["error"]["detail"]


def test_a_compile_goes_on_after_the_service_is_restarted(serve, hold):
    server = serve()
    session, gate = held_upload(server, hold)
    gate.reached()
    assert server.stop() == 0
    again = serve()
    eventually(lambda: again.metric("incsampler_jobs_started_total") == 2)
    assert session.on(again).get()["status"] == "compiling"
    gate.open()
    assert session.on(again).get(wait=PATIENCE)["model_count"] == "128"


@pytest.mark.parametrize("role", ["store", "api", "worker"])
def test_a_process_that_dies_is_started_again(serve, role):
    server = serve()
    session = server.upload()
    session.play(weights={"1": 0.25})
    (victim,) = server.members(role)
    victim.kill()
    eventually(lambda: server.events("a process died; starting it again") and server.http.get(session.path).is_success)
    assert eventually(lambda: session.post().json().get("round")) == 2
    assert session.state() == (2, {"1": 0.25, "-1": 0.75})
    assert eventually(lambda: server.http.post("/v1/sessions", content=GRID).status_code == 201)


@pytest.mark.parametrize("fault", ["restarted", "frozen"])
def test_while_redis_is_away_the_answer_is_503_and_then_all_works_again(serve, start_redis, fault):
    store = start_redis("--appendfsync", "always")
    server = serve("--redis-url", store.url)
    session = server.upload()
    session.play(weights={"1": 0.25})
    store.server.close() if fault == "restarted" else store.server.process.suspend()
    problem(server.http.get("/readyz"), 503, "store_unavailable")
    if fault == "restarted":
        for reply in (session.post(), server.http.post("/v1/sessions", content=GRID), server.http.get(session.path)):
            problem(reply, 503, "store_unavailable")
        assert server.metric("incsampler_store_up") == 0
    assert server.http.get("/healthz").is_success

    store.start() if fault == "restarted" else store.server.process.resume()
    eventually(lambda: server.http.get("/readyz").is_success)
    assert session.play()["round"] == 2
    assert session.state() == (2, {"1": 0.25, "-1": 0.75})
    assert server.upload(GRID)["status"] == "ready"
    assert not server.events("a process died; starting it again")


def test_a_restart_of_redis_between_two_rounds_goes_unnoticed(serve, start_redis):
    store = start_redis("--appendfsync", "always")
    session = serve("--redis-url", store.url).upload()
    session.play()
    store.server.close()
    store.start()
    assert session.play()["round"] == 2


def test_the_service_starts_before_its_store(serve, start_redis):
    store = start_redis()
    store.server.close()
    server = serve("--redis-url", store.url)
    problem(server.http.get("/readyz"), 503, "store_unavailable")
    store.start()
    assert server.upload().play()["round"] == 1


def test_a_full_store_refuses_writes_whole_and_lets_sessions_be_deleted(serve, start_redis):
    store = start_redis()
    server = serve("--redis-url", store.url)
    session, spare = server.upload(), server.upload()
    store.client.config_set("maxmemory", 1)
    for reply in (session.post(weights={"1": 0.25}), server.http.post("/v1/sessions", content=GRID)):
        assert "out of memory" in problem(reply, 503, "store_unavailable")
    assert session.state() == (0, {})
    assert server.http.delete(spare.path).status_code == 204
    store.client.config_set("maxmemory", 0)
    assert session.play()["round"] == 1
    assert server.upload(GRID)["status"] == "ready"


def test_a_worker_that_met_a_full_store_takes_jobs_again(serve, start_redis, hold):
    store = start_redis()
    server = serve("--redis-url", store.url)
    hard, gate = held_upload(server, hold)
    job = gate.reached()
    store.client.config_set("maxmemory", 1)
    job.kill()
    eventually(lambda: server.events("the worker cannot use the store"))
    server.http.delete(hard.path)
    store.client.config_set("maxmemory", 0)
    assert server.upload(GRID)["status"] == "ready"


@pytest.mark.parametrize("damage", ["evicted", "flipped", "chunk lost", "other type", "task evicted"])
def test_a_damaged_diagram_is_rebuilt_from_the_stored_formula(serve, own, damage):
    server = serve("--cache-bytes", 0)
    session, store = server.upload(GRID), own(server.redis())
    before = session.play(k=20, weights={"1": 0.25}, seed=1)
    (key,) = store.keys(f"{keys.PREFIX}diagram:*")
    server.upload().play()  # pushes the first diagram out of the cache
    data = store.hget(key, 0)
    {
        "evicted": lambda: store.delete(key),
        "flipped": lambda: store.hset(key, 0, data[:99] + bytes([data[99] ^ 1]) + data[100:]),
        "chunk lost": lambda: store.hdel(key, 0),
        "other type": lambda: store.set(key, "x"),
        "task evicted": lambda: store.delete(keys.compilation(keys.tag(key.decode()))),
    }[damage]()
    assert session.play(k=20, seed=1) == before | {"round": 2}
    assert store.hget(key, 0) == data


def test_when_the_formula_is_lost_too_the_session_says_so_and_an_upload_mends_it(serve, own):
    server = serve()
    session, store = server.upload(GRID), own(server.redis())
    store.delete(*store.keys(f"{keys.PREFIX}diagram:*"), *store.keys(f"{keys.PREFIX}formula:*"))
    assert "upload it again" in problem(session.post(), 409, "compile_failed")
    assert server.upload(GRID).play()["round"] == 1


@pytest.mark.parametrize("request_", [{}, {"method": "exact", "aggregate": True}], ids=["in the API", "in a helper"])
def test_a_client_that_leaves_frees_its_work(serve, hold, request_):
    server, gate = serve("--max-streams", 1), hold("answer")
    session, (api,) = server.upload(), server.members("api")
    body = {"k": 100_000 if request_ else 1_000_000, **request_}
    with server.http.stream("POST", f"{session.path}/rounds", json=body):
        working = gate.reached()
        if not request_:
            assert "max-streams" in problem(session.post(k=1_000_000), 429, "busy")
        assert session.play(k=1)["round"] == 2
    eventually(lambda: rig.is_gone(working) if request_ else server.metric("incsampler_streams") == 0)
    assert server.metric("incsampler_streams") == 0
    eventually(lambda: api.cpu_percent(0.2) < 20)


def test_sigterm_lets_an_open_answer_finish(serve):
    server = serve("--drain-seconds", PATIENCE)
    session, family = server.upload("p cnf 800 0\n"), server.process.children()
    with server.http.stream("POST", f"{session.path}/rounds", json={"k": 500_000, "format": "packed"}) as reply:
        server.popen.terminate()
        eventually(lambda: server.events("stopping"))
        assert len(reply.read()) == 500_000 * 100
    assert server.popen.wait(PATIENCE) == 0
    assert all(map(rig.is_gone, family))
    with pytest.raises(httpx.TransportError):
        server.http.get("/healthz")


def test_ctrl_c_stops_the_service_without_a_traceback(serve):
    server = serve(process_group=0)
    server.upload()
    family = psutil.Process(server.popen.pid).children()
    os.killpg(server.popen.pid, signal.SIGINT)
    assert (server.popen.wait(PATIENCE), "Traceback" in server.log()) == (0, False)
    assert all(map(rig.is_gone, family))


def test_a_job_tidies_up_after_saving_its_result_however_slow_the_store(serve, start_redis, own):
    """Saving ends the lease. With these delays, the job tries to renew the lease before it has tidied up."""
    store = start_redis()
    server = serve("--redis-url", store.url, "--compile-workers", 0)
    relay = own(rig.Relay(store.port, lambda _: time.sleep(0.1)))
    worker = own(rig.Process([*rig.COMMAND, "worker", "--redis-url", f"redis://127.0.0.1:{relay.port}"]))
    server.upload()
    eventually(lambda: worker.events("compiled"))
    assert server.metric("incsampler_job_seconds_total") > 0
    assert '"level":"error"' not in worker.log()
