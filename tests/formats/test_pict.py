"""PICT model files."""

import fnmatch
import itertools
import operator
import random
import re

import pytest

from incsampler import Local, errors
from incsampler.formats.models import model_text
from incsampler.formats.models.pict.values import wildcard_matcher
from incsampler.formats.source import read_source
from paths import DATA, EXAMPLES

APP = (DATA / "models" / "app.pict").read_text("utf-8")
HEAD = "OS: Linux, Mac OS, Windows\nRAM: 2, 8, 16\n"


def session(text):
    return Local().session(text if isinstance(text, bytes) else text.encode())


def rows(text):
    return {tuple(row.values()) for row in session(text).models()}


def values(line):
    return session(f"{line}\nOther: x, y").parameters[0].values


def test_values_are_numbers_unless_that_would_change_them():
    assert repr(values("N: 1, -2, 0.5, 2.0, 007, 1.10, 1e3, 0x10, +4, ~-1")) == repr(
        [1, -2, 0.5, 2.0, "007", "1.10", "1e3", "0x10", "+4", "~-1"]
    )
    assert values("N: 1, 2, many") == ["1", "2", "many"]
    assert values(f"N: 1, {2**64}") == [1, str(2**64)]
    assert rows("N: 007, 1.10, 0x10, 1e3, 3\n[N] > 1.1 AND [N] < 17;") == {("007",), ("0x10",), (3,)}


def test_aliases_weights_and_reuse():
    opened = session("A: x | y (3), z, f(x)\nB: <a>, w (2), ~bad | worse\n")
    first, second = opened.parameters
    assert (first.values, first.aliases) == (["x", "z", "f(x)"], {"x": ["y"]})
    assert (second.values, second.negative) == (["x", "z", "f(x)", "w", "~bad"], ["~bad"])
    assert second.aliases == {"x": ["y"], "~bad": ["~worse"]}
    assert opened.marginals()["A"] == pytest.approx({"x": 0.6, "z": 0.2, "f(x)": 0.2})
    assert opened.marginals()["B"]["w"] == pytest.approx(2 / 8)
    assert {row["A"] for row in opened.sample(50, seed=1).values} == {"x", "y", "z", "f(x)"}


def test_repeats_are_one_value_and_other_cases_are_not():
    opened = session("A: x, X, x (2), y\n")
    assert opened.marginals()["A"] == pytest.approx({"x": 0.6, "X": 0.2, "y": 0.2})
    assert rows('A: x, X, y\n[a] = "x";') == {("x",), ("X",)}


def test_a_row_has_at_most_one_negative_value():
    assert rows("A: 1, ~-1\nB: 1, ~-1, ~0\n[B] <> 0;") == {(1, 1), ("~-1", 1), (1, "~-1")}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('A: a, _, z\n[A] > "Z";', {("_",)}),
        ('A: é, ß, e\n[A] IN {"É", "SS"};', {("é",)}),
        ('A]: a;b, c"d, e\\f\n[A\\]] IN {"a;b", "c\\"d"};', {("a;b",), ('c"d',)}),
        ("A: 1, 2, 3\nif[A]>1then[A]<3else[A]=0;", {(2,)}),
        ("A: 1, 2, 3\nIF\n# why\n[A] >\n1\nTHEN [A] = 3; [A] <> 1;", {(3,)}),
        ("A: 1, 2, 3\nNOT [A] IN {1, 2};", {(3,)}),
        ("A: ab, cd\nP: a*, ?d\n[A] LIKE [P];", {("ab", "a*"), ("cd", "?d")}),
        ("A: 9, ~x\nB: 10, ~y\n[A] < [B];", {("9", "~y"), ("9", "10")}),
        ("A: 1, NaN\nB: 1, inf\n[A] <> [B];", {(1, "inf"), ("NaN", 1), ("NaN", "inf")}),
        ("A: 1, ~2\nB: 3, 4\nIF IsNegative() THEN [B] = 3 ELSE [B] = 4;", {(1, 4), ("~2", 3)}),
        ("A: 1, 2, 3\nIF [A] = 1 THEN [Gone] = 1 ELSE [A] = 2;", {(1,), (2,)}),
        ('A: 1, 2\n[Gone] = 1 AND [A] = "text";', {(1,), (2,)}),
    ],
)
def test_constraints(text, expected):
    assert rows(text) == expected


