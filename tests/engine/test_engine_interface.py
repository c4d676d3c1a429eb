"""Rounds and suites need nothing of an engine but its interface, and the Python methods mirror the requests."""

import inspect
import json
import math

import numpy as np
import pytest

import oracle
from incsampler import Local, Session, _native, errors
from incsampler.core import queries, suites
from incsampler.core.requests import CompileOptions, CoverageRequest, ModelsRequest, RoundRequest, SuiteRequest
from incsampler.core.rounds import Sampler
from incsampler.coverage.monitor import SuiteMonitor
from incsampler.engine.draw import FinishedDraw
from incsampler.engine.interface import Distribution, Engine
from incsampler.engine.sat.formula import SimplifiedFormula
from incsampler.formats.source import read_source
from incsampler.model.arrays import to_bit_sets
from incsampler.model.literals import NO_LITERALS, literal_values
from incsampler.model.weights import effective_weights

NUM_VARS, CLAUSES = oracle.grid_formula(3)
TEXT = oracle.dimacs(NUM_VARS, CLAUSES)


class ListEngine(Engine):
    """Has no diagram, only a list of all solutions."""

    def __init__(self):
        super().__init__(read_source(TEXT.encode()).variable_map)
        self.solutions = np.array(oracle.models(NUM_VARS, CLAUSES)) > 0
        self.holds = np.array(list(map(literal_values, self.solutions)))

    def holding(self, *literals):
        return self.holds[:, np.concatenate(literals)].all(axis=1)

    def weigh(self, weights, assumed):
        return ListDistribution(
            self.solutions, np.where(self.holds, effective_weights(weights, assumed).ravel(), 1).prod(1)
        )

    def check_satisfiable(self, assumed):
        assert self.holding(assumed).any()

    def feasible(self, combinations, assumed, check_cancelled):
        return np.array([self.holding(row, assumed).any() for row in combinations], bool)

    def compatible_literals(self, combinations, assumed, check_cancelled):
        rows = [self.holds[self.holding(row, assumed)].any(axis=0) for row in combinations]
        yield len(rows), to_bit_sets(np.array(rows).T)

    def formula(self):
        return SimplifiedFormula.from_cnf(read_source(TEXT.encode()).compiler_input, _native.Monitor())


class ListDistribution(Distribution):
    def __init__(self, solutions, masses):
        self.solutions, self.masses, self.log_weighted_count = solutions, masses, math.log(masses.sum())

    def draw(self, options, check_cancelled=None):
        rows = np.random.default_rng(options.seed).choice(self.solutions, options.k, p=self.masses / self.masses.sum())
        return FinishedDraw(np.packbits(rows, axis=1), NUM_VARS)

    def release(self):
        pass


def test_a_round_runs_on_another_engine():
    sampler = Sampler(ListEngine())
    request = RoundRequest(k=20_000, weights={"1": 0.9}, assume=[-3])
    weighted = sampler.weigh(request, sampler.variable_map.file_weights, seed=1)
    answer = json.loads(b"".join(weighted.draw().stream(weighted.writer, 1)))
    oracle.assert_follows(answer["samples"], oracle.masses(oracle.models(NUM_VARS, CLAUSES), {1: 0.9, -1: 0.1}, [-3]))


def test_a_suite_runs_on_another_engine():
    engine = ListEngine()
    suite = suites.CheckedSuiteRequest.check(engine, SuiteRequest(seed=1, assume=[-3])).build(engine, SuiteMonitor())
    report = Local().session(TEXT).coverage(suite.samples, assume=[-3])
    assert (report.coverage, report.invalid, report.missing) == (suite.coverage, [], [])


def test_an_engine_that_cannot_count_says_so():
    engine = ListEngine()
    with pytest.raises(errors.NotReady, match="diagram"):
        queries.Query(engine, engine.variable_map.file_weights, NO_LITERALS).model_count()


@pytest.mark.parametrize(
    ("method", "request_type", "only_in_python", "only_in_request"),
    [
        (Session.sample, RoundRequest, [], ["format"]),
        (Session.suite, SuiteRequest, ["on_progress", "stop"], []),
        (Session.coverage, CoverageRequest, ["by"], ["tests_file"]),
        (Session.stream_models, ModelsRequest, [], []),
        (Local.session, CompileOptions, ["formula", "weights", "imports", "on_progress"], []),
    ],
)
def test_a_method_takes_the_fields_of_its_request_with_their_defaults(
    method, request_type, only_in_python, only_in_request
):
    parameters, fields = inspect.signature(method).parameters, request_type.model_fields
    assert parameters.keys() - {"self", *only_in_python} == fields.keys() - set(only_in_request)
    for name in parameters.keys() & fields.keys():
        if parameters[name].default not in (None, (), inspect.Parameter.empty):
            assert parameters[name].default == fields[name].default, name
