"""Samples from the solutions that are not yet used, against brute force."""

import random

import numpy as np
import pytest

import oracle
from incsampler import _native
from incsampler.engine.interface import Engine
from incsampler.engine.prob.diagram import HIDDEN
from incsampler.engine.prob.engine import ProbEngine
from incsampler.engine.sat.engine import SatEngine
from incsampler.engine.sat.formula import SimplifiedFormula
from incsampler.formats.source import read_source
from incsampler.model.arrays import unpack

KINDS = ["plain", "exact", "marginal", "imported", "no diagram", "default"]


class Case:
    def __init__(self, kind, num_vars, clauses, shown):
        projects = kind in ("exact", "marginal", "no diagram")
        self.shown = shown if projects else list(range(1, num_vars + 1))
        text = oracle.dimacs(num_vars, clauses, self.shown)
        source = read_source(text.encode(), projection="marginal" if kind == "marginal" else "exact")
        self.diagram = source.compiler_input.compile().diagram
        self.engine = ProbEngine(self.diagram, source.variable_map)
        if kind == "imported":
            source = read_source(b"".join(self.engine.export(source.variable_map.file_weights, "nnf")))
            self.engine = ProbEngine(source.compiler_input.compile().diagram, source.variable_map)
        if kind == "no diagram":
            formula = SimplifiedFormula.from_cnf(source.compiler_input, _native.Monitor())
            self.engine = SatEngine(formula, source.variable_map)
        self.variables = source.variable_map.projected.tolist()
        self.solutions = sorted({oracle.project(model, self.variables) for model in oracle.models(num_vars, clauses)})
        self.sampler = Engine.unused_sampler(self.engine) if kind == "default" else self.engine.unused_sampler()

    def masses(self, weights, used=(), assume=()):
        masses = oracle.summed_over(self.shown, oracle.masses(self.solutions, weights, assume))
        return {row: mass for row, mass in masses.items() if row not in used}

    def draw(self, used, weights, k, seed, assume=(), sampler=None):
        rows = np.packbits(np.array(used).reshape(len(used), len(self.shown)) > 0, axis=1)
        table = np.array([[weights.get(v, 1), weights.get(-v, 1)] for v in self.variables], float)
        assumed = self.engine.variable_map.scope(list(assume)).assumed
        drawn = (sampler or self.sampler).draw(rows, set(map(bytes, rows)), table, assumed, k, seed)
        return list(map(tuple, (np.where(unpack(drawn, len(self.shown)), 1, -1) * self.shown).tolist()))


def small_case(kind):
    """Variable 5 is free, and 6 is the exclusive or of 1 and 2."""
    clauses = [[-6, 1, 2], [-6, -1, -2], [6, -1, 2], [6, 1, -2], [6, 3, 4], [-6, -3, -4]]
    return Case(kind, 6, clauses, [1, 2, 3, 4, 5])


@pytest.mark.parametrize(
    ("kind", "odds"),
    [("plain", None), ("plain", 1), ("plain", 200), ("exact", 1e12), ("imported", 1e30), ("marginal", 1e12)],
)
def test_the_first_and_second_draws_follow_the_weights_of_the_unused(kind, odds):
    case = small_case(kind)
    weights = oracle.random_weights(random.Random(1), case.variables) | {1: odds or 1, -1: 1}
    used = [row for row in case.masses({}) if 1 in row and odds]
    left = case.masses(weights, used)
    total = sum(left.values())
    second = {
        row: sum(left[first] * left[row] / (total - left[first]) for first in left if first != row) for row in left
    }
    pairs = [case.draw(used, weights, 2, seed) for seed in range(200 if kind == "marginal" else 1000)]
    oracle.assert_follows([pair[0] for pair in pairs], left)
    oracle.assert_follows([pair[1] for pair in pairs], second)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(6))
def test_changing_weights_give_each_solution_once_whatever_is_cached(kind, seed):
    rng, (num_vars, clauses) = random.Random(seed), oracle.satisfiable_formula(seed, 5, 7)
    case, used = Case(kind, num_vars, clauses, sorted(rng.sample(range(1, num_vars + 1), num_vars - 2))), []
    for step in range(8):
        if step % 3 == 0:
            weights = {lit: weight**20 for lit, weight in oracle.random_weights(rng, case.variables, True).items()}
            assume = [literal for literal in case.shown[:1] if step == 3 and weights[literal]]
        left, k = case.masses(weights, used, assume), rng.randint(1, 5)
        case.draw(used, weights, 9, 99, assume)  # an answer that is never used
        drawn = case.draw(used, weights, k, step, assume)
        assert len(drawn) == len(set(drawn) & left.keys()) == min(k, len(left))
        if kind != "default":
            assert drawn == case.draw(used, weights, k, step, assume, case.engine.unused_sampler())
        used += drawn
    used += case.draw(used, {}, 200, 0)
    assert sorted(used) == sorted(case.masses({}))
    assert case.draw(used, {}, 1, 0) == []


def test_used_rows_are_followed_through_hidden_decisions():
    rng = random.Random(0)
    cases = (
        Case("exact", 14, oracle.random_circuit(rng, 8, 6) + oracle.random_clauses(rng, 14, 4, (3,)), list(range(1, 9)))
        for _ in range(200)
    )
    case = next(case for case in cases if HIDDEN in case.diagram.native.labels and len(case.solutions) > 80)
    used, left = case.solutions[5:], case.solutions[:5]
    assert sorted(case.draw(used, dict.fromkeys(left[0], 1e-9), 9, 0)) == left


@pytest.mark.parametrize("kind", KINDS)
def test_weights_that_leave_no_solution_give_no_rows(kind):
    assert Case(kind, 3, [[1, 2]], [1, 2]).draw([], {1: 0, 2: 0}, 3, 0) == []
