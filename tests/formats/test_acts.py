"""ACTS text files, and the refusal of CTWedge."""

import itertools
import math
import operator
import random
import re

import pytest

from incsampler import Local, errors
from incsampler.formats.source import read_source
from paths import DATA

APP = (DATA / "models" / "app.acts.txt").read_text("utf-8")
HEAD = "[Parameter]\nos (enum) : Linux, Mac OS\nn (int) : -3, 0, 4\ntls (boolean) : TRUE, FALSE\n"
RULES = HEAD + "[Constraint]\n"


def session(text):
    return Local().session(text if isinstance(text, bytes) else text.encode())


def rows(text):
    return {tuple(row.values()) for row in session(text).models()}


def test_values_have_the_declared_types():
    opened = session(HEAD + "v(Enum):1,true\nr (int) : -1..2\nalways (boolean) : true\n")
    assert repr([parameter.values for parameter in opened.parameters]) == repr(
        [["Linux", "Mac OS"], [-3, 0, 4], [True, False], ["1", "true"], None, [True]]
    )
    assert opened.model_count == 2 * 3 * 2 * 2 * 4


def test_the_sample_file():
    expected = {
        (printer, paper, copies, pages, duplex)
        for printer, paper, copies, pages, duplex in itertools.product(
            ["Laser", "Inkjet", "PDF"], ["A4", "Größe B5"], [1, 2, 10, -1], [1, 2, 3, 4], [True, False]
        )
        if (printer != "PDF" or (copies <= 1 and not duplex))
        and not (duplex and pages % 2)
        and (copies * pages < 30 or paper != "A4")
    }
    assert rows(APP) == expected
    source = read_source(APP.encode())
    assert (source.variable_map.model.groups, source.warnings) == ([(["printer", "paper", "duplex"], 3)], [])


def test_a_test_has_at_most_one_invalid_value():
    text = "[Parameter]\na (int) : 1 ; -1, none\nb (enum) : x ; bad\n"
    assert rows(text) == {(1, "x"), (-1, "x"), ("none", "x"), (1, "bad")}
    assert [parameter.negative for parameter in session(text).parameters] == [["-1", "none"], ["bad"]]
    with pytest.raises(errors.Error, match="no value 'ad'"):
        session(text).count({"b": "ad"})


@pytest.mark.parametrize(
    ("declaration", "rule", "expected"),
    [
        ("(enum) : 1, 2", "p = 1", {"1"}),
        ("(enum) : True, False", "p != true", {"False"}),
        ('(enum) : "a", "b"', 'p = "a"', {'"a"'}),
        ("(enum) : a, A", 'p == "a"', {"a"}),
        ("(int) : 1, 2", '"2" = p', {2}),
        ("(int) : 1, 2", "p != 7 && p > -9", {1, 2}),
        ("(int) : -2, 3, 5", "10 % p = 0 && 7 / p < 0", {-2}),
        ("(int) : [1..6]", "6 % p = 0", {1, 2, 3, 6}),
        ("(boolean) : true, false", 'p = "FALSE"', {False}),
        ("(boolean) : true, false", "~p", {False}),
        ("(boolean) : true, false", "p => p => p", {True}),
        ("(boolean) : true", "p = (1 < 2)", {True}),
    ],
)
def test_constraints(declaration, rule, expected):
    assert rows(f"[Parameter]\np {declaration}\n[Constraint]\n{rule}") == {(value,) for value in expected}


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (RULES + 'os != "linux"', "line 6: at column 7.*did you mean 'Linux'"),
        (RULES + 'n != "four"', "no value 'four'"),
        (RULES + "tls => tls => tls", "as in ACTS"),
        (HEAD + "[Test Set]\nos,n,tls\nLinux,0,*", r"line 6: the \[Test Set\] is not read"),
        (HEAD + "a (int) : [1], 2", "base choices"),
        (HEAD + "a : 1, 2", r"read as \(int\)"),
        (HEAD + "a (enum) : x, y, x", "repeats 'x'"),
        (HEAD + "a (enum) : x, y,", "empty value"),
        (HEAD + "a (enum) : x, y -- why", "comment"),
        ("My model\n" + HEAD, "above the first section"),
    ],
)
def test_warnings(text, warning):
    (found,) = read_source(text.encode()).warnings
    assert re.search(warning, found)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("[System]\nName: x\n", 1, r"needs \[Parameter\]"),
        ("[System]\na (int) : 1, 2\n", 2, r"heading \[Parameter\]"),
        (HEAD + "[Constrains]\n", 5, r"did you mean '\[Constraint\]'"),
        (HEAD + "n > 0", 5, "expected a parameter"),
        (HEAD + "a (float) : 1.5", 5, r"\(float\)"),
        (HEAD + "a (int) : 1, 1.5", 5, "whole number.*'1.5'"),
        (HEAD + "a (int) : {1,5},{6,9}", 5, "CCM"),
        (HEAD + "a (int) : 5..1", 5, "empty"),
        (HEAD + "a (int) : 1; 2; 3", 5, "several ';'"),
        (HEAD + "a (int) : 1 ; 1", 5, "both"),
        (HEAD + "a (boolean) : yes, no", 5, "true or false"),
        (HEAD + "a (enum) :", 5, "no valid values"),
        (HEAD + "n (int) : 1", 5, "twice"),
        (HEAD + "[Relation]\nR : (os, tsl, 2)", 6, "did you mean 'tls'"),
        (HEAD + "[Relation]\nR : (os, n)", 6, "strength last"),
        (HEAD + "[Relation]\nR : (os, n, 3)", 6, "from 1 to"),
        (RULES + "  n > 0 => tsl", 6, "column 12.*did you mean 'tls'"),
        (RULES + "os = Linux", 6, "in quotes"),
        (RULES + "tls &&\nn > 0", 6, "one line"),
        (RULES + "tls AND n > 0", 6, "ACTS writes"),
        (RULES + "!n = 0", 6, "expected a condition"),
        (RULES + 'os < "Mac OS"', 6, "numbers only"),
        (RULES + "8 / n = 2", 6, "can be 0"),
        ("// mine\nModel Shop\n\nParameters:\nos: {a, b}\ntls: Boolean\n", 1, "CTWedge"),
    ],
)
def test_refusals(text, line, cause):
    with pytest.raises(errors.InvalidFormula, match=cause) as refusal:
        read_source(text.encode())
    assert refusal.value.line == line


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "a (enum) : " + "x," * 10_001,
        HEAD + f"a (int) : 0..{2**70}",
        RULES + "(tls && (n > 0 || " * 2000 + "tls" + "))" * 2000,
        RULES + "(" * 10**6,
        HEAD + "d (int) : 1, 2, 3\n[Constraint]\nn" + " / d" * 40 + " = 0",
    ],
    ids=["values", "range", "nesting", "parentheses", "division"],
)
def test_limits(text):
    with pytest.raises(errors.TooLarge):
        read_source(text.encode())


