"""Each documented option on each kind of model, with and without a diagram, against brute force."""

import math
import threading
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import combinations, product

import pytest

from incsampler import Client, Local
from incsampler.core import short_compile
from incsampler.engine.prob.compile import NormalisedCnf

BOOLEAN = [False, True]


@dataclass
class Kind:
    """`rule`, `assumed` and `condition` say in Python what `text`, `assume` and `where` say."""

    text: str | dict
    domains: dict[str, list]
    rule: Callable[..., bool]
    assume: dict | list
    assumed: Callable[..., bool]
    where: str
    condition: Callable[..., bool]
    favourite: tuple[str, object]
    """A parameter and one of its values, to be given a weight or a share."""
    bins: dict[str, Callable] = field(default_factory=dict)

    def rows(self, options):
        rows = [dict(zip(self.domains, values, strict=True)) for values in product(*self.domains.values())]
        checks = [self.rule, *[self.assumed] * ("assume" in options), *[self.condition] * ("where" in options)]
        return [row for row in rows if all(check(**row) for check in checks)]

    def bin_of(self, name, row):
        return self.bins.get(name, lambda value: value)(row[name])

    def is_favoured(self, row):
        return self.bin_of(self.favourite[0], row) == self.favourite[1]

    def favour(self, fraction):
        """As a weight, it makes the value `fraction / (1 - fraction)` times as heavy as the others."""
        name, value = self.favourite
        return {"shares": {name: fraction if value is True else {value: fraction}}} | {
            "weights": {name: fraction if value is True else {value: fraction / (1 - fraction)}}
        }

    def combinations(self, rows, options):
        groups = [{"cover": options.get("cover", self.domains), "t": options.get("t", 2)}, *options.get("groups", [])]
        sets = {frozenset(names) for group in groups for names in combinations(group["cover"], group["t"])}
        return {frozenset((name, self.bin_of(name, row)) for name in names) for row in rows for names in sets}

    def options(self, names):
        """The arguments of a request with these options. A name stands for an example, and a dict for itself."""
        first = list(self.domains)[:3]
        examples = {
            "assume": self.assume,
            "where": self.where,
            "cover": first,
            "groups": [{"cover": first, "t": 3}],
            "tests": [{first[1]: self.rows(["assume", "where"])[-1][first[1]]}, self.rows(["assume", "where"])[0]],
        } | self.favour(0.75)
        words = (word.partition("=") for word in names.split())
        return {name: CONSTANTS.get(value, value) if value else examples[name] for name, _, value in words}


CONSTANTS = {"true": True, "false": False} | {str(number): number for number in range(100)}
NAMES = "c 1 a\nc 2 b\nc 3 c\nc 4 d\n"
ON_BOOLEANS = {
    "domains": dict.fromkeys("abcd", BOOLEAN),
    "assume": ["-d"],
    "assumed": lambda d, **_: not d,
    "where": "a || !c",
    "condition": lambda a, c, **_: a or not c,
    "favourite": ("b", True),
}
KINDS = {
    "cnf": Kind(
        NAMES + "p cnf 4 2\n1 2 0\n-2 -4 3 0\n",
        rule=lambda a, b, c, d: (a or b) and (c or not (b and d)),
        **ON_BOOLEANS,
    ),
    "sampling set": Kind(
        NAMES + "c ind 1 2 3 4 0\np cnf 6 3\n1 5 0\n-5 2 0\n3 5 6 0\n", rule=lambda a, b, **_: a or b, **ON_BOOLEANS
    ),
    "parameters": Kind(
        'os: Linux, Mac, Windows\ndb: pg, my\ncores: 1, 2, 4\ntls: on, off\nIF [os] = "Mac" THEN [cores] > 1;\n',
        {"os": ["Linux", "Mac", "Windows"], "db": ["pg", "my"], "cores": [1, 2, 4], "tls": ["on", "off"]},
        lambda os, cores, **_: os != "Mac" or cores > 1,
        {"cores": [1, 4]},
        lambda cores, **_: cores != 2,
        "db = 'pg' || cores < 4",
        lambda db, cores, **_: db == "pg" or cores < 4,
        ("os", "Mac"),
    ),
    "bins": Kind(
        {
            "parameters": {
                "port": {"min": 0, "max": 11, "bins": [0, [1, 3], [4, 11]]},
                "size": {"min": -2, "max": 3, "bins": [[-2, -1], [0, 3]]},
                "mode": ["r", "w"],
                "tls": BOOLEAN,
            },
            "constraints": ["tls => port + size > 3"],
        },
        {"port": list(range(12)), "size": list(range(-2, 4)), "mode": ["r", "w"], "tls": BOOLEAN},
        lambda port, size, tls, **_: not tls or port + size > 3,
        {"port": "2..6"},
        lambda port, **_: 2 <= port <= 6,
        "port % 2 = 0 || mode = 'w'",
        lambda port, mode, **_: port % 2 == 0 or mode == "w",
        ("port", "1..3"),
        {"port": lambda port: "0" if port == 0 else "1..3" if port < 4 else "4..11", "size": lambda size: size < 0},
    ),
    "features": Kind(
        "features\n\tCar\n\t\toptional\n\t\t\tRadio\n\t\t\tTurbo\n\t\talternative\n\t\t\tDiesel\n\t\t\tElectric\n"
        "constraints\n\tTurbo => Diesel\n",
        dict.fromkeys(["Radio", "Turbo", "Diesel", "Electric", "Car"], BOOLEAN),
        lambda **has: has["Car"] and has["Diesel"] != has["Electric"] and has["Turbo"] <= has["Diesel"],
        {"Diesel": True},
        lambda **has: has["Diesel"],
        "Radio || !Turbo",
        lambda **has: has["Radio"] or not has["Turbo"],
        ("Radio", True),
    ),
}
each_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
SERVICE = pytest.param("service", marks=pytest.mark.system)
with_diagram = pytest.mark.parametrize("session", ["local", SERVICE], indirect=True)
with_and_without_diagram = pytest.mark.parametrize("session", ["local", "no diagram", SERVICE], indirect=True)


