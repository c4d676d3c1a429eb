"""`run` with real programs, and `explain` with the tables that it writes."""

import csv
import json
import signal
import subprocess
import threading
import time
from contextlib import suppress
from functools import partial

import psutil
import pytest

import rig
from incsampler import Local
from paths import EXAMPLES
from rig import eventually, run

SHOP = EXAMPLES / "shop.pict"
BUG = {"Browser": ["Firefox"], "Payment": ["PayPal"]}
BUGGY = 'echo "trying $1"; if [ "$1 $PARAM_PAYMENT" = "Firefox PayPal" ]; then echo boom >&2; exit 3; fi'


def script(folder, text, first_line="#!/bin/sh\n"):
    (path := folder / "test.sh").write_text(f"{first_line}{text}\n")
    path.chmod(0o755)
    return path


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def causes(done):
    return [cause["values"] for cause in json.loads(done.stdout)["causes"] if cause["confirmed"]]


def has_ended(pid):
    with suppress(psutil.NoSuchProcess):
        return rig.is_gone(psutil.Process(pid))
    return True


@pytest.mark.parametrize("remote", [False, pytest.param(True, marks=pytest.mark.system)])
def test_a_resumed_run_finds_the_cause(request, tmp_path, remote):
    results, logs = tmp_path / "results.csv", tmp_path / "logs"
    options = ["--results", results, "--logs", logs, "--seed", 1, "--format", "json"]
    options += ["--url", request.getfixturevalue("server").url] if remote else []
    command = ["--", script(tmp_path, BUGGY), "{Browser}"]
    run("run", SHOP, "--budget", 3, *options, *command)
    assert len(rows_of(results)) == 3
    done = run("run", SHOP, "-j", 3, *options, *command)
    rows, failing = rows_of(results), json.loads(done.stdout)["causes"][0]["failing"]
    assert done.returncode == 1
    assert causes(done) == [BUG]
    assert len({tuple(row.values())[1:5] for row in rows}) == len(rows)
    assert rows[failing["id"] - 1] == {
        "id": str(failing["id"]),
        **failing["values"],
        "outcome": "fail",
        "error": "exit code 3",
    }
    assert {path.name for path in logs.iterdir()} == {f"test-{row['id']}.log" for row in rows if row["error"]}
    assert b"  trying Firefox\n  boom\n" in done.stderr
    assert b"trying Chrome" not in done.stderr


def test_explain_names_the_rows_that_it_leaves_out():
    table = b"Browser,OS,Payment,Customer,Test\nSafari,Linux,card,guest,OK\n"
    table += b"Chrome,Linux,card,guest,OK\nChrome,Linux,card,guest,KO\nFirefox,Linux,PayPal,guest,KO\n"
    done = run("explain", SHOP, "-", stdin=table)
    assert b"line 2: left out, since no valid configuration has Browser=Safari, OS=Linux" in done.stderr
    assert b"passed on line 3 and failed on line 4" in done.stderr
    assert b"1 test: 0 passed, 1 failed" in done.stdout


@pytest.mark.system
def test_filling_in_what_explain_writes_settles_the_cause(tmp_path):
    table, output = b"Browser,OS,Payment,Customer,passed\nFirefox,Linux,PayPal,guest,no\n", tmp_path / "next.csv"
    for _ in range(10):
        done = run("explain", SHOP, "-", "-o", output, "--format", "json", stdin=table)
        if not json.loads(done.stdout)["next"]:
            break
        lines = output.read_text().splitlines()
        filled = (
            line[:-1] + ("KO," if "Firefox" in line and "PayPal" in line else "OK,")
            for line in lines[1:]
            if line.endswith(",,")
        )
        table = "\n".join([*(line for line in lines if not line.endswith(",,")), *filled]).encode()
    assert causes(done) == [BUG]


@pytest.mark.system
def test_each_way_to_end_has_its_outcome(tmp_path):
    (model := tmp_path / "model.pict").write_text("end: 0, 77, 125, 9, signal\n")
    program = script(tmp_path, 'if [ "$1" = signal ]; then kill -TERM $$; fi; exit $1')
    run("run", model, "--strategy", "random", "--results", tmp_path / "r.csv", "--", program, "{end}")
    assert {row["end"]: row["error"] or row["outcome"] for row in rows_of(tmp_path / "r.csv")} == {
        "0": "pass",
        "77": "skip",
        "125": "skip",
        "9": "exit code 9",
        "signal": "signal SIGTERM",
    }


@pytest.mark.system
def test_a_timeout_ends_the_whole_group(tmp_path):
    program = script(tmp_path, "trap '' TERM; sleep 600 & wait")
    command = [*rig.COMMAND, "run", SHOP, "--budget", "1", "--timeout", "0.5", "--", program, "{OS}"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, env=rig.ENV) as process:
        seen = set()
        while process.poll() is None:
            seen |= {child.pid for child in psutil.Process(process.pid).children(recursive=True)}
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.1)
        assert b"test 1 failed (timeout)" in process.stderr.read()
    assert eventually(lambda: all(map(has_ended, seen)))


@pytest.mark.system
@pytest.mark.parametrize(("number", "jobs"), [(signal.SIGINT, "1"), (signal.SIGTERM, "2")])
def test_an_interrupt_ends_the_tests_and_keeps_the_results(tmp_path, number, jobs):
    program = script(tmp_path, "mkdir first && exit 0; sleep 600 & echo $! >> pids; wait")
    command = [*rig.COMMAND, "run", SHOP, "-j", jobs, "--results", "r.csv", "--", program, "{OS}"]
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a run in the background inherits deafness
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=tmp_path, env=rig.ENV, preexec_fn=listen) as process:
        pids = tmp_path / "pids"
        eventually(lambda: pids.exists() and len(pids.read_text().split()) == int(jobs))
        process.send_signal(number)
        assert b"1 passed, 0 failed" in process.communicate(timeout=rig.PATIENCE)[0]
    assert process.returncode == 128 + number
    assert [row["outcome"] for row in rows_of(tmp_path / "r.csv")] == ["pass"]
    assert eventually(lambda: all(has_ended(int(pid)) for pid in pids.read_text().split()))


@pytest.mark.system
@pytest.mark.parametrize(("earlier", "cause"), [(b"", b"needs a first line"), (b"my,notes\n", b"rows cannot be added")])
def test_a_refusal_leaves_the_results_alone(tmp_path, earlier, cause):
    (results := tmp_path / "r.csv").write_bytes(earlier)
    done = run("run", SHOP, "--results", results, "--", script(tmp_path, "exit 0", first_line=""), "{OS}")
    assert done.returncode == 2
    assert cause in done.stderr
    assert results.read_bytes() == earlier


def test_a_signal_that_a_tests_thread_catches_is_handled():
    stop = threading.Event()

    def function(_):
        time.sleep(0.1)  # so that the main thread is most likely asleep
        signal.pthread_kill(threading.get_ident(), signal.SIGUSR1)
        return stop.wait(rig.PATIENCE)

    usual = signal.signal(signal.SIGUSR1, lambda *_: stop.set())
    try:
        with Local().session(SHOP) as session:
            assert session.campaign().play(function, jobs=2, budget=1, stop=stop).passed == 1
    finally:
        signal.signal(signal.SIGUSR1, usual)
