"""What an earlier release stored opens whole, and the jobs that it left go on."""

import base64
import gzip
import json
import math
from pathlib import Path

import pytest

import exchanges
import oracle
import releases
import rig
from paths import DATA
from releases import assert_no_errors, open_store
from rig import problem

# What each queued suite was asked to cover.
GOALS = {
    "suite": {"t": 3, "assume": ["-Towing"]},
    "suite of a model": {
        "cover": ["os", "tls", "cache size", "offset", "address"],
        "groups": [{"cover": ["os", "tls", "cache size"], "t": 3}],
        "assume": {"offset": "-1..3"},
    },
    "suite with negative values": {"t": 2},
    "suite of strength 4": {"t": 4, "cover": "leaves"},
    "suite without a diagram": {"cover": [3, 4, 5, 6]},
}


def assert_satisfy(samples, clauses):
    assert samples
    for sample in map(set, samples):
        assert all(sample.intersection(clause) for clause in clauses)


def assert_follow_the_server_model(tests):
    """The constraints of `record_models.SERVER`."""
    assert tests
    for test in tests:
        assert test["os"] != "Mac OS" or test["tls"]
        assert 2 * test["workers"] + test["offset"] <= test["cache size"] + 4
        assert test["address"] % 4 == 0


def check_what_the_record_leaves_open(server, name, group):
    """What the current release has compiled or searched for may differ from the recorded release's, but is valid."""
    session = releases.session_of(server, group)
    if name.startswith("suite") and "?wait" in group[0]["path"]:
        tests = server.http.get(group[0]["path"]).json()["samples"]
    elif name.startswith("compile") or name == "without a diagram":
        tests = session.play(k=20, seed=1)["samples"]
    else:
        return

    if name == "compile":
        assert_satisfy(tests, oracle.grid_formula(math.isqrt(len(tests[0])))[1])
    elif name.endswith("without a diagram"):
        lines = oracle.hard_formula(seed=1).splitlines()[1:]
        assert_satisfy(tests, [list(map(int, line.split())) for line in lines])
    elif name.endswith("of a model"):
        assert_follow_the_server_model(tests)

    if name == "suite of a model":
        assert tests[0]["os"] == "Mac OS"
        assert tests[0]["workers"] == 7
        assert all(test["offset"] >= -1 for test in tests)
    if goal := GOALS.get(name):
        report = server.http.post(f"{session.path}/coverage", json={"tests": tests, **goal}).json()
        assert report["invalid"] == []
        assert report["coverage"]["covered"] == group[0]["answer"]["coverage"]["feasible"]


def stored_hashes(stem, form, folder, own):
    """The hashes of a fixture, read without the package."""
    if form == "backup":
        entries = [json.loads(line) for line in gzip.decompress(Path(f"{stem}.backup").read_bytes()).splitlines()]
        return [{name: base64.b64decode(value) for name, value in e["fields"].items()} for e in entries[1:-1]]
    open_store(stem, form, folder)
    store = own(rig.Redis(folder, valkey=True)).client
    rig.eventually(store.dbsize)
    return [
        {name.decode(): value for name, value in store.hgetall(key).items()} for key in store.scan_iter(_type="hash")
    ]


@pytest.mark.parametrize("form", ["backup", "files"])
def test_the_store_of_release_0_2_holds_records_of_every_version(own, tmp_path, form):
    hashes = stored_hashes(releases.file("0.2", "store"), form, tmp_path, own)

    def versions_of(field):
        """A record begins with four bytes of magic and two of its version."""
        return {int.from_bytes(fields[field][4:6], "little") for fields in hashes if field in fields}

    sessions = [fields for fields in hashes if "scope" in fields]
    assert {int(fields["version"]) for fields in sessions} == {1, 2, 3}
    assert versions_of("scope") == {1, 2}
    assert versions_of("order") == {1, 2}
    with_blocks = [fields for fields in sessions if any(name.startswith("block:") for name in fields)]
    assert {int(fields["version"]) for fields in with_blocks} == {3}
    assert {json.loads(fields["about"])["is_model"] for fields in with_blocks} == {False, True}
    assert any("simplified:size" in fields for fields in hashes)


@pytest.mark.parametrize("form", ["backup", "files"])
def test_a_store_written_by_release_0_1_opens_whole(serve, tmp_path, form):
    open_store(DATA / "store-v1", form, tmp_path / "data")
    server = serve(env={"INCSAMPLER_API_KEYS": "team:fixture"})
    for exchange in json.loads((DATA / "store-v1.json").read_text()):
        headers = {"Authorization": "Bearer fixture", **exchange["headers"]}
        reply = server.http.request(exchange["method"], exchange["path"], content=exchange["body"], headers=headers)
        answer = json.loads(reply.text, parse_float=lambda text: pytest.approx(float(text)))
        assert {name: answer[name] for name in exchange["answer"]} == exchange["answer"], exchange["path"]
    assert_no_errors(server)


@releases.each
@pytest.mark.parametrize("form", ["backup", "files"])
@pytest.mark.system
def test_weights_keys_and_suites_are_kept_and_unfinished_work_goes_on(serve, tmp_path, release, form):
    """One compile was running when its worker was killed. The queued tasks get new jobs, on our queue."""
    open_store(releases.file(release, "store"), form, tmp_path / "data")
    server, answers = serve(), releases.recorded(release, "answers")
    for name, group in (item for part in ("kept", "queued", "interrupted") for item in answers[part].items()):
        exchanges.replay(server.http, {name: group}, without=exchanges.OF_THE_DIAGRAM if name == "compile" else ())
        check_what_the_record_leaves_open(server, name, group)
    listed = {f"/v1/sessions/{session['id']}" for session in server.http.get("/v1/sessions").json()["sessions"]}
    paths = [group[0]["path"] for part in answers.values() for group in part.values()]
    assert listed == {path[: len("/v1/sessions/") + 32] for path in paths}
    assert_no_errors(server)


def test_a_record_from_a_later_release_is_refused_and_left_alone(serve, own):
    server = serve()
    session, store = server.upload(), own(server.redis())
    key = f"incsampler:session:{{{session['id']}}}"
    store.hset(key, "version", 1000)
    assert "upgrade" in problem(session.post(), 503, "store_unavailable")
    assert store.hget(key, "rounds") == b"0"