def test_submodels_raise_the_strength_of_suites():
    text = "A: 0, 1\nB: 0, 1\nC: 0, 1\nD: 0, 1\n{ a, B, C } @ 3\n{ C, D }\n"
    assert read_source(text.encode()).variable_map.model.groups == [(["A", "B", "C"], 3), (["C", "D"], None)]
    assert len({(test["A"], test["B"], test["C"]) for test in session(text).suite(t=2, seed=1).values}) == 8


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (HEAD + 'IF [RAM] = 2\n  THEN [OSS] = "Linux";', "line 4: at column 8, the constraint is skipped.*'OS'"),
        (HEAD + '[OS] <> "Linus";', "line 3: at column 9.*did you mean 'Linux'"),
        (HEAD + '[OS] NOT LIKE "BSD*";', "no value of 'OS' is like"),
        ('A: x | y, z\n[A] <> "y";', "only the first name"),
        (HEAD + "{ OS, ROM } @ 2", "sub-model is skipped.*'RAM'"),
        (HEAD + "{ OS, os, RAM }", "twice"),
        (HEAD + "A: x, y,", "empty value"),
        (HEAD + "A: x, y, x", "repeats 'x'"),
        (HEAD + "A: x, y # why", "comment"),
        (HEAD + "A: x; y", "only commas"),
        (HEAD + "A: [x, y]", "brackets"),
        (HEAD + "A: x (0), y", "a weight is from 1"),
        (HEAD + "A: x (2.5), y", "rounded down to 2"),
        (HEAD + "A: <OSS>, y", "plain value.*'OS'"),
        (HEAD + "A @ 3: x, y", "'@ 3' of 'A'"),
        (HEAD + "$Result: ok, error", "result parameter"),
        (HEAD + ": x, y", "no name"),
        ("A,x,y\nB,z,w", "not as a table"),
        (HEAD + "A: x (70%), y (30 %)", r"line 3: .*all of 'x \(70%\)' is read as the value.*'shares'"),
        (HEAD + "A: 1..16", 'line 3: PICT has no ranges.*{"min": 1, "max": 16}'),
        (HEAD + "A: -4-16, ~99", '{"min": -4, "max": 16}'),
        (HEAD + "browser Chrome, Firefox, Edge", "line 3: .*no colon, so all of 'browser Chrome'"),
        (HEAD + "browser=Chrome,Firefox", "no colon"),
    ],
)
def test_warnings(text, warning):
    (found,) = read_source(text.encode()).warnings
    assert re.search(warning, found)


@pytest.mark.parametrize(
    ("tail", "line", "cause"),
    [
        ("Disk", 3, "NAME: VALUE"),
        ("os: a, b", 3, "twice: line 1"),
        ("A: ~x, ~y", 3, "negative"),
        ("{ OS, RAM } @ 3", 3, "cannot exceed"),
        ("{ OS, RAM } @ 0", 3, "expected a sub-model"),
        ("{ OS, RAM }\nA: x, y", 4, "above the sub-models"),
        ("[RAM] > 2;\nA: x, y", 4, "parameters come first"),
        ("[RAM] > 2", 3, "';'"),
        ("[RAM] > 2; # why", 3, "column 12.*line of its own"),
        ("[RAM] != 2;", 3, "PICT writes"),
        ("IF [RAM] > 2\n\n  THEN [OS] = Linux;", 5, "column 15.*double quotes"),
        ('[OS] = "Linux;', 3, "never closed"),
        ('[OS] = "a\\b";', 3, "backslash"),
        ('[RAM] = "2";', 3, "column 9.*without quotes"),
        ('[OS] IN {"Linux", 2};', 3, "since 'Linux' is not a number"),
        ("[OS] = [RAM];", 3, "cannot be compared"),
        ("[OS] = [os];", 3, "itself"),
        ('[RAM] LIKE "1*";', 3, "LIKE is for text"),
        ("[RAM] = 1e999;", 3, "too large"),
        ("IsPositive();", 3, "first constraint"),
    ],
)
def test_refusals(tail, line, cause):
    with pytest.raises(errors.InvalidFormula, match=cause) as refusal:
        read_source((HEAD + tail).encode())
    assert refusal.value.line == line


