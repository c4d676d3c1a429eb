"""A program written for release 0.1, which calls every method of a session. Never adapt it to a later release.

`python program_0_1.py [URL]` prints its results as JSON, with the files of the package that it ran on.
"""

import hashlib
import json
import sys
from pathlib import Path

import numpy as np

import incsampler

DATA = Path(__file__).parent.parent / "data"
GEARBOX = DATA / "gearbox.cnf"
ROUND = "variables samples literals packed round seed k log_weighted_count counts"
COVERAGE = "t covered feasible exact covered_interval feasible_interval fraction_interval"


def read(thing, names):
    values = [getattr(thing, name) for name in names.split()]
    return [value.tolist() if isinstance(value, np.ndarray) else value for value in values]


def refusal(action):
    try:
        action()
    except incsampler.Error as error:
        return [type(error).__name__, error.code, error.status, error.line]
    raise AssertionError("it was not refused")


def rounds(session):
    yield "default", read(session.sample(seed=0), ROUND)
    yield "by name", read(session.sample(300, weights={"Manual": 0.9, -3: 4, 3: 1}, seed=1), ROUND)
    yield "by list", read(session.sample(5, weights=np.linspace(0.1, 0.9, len(session.variables)), seed=2), ROUND)
    yield "reset", read(session.sample(0, reset=True, weights={9: 0.25}, seed=3), ROUND)
    for method in ("top-down", "bottom-up", "exact"):
        yield method, read(session.sample(20, method=method, assume=["Towing", -2], seed=4), ROUND)
    yield "aggregate", read(session.sample(500, aggregate=True, seed=5), ROUND)
    yield "distinct", read(session.sample(500, replacement=False, seed=6), ROUND)
    for format in ("literals", "bits", "names"):
        answer = json.loads(b"".join(session.stream(3, format=format, seed=7)))
        yield format, [answer[name] for name in ("round", "seed", "k", "log_weighted_count", "samples")]
    for format in ("dimacs", "csv", "packed"):
        yield format, hashlib.sha256(b"".join(session.stream(30_000, format=format, seed=7))).hexdigest()


def queries(session):
    yield "facts", read(session, "num_vars variables model_count nodes edges warnings")
    yield "weights", session.weights()
    for assume in ((), ["Towing", -2]):
        yield f"count {assume}", read(session.count(assume), "model_count log_weighted_count")
        yield f"marginals {assume}", session.marginals(assume)
        yield f"best {assume}", read(session.best(assume), "sample probability log_probability")
        yield f"describe {assume}", [read(v, "number name helper always") for v in session.describe(assume)]
    yield "export", [session.export(), session.export("nnf"), session.export("dot")]


def suites(session):
    for strategy, size in (("greedy", None), ("uniform", 6), ("baital", 6)):
        suite = session.suite(2, size=size, strategy=strategy, seed=1, assume=[-12], on_progress=lambda _: None)
        yield strategy, read(suite, "samples seed history") + read(suite.coverage, COVERAGE)
    yield "given tests", read(session.suite(3, tests=suite.samples[:2], seed=1), "literals")
    report = session.coverage([*suite.literals[:2].tolist(), ["Manual", "Automatic"]], 2, seed=1)
    invalid = [read(test, "index conflict") for test in report.invalid]
    yield "coverage", [read(report.coverage, COVERAGE), invalid, report.missing]


def play(service):
    with service.session(GEARBOX, weights=b"Paddles,0.2\n", timeout=100, on_progress=lambda _: None) as session:
        results = dict([*rounds(session), *queries(session), *suites(session)])
        results["no weight"] = refusal(lambda: session.sample(assume=[-1]))
        results["bad weight"] = refusal(lambda: session.sample(weights={2: -1}))
        results["bad request"] = refusal(lambda: session.sample(-1))
        with service.attach(session.id) if session.id else session as same:
            results["attached"] = read(same.sample(2, seed=8), ROUND)
    results["closed"] = refusal(session.count)
    results["bad formula"] = refusal(lambda: service.session("p cnf 1 1\none 0\n"))
    uploads = {
        "mapping": ({"num_vars": 3, "clauses": [[1, 2], [-1, -3]], "sampling_set": [1, 3]}, {"order": "static"}),
        "marginal": (GEARBOX.read_text() + "c ind 2 3 9 0\n", {"projection": "marginal"}),
        "diagram": (DATA / "gearbox.pobdd", {"num_vars": 12}),
    }
    for name, (formula, options) in uploads.items():
        with service.session(formula, **options) as session:
            results[name] = read(session.sample(5, seed=9), ROUND)
    with service.session("1 0\n-1 0\n") as session:
        results["unsatisfiable"] = [session.model_count, session.warnings, refusal(session.sample)]
    return json.loads(json.dumps(results))


if __name__ == "__main__":
    with incsampler.Client(sys.argv[1]) if sys.argv[1:] else incsampler.Local() as service:
        results = play(service)
    files = [module.__file__ for name, module in sys.modules.items() if name.partition(".")[0] == "incsampler"]
    json.dump({"results": results, "files": files}, sys.stdout)
