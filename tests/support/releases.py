"""Earlier releases: what each left in `data/`, and its source in git history."""

import io
import json
import os
import re
import subprocess
import tarfile
from importlib import import_module
from pathlib import Path

import pytest

import rig
from paths import DATA, ROOT

COMMITS = {"0.1": "1f1c627ea054110d7cf9f1a5058a8c37a4aa8467", "0.2": "58fdb97ff8c3e57b045e961008cd675b4e7de833"}

each = pytest.mark.parametrize("release", COMMITS, scope="module")


def file(release, name):
    return DATA / f"release-{release}.{name}"


def recorded(release, name):
    return json.loads(file(release, f"{name}.json").read_text())


def session_of(server, group):
    """The session that a group of recorded requests is about."""
    return rig.Session(server.http, {"id": re.search("[0-9a-f]{32}", group[0]["path"])[0]})


def open_store(stem, form, folder):
    """Fills a data folder, from a `backup` or with the embedded server's own `files`."""
    if form == "backup":
        restored = rig.run("restore", f"{stem}.backup", "--data-dir", folder)
        assert restored.returncode == 0, restored.stderr
    else:
        with tarfile.open(f"{stem}.aof.tar.gz") as archive:
            archive.extractall(folder, filter="data")


def check_out(release, folder, *paths):
    """Skips where the history is missing, but never in CI."""
    command = [rig.need("git"), "-C", ROOT, "archive", COMMITS[release], *paths]
    done = subprocess.run(command, capture_output=True, check=False)
    if done.returncode:
        cause = f"release {release} is not in the git history: {done.stderr.decode().strip()}"
        assert not os.environ.get("CI"), cause
        pytest.skip(cause)
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder, filter="data")


def assert_no_errors(*processes):
    for process in processes:
        log = process.log()
        assert '"level":"error"' not in log and "Traceback" not in log, log


def program(release):
    """The module that was written for the release."""
    return import_module(f"program_{release.replace('.', '_')}")


def run_program(release, python, *arguments, package, env=None):
    """The results of the release's program, which must have imported incsampler from the folder `package` alone."""
    command = [*python, program(release).__file__, *arguments]
    done = subprocess.run(
        command, capture_output=True, text=True, env=rig.ENV | (env or {}), timeout=5 * rig.PATIENCE, check=False
    )
    assert done.returncode == 0, done.stderr
    output = json.loads(done.stdout)
    assert output["files"] and all(Path(path).is_relative_to(package) for path in output["files"]), output["files"]
    return output["results"]
