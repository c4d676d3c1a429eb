import gzip
import json
import os
import pty
import signal
import subprocess
from contextlib import suppress
from functools import partial

import pytest

import oracle
import rig
from incsampler import Local
from rig import SMALL, eventually, run


@pytest.fixture
def small(tmp_path):
    (tmp_path / "small.cnf").write_bytes(SMALL)
    return tmp_path / "small.cnf"


@pytest.mark.parametrize("remote", [False, True])
def test_sample_takes_weights_names_and_standard_input(server, tmp_path, remote):
    (weights := tmp_path / "weights.csv").write_text("Turbo,0.9\n")
    options = "-k", 20, "--weights", weights, "--seed", 1, "--assume", "-Electric,2", *["--url", server.url] * remote
    done = run("sample", "-", *options, stdin=gzip.compress(SMALL))
    assert (done.returncode, done.stderr) == (0, b"")
    expected = Local().session(SMALL).sample(20, weights={1: 0.9}, seed=1, assume=[-3, 2])
    assert json.loads(done.stdout)["samples"] == expected.literals.tolist()


def test_warnings_go_to_standard_error_and_samples_to_a_file(tmp_path):
    options = "-k", 9, "--no-replacement", "--format", "dimacs", "-o", tmp_path / "out"
    done = run("sample", "-", *options, stdin=b"p cnf 3 7\nc ind 1 2 0\n1 2 0\n")
    assert (done.stdout, done.stderr.startswith(b"warning: ")) == (b"", True)
    assert sorted((tmp_path / "out").read_text().splitlines()) == ["-1 2 0", "1 -2 0", "1 2 0"]


def test_cover_writes_a_suite_that_it_can_measure(small, tmp_path):
    assert run("cover", small, "--format", "csv", "-o", tmp_path / "tests.csv").returncode == 0
    report = json.loads(run("cover", small, "--measure", "--tests", tmp_path / "tests.csv").stdout)
    assert report == {"coverage": {"t": 2, "covered": 9, "feasible": 9, "exact": True}, "invalid": [], "missing": []}


def test_query(small):
    assert json.loads(run("query", "count", small, "--assume", "Diesel").stdout)["model_count"] == "3"
    diagram = run("query", "prob", small).stdout
    assert json.loads(run("query", "marginals", "-", stdin=diagram).stdout)["marginals"]["2"] == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("arguments", "stdin", "status", "cause"),
    [
        (["sample", "missing.cnf"], b"", 2, "missing.cnf: No such file"),
        (["sample", "-"], b"1 \x1b[2J 0\n", 2, "line 1"),
        (["sample", "-"], b"1 0\n-1 0\n", 3, "no model"),
        (["sample", "-", "--timeout", 0.1], oracle.hard_formula().encode(), 4, "did not finish"),
        (["serve", "--port", "many"], b"", 2, "--port"),
        (["worker"], b"", 2, "--redis-url"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_exit_codes(arguments, stdin, status, cause):
    done = run(*arguments, stdin=stdin)
    assert (done.returncode, done.stdout) == (status, b"")
    assert cause in done.stderr.decode()
    assert not any(text in done.stderr for text in (b"Traceback", b"\x1b"))


def test_a_server_that_is_not_there(small):
    with rig.silent_port() as port:
        assert run("sample", small, "--url", f"http://127.0.0.1:{port}").returncode == 5


def test_a_closed_pipe_ends_the_command_quietly(small):
    command = [*rig.COMMAND, "sample", small, "-k", "1000000"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.read(1)
        process.stdout.close()
        assert (process.stderr.read(), process.wait(60)) == (b"", 141)


@pytest.mark.parametrize("remote", [False, True])
def test_a_terminal_shows_progress_and_ctrl_c_stops_the_compile(server, tmp_path, remote):
    (tmp_path / "hard.cnf").write_text(oracle.hard_formula(3))
    before, (screen, terminal) = server.http.get("/v1/sessions?limit=1000").json(), pty.openpty()
    command = [*rig.COMMAND, "sample", tmp_path / "hard.cnf", *["--url", server.url] * remote]
    # A test run that a script started in the background would pass on its deafness to SIGINT.
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, stderr=terminal, env=rig.ENV | {"TERM": "xterm"}, preexec_fn=listen) as process:
        try:
            eventually(lambda: b"nodes" in os.read(screen, 2**16))
            process.send_signal(signal.SIGINT)
            assert process.wait(20) == 130
        finally:
            with suppress(ProcessLookupError):
                process.kill()
            os.close(screen), os.close(terminal)
    assert server.http.get("/v1/sessions?limit=1000").json() == before
