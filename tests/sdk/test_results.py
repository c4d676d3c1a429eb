"""Rounds and suites as Python objects, and the docstrings of the public interface."""

import inspect

import pytest

import incsampler
from incsampler import Client, Local
from paths import EXAMPLES

SHOP = EXAMPLES / "shop.pict"
SUITE = Local().session(SHOP).suite(seed=1)


@pytest.mark.parametrize("config", SUITE)
def test_a_suite_parametrises_a_test(config):
    assert list(config) == ["Browser", "OS", "Payment", "Customer"]
    assert config["Browser"] != "Safari" or config["OS"] == "macOS"


@pytest.mark.parametrize("formula", [SHOP, "c 1 a\np cnf 3 1\n1 2 0\n"], ids=["model", "cnf"])
def test_coverage_takes_a_suite_a_path_a_frame_or_an_array(server, tmp_path, formula):
    with Client(server.url) as client, client.session(formula) as session:
        suite, empty = session.suite(seed=1), session.sample(0)
        frame = suite.to_pandas()
        assert frame.to_dict("records") == list(suite) == suite[:] == suite.values
        assert (len(suite), len(empty), bool(empty), list(empty.to_pandas())) == (len(frame), 0, True, list(frame))
        frame.to_csv(path := tmp_path / "tests.csv", index=False)
        for tests in (suite, path, str(path), frame, suite.samples):
            assert session.coverage(tests).coverage == suite.coverage
        report = server.http.post(f"/v1/sessions/{session.id}/coverage", json={"tests_file": path.read_text()}).json()
        assert (report["missing"], report["invalid"], "warnings" in report) == ([], [], False)


def test_a_suite_shows_its_first_tests():
    assert repr(SUITE).splitlines()[:2] == ["<Suite of 11", f" {SUITE[0]}"]


def test_a_suite_is_extended_for_a_later_version_of_its_model():
    later = Local().session("Theme: light, dark\n" + SHOP.read_text()).suite(tests=SUITE, seed=1)
    assert all(old.items() < new.items() for old, new in zip(SUITE, later[: len(SUITE)], strict=True))


@pytest.mark.parametrize("name", ["Client", "Local", "Session", "Round", "Suite"])
def test_every_public_method_names_its_arguments(name):
    methods = inspect.getmembers(getattr(incsampler, name), inspect.isfunction)
    for title, method in methods:
        if not title.startswith("_") and method.__module__.startswith("incsampler"):
            text = inspect.getdoc(getattr(getattr(incsampler, name), title))
            assert text, title
            assert [each for each in list(inspect.signature(method).parameters)[1:] if f"`{each}" not in text] == []
