"""The compiler's switches, scales and report."""

import functools
import random
from collections import Counter

import pytest

import oracle
from diagrams import LATE, SWITCHES, compiler_input, signed, stop_when
from incsampler import _native
from incsampler.engine.prob.controls import Controls
from incsampler.server.store.codecs import pack_diagram

# With these, a formula of a dozen variables outlasts many stages, and passes the size from which each technique starts.
TINY = dict.fromkeys(LATE, 1e-7) | {"min_degree": 5e-4}


@functools.cache
def small_formulas():
    """Pairs of an input and its count by brute force. Every third has no hidden variables."""
    cases = []
    for seed in range(36):
        rng, n = random.Random(seed), 14
        if seed % 2:
            clauses = oracle.random_circuit(rng, 8, n - 8) + oracle.random_clauses(rng, n, 8, (3, 4))
        else:
            clauses = oracle.random_clauses(rng, n, rng.randint(15, 60), (3, 3, 3, 4))
        clauses.append(signed(rng, rng.sample(range(1, n + 1), 11)))
        shown = range(1, (n if seed % 3 == 0 else rng.randint(6, 10)) + 1)
        count = len({solution[: len(shown)] for solution in oracle.models(n, clauses)})
        cases.append((compiler_input(oracle.dimacs(n, clauses, shown)), count))
    return cases


def check_counts(controls):
    """Returns the reports."""
    reports = []
    for seed, (cnf, count) in enumerate(small_formulas()):
        reports.append(_native.Report())
        assert cnf.compile(controls=controls, report=reports[-1]).model_count == count, seed
    return reports


def report_on(text, **controls):
    report = _native.Report()
    compiler_input(text).compile(controls=Controls(**controls), report=report)
    return report


def test_tiny_scales_make_every_technique_work_on_small_formulas():
    reports = check_counts(Controls(scales=TINY)) + check_counts(Controls(off=["simulation"], scales=TINY))
    uses = sum((Counter(report.uses) for report in reports), Counter())
    assert set(uses) == set(_native.TECHNIQUES)


@pytest.mark.parametrize("technique", SWITCHES)
def test_a_technique_that_is_off_does_nothing_and_counts_stay_right(technique):
    for report in check_counts(Controls(off=[technique], scales=TINY)):
        assert report.uses[technique] == 0
        assert not [phase for phase in report.phases if technique in phase]


def test_the_search_alone_counts_right():
    for report in check_counts(Controls(off=SWITCHES)):
        assert {name for name, uses in report.uses.items() if uses} <= {"search"}


@pytest.mark.parametrize("seed", range(8))
def test_mixed_switches_and_small_budgets_count_right(seed):
    rng = random.Random(seed)
    check_counts(Controls(rng.sample(SWITCHES, 8), TINY, 10 ** -rng.uniform(0, 9), simulation_first=seed == 0))


def test_a_smaller_budget_ends_a_technique_sooner():
    text = oracle.dimacs(*oracle.grid_formula(6))
    ticks = [report_on(text, budget_scale=scale).phases["vivification"]["ticks"] for scale in (1e-9, 1)]
    assert ticks[0] < ticks[1]


def test_the_report_says_what_each_phase_removed():
    """Variable 1 is a unit, 2 equals 3, and 4 is in the backbone. A path of three variables is left."""
    phases = report_on(oracle.dimacs(7, [[1], [2, -3], [-2, 3], [4, 5], [4, -5], [2, 6], [6, 7]])).phases
    assert phases["units"]["removed_clauses"] == 1
    assert phases["cycles"]["removed_variables"] == 1
    assert phases["backbone"]["removed_clauses"] == 2
    assert phases["search"]["variables"] == 3
    assert phases["decomposition"]["width"] == 1


def test_the_report_counts_the_work_of_the_search():
    search = report_on(oracle.dimacs(*oracle.grid_formula(6))).phases["search"]
    assert search["ticks"] > search["decisions"] > 0
    assert search["cache_hits"] > 0
    assert search["width"] >= 6


@pytest.mark.parametrize(
    ("text", "controls", "winner"),
    [
        ("p cnf 1 2\n1 0\n-1 0\n", {}, "preprocessing"),
        ("p cnf 3 2\n1 2 0\n2 3 0\n", {}, "search"),
        ("p cnf 3 2\n1 2 0\n2 3 0\n", {"scales": {"search": 1e-9, "narrow_search": 1e6}}, "narrow_search"),
        (
            oracle.dimacs(4, [[-4, 1], [-4, 2], [4, -1, -2], [3, 4]], [1, 2, 3]),
            {"simulation_first": True},
            "simulation",
        ),
    ],
)
def test_the_report_names_the_winner(text, controls, winner):
    assert report_on(text, **controls).winner == winner


def test_the_challenger_wins_with_enough_ticks():
    scales = {"search": 1e-9, "challenger": 1e6, "annealing": 1e-6}
    assert report_on(oracle.dimacs(*oracle.grid_formula(7)), scales=scales).winner == "challenger_search"


def test_a_report_does_not_change_the_diagram():
    controls = Controls(scales=TINY)
    for cnf, _ in small_formulas():
        watched = cnf.compile(controls=controls, report=_native.Report())
        assert pack_diagram(watched.diagram) == pack_diagram(cnf.compile(controls=controls).diagram)


def test_a_stopped_compile_has_a_report():
    cnf, report = compiler_input(oracle.hard_formula()), _native.Report()
    with stop_when(lambda: report.uses["cache"] > 0) as monitor, pytest.raises(_native.Stopped):
        cnf.compile(monitor, Controls(budget_scale=0.01), report)
    assert report.winner is None
    assert report.phases["search"]["decisions"] > 0
    assert report.phases["search"]["seconds"] > 0


@pytest.mark.parametrize(
    ("controls", "message"),
    [
        ({"off": ["sweep"]}, "no technique 'sweep'"),
        ({"scales": {"sweep": 1}}, "no technique 'sweep'"),
        ({"off": ["search"]}, "cannot be switched off"),
        ({"scales": {"cache": float("nan")}}, "scale of cache"),
        ({"budget_scale": 0}, "scale of the budgets"),
    ],
)
def test_bad_controls_are_refused(controls, message):
    with pytest.raises(ValueError, match=message):
        Controls(**controls)


def test_a_literal_that_implies_another_leaves_its_clause():
    """Literal 1 implies 2, and it is the more frequent, so propagation alone would keep both."""
    text = oracle.dimacs(8, [[-1, 2], [1, 2, 3], [1, 4, 5], [1, 6, 7], [1, -4, 8]])
    assert report_on(text).phases["vivification"]["removed_literals"] == 1


def test_bucket_elimination_counts_right():
    controls = Controls(["simulation", "elimination", "long_resolvents"], {"search": 1e-9})
    assert "buckets" in {report.winner for report in check_counts(controls)}
