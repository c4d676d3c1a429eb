"""A Redis Cluster, and a primary under Sentinel, each of real processes on loopback.

With `proxied=True`, the service and the other servers reach each server through `server.proxy` (see `network.py`), so
that `cut_off` works. A test's own `server.client` always goes straight to the server.
"""

import itertools
import tempfile
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

import redis
import trustme

import rig
from network import CLIENTS, Proxy
from rig import eventually

PASSWORD = "p@ss/word"


class _Servers:
    """All have one password, and with `tls` they speak nothing else."""

    def __init__(self, folder, tls, proxied):
        self._folder, self._tls, self._proxied, self.nodes = folder, tls, proxied, []
        self._proxies, self._cut_off = {}, {}  # by the address that a server's own connections come from
        self._login, self._tls_options, self._query = {"password": PASSWORD}, {}, ""
        if tls:
            authority = trustme.CA()
            authority.cert_pem.write_to_path(ca := folder / "ca.pem")
            authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem := folder / "server.pem")
            self._tls_options = {"tls-cert-file": pem, "tls-key-file": pem, "tls-ca-cert-file": ca}
            self._tls_options |= {"tls-auth-clients": "no", "tls-replication": "yes"}
            self._login |= {"host": "127.0.0.1", "ssl": True, "ssl_ca_certs": str(ca)}
            self._query = f"?ssl_ca_certs={ca}"

    def _new_source(self):
        self._proxies[source := f"127.0.0.{2 + len(self._proxies)}"] = []
        return source

    def _new_proxy(self, source, port=None):
        self._proxies[source].append(Proxy(port))
        return self._proxies[source][-1]

    def cut_off(self, server, from_clients=False):
        """From all other servers, until `heal`. The service still reaches it, unless `from_clients`."""
        self._cut_off[server.source] = from_clients
        self._apply_cuts()

    def heal(self):
        self._cut_off = {}
        self._apply_cuts()

    def _apply_cuts(self):
        cut = dict(self._cut_off)
        for own, proxies in self._proxies.items():
            others = set(self._proxies) if own in cut else set(cut)
            blocked = (others - {own}) | ({CLIENTS} if cut.get(own) else set())
            for proxy in proxies:
                proxy.freeze(blocked.__contains__)

    def _start(self, **more):
        source, proxy = self._new_source(), None
        if self._proxied:
            proxy = self._new_proxy(source)
            more |= {"bind_source_addr": source, "replica_announce_ip": CLIENTS, "replica_announce_port": proxy.port}
        if self._proxied and "cluster_port" in more:
            more |= {"cluster_announce_ip": CLIENTS, f"cluster_announce{'_tls' * self._tls}_port": proxy.port}
            more["cluster_announce_bus_port"] = self._new_proxy(source, more["cluster_port"]).port
        options = {"requirepass": PASSWORD, "masterauth": PASSWORD, "repl-diskless-sync-delay": 0} | self._tls_options
        options |= {name.replace("_", "-"): value for name, value in more.items()}
        words = [word for name, value in options.items() for word in (f"--{name}", value)]
        node = rig.Redis(tempfile.mkdtemp(dir=self._folder), *words, tls=self._tls, login=self._login)
        node.source, node.proxy, node.public_port = source, proxy, proxy.port if proxy else node.port
        node.bus_port = more.get("cluster_announce_bus_port", more.get("cluster_port"))
        if proxy:
            proxy.target = node.port
        self.nodes.append(node)
        return node

    def _url(self, kind, ports, path=""):
        hosts = ",".join(f"127.0.0.1:{port}" for port in ports)
        return f"redis{'s' * self._tls}+{kind}://:{quote(PASSWORD, safe='')}@{hosts}{path}{self._query}"

    def primaries(self):
        alive = [node for node in self.nodes if node.server.popen.poll() is None]
        return [node for node in alive if node.client.info("replication")["role"] == "master"]

    def close(self):
        for node in self.nodes:
            node.close()
        for proxy in (proxy for proxies in self._proxies.values() for proxy in proxies):
            proxy.close()


def is_in_sync(replica):
    return replica.client.info("replication").get("master_link_status") == "up"


def _cluster(node, *words):
    return node.client.execute_command("cluster", *words)


