"""`where` and spans in `assume`, against brute force."""

import itertools
import json
import math
import random
from fractions import Fraction

import pytest

import model_oracle
import oracle
from incsampler import Local, errors
from incsampler.core import conditions, engines
from model_oracle import as_set

WORD = {"min": 0, "max": 2**32 - 1}
APP = {
    "parameters": {"os": ["Linux", "Windows", "Mac"], "tls": [False, True], "port": {"min": 0, "max": 65535}},
    "constraints": ["os = 'Mac' => tls"],
}


@pytest.fixture(params=["on the diagram", "from the clauses"])
def either_way(request, monkeypatch):
    """Conjoining on a diagram gives up only on large inputs, so the other way is forced."""
    if request.param == "from the clauses":
        monkeypatch.setattr(engines, "conjoin_diagram", lambda *_: None)


def random_case(seed):
    """A model with its configurations, and a condition with those that satisfy it."""
    model, rows = model_oracle.satisfiable_model(seed, max_rows=300)
    domains = {
        name: given if isinstance(given, list) else list(range(given["min"], given["max"] + 1))
        for name, given in model["parameters"].items()
    }
    rng = random.Random(seed)
    where, holds = model_oracle.random_condition(rng, domains, rng.randint(0, 3))
    return model, rows, where, list(filter(holds, rows))


def narrowing_case(seed):
    cases = (random_case(seed + 100 * n) for n in itertools.count())
    return next(case for case in cases if 3 < len(case[3]) < len(case[1]))


@pytest.mark.parametrize("seed", range(20))
def test_where_leaves_exactly_the_configurations_that_satisfy_it(seed, either_way):
    model, _, where, expected = random_case(seed)
    session = Local().session(model)
    assert session.count(where=where).model_count == len(expected)
    assert as_set(session.models(where=where)) == as_set(expected)


