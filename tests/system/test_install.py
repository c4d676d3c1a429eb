"""The package as users install it, away from the checkout. Run these with `pytest -m install`."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from dockerfile_parse import DockerfileParser

import rig
from paths import ROOT

pytestmark = pytest.mark.install
# 3.11 is the oldest that the package allows.
PYTHONS = [
    path
    for minor in range(11, 30)
    if (path := shutil.which(f"python3.{minor}")) and not subprocess.call([path, "-c", ""], stderr=subprocess.DEVNULL)
]
BIN = Path(sys.executable).parent


def make_venv(python, folder):
    subprocess.run([python, "-m", "venv", folder], check=True)
    return [folder / "bin/pip", "--quiet", "--disable-pip-version-check", "install", "--no-compile"]


def build_wheel(python, folder):
    """From only the files that the Dockerfile copies, with the settings of cibuildwheel, and then repaired."""
    (source := folder / "source").mkdir()
    for line in DockerfileParser(str(ROOT / "Dockerfile")).structure:
        if line["instruction"] == "COPY" and "--from" not in line["value"]:
            for name in line["value"].split()[:-1]:
                (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    subprocess.run([sys.executable, "-m", "build", "--sdist", "--outdir", folder, source], check=True)
    shutil.rmtree(source)
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["cibuildwheel"]["config-settings"]
    options = [f"--config-settings={name}={value}" for name, value in settings.items()]
    pip = [sys.executable, "-m", "pip", "--python", python, "--quiet", "wheel", "--no-deps", "--wheel-dir", folder]
    subprocess.run([*pip, *options, *folder.glob("*.tar.gz")], check=True)
    repair = [BIN / "auditwheel", "repair", "--wheel-dir", folder / "repaired", *folder.glob("*.whl")]
    subprocess.run(repair, env=rig.ENV | {"PATH": f"{BIN}{os.pathsep}{rig.ENV['PATH']}"}, check=True)
    return next((folder / "repaired").glob("*.whl"))


def check_serves(own, folder, env):
    command = [folder / "venv/bin/incsampler", "serve", "--port", 0]
    server = own(rig.Server("--data-dir", folder / "data", command=command, cwd=folder, env=env))
    assert server.upload().play(weights={"Electric": 1})["samples"] == [[-1, 2, 3]]
    assert all(server.http.get(path).is_success for path in ("/", "/static/page.js", "/static/example.pict", "/docs"))


@pytest.mark.parametrize("python", dict.fromkeys(PYTHONS[:1] + PYTHONS[-1:] or [sys.executable]), ids=os.path.basename)
def test_a_wheel_installs_and_serves_without_a_compiler(own, tmp_path, python):
    wheel, no_compiler = build_wheel(python, tmp_path), {"PATH": str(tmp_path / "venv/bin")}
    assert "manylinux" in wheel.name
    assert ("cp311-cp311" in wheel.name) != ("cp312-abi3" in wheel.name)
    install = make_venv(python, tmp_path / "venv")
    subprocess.run([*install, "--only-binary", ":all:", wheel], env=rig.ENV | no_compiler, check=True)
    check_serves(own, tmp_path, no_compiler)


def test_an_install_from_git_serves(own, tmp_path):
    subprocess.run([*make_venv(sys.executable, tmp_path / "venv"), f"git+{ROOT.as_uri()}"], check=True)
    check_serves(own, tmp_path, {})
