"""Compiling a model on the values of its parameters, against brute force and closed formulas."""

import itertools
import json
import math
import random
from dataclasses import replace

import numpy as np
import pytest

import model_oracle
from incsampler import Local, _native
from incsampler.engine.prob.by_values import GroupCompiler
from incsampler.engine.prob.compile import NormalisedCnf
from incsampler.engine.prob.controls import Controls
from incsampler.formats.source import read_source
from incsampler.server.store import codecs

FIRST = Controls(by_values="first")


@pytest.fixture
def by_values_first(monkeypatch):
    compile_cnf = NormalisedCnf.compile
    monkeypatch.setattr(NormalisedCnf, "compile", lambda cnf, monitor=None: compile_cnf(cnf, monitor, FIRST))


def ranges(count, size, rules):
    return {"parameters": {f"p{i}": {"min": 0, "max": size - 1} for i in range(count)}, "constraints": rules}


def cnf_of(model):
    return read_source(json.dumps(model).encode()).compiler_input


def finished_groups(cnf, budget_scale=1):
    groups = GroupCompiler(cnf.structure, cnf.num_vars, _native.Monitor(), budget_scale)
    list(groups.run())
    return groups.diagrams


def random_arithmetic(seed):
    """Two comparisons on ranges with and without bits, and all the configurations."""
    rng, parameters, domains = random.Random(seed), {}, {}
    for name in "abcd":
        low = rng.choice([0, 0, 1, -3, 2**62])
        high, cut = low + rng.randint(0, 5), low + rng.randint(0, 2)
        bins = rng.choice([{}, {"bins": [[low, high]]}, {"bins": [[low, min(cut, high)]]}])
        parameters[name], domains[name] = {"min": low, "max": high, **bins}, range(low, high + 1)
    shapes = (
        "{} + 2 * {} - {}",
        "{} * {} - {}",
        "({} + {} + 9) % 4 + {}",
        "({} + 3 * {} + 12) / 3 - {}",
        "({} - {}) / 2 * {}",
    )
    rows = [dict(zip(domains, values, strict=True)) for values in itertools.product(*domains.values())]
    rules = []
    for _ in range(2):
        term, symbol = rng.choice(shapes).format(*rng.sample("abcd", 3)), rng.choice(list(model_oracle.COMPARISONS))
        bound = model_oracle.calculate(term, dict(rng.choice(rows))) if rows else 0
        rules.append(f"{term} {symbol} {bound}")
        rows = [row for row in rows if model_oracle.COMPARISONS[symbol](model_oracle.calculate(term, dict(row)), bound)]
    return {"parameters": parameters, "constraints": rules}, rows


def random_operators(seed):
    rng, domains = random.Random(seed), {"x": range(-2, 4), "y": range(5), "z": range(1, 4)}
    parameters = {name: {"min": values[0], "max": values[-1]} for name, values in domains.items()}
    parameters["y"]["bins"] = [[0, 1], [2, 4]]
    rule = f"{model_oracle.random_mixed_term(rng, 2)} + x <= {model_oracle.random_mixed_term(rng, 1)} + y"
    rows = (dict(zip(domains, values, strict=True)) for values in itertools.product(*domains.values()))
    return {"parameters": parameters, "constraints": [rule]}, [row for row in rows if model_oracle.calculate(rule, row)]


@pytest.mark.usefixtures("by_values_first")
@pytest.mark.parametrize("make", [model_oracle.random_model, random_arithmetic, random_operators])
def test_the_configurations_are_those_of_brute_force(make):
    for seed in range(50):
        model, rows = make(seed)
        session = Local().session(model)
        assert session.model_count == len(rows), model
        if rows:
            drawn = session.sample(len(rows), seed=seed, replacement=False).values
            assert model_oracle.as_set(drawn) == model_oracle.as_set(rows), model


def test_the_random_arithmetic_is_compiled_from_its_terms():
    cnfs = [cnf_of(random_arithmetic(seed)[0]) for seed in range(20)]
    assert all(finished_groups(cnf) for cnf in cnfs)
    assert sum(len(cnf.structure.comparisons) > 0 for cnf in cnfs) >= 15


@pytest.mark.usefixtures("by_values_first")
@pytest.mark.parametrize("method", ["top-down", "exact"])
def test_every_value_has_its_exact_weight(method):
    rng = random.Random(1)
    weights = {f"p{i}": {str(value): rng.randint(1, 9) for value in range(11)} for i in range(3)}
    rows = [row for row in itertools.product(range(11), repeat=3) if row[0] + row[1] <= row[2]]
    masses = [math.prod(weights[f"p{i}"][str(value)] for i, value in enumerate(row)) for row in rows]
    session = Local().session(ranges(3, 11, ["p0 + p1 <= p2"]))
    assert session.sample(weights=weights, method=method).log_weighted_count == pytest.approx(math.log(sum(masses)))
    share = sum(mass for row, mass in zip(rows, masses, strict=True) if row[1] == 4) / sum(masses)
    assert session.marginals()["p1"]["4"] == pytest.approx(share)


@pytest.mark.usefixtures("by_values_first")
@pytest.mark.parametrize("format", ["prob", "nnf"])
def test_an_exported_diagram_has_the_same_count(format):
    session = Local().session(ranges(3, 6, ["p0 + p1 <= p2"]))
    assert Local().session(session.export(format)).model_count == math.comb(8, 3)


def test_the_search_gets_the_groups_that_are_too_hard_and_the_rules_on_booleans():
    model = ranges(8, 7, ["p0 < p1", "x || y", *(f"p{i} != p{j}" for i, j in itertools.combinations(range(2, 8), 2))])
    model["parameters"] |= {"x": [False, True], "y": [False, True]}
    cnf = cnf_of(model)
    assert len(finished_groups(cnf, 1e-4)) == 1
    diagram, count, _ = cnf.compile(controls=replace(FIRST, budget_scale=1e-4))
    assert count == 21 * 3 * math.perm(7, 6)
    assert diagram.native.find_overlap() is None


@pytest.mark.parametrize(
    ("model", "count"),
    [
        (ranges(3, 200, ["p0 + p1 <= p2"]), math.comb(202, 3)),
        (ranges(20, 30, [f"p{7 * i % 20} != p{7 * (i + 1) % 20}" for i in range(20)]), 29**20 + 29),
        (ranges(8, 2**32, [f"p{i} < p{i + 1}" for i in range(7)]), math.comb(2**32, 8)),
    ],
)
def test_a_stored_formula_is_compiled_by_values_to_the_same_diagram(model, count):
    cnf = cnf_of(model)
    stored = codecs.unpack_compiler_input(codecs.pack_compiler_input(cnf))
    (first,), (second,) = finished_groups(cnf), finished_groups(stored)
    assert first.count() == count
    assert np.array_equal(first.native.children, second.native.children)


def test_the_monitor_stops_it():
    cnf, monitor = cnf_of(ranges(3, 50, ["p0 + p1 <= p2"])), _native.Monitor()
    groups = GroupCompiler(cnf.structure, cnf.num_vars, monitor, 1)
    monitor.stop()
    with pytest.raises(_native.Stopped):
        list(groups.run())
