import itertools
import random

import numpy as np
import pytest

import oracle
from incsampler import Local, errors
from incsampler.coverage import combinations as sets
from incsampler.coverage import goal, pool
from incsampler.coverage.baselines import baital_weights


def combinations(tests, t):
    return {part for test in tests for part in itertools.combinations(test, t)}


def case(seed):
    (n, clauses), rng = oracle.satisfiable_formula(seed, 4, 10), random.Random(seed)
    projection = ("none", "exact", "marginal")[seed % 3]
    shown = range(1, n + 1) if projection == "none" else sorted(rng.sample(range(1, n + 1), n - 2))
    models = {oracle.project(model, shown) for model in oracle.models(n, clauses)}
    assume = [rng.choice(rng.choice(sorted(models)))] * (seed % 2)
    session = Local().session(oracle.dimacs(n, clauses, shown), projection=projection)
    return session, assume, {model for model in models if set(assume) <= set(model)}


@pytest.mark.parametrize("strategy", ["greedy", "uniform", "baital"])
@pytest.mark.parametrize("t", [1, 2, 3, 4])
def test_a_suite_without_a_size_covers_all_that_is_feasible(t, strategy):
    for seed in range(18 if t < 4 else 6):
        session, assume, models = case(seed)
        suite = session.suite(t, strategy=strategy, seed=seed, assume=assume, effort="quick")
        tests, feasible = list(map(tuple, suite.literals.tolist())), combinations(models, t)
        assert set(tests) <= models
        assert combinations(tests, t) == feasible
        assert (suite.coverage.covered, suite.coverage.feasible, suite.coverage.exact) == (len(feasible),) * 2 + (True,)
        assert suite.history == [len(combinations(tests[: i + 1], t)) for i in range(len(tests))]


@pytest.mark.parametrize("from_samples", [False, True])
def test_a_suite_extends_given_tests_up_to_its_size(from_samples, monkeypatch):
    if from_samples:
        monkeypatch.setattr(pool, "_POOL_SIZE", 8)
    for seed in range(18):
        session, assume, models = case(seed)
        given = sorted(models)[:2]
        for size in (3, 30, None):
            suite = session.suite(size=size, seed=seed, assume=assume, tests=given)
            tests = list(map(tuple, suite.literals.tolist()))
            assert tests[: len(given)] == given
            assert set(tests) <= models
            assert size is None or len(set(tests)) == len(tests) == min(size, len(models))
            assert suite.coverage.covered == len(combinations(tests, 2))
            assert suite.coverage.feasible == len(combinations(models, 2))
            assert size == 3 or suite.coverage.covered == suite.coverage.feasible


def test_a_suite_ignores_the_weights_leaves_them_alone_and_follows_its_seed():
    session = Local().session(oracle.dimacs(*oracle.grid_formula(4)))
    before = session.suite(seed=1)
    session.sample(0, weights={1: 0})
    assert np.array_equal(session.suite(seed=1).packed, before.packed)
    assert (session.weights(), session.sample().round) == ({1: 0, -1: 1}, 2)


@pytest.mark.heavy
def test_estimates_for_triples_bracket_the_truth(monkeypatch):
    session = Local().session(oracle.dimacs(*oracle.grid_formula(6)))
    with monkeypatch.context() as patch:
        patch.setattr(goal, "MAX_TRIPLES", 0)
        suite, full = session.suite(3, size=10, seed=1), session.suite(3, seed=1)
    estimate, truth = suite.coverage, session.coverage(suite.samples, 3).coverage
    assert (estimate.exact, truth.exact) == (False, True)
    assert estimate.covered_interval[0] < truth.covered < estimate.covered_interval[1] < 1.02 * truth.covered
    assert estimate.feasible_interval[0] < truth.feasible < estimate.feasible_interval[1]
    assert estimate.fraction_interval[0] < truth.covered / truth.feasible < estimate.fraction_interval[1]
    assert session.coverage(full.samples, 3).coverage.covered == truth.feasible


@pytest.mark.parametrize("is_exact", [False, True])
def test_uncovered_triples_are_checked_in_batches_or_else_sampled(monkeypatch, is_exact):
    session = Local().session(oracle.dimacs(*oracle.grid_formula(6)))
    tests = session.sample(4, seed=1).samples
    truth = session.coverage(tests, 3).coverage
    monkeypatch.setattr(sets, "ESTIMATE_SAMPLES", 2000)
    monkeypatch.setattr(sets, "MAX_CHECKED", 10**9 * is_exact)
    found = session.coverage(tests, 3, seed=1).coverage
    low, high = found.feasible_interval or [found.feasible] * 2
    assert (found.exact, found.covered) == (is_exact, truth.covered)
    assert low <= truth.feasible <= high < 1.05 * low


def test_measuring_names_invalid_tests_and_missing_combinations():
    for seed in range(18):
        (session, assume, models), rng = case(seed), random.Random(seed)
        tests = [tuple(v * rng.choice((1, -1)) for v in session.variables.tolist()) for _ in range(4)] + sorted(models)[
            :2
        ]
        report = session.coverage(tests, assume=assume)
        covered = combinations([test for test in tests if test in models], 2)
        missing = combinations(models, 2) - covered
        assert report.coverage.covered == len(covered)
        assert set(map(tuple, report.missing)) <= missing
        assert len(report.missing) == min(20, len(missing))
        assert [invalid.index for invalid in report.invalid] == [
            i for i, test in enumerate(tests) if test not in models
        ]
        for invalid in report.invalid:
            conflict = set(invalid.conflict)
            assert conflict <= set(tests[invalid.index])
            assert not any(conflict <= set(model) for model in models)
            assert all(any(conflict - {literal} <= set(model) for model in models) for literal in conflict)


def test_tests_come_as_bits_literals_or_names():
    session = Local().session("c 1 A\nc 2 B\np cnf 3 1\n1 2 0\n")
    suite = session.suite(size=4, tests=["110", [1, 2, -3], ["A", "B"], [True, True, False]])
    assert suite.literals.tolist() == [[1, 2, -3]] * 4
    for tests, cause in ((["11"], "3 values"), ([[1, -1]], "both"), ([["C"]], "named"), (["001"], r"\[-1, -2\]")):
        with pytest.raises(errors.InvalidRequest, match=rf"tests\[0\].*{cause}"):
            session.suite(tests=tests)


def test_baital_weights():
    assert baital_weights(np.array([0.0, 5, 10]), 10) == pytest.approx([0.99, 0.5, 0.01])


@pytest.mark.parametrize("name", ["toybox", "axTLS", "ecos-icse11"])
def test_100_tests_on_public_feature_models(name, corpus):
    data, expected = corpus(name)
    suite = Local().session(data, projection="none").suite(size=100, seed=1)
    held = np.hstack([suite.samples, ~suite.samples]).astype(np.float32)
    assert suite.coverage.covered == np.count_nonzero(np.triu(held.T @ held, 1))
    assert suite.coverage.covered >= 0.999 * expected["feasible_pairs"] == 0.999 * suite.coverage.feasible
    lines = [line.split() for line in data.decode().splitlines() if line[:1] not in "cp"]
    assert oracle.satisfies(suite.samples, [list(map(int, words[:-1])) for words in lines]).all()
