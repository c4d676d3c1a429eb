"""`--strict`, `--fail-under`, and the missing combinations that a report lists."""

import itertools
import json

import pytest

from incsampler import Local
from rig import run

MODEL = 'A: a1, a2, a3, a4\nB: b1, b2, b3, b4\nC: c1, c2, c3, ~bad\nD: d1, d2\nIF [A] = "a1" THEN [B] <> "b1";\n'
TEST = {"A": "a2", "B": "b1", "C": "c1", "D": "d1"}


def test_strict_ends_at_a_warning_and_writes_nothing(tmp_path):
    mistyped = MODEL + 'IF [Dd] = "d1" THEN [A] = "a2";\n'
    done = run("cover", "-", "--strict", "-o", tmp_path / "tests.csv", stdin=mistyped.encode())
    assert done.returncode == 2
    assert b"'Dd'" in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("rows", "percent", "status", "cause"),
    [("x,x\ny,x\nx,y\n", 100, 0, ""), ("x,x\ny,x\n", 66.7, 1, "cover 66.66%"), ("x,x\ny,y\n", 0, 1, "invalid")],
)
def test_fail_under_still_gives_the_report(tmp_path, rows, percent, status, cause):
    (model := tmp_path / "m.pict").write_text('A: x, y\nB: x, y\n[A] = "x" OR [B] = "x";\n')
    options = "--tests", "-", "--measure", "--strict", "--fail-under", percent, "--missing", "all"
    done = run("cover", model, *options, stdin=f"A,B\n{rows}".encode())
    assert done.returncode == status
    assert cause in done.stderr.decode()
    assert json.loads(done.stdout)["coverage"]["feasible"] == 3


@pytest.mark.parametrize("t", [1, 2, 3])
def test_a_report_lists_the_same_missing_combinations_or_all(t):
    session = Local().session(MODEL)
    assert session.coverage([TEST], t).missing == session.coverage([TEST], t).missing
    feasible = {each for test in session.models() for each in itertools.combinations(test.items(), t)}
    missing = session.coverage([TEST], t, max_missing=1000).missing
    assert sorted(tuple(each.items()) for each in missing) == sorted(
        feasible - {*itertools.combinations(TEST.items(), t)}
    )
    assert session.coverage([TEST], t, max_missing=0).missing == []
