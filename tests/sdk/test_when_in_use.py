"""One model with `when`, through the library, the service, tables, campaigns and the command."""

import io
import json
from collections import Counter

import pandas as pd
import pytest

import incsampler
from incsampler import Client, Local, errors
from incsampler.formats.source import read_source
from incsampler.server.store import codecs, record
from rig import run

MODEL = {
    "parameters": {
        "proxy": ["none", "http", "socks"],
        "port": {"min": 1, "max": 9000, "bins": [[1, 1023], [1024, 9000]], "when": "proxy != 'none'"},
        "login": {"values": [False, True], "when": "port >= 1024"},
        "os": ["Linux", "Mac"],
    },
    "constraints": ["os = 'Mac' => proxy != 'socks'"],
}
DIRECT = {"proxy": "none", "port": None, "login": None, "os": "Mac"}


@pytest.fixture(params=["local", "service"])
def session(request):
    with Local() if request.param == "local" else Client(request.getfixturevalue("server").url) as factory:
        yield factory.session(MODEL)


@pytest.fixture(scope="module")
def local():
    return Local().session(MODEL)


def test_rounds_take_null_in_assume_and_shares(session):
    assert session.parameters[1].when == "proxy != 'none'"
    assert not session.warnings
    assert session.sample(assume={"port": None, "os": "Mac"}).values == [DIRECT]
    assert session.count(["port=null"]).model_count == 2
    assert session.count(["-login"]).model_count == 3 * 7977
    assert session.count(["login!=null"]).model_count == 6 * 7977
    drawn = session.sample(4000, shares={"port": {"null": 0.4}, "login": 0.1}, aggregate=True, seed=1)
    assert session.marginals()["port"]["null"] == pytest.approx(0.4, abs=1e-4)
    assert session.marginals()["login"]["true"] == pytest.approx(0.1, abs=1e-4)
    counts = Counter()
    for test, count in zip(drawn, drawn.counts, strict=True):
        counts[test["port"]] += count
    assert counts[None] == pytest.approx(1600, abs=150)


def test_a_boolean_takes_one_number_as_its_weight(session):
    session.sample(0, weights={"login": 0.25})
    assert session.weights() == {"login": {"false": 0.75, "true": 0.25, "null": 1}}
    session.sample(0, weights={"login": None})
    assert session.weights() == {}


def test_tests_with_null_are_read_back(session):
    suite = session.suite(seed=1, tests=[DIRECT, {"proxy": "http"}], effort="quick")
    assert suite[0] == DIRECT
    assert suite[1]["port"] is not None
    frame = suite.to_pandas()
    assert [str(frame[name].dtype) for name in ("port", "login")] == ["Int64", "boolean"]
    floats = pd.read_csv(io.StringIO(frame.to_csv(index=False)))
    sparse = [{name: value for name, value in test.items() if value is not None} for test in suite]
    for tests in suite, suite.values, sparse, frame, floats, floats.to_dict("records"), frame.to_csv().encode():
        report = session.coverage(tests)
        assert not report.invalid
        assert report.coverage == suite.coverage


def test_a_wrong_null_makes_a_test_invalid(local):
    report = local.coverage([DIRECT | {"proxy": "http"}, DIRECT | {"port": 80}])
    assert [test.conflict for test in report.invalid] == [
        {"proxy": "http", "port": None},
        {"proxy": "none", "port": 80},
    ]
    with pytest.raises(errors.InvalidRequest, match=r"tests\[0\] is not valid"):
        local.suite(tests=b"proxy,port,login,os\nhttp,,,Mac\n")
    with pytest.warns(UserWarning, match="the suite chooses"):
        assert local.suite(tests=b"proxy,port,login,os\nhttp,*,*,Mac\n", effort="quick")[0]["port"] is not None


@pytest.mark.parametrize(
    ("fails", "cause", "constraint"),
    [
        (
            lambda test: test["login"] and test["os"] == "Mac",
            {"login": [True], "os": ["Mac"]},
            "!(login && os = 'Mac')",
        ),
        (lambda test: test["port"] is None, {"proxy": ["none"]}, "!(proxy = 'none')"),
    ],
)
def test_a_campaign_names_the_cause(local, fails, cause, constraint):
    report = local.campaign(seed=1).play(lambda test: not fails(test))
    assert [(each.values, each.constraint) for each in report.causes] == [(cause, constraint)]
    incsampler.check(MODEL | {"constraints": [constraint]}, lambda test: not fails(test))


def test_results_with_null_are_taken_and_given(session):
    campaign = session.campaign(seed=1)
    campaign.record(DIRECT, "pass")
    campaign.record_all(b"proxy,port,login,os,result\nnone,,,Linux,pass\nhttp,80,,Mac,pass\n")
    assert [result.values["port"] for result in campaign.results()] == [None, None, 80]


def test_the_command_writes_and_reads_empty_cells(tmp_path):
    (model := tmp_path / "m.json").write_text(json.dumps(MODEL))
    results, test = tmp_path / "results.csv", 'test "$1" = none -a -z "$2$PARAM_PORT" -o "$2" -gt 0'
    run("run", model, "--results", results, "--", "sh", "-c", test, "sh", "{proxy}", "{port}")
    assert ",none,,," in "," + results.read_text()
    assert not json.loads(run("cover", model, "--tests", results, "--measure").stdout)["missing"]


def test_a_release_without_when_cannot_open_the_stored_model(monkeypatch):
    plain = {"parameters": {"os": {"values": ["Linux", "Mac"]}}}
    records = [codecs.pack_variable_map(read_source(json.dumps(m).encode()).variable_map) for m in (plain, MODEL)]
    monkeypatch.setattr(record, "LATEST_VERSION", record.BLOCKS_VERSION)
    assert codecs.unpack_variable_map(records[0]).parameters[0].values == ["Linux", "Mac"]
    with pytest.raises(record.TooNew):
        codecs.unpack_variable_map(records[1])
