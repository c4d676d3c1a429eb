"""A Redis Cluster, and a primary under Sentinel, each of real processes on loopback."""

import tempfile
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

import redis
import trustme

import rig
from rig import eventually

PASSWORD = "p@ss/word"


class _Servers:
    """All have one password, and with `tls` they speak nothing else."""

    def __init__(self, folder, tls):
        self._folder, self._tls, self.nodes = folder, tls, []
        self._login, self._tls_options, self._query = {"password": PASSWORD}, {}, ""
        if tls:
            authority = trustme.CA()
            authority.cert_pem.write_to_path(ca := folder / "ca.pem")
            authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem := folder / "server.pem")
            self._tls_options = {"tls-cert-file": pem, "tls-key-file": pem, "tls-ca-cert-file": ca}
            self._tls_options |= {"tls-auth-clients": "no", "tls-replication": "yes"}
            self._login |= {"host": "127.0.0.1", "ssl": True, "ssl_ca_certs": str(ca)}
            self._query = f"?ssl_ca_certs={ca}"

    def _start(self, **more):
        options = {"requirepass": PASSWORD, "masterauth": PASSWORD, "repl-diskless-sync-delay": 0} | self._tls_options
        options |= {name.replace("_", "-"): value for name, value in more.items()}
        words = [word for name, value in options.items() for word in (f"--{name}", value)]
        self.nodes.append(rig.Redis(tempfile.mkdtemp(dir=self._folder), *words, tls=self._tls, login=self._login))
        return self.nodes[-1]

    def _url(self, kind, ports, path=""):
        hosts = ",".join(f"127.0.0.1:{port}" for port in ports)
        return f"redis{'s' * self._tls}+{kind}://:{quote(PASSWORD, safe='')}@{hosts}{path}{self._query}"

    def primaries(self):
        alive = [node for node in self.nodes if node.server.popen.poll() is None]
        return [node for node in alive if node.client.info("replication")["role"] == "master"]

    def close(self):
        for node in self.nodes:
            node.close()


def is_in_sync(replica):
    return replica.client.info("replication").get("master_link_status") == "up"


def _cluster(node, *words):
    return node.client.execute_command("cluster", *words)


class Cluster(_Servers):
    def __init__(self, folder, primaries=3, replicas=True, tls=False):
        super().__init__(folder, tls)
        options = {"cluster_enabled": "yes", "cluster_node_timeout": 2000, "tls_cluster": "yes" if tls else "no"}
        options["repl_ping_replica_period"] = 1  # a replica that has received nothing is not promoted
        buses = [rig.free_port() for _ in range(primaries * (1 + replicas))]
        for bus in buses:
            self._start(**options, cluster_port=bus)
        for index, node in enumerate(self.nodes):
            _cluster(node, "SET-CONFIG-EPOCH", index + 1)
            if index < primaries:
                _cluster(node, "ADDSLOTSRANGE", 16384 * index // primaries, 16384 * (index + 1) // primaries - 1)
        for node, bus in zip(self.nodes[1:], buses[1:], strict=True):
            _cluster(self.nodes[0], "MEET", "127.0.0.1", node.port, bus)
        eventually(lambda: all(self._knows_all(node) for node in self.nodes))
        for replica, primary in zip(self.nodes[primaries:], self.nodes, strict=False):
            _cluster(replica, "REPLICATE", _cluster(primary, "MYID"))
        eventually(lambda: all(map(is_in_sync, self.nodes[primaries:])))
        eventually(lambda: all(_cluster(n, "NODES").count(b"slave") == primaries * replicas for n in self.nodes))
        self.url = self._url("cluster", [node.port for node in self.nodes[:2]])

    def _knows_all(self, node):
        nodes = _cluster(node, "NODES")
        return b"state:ok" in _cluster(node, "INFO") and nodes.count(b"master") == len(self.nodes)

    def owner_of(self, key):
        """The slot of a key, and its primary."""
        some = self.primaries()[0]
        slot = _cluster(some, "KEYSLOT", key)
        port = next(primary[1] for first, last, primary, *_ in _cluster(some, "SLOTS") if first <= slot <= last)
        return slot, next(node for node in self.nodes if node.port == port)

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


class Sentinel(_Servers):
    """One sentinel is a quorum here. The URL also names a port on which none listens."""

    def __init__(self, folder, silent_port, tls=False):
        super().__init__(folder, tls)
        primary, port = self._start(), rig.free_port()
        replica = self._start()
        replica.client.replicaof("127.0.0.1", primary.port)
        eventually(lambda: is_in_sync(replica))
        lines = [f"port 0\ntls-port {port}" if tls else f"port {port}", "bind 127.0.0.1", f"requirepass {PASSWORD}"]
        lines += [f"{name} {value}" for name, value in self._tls_options.items()]
        lines += [f"sentinel monitor main 127.0.0.1 {primary.port} 1", f"sentinel auth-pass main {PASSWORD}"]
        lines += ["sentinel down-after-milliseconds main 1500", f"dir {folder}"]
        (config := Path(folder) / "sentinel.conf").write_text("\n".join([*lines, ""]))
        self._sentinel = rig.Process([rig.need("redis-server"), config, "--sentinel"])
        eventually(lambda: "+slave" in self._sentinel.log())
        self.url = self._url("sentinel", [silent_port, port], "/main/1")

    def close(self):
        with suppress(redis.RedisError):
            self._sentinel.close()
        super().close()
