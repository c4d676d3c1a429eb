"""Parameters that apply only sometimes: against brute force on random models, and how mistakes are refused."""

import csv
import json
import math
import os
import random

import pytest

import model_oracle as oracle
from incsampler import Local, errors
from model_oracle import as_set

SEEDS = range(int(os.environ.get("WHEN_SEEDS", 12)))


def opened(seed):
    model, rows = oracle.random_conditional_model(seed)
    return model, rows, Local().session(model)


def without_zeros(marginals):
    return {(name, key): p for name, own in marginals.items() for key, p in own.items() if p > 1e-12}


def domains_of(rows):
    values = {name: sorted({row[name] for row in rows} - {None}) for name in rows[0]}
    return {name: own for name, own in values.items() if own}


@pytest.mark.parametrize("seed", SEEDS)
def test_every_format_has_exactly_the_configurations(seed):
    _, rows, session = opened(seed)
    assert session.count().model_count == len(rows)
    assert as_set(session.models()) == as_set(rows)
    assert as_set(json.loads(b"".join(session.stream_models(format="values")))["samples"]) == as_set(rows)
    table = b"".join(session.stream_models(format="csv")).decode().splitlines()
    cells = [{name: "" if value is None else oracle.key(value) for name, value in row.items()} for row in rows]
    assert as_set(csv.DictReader(table)) == as_set(cells)


@pytest.mark.parametrize("seed", SEEDS)
def test_weights_give_the_right_marginals(seed):
    (model, rows, session), rng = opened(seed), random.Random(seed)
    weights = {name: {key: rng.randint(1, 9) for key in own} for name, own in session.marginals().items()}
    drawn = session.sample(50, weights=weights, seed=seed)
    masses = [math.prod(weights[name][oracle.bin_of(model, name, row[name])] for name in row) for row in rows]
    assert without_zeros(session.marginals()) == pytest.approx(without_zeros(oracle.marginals(model, rows, masses)))
    assert masses[rows.index(session.best().sample)] == max(masses)
    assert as_set(drawn) <= as_set(rows)
    assert as_set(session.sample(20, method="approximate", seed=seed)) <= as_set(rows)


@pytest.mark.parametrize("seed", SEEDS)
def test_where_is_checked_only_where_its_parameters_apply(seed):
    (_, rows, session), rng = opened(seed), random.Random(seed)
    for depth in 0, 1, 2:
        text, holds = oracle.random_condition(rng, domains_of(rows), depth)
        allowed = [row for row in rows if oracle.is_allowed(row, text, holds)]
        assert as_set(session.models(where=text)) == as_set(allowed), text


@pytest.mark.parametrize("seed", SEEDS)
def test_assume_takes_values_spans_and_null(seed):
    (model, rows, session), rng = opened(seed), random.Random(seed)
    for _ in range(4):
        assume, allowed = {}, rows
        for name in rng.sample(list(rows[0]), min(2, len(rows[0]))):
            assume[name] = [rng.choice(rows)[name] for _ in range(rng.randint(1, 3))]
            wanted = set(assume[name])
            if "min" in model["parameters"][name] and (numbers := wanted - {None}):
                assume[name].append(f"{min(numbers)}..{max(numbers)}")
                wanted |= set(range(min(numbers), max(numbers) + 1))
            allowed = [row for row in allowed if row[name] in wanted]
        assert as_set(session.models(assume)) == as_set(allowed), assume


@pytest.mark.parametrize("seed", SEEDS)
def test_suites_cover_the_parameters_that_apply(seed):
    model, rows, session = opened(seed)
    t = min(len(rows[0]), 2 + seed % 2)
    suite, feasible = session.suite(t, seed=seed, effort="quick"), oracle.combinations(model, rows, t)
    assert as_set(suite) <= as_set(rows)
    for strength in range(1, t + 1):
        assert oracle.combinations(model, suite, strength) == oracle.combinations(model, rows, strength)
    assert suite.coverage.covered == suite.coverage.feasible == len(feasible)
    assert suite.lower_bound <= len(suite)

    some = random.Random(seed).sample(rows, 3)
    report = session.coverage(some, t)
    assert not report.invalid
    assert report.coverage.covered == len(oracle.combinations(model, some, t))
    assert report.coverage.feasible == len(feasible)
    assert not any(None in combination.values() for combination in report.missing)


