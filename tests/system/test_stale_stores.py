"""Nodes that are cut off, sentinels with an old view, and connections that die without a word."""

import asyncio
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import redis

import rig
import topologies
from incsampler.server.store import backup, keys
from incsampler.server.store.connection import Client
from incsampler.server.store.housekeeping import sweep
from incsampler.server.store.node import NotSent
from incsampler.server.store.store import Store
from network import Proxy
from rig import eventually

pytestmark = pytest.mark.system


def all_play(sessions):
    return all(session.post().is_success for session in sessions)


def test_a_first_node_that_is_cut_off_is_not_believed(serve, own, tmp_path):
    cluster = own(topologies.Cluster(tmp_path, proxied=True))
    server = serve("--redis-url", cluster.url, "--wait-replicas", 0)
    sessions = [server.upload()]
    while cluster.owner_of(keys.session(sessions[-1]["id"]))[1] is not cluster.nodes[0]:
        sessions.append(server.upload())
    assert cluster.nodes[0].client.wait(1, 1000 * rig.PATIENCE) == 1
    eventually(lambda: cluster.nodes[3].client.dbsize() == cluster.nodes[0].client.dbsize())
    cluster.cut_off(cluster.nodes[0])
    eventually(lambda: cluster.nodes[3] in cluster.primaries())
    eventually(lambda: b"state:fail" in cluster.nodes[0].client.execute_command("cluster", "INFO"))
    eventually(lambda: all_play(sessions))


def test_a_first_sentinel_with_an_old_view_is_not_believed(serve, own, tmp_path):
    servers = own(topologies.Sentinel(tmp_path, proxied=True, sentinels=3))
    servers.cut_off(servers.sentinels[0])
    new = servers.fail_over(servers.sentinels[1])
    server = serve("--redis-url", servers.url)
    session = server.upload()
    with redis.Redis(port=new.port, password=topologies.PASSWORD, db=1) as client:
        assert client.exists(keys.session(session["id"]))


def test_an_idle_helper_writes_to_the_new_primary(serve, own, tmp_path):
    servers = own(topologies.Sentinel(tmp_path))
    session = serve("--redis-url", servers.url, "--wait-replicas", 1).upload()
    session.play(shares={"Turbo": 0.5})
    plain = session.on(serve("--redis-url", servers.url))
    assert plain.play(shares={"Turbo": 0.4})["round"] == 2
    eventually(lambda: len({node.client.info("replication")["master_repl_offset"] for node in servers.nodes}) == 1)
    new = servers.fail_over()
    time.sleep(0.2)  # at least as long as a process trusts what the sentinels have said
    assert plain.play(shares={"Turbo": 0.3})["round"] == 3
    eventually(lambda: servers.primaries() == [new])
    assert eventually(lambda: plain.http.get(plain.path).json().get("rounds")) == 3


def test_dead_connections_cost_no_request_after_a_pause(serve, own, start_redis):
    proxy = own(Proxy(start_redis().port))
    server = serve("--redis-url", f"redis://127.0.0.1:{proxy.port}")
    sessions = [server.upload() for _ in range(12)]
    with ThreadPoolExecutor(12) as pool:
        eventually(lambda: all(pool.map(lambda each: each.play(), sessions)) and proxy.count_connections() > 5)
    proxy.forget_connections()
    time.sleep(1.1)  # at least as long as an idle connection is trusted
    assert all_play(sessions)


def test_one_dead_connection_ends_all_idle_ones(own, start_redis):
    proxy = own(Proxy(start_redis().port))

    async def count_failures():
        client = Client(f"redis://127.0.0.1:{proxy.port}")
        await asyncio.gather(*(client.get("a") for _ in range(12)))
        proxy.forget_connections()
        replies = [(await asyncio.gather(client.get("a"), return_exceptions=True))[0] for _ in range(12)]
        await client.aclose()
        return sum(reply is not None for reply in replies)

    assert asyncio.run(count_failures()) <= 1


def test_sessions_go_on_without_the_shard_of_the_rate_counter(serve, own, tmp_path):
    cluster = own(topologies.Cluster(tmp_path, replicas=False))
    for node in cluster.nodes:
        node.client.config_set("cluster-require-full-coverage", "no")
    server = serve("--redis-url", cluster.url)
    lost = cluster.owner_of(keys.rate("open"))[1]
    session = eventually(lambda: cluster.owner_of(keys.session((new := server.upload())["id"]))[1] is not lost and new)
    session.play()
    lost.server.close()
    time.sleep(1.1)  # the requests that the process has reserved expire
    assert session.play()["round"] == 2


def test_an_unknown_endpoint_is_not_taken_for_the_same_host(own, tmp_path):
    cluster = own(topologies.Cluster(tmp_path, primaries=2, replicas=False))
    for node in cluster.nodes:
        node.client.config_set("cluster-preferred-endpoint-type", "hostname")

    async def read():
        client = Client(cluster.url)
        try:
            await client.get("a")
        finally:
            await client.aclose()

    with pytest.raises(NotSent, match="announces no address"):
        asyncio.run(read())


def test_a_user_without_info_is_named_in_the_log(serve, start_redis):
    store = start_redis()
    store.client.execute_command("ACL", "SETUSER", "default", "-info")
    server = serve("--redis-url", store.url)
    eventually(lambda: "allow +info" in server.log())
    assert server.upload()["status"] == "ready"


def test_a_running_service_never_sees_half_of_a_restore(serve, start_redis, tmp_path, monkeypatch):
    source, target = start_redis(), start_redis()
    session = serve("--redis-url", source.url).upload()
    session.http.post(f"{session.path}/suites", params={"wait": rig.PATIENCE})
    asyncio.run(backup.backup(source.url, path := tmp_path / "all.backup"))
    restored, seen = session.on(serve("--redis-url", target.url)), []
    renew = backup.RestoreMark.renew

    async def sweep_and_look(mark):
        await renew(mark)
        store = Store(target.url)
        await sweep(store, 0)
        await store.close()
        seen.append(restored.post().status_code)

    monkeypatch.setattr(backup.RestoreMark, "renew", sweep_and_look)
    asyncio.run(backup.restore(target.url, path))
    assert set(seen) == {404}
    assert restored.play(seed=1) == session.play(seed=1)
    assert restored.get()["warnings"] == []
    assert [suite["status"] for suite in restored.get("/suites")["suites"]] == ["ready"]
