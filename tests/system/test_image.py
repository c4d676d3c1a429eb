"""The Dockerfile, built and run by buildah. Run this as root on Debian with `pytest -m image`.

It needs `buildah` and `debootstrap`, and neither a container engine nor an image registry: a minimal Debian with its
own Python stands in for the base image.
"""

import json
import shutil
import ssl
import subprocess

import pytest
from dockerfile_parse import DockerfileParser

import rig
from paths import ROOT

pytestmark = pytest.mark.image
USER = 10001
BUNDLE = "/etc/ssl/certs/ca-certificates.crt"


def output_of(*command):
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, timeout=3600, check=True).stdout.strip()


@pytest.fixture
def buildah(tmp_path):
    """The command, with a store of images of its own. That takes gigabytes, so it is not left for pytest to keep."""
    store = tmp_path / "images"
    yield [rig.need("buildah"), "--root", store / "root", "--runroot", store / "run", "--storage-driver", "vfs"]
    shutil.rmtree(store, ignore_errors=True)


def make_stand_in(buildah, name):
    """The name ends in a Debian release, as in `python:3.11-slim-bookworm`."""
    container = output_of(*buildah, "from", "scratch")
    root = output_of(*buildah, "mount", container)
    packages = "--include=ca-certificates,python-is-python3,python3-dev,python3-venv"
    output_of(rig.need("debootstrap"), "--variant=minbase", packages, name.rpartition("-")[2], root)
    # pip must trust what this machine trusts, in case that it reaches its packages through a proxy.
    shutil.copy(ssl.get_default_verify_paths().cafile, root + BUNDLE)
    environment = "--env", "PATH=/usr/sbin:/usr/bin:/sbin:/bin", "--env", f"PIP_CERT={BUNDLE}"
    output_of(*buildah, "config", *environment, container)
    output_of(*buildah, "commit", "--quiet", "--rm", container, name)


def users_of_service(server):
    """Raises NoSuchProcess if a job's process ends meanwhile."""
    family = server.process.children(recursive=True)
    return {child.uids().effective for child in family if "buildah" not in " ".join(child.cmdline()[:1])}


def test_the_image_builds_and_serves_a_round_without_privileges(buildah, own):
    make_stand_in(buildah, DockerfileParser(str(ROOT / "Dockerfile")).baseimage)
    options = "--isolation", "chroot", "--pull-never", "--format", "docker", "--tag", "incsampler"
    subprocess.run([*buildah, "build", *options, ROOT], timeout=3600, check=True)
    config = json.loads(output_of(*buildah, "inspect", "--type", "image", "incsampler"))["Docker"]["config"]
    container = output_of(*buildah, "from", "--pull-never", "incsampler")
    # A chroot shares this machine's network, so the service is kept to loopback.
    settings = "INCSAMPLER_HOST=127.0.0.1", f"INCSAMPLER_PORT={rig.free_port()}", "INCSAMPLER_API_KEYS=key"
    run = [*buildah, "run", "--isolation", "chroot", *(f"--env={each}" for each in settings), container, "--"]

    server = own(rig.Server(command=[*run, *config["Entrypoint"], *config["Cmd"]]))
    server.http.headers["Authorization"] = "Bearer key"
    assert server.upload().play(weights={"Electric": 1})["samples"] == [[-1, 2, 3]]
    assert server.store == "/data"
    assert rig.eventually(lambda: users_of_service(server)) == {USER}
    assert subprocess.call([*run, *config["Healthcheck"]["Test"][1:]], timeout=120) == 0
