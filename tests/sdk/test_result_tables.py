"""A campaign takes and gives tables, in process and over HTTP."""

import pandas as pd
import pytest

from incsampler import Client, Local, errors
from paths import EXAMPLES

HEADING = b"Browser,OS,Payment,Customer,result\n"
ROW = b"Safari,macOS,card,guest,"


@pytest.fixture(params=["local", "client"])
def campaign(request):
    service = Local() if request.param == "local" else Client(request.getfixturevalue("server").url)
    with service, service.session(EXAMPLES / "shop.pict") as session, session.campaign(seed=1) as opened:
        yield opened


def test_a_path_and_a_data_frame_are_taken(campaign, tmp_path):
    first, second, _ = campaign.tests(3)
    (path := tmp_path / "results.csv").write_text(f"id;outcome\n{first.id};OK\n3;\n")
    assert campaign.record_all(path).warnings == ["line 3: this row has no outcome, which is read as not run"]
    campaign.record_all(pd.DataFrame([second.values | {"passed": False}], index=[9]).set_index("OS"))
    assert [result.outcome for result in campaign.results()] == ["pass", "fail", None]


def test_a_refusal_names_the_line_and_changes_nothing(campaign):
    for data, error, cause in [
        (
            HEADING + ROW + b"pass\n\nSafari,Linux,card,guest,fail\n",
            errors.InvalidRequest,
            "line 4: this row is not valid",
        ),
        (
            HEADING + ROW + b"pass\n" + ROW + b"fail\n",
            errors.ResultConflict,
            "line 3: this row says that test 1 failed",
        ),
        (b"id,outcome\n7,pass\n", errors.UnknownTest, "line 2: the campaign has no test 7"),
        (HEADING + b"\n" * 200_000, errors.TooLarge, "send it in parts"),
    ]:
        with pytest.raises(error, match=cause):
            campaign.record_all(data)
    assert campaign.results() == []


def test_the_servers_table_can_be_filled_in_and_posted(server):
    session = server.upload((EXAMPLES / "shop.pict").read_bytes())
    path = server.http.post(f"{session.path}/campaigns").headers["location"]
    server.http.post(f"{path}/tests", json={"k": 2})
    reply = server.http.get(f"{path}/results", params={"format": "csv"})
    assert reply.headers["content-type"] == "text/csv; charset=utf-8"
    filled = reply.content.replace(b",,\r", b",fail,crash\r", 1).replace(b",,\r", b",pass,\r")
    assert server.http.post(f"{path}/results", content=filled).json()["ids"] == [1, 2]
    assert server.http.get(f"{path}/results", params={"format": "csv"}).content == filled
