import gzip
import json
import os
import pty
import re
import signal
import subprocess
import sys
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
        assert (process.stderr.read(), process.wait(rig.PATIENCE)) == (b"", 141)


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
            assert process.wait(rig.PATIENCE) == 130
        finally:
            with suppress(ProcessLookupError):
                process.kill()
            os.close(screen), os.close(terminal)
    assert server.http.get("/v1/sessions?limit=1000").json() == before


def on_terminal(*arguments):
    """The exit code, and the lines of the screen."""
    (screen, terminal), shown = pty.openpty(), b""
    with subprocess.Popen(
        [*rig.COMMAND, *map(str, arguments)], stdout=terminal, stderr=terminal, env=rig.ENV
    ) as process:
        os.close(terminal)
        with suppress(OSError), os.fdopen(screen, "rb", 0) as file:
            while data := file.read(2**16):
                shown += data
    lines = [
        re.sub(r"\x1b\[[0-9;?]*[A-Za-z]", "", line.rpartition("\x1b[2K")[2]) for line in shown.decode().splitlines()
    ]
    return process.returncode, [" ".join(line.split()) for line in lines]


def test_a_terminal_gets_tables_and_no_binary(small, tmp_path):
    assert on_terminal("sample", small, "--assume", "Electric")[1][-2:] == ["Turbo Diesel Electric", "false true true"]
    assert on_terminal("cover", small)[1][-1] == "4 tests cover all 9 possible combinations; no smaller suite can"
    assert "Diesel true 75%" in on_terminal("query", "marginals", small)[1]
    (tests := tmp_path / "tests").write_text("110\n101\n")
    report = on_terminal("cover", small, "--tests", tests, "--measure")[1]
    assert {"2 Turbo=true, Electric=true", "1 test covers 3 of 9 possible combinations; 1 more cannot occur"} <= set(
        report
    )
    status, lines = on_terminal("sample", small, "--format", "packed")
    assert (status, "binary" in lines[-1]) == (2, True)


@pytest.mark.parametrize("command", [[], ["sample"], ["cover"], ["serve"]], ids=str)
def test_help_has_examples_and_no_types(command):
    text = run(*command, "--help").stdout.decode()
    assert f"  incsampler {''.join(command)}" in text.partition("Examples:")[2]
    assert not re.search(r"<\w+>|<=|>=|\[\]", text)


def test_ctrl_c_during_start_up_prints_nothing():
    """The interrupt comes while NumPy is being imported."""
    code = """import sys
sys.addaudithook(lambda event, about: event == "import" and about[0] == "numpy" and signal.raise_signal(signal.SIGINT))
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
from incsampler.cli import main
main()"""
    done = subprocess.run([sys.executable, "-c", code, "cover", "x"], capture_output=True, check=False)
    assert (done.returncode, done.stderr) == (130, b"")