@pytest.mark.parametrize(
    "tail",
    [
        "A: " + "x," * 10_001,
        "A0: x, y\n" + "".join(f"A{i + 1}: <A{i}>, <A{i}>\n" for i in range(60)),
        "A: y, " + "x" * 2**20 + "\n" + "".join(f"A{i}: <A>\n" for i in range(40)),
        "[RAM] = 2 OR " + "([RAM] = 8 AND ([RAM] > 2 OR " * 2000 + "[RAM] = 2" + "))" * 2000 + ";",
        "[RAM] = 2 OR " + "(" * 10**6,
        "[RAM] = 2 OR " * 200_000,
        f'A: y, {"a" * 20_000}\n[A] LIKE "*{"a" * 10_000}b*";',
    ],
    ids=["values", "reuse", "reused text", "nesting", "parentheses", "length", "pattern"],
)
def test_limits(tail):
    with pytest.raises(errors.TooLarge):
        read_source((HEAD + tail).encode())


def test_the_work_on_comparisons_is_limited(monkeypatch):
    monkeypatch.setattr(model_text, "MAX_STEPS", 100)
    with pytest.raises(errors.TooLarge, match="steps"):
        read_source((HEAD + "[RAM] > 2;\n" * 50).encode())


def test_depth_without_meaning_is_no_limit():
    assert len(rows(HEAD + "(" * 3000 + "NOT " * 3000 + "[RAM] = 2" + ")" * 3000 + ";")) == 3


@pytest.mark.parametrize(
    "data",
    [
        APP.encode("utf-8-sig"),
        APP.encode("utf-16"),
        APP.encode("cp1252"),
        APP.replace("\n", " \r\n").encode(),
        APP.replace("\n", "\r").rstrip().encode(),
        APP.replace(" ", "\xa0").encode(),
        APP.replace(", ", ",\t").replace("THEN", "then").encode(),
        re.sub(r'"(.*?)"', r"“\1”", APP).encode(),
    ],
    ids=range(8),
)
def test_reads_the_same_however_it_is_saved(data):
    assert rows(data) == rows(APP)


@pytest.mark.parametrize("name", ["c", "p", "w", "x", "C1", "c level", "p cnf", "1", "2 cores", "Number of nodes"])
def test_a_parameter_may_be_named_like_a_line_of_another_format(name):
    for text in (f"{name}: 1, 2, 0", f"{name}: 1, 2, 0\nc2: a, b", f"{name},1,2\nc2,a,b"):
        if text != "c level: 1, 2, 0":  # alone, this is a comment
            assert session(text).parameters[0].name == name


@pytest.mark.parametrize(
    "text",
    [
        "Options: a, b, c\nMore: d, e\np cnf 2 1\n1 2 0\n",
        "Options: a, b\n[a] = 1;\np\xa0cnf 2 1\n1 2 0\n",
        "Options: a, b\n[a] = 1;\n1 2 0\nP CNF 2 1\n",
        "c: a, b, c\nc authors: A, B\n1 2 0\n",
        "c1: a, b\n# d: e, f\n1 2 0 c why: a, b",
        "c: a, b\n// d: e, f\n1\xa02\xa00",
        "c: a, b\nx 1 2 0\nx1 2 0\n",
        "c: a, b\nw 1 0.5\n1 2",
    ],
)
def test_a_cnf_stays_a_cnf(text):
    assert read_source(text.encode()).variable_map.model is None


