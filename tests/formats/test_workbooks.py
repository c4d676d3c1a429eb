"""Tests, results and weights in workbooks and in Markdown."""

import base64
import datetime
import gzip
import io
import json
import random
import zipfile

import pytest

from incsampler import Local, errors
from incsampler.formats.limits import LOCAL_LIMITS, Limits
from incsampler.formats.source import read_source
from incsampler.formats.tables.table_file import open_table
from incsampler.model.formula import Warnings
from workbooks import Shown, edited, workbook

MODEL = json.dumps({"parameters": {"os": ["Linux", "Mac"], "tls": [False, True], "zip": ["007", "1-2"]}}).encode()
TESTS = [["os", "tls", "zip"], ["Linux", True, Shown(7, "000")], ["Mac", False, "1-2"]]
PLAIN = workbook([["a", 1]])


def read(data, limits=LOCAL_LIMITS):
    said = Warnings()
    rows = open_table(data, limits, errors.InvalidRequest, said, sheet_names=["test"], is_expected="os".__eq__)
    return [row.cells for row in rows], said


@pytest.fixture(scope="module")
def session():
    with Local() as local:
        yield local.session(MODEL)


def test_a_cell_reads_as_it_is_shown_but_is_never_rounded():
    cells = {
        "8": 8.0,
        "100": 100,
        "0.3": 0.1 + 0.2,
        "0.3333333333333333": 1 / 3,
        "1e-09": 1e-9,
        "-1500": Shown(-1500, "#,##0"),
        "1.10": Shown(1.1, "0.00"),
        "0.125": Shown(0.125, "0.0"),
        "00501": Shown(501, "00000"),
        "7%": Shown(0.07, "0%"),
        "7": Shown(7, '0"%"'),
        "true": True,
        "2024-01-02": datetime.date(2024, 1, 2),
        "2024-01-02 10:30": datetime.datetime(2024, 1, 2, 10, 30),
        "00:00": datetime.time(0, 0),
        "26:30": datetime.timedelta(hours=26.5),
        "#REF!": "#REF!",
        "a\rb_x000D_": "a_x000D_b_x005F_x000D_",
    }
    assert read(workbook([list(cells.values())])) == ([list(cells)], [])


@pytest.mark.parametrize("sent", [bytes, gzip.compress, base64.encodebytes])
def test_a_workbook_measures_as_its_tests(session, sent):
    expected = [{"os": "Linux", "tls": True, "zip": "007"}, {"os": "Mac", "tls": False, "zip": "1-2"}]
    assert session.coverage(sent(workbook(TESTS))) == session.coverage(expected)


def test_a_value_that_became_a_date_is_refused_with_its_row(session):
    with pytest.raises(errors.InvalidRequest, match="made a date") as caught:
        session.coverage(workbook([[], *TESTS, ["Mac", True, datetime.date(2024, 1, 2)]]))
    assert caught.value.line == 5


def test_results_and_weights_come_from_their_own_sheets(session):
    results = [[*row, outcome] for row, outcome in zip(TESTS, ["outcome", "pass", "fail"], strict=True)]
    weights = [["parameter", "value", "weight"], ["os", "Mac", 2.5]]
    book = workbook(Notes=[["os"]], Tests=TESTS, Results=results, Weights=weights)
    campaign = session.campaign()
    campaign.record_all(book)
    assert [result.outcome for result in campaign.results()] == ["pass", "fail"]
    source = read_source(MODEL, book)
    assert source.variable_map.weights_by_name(source.variable_map.file_weights)["os"] == {"Linux": 1, "Mac": 2.5}
    assert source.warnings == []


def test_a_choice_between_sheets_is_told():
    assert read(workbook(Cover=[["Plan"]], Old=[["os", "old"]], B=[["os"]], hidden=["Old"])) == ([["os"]], [])
    rows, (warning,) = read(workbook(Week1=[["os", "1"]], Week2=[["os", "2"]]))
    assert rows == [["os", "1"]]
    assert "'Week2'" in warning


