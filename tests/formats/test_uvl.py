"""UVL, and its imports."""

import gzip
import operator
import random
import subprocess
import sys
from fractions import Fraction

import pytest

import feature_oracle as oracle
import rig
from feature_oracle import configurations, sets
from incsampler import Client, Local, errors
from incsampler.formats.models.uvl import reader
from incsampler.formats.source import read_source
from incsampler.formats.text import Text
from paths import DATA

CAR = DATA / "models" / "car.uvl"
COMPARATORS = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, ">=": operator.ge}


def model(*features, group="optional", constraints=(), imports=(), root="R"):
    """Without imports, the first feature is on line 4."""
    lines = ["imports", *(f"\t{name}" for name in imports)] if imports else []
    lines += ["features", f"\t{root}", *([f"\t\t{group}"] if features else []), *(f"\t\t\t{f}" for f in features)]
    return "\n".join([*lines, "constraints", *(f"\t{text}" for text in constraints), ""])


def priced(constraint):
    return model("A {price 2, size {x -1}, note 'a'}", "B {price 3, mass 1.5}", constraints=[constraint])


def test_features_keep_their_order_and_places():
    with Local().session(CAR) as session:
        assert session.model_count == 2 * 5 + 6  # petrol with and without a hitch, and electric
        assert session.warnings == []
        assert [(p.name, p.parent, p.group, p.abstract) for p in session.parameters[:7]] == [
            ("Car", None, None, True),
            ("Engine", "Car", "mandatory", True),
            ("Petrol", "Engine", "alternative", False),
            ("Electric", "Engine", "alternative", False),
            ("Anhängerkupplung", "Car", "optional", False),
            ("Comfort", "Car", "optional", False),
            ("Radio", "Comfort", "[1..2]", False),
        ]


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("\n", " \t\r\n\r\n").rstrip().encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace("    ", "\t").encode(),
        lambda text: text.replace("    ", "\xa0 ").encode(),
        lambda text: text.replace("            Comfort", "\t\t\tComfort").encode(),
        lambda text: ("  " + text.replace("\n", "\n  ")).encode(),
        lambda text: text.replace("features", "Features").replace("optional", "OPTIONAL").encode(),
    ],
)
def test_ways_of_saving(save):
    assert configurations(save(CAR.read_text("utf-8"))) == configurations(CAR)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (model("A", "B", "C", group="[2]"), ["R A B", "R A C", "R B C"]),
        (model("A", "B", group="[1..*]"), ["R A", "R B", "R A B"]),
        (model("A", "B", group="[0]"), ["R"]),
        (model("A", "B", group="[3..4]"), []),
        (model("A", "B", constraints=["A => B => !R"]), ["R A"]),
        (model("A", "B", constraints=["(A &", "// why", "!B)"]), ["R A"]),
        (model("Boolean A' {constraints [A', !B]}", "B"), ["R A'"]),
        (model("A {x {constraint B}}", "B {constraint !A}"), ["R B"]),
        (model('"a//b|c" /* x */', '/* y */ "or"', constraints=['"a//b|c"', '!"or"']), ["R a//b|c"]),
        (model("sum", "Integer", constraints=["sum & !Integer"]), ["R sum"]),
        (model("A {note \"it's {\", v [[], {a}], e '',\n n .5}", group="mandatory"), ["R A"]),
        (priced("A.price + B.price == 3"), ["R B"]),
        (priced("A.price * B.price == 6"), ["R A B"]),
        (priced("A.size.x < 0 & B.price-3 == -3"), ["R A"]),
        (priced("sum(price) / 2 > 1"), ["R B", "R A B"]),
        (priced("sum(A, price) == 2 & sum(price, B) == 0"), ["R A"]),
    ],
)
def test_meaning(text, expected):
    assert configurations(text) == sets(*expected)


