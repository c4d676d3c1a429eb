"""Suites that are long, too long, stopped at once, or built without a diagram."""

import threading

import pytest

import incsampler
from incsampler import Local, errors
from incsampler.core import short_compile
from incsampler.coverage import monitor, suites
from incsampler.engine.prob.compile import NormalisedCnf

PICT = 'A: x, y, z\nB: x, y, ~bad\nC: 1, 2, 3\nIF [A] = "x" THEN [C] <> 2;\n'


def ranges(**sizes):
    return {"parameters": {name: {"min": 1, "max": size} for name, size in sizes.items()}}


def test_a_long_suite_has_a_test_for_each_pair_of_its_widest_parameters():
    suite = incsampler.cover(ranges(w=40, h=40, d=5) | {"constraints": ["w != h"]}, effort="quick")
    assert sorted((test["w"], test["h"]) for test in suite.values) == [
        (w, h) for w in range(1, 41) for h in range(1, 41) if w != h
    ]
    assert suite.coverage.covered == 40 * 39 + 2 * 40 * 5


def test_a_suite_that_must_pass_the_limit_is_refused():
    with pytest.raises(errors.TooLarge, match="'w' and 'h' alone"):
        Local().session(ranges(w=400, h=400, d=2)).suite()


def test_baital_takes_parameters_with_many_values():
    assert len(incsampler.cover(PICT, strategy="baital", size=4, seed=1)) == 4


@pytest.mark.parametrize("size", [None, 20, 100])
def test_a_seed_gives_the_same_suite_without_a_diagram(size, monkeypatch):
    expected, done = Local().session(PICT).suite(size=size, seed=1).values, threading.Event()
    monkeypatch.setattr(short_compile, "SECONDS_FOR_TESTS", 0)
    monkeypatch.setattr(NormalisedCnf, "compile", lambda *_: done.wait())
    suite = incsampler.cover(PICT, size=size, seed=1)
    done.set()
    assert not suite.exact
    assert suite.values == expected


@pytest.mark.parametrize(("step", "covered"), [("check_size_limit", 0), ("tally_problem", 47)])
def test_a_stop_is_answered_while_a_step_goes_on(step, covered, monkeypatch):
    reached, done = threading.Event(), threading.Event()
    monkeypatch.setattr(suites, step, lambda *_: reached.set() or done.wait())
    monkeypatch.setattr(monitor.SuiteMonitor, "is_overdue", property(lambda _: reached.is_set()))
    suite = Local().session(ranges(a=3, b=4, c=5)).suite(seed=1)
    done.set()
    assert suite.stopped
    assert suite.coverage.covered == covered
    assert suite.coverage.feasible == 47