@pytest.mark.parametrize(
    "text",
    [
        "Hello, world",
        "Dear colleague,\nhere it is, at last, as promised.\nRegards, Ann\n",
        "Note: this file, which I wrote today, has no formula.\n",
        "From: Ann\nSubject: the model\nHere it is\n",
        "404: Not Found\n",
        "1,-2,0\n2,3,0\n",
    ],
)
def test_prose_is_refused(text):
    with pytest.raises(errors.InvalidFormula, match="prose"):
        read_source(text.encode())


def test_the_example_has_no_warnings():
    opened = session((EXAMPLES / "app.pict").read_bytes())
    assert (len(opened.parameters), opened.warnings) == (9, [])


def test_wildcards_agree_with_fnmatch():
    rng = random.Random(1)
    for _ in range(5000):
        pattern, text = ("".join(rng.choices(letters, k=rng.randint(0, 7))) for letters in ("ab*?*", "ab"))
        assert wildcard_matcher(pattern)(text) == fnmatch.fnmatchcase(text, pattern)
    assert not wildcard_matcher("*a" * 100 + "*b")("a" * 1000)


RELATIONS = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
POOLS = {"N": ["-1", "0", "2.5", "9", "10"], "T": ["ab", "AB", "b", "Ba", "_c"]}


def meaning(name, written):
    plain = str(written).lstrip("~")
    return float(plain) if name[0] == "N" else plain.upper()


def random_term(rng):
    """Its text, and a function that judges a row."""
    name = rng.choice("NT") + rng.choice("12")
    some = rng.sample(POOLS[name[0]], 2)
    texts = [word if name[0] == "N" else f'"{word}"' for word in some]
    relation, holds = rng.choice(list(RELATIONS.items()))
    other, negated = name[0] + "21"[name[1] == "2"], rng.choice(["", "NOT "])
    pattern = rng.choice(["a*", "?", "*B*", "?a"])
    terms = [
        (f"[{name}] {relation} {texts[0]}", lambda row: holds(meaning(name, row[name]), meaning(name, some[0]))),
        (f"[{name}] {relation} [{other}]", lambda row: holds(meaning(name, row[name]), meaning(name, row[other]))),
        (
            f"[{name.lower()}] {negated}IN {{{', '.join(texts)}}}",
            lambda row: (meaning(name, row[name]) in [meaning(name, word) for word in some]) != bool(negated),
        ),
        (
            f'[T1] {negated}LIKE "{pattern}"',
            lambda row: fnmatch.fnmatchcase(meaning("T", row["T1"]), pattern.upper()) != bool(negated),
        ),
        (f"IsNegative({name})", lambda row: row[name][0] == "~"),
        ("IsPositive()", lambda row: all(value[0] != "~" for value in row.values())),
    ]
    return rng.choices(terms, [4, 3, 3, 2, 1, 1])[0]


def random_predicate(rng, depth):
    """An OR of ANDs without parentheses, so that it tests precedence."""

    def factor():
        text, judge = random_term(rng)
        if depth and rng.random() < 0.3:
            text, judge = random_predicate(rng, depth - 1)
            text = f"({text})"
        return (f"NOT {text}", lambda row: not judge(row)) if rng.random() < 0.3 else (text, judge)

    groups = [[factor() for _ in range(rng.randint(1, 2))] for _ in range(rng.randint(1, 2))]
    text = " OR ".join(" AND ".join(text for text, _ in group) for group in groups)
    return text, lambda row: any(all(judge(row) for _, judge in group) for group in groups)


