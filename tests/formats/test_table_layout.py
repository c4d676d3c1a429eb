"""The layout detector, on rows of cells that were never delimited text."""

import pytest

from incsampler.formats.source import read_source
from incsampler.formats.tables.layout import detect_layout
from incsampler.formats.tables.table import Row
from incsampler.formats.tables.tests_heading import RulesForTests
from incsampler.formats.tables.weights_heading import ByPosition, ByTitle, RulesForWeights
from incsampler.formats.tables.weights_keys import Keys
from incsampler.model.formula import Warnings

CAR = b"c 1 Turbo\nc 2 Diesel\np cnf 2 0\n"


def detect(kind, *table):
    warnings = Warnings()
    keys = Keys(read_source(CAR).variable_map, warnings)
    rules = RulesForWeights(keys, warnings) if kind == "weights" else RulesForTests(keys.columns, warnings)
    rows = [Row(line, cells, "\t".join(cells).strip()) for line, cells in enumerate(table, 1)]
    return detect_layout(rows, rules, warnings), warnings


def lines(rows):
    return [row.line for row in rows]


def test_the_body_of_weights_starts_at_the_first_weight():
    layout, warnings = detect("weights", ["Cars"], ["# a"], ["Weight", "No", "Part"], ["Engines"], ["1", "1", "Turbo"])
    assert lines(layout.preamble) == [1, 4]
    assert layout.heading.line == 3
    assert layout.places == ByTitle(key=2, value=None, weight=0, name=None, width=3, has_literals=False)
    assert lines(layout.body) == [5]
    assert warnings == ["line 1: read as a heading: 'Cars'", "line 4: read as a heading: 'Engines'"]


def test_weights_go_by_position_under_the_last_row_of_words():
    layout, _ = detect("weights", ["Cars"], ["Part", "Notes", "Odds"], ["Turbo", "new", "0.9"], ["Diesel", "0.2"])
    assert layout.heading.line == 2
    assert layout.places == ByPosition(remarks=[1])


def test_the_body_of_tests_starts_under_the_row_that_names_the_most():
    layout, warnings = detect("tests", ["Turbo", "", ""], ["# a"], ["id", "Diesel", "Turbo"], ["# b"], ["A", "1", "0"])
    assert layout.heading.line == 3
    assert {place: parameter.name for place, parameter in layout.places.items()} == {1: "Diesel", 2: "Turbo"}
    assert lines(layout.body) == [4, 5]
    assert warnings == ["line 1: read as a title: 'Turbo'"]


def test_of_two_equal_headings_of_tests_the_first_counts():
    layout, _ = detect("tests", ["Turbo"], ["x"], ["Turbo"], ["x"])
    assert layout.heading.line == 1


@pytest.mark.parametrize(("kind", "row"), [("weights", ["Turbo", "0.9"]), ("tests", ["1", "0"])])
def test_a_table_may_have_no_heading(kind, row):
    layout, _ = detect(kind, row, row)
    assert layout.heading is None
    assert lines(layout.body) == [1, 2]