def test_a_lower_bound_counts_no_combination_with_null():
    """Two Booleans that never apply together need four tests, which also cover all their pairs with the switch."""
    parameters = {"on": [False, True], "os": ["x"]}
    parameters |= {f"a{n}": {"values": [1, 2, 3], "when": "on" if n else "!on"} for n in range(2)}
    suite = Local().session({"parameters": parameters}).suite(seed=0)
    assert len(suite) == 6
    assert suite.lower_bound <= 6


@pytest.mark.parametrize(
    "options", [{}, {"size": 3}, {"strategy": "uniform"}, {"cover": ["b"], "assume": {"on": False}}]
)
def test_a_suite_is_built_even_if_no_combination_applies(options):
    parameters = {"on": [False, True], "a": {"values": [1], "when": "!on"}, "b": {"values": [2], "when": "on"}}
    suite = Local().session({"parameters": parameters}).suite(3, seed=0, **options)
    assert suite.coverage.feasible == 0
    assert len(suite) == (0 if "cover" in options else 2)


def test_a_range_of_64_bits_can_be_null():
    parameters = {"on": [False, True], "x": {"min": 0, "max": 2**64 - 1, "when": "on"}}
    session = Local().session({"parameters": parameters})
    assert session.count().model_count == 2**64 + 1
    listed = json.loads(b"".join(session.stream_models(where=f"x % 2 = 1 && x > {2**64 - 3}")))["samples"]
    assert as_set(listed) == as_set([{"on": False, "x": None}, {"on": True, "x": 2**64 - 1}])


def test_the_text_null_stays_a_value():
    session = Local().session({"parameters": {"on": [False, True], "sink": {"values": ["null"], "when": "on"}}})
    assert list(session.models({"sink": "null"})) == [{"on": True, "sink": "null"}]
    assert list(session.models({"sink": None})) == [{"on": False, "sink": None}]
    assert session.marginals()["sink"] == pytest.approx({"null": 0.5, "": 0.5})


def test_a_long_chain_of_conditions():
    chain = {f"p{n}": {"values": [False, True], "when": f"p{n - 1}"} for n in range(1, 200)}
    assert Local().session({"parameters": chain | {"p0": [False, True]}}).count().model_count == 201


def when(text):
    return {"values": [1, 2], "when": text}


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"a": when("a = 1")}, "the 'when' of 'a' names 'a' itself"),
        (
            {"a": when("b = 1"), "b": when("c * 0 = 0"), "c": when("count(a = 1) > 0")},
            "circle: the 'when' of '(a' names 'b|b' names 'c|c' names 'a)', whose own names",
        ),
        ({"a": [1], "b": when("c = 1")}, r"in the 'when' of 'b' \('c = 1'\), at column 1: no parameter is named 'c'"),
        ({"a": [1], "b": when("a")}, "expected a condition"),
        ({"a": [1], "b": when("")}, "in the 'when' of 'b'"),
        ({"a": [1], "b": when(True)}, "the 'when' of 'b' must be a condition in a string"),
        ({"a": [1], "b": when("a = 1"), "c": when("b = null")}, "null cannot be used here"),
        ({"a": [1], "b": {"when": "a = 1"}}, "needs 'values', or 'min' and 'max'"),
        ({"a": {"values": [1], "min": 1}}, "both 'values' and 'min'"),
        ({"a": {"values": 1}}, "must be a list"),
        ({"a": {"values": [], "when": "true"}}, "has no values"),
        ({"a": {"values": [1], "wen": "true"}}, "did you mean 'when'"),
        ({"a": {"values": ["", "x"], "when": "true"}}, "an empty cell means that it does not apply"),
        ({"a": [1, None]}, "if it applies only sometimes"),
    ],
)
def test_mistakes_are_named(parameters, message):
    with pytest.raises(errors.InvalidFormula, match=message):
        Local().session({"parameters": parameters})
