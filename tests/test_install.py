"""The package as users install it, away from the checkout. Run these with `pytest -m install`."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from dockerfile_parse import DockerfileParser

import rig

ROOT = Path(__file__).parent.parent
pytestmark = pytest.mark.install


@pytest.fixture(scope="module")
def venv(tmp_path_factory):
    folder = tmp_path_factory.mktemp("venv")
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    return folder


def wheel(folder):
    """Built from only the files that the Dockerfile copies."""
    (source := folder / "source").mkdir()
    for line in DockerfileParser(str(ROOT / "Dockerfile")).structure:
        if line["instruction"] == "COPY" and "--from" not in line["value"]:
            for name in line["value"].split()[:-1]:
                (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder, source], check=True)
    shutil.rmtree(source)
    return next(folder.glob("*.whl"))


@pytest.mark.parametrize("package", [wheel, lambda _: f"git+{ROOT.as_uri()}"], ids=["wheel", "git"])
def test_an_installed_package_serves_a_round_and_its_page(venv, own, tmp_path, package):
    pip = [venv / "bin/pip", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "uninstall", "--yes", "incsampler"], check=True)
    subprocess.run([*pip, "install", "--no-compile", package(tmp_path)], check=True)
    command = [venv / "bin/incsampler", "serve", "--port", 0]
    server = own(rig.Server("--data-dir", tmp_path / "data", command=command, cwd=tmp_path))
    assert server.upload().play(weights={"Electric": 1})["samples"] == [[-1, 2, 3]]
    assert all(server.http.get(path).is_success for path in ("/", "/static/page.js", "/static/example.cnf", "/docs"))
