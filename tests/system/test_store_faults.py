"""A store that is away for long, too small, or out of disk space. Run these with `pytest -m system`."""

import subprocess
import time
from contextlib import suppress
from pathlib import Path

import pytest

import oracle
import rig
from incsampler.server.store import keys
from rig import eventually, problem

pytestmark = pytest.mark.system


def test_a_compile_outlives_a_long_outage(serve, start_redis, hold):
    store = start_redis("--appendfsync", "always")
    server = serve("--redis-url", store.url, "--sweep-interval", 0.1, "--compile-workers", 2, "--job-attempts", 1)
    gate = hold("compile", variables=3)
    session = server.upload(expect=202, wait=0)
    gate.reached()
    store.server.close()
    time.sleep(17)  # well beyond the lease and the grace after it
    store.start()
    eventually(lambda: (server.http.get(session.path).json().get("progress") or {}).get("seconds", 0) > 18)
    assert server.metric("incsampler_jobs_started_total") == 1
    gate.open()
    assert session.get(wait=rig.PATIENCE)["model_count"] == "4"


def test_a_diagram_that_does_not_fit_fails_its_session_and_no_round(serve, start_redis):
    store = start_redis()
    server = serve("--redis-url", store.url)
    small = server.upload()
    store.client.config_set("maxmemory", store.client.info()["used_memory"] + 700_000)
    large = server.upload(oracle.dimacs(*oracle.grid_formula(16)), expect=202, wait=0)
    eventually(lambda: small.play() and large.get()["status"] == "failed")
    assert "does not fit into the store" in large.get()["error"]["detail"]
    assert len(store.client.keys(f"{keys.PREFIX}diagram:*")) == 1
    assert "errorstat_OOM" not in store.client.info("errorstats")


@pytest.mark.mount
def test_a_full_disk_loses_no_acknowledged_round_and_lets_sessions_be_deleted(own, tmp_path):
    """The small disk is mounted in a namespace of its own, and reached through the process that holds that."""
    mount = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=16m tmpfs "$0" && exec "$@"', tmp_path]
    if subprocess.call([*mount, "true"], stderr=subprocess.DEVNULL):
        pytest.skip("no file system can be mounted here")
    holder = own(rig.Process([*mount, "sh", "-c", "echo mounted; exec sleep 3600"]))
    eventually(lambda: "mounted" in holder.log())
    enter = ["nsenter", "--preserve-credentials", "-U", "-m", "-t", holder.popen.pid]
    disk = Path(f"/proc/{holder.popen.pid}/root{tmp_path}")

    def serve():
        return own(rig.Server(command=[*enter, *rig.COMMAND, "serve", "--port", 0, "--data-dir", tmp_path / "data"]))

    server = serve()
    session, spare = server.upload("p cnf 3000 0\n"), server.upload()
    with suppress(OSError), (disk / "filler").open("wb", buffering=0) as filler:
        while filler.write(bytes(4096)):
            pass
    replies = [session.post(weights=[0.25] * 3000) for _ in range(3)]
    assert all("disk is full" in problem(reply, 503, "store_unavailable") for reply in replies)
    eventually(lambda: server.http.delete(spare.path).status_code in (204, 404))
    with (disk / "data" / "store.log").open("ab") as log:
        log.write(b"before the restart\n")
    server.kill_all()

    again = serve()
    problem(spare.on(again).post(), 404, "session_not_found")
    assert b"before the restart" in (disk / "data" / "store.log").read_bytes()
    (disk / "filler").unlink()
    assert eventually(lambda: session.on(again).post().json().get("round")) == 1
