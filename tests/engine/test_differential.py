"""The compiler's late paths, which only hard formulas reach, against brute force on small ones.

Tiny budgets and thresholds make each technique work on a dozen variables.
Set INCSAMPLER_DIFFERENTIAL_SEEDS for a longer run.
"""

import itertools
import os
import random
from collections import Counter

import numpy as np

import oracle
from diagrams import LATE, SWITCHES, signed
from incsampler import _native
from incsampler.core.engines import exact_engine
from incsampler.engine.prob.controls import Controls
from incsampler.formats.source import read_source
from incsampler.model.arrays import unpack
from incsampler.model.literals import NO_LITERALS

SEEDS = int(os.environ.get("INCSAMPLER_DIFFERENTIAL_SEEDS", "150"))


def some(rng, n, low, high):
    return signed(rng, rng.sample(range(1, n + 1), rng.randint(low, min(high, n))))


def circuit(rng, n):
    inputs = rng.randint(3, n - 3)
    return oracle.random_circuit(rng, inputs, n - inputs)


def short_clauses(rng, n):
    return oracle.random_clauses(rng, n, rng.randint(n // 2, 3 * n), (2, 3, 3, 3, 4))


def long_clauses(rng, n):
    return [some(rng, n, 7, n) for _ in range(rng.randint(1, 4))]


def parities(rng, n):
    groups = [some(rng, n, 2, 4) for _ in range(rng.randint(1, 4))]
    return [
        [sign * literal for sign, literal in zip(signs, group, strict=True)]
        for group in groups
        for signs in itertools.product((1, -1), repeat=len(group))
        if signs.count(-1) % 2 == 0
    ]


def exactly_one(rng, n):
    group = some(rng, n, 3, 6)
    return [group, *([-a, -b] for a, b in itertools.combinations(group, 2))]


def wide_gate(rng, n):
    """Half of the time, one clause of the gate is missing."""
    output, *inputs = some(rng, n, 4, 9)
    clauses = [[-output, *inputs], *([output, -each] for each in inputs)]
    return rng.sample(clauses, len(clauses) - rng.randint(0, 1))


def random_case(rng):
    """The number of variables, the clauses, and the variables that samples have."""
    n = rng.randint(9, 15)
    parts = rng.choices([circuit, short_clauses, long_clauses, parities, exactly_one, wide_gate], k=rng.randint(1, 4))
    clauses = [clause for part in parts for clause in part(rng, n)]
    size = rng.randint(3, n - 1)
    return n, clauses, rng.choice([range(1, n + 1), range(1, size + 1), sorted(rng.sample(range(1, n + 1), size))])


def random_controls(rng):
    scales = {name: 1e-7 for name in LATE if rng.random() < 0.8} | {"min_degree": rng.choice((5e-4, 1))}
    off = rng.sample(SWITCHES, rng.choice((0, 1, 4, 12, 20)))
    return Controls(off, scales, rng.choice((1, 10 ** -rng.uniform(0, 9))), simulation_first=rng.random() < 0.1)


def listed_solutions(source, compiled):
    engine = exact_engine(compiled.diagram, source.variable_map, source.compiler_input)
    columns = source.variable_map.columns
    if not compiled.model_count:
        return []
    rows = unpack(engine.as_counting().solutions(NO_LITERALS, compiled.model_count).collect(), len(columns))
    return sorted(map(tuple, np.where(rows, columns, -columns).tolist()))


def test_every_technique_works_and_the_solutions_are_those_of_brute_force():
    uses = Counter()
    for seed in range(SEEDS):
        rng = random.Random(seed)
        n, clauses, shown = random_case(rng)
        source, report = read_source(oracle.dimacs(n, clauses, shown).encode()), _native.Report()
        compiled = source.compiler_input.compile(controls=random_controls(rng), report=report)
        expected = sorted({oracle.project(solution, shown) for solution in oracle.models(n, clauses)})
        assert compiled.model_count == len(expected), seed
        assert listed_solutions(source, compiled) == expected, seed
        uses += Counter(report.uses)
    assert set(uses) == set(_native.TECHNIQUES)
