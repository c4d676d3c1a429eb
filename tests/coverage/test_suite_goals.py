"""What a suite can be asked to cover, how small it gets, and its lower bound. The oracles list all configurations."""

import itertools
import json
import math
import random
import signal
import subprocess
import tracemalloc
from functools import partial

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

import gates
import oracle
import rig
from diagrams import one_core
from incsampler import Local, errors
from incsampler.coverage.constructions import construct
from paths import DATA

MODELS = DATA / "models"


def random_model(seed):
    """A session of five parameters with forbidden pairs and triples, and all its configurations."""
    rng = random.Random(seed)
    domains = {name: [f"v{i}" for i in range(rng.choice((1, 2, 2, 3, 3, 4)))] for name in "abcde"}
    rows = [dict(zip(domains, row, strict=True)) for row in itertools.product(*domains.values())]
    text = "".join(f"{name}: {', '.join(values)}\n" for name, values in domains.items())
    for _ in range(rng.randrange(7)):
        banned = {name: rng.choice(domains[name]) for name in rng.sample(sorted(domains), rng.choice((2, 3)))}
        if left := [row for row in rows if not banned.items() <= row.items()]:
            rows, text = left, text + " OR ".join(f'[{name}] <> "{value}"' for name, value in banned.items()) + ";\n"
    return Local().session(text), rows


def covered(rows, groups):
    return {
        tuple((name, row[name]) for name in names)
        for cover, t in groups
        for names in itertools.combinations(sorted(cover), min(t, len(cover)))
        for row in rows
    }


def fewest(rows, groups):
    """The size of a smallest suite, by integer programming over all configurations."""
    held = [covered([row], groups) for row in rows]
    matrix = [[wanted in own for own in held] for wanted in sorted(covered(rows, groups))]
    options = {"presolve": False}  # with it, HiGHS misses some optima
    return round(
        milp(np.ones(len(rows)), integrality=1, constraints=LinearConstraint(matrix, lb=1), options=options).fun
    )


@pytest.mark.heavy
def test_the_lower_bound_is_true_and_small_models_get_their_smallest_suite():
    smallest, proven = 0, 0
    for seed in range(40):
        (session, rows), rng = random_model(seed), random.Random(seed)
        groups = [(rng.sample("abcde", rng.randint(2, 5)), rng.randint(1, 3)) for _ in range(1 + seed % 3)]
        others = [{"cover": cover, "t": t} for cover, t in groups[1:]]
        suite = session.suite(groups[0][1], cover=groups[0][0], groups=others, seed=seed)
        assert all(test in rows for test in suite.values)
        assert covered(suite.values, groups) == covered(rows, groups)
        best = fewest(rows, groups)
        assert suite.lower_bound <= best
        assert suite.optimal == (suite.lower_bound == len(suite.values))
        smallest, proven = smallest + (len(suite.values) == best), proven + suite.optimal
    assert smallest == 40
    assert proven >= 30


def test_the_lower_bound_is_true_for_clauses():
    for seed in range(25):
        n, clauses = oracle.satisfiable_formula(seed, 4, 6)
        rows = [{abs(literal): literal for literal in model} for model in oracle.models(n, clauses)]
        suite = Local().session(oracle.dimacs(n, clauses)).suite(seed=seed)
        assert suite.lower_bound <= fewest(rows, [(range(1, n + 1), 2)]) == len(suite.packed)


def test_a_combination_that_several_groups_have_counts_once():
    session, groups = Local().session("p cnf 6 0\n"), [([1, 2, 3, 4, 5, 6], 2), ([1, 2, 3, 4], 3), ([2, 3, 4, 5], 3)]
    options = {"groups": [{"cover": cover, "t": t} for cover, t in groups[1:]]}
    suite = session.suite(seed=1, **options)
    tests = [dict(enumerate(row, 1)) for row in suite.samples.tolist()]
    assert suite.history == [len(covered(tests[: i + 1], groups)) for i in range(len(tests))]
    assert suite.coverage.feasible == suite.history[-1] == 15 * 4 + 7 * 8
    assert session.coverage(suite.samples, **options).coverage == suite.coverage


