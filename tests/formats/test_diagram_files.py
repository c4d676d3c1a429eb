import math
import random
import subprocess
import sys

import pytest

import oracle
import rig
from incsampler import Local, errors
from paths import DATA

D4 = "import sys, py_d4; open(sys.argv[2], 'w').write(py_d4.Solver(sys.argv[1]).compile().getNNFString())"
OBDD = "Variable order: 1 2\nNumber of nodes: 4\n0: F 0\n1: T 0\n2: 2 0 1 0\n"
SQUARING = "nnf 202 0 1\nc projected diagram\nA 0\nO 0 2 0 0\n" + "".join(f"A 2 {n} {n}\n" for n in range(1, 201))
ONE_TOO_MANY = "nnf 103 0 100\nc projected diagram\n" + "".join(f"L {n}\n" for n in range(1, 101))
ONE_TOO_MANY += f"A 100 {' '.join(map(str, range(100)))}\nA 0\nO 0 2 100 101\n"


def all_models(session):
    return sorted(session.sample(10**5, replacement=False).literals.tolist()) if session.model_count else []


@pytest.mark.parametrize("kind", ["obdd", "smooth.obdd", "plain.obdd", "decision-dnnf", "pobdd", "c2d.nnf"])
def test_files_written_by_other_programs(kind):
    session = Local().session(DATA / f"gearbox.{kind}")
    assert all_models(session) == all_models(Local().session(DATA / "gearbox.cnf"))
    assert (session.compile_seconds, session.warnings) == (0, [])


def test_branch_parameters_become_weights():
    expected = Local().session(DATA / "gearbox.cnf")
    expected.sample(0, weights={v: v / 20 for v in range(1, 12)})  # INC leaves out the unused 12
    assert Local().session(DATA / "gearbox.pobdd").marginals() == pytest.approx(expected.marginals())


@pytest.mark.parametrize("seed", range(14))
def test_files_written_by_d4(seed, tmp_path):
    n, clauses = oracle.random_formula(seed, 8, 14)
    tidy = [sorted(set(clause)) for clause in clauses if not any(-literal in clause for literal in clause)]
    (tmp_path / "f.cnf").write_text(oracle.dimacs(n, tidy))
    subprocess.run([sys.executable, "-c", D4, "f.cnf", "f.nnf"], cwd=tmp_path, check=True, capture_output=True)
    session = Local().session(tmp_path / "f.nnf", num_vars=n)
    assert all_models(session) == sorted(map(list, oracle.models(n, clauses)))
    assert not session.warnings
    assert "num_vars" in Local().session(tmp_path / "f.nnf").warnings[0]


@pytest.mark.parametrize("format", ["prob", "nnf"])
@pytest.mark.parametrize("projection", ["none", "exact", pytest.param("marginal", marks=pytest.mark.heavy)])
def test_an_exported_diagram_comes_back_the_same(projection, format):
    for seed in range(30 if projection == "marginal" else 80):
        (n, clauses), rng = oracle.random_formula(seed, 1, 8), random.Random(seed)
        shown = sorted(rng.sample(range(1, n + 1), rng.randint(0, n)))
        xor = f"x {' '.join(map(str, range(1, n + 1)))} 0\n" * (seed % 5 == 0)
        first = Local().session(f"c 1$ first one\n{oracle.dimacs(n, clauses, shown)}{xor}", projection=projection)
        if first.model_count and seed % 2:
            first.sample(0, weights=oracle.random_weights(rng, first.variables.tolist()))
        second = Local().session(first.export(format))
        assert (second.num_vars, second.describe(), second.weights()) == (n, first.describe(), first.weights())
        assert second.model_count == first.model_count
        assert all("sampling set is empty" in warning for warning in second.warnings)
        assert all_models(second) == all_models(first)
        if first.model_count:
            assert second.marginals() == pytest.approx(first.marginals())


