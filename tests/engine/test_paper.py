"""The paper's two example diagrams, for F = (x or y) and (not x or not z), and Algorithm 1 in general."""

import math

import numpy as np
import pytest

import oracle
from incsampler.engine.prob.arithmetic import ArbitraryPrecision, LogSpace
from incsampler.engine.prob.bottom_up import BottomUp
from incsampler.engine.prob.paper import ConjunctionNode, DecisionNode, FalseNode, Prob, TrueNode, children, smooth
from incsampler.formats.source import read_source
from incsampler.model.arrays import unpack

X, Y, Z = range(3)
MODELS = oracle.models(3, [[1, 2], [-1, -3]])


def figure_1():
    n8, n9 = FalseNode(), TrueNode()
    n4, n5, n6, n7 = DecisionNode(Z, n9, n9), DecisionNode(Y, n8, n9), DecisionNode(Z, n9, n8), DecisionNode(Y, n9, n9)
    return Prob(3, DecisionNode(X, ConjunctionNode([n5, n4]), ConjunctionNode([n6, n7])), n9)


def figure_2(num_vars=3):
    n8, n9 = FalseNode(), TrueNode()
    return Prob(num_vars, DecisionNode(X, DecisionNode(Y, n8, n9), DecisionNode(Z, n9, n8)), n9)


def shape(node):
    return type(node).__name__, getattr(node, "variable", None), *map(shape, children(node))


def test_smoothing_figure_2_gives_figure_1():
    prob = figure_2()
    smooth(prob)
    assert shape(prob.root) == shape(figure_1().root)
    assert len(prob.bottom_up()) == 9


def test_figure_1_is_smooth_already():
    prob = figure_1()
    smooth(prob)
    assert shape(prob.root) == shape(figure_1().root)


def test_the_root_gets_the_variables_that_no_node_mentions():
    prob = figure_2(num_vars=5)
    smooth(prob)
    assert [child.variable for child in prob.root.children] == [X, 3, 4]


@pytest.mark.parametrize("arithmetic", [LogSpace, ArbitraryPrecision])
def test_algorithm_2_on_figure_1(arithmetic):
    weights = {1: 0.3, -1: 0.7, 2: 4, -2: 1, 3: 0.5, -3: 2}
    table = np.array([[weights[v], weights[-v]] for v in (1, 2, 3)], float)
    total, rows = BottomUp(figure_1()).run(arithmetic(table), 20_000, np.random.default_rng(1))
    assert total == pytest.approx(math.log(0.7 * 4 * 2.5 + 0.3 * 5 * 2), abs=1e-14)
    oracle.assert_follows(np.where(unpack(rows, 3), [1, 2, 3], [-1, -2, -3]).tolist(), oracle.masses(MODELS, weights))


def test_branch_parameters_are_the_normalised_weights():
    lo, hi = LogSpace(np.array([[3.0, 1.0]])).branch_parameters(0)
    assert (math.exp(lo), math.exp(hi)) == pytest.approx((0.25, 0.75))


def test_algorithm_1_makes_compiled_diagrams_smooth():
    for seed in range(100):
        n, clauses = oracle.random_formula(seed)
        prob = Prob.from_diagram(read_source(oracle.dimacs(n, clauses).encode()).compiler_input.compile().diagram)
        smooth(prob)
        variables = {}
        for node in prob.bottom_up():
            below = [variables[child] for child in children(node)]
            variables[node] = set().union(*below)
            if isinstance(node, DecisionNode):
                assert below[0] == below[1]
                variables[node].add(node.variable)
            else:
                assert len(variables[node]) == sum(map(len, below))
        assert variables[prob.root] == set(range(n))
