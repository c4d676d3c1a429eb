"""Tables of results, as people keep them and as a campaign writes them."""

import pytest

from incsampler import Local, save
from incsampler.errors import InvalidRequest

MODEL = {"parameters": {"os": ["Linux", "macOS", "Windows"], "db": ["pg", "my"]}}
TESTS = ["Linux,pg", "macOS,my", "Windows,pg"]


@pytest.fixture(scope="module")
def session():
    with Local() as local, local.session(MODEL) as opened:
        yield opened


def table(title, *cells):
    return "\n".join([f"os,db,{title}", *map(",".join, zip(TESTS, cells, strict=False)), ""]).encode()


def read(session, data):
    with session.campaign() as campaign:
        warnings = campaign.record_all(data).warnings
        return [(result.outcome, result.error) for result in campaign.results()], warnings


@pytest.mark.parametrize(
    ("title", "passed", "failed"),
    [
        ("outcome", "pass", "fail"),
        ("Test", "OK", "KO"),
        ("Test Result", " PASSED", "FAILED."),
        ("Monday", "✔️", "❌"),
        ("status", "✓", "x"),
        ("status", "✅ passed", "not ok"),
        ("P/F", "P", "F"),
        ("Passed?", "yes", "no"),
        ("is_ok", "T", "F"),
        ("success", "1.0", "0.0"),
        ("failed", "FALSE", "TRUE"),
        ("failed", "no", "✓"),
        ("expected result,result", "fail,pass", "pass,fail"),
        ("status,result", "done,pass", "done,fail"),
        ("result,outcome", "fail,pass", "pass,fail"),
    ],
)
def test_outcomes_are_read(session, title, passed, failed):
    assert read(session, table(title, passed, failed))[0] == [("pass", None), ("fail", None)]


def test_exit_codes_are_read_as_run_reads_them(session):
    outcomes, _ = read(session, table("exit_code", "0", "3", "125"))
    assert outcomes == [("pass", None), ("fail", "exit code 3"), ("skip", None)]


def test_errors_that_look_the_same_are_the_same(session):
    outcomes, _ = read(session, table("result,error", "fail,no café", "fail,no\xa0cafe\u0301"))
    assert outcomes == [("fail", "no café")] * 2


def test_what_is_left_out_is_named_by_line(session):
    outcomes, warnings = read(session, table("result,error", "pass,slow", "fail, crash ", ","))
    assert outcomes == [("pass", None), ("fail", "crash")]
    assert [warning.partition(":")[0] for warning in warnings] == ["line 2", "line 4"]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (table("result", "1", "0"), "line 2: '1' under 'result' may mean"),
        (table("status", "pass", "false"), "line 3: 'false' under 'status' may mean"),
        (table("passed", "x", ""), "line 2: 'x' under 'passed' may mean"),
        (table("failed", "✓", "✗"), "line 2: '✓' under 'failed' may mean"),
        (table("failed", "0", "3"), "line 3: '3' under 'failed' is not an outcome"),
        (table("result", "pass", "fial"), "line 3: 'fial' under 'result' is not an outcome"),
        (table("Monday", "1", "0"), "line 1: no column has the outcomes"),
        (table("Monday,Tuesday", "OK,KO"), "line 1: both 'Monday' and 'Tuesday'"),
        (b"os,outcome\nLinux,pass\n", "no column for 'db'"),
        (b"Linux,pg,pass\n", "expected a heading"),
        (b"id,outcome\nTC-1,pass\n", "line 2: expected the id of a test"),
    ],
)
def test_what_is_unclear_is_refused(session, data, cause):
    with pytest.raises(InvalidRequest, match=cause):
        read(session, data)


def test_a_parameter_may_share_its_title_with_the_outcomes():
    with Local().session({"parameters": {"result": ["win", "draw"], "db": ["pg", "my"]}}) as session:
        assert read(session, b"Result,db,result\nfail,pg,win\n") == ([("fail", None)], [])


@pytest.mark.parametrize(
    "model",
    [
        {"parameters": {"ID": [1, 2], "outcome": ["pass", "fail"], "error": ["=1+1", 'a,"b'], "test id": ["é", "-x"]}},
        b"p cnf 3 1\n1 2 0\n",
    ],
)
@pytest.mark.parametrize("ending", ["csv", "tsv", "json"])
@pytest.mark.filterwarnings("ignore:CSV has an apostrophe")
def test_a_written_table_reads_back(model, ending, tmp_path):
    with Local().session(model) as session, session.campaign(seed=1) as first, session.campaign() as second:
        for test, verdict in zip(first.tests(3), [("pass",), ("fail", "=A1, é"), ("skip",)], strict=True):
            first.record(test, *verdict)
        save(first.results(), path := tmp_path / f"results.{ending}")
        assert (b"'=A1" in path.read_bytes()) == (ending == "csv")
        assert second.record_all(path).warnings == []
        assert second.results() == first.results()
