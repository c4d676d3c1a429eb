"""A stored diagram gives the samples for a seed that it gave in the release that stored it.

Replicas of two releases serve the same sessions during an upgrade, and a retried round may reach either.
"""

import pytest

import exchanges
import releases
import rig
from releases import assert_no_errors, open_store


@releases.each
def test_a_stored_session_gives_the_same_samples(serve, tmp_path, release):
    """There is no worker, so the samples can only come from the stored diagrams."""
    open_store(releases.file(release, "store"), "files", tmp_path / "data")
    server = serve("--compile-workers", 0)
    exchanges.replay(server.http, releases.recorded(release, "answers")["samples"])
    assert_no_errors(server)


@releases.each
@pytest.mark.system
def test_a_lost_diagram_is_rebuilt_with_the_same_count_and_gives_valid_samples(serve, own, tmp_path, release):
    """The compiler may build another diagram than the release did. A copy of the store that lost nothing judges it."""
    for folder in ("data", "whole"):
        open_store(releases.file(release, "store"), "files", tmp_path / folder)
    server, whole = serve(), own(rig.Server("--data-dir", tmp_path / "whole", "--compile-workers", 0))
    store, groups = own(server.redis()), releases.recorded(release, "answers")["samples"]
    for name, group in groups.items():
        session = releases.session_of(server, group)
        diagram = store.hget(f"incsampler:session:{{{session['id']}}}", "diagram")
        assert store.delete(b"incsampler:diagram:{%b}" % diagram) == 1
        # A query notices the loss. On a busy machine it may give up waiting before the rebuild ends.
        assert server.http.get(f"{session.path}/count").status_code in (200, 409)
        # An approximate session is ready before it has its diagram.
        rig.eventually(lambda session=session: session.get(wait=rig.PATIENCE)["exact"])
        assert session.get()["status"] == "ready"
        assert session.get("/count")["model_count"] == session.on(whole).get("/count")["model_count"]

        exchanges.replay(server.http, {name: group}, without=exchanges.OF_THE_DIAGRAM)
        tests = session.play(k=200, seed=1, reset=True)["samples"]
        report = whole.http.post(f"{session.path}/coverage", json={"tests": tests, "t": 1})
        assert report.json()["invalid"] == [], name
    assert server.metric("incsampler_diagram_rebuilds_total") == len(groups)
    assert_no_errors(server, whole)
