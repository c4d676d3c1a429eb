"""Formulas that reach each technique of the compiler, against brute force, Ganak or a closed form."""

import dataclasses
import itertools
import math
import os
import random

import pytest

import oracle
from diagrams import compiled, compiler_input, count_under, ganak, meaning, one_core, signed, stop_when
from incsampler import _native
from incsampler.engine.prob.controls import Controls
from incsampler.server.store.codecs import pack_diagram


def random_3cnf(rng, variables, count):
    return [signed(rng, rng.sample(variables, 3)) for _ in range(count)]


def compile_projected(num_vars, clauses, num_shown, **options):
    return compiled(oracle.dimacs(num_vars, clauses, range(1, num_shown + 1)), **options)


@pytest.mark.parametrize("order", ["auto", "dynamic"])
def test_gates_in_one_direction_keep_the_projection(order):
    for seed in range(200):
        rng = random.Random(seed)
        inputs, n = rng.randint(3, 6), rng.randint(8, 13)
        clauses = [
            [output, *signed(rng, rng.sample(range(1, output), rng.randint(1, 3)))]
            for output in range(inputs + 1, n + 1)
            for _ in range(rng.randint(1, 4))
        ]
        clauses += [[-rng.randint(inputs + 1, n), *signed(rng, rng.sample(range(1, n + 1), 2))] for _ in range(6)]
        expected = {model[:inputs] for model in oracle.models(n, clauses)}
        assert meaning(compile_projected(n, clauses, inputs, order=order), smooth=False) == expected, seed


@pytest.mark.parametrize(("n", "k"), [(12, 3), (60, 10)])
def test_a_sequential_counter_allows_at_most_k(n, k):
    def seen(i, j):
        return n + (i - 1) * k + j

    clauses = [[-i, seen(i, 1)] for i in range(1, n + 1)]
    for i in range(2, n + 1):
        clauses += [[-seen(i - 1, j), seen(i, j)] for j in range(1, k + 1)]
        clauses += [[-i, -seen(i - 1, j - 1), seen(i, j)] for j in range(2, k + 1)] + [[-i, -seen(i - 1, k)]]
    diagram = compile_projected(seen(n, k), clauses, n)
    assert diagram.count() == sum(math.comb(n, i) for i in range(k + 1))
    assert count_under(diagram, [2, -5]) == sum(math.comb(n - 2, i) for i in range(k))


@pytest.mark.parametrize("seed", range(8))
def test_long_clauses_are_split_without_changing_the_count(seed):
    """The first is split, and the last two overlap. The count is by inclusion and exclusion."""
    rng, n = random.Random(seed), 1200
    polarity = signed(rng, range(1, n + 1))
    clauses = [polarity[: rng.choice((201, 513, 600))], rng.sample(polarity, 5)]
    clauses += [rng.sample(polarity[600:], length) for length in (rng.randint(202, 513), rng.randint(2, 300))]
    expected = sum(
        (-1) ** size * 2 ** (n - len(set().union(*falsified)))
        for size in range(len(clauses) + 1)
        for falsified in itertools.combinations(clauses, size)
    )
    diagram = compiled(oracle.dimacs(n, clauses))
    assert diagram.count() == expected
    assert count_under(diagram, [-literal for literal in clauses[0]]) == 0


def test_a_long_clause_may_hold_hidden_variables_that_are_not_defined():
    """The first 200 variables occur only in the long clause. Of the 14 others, the first 6 are shown."""
    for seed in range(30):
        rng = random.Random(seed)
        clauses, tail = random_3cnf(rng, range(1, 15), 35), signed(rng, range(7, 15))
        loose, tight = (len({row[:6] for row in oracle.models(14, some)}) for some in (clauses, [*clauses, tail]))
        *moved, moved_tail = ([lit + (200 if lit > 0 else -200) for lit in clause] for clause in [*clauses, tail])
        diagram = compile_projected(214, [*moved, [*range(1, 201), *moved_tail]], 206)
        assert diagram.count() == loose * (2**200 - 1) + tight, seed


@pytest.mark.parametrize("seed", range(3))
def test_an_autarky_says_nothing_about_the_sampling_set(seed):
    """A planted assignment to the hidden variables satisfies all their clauses, which tie 60 shown ones together."""
    rng, shown, n = random.Random(seed), 60, 260
    planted = set(signed(rng, range(shown + 1, n + 1)))
    loose = [clause for clause in random_3cnf(rng, range(1, n + 1), 800) if planted & set(clause)]
    own = random_3cnf(rng, range(1, 13), 20)
    assert compile_projected(n, loose + own, shown).count() == len(oracle.models(12, own)) * 2 ** (shown - 12)


@pytest.mark.parametrize("seed", range(1, 4))
def test_loose_hidden_variables_are_eliminated_by_enumeration(seed):
    rng, shown, n = random.Random(seed), 17, 150
    clauses = random_3cnf(rng, range(1, n + 1), 380)
    diagram = compile_projected(n, clauses, shown)
    assert diagram.count() == ganak(n, clauses, list(range(1, shown + 1)))


def test_a_long_comparison_survives_chronological_backtracking():
    """a > b, as a chain of majority gates."""
    bits = 600
    clauses = [[-(2 * bits + 1)], [3 * bits + 1]]
    for a in range(1, bits + 1):
        lower = 2 * bits + a
        for x, y in itertools.combinations((a, -(bits + a), lower), 2):
            clauses += [[-x, -y, lower + 1], [x, y, -(lower + 1)]]
    assert compile_projected(3 * bits + 1, clauses, 2 * bits).count() == math.comb(2**bits, 2)


def racing_formula(seed):
    """One that takes several stages, and so two threads."""
    return 48, random_3cnf(random.Random(seed), range(1, 49), 115)


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs a way to choose the cores")
@pytest.mark.parametrize(("seed", "off"), [(0, ["dense_search"]), (1, [])])
def test_the_diagram_does_not_depend_on_the_cores(seed, off):
    cnf = compiler_input(oracle.dimacs(*racing_formula(seed)))
    on_all = cnf.compile(controls=Controls(off))
    with one_core():
        on_one = cnf.compile(controls=Controls(off))
    assert pack_diagram(on_one.diagram) == pack_diagram(on_all.diagram)
    assert on_all.model_count == dataclasses.replace(cnf, order="dynamic").compile().model_count


@pytest.mark.parametrize(("off", "technique", "uses"), [(["dense_search"], "challenger", 7), ([], "work_sharing", 1)])
def test_a_monitor_stops_both_threads(off, technique, uses):
    cnf, report = compiler_input(oracle.hard_formula()), _native.Report()
    with stop_when(lambda: report.uses[technique] >= uses) as monitor, pytest.raises(_native.Stopped):
        cnf.compile(monitor, Controls(off, {"work_sharing": 0.01}, budget_scale=0.01), report)
