"""Samples that are drawn one at a time, by `sample(1)` and by `iter_samples`."""

import json
from itertools import islice

import pytest

import oracle
from incsampler import Client, Local, Round, errors
from incsampler.errors import InvalidRequest, SessionNotFound
from model_oracle import random_conditional_model, satisfiable_model
from paths import EXAMPLES

SHOP = EXAMPLES / "shop.pict"
ONLY_SAFARI = {"Browser": {"Chrome": 0, "Firefox": 0}}


@pytest.fixture(params=["local", "client"])
def service(request):
    with Local() if request.param == "local" else Client(request.getfixturevalue("server").url) as opened:
        yield opened


def test_the_iterator_follows_the_weights(service):
    clauses, weights = [[1, 2], [-2, 3, 4]], {1: 0.8, -1: 0.2, 3: 0.3, -3: 0.7}
    with service.session(oracle.dimacs(4, clauses)) as session:
        session.sample(0, weights=weights)
        drawn = islice(session.iter_samples(assume=[4], seed=1), 12_000)
        samples = [tuple(int(name) if value else -int(name) for name, value in sample.items()) for sample in drawn]
        oracle.assert_follows(samples, oracle.masses(oracle.models(4, clauses), weights, assume=[4]))
        assert session.sample(0).round < 12


def test_a_seed_repeats_the_samples_and_another_seed_shares_no_batch(service):
    formula = oracle.dimacs(60, [[1, 2]])
    with service.session(formula) as session:
        first, second = ([tuple(s.values()) for s in islice(session.iter_samples(seed=n), 400)] for n in (1, 2))
    assert first == [tuple(s.values()) for s in islice(Local().session(formula).iter_samples(seed=1), 400)]
    assert len({*first, *second}) == 800


@pytest.mark.parametrize(
    "change",
    [
        lambda shop: shop.sample(0, weights=ONLY_SAFARI),
        lambda shop: shop.sample(0, shares={"Browser": {"Safari": 1}}),
        lambda shop: list(shop.stream(0, weights=ONLY_SAFARI)),
    ],
    ids=["weights", "shares", "stream"],
)
def test_new_weights_hold_from_the_next_sample_on(service, change):
    with service.session(SHOP) as shop:
        samples = shop.iter_samples(seed=1)
        list(islice(samples, 100))
        change(shop)
        assert {sample["Browser"] for sample in islice(samples, 100)} == {"Safari"}
        shop.sample(0, reset=True)
        assert len({sample["Browser"] for sample in islice(samples, 100)}) == 3


def test_the_iterator_refuses_what_a_round_refuses(service):
    with service.session(SHOP) as shop, pytest.raises(errors.InvalidRequest, match="seed"):
        next(shop.iter_samples(seed=-1))


def test_a_repeated_round_is_an_ordinary_one():
    shop, other = (Local().session(EXAMPLES / "shop.pict") for _ in range(2))
    for number in range(1, 40):
        weights = {"weights": {"OS": {"Linux": number}}} if number % 7 == 0 else {}
        where = "OS != 'macOS'" if number > 20 else None
        drawn = shop.sample(1, where=where, **weights)
        again = other.sample(1, where=where, seed=drawn.seed, **weights)
        assert drawn.round == number
        assert drawn.values == again.values
        assert drawn.log_weighted_count == again.log_weighted_count
    with pytest.raises(InvalidRequest):
        shop.sample(True, where=where)
    shop.close()
    with pytest.raises(SessionNotFound):
        shop.sample(1, where=where)


@pytest.mark.parametrize("make", [satisfiable_model, random_conditional_model])
@pytest.mark.parametrize("seed", range(20))
def test_few_samples_are_decoded_like_many(make, seed):
    drawn = Local().session(make(seed)[0]).sample(50, seed=seed)
    few = Round(drawn.variables, drawn.packed[:5], 1, 1, 5, 0.0, decoder=drawn.__dict__["_decoder"])
    assert json.dumps(few.values) == json.dumps(drawn.values[:5])
