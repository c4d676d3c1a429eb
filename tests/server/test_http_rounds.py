import csv
import io
import json
import math
import random

import numpy as np
import pytest

import oracle
from incsampler import Local
from incsampler.server.api.routes import schemas
from rig import SMALL, problem

MODELS = oracle.models(3, [[1, 2], [-1, -3]])


@pytest.fixture
def session(server):
    return server.upload(SMALL + b"w 3 0.25\n")


def test_weights_last_until_they_are_changed_or_reset(session):
    from_file = {"3": 0.25, "-3": 0.75}
    first = session.play(k=2, weights={"2": 0.9, "-3": 4, "Electric": 1}, seed=7)
    assert first.keys() == schemas.RoundResponse.model_fields.keys() - {"counts", "warnings"}
    assert (first["round"], first["seed"], first["k"]) == (1, 7, 2)
    assert first["log_weighted_count"] == pytest.approx(math.log(0.9 * 5 + 4))
    assert session.play(k=0, weights={"-Turbo": 0.5})["samples"] == []
    assert session.state() == (2, {"1": 0.5, "-1": 0.5, "2": 0.9, "-2": 0.1, "3": 1, "-3": 4})
    session.play(weights={"3": None, "1": None})
    assert session.state() == (3, {"2": 0.9, "-2": 0.1} | from_file)
    session.play(reset=True, weights={"1": 1})
    assert session.state() == (4, {"1": 1, "-1": 0} | from_file)


@pytest.mark.parametrize("method", ["top-down", "bottom-up", "exact"])
def test_samples_follow_the_weights_and_assumptions(session, method):
    weights = oracle.random_weights(random.Random(1), [1, 2, 3])
    session.play(k=0, weights=weights)
    played = session.play(k=5000, assume=["Diesel"], method=method, seed=1)
    oracle.assert_follows(played["samples"], oracle.masses(MODELS, weights, [2]))


@pytest.mark.parametrize("k", [5, 30_000])
def test_every_format_holds_the_same_samples(server, k):
    text = 'c 1 =cmd|x\nc 2 a,"b\nc 3 Größe\n' + oracle.dimacs(*oracle.grid_formula(9))
    session, labels = server.upload(text), ["=cmd|x", 'a,"b', "Größe", *map(str, range(4, 82))]
    expected = Local().session(text).sample(k, seed=3)

    def ask(format):
        reply = session.post(k=k, seed=3, format=format)
        assert (reply.headers["x-seed"], reply.headers["x-k"]) == ("3", str(k))
        return reply

    assert ask("literals").json()["samples"] == expected.literals.tolist()
    assert ask("bits").json()["samples"] == ["".join(row) for row in np.where(expected.samples, "1", "0")]
    assert ask("names").json()["samples"] == [np.array(labels)[row].tolist() for row in expected.samples]
    assert ask("packed").content == expected.packed.tobytes()
    assert ask("dimacs").text.splitlines() == [" ".join(map(str, [*row, 0])) for row in expected.literals.tolist()]
    heading, *rows = csv.reader(io.StringIO(ask("csv").content.decode("utf-8-sig")))
    assert heading == ["'=cmd|x", *labels[1:]]
    assert np.array_equal(np.array(rows) == "1", expected.samples)


def test_aggregate_and_no_replacement(session):
    counted = session.play(k=1000, aggregate=True, seed=1)
    drawn = session.play(k=1000, seed=1)["samples"]
    assert counted["counts"] == [drawn.count(sample) for sample in counted["samples"]]
    assert sum(counted["counts"]) == 1000
    distinct = session.play(k=10, replacement=False)
    assert (distinct["k"], sorted(map(tuple, distinct["samples"]))) == (4, sorted(MODELS))


def test_an_empty_body_draws_one_sample_under_a_seed_that_repeats_it(server):
    session = server.upload("p cnf 200 0\n")
    first = server.http.post(f"{session.path}/rounds").json()
    assert first["samples"] == session.play(seed=first["seed"])["samples"] != session.play()["samples"]


@pytest.mark.parametrize(
    ("body", "code", "cause"),
    [
        ({"k": -1}, "invalid_request", "k should be"),
        ({"k": 1_000_001}, "invalid_request", "1000000"),
        ({"k": True}, "invalid_request", "k should be"),
        ({"samples": 3}, "invalid_request", "unknown field 'samples'"),
        ({"seed": 2**53}, "invalid_request", "seed"),
        ({"assume": [4]}, "invalid_request", "4"),
        ({"assume": ["Nitro"]}, "invalid_request", "Nitro"),
        ({"aggregate": True, "format": "packed"}, "invalid_request", "packed"),
        ({"weights": {"1": 2}}, "invalid_weights", "give -1 a weight too"),
        ({"weights": {"1": math.nan}}, "invalid_weights", "finite"),
        ({"weights": {"1": 0, "-1": 0}}, "invalid_weights", "both"),
        ({"weights": [0.5]}, "invalid_weights", "3 variables"),
        ({"weights": [0.5, True, 0.5]}, "invalid_weights", "literal 2"),
        ({"weights": [0.5, 0.5, "0.5"]}, "invalid_weights", "literal 3"),
        ({"weights": [0.5, -0.1, 0.5]}, "invalid_weights", "literal 2"),
        ({"weights": [0.5, 0.5, 1.5]}, "invalid_weights", "literal 3"),
        ({"weights": [0, 0, 0.5]}, "zero_weight", "weight 0"),
        ({"assume": [1, 3]}, "zero_weight", "assume"),
        ([1], "invalid_request", "JSON object"),
        ('{"k": 1,}', "invalid_request", "line 1"),
    ],
)
def test_a_refused_round_names_its_cause_and_changes_nothing(session, body, code, cause):
    before = session.state()
    text = body if isinstance(body, str) else json.dumps({"weights": {"2": 0.3}} | body if body != [1] else body)
    assert cause in problem(session.http.post(f"{session.path}/rounds", content=text), 422, code)
    assert session.state() == before
    assert (
        session.play(k=50, seed=1)["samples"]
        == Local().session(SMALL + b"w 3 0.25\n").sample(50, seed=1).literals.tolist()
    )


def test_options_in_the_query_are_not_ignored(session):
    assert "JSON body" in problem(session.http.post(f"{session.path}/rounds?k=5"), 422, "invalid_request")


def test_queries_use_the_current_weights(session):
    session.play(k=0, weights={"Turbo": 0.8})
    masses = oracle.masses(MODELS, {1: 0.8, -1: 0.2, 3: 0.25, -3: 0.75}, [2])
    total = sum(masses.values())
    marginals = {str(v): sum(mass for model, mass in masses.items() if v in model) / total for v in (1, 2, 3)}
    assert session.get("/marginals", assume="Diesel")["marginals"] == pytest.approx(marginals)
    assert session.get("/count", assume="2") == {
        "model_count": "3",
        "log_weighted_count": pytest.approx(math.log(total)),
    }
    assert session.get("/best", assume="2").items() >= {"sample": [1, 2, -3]}.items()
    variables = session.get("/variables", assume="Turbo,2")
    assert (variables["always_true"], variables["always_false"]) == ([1, 2], [3])
    assert [variable["name"] for variable in variables["variables"]] == ["Turbo", "Diesel", "Electric"]


@pytest.mark.parametrize("format", ["prob", "nnf"])
def test_an_exported_diagram_uploads_again(server, session, format):
    again = server.upload(server.http.get(f"{session.path}/diagram", params={"format": format}).content)
    assert again.get("/marginals")["marginals"] == pytest.approx(session.get("/marginals")["marginals"])
    assert again.get("/variables") == session.get("/variables")
