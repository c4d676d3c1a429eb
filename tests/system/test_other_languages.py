"""The example controllers, and a TypeScript client generated from the OpenAPI document."""

import json
import re
import shutil
import subprocess
import sys

import pytest

import rig
from paths import EXAMPLES, ROOT

MODEL = EXAMPLES / "shop.pict"
CAUSE = "Tests fail when Browser is Firefox and Payment is PayPal."
CONTROLLERS = {
    "controller.sh": "sh",
    "controller.mjs": "node",
    "Controller.java": "java",
    "controller.py": sys.executable,
}
NPM_PACKAGES = ["typescript@5", "openapi-typescript@7", "openapi-fetch@0", "@types/node@20"]


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    server = rig.Server("--data-dir", tmp_path_factory.mktemp("data"), env={"INCSAMPLER_API_KEYS": "key"})
    server.http.headers["Authorization"] = "Bearer key"
    yield server
    server.close()


def run_controller(name, server, file):
    rig.need("jq")
    command = [rig.need(CONTROLLERS[name]), EXAMPLES / name, server.url, file]
    env = rig.ENV | {"INCSAMPLER_API_KEY": "key", "no_proxy": "127.0.0.1"}
    return subprocess.run(command, capture_output=True, text=True, env=env, timeout=rig.PATIENCE, check=False)


@pytest.mark.parametrize("name", CONTROLLERS)
def test_a_controller_finds_the_cause_of_its_bug(keyed, name):
    done = run_controller(name, keyed, MODEL)
    assert done.returncode == 0, done.stderr
    counts, *causes = done.stdout.splitlines()
    assert re.fullmatch(r"\d\d tests passed and [2-6] failed\.", counts)  # the bug affects 6 of 35 configurations
    assert causes == [CAUSE]
    assert keyed.http.get("/v1/sessions").json()["sessions"] == []


@pytest.mark.parametrize("name", CONTROLLERS)
def test_a_controller_says_why_its_file_was_refused(keyed, name, tmp_path):
    (tmp_path / "bad.cnf").write_text("p cnf 2 1\n1 two 0\n")
    refused = run_controller(name, keyed, tmp_path / "bad.cnf")
    assert refused.returncode != 0
    assert "line 2" in refused.stderr


@pytest.mark.system
def test_a_generated_typescript_client_compiles_and_plays(server, tmp_path):
    def run(program, *arguments):
        done = subprocess.run(
            [rig.need(program), *arguments],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=5 * rig.PATIENCE,
            check=False,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    shutil.copytree(ROOT / "tests" / "typescript", tmp_path, dirs_exist_ok=True)
    (tmp_path / "package.json").write_text("{}")
    (tmp_path / "openapi.json").write_bytes(server.http.get("/openapi.json").content)
    run("npm", "install", "--no-audit", "--no-fund", "--ignore-scripts", *NPM_PACKAGES)
    run("npx", "openapi-typescript", "openapi.json", "-o", "api.d.ts")
    run("npx", "tsc", "--strict", "--module", "nodenext", "--target", "es2022", "round.mts", "shop.mts")
    assert json.loads(run("node", "round.mjs", server.url)) == ["4", 1, [[-1, 2, 3], [-1, 2, 3]], "zero_weight"]
    shop = json.loads(run("node", "shop.mjs", server.url, MODEL))
    assert shop["drawn"] == ["macOS", "macOS"]
    assert shop["browsers"] == ["Chrome", "Firefox", "Safari"]
    assert shop["causes"] == [{"Browser": ["Firefox"], "Payment": ["PayPal"]}]
    assert shop["refused"] == "unknown_test"
