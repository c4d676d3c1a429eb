"""Many heavy owners at once, and work that does not fit into the service's memory together."""

from concurrent.futures import ThreadPoolExecutor, as_completed

import pytest

import oracle
import rig
from incsampler.server.memory import available_memory
from rig import eventually, problem

OWNERS = {name: {"Authorization": f"Bearer {name}"} for name in "abcd"}
SHORT_OF_MEMORY = "memory is short, so a job or a heavy request is ended"


@pytest.mark.system
def test_short_requests_pass_while_long_ones_hold_every_helper(serve, hold):
    server = serve("--api-keys", ",".join(f"{name}:{name}" for name in OWNERS), "--max-helpers", 2)
    server.http.headers.update(OWNERS["d"])
    sessions = {name: server.upload("p cnf 30 0\n", headers=OWNERS[name]) for name in "abc"}
    gate = hold("draw")
    with ThreadPoolExecutor(3) as pool:
        long = [pool.submit(sessions[name].play, headers=OWNERS[name], k=100_000, aggregate=True) for name in "abc"]
        eventually(lambda: server.metric("incsampler_helpers_waiting") == 1)  # the third has had its trial
        assert server.metric("incsampler_helpers_in_use") == 2
        for headers in OWNERS.values():
            assert server.http.get("/v1/sessions", headers=headers).is_success
            assert server.upload(headers=headers)["status"] == "ready"
        assert not any(each.done() for each in long)
        gate.open()
    assert [each.result()["round"] for each in long] == [1, 1, 1]


@pytest.mark.system
def test_a_request_that_does_not_fit_beside_others_is_refused(serve, hold):
    server = serve("--memory", "2GiB")
    sessions, gate = [server.upload("p cnf 30 0\n") for _ in range(3)], hold("draw", megabytes=650)
    with ThreadPoolExecutor(3) as pool:
        replies = [pool.submit(session.post, k=100_000, aggregate=True) for session in sessions]
        first = next(as_completed(replies, rig.PATIENCE))
        assert "(memory)" in problem(first.result(), 429, "busy")
        gate.open()
    rounds = [session.state()[0] for session in sessions]
    assert rounds == [int(reply.result().is_success) for reply in replies]
    assert any(rounds)


@pytest.mark.system
def test_a_job_that_does_not_fit_beside_others_waits(serve, hold):
    server, gate = serve("--memory", "2GiB", "--compile-workers", 3), hold("compile", variables=25, megabytes=650)
    formulas = [oracle.dimacs(25, [[1, number]]) for number in (2, 3, 4)]
    sessions = [server.upload(formula, expect=202, wait=0) for formula in formulas]
    eventually(lambda: server.events(SHORT_OF_MEMORY))
    gate.open()
    assert [session.get(wait=rig.PATIENCE)["status"] for session in sessions] == ["ready"] * 3


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        ("0::/pods/one\n", {"pods/one/memory.max": "max\n", "pods/memory.max": "1000\n"}),
        ("0::/\n", {"memory.max": "1000\n"}),
        ("5:cpu:/x\n4:memory:/docker/one\n", {"memory/memory.limit_in_bytes": "1000\n"}),
    ],
)
def test_the_default_budget_is_the_lowest_limit_of_the_control_groups(tmp_path, groups, files):
    for name, text in {"proc/self/cgroup": groups, **{f"sys/fs/cgroup/{n}": t for n, t in files.items()}}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert available_memory(tmp_path) == 1000
