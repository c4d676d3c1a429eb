"""What the tests of the compiler share: compiling a text, and checking a diagram by enumeration or against Ganak."""

import itertools
import os
import threading
from contextlib import contextmanager

import numpy as np
import pyganak

from incsampler import _native
from incsampler.engine.prob.diagram import CONJUNCTION, HIDDEN
from incsampler.formats.source import read_source

SWITCHES = [name for name in _native.TECHNIQUES if name != "search"]
# Techniques that a small formula reaches only if their budgets or thresholds are scaled down.
LATE = (
    "search",
    "long_clauses",
    "chronological_backtracking",
    "recutting",
    "scored_search",
    "look_ahead",
    "sifting",
    "dense_search",
    "work_sharing",
)


def compiler_input(text, **options):
    return read_source(text.encode(), **options).compiler_input


def compiled(text, **options):
    return compiler_input(text, **options).compile().diagram


@contextmanager
def one_core():
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


@contextmanager
def stop_when(condition):
    """A monitor that another thread stops as soon as the condition holds."""
    monitor, ended = _native.Monitor(), threading.Event()

    def watch():
        while not condition() and not ended.wait(0.01):
            pass
        monitor.stop()

    (watcher := threading.Thread(target=watch)).start()
    try:
        yield monitor
    finally:
        ended.set()
        watcher.join()


def meaning(diagram, *, smooth):
    """The diagram's models by plain enumeration, checking its structure on the way."""
    variables = [frozenset()] * 2 + [frozenset({v}) for v in range(1, diagram.num_vars + 1) for _ in range(2)]
    paths = [[], [frozenset()]] + [[frozenset({s * v})] for v in range(1, diagram.num_vars + 1) for s in (1, -1)]
    for _, label, children in diagram.inner_nodes():
        below = frozenset().union(*(variables[child] for child in children))
        if label == CONJUNCTION:
            assert len(below) == sum(len(variables[child]) for child in children), "not decomposable"
            paths.append([frozenset().union(*parts) for parts in itertools.product(*(paths[c] for c in children))])
        else:
            lo, hi = children
            assert not smooth or variables[lo] == variables[hi], "not smooth"
            assert label + 1 not in below, "decided twice"
            own = frozenset() if label == HIDDEN else frozenset({label + 1})
            paths.append([path | {-v for v in own} for path in paths[lo]] + [path | own for path in paths[hi]])
            below |= own
        variables.append(below)
    found = []
    for path in paths[diagram.root]:
        choices = [[s * v for s in (1, -1) if -s * v not in path] for v in range(1, diagram.num_vars + 1)]
        assert not smooth or len(path) == diagram.num_vars, "the root is not smooth"
        found += itertools.product(*choices)
    assert len(found) == len(set(found)), "not deterministic"
    return set(found)


def ganak(n, clauses, shown=None, weights=None):
    counter = pyganak.Counter() if weights is None else pyganak.WeightedCounter()
    counter.new_vars(n)
    counter.add_clauses(clauses)
    if shown is not None:
        counter.set_sampling_set(shown)
    for literal, weight in (weights or {}).items():
        counter.set_lit_weight(literal, weight)
    return counter.count()


def signed(rng, variables):
    return [rng.choice((1, -1)) * variable for variable in variables]


def count_under(diagram, literals):
    return int.from_bytes(diagram.native.count(np.array(literals, np.int32)), "little")