def test_the_nnf_export_is_smooth_and_its_header_is_right():
    header, *lines = Local().session(oracle.dimacs(*oracle.grid_formula(4))).export("nnf").splitlines()
    counts, edges = [], 0
    for kind, *numbers in map(str.split, lines):
        below = [counts[int(child)] for child in numbers[1 + (kind == "O") :]]
        counts.append(sum(below) if kind == "O" else math.prod(below))
        edges += len(below)
    assert (header, counts[-1]) == (f"nnf {len(lines)} {edges} 16", oracle.grid_count(4))


def test_a_disjunction_of_three_cases():
    text = "nnf 7 7 2\nL 1\nL -1\nL 2\nL -2\nA 2 0 2\nA 2 0 3\nO 0 3 4 1 5\n"
    assert Local().session(text).model_count == 4


@pytest.mark.heavy
def test_a_deep_diagram():
    lines = [f"{v + 1}: {v} {v} 1 0" if v > 1 else "2: 1 0 1 0" for v in range(1, 20_001)]
    text = "\n".join([f"Variable order: {' '.join(map(str, range(20_000, 0, -1)))}", "0: F 0", "1: T 0", *lines])
    session = Local().session(text)
    assert session.model_count == Local().session(session.export("nnf")).model_count == 2**20_000 - 1
    assert session.marginals()[1] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (OBDD + "3: C 2 2 0\n", 6, "not decomposable: variable 2"),
        (OBDD + "3: 2 2 1 0\n", 6, "not decomposable: variable 2"),
        (OBDD + "3: 1 2 9 0\n", 6, "no node 9"),
        (OBDD + "3: 1 2 3 0\n", 6, "cycle"),
        (OBDD + "3: 7 2 1 0\n", 6, "7 is not a variable"),
        (OBDD + "3: 0 2 1 0\n", 6, "0 is not a variable"),
        (OBDD + "3: 1 2 0\n", 6, "two children"),
        (OBDD + "3: 2 1 0 0\n", 6, "names no root"),
        (OBDD, 2, "cut short"),
        ("nnf 3 2 2\nL 1\nL 2\nO 0 2 0 1\n", 4, "not be deterministic"),
        ("nnf 3 2 2\nL 1\nL 2\nO 1 2 0 1\n", 4, "not be deterministic"),
        ("nnf 3 2 2\nL 1\nL -1\nA 2 0 1\n", 4, "not decomposable"),
        ("nnf 4 4 1\nL 1\nL -1\nA 2 0 0\nO 1 2 2 1\n", 4, "not decomposable"),
        ("nnf 2 1 2\nL 1\nA 1 1\n", 3, "earlier nodes"),
        ("nnf 2 1 2\nL 1\nA 2 0\n", 3, "expected"),
        ("nnf 5 1 2\nL 1\n", 1, "cut short"),
        ("nnf 0 0 3\n", 1, "no nodes"),
        pytest.param(SQUARING, 4, "more models than", id="a count that squares"),
        pytest.param(ONE_TOO_MANY, 105, "more models than", id="one model too many"),
        ("o 1 0\nt 2 0\n1 2 1 0\n1 2 2 0\n", 1, "not be deterministic"),
        ("o 1 0\nt 2 0\n1 3 1 0\n", 3, "no node 3"),
        ("o 1 0\no 2 0\n1 2 1 0\n", 2, "cut short"),
    ],
)
def test_faulty_diagrams_are_refused(text, line, cause):
    with pytest.raises(errors.InvalidFormula, match=cause) as refusal:
        Local().session(text)
    assert refusal.value.line == line


def test_a_diagram_cannot_be_projected_exactly():
    text = (DATA / "gearbox.obdd").read_text() + "\nc ind 2 3 0\n"
    with pytest.raises(errors.InvalidRequest, match="projection=marginal"):
        Local().session(text)
    assert Local().session(text, projection="marginal").variables.tolist() == [2, 3]


def test_graphviz_shows_names_as_text():
    name = 'a"]; x [label=\\N &lt;'
    dot = Local().session(f"c 1 {name}\np cnf 2 1\n1 2 0\n").export("dot")
    svg = subprocess.run([rig.need("dot"), "-Tsvg"], input=dot, capture_output=True, text=True, check=True).stdout
    assert "a&quot;]; x [label=\\N &amp;lt;" in svg
