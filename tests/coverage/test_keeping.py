"""A suite that keeps previous tests, against brute force."""

import csv
import io
import itertools
import json
import random
from contextlib import nullcontext

import pytest

import rig
from incsampler import Client, Local, cover, save
from incsampler.errors import InvalidRequest
from model_oracle import random_conditional_model, satisfiable_model

pytestmark = pytest.mark.heavy
SHOP = 'OS: Linux, Mac, Windows\nDb: pg, my, lite\nTls: on, off\nCache: 0, 8\nIF [OS] = "Mac" THEN [Db] <> "my";\n'


@pytest.fixture(params=["local", "service"])
def factory(request):
    with Client(request.getfixturevalue("server").url) if request.param == "service" else Local() as opened:
        yield opened


def distance(one, other):
    return sum(other[name] != value for name, value in one.items())


def pairs(tests):
    return {pair for test in tests for pair in itertools.combinations(test.items(), 2)}


@pytest.mark.parametrize("make", [satisfiable_model, random_conditional_model])
@pytest.mark.parametrize("seed", range(25))
def test_each_test_changes_in_as_few_cells_as_it_can(make, seed):
    (model, valid), rng = make(seed), random.Random(seed)
    previous = [{name: rng.choice(valid)[name] for name in valid[0]} for _ in range(6)]
    suite = cover(model, previous=previous, seed=seed, effort="quick")
    assert all(test in valid for test in suite)
    assert suite.coverage.covered == suite.coverage.feasible
    for old, new, change in zip(previous, suite, suite.changes, strict=False):
        assert distance(old, new) == min(distance(old, row) for row in valid)
        assert change.was == {name: value for name, value in old.items() if new[name] != value}
        assert change.status == ("kept" if old in valid else "changed")
    assert {change.status for change in suite.changes[len(previous) :]} <= {"added"}


def test_an_unchanged_model_keeps_its_suite(factory):
    with factory.session(SHOP) as session:
        before = session.suite(seed=1)
        after = session.suite(previous=before, seed=2)
    assert after.values == before.values
    assert {change.status for change in after.changes} == {"kept"}
    assert after.warnings == []


def test_ids_and_comments_stay_through_renames_and_a_new_parameter(factory):
    before = cover(SHOP, seed=1)
    table = [{"ID": f"TC-{n:03}", **test, "Comment": f"=note {n}"} for n, test in enumerate(before, 1)]
    changed = "Ipv6: yes, no\n" + SHOP.replace("Linux", "Debian").replace("Db", "Database").replace(
        "lite", "lite, maria"
    )
    with factory.session(changed) as session:
        suite = session.suite(previous=table, renamed={"Db": "Database", "OS": {"Linux": "Debian"}}, seed=1)
        assert pairs(suite) == pairs(session.models())
    assert suite.titles == ["ID", "Ipv6", "OS", "Database", "Tls", "Cache", "Comment"]
    assert [record["ID"] for record in suite.records] == [f"TC-{n + 1:03}" for n in range(len(suite))]
    for old, new, change in zip(table, suite.records, suite.changes, strict=False):
        assert new["Comment"] == old["Comment"]
        assert new["OS"] == old["OS"].replace("Linux", "Debian")
        assert change.status == "kept"
        assert change.filled == ["Ipv6"]


def test_the_column_of_a_removed_parameter_is_dropped_unless_it_is_asked_for():
    table = [test | {"Owner": ["Ann", "Bo"][n % 2]} for n, test in enumerate(cover(SHOP, seed=1))]
    smaller = SHOP.replace("Tls: on, off\n", "")
    suite = cover(smaller, previous=table)
    assert suite.titles == ["OS", "Db", "Cache", "Owner"]
    assert "'Tls' is dropped" in suite.warnings[0]
    assert "Tls" in cover(smaller, previous=table, renamed={"Tls": "Tls"}).titles
    assert cover(SHOP.replace("Cache: 0, 8\n", ""), previous=cover(SHOP)).titles == ["OS", "Db", "Tls"]


