"""How little a round writes, and that every state of the weights can still be read and replayed."""

import random
from pathlib import Path

import pytest

from incsampler import Local
from rig import eventually, problem


@pytest.mark.parametrize("with_key", [False, True])
@pytest.mark.system
def test_a_round_of_one_weight_writes_less_than_a_kilobyte(serve, with_key):
    server = serve("--sweep-interval", 1000, "--max-rate", 0)
    session = server.upload("p cnf 18616 0\n")
    eventually(lambda: not server.members("worker")[0].children())  # the job writes as it tidies up
    session.play(k=0, weights=[0.3] * 18616)

    def written():
        return sum(path.stat().st_size for path in (Path(server.store) / "appendonlydir").iterdir())

    for number in range(1020):  # past the point at which old keys and history are replaced
        before, key = written(), {"Idempotency-Key": f"{number:032}"} if with_key else None
        session.play(k=0, weights={str(1 + number * 7919 % 18616): 0.5 + number / 4000}, headers=key)
        assert written() - before < 1000
        if number == 30 and not with_key:
            break


@pytest.mark.parametrize("num_vars", [5, 300, 2500])
def test_any_mix_of_changes_is_read_back_and_replayed(serve, num_vars):
    server, rng = serve("--cache-bytes", 0), random.Random(num_vars)
    formula = f"p cnf {num_vars} 1\n1 2 0\n"
    session, other, local, keyed = server.upload(formula), server.upload(), Local().session(formula), []
    for seed in range(60):
        chosen = rng.sample(range(1, num_vars + 1), min(num_vars, rng.choice((0, 1, 1, 3, 20, 100, 900, 2500))))
        weights = {str(variable): rng.choice((None, rng.uniform(0.1, 0.9))) for variable in chosen}
        request = {"k": 20, "seed": seed, "reset": rng.random() < 0.1}
        request["weights"] = [rng.uniform(0.1, 0.9) for _ in range(num_vars)] if rng.random() < 0.1 else weights
        key = {"Idempotency-Key": str(seed)} if rng.random() < 0.5 else None
        answer = session.play(headers=key, **request)
        assert answer["samples"] == local.sample(**request).literals.tolist()
        keyed += [(key, request, answer)] * bool(key)
        for key, request, answer in rng.sample(keyed[-8:], min(1, len(keyed))):
            assert session.play(headers=key, **request) == answer
        if rng.random() < 0.5:
            other.play()  # pushes the session out of the cache
    assert session.state() == (60, {str(literal): weight for literal, weight in local.weights().items()})


def test_a_key_whose_weights_are_no_longer_kept_is_not_applied_again(server):
    session, key = server.upload("p cnf 30000 0\n"), {"Idempotency-Key": "first"}
    answer = session.play(headers=key, weights={"1": 0.5})
    for number in range(1, 7):
        assert number > 4 or session.play(headers=key, weights={"1": 0.5}) == answer
        session.play(k=0, weights=[number / 10] * 30000)
        session.play(k=0, headers={"Idempotency-Key": str(number)})  # so that the next change is recorded too
    assert "round 1" in problem(session.post(key, weights={"1": 0.5}), 409, "replay_expired")
    assert session.get()["rounds"] == 13
