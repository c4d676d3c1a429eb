"""Schemathesis calls every route as the OpenAPI document describes it, and against that description."""

import subprocess
import sys
from pathlib import Path

import pytest

from rig import PATIENCE

pytestmark = pytest.mark.system
CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_headers_conformance"
CONFIG = """
[parameters]
session_id = "{session}"
suite_id = "{suite}"
wait = 0.2
"""


@pytest.mark.parametrize("ids", ["real", "made up"])
def test_no_answer_is_a_500_or_off_the_schema(serve, tmp_path, ids):
    server = serve()
    session = server.upload()
    suite = server.http.post(f"{session.path}/suites").json()
    config = CONFIG.format(session=session["id"], suite=suite["id"])
    (tmp_path / "schemathesis.toml").write_text(config if ids == "real" else "")
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/openapi.json", "--seed", "1"]
    command += ["--checks", f"{CHECKS},response_schema_conformance", "--phases", "examples,coverage,fuzzing"]
    command += ["--max-examples", "15", "--generation-database", "none", "--suppress-health-check", "all"]
    command += [
        "--request-timeout",
        str(PATIENCE),
    ]  # a large suite is waited for
    command += ["--exclude-method", "DELETE"] if ids == "real" else []
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=10 * PATIENCE, check=False)
    assert done.returncode == 0, done.stdout
    assert '"level":"error"' not in server.log()
    assert (session.get()["rounds"] > 0) == (ids == "real")
