"""A program written for release 0.2, which calls all that 0.2 added. Never adapt it to a later release.

`python program_0_2.py [URL]` prints its results as JSON, with the files of the package that it ran on.
"""

import json
import random
import sys
import threading
import warnings

import pandas as pd

import incsampler
from program_0_1 import COVERAGE, DATA, GEARBOX, read, refusal

MODELS = DATA / "models"
ROUND = "values packed round seed k log_weighted_count counts exact"
SUITE = "values seed history exact lower_bound optimal stopped"
PARAMETER = "name type values min max bins literals bits aliases negative parent group abstract keys"
APP = {
    "parameters": {
        "os": ["Windows", "Linux", "Mac OS"],
        "tls": [False, True],
        "cache": [0, 8, 64],
        "workers": {"min": 1, "max": 4},
        "port": {"min": 0, "max": 65535, "bins": [0, [1, 1023], [1024, 65535]]},
    },
    "constraints": ["os = 'Mac OS' => tls", "2 * workers <= cache + 4"],
}
BIKE = "imports\n    parts.wheel as front\nfeatures\n    Bike\n        mandatory\n            front.Wheel\n"
WHEEL = b"features\n    Wheel\n        alternative\n            Slim\n            Fat\n"


def text(pieces):
    return b"".join(pieces).decode()


def facts(session):
    return [read(session, "model_count exact warnings"), [read(p, PARAMETER) for p in session.parameters]]


def rounds(session):
    drawn = session.sample(5, weights={"os": {"Linux": 7}, "tls": 0.3, "port": {"0": 1000}}, seed=1)
    yield "weights", read(drawn, ROUND)
    yield "as a sequence", [len(drawn), drawn[0], drawn[1:3], list(drawn), bool(session.sample(0))]
    yield "as a table", drawn.to_pandas().to_dict("records")
    yield "assume", read(session.sample(5, assume={"os": ["Linux", "Mac OS"], "workers": "1..2"}, seed=2), ROUND)
    yield "shares", read(session.sample(5, shares={"os": {"Linux": 0.7}, "port": {"0": 0.25}}, seed=3), ROUND)
    yield "share of Linux", round(session.marginals()["os"]["Linux"], 2)
    yield "approximate", read(session.sample(5, method="approximate", reset=True, seed=4), ROUND)
    series = {"weights": pd.Series({"tls": 0.9}), "assume": pd.Series({"os": "Linux"})}
    yield "series", read(session.sample(5, seed=5, **series), ROUND)
    for format in (None, "values"):
        yield f"stream {format}", json.loads(text(session.stream(3, format=format, seed=6)))["samples"]
    yield "stream csv", text(session.stream(3, format="csv", shares={"tls": 0.5}, seed=6))


def queries(session, assume):
    for by in (None, "name", "number"):
        yield f"weights by {by}", session.weights(by=by)
        yield f"marginals by {by}", session.marginals(assume, by=by)
        yield f"best by {by}", read(session.best(assume, by=by), "sample probability log_probability")
        yield f"equal by {by}", session.always_equal(assume, by=by)
    yield "count", read(session.count(assume), "model_count log_weighted_count")
    yield "describe", [read(variable, "number name helper always") for variable in session.describe(assume)]
    yield "models", list(session.models(assume, limit=4))
    yield "stream of models", text(session.stream_models(assume, limit=4, format="csv"))
    yield "export", session.export()


def report(found):
    invalid = [read(test, "index conflict") for test in found.invalid]
    return [read(found.coverage, COVERAGE), invalid, found.missing, found.warnings]


def suites(session):
    goal = {"cover": ["os", "tls", "cache", "port"], "groups": [{"cover": ["os", "tls", "cache"], "t": 3}]}
    options = {"effort": "quick", "seed": 1}
    suite = session.suite(tests=[{"os": "Mac OS", "cache": None}], stop=threading.Event(), **goal, **options)
    yield "suite", read(suite, SUITE) + read(suite.coverage, COVERAGE)
    with warnings.catch_warnings(action="ignore"):  # about the cells that the file leaves open
        from_file = session.suite(1, tests=b"os,workers\nLinux,\n,3\n", **options)
    yield "suite from a file", read(from_file, SUITE)
    yield "strength 4", read(session.suite(4, cover=goal["cover"], assume={"workers": 1}, **options), SUITE)
    yield "coverage of a suite", report(session.coverage(suite, seed=1, **goal))
    yield "coverage of a table", report(session.coverage(suite.to_pandas()[:3], seed=1, by="number"))
    yield "coverage of a file", report(session.coverage(b"os,tls,cache,workers,port\nMac OS,false,0,1,80\n", seed=1))
    (stop := threading.Event()).set()
    # Whether the search ends before it sees the event is up to the machine.
    yield "stop", type(session.suite(1, stop=stop, **options).stopped).__name__


def without_a_diagram(service):
    """No compiler finishes this formula."""
    rng = random.Random(2)
    clauses = [[v * rng.choice((1, -1)) for v in rng.sample(range(1, 401), 3)] for _ in range(800)]
    with service.session({"num_vars": 400, "clauses": clauses}, approximate=True, timeout=600) as session:
        drawn = session.sample(3, seed=1)
        is_valid = all(set(row).intersection(clause) for row in drawn.literals.tolist() for clause in clauses)
        return [is_valid, read(session, "exact model_count nodes edges compile_seconds"), read(drawn, ROUND)]


def play(service):
    with service.session(APP, weights=b"Parameter,Value,Weight\nos,Windows,2\n") as session:
        results = dict([*rounds(session), *queries(session, {"os": "Linux", "port": 80}), *suites(session)])
        results["bad value"] = refusal(lambda: session.sample(assume={"os": "Plan 9"}))
        results["bad shares"] = refusal(lambda: session.sample(shares={"os": {"Mac OS": 0.9}, "tls": 0.1}))
        with service.attach(session.id) if session.id else session as same:
            results["attached"] = [facts(same), read(same.sample(2, seed=8), ROUND)]
    for name in ("app.pict", "app.acts.txt", "car.uvl", "car.xml"):
        with service.session(MODELS / name) as session:
            results[name] = [facts(session), read(session.sample(5, seed=9), ROUND)]
    with service.session(BIKE, imports={"parts/wheel.uvl": WHEEL}) as session:
        results["imports"] = [facts(session), read(session.suite(cover="leaves", seed=1), SUITE)]
    with service.session(GEARBOX) as session:
        results["CNF"] = [session.parameters, read(session.sample(3, shares={"Manual": 0.5}, seed=1), ROUND)]
        results["queries of a CNF"] = dict(queries(session, ["Towing"]))
    results["without a diagram"] = without_a_diagram(service)
    results["bad model"] = refusal(lambda: service.session({"parameters": {"a": [1, 2]}, "constraints": ["b = 1"]}))
    return json.loads(json.dumps(results))


if __name__ == "__main__":
    with incsampler.Client(sys.argv[1]) if sys.argv[1:] else incsampler.Local() as service:
        results = play(service)
    files = [module.__file__ for name, module in sys.modules.items() if name.partition(".")[0] == "incsampler"]
    json.dump({"results": results, "files": files}, sys.stdout)