def test_a_testers_own_columns_stay_although_they_vary_like_parameters():
    table = [test | {"Rig": f"lab{n % 2}", "Comment": ""} for n, test in enumerate(cover(SHOP, seed=1))]
    assert cover(SHOP, previous=table).records == table


def test_a_link_in_a_markdown_table_stays_a_link(tmp_path):
    (path := tmp_path / "suite.md").write_text("| OS | note |\n|---|---|\n| Mac | **see** [this](a_b) |\n")
    rig.run("cover", "-", "--previous", path, "-o", path, stdin=SHOP.encode())
    assert "| **see** [this](a_b) |" in path.read_text()


def test_a_likely_new_name_is_pointed_out():
    suite = cover(SHOP.replace("Linux", "Debian"), previous=cover(SHOP, seed=1))
    assert "--rename 'OS=Linux:Debian'" in suite.warnings[0]


def test_a_test_keeps_its_alias(factory):
    with factory.session("OS: Ubuntu | Debian, Mac\nTls: on, off\n") as session:
        previous = [{"OS": "Debian", "Tls": "on"}, {"OS": "Debian", "Tls": "off"}]
        assert session.suite(previous=previous)[:2] == previous


@pytest.mark.parametrize("ending", ["csv", "tsv", "json", "md", "xlsx"])
def test_each_format_keeps_further_columns(tmp_path, ending):
    table = [{"id": str(n), **test, "comment": "-x, y"} for n, test in enumerate(cover(SHOP, seed=1), 1)]
    with pytest.warns(match="apostrophe") if ending == "csv" else nullcontext():
        save(table, path := tmp_path / f"suite.{ending}")
    assert cover(SHOP, previous=path).records == table


def test_a_data_frame_is_read_by_its_labels():
    frame = cover(SHOP, seed=1).to_pandas().rename_axis("id")
    assert cover(SHOP, previous=frame).records == frame.reset_index().to_dict("records")


def test_the_service_takes_and_gives_a_table(server):
    session = server.upload(SHOP.encode())
    body = {"previous": "id,OS,Db,Tls,Cache,note\n7,Mac,my,on,0,slow\n", "seed": 1}
    reply = server.http.post(f"{session.path}/suites", json=body, params={"wait": rig.PATIENCE, "format": "csv"})
    first, second, *_ = csv.DictReader(io.StringIO(reply.text))
    assert [first["id"], first["note"], second["id"], second["note"]] == ["7", "slow", "8", ""]
    change = server.http.get(reply.headers["Location"]).json()["changes"][0]
    assert change["status"] == "changed"
    assert len(change["was"]) == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"renamed": {"Db": "Database"}}, "previous, which is missing"),
        ({"previous": [{"OS": "Mac"}], "renamed": {"OS": {"Mac": "BSD"}}}, "no value 'BSD'"),
        ({"previous": [{"a": 1}]}, "no column has the name of a parameter"),
        ({"previous": ["0101"]}, "expected objects"),
        ({"previous": [{"OS": "Mac"}] * 3, "size": 2}, "size counts"),
        ({"previous": b""}, "write with -o"),
    ],
)
def test_mistakes_are_named(factory, options, cause):
    with factory.session(SHOP) as session, pytest.raises(InvalidRequest, match=cause):
        session.suite(**options)


def test_the_command_updates_a_file_and_keeps_a_copy_of_what_it_would_lose(tmp_path):
    path, text = tmp_path / "suite.csv", "Release 4\nid,OS,Db,Tls,Cache\n1,Mac,my,on,0\n"
    path.write_text(text)
    done = rig.run("cover", "-", "--previous", path, "-o", path, stdin=SHOP.encode())
    assert b"0 kept, 1 changed" in done.stderr
    assert (tmp_path / "suite.old.csv").read_text() == text
    assert [row["id"] for row in csv.DictReader(io.StringIO(path.read_text()))][:3] == ["1", "2", "3"]
    again = rig.run("cover", "-", "--previous", path, "--format", "json", stdin=SHOP.encode())
    assert {change["status"] for change in json.loads(again.stdout)["changes"]} == {"kept"}
