"""Models that are tables, and ACTS's XML."""

import datetime
import itertools

import pytest

from incsampler import Local
from incsampler.errors import InvalidFormula
from incsampler.formats.source import read_source
from workbooks import workbook

SHOP = {"Browser": ["Chrome", "Firefox", "Edge"], "OS": ["Windows", "Linux"], "Cache": [0, 8, 64]}
ROWS = [[name, *values] for name, values in SHOP.items()]
COLUMNS = [list(cells) for cells in itertools.zip_longest(*ROWS)]
PADDED = [list(cells) for cells in zip(*COLUMNS, strict=True)]
LAYOUTS = {
    "columns": COLUMNS,
    "rows": PADDED,
    "a title": [["Test plan: release 4", None, None], [None] * 3, *COLUMNS],
    "a note": [*COLUMNS, [None] * 3, ["Ask Ann about Edge", None, None]],
    "numbered": [[number or "#", *row] for number, row in enumerate(COLUMNS)],
    "a heading": [["Parameter", "Value 1", "Value 2", "Value 3"], *PADDED],
    "a heading at the side": [
        [title, *row] for title, row in zip(["Factor", "Levels", None, None], COLUMNS, strict=True)
    ],
    "lists": [["Parameter", "Values", "Comment"], *([n, ", ".join(map(str, v)), "new"] for n, v in SHOP.items())],
    "a row for each value": [["Parameter", "Value"], *([n, value] for n, own in SHOP.items() for value in own)],
}


def text(rows, delimiter):
    cells = (
        ["" if cell is None else f'"{cell}"' if delimiter in str(cell) else str(cell) for cell in row] for row in rows
    )
    return "".join(delimiter.join(row) + "\r\n" for row in cells).encode()


def read(data):
    source = read_source(data if isinstance(data, bytes) else data.encode())
    return {parameter.name: parameter.values for parameter in source.variable_map.parameters}, source.warnings


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("delimiter", [",", ";", "\t", None])
def test_each_layout_in_each_format(layout, delimiter):
    assert read(text(LAYOUTS[layout], delimiter) if delimiter else workbook(LAYOUTS[layout]))[0] == SHOP


def test_a_markdown_table():
    assert read("# Plan\n\n| Parameter | Values |\n|---|---|\n| OS | Mac; Linux |\n| Tls | true, false |\n") == (
        {"OS": ["Mac", "Linux"], "Tls": [True, False]},
        [],
    )


@pytest.mark.parametrize(
    ("data", "names", "said"),
    [
        ("Fruit,Pet,Tree\napple,cat,oak\npear,dog,elm\n", ["Fruit", "apple", "pear"], "read as a PICT model"),
        ("Fruit\tPet\tTree\napple\tcat\toak\npear\tdog\telm\n", ["Fruit", "Pet", "Tree"], "each column is read as"),
        ("Fruit,Pet\napple,cat\npear,dog\n", ["Fruit", "Pet"], "each column is read as"),
        ("Browser,OS,Payment\nChrome,Mac,card\nEdge,Linux,cash\n", ["Browser", "OS", "Payment"], "each column"),
        ("A\tB\nx\t1\nx\t2\ny\t3\n", ["A", "B"], "repeats 'x'"),
    ],
)
def test_a_guess_is_never_silent(data, names, said):
    parameters, warnings = read(data)
    assert list(parameters) == names
    assert said in " ".join(warnings)


def test_cells_are_values_as_they_stand_but_rows_of_csv_stay_pict():
    assert read("Parameter,Values\nA,x (3),~y\nB,007,1.10\n")[0] == {"A": ["x (3)", "~y"], "B": ["007", "1.10"]}
    assert read("A,x (3),y | z,w\nB,u,v,\n")[0] == {"A": ["x", "y", "w"], "B": ["u", "v"]}


def test_what_a_workbook_leaves_out_is_named():
    dated = [*COLUMNS, [datetime.date(2026, 1, 2), None, None]]
    parameters, warnings = read(workbook(Cover=[["Plan"]], Model=dated, Constraints=[["a", "b"], ["c", "d"]]))
    assert list(parameters) == list(SHOP)
    assert "'Constraints' is not read" in warnings[0]
    assert "'2026-01-02' is a date" in warnings[-1]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([*COLUMNS, [], ['IF [OS] = "Linux" THEN [Cache] = 0;']], "cannot have a rule"),
        ([*COLUMNS, ["#REF!"]], "spreadsheet's error"),
        ([["Parameter", "Values"], ["A", None], ["B", "x"]], "'A' has no values"),
        ([], "empty"),
    ],
)
def test_refusals(rows, cause):
    with pytest.raises(InvalidFormula, match=cause):
        read(workbook(rows))


def test_a_pict_file_with_one_value_each():
    parameters, warnings = read("Cloud: east\nDb: postgres\n")
    assert parameters == {"Cloud": ["east"], "Db": ["postgres"]}
    assert "only one value" in warnings[0]


XML = """<?xml version="1.0" encoding="UTF-8"?>
<System name="S"><Parameters>
<Parameter id="0" name="kind" type="1"><values><value>a, b</value><value>PDF</value></values><basechoices/></Parameter>
<Parameter id="1" name="n" type="0"><values><value>1</value><value>2</value></values>
<invalidValues><invalidValue>-1</invalidValue></invalidValues></Parameter>
<Parameter id="2" name="on" type="2"><values><value>true</value><value>false</value></values></Parameter>
</Parameters><OutputParameters/><Relations><Relation Strength="3" Default="false">
<Parameter name="kind"/><Parameter name="n"/><Parameter name="on"/></Relation></Relations>
<Constraints><Constraint text="kind = &quot;PDF&quot; =&gt; n = 1 &amp;&amp; on"/></Constraints></System>"""


def test_the_xml_of_acts():
    rows = itertools.product(["a, b", "PDF"], [1, 2, -1], [True, False])
    valid = {(kind, n, on) for kind, n, on in rows if kind != "PDF" or (n == 1 and on)}
    with Local().session(XML) as session:
        assert session.warnings == []
        assert session.parameters[1].negative == ["-1"]
        assert {tuple(test.values()) for test in session.suite()} == valid


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('type="2"', 'type="9"', "line 6: the type of 'on'"),
        ("Constraints>", "Constrains>", "did you mean 'Constraints'"),
        ("n = 1", "m = 1", "line 9: .*no parameter is named 'm'"),
        ('Strength="3"', 'Strength="4"', "the strength of a relation"),
    ],
)
def test_mistakes_in_the_xml_are_named(old, new, cause):
    with pytest.raises(InvalidFormula, match=cause):
        read(XML.replace(old, new))


def test_rows_of_csv_in_a_detected_encoding_keep_its_warning():
    rows = "Браузер,первый,второй,третий\nСистема,рабочая,домашняя,\n"  # noqa: RUF001
    assert "Windows-1251" in " ".join(read(rows.encode("cp1251"))[1])
