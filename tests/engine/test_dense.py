"""Formulas without a narrow decomposition, which two threads search together, with or without clause learning."""

import itertools
import os
import random

import pytest

import oracle
from diagrams import compiler_input, one_core
from incsampler import _native
from incsampler.engine.prob.controls import Controls
from incsampler.server.store.codecs import pack_diagram

EARLY = {"search": 1e-4, "dense_search": 0.1, "work_sharing": 1e-3}


def at_most_one(groups):
    return [[-a, -b] for group in groups for a, b in itertools.combinations(group, 2)]


def latin_squares(n):
    cells = {triple: number for number, triple in enumerate(itertools.product(range(n), repeat=3), 1)}
    lines = [
        [cells[(*pair[:axis], k, *pair[axis:])] for k in range(n)]
        for axis in range(3)
        for pair in itertools.product(range(n), repeat=2)
    ]
    return n**3, lines + at_most_one(lines)


def queens(n):
    squares = {(row, column): row * n + column + 1 for row in range(n) for column in range(n)}

    def lines(key):
        return [[v for square, v in squares.items() if key(*square) == k] for k in range(-n, 2 * n)]

    rows = [line for line in lines(lambda r, c: r) if line]
    return n * n, rows + at_most_one(rows + lines(lambda r, c: c) + lines(int.__add__) + lines(int.__sub__))


def pigeons(holes):
    birds = [list(range(bird * holes + 1, (bird + 1) * holes + 1)) for bird in range(holes + 1)]
    return holes * (holes + 1), birds + at_most_one(zip(*birds, strict=True))


def compile_early(text, off=()):
    report = _native.Report()
    return compiler_input(text).compile(controls=Controls(off, EARLY), report=report), report


@pytest.mark.parametrize("off", [(), ("dpll",)])
@pytest.mark.parametrize(("formula", "count"), [(latin_squares(4), 576), (queens(8), 92), (pigeons(6), 0)])
def test_known_counts(formula, count, off):
    compiled, report = compile_early(oracle.dimacs(*formula), off)
    assert compiled.model_count == count
    assert report.uses["dense_search"] == 1
    assert report.uses["dpll"] == (not off)
    assert report.uses["work_sharing"] > 0 or not count


@pytest.mark.parametrize("shown", [32, 20])
@pytest.mark.parametrize("seed", range(3))
def test_two_threads_count_what_one_does(seed, shown):
    clauses = oracle.random_clauses(random.Random(seed), 32, 110 + 8 * seed, (3, 3, 3, 4, 6))
    text = oracle.dimacs(32, clauses, range(1, shown + 1))
    compiled, report = compile_early(text, ["simulation", "buckets", "enumeration"])
    assert report.uses["work_sharing"] > 0
    assert compiled.model_count == compiler_input(text).compile(controls=Controls(["dense_search"])).model_count


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs Linux")
def test_the_diagram_is_the_same_on_one_core():
    text = oracle.dimacs(*latin_squares(4))
    on_all, _ = compile_early(text)
    with one_core():
        on_one, _ = compile_early(text)
    assert pack_diagram(on_one.diagram) == pack_diagram(on_all.diagram)