@pytest.mark.parametrize(
    ("where", "holds"),
    [
        ("a in {1, 4..7} || b & 3 = 0", lambda a, b, c: a in (1, 4, 5, 6, 7) or b & 3 == 0),
        ("1 << c > a ^ b", lambda a, b, c: 1 << c > a ^ b),
        ("a % (c + 1) != 1 && distinct(a, b, c)", lambda a, b, c: a % (c + 1) != 1 and len({a, b, c}) == 3),
        ("count(a > 7, b = c, c in {0}) = 1", lambda a, b, c: (a > 7) + (b == c) + (c == 0) == 1),
        (
            "if c = 2 then max(a, b) > 8 else abs(a - b) < 3",
            lambda a, b, c: max(a, b) > 8 if c == 2 else -3 < a - b < 3,
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_where_has_the_functions_and_bit_operators(where, holds, either_way):
    parameters = {"a": {"min": 0, "max": 12, "bins": [[0, 4], [5, 12]]}, "b": {"min": 0, "max": 9}, "c": [0, 1, 2, 3]}
    session = Local().session({"parameters": parameters, "constraints": ["a + b != 3 * c"]})
    rows = itertools.product(range(13), range(10), range(4))
    expected = {(a, b, c) for a, b, c in rows if a + b != 3 * c and holds(a, b, c)}
    assert {tuple(row.values()) for row in session.models(where=where)} == expected


@pytest.mark.parametrize("seed", range(4))
def test_samples_and_marginals_follow_the_weights(seed, either_way):
    model, _, where, rows = narrowing_case(seed)
    name = next(iter(model["parameters"]))
    heavy = model_oracle.bin_of(model, name, rows[0][name])
    masses = [5 if model_oracle.bin_of(model, name, row[name]) == heavy else 1 for row in rows]
    session = Local().session(model)
    drawn = session.sample(3000, where=where, weights={name: {heavy: 5}}, seed=seed)
    positions = {json.dumps(row): position for position, row in enumerate(rows)}
    outcomes = [[positions[json.dumps(row)]] for row in drawn.values]
    oracle.assert_follows(outcomes, {(position,): Fraction(mass) for position, mass in enumerate(masses)})
    assert drawn.log_weighted_count == pytest.approx(math.log(sum(masses)))
    for parameter, expected in model_oracle.marginals(model, rows, masses).items():
        found = session.marginals(where=where)[parameter]
        assert found == pytest.approx(dict.fromkeys(found, 0) | expected)


@pytest.mark.parametrize("method", ["top-down", "bottom-up", "exact", "approximate"])
def test_every_method_keeps_to_the_condition(method):
    model, _, where, rows = narrowing_case(7)
    assert as_set(Local().session(model).sample(40, where=where, method=method, seed=1).values) <= as_set(rows)


def test_a_round_without_replacement_runs_out_with_the_condition():
    model, _, where, rows = narrowing_case(8)
    drawn = Local().session(model).sample(1000, where=where, replacement=False)
    assert sorted(map(json.dumps, drawn.values)) == sorted(map(json.dumps, rows))


def test_shares_hold_under_the_condition():
    session, where = Local().session(APP), "port < 1024 || !tls"
    session.sample(0, shares={"tls": 0.5}, where=where)
    assert session.marginals(where=where)["tls"]["true"] == pytest.approx(0.5)


@pytest.mark.parametrize("seed", range(5))
def test_suites_and_reports_cover_what_the_condition_allows(seed, either_way):
    model, _, where, rows = narrowing_case(seed)
    session, t = Local().session(model), min(2, len(model["parameters"]))
    suite = session.suite(t, where=where, effort="quick", seed=1)
    assert as_set(suite.values) <= as_set(rows)
    assert model_oracle.combinations(model, suite.values, t) == model_oracle.combinations(model, rows, t)
    assert session.coverage(suite, t, where=where).coverage == suite.coverage


def test_a_suite_is_the_same_with_and_without_a_diagram(monkeypatch):
    model, _, where, _ = narrowing_case(3)
    expected = Local().session(model).suite(1, where=where, seed=1).values
    monkeypatch.setattr(engines, "conjoin_diagram", lambda *_: None)
    assert Local().session(model).suite(1, where=where, seed=1).values == expected


def test_a_test_that_breaks_the_condition_is_invalid():
    session, test, where = Local().session(APP), {"os": "Linux", "tls": True, "port": 8080}, "port < 1024 || !tls"
    assert [each.index for each in session.coverage([test], where=where).invalid] == [0]
    with pytest.raises(errors.InvalidRequest, match=r"tests\[0\] is not valid.*assume and where"):
        session.suite(tests=[test], where=where)
    with pytest.raises(errors.InvalidRequest, match=r"results\[0\] is not valid.*assume and where"):
        session.campaign(where=where).record_all([{"values": test, "outcome": "pass"}])


def test_a_random_campaign_hands_out_each_configuration_of_the_condition_once(either_way):
    model, _, where, rows = narrowing_case(5)
    tests = Local().session(model).campaign("random", where=where).tests(1000).tests
    assert sorted(json.dumps(test.values) for test in tests) == sorted(map(json.dumps, rows))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("kind", ["none", "marginal", "exact", "diagram"])
def test_where_on_a_cnf(seed, kind, either_way):
    rng = random.Random(seed)
    clauses = oracle.random_clauses(rng, 8, 7, widths=(3, 4))
    shown = sorted(rng.sample(range(1, 9), 5))
    text = "".join(f"c {v} x{v}\n" for v in range(1, 9)) + oracle.dimacs(8, clauses, shown)
    session = Local().session(text, projection="none" if kind == "diagram" else kind)
    if kind == "diagram":
        session = Local().session(session.export("nnf"), projection="none")
    a, b, c = rng.sample(shown if kind == "exact" else range(1, 9), 3)
    name = f"[{a}]" if kind == "diagram" else f"x{a}"
    solutions = [each for each in oracle.models(8, clauses) if (a in each or -b in each) == (c in each or -a in each)]
    expected = {oracle.project(each, shown) for each in solutions} if kind == "exact" else solutions
    assert session.count(where=f"({name} || ![{b}]) <=> ([{c}] || ![{a}])").model_count == len(expected)


def test_a_variable_that_projection_has_removed_is_refused():
    session = Local().session("c 1 a\nc 2 b\nc ind 1 0\np cnf 2 1\n1 2 0\n")
    with pytest.raises(errors.InvalidRequest, match="at column 6: variable 2 is outside the sampling set"):
        session.count(where="a || b")


def test_where_takes_the_names_and_aliases_of_a_pict_model():
    session = Local().session("File system: FAT, NTFS | New\nSize: 10, 100, 1000\n")
    assert session.count(where="[File system] = 'New' => Size > 10").model_count == 5


def test_wide_ranges_are_conjoined_on_the_diagram(monkeypatch):
    monkeypatch.setattr(engines, "_compile", None)
    model = {"parameters": {"a": WORD, "b": WORD}, "constraints": ["a % 7 = 0", "b >= 5"]}
    multiples = range(0, 2**32, 7)
    above = len(multiples) * (2**32 - 1) - 7 * math.comb(len(multiples), 2) - 4
    assert Local().session(model).count(where="a < b").model_count == above


@pytest.mark.parametrize("seed", range(20))
def test_assume_takes_any_spans(seed):
    rng, name = random.Random(seed), "a [0] \\"
    model = {
        "parameters": {name: {"min": -9, "max": 40, "bins": [[-9, -1], 0, [1, 20], [21, 40]]}, "b": [1, 2, 3]},
        "constraints": [r"[a [0\] \\] % 3 != b"],
    }
    spans = [sorted(rng.choices(range(-9, 41), k=2)) for _ in range(rng.randint(0, 3))]
    low, high = sorted(rng.choices(range(-9, 41), k=2))
    assume = [*(f"{name}={first}..{last}" for first, last in spans), f"{name}!={low}..{high}"]
    expected = [
        {name: a, "b": b}
        for a, b in itertools.product(range(-9, 41), (1, 2, 3))
        if math.fmod(a, 3) != b and not low <= a <= high and (not spans or any(x <= a <= y for x, y in spans))
    ]
    assert as_set(Local().session(model).models(assume)) == as_set(expected)


def test_spans_and_where_hold_together():
    found = Local().session(APP).models({"port": [80, "1000..1039"], "os": "Mac"}, where="port % 16 = 0")
    assert sorted(row["port"] for row in found) == [80, 1008, 1024]


@pytest.mark.parametrize(
    ("fields", "error", "words"),
    [
        ({"where": "tls && prot < 5"}, errors.InvalidRequest, r"in where \(.*\), at column 8: .*did you mean 'port'"),
        ({"where": "os = 'Linx'"}, errors.InvalidRequest, "at column 6: 'os' has no value 'Linx'"),
        ({"where": "port <"}, errors.InvalidRequest, "in where"),
        ({"where": ""}, errors.InvalidRequest, "in where"),
        ({"where": "port"}, errors.InvalidRequest, "expected a condition"),
        ({"where": ["tls"]}, errors.InvalidRequest, "where should be a valid string"),
        ({"where": "tls || " * 3000 + "tls"}, errors.InvalidRequest, "at most 20000 characters"),
        ({"where": "abs(" * 200 + "port" + ")" * 200 + " << 1 = 2"}, errors.TooLarge, "in where .* nest deeper"),
        ({"where": "port > 70000"}, errors.ZeroWeight, r"no configuration satisfies where \('port > 70000'\)"),
        ({"where": "os = 'Mac' && !tls"}, errors.ZeroWeight, "no configuration satisfies where"),
        ({"where": "port < 5", "assume": {"port": "7..9"}}, errors.ZeroWeight, "values in assume and satisfies where"),
        ({"where": "os = 'Linux' || port < 0"}, errors.ZeroWeight, "satisfies where .* has a value of weight 0"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refused_condition_changes_nothing(fields, error, words):
    session = Local().session(APP)
    with pytest.raises(error, match=words):
        session.sample(weights={"os": {"Linux": 0}}, **fields)
    assert session.weights() == {}
    assert session.sample().round == 1


@pytest.mark.parametrize("method", ["marginals", "best", "suite", "campaign"])
def test_a_condition_without_solutions_is_named(method):
    with pytest.raises(errors.ZeroWeight, match="no configuration satisfies where"):
        getattr(Local().session(APP), method)(where="port < 5 && port > 9")


@pytest.mark.parametrize(("limit", "error"), [("SECONDS", errors.CompileTimeout), ("NODES", errors.TooLarge)])
def test_the_compile_of_a_condition_has_limits(limit, error, monkeypatch):
    monkeypatch.setattr(engines, "conjoin_diagram", lambda *_: None)
    monkeypatch.setattr(engines, f"MAX_CONDITION_{limit}", -1)
    session = Local().session({"parameters": dict.fromkeys("abcd", WORD)})
    with pytest.raises(error, match="the request's condition"):
        session.count(where="a * 1000000007 + b * 998244353 = c * 987654321 + d")


@pytest.fixture
def compiled(monkeypatch):
    """The conditions that have been given an engine."""
    calls, original = [], conditions.restricted_engine
    monkeypatch.setattr(conditions, "restricted_engine", lambda *given: calls.append(given) or original(*given))
    return calls


def test_a_conjunction_of_values_needs_no_engine(compiled):
    assert Local().session(APP).count(where="tls && !(os = 'Mac' || os in {'Linux'})").model_count == 65536
    assert compiled == []


@pytest.mark.parametrize(("limit", "value", "expected"), [("MAX_CACHED", 2, 4), ("MAX_CACHED_BYTES", 1, 6)])
def test_a_session_keeps_the_conditions_that_it_used_last(limit, value, expected, compiled, monkeypatch):
    monkeypatch.setattr(conditions, limit, value)
    session = Local().session(APP)
    for bound in (1, 1, 2, 1, 3, 1, 2):
        session.sample(where=f"port < {bound}")
    assert len(compiled) == expected
