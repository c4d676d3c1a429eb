"""Shares: the weights that give stated marginals."""

import math
import random
import re

import numpy as np
import pytest
from scipy import optimize

import model_oracle
import oracle
import rig
from incsampler import Local, errors
from incsampler.cli.options import read_shares
from model_oracle import bin_of, satisfiable_model


def indicators(model, rows, shares):
    """A row for each share, which says which configurations have its value."""
    cells = [(name, key) for name, own in shares.items() for key in own]
    matrix = np.array([[bin_of(model, name, row[name]) == key for row in rows] for name, key in cells], float)
    return matrix, np.array([shares[name][key] for name, key in cells])


def assert_met(session, shares, assume=()):
    marginals = session.marginals(assume, by="name")
    for name, own in shares.items():
        assert {key: marginals[name][key] for key in own} == pytest.approx(own, abs=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_shares_are_met_by_the_nearest_distribution(seed):
    rng, (model, rows) = random.Random(seed), satisfiable_model(seed, max_rows=200)
    session = Local().session(model)
    weights = {p.name: {key: rng.uniform(0.2, 5) for key in p.keys} for p in session.parameters}
    attainable = model_oracle.marginals(model, rows, [rng.random() ** 4 for _ in rows])
    shares = {name: dict(rng.sample(list(own.items()), rng.randint(1, len(own)))) for name, own in attainable.items()}
    session.sample(0, weights=weights, shares=shares)
    assert_met(session, shares)

    # The nearest distribution differs from the earlier one by a factor for each share that a configuration has.
    def log_masses(given):
        return np.array([sum(math.log(given[name][bin_of(model, name, row[name])]) for name in row) for row in rows])

    fitted = {name: {key: weight or 1 for key, weight in own.items()} for name, own in session.weights().items()}
    basis = np.vstack([indicators(model, rows, shares)[0], np.ones(len(rows))]).T
    change = log_masses(fitted) - log_masses(weights)
    assert basis @ np.linalg.lstsq(basis, change)[0] == pytest.approx(change, abs=1e-8)


def test_shares_are_refused_exactly_if_a_linear_program_finds_them_impossible():
    refused = 0
    for seed in range(150):
        rng, (model, rows) = random.Random(seed), satisfiable_model(seed, max_rows=100)
        session, shares = Local().session(model), {}
        for parameter in session.parameters:
            keys = rng.sample(parameter.keys, min(len(parameter.keys) - 1, rng.randint(1, 2)))
            shares[parameter.name] = {key: rng.choice([0, 0.1, 0.3, 0.5]) for key in keys}
        matrix, targets = indicators(model, rows, shares)
        equalities = {"A_eq": np.vstack([*matrix, np.ones(len(rows))]), "b_eq": [*targets, 1]}
        if optimize.linprog(np.zeros(len(rows)), **equalities).success:
            session.sample(0, shares=shares)
            assert_met(session, shares)
        else:
            with pytest.raises(errors.InvalidWeights, match=r"forbid .* (can have at most|must have at least)"):
                session.sample(0, shares=shares)
            assert session.weights() == {}
            refused += 1
    assert 20 < refused < 130


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        (
            {"shares": {"Turbo": 0.7, "Diesel": 0.5, "Electric": 0.4}},
            "the constraints forbid these shares together: 'Turbo=true' 0.7, 'Electric=true' 0.4. "
            "With the others as they are, 'Electric=true' can have at most 0.3",
        ),
        ({"shares": {"Turbo": 0.2, "Diesel": 0.3}}, "'Diesel=true' must have at least 0.8"),
        (
            {"shares": {"Turbo": 0.2}, "assume": ["Electric"]},
            "and assume forbid a share of 0.2: 'Turbo=true' can have at most 0",
        ),
        ({"shares": {"Turbo": 30}}, "fractions of 1"),
        ({"shares": {"Turbo": {"true": 0.3, "false": 0.3}}}, "add up to 0.6"),
        ({"shares": {"Turbo": 0.3, "-1": 0.7, "1": 0.4}}, "twice"),
        ({"shares": {"Turbo": None}}, "null"),
        ({"shares": [0.3]}, "must be an object"),
    ],
)
def test_a_refusal_names_the_shares_and_what_is_possible(request_, message):
    with pytest.raises(errors.InvalidWeights, match=re.escape(message)):
        Local().session(rig.SMALL).sample(**request_)


def test_shares_hold_under_assume_and_can_bring_back_a_value_that_had_none():
    session = Local().session({"parameters": {"a": ["x", "y", "z"], "b": [1, 2]}, "constraints": ["a = 'x' => b = 1"]})
    assert {row["a"] for row in session.sample(200, shares={"a": {"x": 0, "y": 1}}).values} == {"y"}
    session.sample(0, shares={"a": {"x": 0.5}}, assume={"b": 1})
    assert_met(session, {"a": {"x": 0.5}}, {"b": 1})


SYSTEMS = {
    "parameters": {"os": ["W", "L", "M", "B"], "browser": ["Safari", "Firefox"], "tls": [False, True]},
    "constraints": ["browser = 'Safari' => os = 'M'"],
}
HALVES = {"os": {"W": 0.5, "L": 0.5}}