@pytest.mark.parametrize("seed", range(60))
def test_random_cardinalities_and_sums(seed):
    rng = random.Random(seed)
    root = oracle.random_tree(rng, for_xml=False)
    top, one = rng.choice(root.subtree()[:3]), rng.choice(root.subtree())
    comparator, divisor, bound = rng.choice(list(COMPARATORS)), rng.choice([1, 2, -3]), rng.randint(-3, 9)
    formula = oracle.random_formula(rng, root, 1)

    def is_allowed(chosen):
        total = sum(feature.price for feature in top.subtree() if feature.name in chosen)
        value = Fraction(total, divisor) - 2 * one.price * (one.name in chosen)
        return COMPARATORS[comparator](value, bound) or oracle.holds(formula, chosen)

    total = "sum(price)" if top is root else f"sum({top.name}, price)"
    text = f"{total} / {divisor} - 2 * {one.name}.price {comparator} {bound} | ({oracle.uvl_formula(formula)})"
    assert configurations(oracle.as_uvl(root, [text])) == oracle.brute_force(root, is_allowed)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (model("A cardinality [1..3]"), 4, "feature cardinalities"),
        (model("Integer A"), 4, "Integer features"),
        (model("String A"), 4, "String features"),
        (model("Real A"), 4, "Real features"),
        *((priced(f"{name}(price) > 1"), 7, f"'{name}' is not supported") for name in ("avg", "len", "floor", "ceil")),
        (priced("A.note == 'a'"), 7, "the string 'a'"),
        (priced("sum(mass) > 1"), 7, "the real number 1.5"),
        (priced("A.price > 1.5"), 7, "the real number 1.5"),
        (priced("A.price / B.price > 1"), 7, "only by a constant"),
        (priced("sum(prize) > 1"), 7, "did you mean 'price'"),
        (priced("A.prize > 1"), 7, "did you mean 'price'"),
        (priced("A + B > 1"), 7, "expected a number"),
        (priced("A.price"), 7, "expected a condition"),
        (priced("A and B"), 7, "found 'and'"),
        (priced("A &\n\tB"), 7, "only inside parentheses"),
        (priced("(A &\n\tB"), 7, "never closed"),
        (model("A {n 1, n 2}", constraints=["A.n > 0"]), 6, "given twice"),
        (model("Radio", constraints=["(R &", "Radoi)"]), 7, "did you mean 'Radio'"),
        (model("A", "B", '"A"'), 6, "twice, first on line 4"),
        (model("A", "/* B"), 5, "never closed"),
        (model("A B"), 4, "double quotes"),
        (model("A", "constraints"), 5, "expected a feature"),
        (model("A {abstract 3}"), 4, "true or false"),
        (model("lib.A"), 4, "not the root of an import"),
        (model("A", group="optinal"), 3, "did you mean 'optional'"),
        (model("A", group="[3..2]"), 3, "must ascend"),
        ("features\n\tR\n\t\tor\n", 3, "has no features"),
        ("features\n\tR\n\tS\n", 3, "one root"),
        ("features\n  R\n    or\n        A\n      B\n", 5, "none of the levels"),
        ("features\n\tR\nconstrains\n\tR\n", 3, "did you mean 'constraints'"),
        ("My model\nfeatures\n\tR\n", 1, "a section of UVL"),
        ("include\n\tBoolean.groups\nfeatures\n\tR\n", 2, "no language level"),
        ("namespace N\n", None, "no features"),
        ("features\n R\n  or\n    A\n      or\n        B\n\tC\n", 7, "whether a tab is 4 or 8"),
    ],
)
def test_refusals(text, line, words):
    with pytest.raises(errors.InvalidFormula, match=words) as caught:
        read_source(text.encode())
    assert caught.value.line == line


@pytest.mark.parametrize(
    "text", ["features: a, b\n", "namespace : a,b\n", "imports\np cnf 1 1\n1 0\n", "c x\nc features\n1 0\n"]
)
def test_other_formats_are_left_alone(text):
    assert not reader.matches(Text(text.encode()))


def test_a_conflict_names_its_causes():
    with Local().session(model("A", "B", group="alternative", constraints=["A & B"])) as session:
        assert "the alternative group of 'R' on line 3; the constraint 'A & B' on line 7" in session.warnings[0]


def test_deep_nesting():
    chain = "".join(f"{' ' * (2 * i + 1)}F{i}\n{' ' * (2 * i + 2)}optional\n" for i in range(1500))
    read_source(f"features\n{chain}{' ' * 3001}Last".encode())
    read_source(model("A " + "{a " * 3000 + "}" * 3000, constraints=["(A | " * 3000 + "R" + ")" * 3000]).encode())
    for constraint in ("A => " * 3000 + "R", "(" * 20_000, "A|" * 3_000_000 + "A"):
        with pytest.raises(errors.TooLarge):
            read_source(model("A", constraints=[constraint]).encode())


MAIN = model(
    "front.Wheel {abstract}",
    "rear.Wheel",
    group="mandatory",
    imports=["parts.wheel as front", "parts.wheel as rear"],
    constraints=["front.tyre.Winter => rear.tyre.Winter", "sum(price) > 0"],
)
WHEEL = model("tyre.Tyre", group="mandatory", root="Wheel", imports=["tyre"], constraints=["sum(price) < 3"])
TYRE = model("Summer {price 1}", "Winter {price 2}", group="or", root="Tyre")
BOTH_WHEELS = "R front.Wheel front.tyre.Tyre rear.Wheel rear.tyre.Tyre"
TYRES = [("Summer", "Summer"), ("Summer", "Winter"), ("Winter", "Winter")]
COMPOSED = sets(*(f"{BOTH_WHEELS} front.tyre.{front} rear.tyre.{rear}" for front, rear in TYRES))


