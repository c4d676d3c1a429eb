import math

import numpy as np
import pytest

from incsampler import Local, errors
from incsampler.formats.source import read_source

NAMES = "c 1 Turbo\nc 2 Diesel, 2 l\nc 3 Größe\n"
CLAUSES = "1 2 0\n-1 -3 0\n"
FORMULA = NAMES + "p cnf 3 2\n" + CLAUSES


def weights_of(text, weights_file=None):
    variable_map = read_source(
        text.encode(), weights_file.encode() if isinstance(weights_file, str) else weights_file
    ).variable_map
    return variable_map.weights_by_literal(variable_map.file_weights)


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        *((f"w 2 {w}", (0.3, 0.7)) for w in ("0.3", "0.3 0", "3e-1", "3/10", "0,3", ".3", "+0.30")),
        ("W\t-2\t0.7", (0.3, 0.7)),
        ("w -2 6\nw 2 4", (4, 6)),
        ("w 2 0", (0, 1)),
        ("w 2 0 0", (0, 1)),
        ("w 2 -1", (1, 1)),
        ("w 2 -1.0", (1, 1)),
        ("w 2 inf", (1, 0)),
        ("w 2 0.5\nw -2 Infinity", (0, 1)),
        ("w 2 0.99999999999999999999", (1, 1e-20)),
        ("c p weight 2 3/10 0", (0.3, 0.7)),
        ("c t wmc\nc p weight 2 5 0\nc p weight -2 1e-300 0", (5, 1e-300)),
    ],
)
def test_weight_lines(lines, expected):
    assert weights_of(FORMULA + lines) == weights_of(f"{lines}\n{FORMULA}") == {2: expected[0], -2: expected[1]}


def test_the_2020_competition_gives_a_lone_literal_the_complement_1():
    assert weights_of("p wcnf 3 2\nw 2 4 0\nw -3 0.5 0\n" + CLAUSES) == {2: 4, -2: 1, 3: 1, -3: 0.5}


def test_minic2d():
    assert weights_of(FORMULA + "c weights 1 2 3 4 0.5 0") == {1: 1, -1: 2, 2: 3, -2: 4, 3: 0.5, -3: 0}


def test_the_last_of_two_weights_counts_with_a_warning():
    session = Local().session(FORMULA + "w 2 0.9\nw 2 0.25\n")
    assert session.weights() == {2: 0.25, -2: 0.75}
    assert "line 8" in session.warnings[0]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("w 2 -0.5", "negative"),
        ("w -2 -1", "negative"),
        ("c p weight 2 -1 0", "negative"),
        ("w 2 nan", "expected a weight"),
        ("w 2 4", "give -2 a weight too"),
        ("c p weight 2 4 0", "give -2 a weight too"),
        ("w 2 1/0", "divides by zero"),
        ("w 2 1e-400", "range of a double"),
        ("w 2 1e999999999", "range of a double"),
        ("w 9 0.5", "only 3 variables"),
        ("w 0 0.5", "not a literal"),
        ("w 2", "expected a literal, its weight"),
        ("w 2 0.3 0.7", "expected a literal, its weight"),
        ("c weights 1 1 1 1", "needs 6"),
        ("c weights 1 1 0 0 1 1", "both literals of variable 2"),
    ],
)
def test_bad_weight_lines(line, cause):
    with pytest.raises(errors.InvalidWeights, match=cause) as refusal:
        weights_of(FORMULA + line)
    assert refusal.value.line == 7


