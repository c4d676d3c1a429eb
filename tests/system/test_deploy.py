"""The container files, without an engine: checked against their schemas, and run as plain processes."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
import redis
import yaml
from dockerfile_parse import DockerfileParser

import rig
from paths import ROOT

BIN = Path(sys.executable).parent
MANIFESTS = [path for path in sorted((ROOT / "deploy/base").iterdir()) if path.name != "kustomization.yaml"]
OVERLAY = ROOT / "deploy/cluster"
SECRET = {"api-keys": "team:key", "redis-password": "0123abcd"}


class Host:
    """Stands in for the engine: it gives ports and volumes their places on this machine."""

    def __init__(self, own, folder):
        self.own, self.folder, self.redis_port, self.port = own, folder, str(rig.free_port()), str(rig.free_port())
        image = DockerfileParser(str(ROOT / "Dockerfile"))
        self.last = {line["instruction"]: line["value"] for line in image.structure}
        self.image_env = {name: value for name, value in image.envs.items() if name != "PATH"}

    def local(self, text):
        return re.sub(r"[\w-]+:6379", f"127.0.0.1:{self.redis_port}", text).replace("/data", str(self.folder))

    def env(self, given):
        here = {"INCSAMPLER_PORT": self.port, "INCSAMPLER_HOST": "127.0.0.1"}
        return {name: self.local(value) for name, value in (self.image_env | given | here).items()}

    def command(self, arguments):
        (program,) = json.loads(self.last["ENTRYPOINT"])
        return [BIN / program, *(arguments or json.loads(self.last["CMD"]))]

    def api(self, arguments, env):
        server = self.own(rig.Server(command=self.command(arguments), env=self.env(env)))
        server.http.headers["Authorization"] = "Bearer key"
        return server

    def worker(self, arguments, env):
        return self.own(rig.Process(self.command(arguments), self.env(env)))

    def redis(self, command, probe, env=None):
        rig.need("redis-server")
        store = self.own(rig.Process([*map(self.local, command), "--port", self.redis_port, "--bind", "127.0.0.1"]))
        probe = probe.replace("redis-cli", f"redis-cli -p {self.redis_port}")
        rig.eventually(lambda: not subprocess.call(probe, shell=True, env=rig.ENV | (env or {})))
        return store

    def is_healthy(self):
        _, *arguments = json.loads(self.last["HEALTHCHECK"].partition("CMD")[2])
        return not subprocess.call([sys.executable, *arguments], env=self.env({}))


@pytest.fixture
def host(own, tmp_path):
    return Host(own, tmp_path)


def test_the_files_fit_their_schemas():
    compose = [BIN / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", ROOT / "docker-compose.yml"]
    assert (
        subprocess.call(compose)
        == subprocess.call([BIN / "kubernetes-validate", "--strict", *MANIFESTS, OVERLAY / "create.yaml"])
        == 0
    )


def test_the_image_alone_serves_from_its_volume(host):
    assert host.last["USER"] != "0"
    assert host.image_env["INCSAMPLER_HOST"] == "0.0.0.0"
    assert not host.is_healthy()
    server = host.api(None, {"INCSAMPLER_API_KEYS": "key"})
    assert server.upload().play()["round"] == 1
    assert (host.is_healthy(), server.store) == (True, host.local(host.last["VOLUME"]))


def test_the_compose_services_work_together_and_keep_their_data(host):
    text = re.sub(r"\$\{INCSAMPLER_API_KEYS.*}", SECRET["api-keys"], (ROOT / "docker-compose.yml").read_text())
    api, worker, redis = map(yaml.safe_load(text)["services"].get, ("api", "worker", "redis"))
    store = host.redis(redis["command"], redis["healthcheck"]["test"][1])
    host.worker(worker["command"], worker["environment"])
    session = host.api(api["command"], api["environment"]).upload()
    session.play(weights={"1": 0.25})
    assert store.stop() == 0
    assert not host.is_healthy()
    host.redis(redis["command"], redis["healthcheck"]["test"][1])
    assert session.state() == (1, {"1": 0.25, "-1": 0.75})


def containers_of(paths):
    documents = [document for path in paths for document in yaml.safe_load_all(path.read_text())]
    pods = [document["spec"]["template"] for document in documents if "template" in document["spec"]]
    return documents, pods, {container["name"]: container for pod in pods for container in pod["spec"]["containers"]}


def command_and_env(container, pod_ip="127.0.0.1"):
    def expand(text):
        return re.sub(r"\$\((\w+)\)", lambda match: env[match[1]], text)

    env = {}
    for entry in container["env"]:
        secret = entry.get("valueFrom", {}).get("secretKeyRef")
        env[entry["name"]] = SECRET[secret["key"]] if secret else expand(entry.get("value", pod_ip))
    return list(map(expand, container.get("command", []) + container["args"])), env


def test_the_kubernetes_pods_work_together_and_pass_their_probes(host):
    documents, pods, containers = containers_of(MANIFESTS)

    def launch(name):
        return command_and_env(containers[name])

    command, env = launch("redis")
    host.redis(command, containers["redis"]["readinessProbe"]["exec"]["command"][2], env)
    host.worker(*launch("worker"))
    server = host.api(*launch("api"))
    assert server.upload().play()["round"] == 1
    del server.http.headers["Authorization"]
    for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
        assert server.http.get(containers["api"][probe]["httpGet"]["path"], headers={"Host": "10.1.2.3"}).is_success
    assert str(containers["api"]["ports"][0]["containerPort"]) == host.image_env["INCSAMPLER_PORT"]
    for service in (document for document in documents if document["kind"] == "Service"):
        assert service["spec"]["selector"] in [pod["metadata"]["labels"] for pod in pods]


def containers_of_the_overlay():
    """The patches are applied as kustomize does it: `env` is merged by name, and other fields are replaced."""
    patches = [
        OVERLAY / each["path"] for each in yaml.safe_load((OVERLAY / "kustomization.yaml").read_text())["patches"]
    ]
    containers = containers_of([*MANIFESTS, OVERLAY / "create.yaml"])[2]
    for name, patch in containers_of(patches)[2].items():
        old = {entry["name"]: entry for entry in containers.setdefault(name, {"env": []})["env"]}
        merged = [old.pop(entry["name"], {}) | entry for entry in patch["env"]]
        containers[name] |= patch | {"env": [*merged, *old.values()]}
    return containers


@pytest.mark.system
def test_the_pods_of_the_cluster_overlay_work_together_and_meet_again_at_new_addresses(host, own, tmp_path):
    """Each pod has a loopback address of its own. The first also has 127.0.0.1, which stands for the Service's name."""
    rig.need("redis-server")
    containers, bus = containers_of_the_overlay(), str(rig.free_port())

    def launch(name, addresses, pod=0):
        def local(text):
            text = re.sub(r"incsampler-redis-(\d)\.incsampler-redis", lambda match: addresses[int(match[1])], text)
            return text.replace('meet "$POD_IP" 6379', f'meet "$POD_IP" 6379 {bus}').replace("6379", host.redis_port)

        command, env = command_and_env(containers[name], addresses[pod])
        return list(map(local, command)), {name: local(value) for name, value in env.items()}

    def start_pods(addresses):
        for pod, address in enumerate(addresses):
            (folder := tmp_path / f"pod-{pod}").mkdir(exist_ok=True)
            command = [word.replace("/data", str(folder)) for word in launch("redis", addresses, pod)[0]]
            bind = [address] if pod else [address, "127.0.0.1"]
            yield own(rig.Process([*command, "--port", host.redis_port, "--cluster-port", bus, "--bind", *bind]))
            yield own(rig.Process(*launch("meet", addresses, pod)))

    def has_met(address):
        with redis.Redis(address, host.redis_port, password=SECRET["redis-password"]) as client:
            peers = client.execute_command("cluster", "nodes").splitlines()
            is_linked = client.info("replication").get("master_link_status", "up") == "up"
        return is_linked and len(peers) == len(old) and not re.search(rb"fail|disconnected", b" ".join(peers))

    old, new = ([f"127.0.0.{number}" for number in numbers] for numbers in (range(2, 8), (3, 2, 8, 9, 10, 11)))
    pods = list(start_pods(old))
    command, env = launch("create", old)
    rig.eventually(lambda: not subprocess.call(command, env=rig.ENV | env, stdout=subprocess.DEVNULL))
    assert subprocess.call(command, env=rig.ENV | env) == 0
    host.worker(*command_and_env(containers["worker"]))
    server = host.api(*command_and_env(containers["api"]))
    assert server.store.startswith("redis+cluster://")
    rig.eventually(lambda: all(map(has_met, old)))
    rig.eventually(lambda: server.http.post("/v1/sessions", content=rig.SMALL).status_code == 201)
    sessions = [server.upload() for _ in range(6)]

    for process in pods:
        process.popen.terminate()
    assert [process.popen.wait(rig.PATIENCE) for process in pods] == [0] * len(pods)
    list(start_pods(new))
    rig.eventually(lambda: all(map(has_met, new)))
    rig.eventually(lambda: all(session.post().is_success for session in sessions))
    rig.eventually(lambda: server.http.post("/v1/sessions", content="p cnf 5 0\n").status_code == 201)
