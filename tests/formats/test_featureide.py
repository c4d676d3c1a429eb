"""FeatureIDE's XML."""

import random

import pytest

import feature_oracle as oracle
from feature_oracle import configurations, sets
from incsampler import Local, errors
from incsampler.formats.source import read_source
from paths import DATA

CAR = DATA / "models" / "car.xml"
THREE = '<and name="R"><feature name="A"/><feature name="B"/><feature name="C"/></and>'


def model(struct=THREE, rule=None, head=""):
    rules = "" if rule is None else f"<constraints>\n<rule>{rule}</rule></constraints>"
    return f"{head}<featureModel>\n<struct>{struct}</struct>\n{rules}</featureModel>"


def test_features_keep_their_order_and_places():
    with Local().session(CAR) as session:
        assert session.model_count == 3 * 6  # engine and hitch, times comfort
        assert session.warnings == []
        assert [(p.name, p.parent, p.group, p.abstract) for p in session.parameters[:7]] == [
            ("Car", None, None, True),
            ("Engine", "Car", "mandatory", True),
            ("Petrol", "Engine", "alternative", False),
            ("Electric", "Engine", "alternative", False),
            ("Anhängerkupplung", "Car", "optional", False),
            ("Comfort", "Car", "optional", False),
            ("Radio", "Comfort", "or", False),
        ]


@pytest.mark.parametrize("seed", range(40))
def test_random_models_in_both_formats(seed):
    rng = random.Random(seed)
    root = oracle.random_tree(rng, for_xml=True)
    formulas = [oracle.random_formula(rng, root) for _ in range(rng.randint(0, 2))]
    expected = oracle.brute_force(root, lambda chosen: all(oracle.holds(formula, chosen) for formula in formulas))
    assert configurations(oracle.as_xml(root, formulas)) == expected
    assert configurations(oracle.as_uvl(root, map(oracle.uvl_formula, formulas))) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (model('<or name="R"><feature name="A"/></or>'), ["R A"]),
        (model('<alt name="R"><feature name="A"/></alt>'), ["R A"]),
        (model('<alt name="R"><description>No children</description></alt>'), ["R"]),
        (model('<feature name="R"><feature name="A"/></feature>'), ["R", "R A"]),
        (model(rule="<atmost1><var>A</var><var>\n B </var><var>C</var></atmost1>"), ["R", "R A", "R B", "R C"]),
        (model(rule="<not><atmost1><var>A</var><not><var>B</var></not></atmost1></not>"), ["R A", "R A C"]),
        (model('<feature name="a&amp;&#98;"/>', "<var><![CDATA[a&b]]></var>"), ["a&b"]),
        (model('<feature name="R"/>', head='\n<?xml version="1.0"?><!-- x --><!DOCTYPE featureModel>'), ["R"]),
        (
            model('<and name="R"><attribute name="price" type="long" value="3"/></and>').replace(
                "featureModel", "extendedFeatureModel"
            ),
            ["R"],
        ),
    ],
)
def test_meaning(text, expected):
    assert configurations(text) == sets(*expected)


@pytest.mark.parametrize(
    ("declared", "saved", "name"),
    [
        ("ISO-8859-1", "latin-1", "Tür"),
        ("ISO-8859-2", "iso8859-2", "Łódź"),
        ("ISO-8859-15", "iso8859-15", "€uro"),
        ("windows-1251", "cp1251", "Ђорђе_ќ"),
        ("Shift_JIS", "shift_jis", "機能"),
        ("UTF-16", "utf-16", "Tür"),
        ("UTF-8", "utf-16", "Tür"),
        ("UTF-8", "cp1252", "Tür"),
        ("ISO-8859-2", "utf-8", "Łódź"),
    ],
)
def test_declared_encodings(declared, saved, name):
    text = model(f'<feature name="{name}"/>', f"<var>{name}</var>", f'<?xml version="1.0" encoding="{declared}"?>\n')
    assert configurations(text.encode(saved)) == sets(name)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ('<?xml version="1.0"?>\n<featureModel/>\n', 2, "XML has no features"),
        (model(head='<!DOCTYPE featureModel [<!ENTITY a "b">]>'), 1, "DTD"),
        (model(head='<!DOCTYPE featureModel SYSTEM "absent.dtd">'), 1, "DTD"),
        (model('<feature name="&a;"/>'), 2, "undefined entity"),
        (model('<and name="R">'), 2, "inside the element 'and'"),
        (model('<feature name="R"/><feature name="S"/>'), 2, "one root"),
        (model('<and name="R">\n<feature name="R"/></and>'), 3, "twice, first on line 2"),
        (model("<feature/>"), 2, "no name"),
        (model('<and name="R"><feature name="A" mandatory="yes"/></and>'), 2, "'true' or 'false'"),
        (model('<xor name="R"/>'), 2, "'xor' is not supported"),
        (model(rule="<choose2><var>A</var></choose2>"), 4, "'choose2' is not supported"),
        (model('<feature name="Radio"/>', "<var>Radoi</var>"), 4, "did you mean 'Radio'"),
        (model(rule="<var>A</var><var>B</var>"), 4, "one formula"),
        (model(rule="<imp><var>A</var><var>B</var><var>C</var></imp>"), 4, "takes 2 operands"),
        (model(rule="<var>A<var>B</var></var>"), 4, "takes 0 operands"),
        (model(rule="<disj/>"), 4, "at least 1"),
        (model(rule="A implies B"), 4, "has the text"),
        ('<feature_model name="x">\n<feature_tree/></feature_model>', None, "SXFM"),
        ('<?xml version="1.0"?>\n<System name="x"/>', 2, "ACTS"),
        ("<html>\n</html>", 1, "XML or HTML"),
    ],
)
def test_refusals(text, line, words):
    with pytest.raises(errors.InvalidFormula, match=words) as caught:
        read_source(text.encode())
    assert caught.value.line == line


def test_an_unknown_attribute_is_not_passed_over_in_silence():
    (warning,) = read_source(model('<feature name="R" mandatroy="true"/>').encode()).warnings
    assert "did you mean 'mandatory'" in warning


def test_a_conflict_names_its_rules():
    text = model(THREE, "<conj><var>A</var><not><disj><var>R</var><var>B</var></disj></not></conj>")
    with Local().session(text) as session:
        assert "'R' on line 2" in session.warnings[0]
        assert "the rule 'A & !(R | B)' on line 4" in session.warnings[0]


def test_deep_nesting():
    depth = 3000
    read_source(model("".join(f'<and name="F{i}">' for i in range(depth)) + "</and>" * depth).encode())
    read_source(model(rule="<disj><var>A</var>" * depth + "</disj>" * depth).encode())
    with pytest.raises(errors.TooLarge, match="nest deeper"):
        read_source(model(rule="<eq><var>A</var>" * depth + "<var>B</var>" + "</eq>" * depth).encode())
