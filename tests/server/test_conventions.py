"""Idempotent uploads and suites, HEAD, a path prefix, CORS, and the URL of the store."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import rig
from incsampler import Client
from incsampler.server.store.url import StoreUrl
from rig import problem


def test_an_upload_or_a_suite_sent_again_with_its_key_is_made_once(server):
    key = {"Idempotency-Key": "made once"}

    def upload(_):  # each form has another boundary
        return server.http.post("/v1/sessions", files={"formula": b"p cnf 77 1\n3 4 0\n"}, headers=key)

    with ThreadPoolExecutor(3) as pool:
        (path,) = {reply.headers["location"] for reply in pool.map(upload, range(4))}
        suites = list(pool.map(lambda _: server.http.post(f"{path}/suites", json={"t": 1}, headers=key), range(4)))
    assert len({reply.content for reply in suites}) == len(server.http.get(f"{path}/suites").json()["suites"]) == 1
    for route, body in (("/v1/sessions", rig.SMALL), (f"{path}/suites", b"{}")):
        assert "another body" in problem(server.http.post(route, content=body, headers=key), 422, "invalid_request")
    server.http.delete(path)
    problem(upload(0), 404, "session_not_found")


def test_the_health_routes_answer_head(server):
    replies = [server.http.head(path) for path in ("/healthz", "/readyz")]
    assert [(reply.status_code, reply.content) for reply in replies] == [(200, b"")] * 2


def test_a_path_prefix_and_listed_origins(serve):
    server = serve("--root-path", "/tools/sampler/", "--cors-origins", "https://Lab.example, http://localhost:3000")
    for prefix in ("/tools/sampler", ""):  # the proxy may have taken it off
        created = server.http.post(f"{prefix}/v1/sessions", content=rig.SMALL)
        assert created.headers["location"] == f"/tools/sampler/v1/sessions/{created.json()['id']}"
        assert server.http.get(f"{prefix}/openapi.json").json()["servers"] == [{"url": "/tools/sampler"}]
        assert server.http.get(f"{prefix}/static/page.js").is_success
    assert server.http.get("/tools/sampler").headers["location"] == "/tools/sampler/"
    with Client(f"{server.url}/tools/sampler") as client, client.session(rig.SMALL) as session:
        assert (session.sample().round, session.suite().optimal) == (1, True)

    rounds, listed = f"{created.headers['location']}/rounds", {"Origin": "https://lab.example"}
    asking = {
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "authorization,idempotency-key",
    }
    for reply in (
        server.http.options(rounds, headers=listed | asking),
        played := server.http.post(rounds, headers=listed),
    ):
        assert (reply.status_code, reply.headers["access-control-allow-origin"]) == (200, "https://lab.example")
    assert "X-Round" in played.headers["access-control-expose-headers"]
    refused = server.http.post(rounds, headers={"Origin": "https://other.example"})
    assert ("cors-origins" in problem(refused, 403, "forbidden"), "access-control-allow-origin" in refused.headers) == (
        True,
        False,
    )


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("redis://:hunter/2@host:6379", "%2F"),
        ("redis://:123/hunter@host", "%2F"),
        ("redis://:hunter#2@host", "%23"),
        ("redis://:hunter?2@host", "%3F"),
        ("redis://hunter:2?a=b@host", "unknown option"),
        ("redis://:hunter@host:port", "HOST:PORT"),
        ("redis://:hunter@a,b", "several servers"),
        ("redis://host?pasword=hunter", "unknown option"),
        ("rediss://:hunter@host?ssl_ca_certs=/no/such/file", "TLS"),
        ("redis+cluster://:hunter@host/1", "only database 0"),
        ("redis+sentinel://:hunter@host", "name of the primary"),
        ("http://:hunter@host", "must start with"),
    ],
)
def test_a_bad_url_is_refused_without_its_password(url, cause):
    with pytest.raises(ValueError, match=cause) as refusal:
        StoreUrl.parse(url)
    assert "hunter" not in str(refusal.value)


def test_urls_of_each_kind_are_read():
    url = StoreUrl.parse("redis+sentinel://me:a%2Fb@[::1],two:5/main/3?sentinel_password=c")
    assert (url.addresses, url.name, url.sentinel_login) == ([("::1", 26379), ("two", 5)], "main", {"password": "c"})
    assert [url.options[name] for name in ("username", "password", "db")] == ["me", "a/b", 3]
    assert url.shown == "redis+sentinel://[::1],two:5/main/3"
    assert StoreUrl.parse("unix://:secret@/run/a%20b.sock?db=2").addresses == [("/run/a b.sock", 0)]
    assert StoreUrl.parse("redis://").addresses == [("localhost", 6379)]


def test_the_url_is_checked_before_anything_starts():
    done = rig.run("serve", "--port", 0, env={"INCSAMPLER_REDIS_URL": "redis://:hunter/2@127.0.0.1:1"})
    assert (done.returncode, b"%2F" in done.stderr, b"hunter" in done.stderr) == (2, True, False)
