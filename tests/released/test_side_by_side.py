"""An earlier release, built from git history, beside the current one. Run these with `pytest -m install`."""

import subprocess
import sys

import pytest

import oracle
import releases
import rig
from incsampler import Client
from paths import DATA
from releases import assert_no_errors

pytestmark = [pytest.mark.install, releases.each]


@pytest.fixture(scope="module")
def venv(tmp_path_factory, release):
    """To save time, the C++ is not optimised, and pip installs only the packages that our own environment lacks."""
    source, folder = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("venv")
    releases.check_out(release, source)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    # The import hook of an editable install stays out, since Python reads no `.pth` file in a folder that one names.
    (packages,) = folder.glob("lib/python*/site-packages")
    (packages / "ours.pth").write_text("".join(f"{path}\n" for path in sys.path if path.endswith("-packages")))
    unoptimised = {"CMAKE_CXX_COMPILER_LAUNCHER": 'sh;-c;exec "$@" -O0;sh'}  # the last -O counts
    pip = [folder / "bin/python", "-m", "pip", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "install", source], env=rig.ENV | unoptimised, check=True)
    return folder


@pytest.fixture
def earlier(venv):
    return [venv / "bin/python", "-m", "incsampler"]


def test_the_current_client_gets_from_a_released_service_what_its_library_gives(venv, earlier, serve, release):
    server = serve(command=[*earlier, "serve", "--port", 0])
    with Client(server.url) as client:
        results = releases.program(release).play(client)
    assert results == releases.run_program(release, [venv / "bin/python"], package=venv)
    assert_no_errors(server)


@pytest.mark.parametrize("uploader", ["earlier", "current"])
def test_replicas_of_two_releases_share_sessions_keys_and_jobs(earlier, serve, start_redis, own, uploader, release):
    """One release takes the uploads. The only worker is the other's, whose API queues the tasks again for it.

    The first sweeps the store far more often, which must not keep the second from its turn.
    """
    store, commands = start_redis(), [earlier, rig.COMMAND] if uploader == "earlier" else [rig.COMMAND, earlier]
    options = "--redis-url", store.url, "--compile-workers", 0
    first, second = (
        serve(*options, "--sweep-interval", interval, command=[*command, "serve", "--port", 0])
        for command, interval in zip(commands, (0.02, 1), strict=True)
    )
    worker = own(rig.Process([*commands[1], "worker", "--redis-url", store.url]))
    grid = oracle.dimacs(*oracle.grid_formula(8), shown=range(1, 41))
    uploads = [(grid, {"projection": projection}) for projection in ("none", "exact", "marginal")]
    uploads += [((DATA / "gearbox.pobdd").read_bytes(), {})]
    for formula, query in uploads:
        here = first.upload(formula, wait=rig.PATIENCE, **query)
        there = here.on(second)
        for seed, wish in enumerate(wishes(here)):
            one, other = (here, there) if seed % 2 else (there, here)
            played, replayed = (session.post({"Idempotency-Key": str(seed)}, **wish) for session in (one, other))
            assert played.status_code == 200, played.text
            if release == "0.1" and replayed.status_code == 409 and (one is there) == (uploader == "earlier"):
                rig.problem(replayed, 409, "replay_expired")  # that release cannot read our history
            else:
                assert replayed.headers.get("Idempotency-Replayed") == "true", replayed.text
                assert drawn(replayed.json()) == drawn(played.json())
            assert here.state() == there.state()
            assert drawn(other.play(k=600, seed=seed))[1:] == drawn(one.play(k=600, seed=seed))[1:]

    suite = first.http.post(f"{here.path}/suites", params={"wait": rig.PATIENCE}, json={"assume": [9]})
    assert suite.status_code == 201, suite.text
    assert second.http.get(suite.headers["location"]).json()["samples"] == suite.json()["samples"]
    assert suite.json()["coverage"]["covered"] == suite.json()["coverage"]["feasible"]
    assert second.http.delete(here.path).status_code == 204
    rig.problem(here.post(), 404, "session_not_found")
    assert worker.stop() == 0
    assert_no_errors(first, second, worker)


def test_a_released_replica_never_misreads_a_session_with_blocks(earlier, serve, start_redis, release):
    """Release 0.1 refuses it. A later one reads it, and shares the sessions of its models too."""
    store = start_redis()
    old, new = (
        serve("--redis-url", store.url, command=[*each, "serve", "--port", 0]) for each in (earlier, rig.COMMAND)
    )
    there = old.upload("p cnf 900 0\n", wait=rig.PATIENCE)
    first = there.play(k=9, weights={"1": 0.25}, headers={"Idempotency-Key": "old"})
    here = there.on(new)
    here.play(weights={"500": 0})
    if release == "0.1":
        for reply in (there.post(), *(old.http.get(there.path + route) for route in ("", "/marginals", "/weights"))):
            rig.problem(reply, 503, "store_unavailable")
    else:
        assert there.state() == here.state()
        assert_share_a_model(old, new)
    assert here.state() == (2, {"1": 0.25, "-1": 0.75, "500": 0, "-500": 1})
    assert drawn(here.play(k=9, weights={"1": 0.25}, headers={"Idempotency-Key": "old"})) == drawn(first)


def assert_share_a_model(old, new):
    there = old.upload((DATA / "models/app.pict").read_bytes(), wait=rig.PATIENCE)
    here = there.on(new)
    for key, (one, other) in {"ours": (here, there), "theirs": (there, here)}.items():
        wish = {"k": 50, "shares": {"Printer": {"PDF": len(key) / 10}}, "headers": {"Idempotency-Key": key}}
        assert drawn(one.play(**wish)) == drawn(other.play(**wish))
        assert here.state() == there.state()


def wishes(session):
    """Each twice, so that either replica plays it first. They change so many weights that whole pages are written."""
    weights = [(1 + v % 9) / 10 for v in session["variables"]]
    for wish in (
        {"k": 300, "weights": dict.fromkeys(session["variables"][1:], 0.4)},
        {"k": 300, "weights": weights, "method": "bottom-up", "format": "bits"},
        {"k": 50, "reset": True, "method": "exact", "aggregate": True},
        {"k": 20, "replacement": False, "assume": [-2]},
    ):
        yield from (wish, wish)


def drawn(answer):
    return [answer["round"], answer["seed"], answer["samples"], answer.get("counts")]