def test_each_test_adds_at_least_as_much_as_any_later_one_would():
    for seed in range(10):
        tests, groups = random_model(seed)[0].suite(seed=seed).values, [("abcde", 2)]
        for place in range(len(tests)):
            gains = [len(covered([*tests[:place], test], groups)) for test in tests[place:]]
            assert gains[0] == max(gains)


def test_partial_tests_come_first_and_are_filled_in():
    for seed in range(15):
        (session, rows), rng = random_model(seed), random.Random(seed)
        given = [dict(rng.sample(sorted(rng.choice(rows).items()), size)) for size in (2, 5, 0, 3)]
        suite = session.suite(tests=[given[0] | {name: None for name in "abcde" if name not in given[0]}, *given[1:]])
        assert all(own.items() <= test.items() for own, test in zip(given, suite.values[:4], strict=True))
        assert all(test in rows for test in suite.values)
        assert covered(suite.values, [("abcde", 2)]) == covered(rows, [("abcde", 2)])
    with pytest.raises(errors.InvalidRequest, match=r"tests\[0\], there is no value for"):
        session.coverage(given)


def test_a_table_may_leave_cells_and_columns_open():
    session = Local().session('os: Linux, Mac\ndb: pg, my\nn: 1, 2\nIF [os] = "Mac" THEN [db] = "pg";')
    with pytest.warns(UserWarning, match="the suite chooses") as caught:
        first, second = session.suite(tests=b"os,db\nMac,\n*,my\n").values[:2]
    assert [(test["os"], test["db"]) for test in (first, second)] == [("Mac", "pg"), ("Linux", "my")]
    assert len(caught) == 2
    with pytest.raises(errors.InvalidRequest, match="'os': 'Mac', 'db': 'my'"):
        session.suite(tests=[{"os": "Mac", "db": "my"}])


@pytest.mark.parametrize("t", [1, 2, 3])
def test_a_negative_value_does_not_mask_the_ordinary_ones(t):
    session = Local().session("a: 1, 2, ~0\nb: 1, 2, ~0, ~9\nc: 1, 2, 3\nd: 1, 2\nIF [c] = 1 THEN [d] = 2;")
    rows, groups = list(session.models()), [("abcd", t)]

    def unmasked(tests):
        def negatives(pairs):
            return {(name, value) for name, value in pairs if str(value).startswith("~")}

        return {c for test in tests for c in covered([test], groups) if negatives(c) == negatives(test.items())}

    suite = session.suite(t, seed=1, tests=[{"b": "~9"}, {"c": 3}])
    assert (suite.values[0]["b"], suite.values[1]["c"]) == ("~9", 3)
    assert unmasked(suite.values) == unmasked(rows)
    assert suite.history == [len(unmasked(suite.values[: i + 1])) for i in range(len(suite.values))]
    assert suite.optimal
    report = session.coverage(suite.values[:-2], t)
    assert {tuple(each.items()) for each in report.missing} == unmasked(rows) - unmasked(suite.values[:-2])
    short = session.suite(t, size=3, seed=1)
    assert (len(short.values), short.coverage.covered, short.lower_bound) == (3, len(unmasked(short.values)), None)


@pytest.mark.parametrize("t", [1, 2, 3])
def test_what_the_rules_allow_only_beside_a_negative_value_is_covered_too(t):
    session = Local().session("a: 1, 2, 3\nb: 1, 2\nc: 1, 2\nd: 1, ~0\ne: 1, 2, ~0\nIF IsPositive() THEN [a] = 1;")
    suite, feasible = session.suite(t, seed=1), covered(list(session.models()), [("abcde", t)])
    assert covered(suite, [("abcde", t)]) == feasible
    assert suite.history[-1] == suite.coverage.feasible == len(feasible)
    assert session.coverage(suite, t).coverage == suite.coverage
    assert session.suite(t, size=1).coverage.feasible == len(feasible)


