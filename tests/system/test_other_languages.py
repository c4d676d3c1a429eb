"""The example controllers, and a TypeScript client generated from the OpenAPI document."""

import json
import shutil
import subprocess
import sys
from collections import defaultdict

import pytest

import incsampler
import rig
from paths import EXAMPLES, ROOT

MODEL = EXAMPLES / "shop.pict"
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


@pytest.mark.parametrize("name", CONTROLLERS)
def test_a_controller_draws_what_the_library_draws(keyed, name, tmp_path):
    def run(file):
        command = [rig.need(CONTROLLERS[name]), EXAMPLES / name, keyed.url, file]
        env = rig.ENV | {"INCSAMPLER_API_KEY": "key", "no_proxy": "127.0.0.1"}
        return subprocess.run(command, capture_output=True, text=True, env=env, timeout=rig.PATIENCE, check=False)

    rig.need("jq")
    session, weights, counts = incsampler.Local().session(MODEL), defaultdict(dict), []
    for seed in range(1, 5):
        tests = session.sample(50, weights=weights, seed=seed)
        failed = [test for test in tests if (test["Browser"], test["Payment"]) == ("Safari", "PayPal")]
        for parameter, value in (item for test in failed for item in test.items()):
            weights[parameter][value] = weights[parameter].get(value, 1) + 1
        counts.append(len(failed))
    done = run(MODEL)
    assert done.stdout.splitlines() == [f"round {i}: {n} of 50 tests failed" for i, n in enumerate(counts, 1)], (
        done.stderr
    )
    assert counts[-1] > 3 * counts[0] > 0
    assert keyed.http.get("/v1/sessions").json()["sessions"] == []

    (tmp_path / "bad.cnf").write_text("p cnf 2 1\n1 two 0\n")
    refused = run(tmp_path / "bad.cnf")
    assert (refused.returncode != 0, "line 2" in refused.stderr) == (True, True)


@pytest.mark.system
def test_a_generated_typescript_client_compiles_and_plays_a_round(server, tmp_path):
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

    shutil.copy(ROOT / "tests" / "typescript" / "round.mts", tmp_path)
    (tmp_path / "package.json").write_text("{}")
    (tmp_path / "openapi.json").write_bytes(server.http.get("/openapi.json").content)
    run("npm", "install", "--no-audit", "--no-fund", "--ignore-scripts", *NPM_PACKAGES)
    run("npx", "openapi-typescript", "openapi.json", "-o", "api.d.ts")
    run("npx", "tsc", "--strict", "--module", "nodenext", "--target", "es2022", "round.mts")
    assert json.loads(run("node", "round.mjs", server.url)) == ["4", 1, [[-1, 2, 3], [-1, 2, 3]], "zero_weight"]
