"""Models with parameters, against brute force."""

import csv
import io
import json
import math
import random

import pytest

import model_oracle
import oracle
from incsampler import Local, errors
from incsampler.formats.source import read_source
from incsampler.model import comparisons
from model_oracle import as_set, bin_of, random_model, satisfiable_model
from sample_models import APP


def count(parameters, *constraints, **options):
    return Local().session({"parameters": parameters, "constraints": list(constraints)}, **options).model_count


@pytest.mark.parametrize("tables", [True, False], ids=["tables", "circuits"])
@pytest.mark.parametrize("batch", range(4))
def test_the_configurations_are_those_of_brute_force(batch, tables, monkeypatch):
    if not tables:
        monkeypatch.setattr(comparisons, "_MAX_TABLE_CELLS", 0)
    for seed in range(60 * batch, 60 * batch + 60):
        model, rows = random_model(seed, 1000)
        session = Local().session(model, order=("auto", "auto", "static", "dynamic")[seed % 4])
        listed = list(session.models())
        assert (session.model_count, len(listed), as_set(listed)) == (len(rows), len(rows), as_set(rows)), model
        assert json.loads(b"".join(session.stream_models()))["samples"] == listed


@pytest.mark.parametrize("seed", range(12))
def test_weights_assumptions_and_queries_are_exact(seed):
    rng, (model, rows) = random.Random(seed), satisfiable_model(seed)
    session = Local().session(model)
    weights = {p.name: {key: rng.uniform(0.2, 5) for key in p.keys[::2]} for p in session.parameters[:3]}
    name = rng.choice(list(model["parameters"]))
    allowed = {bin_of(model, name, row[name]) for row in rng.sample(rows, 3)}
    rows = [row for row in rows if bin_of(model, name, row[name]) in allowed]
    masses = [math.prod(own.get(bin_of(model, p, row[p]), 1) for p, own in weights.items()) for row in rows]

    assume = {name: sorted(allowed)}
    drawn = session.sample(20_000, weights=weights, assume=assume, seed=seed).values
    oracle.assert_follows(
        [[json.dumps(row)] for row in drawn], {(json.dumps(r),): m for r, m in zip(rows, masses, strict=True)}
    )
    assert (
        session.count(assume).model_count
        == session.count([f"{name}={key}" for key in allowed]).model_count
        == len(rows)
    )
    assert session.count(assume).log_weighted_count == pytest.approx(math.log(sum(masses)))
    expected = model_oracle.marginals(model, rows, masses)
    for parameter, own in session.marginals(assume).items():
        assert own == pytest.approx(dict.fromkeys(own, 0) | expected[parameter])
    best = session.best(assume)
    assert (masses[rows.index(best.sample)], best.probability) == pytest.approx(
        (max(masses), max(masses) / sum(masses))
    )


@pytest.mark.parametrize("t", [1, 2, 3])
def test_suites_cover_the_combinations_of_values_and_bins(t):
    for seed in range(8):
        model, rows = satisfiable_model(seed)
        session, strength = Local().session(model), min(t, len(model["parameters"]))
        suite, feasible = session.suite(t, seed=seed), model_oracle.combinations(model, rows, strength)
        assert as_set(suite.values) <= as_set(rows)
        assert model_oracle.combinations(model, suite.values, strength) == feasible
        assert (suite.coverage.covered, suite.coverage.feasible) == (len(feasible), len(feasible))
        report = session.coverage(suite.values[1:], t)
        missing = feasible - model_oracle.combinations(model, suite.values[1:], strength)
        named = {tuple((name, model_oracle.key(value)) for name, value in some.items()) for some in report.missing}
        assert (report.coverage.covered, len(named)) == (len(feasible - missing), min(20, len(missing)))
        assert named <= missing


