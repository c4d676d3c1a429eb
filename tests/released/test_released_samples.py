"""A stored session gives the samples for a seed that it gave in the release that stored it.

Replicas of two releases serve the same sessions during an upgrade, and a retried round may reach either.
"""

import exchanges
import releases
from releases import assert_no_errors, open_store


@releases.each
def test_a_stored_session_gives_the_same_samples(serve, tmp_path, release):
    """There is no worker, so the samples can only come from the stored diagrams."""
    open_store(releases.file(release, "store"), "files", tmp_path / "data")
    server = serve("--compile-workers", 0)
    exchanges.replay(server.http, releases.recorded(release, "answers")["samples"])
    assert_no_errors(server)


@releases.each
def test_a_lost_diagram_is_rebuilt_from_the_stored_formula_and_gives_the_same_samples(serve, own, tmp_path, release):
    """So the compiler must build the very diagram that the release built."""
    open_store(releases.file(release, "store"), "files", tmp_path / "data")
    server, sessions = serve(), releases.recorded(release, "answers")["samples"]
    store = own(server.redis())
    for group in sessions.values():
        path = group[0]["path"].removesuffix("/rounds")
        diagram = store.hget(f"incsampler:session:{{{path.rpartition('/')[2]}}}", "diagram")
        assert store.delete(b"incsampler:diagram:{%b}" % diagram) == 1
        # A query notices the loss. On a busy machine it may give up waiting before the rebuild ends.
        assert server.http.get(f"{path}/count").status_code in (200, 409)
        assert server.http.get(path, params={"wait": 60}).json()["status"] == "ready"
    exchanges.replay(server.http, sessions)
    assert server.metric("incsampler_diagram_rebuilds_total") == len(sessions)
    assert_no_errors(server)