@pytest.mark.parametrize(
    "weights_file",
    [
        "1,0.25\n-3,0.5\n",
        "literal,weight\r\n1,0.25\r\n\r\n-3,0.5\r\n,\r\n",
        "Weights for March;;\nName;Gewicht;\nTurbo;0,25;\n-Größe;0,5;\n",
        'sep=,\n"Turbo","0,25"\n"\'-Größe","1/2"\n',
        "Weight,Literal\n0.25,1\n0.5,-3\n",
        "name,weight,note\nTurbo,0.25,checked\n-3,0.5,\n",
        "row;weight;feature\n7;0,25;Turbo\n8;0,5;-Gro\u0308ße\n",
        "Turbo\t25%\n-3\t50 %\n",
        "# a note\n 1 , 0.25 \n-3.0, 5e-1",
        "w 1 0.25\nc p weight -3 0.5 0\n",
        "1 0,25\n-3 0,5\n",
        '{"Turbo": 0.25, "-3": 0.5}',
        "Turbo,0.25\n-Größe,0.5\n".encode("utf-16"),
        "Turbo,0.25\n-Größe,0.5\n".encode("cp1252"),
        "Turbo,0.25\n-Größe,0.5\n".encode("utf-8-sig"),
    ],
)
def test_side_files_replace_the_weights_of_the_variables_they_name(weights_file):
    expected = {1: 0.25, -1: 0.75, 2: 0.1, -2: 0.9, 3: 0.5, -3: 0.5}
    assert weights_of(FORMULA + "w 1 5\nw -1 7\nw 2 0.1\n", weights_file) == expected


def test_a_name_with_a_comma_in_a_side_file():
    assert weights_of(FORMULA, '"Diesel, 2 l",0.5\n') == weights_of(FORMULA, "Diesel, 2 l;0,5") == {2: 0.5, -2: 0.5}


@pytest.mark.parametrize(
    ("weights_file", "line", "cause"),
    [
        ("1,0.5\nturob,0.5\n", 2, "did you mean 'Turbo'"),
        ("Trubo,0.5\n", 1, "no variable is named"),
        ("1,heavy\n", 1, "'heavy'"),
        ("1,0,5\n", 1, "decimal comma"),
        ("literal,weight,note\n1,0,5\n", 2, "decimal comma"),
        ("1,0.5\n2\n", 2, "two cells"),
        ("1,2\n", 1, "give -1 a weight too"),
        ("Dear colleague\nsee below\n", 1, "expected rows"),
    ],
)
def test_bad_side_files(weights_file, line, cause):
    with pytest.raises(errors.InvalidWeights, match=f"in the weights file.*{cause}") as refusal:
        weights_of(FORMULA, weights_file)
    assert refusal.value.line == line


def test_weights_last_until_changed_nulled_or_reset():
    session = Local().session(FORMULA + "w 1 0.25\n")
    session.sample(0, weights={"2": 0.9, "-3": 4, "3": 1})
    session.sample(0, weights={"-Turbo": 0.5})
    assert session.weights() == {1: 0.5, -1: 0.5, 2: 0.9, -2: 0.1, 3: 1, -3: 4}
    session.sample(0, weights={1: None, -2: None})
    assert session.weights() == {1: 0.25, -1: 0.75, 3: 1, -3: 4}
    session.sample(0, weights=[None, 1, None])
    assert session.weights() == {1: 0.25, -1: 0.75, 2: 1, -2: 0}
    played = session.sample(0, reset=True, weights={3: np.float32(0.5)})
    assert session.weights() == {1: 0.25, -1: 0.75, 3: 0.5, -3: 0.5}
    assert (played.round, played.log_weighted_count) == (5, pytest.approx(math.log(0.25 * 2 * 0.5 + 0.75)))


def test_the_callers_array_is_not_kept():
    session, weights = Local().session(FORMULA), np.full(3, 0.5)
    session.sample(weights=weights)
    weights[:] = 0
    assert set(session.weights().values()) == {0.5}


def test_weights_outside_an_exact_projection_warn_in_a_file_and_are_refused_in_a_round():
    session = Local().session(FORMULA + "c ind 1 2 0\nw 3 0.1\n")
    assert "outside the sampling set" in session.warnings[0]
    assert session.weights() == {}
    with pytest.raises(errors.InvalidWeights, match="projection=marginal"):
        session.sample(weights={3: 0.5})
    with pytest.raises(errors.InvalidRequest, match="projection=marginal"):
        session.sample(assume=[3])
