"""The service without keys behind the real nginx, with the shipped configuration and with nginx's defaults."""

import json
from types import SimpleNamespace

import pytest

import rig
from incsampler import Client
from incsampler.errors import TooLarge
from paths import ROOT
from rig import SMALL, eventually, problem

pytestmark = pytest.mark.system
LARGE = b"c a comment\n" * 300_000 + SMALL
DEFAULTS = "server { listen 127.0.0.1:8080; location / { proxy_pass http://127.0.0.1:8000; } }"


@pytest.fixture(scope="module")
def proxies(server, tmp_path_factory):
    """A client for each configuration."""
    folder, ports = tmp_path_factory.mktemp("nginx"), {"shipped": rig.free_port(), "defaults": rig.free_port()}
    sites = {"shipped": (ROOT / "deploy/nginx.conf").read_text(), "defaults": DEFAULTS}
    lines = [f"{name}_temp_path {folder / name};" for name in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")]
    for name, site in sites.items():
        lines.append(site.replace(":8080;", f":{ports[name]};").replace(":8000;", f":{server.http.base_url.port};"))
    head = f"daemon off; master_process off; pid {folder / 'pid'}; events {{}} http {{ access_log off;"
    (folder / "nginx.conf").write_text("\n".join([head, *lines, "}"]))
    nginx = rig.Process([rig.need("nginx"), "-e", "stderr", "-p", folder, "-c", folder / "nginx.conf"])
    clients = {name: rig.connect(f"http://127.0.0.1:{port}") for name, port in ports.items()}
    eventually(lambda: nginx.popen.poll() is not None or clients["shipped"].get("/healthz").is_success)
    assert nginx.popen.poll() is None, nginx.log()
    yield SimpleNamespace(**clients)
    for each in (*clients.values(), nginx):
        each.close()


def post_as_the_page(proxy):
    return proxy.post("/v1/sessions?wait=0", files={"formula": SMALL}, headers={"Origin": str(proxy.base_url)})


def test_the_pages_own_posts_work(proxies):
    assert post_as_the_page(proxies.shipped).is_success


def test_a_foreign_name_cannot_list_the_sessions(proxies):
    problem(proxies.shipped.get("/v1/sessions", headers={"Host": "shop.example"}), 403, "forbidden")


def test_behind_the_defaults_the_page_is_told_what_nginx_lacks(proxies):
    assert "proxy_set_header Host $http_host" in problem(post_as_the_page(proxies.defaults), 403, "forbidden")


def test_a_large_upload_passes(proxies):
    with Client(str(proxies.shipped.base_url)) as client, client.session(LARGE) as session:
        assert session.sample().round == 1


def test_an_upload_past_the_limit_gets_the_services_own_answer(proxies):
    body = (bytes(2**20) for _ in range(257))
    reply = proxies.shipped.post("/v1/sessions", content=body, headers={"Content-Length": str(257 * 2**20)})
    assert "max-bytes" in problem(reply, 413, "too_large")


def test_behind_the_defaults_programs_work_and_learn_why_an_upload_is_refused(proxies):
    with Client(str(proxies.defaults.base_url)) as client, client.session(SMALL) as session:
        assert session.sample(k=100_000).round == 1
        with pytest.raises(TooLarge, match="client_max_body_size"):
            client.session(LARGE)


def test_a_stream_arrives_while_it_is_drawn(server, proxies, hold):
    session, gate = server.upload(), hold("answer")
    with proxies.shipped.stream("POST", f"{session.path}/rounds", json={"k": 1_000_000}) as reply:
        pieces = reply.iter_bytes()
        assert next(pieces).isspace()
        gate.open()
        assert len(json.loads(b"".join(pieces))["samples"]) == 1_000_000


def test_a_long_query_passes(server, proxies):
    reply = proxies.shipped.get(f"{server.upload().path}/count", params={"where": " || ".join(["Turbo"] * 1000)})
    assert reply.is_success, reply.text
