"""What a container does to the service: its temporary folder is small, and it is the first process."""

import subprocess
from contextlib import suppress
from pathlib import Path

import httpx
import psutil
import pytest

import rig
from rig import SMALL, eventually, problem

pytestmark = pytest.mark.system
LARGE = b"c a comment\n" * 300_000 + SMALL
DIED = "a process died; starting it again"


@pytest.fixture(scope="module")
def contained(tmp_path_factory):
    """The service as process 1, with 8 MB for temporary files. Gives it, its supervisor and that folder."""
    data, small = tmp_path_factory.mktemp("data"), tmp_path_factory.mktemp("small")
    inside = [
        "unshare",
        "-rmpf",
        "--mount-proc",
        "sh",
        "-c",
        'mount -t tmpfs -o size=8m tmpfs "$0" && exec "$@"',
        small,
    ]
    if subprocess.call([*inside, "true"], stderr=subprocess.DEVNULL):
        pytest.skip("no file system can be mounted here")
    command = [*inside, *rig.COMMAND, "serve", "--port", 0, "--data-dir", data, "--workers", 2, "--compile-workers", 1]
    server = rig.Server(command=command, env={"TMPDIR": str(small)})
    (supervisor,) = server.process.children()
    server.upload(LARGE)
    yield server, supervisor, Path(f"/proc/{supervisor.pid}/root{small}")
    server.close()


def api_processes(supervisor):
    return [child for child in supervisor.children() if "api" in child.cmdline()]


def kill_api_processes(server, supervisor):
    """Returns once new ones answer."""
    deaths = len(server.events(DIED)) + 2
    for process in eventually(lambda: len(found := api_processes(supervisor)) == 2 and found):
        process.kill()
    eventually(lambda: len(server.events(DIED)) >= deaths)
    eventually(lambda: len(server.events(DIED)) > deaths or server.http.get("/readyz", timeout=1).is_success)
    assert len(server.events(DIED)) == deaths, server.events(DIED)


@pytest.mark.mount
def test_a_killed_api_process_leaves_no_upload_and_no_zombie(contained):
    server, supervisor, folder = contained
    family = [helper for api in api_processes(supervisor) for helper in api.children(recursive=True)]

    def body():
        yield LARGE
        eventually(lambda: psutil.disk_usage(str(folder)).used > 2**21)
        kill_api_processes(server, supervisor)

    with suppress(httpx.TransportError), rig.connect(server.url) as http:
        http.post("/v1/sessions", content=body())
    assert list(folder.iterdir()) == []
    assert family
    eventually(lambda: not any(process.is_running() for process in family))  # which is true of a zombie


@pytest.mark.mount
def test_a_full_temporary_folder_stops_only_large_bodies(contained):
    server, supervisor, folder = contained
    with suppress(OSError), (folder / "filler").open("wb", buffering=0) as filler:
        while filler.write(bytes(4096)):
            pass
    session = server.upload()
    session.play()
    eventually(lambda: server.metric("incsampler_rounds_total") == 1)
    kill_api_processes(server, supervisor)
    assert session.play()["round"] == 2
    eventually(lambda: server.metric("incsampler_rounds_total") == 2)
    assert "No space left" in problem(server.http.post("/v1/sessions", content=LARGE), 429, "busy")
    (folder / "filler").unlink()
    assert server.upload(LARGE)["status"] == "ready"
