import gzip
import json
import os
import tempfile
from pathlib import Path

import pytest

import gates
import rig


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One service for all tests that do it no harm."""
    running = rig.Server("--data-dir", tmp_path_factory.mktemp("data"), env=gates.ENV)
    yield running
    errors = [line for line in running.log().splitlines() if '"level":"error"' in line]
    running.close()
    if errors:  # pytest would shorten the lines in the message of an assert
        pytest.fail("\n".join(["the shared server logged errors:", *errors]), pytrace=False)


@pytest.fixture
def own():
    """Closes what a test has started, last first."""
    started = []
    yield lambda thing: started.append(thing) or thing
    for thing in reversed(started):
        thing.close()


@pytest.fixture
def serve(own, tmp_path):
    """Starts a service of the test's own. Calls share one data folder."""

    def start(*options, env=None, **more):
        if "command" not in more:  # which may be another release, where the gates do not fit
            env = gates.ENV | (env or {})
        return own(rig.Server("--data-dir", tmp_path / "data", "--compile-workers", 1, *options, env=env, **more))

    return start


@pytest.fixture
def hold():
    """Shuts a gate until the test opens it or ends. See `support/gates.py`."""
    shut = []
    yield lambda name, **options: shut.append(gates.Gate(name, **options)) or shut[-1]
    for gate in shut:
        gate.open()


@pytest.fixture
def start_redis(own, tmp_path):
    return lambda *options, **more: own(rig.Redis(tempfile.mkdtemp(dir=tmp_path), *options, **more))


@pytest.fixture(scope="session")
def corpus():
    """Gives a public formula and its expected values by name."""
    if not (folder := os.environ.get("INCSAMPLER_CORPUS")):
        pytest.skip("INCSAMPLER_CORPUS is not set")
    entries = {entry["name"]: entry for entry in json.loads((Path(folder) / "expected.json").read_text())}
    return lambda name: (gzip.decompress((Path(folder) / f"{name}.cnf.gz").read_bytes()), entries[name])


def pytest_make_parametrize_id(val, argname):
    """Parallel workers must agree on the ids, and gzip writes the time into its bytes."""
    return argname if isinstance(val, bytes) and val.startswith(b"\x1f\x8b") else None


def pytest_configure(config):
    config.addinivalue_line("markers", "mount: mounts a file system in a user namespace, which some systems forbid")


def pytest_itemcollected(item):
    if "corpus" in item.fixturenames:
        item.add_marker("corpus")


def fail_if_skipped_in_ci(report):
    """CI must leave a test out by its marker, where a reader sees it."""
    if os.environ.get("CI") and report.skipped and not hasattr(report, "wasxfail"):
        report.outcome, report.longrepr = "failed", f"no test may skip in CI. {report.longrepr[-1]}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return fail_if_skipped_in_ci((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return fail_if_skipped_in_ci((yield))
