import graphlib
import itertools
import math
import random
from types import SimpleNamespace

import numpy as np
import pytest

import oracle
from diagrams import compiled, ganak, meaning
from incsampler import Local, errors
from incsampler.engine.prob import paper
from incsampler.server.store.codecs import pack_diagram

ORDERS = ("auto", "static", "dynamic")


@pytest.mark.parametrize("order", ORDERS)
def test_diagrams_hold_exactly_the_models(order):
    for seed in range(300):
        n, clauses = oracle.random_formula(seed)
        expected, diagram = set(oracle.models(n, clauses)), compiled(oracle.dimacs(n, clauses), order=order)
        assert meaning(diagram, smooth=False) == expected, seed
        assert meaning(diagram.smoothed(), smooth=True) == expected, seed
        assert diagram.count() == len(expected), seed


@pytest.mark.parametrize("order", ORDERS)
def test_projected_diagrams_hold_exactly_the_projections(order):
    for seed in range(300):
        (n, clauses), rng = oracle.random_formula(seed, 2, 13), random.Random(seed)
        shown = sorted(rng.sample(range(1, n + 1), rng.randint(0, n))) if seed % 2 else list(range(1, n // 2 + 1))
        expected = {oracle.project(model, shown) for model in oracle.models(n, clauses)}
        diagram = compiled(oracle.dimacs(n, clauses, shown), order=order)
        renamed = {
            tuple(int(np.sign(x)) * shown[abs(x) - 1] for x in m) for m in meaning(diagram.smoothed(), smooth=True)
        }
        assert renamed == expected, seed
        assert diagram.count() == len(expected), seed


def medium_formula(seed, low=30, high=60):
    rng = random.Random(seed)
    n = rng.randint(low, high)
    if seed % 2:
        inputs = n // 3
        clauses = oracle.random_circuit(rng, inputs, n - inputs) + oracle.random_clauses(rng, n, n // 4, (3, 4))
        return n, clauses, sorted({*range(1, inputs + 1), *rng.sample(range(1, n + 1), 3)} - {rng.randint(1, n)})
    clauses = oracle.random_clauses(rng, n, int(n * rng.uniform(2.2, 4.0)), (2, 3, 3, 3, 3, 3, 3, 4))
    return n, clauses, sorted(rng.sample(range(1, n + 1), rng.randint(5, n - 5)))


@pytest.mark.parametrize("seed", range(36))
def test_counts_agree_with_ganak(seed):
    n, clauses, shown = medium_formula(seed)
    for projection, variables in (("none", None), ("exact", shown)):
        session = Local().session(oracle.dimacs(n, clauses, shown), projection=projection, order=ORDERS[seed % 3])
        assert session.model_count == ganak(n, clauses, variables)
        if session.model_count:
            weights = oracle.random_weights(random.Random(seed), session.variables.tolist())
            total = session.sample(0, weights=weights).log_weighted_count
            assert total == pytest.approx(math.log(ganak(n, clauses, variables, weights)), abs=1e-9)


@pytest.mark.parametrize("seed", range(1, 13, 2))
def test_larger_circuits_agree_with_ganak(seed):
    """Large enough for lookahead and for decisions on hidden variables."""
    n, clauses, shown = medium_formula(seed, 250, 400)
    text = oracle.dimacs(n, clauses, shown)
    assert Local().session(text).model_count == ganak(n, clauses, shown)
    whole = Local().session(text, projection="none")
    assert whole.model_count == ganak(n, clauses)
    assert not whole.model_count or oracle.satisfies(whole.sample(50, seed=1).samples, clauses).all()


@pytest.mark.heavy
def test_a_formula_with_many_conflicts():
    """Enough of them for restarts and for learned clauses to be forgotten."""
    rng = random.Random(5)
    clauses = [[v * rng.choice((1, -1)) for v in rng.sample(range(1, 161), 3)] for _ in range(650)]
    assert Local().session(oracle.dimacs(160, clauses)).model_count == ganak(160, clauses) > 0


@pytest.mark.parametrize("order", ["auto", "static"])
@pytest.mark.heavy
def test_a_formula_that_outlasts_the_first_budget(order):
    """So the decomposition is annealed, and searches restart and share their cache."""
    assert Local().session(oracle.dimacs(*oracle.grid_formula(14)), order=order).model_count == oracle.grid_count(14)


def test_compiling_again_gives_the_same_bytes():
    n, clauses = oracle.grid_formula(13)
    shuffled = [clause[::-1] for clause in random.Random(1).sample(clauses, len(clauses))]
    assert pack_diagram(compiled(oracle.dimacs(n, clauses))) == pack_diagram(compiled(oracle.dimacs(n, shuffled)))


@pytest.mark.parametrize("seed", range(12))
def test_static_order_gives_an_ordered_diagram(seed):
    n, clauses, _ = medium_formula(seed) if seed else (*oracle.grid_formula(13), None)
    prob = paper.Prob.from_diagram(compiled(oracle.dimacs(n, clauses), order="static"))
    first_below, precedes = {}, {}
    for node in prob.bottom_up():
        first_below[node] = set().union(*(first_below[child] for child in paper.children(node)))
        if isinstance(node, paper.DecisionNode):
            precedes.setdefault(node.variable, set()).update(first_below[node])
            first_below[node] = {node.variable}
    graphlib.TopologicalSorter(precedes).prepare()  # raises if two paths disagree on the order

    header = Local().session(oracle.dimacs(n, clauses), order="static").export("prob").partition("\n")[0]
    place = {int(word) - 1: index for index, word in enumerate(header.split()[2:])}
    assert all(place[variable] < place[later] for variable, below in precedes.items() for later in below)


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("p cnf 0 0\n", 1),
        ("p cnf 70 0\n", 2**70),
        ("p cnf 3 3\n1 0\n-2 0\n3 0\n", 1),
        ("p cnf 2 2\n1 0\n-1 0\n", 0),
        ("p cnf 2 4\n1 2 0\n-1 2 0\n1 -2 0\n-1 -2 0\n", 0),
        ("p cnf 2 1\n0\n", 0),
        ("p cnf 3 4\n1 -2 0\n-1 2 0\n2 3 0\n-2 -3 0\n", 2),
        (oracle.dimacs(3000, [range(1, 3001)]), 2**3000 - 1),
        (oracle.dimacs(40_000, [[v, v + 1] for v in range(1, 40_000, 2)]), 3**20_000),
    ],
    ids=range(9),
)
def test_edge_cases(text, count):
    assert Local().session(text).model_count == count


@pytest.fixture(scope="module")
def chain():
    return Local().session(oracle.dimacs(100_000, [[-v, v + 1] for v in range(1, 100_000)]))


@pytest.mark.parametrize("method", ["top-down", "bottom-up"])
@pytest.mark.heavy
@pytest.mark.system
def test_a_chain_100000_variables_deep(chain, method):
    assert chain.model_count == 100_001
    played = chain.sample(40, seed=1, method=method)
    assert played.log_weighted_count == pytest.approx(math.log(100_001), abs=1e-8)
    assert (played.samples[:, :-1] <= played.samples[:, 1:]).all()
    assert 30_000 < played.samples.sum(axis=1).mean() < 70_000


def test_a_deep_chain_with_a_count_of_many_digits():
    a, b = 1, 2
    for _ in range(100_000):
        a, b = b, a + b
    assert Local().session(oracle.dimacs(100_000, [[v, v + 1] for v in range(1, 100_000)])).model_count == a


def test_a_compile_reports_progress_and_stops_at_its_timeout(monkeypatch):
    """The clock moves by a quarter of a second at each reading, however busy the machine is."""
    monkeypatch.setattr("incsampler.core.compiling.time", SimpleNamespace(monotonic=itertools.count(0, 0.25).__next__))
    reports = []
    with pytest.raises(errors.CompileTimeout, match="1 s"):
        Local().session(oracle.hard_formula(), timeout=1, on_progress=reports.append)
    assert 0 <= reports[-1]["fraction"] < 1
    assert reports[-1]["seconds"] > reports[0]["seconds"]