class Cluster(_Servers):
    def __init__(self, folder, primaries=3, replicas=True, tls=False, proxied=False):
        super().__init__(folder, tls, proxied)
        options = {"cluster_enabled": "yes", "cluster_node_timeout": 2000, "tls_cluster": "yes" if tls else "no"}
        options["repl_ping_replica_period"] = 1  # a replica that has received nothing is not promoted
        for _ in range(primaries * (1 + replicas)):
            self._start(**options, cluster_port=rig.free_port())
        for index, node in enumerate(self.nodes):
            _cluster(node, "SET-CONFIG-EPOCH", index + 1)
            if index < primaries:
                _cluster(node, "ADDSLOTSRANGE", 16384 * index // primaries, 16384 * (index + 1) // primaries - 1)
        for node, other in itertools.permutations(self.nodes, 2):
            _cluster(node, "MEET", "127.0.0.1", other.public_port, other.bus_port)
        eventually(lambda: all(self._knows_all(node) for node in self.nodes))
        for replica, primary in zip(self.nodes[primaries:], self.nodes, strict=False):
            _cluster(replica, "REPLICATE", _cluster(primary, "MYID"))
        eventually(lambda: all(map(is_in_sync, self.nodes[primaries:])))
        eventually(lambda: all(_cluster(n, "NODES").count(b"slave") == primaries * replicas for n in self.nodes))
        self.url = self._url("cluster", [node.public_port for node in self.nodes[:2]])

    def _knows_all(self, node):
        nodes = _cluster(node, "NODES")
        return b"state:ok" in _cluster(node, "INFO") and nodes.count(b"master") == len(self.nodes)

    def owner_of(self, key):
        """The slot of a key, and its primary."""
        some = next(node for node in self.primaries() if node.source not in self._cut_off)
        slot = _cluster(some, "KEYSLOT", key)
        port = next(primary[1] for first, last, primary, *_ in _cluster(some, "SLOTS") if first <= slot <= last)
        return slot, next(node for node in self.nodes if node.public_port == port)

    def move_slot(self, key, pause=lambda: None):
        """To another primary, one key at a time. `pause` is called while the slot is on both."""
        slot, source = self.owner_of(key)
        target = next(node for node in self.primaries() if node is not source)
        _cluster(target, "SETSLOT", slot, "IMPORTING", _cluster(source, "MYID"))
        _cluster(source, "SETSLOT", slot, "MIGRATING", target_id := _cluster(target, "MYID"))
        while found := _cluster(source, "GETKEYSINSLOT", slot, 1):
            source.client.execute_command("MIGRATE", "127.0.0.1", target.port, found[0], 0, 5000, "AUTH", PASSWORD)
            pause()
        for node in (target, source, *self.primaries()):
            _cluster(node, "SETSLOT", slot, "NODE", target_id)

    def kill_primary(self, key):
        """Waits for its replica to take over, and then starts it again, as the replica."""
        _, victim = self.owner_of(key)
        count = len(self.primaries())
        victim.server.close()
        eventually(lambda: len(self.primaries()) == count and self.owner_of(key)[1] is not victim)
        victim.start()
        eventually(lambda: is_in_sync(victim))


class _Watcher:
    """One sentinel. Like a node, it has a `server`, a `client` and a `proxy`, and `start` starts it again."""

    def __init__(self, config, port, login):
        self._config, self.port, self.client = config, port, redis.Redis(port=port, protocol=2, **login)
        self.start()

    def start(self):
        self.server = rig.Process([rig.need("redis-server"), self._config, "--sentinel"])

    def ask(self, *words):
        return self.client.execute_command("sentinel", *words)

    def state(self):
        """What it knows of the primary."""
        words = [word.decode() for word in self.ask("MASTER", "main")]
        return dict(zip(words[::2], words[1::2], strict=True))

    def close(self):
        self.client.close()
        self.server.close()


class Sentinel(_Servers):
    """A primary and a replica. With `silent_port`, the URL first names that port, on which no sentinel listens."""

    def __init__(self, folder, silent_port=None, tls=False, proxied=False, sentinels=1):
        super().__init__(folder, tls, proxied)
        primary, replica = self._start(), self._start()
        replica.client.replicaof("127.0.0.1", primary.public_port)
        eventually(lambda: is_in_sync(replica))
        self.sentinels = [self._watch(primary, quorum=sentinels // 2 + 1) for _ in range(sentinels)]
        eventually(lambda: all("+slave" in each.server.log() for each in self.sentinels))
        eventually(lambda: all(each.state()["num-other-sentinels"] == str(sentinels - 1) for each in self.sentinels))
        ports = [each.public_port for each in self.sentinels]
        self.url = self._url("sentinel", [silent_port, *ports] if silent_port else ports, "/main/1")

    def _watch(self, primary, quorum):
        source, port, folder = self._new_source(), rig.free_port(), Path(tempfile.mkdtemp(dir=self._folder))
        proxy = self._new_proxy(source, port) if self._proxied else None
        lines = [f"port 0\ntls-port {port}" if self._tls else f"port {port}", "bind 127.0.0.1", f"dir {folder}"]
        lines += [f"{name} {value}" for name, value in (self._tls_options | {"requirepass": PASSWORD}).items()]
        lines += [f"sentinel monitor main 127.0.0.1 {primary.public_port} {quorum}"]
        lines += [f"sentinel auth-pass main {PASSWORD}", "sentinel down-after-milliseconds main 1500"]
        lines += ["sentinel failover-timeout main 5000"]
        if proxy:
            lines += [f"bind-source-addr {source}", f"sentinel announce-ip {CLIENTS}"]
            lines += [f"sentinel announce-port {proxy.port}"]
        (folder / "sentinel.conf").write_text("\n".join([*lines, ""]))
        watcher = _Watcher(folder / "sentinel.conf", port, self._login)
        watcher.source, watcher.proxy, watcher.public_port = source, proxy, proxy.port if proxy else port
        return watcher

    def fail_over(self, sentinel=None):
        """Orders a failover while the primary is well, and returns the new one once the sentinel names it."""
        sentinel = sentinel or self.sentinels[0]

        def named_port():
            return int(sentinel.ask("GET-MASTER-ADDR-BY-NAME", "main")[1])

        def order():
            with suppress(redis.ResponseError):  # it has yet to see that the replica is fit
                return sentinel.ask("FAILOVER", "main")

        old = named_port()
        eventually(order)
        eventually(lambda: named_port() != old)
        return next(node for node in self.nodes if node.public_port == named_port())

    def close(self):
        for sentinel in self.sentinels:
            sentinel.close()
        super().close()
