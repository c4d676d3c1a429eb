"""Likely mistakes in a model's file get a warning or a refusal that names the cause."""

import pytest

from incsampler import Local, errors
from incsampler.formats.source import read_source
from incsampler.formats.tables.columns import Columns
from incsampler.formats.tables.tests_file import read_tests_file
from incsampler.model.formula import Warnings
from incsampler.model.lookup import suggestion

ACTS = "[System]\nName: S\n[Parameter]\na (enum) : x, y\n"
JSON = '{"parameters": {"a": [1, 2, 3]}}'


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
        (f"Here it is:\n```json\n{JSON}\n```\n", "Markdown fence"),
        ('{"parameters": {\n// why\n"a": [1, 2]}}', "JSON has no comments"),
        ("2\n4\n3 3 2 10\n", "CASA"),
        ("1\n2\n- 0 - 3\n", "CASA"),
        ("features\n  A\nnamespace N\n", "'namespace' cannot stand here"),
    ],
)
def test_a_refusal_names_the_cause(text, cause):
    with pytest.raises(errors.Error, match=cause):
        warnings(text)


@pytest.mark.parametrize("form", ["// m.json\n%s", "/* a\nb */ %s", "```json\r\n%s\r\n```\r\n", "~~~\n# m\n%s\n~~~"])
def test_pasted_json_is_read(form):
    assert Local().session((form % JSON).encode()).parameters[0].values == [1, 2, 3]


def test_pasted_json_keeps_its_line_numbers():
    with pytest.raises(errors.Error) as raised:
        warnings('```json\n// m\n{"parameters": }\n```')
    assert raised.value.line == 3


def test_include_may_stand_above_the_namespace():
    opened = Local().session(b"include\n  Boolean.*\nnamespace N\nfeatures\n  A\n")
    assert [parameter.name for parameter in opened.parameters] == ["A"]


@pytest.mark.parametrize(("typed", "meant"), [("Fierfox", "Firefox"), ("gp", "pg"), ("win", "Windows"), ("016", "16")])
def test_a_near_value_is_suggested(typed, meant):
    assert suggestion(typed, ["Firefox", "pg", "Windows", "16"]) == f"did you mean '{meant}'?"


@pytest.mark.parametrize("typed", ["Unix5x", "ok", "160", "Safari"])
def test_a_far_value_is_not_suggested(typed):
    assert suggestion(typed, ["Linux", "on", "16"]) == "there are 'Linux', 'on', '16'"


@pytest.mark.parametrize("values", [['"Ann"', '"Bo"'], ['"Ann"', "Ann"], ['""', "z"], ['"Smith', 'Ann"']])
def test_picts_output_keeps_the_quotes_of_values(values):
    columns = Columns(Local().session(f"N: {', '.join(values)}\nB: x, y\n".encode()).parameters, is_model=True)

    def tests(cells):
        return read_tests_file(f"N\tB\n{cells[0]}\tx\n{cells[1]}\ty\n".encode(), columns, Warnings())

    as_a_spreadsheet_writes = ['"' + value.replace('"', '""') + '"' for value in values]
    assert tests(values) == tests(as_a_spreadsheet_writes)
