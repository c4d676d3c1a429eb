"""The package as users install it, away from the checkout. Run these with `pytest -m install`."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from dockerfile_parse import DockerfileParser

import incsampler
import rig
from paths import ROOT

pytestmark = pytest.mark.install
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
    env = env | {"PYTHONWARNINGS": "default"}
    server = own(rig.Server("--data-dir", folder / "data", command=command, cwd=folder, env=env))
    session = server.upload()
    assert session.play(weights={"Electric": 1})["samples"] == [[-1, 2, 3]]
    assert all(server.http.get(path).is_success for path in ("/", "/static/page.js", "/static/example.pict", "/docs"))
    assert server.stop() == 0
    assert "Warning" not in server.log()


def check_wheel(own, folder, python, tag):
    wheel, no_compiler = build_wheel(python, folder), {"PATH": str(folder / "venv/bin")}
    assert wheel.name.startswith(f"incsampler-{incsampler.__version__}-{tag}-manylinux")
    install = make_venv(python, folder / "venv")
    subprocess.run([*install, "--only-binary", ":all:", wheel], env=rig.ENV | no_compiler, check=True)
    check_serves(own, folder, no_compiler)


def test_a_wheel_installs_and_serves_without_a_compiler(own, tmp_path):
    check_wheel(own, tmp_path, sys.executable, "cp311-cp311" if sys.version_info < (3, 12) else "cp312-abi3")


def test_a_stable_abi_wheel_installs_and_serves_on_python_3_14(own, tmp_path):
    check_wheel(own, tmp_path, rig.need("python3.14"), "cp312-abi3")


def test_an_install_from_git_serves(own, tmp_path):
    subprocess.run([*make_venv(sys.executable, tmp_path / "venv"), f"git+{ROOT.as_uri()}"], check=True)
    check_serves(own, tmp_path, {})
