"""A rebuilt diagram may give other samples for a seed. Its sessions say so, and all replicas move to it together."""

import pytest

import oracle
import rig
from incsampler.server.store import keys
from incsampler.server.store.builds import REBUILT_WARNING
from rig import problem

ROUND = {"k": 50, "seed": 1}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """A store and two replicas. Each test has a formula of its own."""
    redis = rig.Redis(tmp_path_factory.mktemp("store"), valkey=True)
    replicas = [rig.Server("--redis-url", redis.url, "--compile-workers", workers) for workers in (1, 0)]
    yield redis.client, *replicas
    for process in (*replicas, redis):
        process.close()


def diagram_key(store, session):
    return store.hget(keys.session(session["id"]), "diagram").decode()


def lose_diagram(store, session, lost=(keys.diagram, keys.compilation)):
    store.delete(*(name(diagram_key(store, session)) for name in lost))


def warnings(session):
    return session.get(wait=60)["warnings"]


@pytest.mark.parametrize("is_of_earlier_release", [False, True])
@pytest.mark.parametrize("lost", [(keys.diagram,), (keys.diagram, keys.compilation)], ids=["diagram", "task too"])
def test_only_sessions_that_used_the_lost_diagram_are_warned(service, lost, is_of_earlier_release):
    store, first, second = service
    formula = f"p cnf {10 + 2 * len(lost) + is_of_earlier_release} 1\n1 2 0\n"
    sessions = [first.upload(formula), first.upload(formula)]
    if is_of_earlier_release:
        store.hset(keys.compilation(diagram_key(store, sessions[0])), "built", "holder")
        for session in sessions:
            store.hdel(keys.session(session["id"]), "built")
    lose_diagram(store, sessions[0], lost)
    sessions[0].post()
    assert warnings(sessions[0]) == [REBUILT_WARNING]
    assert warnings(sessions[1].on(second)) == [REBUILT_WARNING]
    assert warnings(sessions[1]) == [REBUILT_WARNING]
    assert warnings(first.upload(formula)) == []


def test_a_replica_leaves_its_cached_diagram_and_refuses_to_replay_its_rounds(service):
    store, first, second = service
    # The same solutions under two diagrams. Swapping the stored formula stands in for a change of the compiler.
    formula = oracle.dimacs(*oracle.grid_formula(5))
    session, other = first.upload(formula, order="static"), first.upload(formula, order="dynamic")
    before = session.on(second).post({"Idempotency-Key": "old"}, **ROUND).json()["samples"]
    expected = other.play(**ROUND)["samples"]
    assert expected != before
    store.copy(keys.formula(diagram_key(store, other)), keys.formula(diagram_key(store, session)), replace=True)
    lose_diagram(store, session)
    assert warnings(session) == [REBUILT_WARNING]

    assert session.on(second).post({"Idempotency-Key": "new"}, **ROUND).json()["samples"] == expected
    for replica in (first, second):
        assert session.on(replica).post({"Idempotency-Key": "new"}, **ROUND).json()["samples"] == expected
        refused = session.on(replica).post({"Idempotency-Key": "old"}, **ROUND)
        assert "round 1, whose diagram was lost" in problem(refused, 409, "replay_expired")
    assert session.get()["rounds"] == 2


def test_a_round_is_still_replayed_if_the_rebuilt_diagram_is_the_same(service):
    store, first, _ = service
    session = first.upload()
    played = session.post({"Idempotency-Key": "1"}, weights={"Turbo": 0.2}, **ROUND)
    lose_diagram(store, session)
    assert warnings(session) == [REBUILT_WARNING]
    assert session.post({"Idempotency-Key": "1"}, weights={"Turbo": 0.2}, **ROUND).content == played.content