def test_an_invalid_test_gets_its_conflict_by_name():
    test = {"os": "Linux", "tls": True, "cache size": 8, "workers": 2, "address": 4096}
    tests = [test, test | {"os": "Mac OS", "tls": False}, test | {"address": 6}]
    invalid = Local().session(APP).coverage(tests).invalid
    assert [(found.index, found.conflict) for found in invalid] == [
        (1, {"os": "Mac OS", "tls": False}),
        (2, {"address": 6}),
    ]


U64, I64 = {"min": 0, "max": 2**64 - 1}, {"min": -(2**63), "max": 2**63 - 1}


@pytest.mark.parametrize(
    ("parameters", "constraint", "expected"),
    [
        ({"a": U64, "b": U64}, "a < b", 2**64 * (2**64 - 1) // 2),
        ({"a": U64, "b": U64}, "a + b = 0xffffffffffffffff + 2", 2**64 - 2),
        ({"a": U64}, "a % 7 = 3", (2**64 - 4) // 7 + 1),
        ({"a": U64}, "a / 1000 = 77", 1000),
        ({"a": I64}, "a / 10 = 0", 19),
        ({"a": I64}, "a % 3 = -1", (2**63 - 1) // 3 + 1),
        ({"a": I64}, "-a > 0x7fffffffffffffff", 1),
        ({"a": U64, "n": {"min": 1, "max": 4}}, "a * n <= 1200", 1201 + 601 + 401 + 301),
        ({"a": {"min": 5, "max": 10**12}, "b": {"min": 0, "max": 10**6}}, "a = 3 * b + 1", 10**6 - 1),
        ({"a": {"min": 1, "max": 1024}, "b": {"min": 1, "max": 64}}, "a != 16 * b", 1024 * 64 - 64),
    ],
)
def test_wide_integers_are_counted_exactly(parameters, constraint, expected):
    assert count(parameters, constraint) == expected


def test_the_ends_of_64_bit_ranges_are_written_exactly():
    session = Local().session({"parameters": {"u": U64, "i": I64}})
    for row in ({"u": 2**64 - 1, "i": -(2**63)}, {"u": 0, "i": 2**63 - 1}, {"u": 2**63, "i": -1}):
        assert session.sample(assume=row).values == json.loads(b"".join(session.stream(assume=row)))["samples"] == [row]


@pytest.mark.parametrize(
    ("constraint", "expected"),
    [
        ("a || b && c", 5),
        ("a => b => c", 7),
        ("a <=> b => c", 4),
        ("a or b => c", 5),
        ("!a = b && c", 2),
        ("not a and not b", 2),
        ("a == true && b != c", 2),
        ("1 + 2 * 3 = 7 && 7 - 2 - 1 = 4 && -7 / 2 = -3 && -7 % 2 = -1 && a", 4),
        (" && ".join(["(a || b)"] * 3000), 6),
        ("(" * 3000 + "a" + ")" * 3000, 4),
    ],
    ids=lambda value: str(value)[:20],
)
def test_operators_bind_as_documented(constraint, expected):
    assert count({name: [False, True] for name in "abc"}, constraint) == expected


def test_names_that_begin_like_keywords_and_values_of_every_type():
    parameters = {"order": [0.5, 1.5, 2], "notes": ["auto", 1, True], "index": ["x]", "y"], "a]b": [False, True]}
    assert count(parameters, "order >= 1.5 and notes not in {1, true} and index = 'x]' and [a\\]b]") == 2
    assert count({"a": ["x", "y", "z"], "b": ["z", "x"]}, "a != b") == 4


@pytest.mark.parametrize(
    ("constraint", "words"),
    [
        ("tls && wrokers > 2", ["constraints[1]", "column 8", "did you mean 'workers'"]),
        ("os = 'Linxu'", ["column 6", "did you mean 'Linux'"]),
        ("os = Linux", ["column 6", "in quotes"]),
        ("[cache size] = 9", ["column 16", "no value 9"]),
        ("[cache size] = '8'", ["without quotes"]),
        ("os < 'Linux'", ["numbers only"]),
        ("os + 1 = 2", ["whole number", "'os'"]),
        ("workers", ["expected a condition"]),
        ("tls = 1", ["'tls' has no value 1"]),
        ("workers = tls", ["cannot be compared"]),
        ("workers / 0 = 1", ["column 11", "other than 0"]),
        ("8 / (workers - 1) = 1", ["column 6", "cannot be 0", "0..15", "max(…, 1)"]),
        ("address * address = 4", ["constraints[1]", "too wide"]),
        ("tls &&", ["column 7", "the text ends"]),
        ("tls & tls", ["column 1:", "'&'", "write '&&'"]),
        ("os = 'Linux", ["column 6", "never closed"]),
        ("1 < workers < 3", ["column 13", "'a < b && b < c'"]),
        ("IF os = 'Linux' THEN tls", ["column 1:", "in lower case"]),
        ("tls AND workers > 2", ["column 5", "write 'and' or '&&'"]),
        ("os = 'A AND B' OR tls", ["column 16", "write 'or' or '||'"]),
        ("NOT (tls)", ["column 1:", "write 'not' or '!'"]),
        ("tls implies workers > 2", ["column 5", "write '=>'"]),
        ("tls -> workers > 2", ["column 5", "write '=>'"]),
        ("tls <-> workers > 2", ["column 5", "write '<=>'"]),
        ("os <> 'Linux'", ["column 4", "write '!='"]),
        ("os = 'this OR that", ["never closed"]),
        ("workers < < 3", ["expected", "found '<'"]),
        ("tls = True", ["column 7", "write true"]),
        ("workers = '4'", ["column 11", "without quotes"]),
        ("[cache size] > '4'", ["without quotes"]),
        ("", ["the text ends"]),
    ],
)
def test_a_mistake_in_a_constraint_is_refused_with_its_place(constraint, words):
    with pytest.raises(errors.InvalidFormula) as refusal:
        count(APP["parameters"], "tls", constraint)
    assert [word for word in words if word not in str(refusal.value)] == []


@pytest.mark.parametrize(
    ("model", "error", "words"),
    [
        ({"parameters": {}}, errors.InvalidFormula, "must be an object"),
        ({"constraints": []}, errors.InvalidFormula, "missing"),
        ({"parameters": {"a": [1]}, "constraint": []}, errors.InvalidRequest, "did you mean 'constraints'"),
        ({"parameters": {"a": []}}, errors.InvalidFormula, "no values"),
        ({"parameters": {"a": [1, "1"]}}, errors.InvalidFormula, "twice"),
        ({"parameters": {"a": [None]}}, errors.InvalidFormula, "must be text"),
        ({"parameters": {"a": ["x\ny"]}}, errors.InvalidFormula, "one line"),
        ({"parameters": {"a": {"min": 2, "max": 1}}}, errors.InvalidFormula, "empty"),
        ({"parameters": {"a": {"min": 0.5, "max": 1}}}, errors.InvalidFormula, "whole number"),
        ({"parameters": {"a": {"min": 0, "max": 2**64}}}, errors.InvalidFormula, "64 bits"),
        ({"parameters": {"a": {"min": -1, "max": 2**64 - 1}}}, errors.TooLarge, "64 bits"),
        ({"parameters": {"a": {"min": 0, "max": 9, "bins": [[0, 5], 5]}}}, errors.InvalidFormula, "overlap"),
        ({"parameters": {"a": {"min": 0, "max": 9, "bins": [[0, 10]]}}}, errors.InvalidFormula, "within 0..9"),
        ({"parameters": {"a": [1]}, "shares": [1]}, errors.InvalidFormula, "'shares' must be an object"),
        ({"parameters": {"a": {"min": "1", "max": 9}}}, errors.InvalidFormula, "write 1, without quotes"),
        ({"parameters": {"a": {"min": 1, "max": "0xFF"}}}, errors.InvalidFormula, "write 255, without quotes"),
        ({"parameters": {"a": {"min": 0, "max": 99, "bins": ["0..9"]}}}, errors.InvalidFormula, r"as \[0, 9\]"),
        (b'{"parameters": {"a": [1], "a": [2]}}', errors.InvalidFormula, "'a' stands twice"),
        ({"parameters": {"a": list(range(10_001))}}, errors.TooLarge, "10,000"),
        ({"parameters": {"a": [1]}, "constraints": ["a = 1"] * 10**6}, errors.TooLarge, "characters in all"),
        ({"parameters": {"a": [False, True]}, "constraints": ["a <=> " * 500 + "a"]}, errors.TooLarge, "nest"),
        ({"parameters": {"a": U64}, "constraints": ["a" + " * 0xffff" * 20 + " = 0"]}, errors.TooLarge, "256 bits"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_model_is_refused(model, error, words):
    with pytest.raises(error, match=words):
        Local().session(model)


def test_bins_are_one_for_each_value_of_a_narrow_range_and_gaps_get_their_own():
    ranges = {
        "a": {"min": 1, "max": 1024},
        "b": {"min": 0, "max": 1024},
        "c": {"min": 0, "max": 9, "bins": [3, [0, 1]]},
    }
    session = Local().session({"parameters": ranges})
    a, b, c = (parameter.keys for parameter in session.parameters)
    assert (len(a), b, c) == (1024, ["0..1024"], ["0..1", "2", "3", "4..9"])
    assert session.warnings == ["the bins of 'c' leave some values out, so it also has the bins 2, 4..9"]


@pytest.mark.parametrize("constraint", ["ram > 4", "ram + 1 = 5"])
def test_numbers_that_are_declared_as_text_are_named_as_the_cause(constraint):
    with pytest.raises(errors.InvalidFormula, match="declare them as numbers"):
        count({"ram": ["4", "8"]}, constraint)


def test_a_range_written_as_text_gets_a_warning():
    session = Local().session({"parameters": {"a": ["1..16"], "b": ["2-8"], "c": ["2024-12"], "d": ["0-17", "18-64"]}})
    assert session.warnings == [
        """'1..16' is one text value of 'a'; write a range as {"min": 1, "max": 16}""",
        """'2-8' is one text value of 'b'; write a range as {"min": 2, "max": 8}""",
    ]


def test_an_enum_needs_a_linear_number_of_clauses_and_no_quadratic_diagram():
    session = Local().session({"parameters": {"a": list(range(4000))}})
    assert (session.model_count, session.edges < 100 * 4000) == (4000, True)


def test_an_unsatisfiable_model_names_a_minimal_conflict():
    for seed in range(400):
        model, rows = random_model(seed, 200)
        if rows or len(model["constraints"]) < 2:
            continue
        session = Local().session(model)
        named = [
            text for index, text in enumerate(model["constraints"]) if f"constraints[{index}]" in session.warnings[0]
        ]
        assert count(model["parameters"], *named) == 0
        assert all(count(model["parameters"], *named[:i], *named[i + 1 :]) for i in range(len(named)))
        with pytest.raises(errors.Unsatisfiable) as refusal:
            session.sample()
        assert str(refusal.value) == session.warnings[0]


def test_values_that_can_never_occur_get_a_warning():
    model = APP | {"constraints": ["workers < 15", "tls"]}
    assert Local().session(model).warnings == ["these values can never occur: 'tls=false', 'workers=15', 'workers=16'"]


def test_weights_last_and_other_values_keep_theirs():
    session = Local().session(APP | {"weights": {"os": {"Linux": 3}}})
    session.sample(0, weights={"os": {"Windows": 7}, "tls": 0.25, "address": {"0..4095": 2}})
    session.sample(0, weights={"OS": {"mac os": 0}, "tls": {True: 2}, "cache size": {8.0: 4}})
    assert session.weights() == {
        "os": {"Windows": 7, "Linux": 3, "Mac OS": 0},
        "tls": {"false": 0.75, "true": 2},
        "cache size": {"0": 1, "8": 4, "64": 1},
        "address": {"0..4095": 2, "4096..4294967295": 1},
    }
    session.sample(0, weights={"os": None, "tls": None, "cache size": {"8": None}, "address": None})
    assert session.weights() == {"os": {"Windows": 1, "Linux": 3, "Mac OS": 1}}


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({"weights": {"so": {"Linux": 1}}}, "did you mean 'os'"),
        ({"weights": {"os": {"Linxu": 1}}}, "did you mean 'Linux'"),
        ({"weights": {"os": 0.5}}, "expected an object"),
        ({"weights": {"os": {"Linux": -1}}}, "at least 0"),
        ({"weights": {"os": {"Linux": math.nan}}}, "finite"),
        ({"weights": {"os": {"Linux": 1, "linux": 1}}}, "twice"),
        ({"weights": {"address": {"5": 1}}}, r"\[5\], or name the whole bin '0..4095'"),
        ({"shares": {"workers": {"1..4": 0.5}}}, r'declare it in the model, as in "bins": \[\[1, 4\]\]$'),
        ({"shares": {"cache size": {"0..8": 0.5}}}, "name its values one by one"),
        ({"shares": {"workers": {"1": "70%"}}}, "write 0.7 for 70%"),
        ({"assume": {"os": "1..4"}}, "name its values one by one"),
        ({"assume": {"cache size": "1..4"}}, "no value '1..4'"),
        ({"assume": {"os": "!Linux"}}, "list the others, or give assume the text 'os!=Linux'"),
        ({"assume": {"workers": ">4"}}, "write 'workers=5..16'"),
        ({"assume": {"workers": "1-4"}}, "write a range as '1..4'"),
        ({"assume": ["workers<=4"]}, "write 'workers=1..4'"),
        ({"assume": ["cache size < 64"]}, "write 'cache size=0..63'"),
        ({"assume": ["os<Linux"]}, "list the values"),
        ({"assume": ["os==Linux"]}, "write 'os=Linux'"),
        ({"assume": ["!tls"]}, "write 'tls=false'"),
        ({"assume": ["!os=Linux"]}, "write 'os!=Linux'"),
        ({"assume": ["!Linux"]}, "as in 'os!=Linux'"),
        ({"assume": ["linux"]}, "as in 'os=Linux'"),
        ({"weights": {"tls": 70}}, """'tls' has the weight 70 on one value only.*{"true": 70}"""),
        ({"weights": {"-tls": -1}}, "the weight of 'tls=false' must be"),
        ({"weights": {"tls": 0, "-tls": 0}}, "both values of 'tls'"),
        ({"weights": [0.5] * 3}, "are an object"),
        ({"weights": {"os": dict.fromkeys(APP["parameters"]["os"], 0)}}, "weight 0"),
        ({"assume": {"workers": 17}}, "from 1 to 16"),
        ({"assume": {"address": [0, "4..2"]}}, "has no value"),
        ({"assume": {"os": []}}, "no value"),
        ({"assume": ["os"]}, "os=Windows"),
        ({"assume": ["os=Mac OS", "-tls"]}, "no configuration"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_round_is_refused_and_changes_nothing(request_, words):
    session = Local().session(APP)
    with pytest.raises(errors.Error, match=words):
        session.sample(**request_)
    assert (session.weights(), session.sample().round) == ({}, 1)


def test_assume_takes_ranges_and_exclusions():
    rows = Local().session(APP).models(["workers=2..4", "workers!=3", "os!=Linux", "tls", "address=8", "cache size=8"])
    assert sorted((row["os"], row["workers"]) for row in rows) == [
        ("Mac OS", 2),
        ("Mac OS", 4),
        ("Windows", 2),
        ("Windows", 4),
    ]


def test_assume_takes_a_range_of_listed_numbers():
    session = Local().session(b"workers: 1, 14, 2, 4, 8\nos: a, b\n")
    assert {row["workers"] for row in session.models(["workers=1..4"])} == {1, 2, 4}
    assert {row["workers"] for row in session.models(["workers!=2..9"])} == {1, 14}


def test_numbers_may_be_hexadecimal():
    session = Local().session(APP)
    (row,) = session.sample(assume={"address": "0x1000", "workers": "0XA", "cache size": "0x40"}).values
    assert (row["address"], row["workers"], row["cache size"]) == (4096, 10, 64)
    assert session.count(["address=0x0..0xfff"]) == session.count(["address=0..4095"])
    session.sample(0, weights={"address": {"0x0..0xFFF": 2}})
    assert session.weights()["address"]["0..4095"] == 2


def test_a_negated_name_of_a_cnf_is_not_answered_with_the_plain_name():
    with pytest.raises(errors.InvalidRequest, match="for false, write '-Turbo'"):
        Local().session(b"c 1 Turbo\np cnf 1 0\n").count(["!Turbo"])


def test_csv_has_a_column_for_each_parameter_and_keeps_text_text():
    values = ["=1+1", "a,b", 'say "hi"', "", "x" * 100, -3, 0.5, True]
    session = Local().session({"parameters": {"@v": values}})
    heading, *rows = csv.reader(io.StringIO(b"".join(session.stream_models(format="csv")).decode()))
    assert (heading, sorted(rows)) == (["'@v"], sorted([cell] for cell in ["'=1+1", *values[1:5], "-3", "0.5", "true"]))
    assert as_set(json.loads(b"".join(session.stream_models()))["samples"]) == as_set({"@v": value} for value in values)


def test_a_cnf_answers_by_name_on_request():
    session = Local().session("c 1 A\nc 2 tmp\nc 3 tmp\nc 4 5\np cnf 5 2\n1 0\n-2 0\n")
    row = {"A": True, "tmp#2": False, "tmp#3": True, "5": False, "#5": True}
    assert json.loads(b"".join(session.stream(format="values", assume=row)))["samples"] == [row]
    session.sample(0, weights={"5": {"true": 3}})
    assert session.weights(by="name") == {"5": {"false": 1, "true": 3}}
    assert session.weights() == {4: 3, -4: 1}
    assert session.marginals(by="name")["5"] == pytest.approx({"false": 0.25, "true": 0.75})
    assert session.best(row, by="name").sample == row


@pytest.mark.parametrize("projection", ["none", "exact", "marginal"])
def test_all_models_and_equal_variables_of_a_cnf(projection):
    for seed in range(60):
        n, clauses = oracle.random_formula(seed, 3, 9)
        shown = range(1, n + 1) if projection == "none" else range(2, n)
        session = Local().session(oracle.dimacs(n, clauses, shown), projection=projection)
        expected = [oracle.project(model, shown) for model in oracle.models(n, clauses) if 2 in model]
        listed = json.loads(b"".join(session.stream_models([2])))["samples"]
        assert sorted(map(tuple, listed)) == sorted(set(expected) if projection == "exact" else expected)
        assert json.loads(b"".join(session.stream_models([2], limit=3)))["samples"] == listed[:3]
        sets = {}
        for variable in shown if expected else ():
            sets.setdefault(tuple(variable in model for model in expected), []).append(variable)
        assert session.always_equal([2]) == [some for some in sets.values() if len(some) > 1]


def test_arithmetic_on_six_ranges_with_a_bin_for_each_value_gets_a_warning():
    def warnings(**bins):
        parameters = {name: {"min": 0, "max": 999, **bins} for name in "abcdef"}
        model = {"parameters": parameters, "constraints": ["a + b + c <= d + e + f"]}
        return read_source(json.dumps(model).encode()).warnings

    assert ("may compile slowly" in warnings()[0], warnings(bins=[[0, 999]])) == (True, [])
