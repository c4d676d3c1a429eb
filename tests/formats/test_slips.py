"""Likely mistakes in a model's file get a warning or a refusal that names the cause."""

import pytest

from incsampler import errors
from incsampler.formats.source import read_source

ACTS = "[System]\nName: S\n[Parameter]\na (enum) : x, y\n"


def warnings(text):
    return read_source(text.encode()).warnings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("色: 赤、青、緑\n", "'、' does not"),
        ("A: x, y\uff0cz\n", "'y\uff0cz' is one value"),
        (ACTS + "b (enum) : 赤、青\n", "'、' does not"),
        ("OS: Windows, Linux;\n", "'Linux;'"),
        ("OS: Windows, Linux (3) ;\n", "semicolon"),
        ('Name: "Lee", "Smith, Ann"\n', "inside quotes"),
        ("Name: \u201cSmith, Ann\u201d, Lee\n", "inside quotes"),
        (ACTS + "b (enum) : 'p, q', r\n", "inside quotes"),
        ("City: Oslo, Rome,\n  New York, Kyiv\n", "second line"),
        ("City: Oslo, Rome\nRiga, Kyiv\n", "second line"),
        ("At: 9:00, 9:30,\n10:00, 10:30\n", "second line"),
        ("A: 1, 2\nB: 1, 2\n{A, B} @ 1\n", "sub-model can raise"),
        (ACTS + "b (enum) : p, q\n[Relation]\nR : (a, b, 1)\n", "relation can raise"),
    ],
)
def test_a_slip_gets_a_warning(text, cause):
    assert cause in " ".join(warnings(text))


@pytest.mark.parametrize(
    "text",
    [
        'Screen: 13", 15"\nName: "Ann", "Bo"\nWord: it\'s, dogs\'\n',
        "Mark: 、, ;\nEntity: a, &amp;\nCode: a();, b();\n",
        "A: 1, 2\n  B: 1, 2\n{A, B} @ 2\n",
    ],
)
def test_what_only_resembles_a_slip_gets_none(text):
    assert warnings(text) == []


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("A: x, y\nCity: Oslo, Rome,\n  Riga\n", "second line"),
        ("色\uff1a赤、青\n", "full-width colon"),
    ],
)
def test_a_refusal_names_the_cause(text, cause):
    with pytest.raises(errors.Error, match=cause):
        warnings(text)