def test_weights_decide_where_coverage_does_not():
    for heavy, weights in (("x", "x (9), y"), ("y", "x, y (9)")):
        suite = Local().session(f"a: 1, 2, 3, 4\nb: 1, 2, 3, 4\nc: {weights}\n").suite(seed=1)
        assert len(suite.values) == 16
        assert sum(test["c"] == heavy for test in suite.values) >= 10


@pytest.mark.parametrize("kind", ["leaves", "concrete"])
def test_a_feature_model_can_cover_some_features(kind):
    session = Local().session(MODELS / "car.uvl")
    parents = {feature.parent for feature in session.parameters}
    names = [f.name for f in session.parameters if (f.name not in parents if kind == "leaves" else not f.abstract)]
    assert len(names) < len(session.parameters)
    suite, feasible = session.suite(cover=kind, seed=1), covered(list(session.models()), [(names, 2)])
    assert (covered(suite.values, [(names, 2)]), suite.coverage.feasible) == (feasible, len(feasible))


def test_an_uploaded_diagram_gets_the_same_size_as_its_clauses():
    clauses = Local().session(MODELS.parent / "gearbox.cnf")
    for name in ("gearbox.c2d.nnf", "gearbox.obdd"):
        suite = Local().session(MODELS.parent / name).suite(seed=1)
        report = clauses.coverage(suite.samples)
        assert (report.invalid, report.missing, len(suite.packed)) == ([], [], len(clauses.suite(seed=1).packed))


@pytest.mark.parametrize(
    ("t", "k", "v", "size"),
    [(2, 35, 2, 8), (2, 10, 9, 81), (2, 9, 3, 15), (2, 3, 6, 36), (3, 10, 8, 512), (4, 6, 5, 625), (3, 9, 3, 51)],
)
def test_constructed_arrays_cover_all(t, k, v, size):
    array = construct(t, k, v, size + 1, np.random.default_rng(1))
    assert array.shape == (size, k)
    assert all(len(np.unique(array[:, each], axis=0)) == v**t for each in itertools.combinations(range(k), t))


def test_a_complete_suite_is_fitted_into_a_size_that_the_greedy_one_exceeds():
    suite = Local().session("p cnf 11 0\n").suite(3, size=13, seed=1)
    assert (len(suite.packed), suite.coverage.covered) == (13, 8 * math.comb(11, 3))


@pytest.mark.heavy
def test_strength_1_needs_no_matrix_of_pairs():
    session = Local().session("p cnf 30000 0\n")
    tracemalloc.start()
    suite = session.suite(1, seed=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (len(suite.packed), suite.optimal, suite.coverage.covered) == (2, True, 60_000)
    assert peak < 50e6


@pytest.mark.heavy
def test_one_core_gives_the_suite_that_two_give():
    command = ["cover", "-", "--seed", "1", "--effort", "quick", "--cover", "1,2,3,4,5", "--group", "3,4,5,6,7,8,9@3"]
    text = oracle.dimacs(*oracle.grid_formula(4))
    groups = [{"cover": range(3, 10), "t": 3}]
    expected = Local().session(text).suite(cover=range(1, 6), groups=groups, seed=1, effort="quick")
    with one_core():
        answer = json.loads(rig.run(*command, stdin=text.encode()).stdout)
    assert (answer["samples"], answer["lower_bound"]) == (expected.literals.tolist(), expected.lower_bound)


@pytest.mark.heavy
def test_ctrl_c_keeps_the_best_suite(tmp_path, hold):
    (file := tmp_path / "free.cnf").write_text("p cnf 8 0\n")
    command = [*rig.COMMAND, "cover", file, "-t", "5", "--effort", "high"]
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a run in the background inherits deafness
    gate, pipes = hold("search"), {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=rig.ENV | gates.ENV, preexec_fn=listen, **pipes) as process:
        try:
            gate.reached()
            process.send_signal(signal.SIGINT)
            output, messages = process.communicate(timeout=rig.PATIENCE)
        finally:
            process.kill()
    answer = json.loads(output)
    assert (process.returncode, answer["stopped"], answer["history"][-1]) == (0, True, 56 * 32)
    assert b"stopped" in messages
