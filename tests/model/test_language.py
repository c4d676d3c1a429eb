"""Spans, `if`, `distinct` and `count` against brute force, and what the constraint language says to mistakes."""

import itertools
import runpy

import pytest

from incsampler import Local, errors
from incsampler.formats.models.json.reader import read_model
from model_oracle import COMPARISONS
from paths import EXAMPLES

VALUES = {"a": range(-2, 6), "n": [0.5, 1, 4, 8], "os": ["x", "y", "z"], "vm": ["y", "x"], "on": [False, True]}
PARAMETERS = VALUES | {"a": {"min": -2, "max": 5}}
U32 = {"min": 0, "max": 2**32 - 1}


def count(parameters, *constraints):
    return Local().session({"parameters": parameters, "constraints": list(constraints)}).model_count


def assert_means(constraint, holds):
    rows = [dict(zip(VALUES, row, strict=True)) for row in itertools.product(*VALUES.values())]
    found = Local().session({"parameters": PARAMETERS, "constraints": [constraint]}).models()
    assert {tuple(row.values()) for row in found} == {tuple(row.values()) for row in rows if holds(**row)}


MEANINGS = {
    "a in {-2..-1, 1, 4..99}": lambda a, **_: a in (-2, -1, 1, 4, 5),
    "a not in {0x1..0x3}": lambda a, **_: not 1 <= a <= 3,
    "n in {0.25..1, 8}": lambda n, **_: n != 4,
    "3 in {a .. a + 1, 2 * a .. -a}": lambda a, **_: a in (2, 3),
    "if on then a < 1": lambda a, on, **_: not on or a < 1,
    "if on then a < 1 else a > 3 && n = 4": lambda a, n, on, **_: a < 1 if on else a > 3 and n == 4,
    "if on then if a > 0 then n = 1 else n = 4": lambda a, n, on, **_: not on or n == (1 if a > 0 else 4),
    "if -a > 0 then on else if(os = 'x')then !on else n = 8": (
        lambda a, n, os, on, **_: on if a < 0 else not on if os == "x" else n == 8
    ),
    "!(if not on then a = 1 else a = 2)": lambda a, on, **_: a != 1 + on,
    "distinct(os, vm, 'x') || distinct(a, a % 3, 2)": (
        lambda a, os, vm, **_: len({os, vm, "x"}) == 3 or (a >= 3 and a != 5)
    ),
    "count(os = vm, on <=> n > 1, true, if on then a in {1..3}) = a": (
        lambda a, n, os, vm, on: (os == vm) + (on == (n > 1)) + 1 + (not on or 1 <= a <= 3) == a
    ),
    "count(count(on, os = 'x', a > 0) = 1, count(on, n = 1, vm = 'x') >= 2) = a": (
        lambda a, n, os, vm, on: (on + (os == "x") + (a > 0) == 1) + (on + (n == 1) + (vm == "x") >= 2) == a
    ),
}


@pytest.mark.parametrize("constraint", MEANINGS)
def test_a_constraint_allows_the_configurations_of_brute_force(constraint):
    assert_means(constraint, MEANINGS[constraint])


@pytest.mark.parametrize("symbol", ["=", "!=", "<", "<=", ">", ">="])
@pytest.mark.parametrize("number", [0, 1, 3, 4])
def test_a_count_is_compared_with_a_number(symbol, number):
    assert_means(
        f"count(on, on, a > 1, os = vm) {symbol} {number}",
        lambda a, os, vm, on, **_: COMPARISONS[symbol](2 * on + (a > 1) + (os == vm), number),
    )


@pytest.mark.parametrize(
    ("constraint", "expected"),
    [
        ("x in {5, 1000..1039, 0xFFFFFFF0..0xFFFFFFFFFF} && y = 0", 57),
        ("x & 0xFF00FF = 0x120034 && y >> 4 = 77", 2**16 * 16),
        ("x ^ y = 0x80000001", 2**32),
        ("x | y = 0xFFFF", 3**16),
        ("max(x, y) < 1000", 1000**2),
        ("abs(x - y) <= 1", 3 * 2**32 - 2),
        ("distinct(x, y, 7)", (2**32 - 1) * (2**32 - 2)),
        ("y < 13 && x % (1 << min(y, 12)) = 0", 2**33 - 2**20),
    ],
)
def test_wide_ranges_are_counted_exactly(constraint, expected):
    assert count({"x": U32, "y": U32}, constraint) == expected