def test_a_formula_needs_its_result():
    book = workbook([["a", "=1+1"]])
    for data in (book, edited(book, b"<v />", b"<v>0</v>")):
        with pytest.raises(errors.InvalidRequest, match=r"B1 has the formula '=1\+1', but no result"):
            read(data)
    assert read(edited(book, b"<v />", b"<v>2</v>"))[0] == [["a", "2"]]
    assert read(workbook(Tests=[["os"]], Totals=[["=1+1"]]))[0] == [["os"]]


def test_a_merged_cell_counts_for_each_of_its_rows():
    table = [["Plan"], ["os", "a", "b"], ["Mac", 1, 2], [None, 3]]
    rows, (warning,) = read(workbook(table, merged=["A1:C1", "A3:A4", "B4:C4"]))
    assert rows == [["Plan", "", ""], ["os", "a", "b"], ["Mac", "1", "2"], ["Mac", "3", ""]]
    assert warning.startswith("line 4: B4:C4 is merged")


def test_the_size_that_a_sheet_claims_is_not_trusted():
    huge = b'</sheetData><mergeCells><mergeCell ref="A1:XFD1048576"/></mergeCells>'
    assert read(edited(edited(PLAIN, b"</sheetData>", huge), b'ref="A1:B1"', b'ref="A1"'))[0] == [["a", "1"]]


def test_the_size_is_bounded():
    def with_rows(rows):
        return edited(PLAIN, b"</sheetData>", rows + b"</sheetData>")

    with pytest.raises(errors.TooLarge, match="unpacked workbook"):
        read(with_rows(b" " * 200_000), Limits(max_bytes=100_000))
    with pytest.raises(errors.TooLarge, match="1,048,576 cells"):
        read(with_rows(b'<row><c r="XFD2"><v>1</v></c></row>' * 100))
    with pytest.raises(errors.TooLarge, match="rows"):
        read(with_rows(b'<row r="2000000"/>'))
    with pytest.raises(errors.TooLarge, match="XML elements"):
        read(with_rows(b"<a/>" * 4_600_000))
    with pytest.raises(errors.TooLarge, match="styles"):
        read(edited(PLAIN, b"<fonts", b" " * 2**23 + b"<fonts", "xl/styles.xml"))


def zipped(name):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(name, "a,b")
    return file.getvalue()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (PLAIN[:-30], "cut short"),
        (base64.b64encode(PLAIN)[:1001], "cut short"),
        (edited(PLAIN, b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet'), "DTD"),
        (zipped("content.xml"), "OpenDocument"),
        (zipped("tests.csv"), "no workbook"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0", "password"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_refused_with_the_cause(data, cause):
    with pytest.raises(errors.InvalidRequest, match=cause):
        read(data)


def test_a_damaged_workbook_raises_only_our_errors():
    generator, refused = random.Random(1), 0
    for _ in range(60):
        data = bytearray(PLAIN)
        data[generator.randrange(4, len(data))] ^= 0xFF
        try:
            assert read(bytes(data))[0] in ([["a", "1"]], [])
        except (errors.InvalidRequest, errors.TooLarge):
            refused += 1
    assert refused


@pytest.mark.parametrize(
    ("text", "cells"),
    [
        ("| os | b |\n|:--|--:|\n| x | |\n", [["os", "b"], ["x", ""]]),
        ("os | b\r\n--- | ---\r\nx | y\r\n\r\nA note | with a bar", [["os", "b"], ["x", "y"]]),
        ("| os |\n| - |\n| a\\|b\\\\ |\n| &#32;\\*C:\\d |", [["os"], ["a|b\\"], [" *C:\\d"]]),
        ("| **os** | b |\n|-|-|\n| `a_\\|*` | R&D |", [["os", "b"], ["a_|*", "R&D"]]),
        ("# Model\n| os | 1 |\n|-|-|\n\n## Tests\nRun these.\n\n| os | 2 |\n|-|-|\n", [["os", "2"]]),
    ],
)
def test_markdown(text, cells):
    assert read(text.encode()) == (cells, [])
