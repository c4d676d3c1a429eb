"""Every route that gives tests gives them in each format of a table."""

import csv
import io

import openpyxl
import pytest

MODEL = {"parameters": {"flag": ["-O2", "=1+1"], "zip": ["007", "1-2"]}}


def flags(response, format):
    assert response.status_code in (200, 201), response.text
    if format == "xlsx":
        assert response.headers["Content-Type"].endswith("spreadsheetml.sheet")
        titles, *rows = openpyxl.load_workbook(io.BytesIO(response.content)).active.values
    elif format == "md":
        assert response.headers["Content-Type"].startswith("text/markdown")
        titles, _, *rows = (line[2:-2].split(" | ") for line in response.text.splitlines())
    else:
        titles, *rows = csv.reader(response.text.splitlines(), delimiter="\t" if format == "tsv" else ",")
    return {row[titles.index("flag")] for row in rows}


@pytest.fixture(scope="module")
def path(server):
    return f"/v1/sessions/{server.http.post('/v1/sessions', json=MODEL).json()['id']}"


@pytest.mark.parametrize("format", ["csv", "tsv", "md", "xlsx"])
def test_only_csv_guards_formulas(server, path, format):
    http, expected = server.http, {"'-O2", "'=1+1"} if format == "csv" else {"-O2", "=1+1"}
    campaign = f"{path}/campaigns/{http.post(f'{path}/campaigns', json={}).json()['id']}"
    http.post(f"{campaign}/tests", json={"k": 4})
    assert flags(http.post(f"{path}/rounds", json={"k": 40, "seed": 1, "format": format}), format) == expected
    assert flags(http.get(f"{path}/models?format={format}"), format) == expected
    assert flags(http.post(f"{path}/suites?format={format}&wait=60", json={}), format) == expected
    assert flags(http.get(f"{campaign}/results?format={format}"), format) == expected


def test_too_large_a_workbook_is_refused(server, path):
    response = server.http.post(f"{path}/rounds", json={"k": 500_001, "format": "xlsx"})
    assert response.status_code == 413
    assert "use csv or tsv" in response.json()["detail"]
