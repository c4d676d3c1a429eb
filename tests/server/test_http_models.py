"""Models over HTTP and through the client."""

import json
from dataclasses import asdict

import numpy as np
import pytest

import rig
from incsampler import Client, Local
from incsampler.server.api.routes import schemas
from incsampler.server.store import keys
from rig import problem
from sample_models import APP

BODY = json.dumps(APP).encode()


def test_a_session_lists_its_parameters_and_answers_in_values(server):
    session = server.upload(BODY)
    schemas.SessionResponse.model_validate(dict(session))
    os, tls, _, workers, address = session["parameters"]
    assert os == {"name": "os", "type": "enum", "values": ["Windows", "Linux", "Mac OS"], "literals": [1, 2, 3]}
    assert (tls["literals"], len(workers["bins"]), len(address["bits"])) == ([-4, 4], 16, 32)
    assert (session["model_count"], session.get()["parameters"]) == (str(5 * 24 * 2**30), session["parameters"])

    row = {"os": "Mac OS", "tls": True, "cache size": 8, "workers": 6, "address": 4092}
    assert session.post(assume=row).text.endswith(f'"samples":[{json.dumps(row, separators=(",", ":"))}]}}')
    assert (
        session.post(assume=row, format="csv").text == "os,tls,cache size,workers,address\r\nMac OS,true,8,6,4092\r\n"
    )
    assert session.post(k=3, assume=row, format="csv", aggregate=True).text.endswith(
        ",count\r\nMac OS,true,8,6,4092,3\r\n"
    )
    assume = ["os=Mac OS,workers=6", "cache size=8", "address=4092"]
    assert (
        session.get("/best", assume=assume)["sample"] == session.get("/best", assume=json.dumps(row))["sample"] == row
    )
    assert session.get("/models", assume=assume) == {"samples": [row]}
    assert session.get("/marginals", assume=["os=Linux", "os=Windows"])["marginals"]["os"] == pytest.approx(
        {"Windows": 0.5, "Linux": 0.5, "Mac OS": 0}
    )
    assert session.get("/marginals", by="number")["marginals"]["3"] == pytest.approx(0.2)


def test_a_large_round_is_the_same_streamed_and_decoded(server):
    played = server.upload(BODY).play(k=70_000, seed=1)
    assert played["samples"] == Local().session(APP).sample(70_000, seed=1).values


def test_warnings_of_the_compiled_model_are_kept_with_the_session(server):
    session = server.upload(json.dumps(APP | {"constraints": ["os != 'Linux'"]}))
    listed = {found["id"]: found for found in server.http.get("/v1/sessions?limit=1000").json()["sessions"]}
    assert session["warnings"] == session.get()["warnings"] == ["these values can never occur: 'os=Linux'"]
    assert listed[session["id"]]["warnings"] == session["warnings"]


def test_an_unsatisfiable_model_names_its_conflict(server):
    session = server.upload(json.dumps(APP | {"constraints": ["workers > 3", "tls", "workers < 2"]}))
    conflict = "these conflict: constraints[0] ('workers > 3'); constraints[2] ('workers < 2')"
    assert (session["satisfiable"], session["warnings"]) == (
        False,
        [f"the model has no configuration, because {conflict}"],
    )
    assert conflict in problem(session.post(), 409, "unsatisfiable")
    assert session.get("/models") == {"samples": []}


def test_the_store_keeps_crowded_out_values_and_weights_that_no_double_holds(server):
    children = {f"f{i}": [False, True] for i in range(2100)}
    parameters = {"os": ["W", "L", "M"], "net": [False, True], **children}
    model = {"parameters": parameters, "constraints": [f"{child} => net" for child in children]}
    session = server.upload(json.dumps(model).encode())
    session.play(shares={"os": {"W": 0.5, "L": 0.5}, "net": 0.5})
    assert server.redis().hget(keys.session(session["id"]), "version") == b"4"
    session.play(weights={"f0": 0.5})
    session.play(shares={"os": {"W": 0.2}})
    marginals = session.get("/marginals")["marginals"]
    assert marginals["os"]["M"] == pytest.approx(0.4, abs=1e-4)
    assert marginals["net"]["true"] == pytest.approx(0.5, abs=1e-4)