def test_a_long_chain_in_parentheses_is_one_level():
    assert len(rows(RULES + "(" * 2000 + "tls" + " || n = 0)" * 2000)) == 8


@pytest.mark.parametrize(
    "data",
    [
        APP.encode("utf-8-sig"),
        APP.encode("utf-16"),
        APP.encode("cp1252"),
        APP.replace("\n", " \r\n").encode(),
        APP.replace("\n", "\r").rstrip().encode(),
        APP.replace(" ", "\xa0").replace("-1", "\u22121").encode(),
        APP.replace(", ", ",\t").replace("[Parameter]", "[ PARAMETERS ]").replace("true", "True").encode(),
        re.sub(r'"(.*?)"', r"“\1”", APP).encode(),
    ],
    ids=range(8),
)
def test_reads_the_same_however_it_is_saved(data):
    assert rows(data) == rows(APP)


@pytest.mark.parametrize("title", ["[System]", HEAD, "Model Shop\nParameters:"])
def test_a_cnf_with_such_a_title_stays_a_cnf(title):
    assert read_source(f"{title}\np cnf 2 1\n1 2 0\n".encode()).variable_map.model is None


DOMAINS = {"a": [-4, 0, 3, 7], "b": [-2, 1, 3], "e": ["x", "y z"], "f": ["y z", "w"], "t": [True, False]}
# Each operator with its precedence.
OPERATORS = {
    "=>": (0, lambda a, b: not a or b),
    "||": (1, operator.or_),
    "&&": (2, operator.and_),
    "=": (3, operator.eq),
    "!=": (3, operator.ne),
    "<": (3, operator.lt),
    ">=": (3, operator.ge),
    "+": (4, operator.add),
    "-": (4, operator.sub),
    "*": (5, operator.mul),
    "/": (5, lambda a, b: int(a / b)),
    "%": (5, lambda a, b: int(math.fmod(a, b))),
}


def leaf(word):
    """An expression is its text, its precedence, and a function that evaluates it on a row."""
    return str(word), 6, lambda row: row.get(word, word.strip('"')) if isinstance(word, str) else word


def join(symbol, left, right):
    """With only the parentheses that precedence needs."""
    level, apply = OPERATORS[symbol]
    first = left[0] if left[1] >= level else f"({left[0]})"
    second = right[0] if right[1] > level else f"({right[0]})"
    return f"{first} {symbol} {second}", level, lambda row: apply(left[2](row), right[2](row))


def random_number(rng, depth):
    if not depth or rng.random() < 0.3:
        return leaf(rng.choice(["a", "b", rng.randint(-3, 5)]))
    symbol = rng.choice("+-*/%")
    right = leaf(rng.choice(["b", 2, -3])) if symbol in "/%" else random_number(rng, depth - 1)
    return join(symbol, random_number(rng, depth - 1), right)


def random_condition(rng, depth):
    if depth and rng.random() < 0.8:
        symbol = rng.choice(["=>", "=>", "||", "||", "&&", "="])
        joined = join(symbol, random_condition(rng, depth - 1), random_condition(rng, depth - 1))
        return (f"!({joined[0]})", 6, lambda row: not joined[2](row)) if rng.random() < 0.2 else joined
    numbers = join(rng.choice(["=", "!=", "<", ">="]), random_number(rng, 2), random_number(rng, 1))
    texts = join(rng.choice(["=", "!="]), leaf("e"), leaf(rng.choice(["f", '"x"', '"y z"', '"other"'])))
    return rng.choice([numbers, numbers, texts, leaf("t")])


def test_random_models_agree_with_brute_force():
    kinds = {int: "int", str: "enum", bool: "boolean"}
    head = "".join(f"{n} ({kinds[type(own[0])]}) : {', '.join(map(str, own))}\n" for n, own in DOMAINS.items())
    for seed in range(150):
        text, _, judge = random_condition(random.Random(seed), 3)
        expected = {row for row in itertools.product(*DOMAINS.values()) if judge(dict(zip(DOMAINS, row, strict=True)))}
        opened = session(f"[Parameter]\n{head}[Constraint]\n{text}")
        assert opened.model_count == len(expected), text
        assert not expected or {tuple(row.values()) for row in opened.models()} == expected, text
