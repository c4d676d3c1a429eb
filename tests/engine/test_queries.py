import math
import random

import pytest

import oracle
from incsampler import Local, errors


@pytest.mark.parametrize("projection", ["none", "exact", "marginal"])
def test_queries_agree_with_brute_force(projection):
    for seed in range(150):
        (n, clauses), rng = oracle.satisfiable_formula(seed, 3, 9), random.Random(seed)
        shown = range(1, n + 1) if projection == "none" else sorted(rng.sample(range(1, n + 1), n // 2 + 1))
        session = Local().session(oracle.dimacs(n, clauses, shown), projection=projection)
        modelled = shown if projection == "exact" else range(1, n + 1)
        models = {oracle.project(model, modelled) for model in oracle.models(n, clauses)}
        weights = oracle.random_weights(rng, modelled)
        session.sample(0, weights=weights)
        zero = rng.choice(rng.choice(sorted(models)))
        if seed % 2:
            session.sample(0, weights={-zero: 0, zero: weights[zero]})
            weights[-zero] = 0
        assume = [rng.choice((1, -1)) * rng.choice(modelled) for _ in range(rng.randint(0, 3))]
        holding, masses = [m for m in models if set(assume) <= set(m)], oracle.masses(models, weights, assume)
        total, count = sum(masses.values()), session.count(assume)

        assert count.model_count == len(holding)
        for variable in session.describe(assume):
            values = {variable.number in model for model in holding}
            assert variable.always == (values.pop() if len(values) == 1 else None)
        if not total:
            assert count.log_weighted_count is None
            for question in (session.marginals, session.best):
                with pytest.raises(errors.ZeroWeight):
                    question(assume)
            continue
        assert count.log_weighted_count == pytest.approx(oracle.log(total), abs=1e-12)
        marginals = {v: float(sum(mass for model, mass in masses.items() if v in model) / total) for v in shown}
        assert session.marginals(assume) == pytest.approx(marginals, rel=1e-12, abs=0)
        heaviest, best = max(masses, key=masses.get), session.best(assume)
        assert tuple(best.sample) == oracle.project(heaviest, shown)
        assert best.probability == pytest.approx(float(masses[heaviest] / total), rel=1e-12)
        assert best.log_probability == pytest.approx(math.log(best.probability), abs=1e-12)


def test_a_tiny_marginal_keeps_its_relative_accuracy():
    session = Local().session("p cnf 2 1\n-1 -2 0\n")
    session.sample(0, weights={1: 1, -1: 1e-200})
    assert session.marginals()[2] == pytest.approx(1e-200, rel=1e-12, abs=0)


def test_the_heaviest_model_of_a_wide_formula_has_a_log_probability():
    best = Local().session("p cnf 2000 0\n").best()
    assert (best.probability, best.log_probability) == (0, pytest.approx(-2000 * math.log(2)))


def test_a_formula_without_models():
    session = Local().session("p cnf 1 2\n1 0\n-1 0\n")
    assert (session.count().model_count, session.count().log_weighted_count) == (0, None)
    assert session.describe()[0].always is None
    for question in (session.marginals, session.best, session.suite):
        with pytest.raises(errors.Unsatisfiable):
            question()
