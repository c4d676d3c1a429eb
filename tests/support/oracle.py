"""Brute force, and the formulas that tests put to it. Nothing here uses the package."""

import itertools
import math
import random
from collections import Counter
from fractions import Fraction

import numpy as np
from scipy import stats


def dimacs(num_vars, clauses, shown=None):
    lines = [f"p cnf {num_vars} {len(clauses)}", *(" ".join(map(str, [*clause, 0])) for clause in clauses)]
    if shown is not None:
        lines.append(" ".join(map(str, ["c ind", *shown, 0])))
    return "\n".join(lines) + "\n"


def random_clauses(rng, num_vars, count, widths=(2, 3, 3, 4)):
    """Literals may repeat or clash within a clause."""
    return [[rng.choice((1, -1)) * rng.randint(1, num_vars) for _ in range(rng.choice(widths))] for _ in range(count)]


def random_circuit(rng, inputs, gates):
    """Gates over earlier variables, so the inputs define the rest. Some are plain equivalences."""
    clauses = []
    for out in range(inputs + 1, inputs + gates + 1):
        a, b = (rng.choice((1, -1)) * rng.randint(max(1, out - 12), out - 1) for _ in range(2))
        clauses += rng.choice(
            [
                [[-out, a], [-out, b], [out, -a, -b]],
                [[out, -a], [out, -b], [-out, a, b]],
                [[-out, a, b], [-out, -a, -b], [out, -a, b], [out, a, -b]],
                [[-out, a], [out, -a]],
            ]
        )
    return clauses


def random_formula(seed, low=1, high=11):
    """A number of variables and clauses, of varied kinds; some have no model."""
    rng = random.Random(seed)
    n = rng.randint(low, high)
    if seed % 3 == 0 and n > 3:
        inputs = rng.randint(2, n // 2)
        return n, random_circuit(rng, inputs, n - inputs) + random_clauses(rng, n, rng.randint(0, n // 3))
    widths = rng.choice([(1, 2, 3, 3, 4, 5), (2, 2, 3), (3,), (2, 3, 6)])
    return n, random_clauses(rng, rng.randint(max(1, n - 2), n), rng.randint(0, 3 * n), widths)


def satisfiable_formula(seed, low=4, high=9):
    for attempt in itertools.count():
        n, clauses = random_formula(seed + 3000 * attempt, low, high)
        if len(models(n, clauses)) > 2:
            return n, clauses
    raise AssertionError


def satisfies(rows, clauses):
    """For each row of a Boolean matrix over all variables, whether it is a model."""
    columns, holds = np.ascontiguousarray(np.asarray(rows).T), np.ones(len(rows), bool)
    for clause in clauses:
        holds &= np.any([np.zeros_like(holds), *(columns[abs(lit) - 1] == (lit > 0) for lit in clause)], axis=0)
    return holds


def models(num_vars, clauses):
    """As tuples of literals."""
    rows = (np.arange(2**num_vars)[:, None] >> np.arange(num_vars) & 1).astype(bool)
    variables = np.arange(1, num_vars + 1)
    return list(map(tuple, np.where(rows, variables, -variables)[satisfies(rows, clauses)].tolist()))


def project(model, shown):
    return tuple(literal for literal in model if abs(literal) in shown)


def random_weights(rng, variables, zeros=False):
    weights = {sign * v: rng.uniform(0.2, 3) for v in variables for sign in (1, -1)}
    if zeros and variables:
        weights[rng.choice((1, -1)) * rng.choice(list(variables))] = 0.0
    return weights


def masses(all_models, weights, assume=()):
    """The exact weight of each model that has some and holds the assumptions."""
    found = {
        model: math.prod((Fraction(weights.get(literal, 1)) for literal in model), start=Fraction(1))
        for model in all_models
        if set(assume) <= set(model)
    }
    return {model: mass for model, mass in found.items() if mass}


def summed_over(shown, by_model):
    total = Counter()
    for model, mass in by_model.items():
        total[project(model, shown)] += mass
    return dict(total)


def log(fraction):
    return math.log(fraction.numerator) - math.log(fraction.denominator)


def assert_follows(samples, by_outcome):
    """A chi-square test that a correct sampler fails once in a million seeds."""
    seen, total = Counter(map(tuple, samples)), sum(by_outcome.values())
    assert seen.keys() <= by_outcome.keys()
    cells = [(seen[key], float(mass / total) * len(samples)) for key, mass in by_outcome.items()]
    rare = [cell for cell in cells if cell[1] < 10]
    rare_seen, rare_expected = sum(cell[0] for cell in rare), sum(cell[1] for cell in rare)
    assert rare_seen <= stats.poisson.isf(1e-7, rare_expected + 1e-12)
    cells = [cell for cell in cells if cell[1] >= 10] + [(rare_seen, rare_expected)] * (rare_expected >= 10)
    if len(cells) > 1:
        assert stats.chi2.sf(sum((got - due) ** 2 / due for got, due in cells), len(cells) - 1) > 1e-6


def hard_formula(seed=0):
    """Random 3-CNF with many models and no structure: no compiler finishes it."""
    rng = random.Random(seed)
    return dimacs(400, [[v * rng.choice((1, -1)) for v in rng.sample(range(1, 401), 3)] for _ in range(800)])


def grid_formula(side):
    """The independent sets of a grid. The compile time grows by about half with each unit of the side."""
    right = [[-v, -v - 1] for v in range(1, side * side + 1) if v % side]
    return side * side, right + [[-v, -v - side] for v in range(1, side * (side - 1) + 1)]


def grid_count(side):
    """By the transfer matrix over rows."""
    rows = [row for row in range(2**side) if not row & row << 1]
    fits = (np.bitwise_and.outer(rows, rows) == 0).astype(object)
    counts = np.ones(len(rows), object)
    for _ in range(side - 1):
        counts = fits @ counts
    return int(counts.sum())