def test_values_that_shares_crowded_out_come_back_as_the_model_weighs_them():
    model = SYSTEMS | {"weights": {"os": {"L": 3, "B": 2}}}
    session, fresh = Local().session(model), Local().session(model)
    session.sample(0, shares=HALVES)
    session.sample(0, shares={"tls": 0.3})
    assert session.marginals()["os"]["M"] == 0
    session.sample(0, shares={"os": {"W": 0.2}})
    fresh.sample(0, shares={"os": {"W": 0.2}})
    assert session.marginals()["os"] == pytest.approx(fresh.marginals()["os"], abs=1e-4)


@pytest.mark.parametrize(
    ("in_model", "rounds"),
    [
        ({"os": {"B": 0}}, [{"shares": HALVES}]),
        ({}, [{"weights": {"os": {"B": 0}}}, {"shares": HALVES}]),
        ({}, [{"shares": HALVES}, {"weights": {"os": {"B": 0}}}]),
        ({}, [{"shares": {"os": {"W": 0.5, "L": 0.5, "B": 0}}}, {"shares": HALVES}]),
    ],
)
def test_a_zero_that_was_asked_for_stays(in_model, rounds):
    session = Local().session(SYSTEMS | {"weights": in_model})
    for fields in rounds:
        session.sample(0, **fields)
    session.sample(0, shares={"os": {"W": 0.2}})
    assert session.marginals()["os"]["B"] == 0
    assert session.marginals()["os"]["M"] > 0.1


def test_a_crowded_out_value_comes_back_for_the_share_of_another_parameter():
    session = Local().session(SYSTEMS)
    session.sample(0, shares=HALVES)
    session.sample(0, shares={"browser": {"Safari": 0.3}})
    assert_met(session, {"browser": {"Safari": 0.3}})


def test_marginals_that_start_within_2_to_the_minus_600_of_1():
    """Three nested features with 200 optional children each."""
    clauses = [[-2, 1], [-3, 2], *([-child, child % 3 + 1] for child in range(4, 604))]
    session, shares = Local().session(oracle.dimacs(603, clauses)), {"1": 0.6, "2": 0.4, "3": 0.1, "6": 0.01}
    session.sample(0, shares=shares)
    assert_met(session, {name: {"true": share} for name, share in shares.items()})


def parent_of(children):
    return oracle.dimacs(children + 1, [[-child, 1] for child in range(2, children + 2)])


@pytest.mark.parametrize("method", ["top-down", "bottom-up", "exact", "approximate"])
def test_a_share_may_need_a_weight_that_no_double_holds(method):
    session = Local().session(parent_of(2500))
    samples = session.sample(400, shares={"1": 0.5}, seed=1, method=method).samples
    assert samples[:, 0].mean() == pytest.approx(0.5, abs=0.1)
    assert samples[samples[:, 0], 1:].mean() == pytest.approx(0.5, abs=0.01)


def test_a_weight_that_no_double_holds_lasts_and_can_be_changed():
    session = Local().session(parent_of(20_000))
    session.sample(0, shares={"1": 0.5})
    session.sample(0, shares={"2": 0.1})
    assert session.marginals()[1] == pytest.approx(0.1 + 0.9 / 3, abs=1e-3)
    assert session.weights()[1] > 0
    with pytest.raises(errors.InvalidRequest, match="too small for a file"):
        session.export()
    session.sample(0, shares={"1": 0.9})
    assert session.marginals()[1] == pytest.approx(0.9, abs=1e-4)


def test_20_shares_on_a_public_feature_model(corpus):
    session, rng = Local().session(corpus("ecos-icse11")[0]), np.random.default_rng(1)
    frequencies = session.suite(2, size=30, seed=1).samples.mean(axis=0)
    for _ in range(5):
        shares = {int(column) + 1: frequencies[column] for column in rng.choice(len(frequencies), 20, replace=False)}
        session.sample(0, shares=shares, reset=True)
        marginals = session.marginals()
        assert {variable: marginals[variable] for variable in shares} == pytest.approx(shares, abs=1e-4)


OPTIONS = {"parameters": {"a": [False, True], "b": [False, True], "os": ["Linux", "x,y", "p:1,q"], "n": [1, 2]}}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a=0.3,b=0.7", {"a": 0.3, "b": 0.7}),
        ("os=Linux:70%, os=x,y:0.2,n=1=0.5", {"os": {"Linux": 0.7, "x,y": 0.2}, "n": {"1": 0.5}}),
        ("os=p:1,q:0.5", {"os": {"p:1,q": 0.5}}),
        ("os=x,y:0.2,Linux:70%,a:1", {"os": {"x,y": 0.2, "Linux": 0.7}, "a": 1}),
        ("n=1:0.4,2:0.6", {"n": {"1": 0.4, "2": 0.6}}),
        ("a:0,3", {"a": 0.3}),
        ("typo:0,3", {"typo": 0.3}),
    ],
)
def test_one_share_option_may_list_several(text, expected):
    assert read_shares(Local().session(OPTIONS), [text]) == expected


@pytest.mark.parametrize("text", ["n=1", "a:0.3,b", "a:inf", "a:0,3,b:0,7", "a=0.3,a=0.7"])
def test_a_faulty_share_option_is_refused(text):
    with pytest.raises(errors.InvalidRequest, match="--share"):
        read_shares(Local().session(OPTIONS), [text])