@pytest.mark.parametrize(
    ("constraint", "expected"),
    [
        ("count + min > 1", 24),
        ("if - 1 > 0 or then - 1 >= 0 and else", 12),
        ("if in {0}", 24),
        ("if not in {0}", 24),
        ("count(else, count = 1) = min(min, 1) + 1", 16),
        ("if [if] = 1 then else else then = 1", 24),
    ],
)
def test_no_word_is_reserved(constraint, expected):
    parameters = {"if": [0, 1], "then": [0, 1], "else": [False, True], "count": [0, 1], "min": [0, 1, 2]}
    assert count(parameters, constraint) == expected


@pytest.mark.parametrize(
    ("constraint", "words"),
    [
        ("on | a > 1", "column 1: '|' works on the bits of numbers; between conditions, write '||'"),
        ("(a > 1) ^ on", "write '!='"),
        ("a > 1 & a < 4", "column 7: '&' works on the bits of numbers; between conditions, write '&&'"),
        ("on & !on", "column 4: '&' works on the bits"),
        ("a in {1} | on", "column 10: '|' works on the bits"),
        ("a & 1 = 0", "column 1: '&' takes numbers of at least 0, but this one ranges over -2..5"),
        ("x & -4 = 0", "column 5: '&' takes numbers of at least 0, but this is -4"),
        ("1 << a = 2", "write max(…, 0) or abs(…)"),
        ("1 << x = 2", "column 6: '<<' would shift by up to 4294967295 places"),
        ("x << 250 = 2", "limit of 256 bits"),
        ("x % a = 0", "column 5: '%' needs a divisor that cannot be 0, but this one ranges over -2..5"),
        ("x & ~3 = 0", "'x ^ 0xFF'"),
        ("2 ** x = 4", "'1 << n'"),
        ("a in {4..1}", "column 7: the span 4..1 is empty; write 1..4"),
        ("n in {2..3}", "has no value in 2..3"),
        ("os in {'x'..'z'}", "list its values one by one"),
        ("x in {a..5}", "put a space before '..'"),
        ("a = 1..4", "as in 'a in {1..4}'"),
        ("a in 1..4", "in braces"),
        ("cuont(on) = 1", "did you mean 'count'"),
        ("a(1) = 1", "put an operator between"),
        ("max(a) = 1", "two or more arguments"),
        ("abs(a, x) = 1", "one argument"),
        ("count(a) = 1", "column 7: expected a condition"),
        ("min(os, 1) = 1", "expected a whole number"),
        ("distinct(a, os)", "'os'"),
        ("if on a = 1", "'then'"),
        ("on && if on then a = 1", "needs parentheses"),
        ("a = if on then 1 else 2", "'if' chooses between conditions"),
        ("if on THEN a = 1", "in lower case"),
    ],
)
def test_a_mistake_is_refused_with_advice(constraint, words):
    with pytest.raises((errors.InvalidFormula, errors.TooLarge)) as refusal:
        count(PARAMETERS | {"x": U32}, constraint)
    assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("constraint", "words"),
    [
        ("distinct(" + "a, " * 2000 + "a)", "steps"),
        ("count(" * 30 + "on" + ") in {1, 2}" * 30, "steps"),
        ("if (" * 40 + "on" + ") then on else true" * 40, "steps"),
        ("abs(" * 500 + "a" + ")" * 500 + " & 1 = 1", "nest"),
        ("count(" + "!" * 2000 + "on) = 1", "nest"),
    ],
    ids=["pairs", "sets", "else", "calls", "negations"],
)
def test_a_short_text_for_a_huge_constraint_is_refused(constraint, words):
    with pytest.raises(errors.TooLarge, match=rf"constraints\[0\].*{words}"):
        read_model({"parameters": PARAMETERS, "constraints": [constraint]})


def test_the_example_has_every_aligned_burst_inside_a_page():
    beats = [*range(1, 17), *range(1, 257), 2, 4, 8, 16]
    in_one_page = sum(max(0, (4096 >> size) - length + 1) for size in range(8) for length in beats)
    assert Local().session(EXAMPLES / "burst.json").model_count == 2**20 * in_one_page


def test_the_example_draws_bursts_of_every_size():
    bursts = runpy.run_path(str(EXAMPLES / "burst.py"))["draw_bursts"](300, seed=1)
    assert {burst["size"] for burst in bursts} == set(range(8))