@pytest.fixture
def session(request, kind, monkeypatch):
    factory = Client(request.getfixturevalue("server").url) if request.param == "service" else Local()
    done, is_approximate = threading.Event(), request.param == "no diagram"
    if is_approximate:
        monkeypatch.setattr(short_compile, "SECONDS_FOR_SAMPLES", 0)
        monkeypatch.setattr(NormalisedCnf, "compile", lambda *_: done.wait())
    with factory, factory.session(kind.text, approximate=is_approximate) as opened:
        yield opened
        assert opened.exact != is_approximate
        done.set()


def as_set(rows):
    return {frozenset(row.items()) for row in rows}


@each_kind
@with_and_without_diagram
@pytest.mark.parametrize(
    "names",
    [
        "t=1 effort=high",
        "t=3 effort=quick",
        "effort=normal tests",
        "assume cover",
        "where groups effort=quick",
        "assume where tests",
        "size=30 where",
        "strategy=uniform assume",
        "strategy=uniform size=3 cover",
        "strategy=baital where tests",
        "strategy=baital size=3 groups assume",
    ],
)
def test_suites(kind, session, names):
    options = kind.options(names)
    rows, suite = kind.rows(options), session.suite(seed=1, **options)
    covered, feasible = kind.combinations(suite, options), kind.combinations(rows, options)
    assert as_set(suite) <= as_set(rows)
    assert suite.coverage.covered == len(covered)
    assert suite.coverage.feasible == len(feasible)
    for given, test in zip(options.get("tests", []), suite, strict=False):
        assert given.items() <= test.items()
    if "size" in options:
        assert len(suite) == min(options["size"], len(rows))
    else:
        assert covered == feasible


@each_kind
@with_and_without_diagram
@pytest.mark.parametrize("names", ["t=3", "assume cover", "where groups"])
def test_coverage_reports(kind, session, names):
    options = kind.options(names)
    rows, tests = kind.rows(options), kind.rows({})[::3]
    report = session.coverage(tests, **options)
    assert len(report.invalid) == sum(test not in rows for test in tests)
    assert report.coverage.covered == len(kind.combinations([test for test in tests if test in rows], options))
    assert report.coverage.feasible == len(kind.combinations(rows, options))


def masses(kind, rows, options):
    favoured = sum(map(kind.is_favoured, rows))
    odds = 3 * (len(rows) - favoured) / favoured if "shares" in options else 3 if "weights" in options else 1
    weights = [odds if kind.is_favoured(row) else 1 for row in rows]
    return {frozenset(row.items()): weight / sum(weights) for row, weight in zip(rows, weights, strict=True)}


def check_round(kind, session, options):
    k, rows = 400, kind.rows(options)
    drawn = session.sample(k, seed=1, **options)
    assert as_set(drawn) <= as_set(rows)
    if options.get("replacement") is False:
        assert len(drawn) == len(as_set(drawn))
        assert len(drawn) == len(rows) or not drawn.exact
        return
    counts = drawn.counts if "aggregate" in options else [1] * len(drawn)
    assert sum(counts) == k
    seen, expected = Counter(), Counter()
    for row, count in zip(drawn, counts, strict=True):
        seen.update(dict.fromkeys(row.items(), count))
    for row, mass in masses(kind, rows, options).items():
        expected.update(dict.fromkeys(row, mass))
    for value, mass in expected.items():
        assert abs(seen[value] - k * mass) <= 2.5 * math.sqrt(k), value


@each_kind
@with_and_without_diagram
@pytest.mark.parametrize("names", ["weights assume", "weights where aggregate=true", "assume where replacement=false"])
def test_rounds(kind, session, names):
    check_round(kind, session, kind.options(names))


@each_kind
@with_diagram
@pytest.mark.parametrize(
    "names",
    [
        "shares assume",
        "shares where",
        "method=bottom-up weights where",
        "method=bottom-up assume replacement=false",
        "method=exact shares assume",
        "method=exact where aggregate=true",
        "method=approximate weights assume where",
    ],
)
def test_rounds_that_need_a_diagram_or_choose_a_method(kind, session, names):
    check_round(kind, session, kind.options(names))


@each_kind
@with_diagram
@pytest.mark.parametrize("names", ["", "assume", "where", "assume where"])
def test_queries(kind, session, names):
    options, (name, value) = kind.options(names), kind.favourite
    rows = kind.rows(options)
    session.sample(0, **kind.options("weights"))
    assert session.count(**options).model_count == len(rows)
    assert as_set(session.models(**options)) == as_set(rows)
    expected = sum(mass for row, mass in masses(kind, rows, ["weights"]).items() if kind.is_favoured(dict(row)))
    marginal = session.marginals(by="name", **options)[name]
    assert marginal["true" if value is True else value] == pytest.approx(expected)
    assert kind.is_favoured(session.best(by="name", **options).sample)


@each_kind
@with_and_without_diagram
@pytest.mark.parametrize("names", ["t=1", "assume groups", "where cover", "strategy=random assume where"])
def test_campaigns(kind, session, names):
    options, tests = kind.options(names), []
    rows = kind.rows(options)
    with session.campaign(seed=1, **options) as campaign:
        report = campaign.play(tests.append)
    assert report.done
    assert len(tests) == len(as_set(tests))
    assert as_set(tests) <= as_set(rows)
    assert kind.combinations(tests, options) == kind.combinations(rows, options)
    assert len(tests) == len(rows) or "strategy" not in options