def test_shares_last_are_replayed_and_are_refused_without_a_change(server):
    session, key = server.upload(BODY), {"Idempotency-Key": "1"}
    request = {"k": 50, "reset": True, "shares": {"os": {"Mac OS": 0.7}, "workers": {"16": 0.5}}}
    first = session.post(key, **request)
    assert session.get("/marginals")["marginals"]["os"]["Mac OS"] == pytest.approx(0.7, abs=1e-4)
    before = session.state()
    assert "at least 0.7" in problem(session.post(shares={"os": {"Mac OS": 0.7}, "tls": 0.5}), 422, "invalid_weights")
    assert session.state() == before
    session.play(weights={"os": {"Linux": 9}})
    assert session.post(key, **request).content == first.content


def test_all_models_are_streamed_within_a_limit(server):
    session = server.upload("p cnf 60 0\n")
    assert "about 10^18 models" in problem(server.http.get(f"{session.path}/models"), 413, "too_large")
    reply = server.http.get(f"{session.path}/models", params={"limit": 300_000, "format": "packed"})
    assert len(np.unique(np.frombuffer(reply.content, np.uint64))) == int(reply.headers["x-k"]) == 300_000


def test_a_cnf_gives_its_equal_variables_by_number_or_name(server):
    session = server.upload(rig.SMALL + b"-1 -2 0\n-2 3 0\n")
    assert session.get("/variables")["always_equal"] == [[2, 3]]
    by_name = session.get("/variables", by="name", assume="Turbo=false")
    assert (by_name["always_equal"], by_name["always_false"]) == ([["Diesel", "Electric"]], ["Turbo"])


def test_only_the_session_of_a_model_needs_the_new_stored_version(server, own):
    store = own(server.redis())
    assert [store.hget(keys.session(server.upload(data)["id"]), "version") for data in (rig.SMALL, BODY)] == [
        b"1",
        b"2",
    ]


def controller(service, formula):
    with service.session(formula) as session:
        yield session.parameters, session.model_count, session.warnings
        name = next(iter(session.sample(seed=1).values[0]))
        for options in ({"weights": {name: {True: 3}}}, {"shares": {name: 0.6}, "aggregate": True}):
            played = session.sample(40, seed=1, **options)
            yield asdict(played), played.values
        yield b"".join(session.stream(3, seed=1)), b"".join(session.stream_models(limit=5, format="csv"))
        assume = {name: [True]}
        yield list(session.models(assume, limit=9)), session.count(assume), session.always_equal(assume)
        for by in (None, "name", "number"):
            yield session.weights(by=by), session.marginals(assume, by=by), session.best([name], by=by)
            suite = session.suite(seed=1, assume=assume)
            yield suite.values, session.coverage(suite.values, seed=1, by=by)


@pytest.mark.parametrize(
    "formula", [APP | {"parameters": {"tls": None} | APP["parameters"]}, rig.SMALL], ids=["model", "CNF"]
)
def test_the_client_gives_what_local_gives(server, formula):
    with Client(server.url) as client:
        np.testing.assert_equal(list(controller(client, formula)), list(controller(Local(), formula)))


def test_the_command_line_prints_a_table_and_takes_shares():
    lines = (
        rig.run("cover", "-", "--seed", 1, "--assume", "os=Linux,workers=1..2", stdin=BODY).stdout.decode().splitlines()
    )
    assert (lines[0], {line.split(",")[0] for line in lines[1:]}) == ("os,tls,cache size,workers,address", {"Linux"})
    done = rig.run("sample", "-", "-k", 50, "--share", "os=Windows:100%", "--share", "tls:0", stdin=BODY)
    assert {(row["os"], row["tls"]) for row in json.loads(done.stdout)["samples"]} == {("Windows", False)}
    assert (
        rig.run("models", "-", "--format", "dimacs", "--assume", "Turbo", stdin=rig.SMALL).stdout
        == b"1 -2 -3 0\n1 2 -3 0\n"
    )
    assert rig.run("sample", "-", "--share", "os=Linux", stdin=BODY).returncode == 2
