"""Compiling circuits by symbolic simulation, against brute force or a closed form."""

import itertools
import os
import random

import numpy as np
import pytest

import oracle
from diagrams import compiler_input, count_under, meaning, one_core, signed, stop_when
from incsampler import _native
from incsampler.engine.prob.controls import Controls
from incsampler.engine.prob.diagram import HIDDEN
from incsampler.server.store.codecs import pack_diagram


class Circuit:
    """The inputs are the first variables, and the sampling set."""

    def __init__(self, num_inputs):
        self.num_inputs, self.num_vars = num_inputs, num_inputs + 1
        self.false = self.num_vars
        self.clauses = [[-self.false]]

    def gate(self, function, *inputs):
        self.num_vars += 1
        for values in itertools.product((0, 1), repeat=len(inputs)):
            others = [-literal if value else literal for literal, value in zip(inputs, values, strict=True)]
            self.clauses.append([*others, self.num_vars if function(*values) else -self.num_vars])
        return self.num_vars

    def add(self, first, second):
        """Words have their lowest bit first. The last carry is dropped."""
        carry, total = self.false, []
        for a, b in zip(first, second, strict=True):
            total.append(self.gate(lambda x, y, z: x ^ y ^ z, a, b, carry))
            carry = self.gate(lambda x, y, z: x + y + z >= 2, a, b, carry)
        return total

    def multiply(self, first, second):
        product = [self.false] * len(first)
        for shift, bit in enumerate(second):
            row = [self.gate(min, bit, a) for a in first[: len(first) - shift]]
            product[shift:] = self.add(product[shift:], row)
        return product

    def require_equal(self, first, second):
        for a, b in zip(first, second, strict=True):
            self.clauses += [[a, -b], [-a, b]]

    def text(self):
        return oracle.dimacs(self.num_vars, self.clauses, range(1, self.num_inputs + 1))


def simulated(text, monitor=None, report=None):
    diagram = compiler_input(text).compile(monitor, Controls(simulation_first=True), report).diagram
    assert all(label != HIDDEN for _, label, _ in diagram.inner_nodes())
    return diagram


def assert_projects(num_vars, clauses, num_shown):
    diagram = simulated(oracle.dimacs(num_vars, clauses, range(1, num_shown + 1)))
    expected = {model[:num_shown] for model in oracle.models(num_vars, clauses)}
    assert meaning(diagram, smooth=False) == expected, clauses
    assert meaning(diagram.smoothed(), smooth=True) == expected, clauses


@pytest.mark.parametrize("extra_shown", [-2, 0, 3])
def test_circuits_with_constraints(extra_shown):
    """Some inputs may be hidden, and some outputs shown."""
    for seed in range(150):
        rng = random.Random(seed)
        inputs, gates = rng.randint(4, 6), rng.randint(4, 8)
        clauses = oracle.random_circuit(rng, inputs, gates)
        clauses += oracle.random_clauses(rng, inputs + gates, rng.randint(0, 6))
        assert_projects(inputs + gates, clauses, inputs + extra_shown)


def test_clauses_without_structure():
    for seed in range(300):
        num_vars, clauses = oracle.random_formula(seed, low=3)
        assert_projects(num_vars, clauses, random.Random(seed).randint(1, num_vars - 1))


@pytest.mark.parametrize("width", [3, 6, 7, 8])
def test_gates_whose_clauses_also_forbid_some_inputs(width):
    for seed in range(8):
        rng, circuit = random.Random(seed), Circuit(width)
        table = {values: rng.randint(0, 1) for values in itertools.product((0, 1), repeat=width)}
        output = circuit.gate(lambda *values, table=table: table[values], *range(1, width + 1))
        circuit.clauses += [[*signed(rng, rng.sample(range(1, width + 1), 3)), sign * output] for sign in (1, -1)]
        assert_projects(circuit.num_vars, circuit.clauses, width)


def test_equal_variables_stay_equal_where_they_are_free():
    clauses = [[1, -2], [-1, 2], [-5, 1], [-5, 3], [5, -1, -3], [5, 4]]
    assert_projects(5, clauses, 4)


def product_of(bits):
    circuit = Circuit(2 * bits)
    return circuit, circuit.multiply(range(1, bits + 1), range(bits + 1, 2 * bits + 1))


def test_a_multiplier_stays_right_through_sifting_and_garbage_collection():
    bits, rng = 10, random.Random(0)
    circuit, product = product_of(bits)
    circuit.clauses += [[product[-1]], [-product[-2], product[-3]]]
    diagram = simulated(circuit.text())
    rows = np.arange(4**bits)
    top = (rows % 2**bits) * (rows >> bits) % 2**bits >> (bits - 3)
    models = rows[np.isin(top, [0b100, 0b101, 0b111])]
    assert diagram.count() == len(models)
    for _ in range(50):
        literals = signed(rng, rng.sample(range(1, 2 * bits + 1), rng.randint(1, 12)))
        holds = np.all([(models >> (abs(literal) - 1)) % 2 == (literal > 0) for literal in literals], axis=0)
        assert count_under(diagram, literals) == holds.sum()


def regrouped_sums(bits, words):
    """The words are added forwards and backwards, and the last is twice the total."""
    circuit = Circuit((words + 1) * bits)
    *terms, last = (list(range(1 + word * bits, 1 + (word + 1) * bits)) for word in range(words + 1))
    sums = []
    for total, *others in (terms, terms[::-1]):
        for term in others:
            total = circuit.add(total, term)
        sums.append(total)
    circuit.require_equal(circuit.add(*sums), last)
    return circuit


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs a way to choose the cores")
@pytest.mark.parametrize(("bits", "words"), [(16, 4), (32, 6)])
def test_the_simulation_wins_with_the_same_diagram_on_any_cores(bits, words):
    text = regrouped_sums(bits, words).text()
    cnf = compiler_input(text)
    on_all = cnf.compile()
    with one_core():
        on_one = cnf.compile()
    assert on_all.model_count == 2 ** (bits * words)
    assert pack_diagram(on_all.diagram) == pack_diagram(on_one.diagram) == pack_diagram(simulated(text))


def test_a_monitor_stops_a_simulation():
    circuit, product = product_of(24)
    circuit.clauses.append([product[-1]])
    report = _native.Report()
    with stop_when(lambda: report.uses["simulation"]) as monitor, pytest.raises(_native.Stopped):
        simulated(circuit.text(), monitor, report)
    assert "simulation" in report.phases