def random_model(seed):
    rng, domains = random.Random(seed), {}
    for name in ("N1", "N2", "T1", "T2"):
        first, *others = rng.sample(POOLS[name[0]], 3)
        domains[name] = [first, *("~" * (rng.random() < 0.2) + word for word in others)]
    text = "".join(f"{name}: {', '.join(words)}\n" for name, words in domains.items())
    allowed = [dict(zip(domains, row, strict=True)) for row in itertools.product(*domains.values())]
    allowed = [row for row in allowed if sum(value[0] == "~" for value in row.values()) < 2]
    for _ in range(2):
        (a, premise), (b, then), (c, otherwise) = (random_predicate(rng, 1) for _ in range(3))
        has_else = rng.random() < 0.4
        text += f"IF {a}\nTHEN {b}{f' ELSE {c}' * has_else};\n"
        allowed = [row for row in allowed if (then(row) if premise(row) else not has_else or otherwise(row))]
    return text, {tuple(row.values()) for row in allowed}


def test_random_models_agree_with_brute_force():
    for seed in range(150):
        text, expected = random_model(seed)
        opened = session(text)
        assert opened.model_count == len(expected), text
        assert not expected or {tuple(map(str, row.values())) for row in opened.models()} == expected, text


@pytest.mark.parametrize("text", [HEAD, "a:x,y\nb2:u,v\n", 'OS: Linux, Windows\nIF [OS] = "Linux" THEN [OS] <> "x";'])
def test_a_file_that_lost_its_line_ends_is_refused(text):
    with pytest.raises(errors.InvalidFormula, match="--data-binary"):
        read_source(text.replace("\n", "").encode())


@pytest.mark.parametrize(
    "text", ["At: 10:30, 11:00", "Url: http://a, C:\\b", "T: std::map, x", "Note: a: b, c\n", "Age: 0-17, 18-64"]
)
def test_colons_and_dashes_may_be_part_of_values(text):
    opened = session(text)
    assert (opened.model_count, opened.warnings) == (2, [])


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ('a: 5, 50, N/A\nb: x, y\nIF [a] < "10" THEN [b] = "x";', "ordered by its letters"),
        ("a: 2, 100, 1,000\nb: x, y\n", "'1,000' is read as several values"),
    ],
)
def test_what_is_read_as_in_pict_but_hardly_meant_is_logged(text, warning, caplog):
    (given,) = session(text).warnings
    assert warning in given
    assert caplog.messages == [f"incsampler: warning: {given}"]


@pytest.mark.parametrize(
    ("rules", "advice"),
    [
        ('IF [a] < 10 THEN [b] = "x";', "as in IN"),
        ("IF a = 5 THEN b = x", "expected a rule such as IF"),
        ('IF [a] = "5" THEN [b] = "x"\nIF [a] = "50" THEN [b] = "y";', "needs a ; at its end"),
        ('[a] != "5";', "<> for !="),
        ('[a] = "5";\nIF b = "x" THEN [a] = "5";', "name in brackets"),
        ("a = 5 => b = x", "expected a rule such as IF"),
        ("c: 1, 2\n[c] * 2 > 3;", "no arithmetic"),
        ("c: 6..16\n[c] > 8;", "no ranges: list the numbers"),
    ],
)
def test_a_mistaken_rule_gets_advice(rules, advice):
    with pytest.raises(errors.InvalidFormula, match=advice):
        session(f"a: 5, 50, N/A\nb: x, y\n{rules}\n")


def test_weights_that_look_like_percentages_get_a_warning_only_beside_constraints():
    parameters = "a: x (70), y (30)\nb: u (7), v (3)\n"
    assert session(parameters).warnings == []
    (warning,) = session(parameters + 'IF [a] = "x" THEN [b] = "u";\n').warnings
    assert "the weights of 'a' add up to 100, but are not percentages" in warning


@pytest.mark.parametrize("name", ["app.pict", "car.cnf", "x/model.json\n"])
def test_a_file_name_in_place_of_its_content_is_recognised(name):
    with pytest.raises(errors.InvalidFormula, match="put @ before the name"):
        session(name)
