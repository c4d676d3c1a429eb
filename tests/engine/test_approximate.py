"""The engine without a diagram, in process, against brute force."""

import itertools
import math
import random
import threading
from collections import Counter
from concurrent.futures import Future

import numpy as np
import pytest

import oracle
from incsampler import Local, _native, errors
from incsampler.core import short_compile
from incsampler.engine.prob.compile import NormalisedCnf
from incsampler.engine.sat import gibbs
from incsampler.sdk import local
from rig import PATIENCE, SMALL, eventually


@pytest.fixture
def never_compiled(monkeypatch):
    """Opens sessions whose compile has not finished, however small the formula."""

    class Unfinished:
        def __init__(self, *_):
            self.future, self.stop, self.wait = Future(), lambda: None, lambda *_: None

    monkeypatch.setattr(local, "BackgroundCompile", Unfinished)
    return lambda formula, **options: Local().session(formula, approximate=True, **options)


@pytest.fixture
def small_blocks(monkeypatch):
    """With the usual effort, a small formula is one block and is drawn exactly. This makes the chain do the work."""
    step = gibbs._Chain.step

    def step_with_half_cut(chain, count):
        chain._cut_log_odds = -0.5
        return step(chain, count)

    monkeypatch.setattr(gibbs._Chain, "step", step_with_half_cut)
    monkeypatch.setattr(gibbs, "_FOCUS_VARIABLES", 0)
    monkeypatch.setattr(gibbs.Effort, "for_round", lambda k, _: gibbs.Effort(2, 10, k // 2, 350_000))


def case(seed):
    """A formula and the options of its session, weights, assumptions, and the weight of each outcome."""
    (n, clauses), rng = oracle.satisfiable_formula(seed, 4, 10), random.Random(seed)
    projection, models = ("none", "exact", "marginal")[seed % 3], oracle.models(n, clauses)
    shown = range(1, n + 1) if projection == "none" else sorted(rng.sample(range(1, n + 1), n - 2))
    kept = oracle.project(rng.choice(models), shown)
    weights, assume = oracle.random_weights(rng, shown), [rng.choice(kept)] * (seed % 2)
    if seed % 4 > 1:
        weights[-rng.choice(kept)] = 0.0
    if projection == "marginal":
        masses = oracle.summed_over(shown, oracle.masses(models, weights, assume))
    else:
        masses = oracle.masses({oracle.project(model, shown) for model in models}, weights, assume)
    return oracle.dimacs(n, clauses, shown), projection, weights, assume, masses


def distance(samples, masses):
    """The total variation distance between the samples and the distribution."""
    seen, total = Counter(map(tuple, samples.literals.tolist())), sum(masses.values())
    assert seen.keys() <= masses.keys()
    return sum(abs(seen[outcome] / samples.k - float(mass / total)) for outcome, mass in masses.items()) / 2


def test_samples_are_valid_and_converge_on_small_formulas():
    for seed in range(48):
        formula, projection, weights, assume, masses = case(seed)
        session = Local().session(formula, projection=projection)
        samples = session.sample(20_000, weights=weights, assume=assume, seed=seed, method="approximate")
        assert (samples.exact, samples.log_weighted_count) == (False, None)
        assert distance(samples, masses) < 0.02 + (len(masses) / 20_000) ** 0.5, seed


def test_the_chain_converges_when_no_block_is_the_whole_formula(small_blocks):
    for seed in range(6):
        formula, projection, weights, assume, masses = case(seed)
        session = Local().session(formula, projection=projection)
        samples = session.sample(1500, weights=weights, assume=assume, seed=seed, method="approximate")
        assert distance(samples, masses) < 0.1 + (len(masses) / 1500) ** 0.5, seed


@pytest.mark.filterwarnings("ignore::incsampler.errors.SamplingWarning")
@pytest.mark.heavy
def test_a_formula_out_of_reach_gives_valid_samples_that_repeat_for_a_seed(monkeypatch):
    formula = oracle.hard_formula()
    clauses = [list(map(int, line.split()[:-1])) for line in formula.splitlines()[1:]]
    with Local().session(formula, approximate=True, timeout=0.01) as session:
        first = session.sample(60, weights={1: 0, 2: 0.9}, assume=[-3], seed=5)
        assert oracle.satisfies(first.samples, clauses).all()
        assert not first.samples[:, [0, 2]].any()
        assert len(np.unique(first.packed, axis=0)) == 60
        monkeypatch.setattr(gibbs, "CORES", 1)
        assert np.array_equal(session.sample(60, assume=[-3], seed=5).packed, first.packed)
        assert not np.array_equal(session.sample(60, assume=[-3], seed=6).packed, first.packed)
        eventually(lambda: not session.exact and session.warnings)
        assert "samples stay approximate" in session.warnings[0]
        assert session.model_count is None


def two_groups(n, size, *more):
    """The values ascend or descend, and no short step leads from the one to the other."""
    signs = {"up": "<", "!up": ">"}
    rules = [f"{mode} => p{i} {sign} p{i + 1}" for mode, sign in signs.items() for i in range(n - 1)]
    parameters = {f"p{i}": {"min": 1, "max": size} for i in range(n)} | {"up": [False, True]}
    return {"parameters": parameters, "constraints": [*rules, *more]}


def draw_with_warnings(session, k, seed):
    weighted, *_ = session._begin_round({"k": k, "seed": seed, "method": "approximate"})
    return weighted.draw().samples


@pytest.mark.system
@pytest.mark.parametrize(("highest", "weight"), [(30, 0.5), (30, 0.9), (26, 0.5)])
def test_distant_groups_are_drawn_by_their_weights(never_compiled, highest, weight):
    session = never_compiled(two_groups(10, 30, f"up => p9 <= {highest}"))
    ascending, descending = weight * math.comb(highest, 10), (1 - weight) * math.comb(30, 10)
    values = session.sample(200, weights={"up": weight}, seed=1).values
    assert sum(row["up"] for row in values) / 200 == pytest.approx(ascending / (ascending + descending), abs=0.1)
    for row in values:
        numbers = [row[f"p{i}"] for i in range(10)]
        assert numbers == sorted(set(numbers), reverse=not row["up"])


def test_a_draw_warns_of_groups_that_it_cannot_weigh(never_compiled, monkeypatch):
    monkeypatch.setattr(gibbs.Particles, "correct", lambda *_: None)
    (warning,) = draw_with_warnings(never_compiled(two_groups(16, 40)), 20, seed=1).warnings
    assert "chains disagree" in warning
    assert not draw_with_warnings(never_compiled(SMALL), 20, seed=1).warnings


@pytest.mark.heavy
def test_particles_estimate_the_total_weight_without_bias():
    for seed in range(10):
        n, clauses = oracle.satisfiable_formula(seed, 4, 10)
        plain = [clause for clause in clauses if not any(-literal in clause for literal in clause)]
        literals = [literal for clause in plain for literal in (*dict.fromkeys(clause), 0)]
        weights, solver = np.random.default_rng(seed).uniform(0.5, 2, (n, 2)), _native.Solver(np.int32(literals), n)
        total = sum(math.prod(weights[abs(x) - 1, int(x < 0)] for x in model) for model in oracle.models(n, clauses))
        units, logs = solver.propagate(np.zeros((0, 1), np.uint32))[0], np.log(weights).reshape(-1)
        assert math.exp(solver.sample_particles(units, logs, 2**n, 10**9, 1)[2]) == pytest.approx(total)
        estimates = [math.exp(solver.sample_particles(units, logs, 4, 10**9, run)[2]) for run in range(2000)]
        assert np.mean(estimates) == pytest.approx(total, rel=0.06)


def test_samples_become_exact_when_the_diagram_arrives(monkeypatch):
    may_compile, compile_ = threading.Event(), NormalisedCnf.compile
    monkeypatch.setattr(NormalisedCnf, "compile", lambda *args: may_compile.wait(PATIENCE) and compile_(*args))
    monkeypatch.setattr(short_compile, "SECONDS_FOR_SAMPLES", 0)
    session = Local().session(SMALL, approximate=True)
    assert not session.sample(0, weights={"Turbo": 0.9}).exact
    may_compile.set()
    eventually(lambda: session.exact)
    samples, expected = session.sample(50, seed=1), Local().session(SMALL).sample(50, weights={"Turbo": 0.9}, seed=1)
    assert (session.model_count, samples.round, samples.exact) == (4, 2, True)
    assert np.array_equal(samples.packed, expected.packed)


def test_nothing_exact_is_answered_without_the_diagram(never_compiled):
    session = never_compiled(SMALL)
    for ask in (
        session.count,
        session.marginals,
        session.best,
        session.export,
        lambda: list(session.models()),
        lambda: session.sample(method="exact"),
        lambda: session.sample(shares={"Turbo": 0.3}),
    ):
        with pytest.raises(errors.NotReady, match="needs a compiled diagram"):
            ask()
    assert session.sample().round == 1


def test_rounds_with_nothing_to_draw_are_refused_as_with_a_diagram(never_compiled):
    for fields in ({"assume": [1, 3]}, {"weights": {1: 0, 2: 0}}, {"weights": {2: 0}, "assume": [3]}):
        details = set()
        for session in (never_compiled(SMALL), Local().session(SMALL)):
            with pytest.raises(errors.ZeroWeight) as refusal:
                session.sample(**fields)
            details.add(str(refusal.value))
        assert len(details) == 1
    for approximate in (False, True):
        with pytest.raises(errors.Unsatisfiable):
            Local().session(b"p cnf 1 2\n1 0\n-1 0\n", approximate=approximate).sample(method="approximate")
    with pytest.raises(errors.InvalidRequest, match="needs clauses"):
        Local().session(Local().session(SMALL).export()).sample(method="approximate")


def test_distinct_and_counted_samples(never_compiled):
    session, models = never_compiled(SMALL), oracle.models(3, [[1, 2], [-1, -3]])
    assert sorted(map(tuple, session.sample(9, replacement=False, seed=1).literals.tolist())) == sorted(models)
    counted = session.sample(400, aggregate=True, seed=1)
    assert (len(counted.counts), sum(counted.counts)) == (4, 400)


def test_a_model_is_sampled_by_its_values(never_compiled):
    model = {"parameters": {"os": ["a", "b", "c"], "n": {"min": 0, "max": 99}}, "constraints": ["os = 'a' => n < 10"]}
    values = never_compiled(model).sample(4000, weights={"os": {"a": 10, "c": 0}}, seed=1).values
    assert all(row["os"] == "b" or (row["os"] == "a" and row["n"] < 10) for row in values)
    assert sum(row["os"] == "a" for row in values) / 4000 == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize("t", [1, 2, 3])
def test_suites_cover_all_that_is_feasible(never_compiled, t):
    for seed in range(12):
        formula, projection, _, assume, _ = case(seed)
        exact = Local().session(formula, projection=projection)
        everything = exact.sample(1024, assume=assume, replacement=False).literals.tolist()
        suite = never_compiled(formula, projection=projection).suite(t, assume=assume, seed=seed)
        tests = suite.literals.tolist()
        covered, feasible = (
            {c for row in rows for c in itertools.combinations(row, t)} for rows in (tests, everything)
        )
        assert all(test in everything for test in tests)
        assert (covered, suite.coverage.feasible, suite.exact) == (feasible, len(feasible), False)