@pytest.fixture
def main_file(tmp_path):
    (tmp_path / "model" / "parts").mkdir(parents=True)
    for name, text in {"main": MAIN, "parts/wheel": WHEEL, "parts/tyre": TYRE}.items():
        (tmp_path / "model" / f"{name}.uvl").write_text(text)
    return tmp_path / "model" / "main.uvl"


@pytest.mark.parametrize("form", ["parts.{}", "parts/{}.uvl", "parts\\{}.uvl", "{}.uvl", "{}", "./all/parts/{}.uvl.gz"])
def test_names_of_parts(form):
    imports = {form.format("wheel"): gzip.compress(WHEEL.encode("utf-16")), form.format("tyre"): TYRE}
    assert configurations(MAIN, imports=imports) == COMPOSED


@pytest.mark.parametrize(
    ("main", "parts", "words"),
    [
        (MAIN, {}, "line 2: the import 'parts.wheel' is missing.* -F imports=@parts/wheel.uvl.*imports="),
        (MAIN, {"wheel": WHEEL, "tyre": TYRE, "spare": TYRE}, "unexpected part 'spare'"),
        (MAIN, {"wheel": WHEEL, "tyre": TYRE + "\tSumer"}, "line 7: in the imported file 'tyre'.*'Summer'"),
        (MAIN, {"wheel": WHEEL, "tyre": model(imports=["wheel"])}, "cycle: 'wheel' imports 'tyre' imports 'wheel'"),
        (MAIN, {"wheel": WHEEL, "wheel.uvl": WHEEL}, "whole path"),
        (model(imports=["a.x", "b.x"]), {"x.uvl": TYRE}, "whole path"),
        (model(imports=["a as x", "b as x"]), {}, "both called 'x'"),
        (model("t.Winter", imports=["t"]), {"t": TYRE}, "not the root of an import; those are 't.Tyre'"),
        (model("t.Tyre", "t.Tyre", imports=["t"]), {"t": TYRE}, "twice"),
    ],
)
def test_refused_imports(main, parts, words):
    with pytest.raises(errors.Error, match=words):
        read_source(main.encode(), None, {name: text.encode() for name, text in parts.items()})


def test_an_import_outside_the_tree_has_no_effect():
    with Local().session(model(imports=["t"]), imports={"t": TYRE}) as session:
        assert session.model_count == 1
        assert "'t.Tyre' is not in the tree" in session.warnings[0]


def test_imports_cannot_multiply_without_end():
    files = {f"m{i}": model("a.R", "b.R", imports=[f"m{i + 1} as a", f"m{i + 1} as b"]) for i in range(60)}
    with pytest.raises(errors.TooLarge, match="all that it imports"):
        Local().session(files.pop("m0"), imports=files | {"m60": model()})


def test_imports_are_found_beside_a_path(main_file, server):
    assert configurations(main_file) == configurations(str(main_file)) == COMPOSED
    with Client(server.url) as client, client.session(main_file) as session:
        assert session.model_count == 3
        assert [(p.name, p.abstract) for p in session.parameters[1:3]] == [
            ("front.Wheel", True),
            ("front.tyre.Tyre", False),
        ]
    assert b'"3"' in rig.run("query", "count", main_file).stdout


def test_nothing_outside_the_folder_is_read(main_file, tmp_path):
    outside = (main_file.parent / "parts" / "tyre.uvl").rename(tmp_path / "tyre.uvl")
    (main_file.parent / "parts" / "tyre.uvl").symlink_to(outside)
    with pytest.raises(errors.InvalidFormula, match="missing"):
        Local().session(main_file)
    for name in ("../tyre", tmp_path / "tyre"):
        main_file.write_text(model(imports=[f'"{name}" as t']))
        with pytest.raises(errors.InvalidFormula, match="missing"):
            Local().session(main_file)


def test_imports_as_form_parts(server):
    parts = [("formula", ("main.uvl", MAIN)), ("imports", ("wheel.uvl", WHEEL)), ("parts.tyre", ("any", TYRE))]
    assert server.http.post("/v1/sessions", files=parts).json()["model_count"] == "3"
    reply = server.http.post("/v1/sessions", files=parts[:2])
    assert reply.is_client_error
    assert "'tyre' is missing" in reply.json()["detail"]


def test_finding_imports_loads_little():
    code = (
        "import sys, incsampler.sdk.uvl_imports; assert not {'lark', 'pydantic', 'incsampler._native'} & {*sys.modules}"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
