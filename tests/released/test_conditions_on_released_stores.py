"""`where` needs nothing of a session that earlier releases did not store."""

import json

import pytest

import releases
from incsampler import Client


@pytest.mark.system
@releases.each
def test_where_agrees_with_assume(release, serve, tmp_path):
    releases.open_store(releases.file(release, "store"), "backup", tmp_path / "data")
    server, checked = serve("--compile-workers", 0), 0
    with Client(server.url) as client:
        for summary in server.http.get("/v1/sessions").json()["sessions"]:
            if not summary["exact"] or not summary["satisfiable"]:
                continue
            session = client.attach(summary["id"])
            (sample,) = session.sample(seed=1).values
            first, *_, last = sample
            values = {name: sample[name] for name in (first, last)}
            both = " && ".join(f"[{name}] = {json.dumps(value, ensure_ascii=False)}" for name, value in values.items())
            assert (
                session.count(where=f"!({both})").model_count == session.model_count - session.count(values).model_count
            )
            checked += 1
    assert checked > 1
