"""Many clients on shared sessions, with compiles and killed workers meanwhile. Afterwards every round is replayed.

With `--primaries` the store is a Redis Cluster, which needs `redis-server` and the package's `test` extra.
"""

import argparse
import json
import random
import sys
import tempfile
import time
import zlib
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from itertools import count, cycle
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import orjson
import psutil
from redis import RedisError

import harness
import incsampler
import neighbour
from harness import Connection, Table
from incsampler.server.store import keys

KILL_SECONDS = 150
K, KEY = 100, neighbour.QUIET
FORMULAS = (*harness.ROUND_FORMULAS, "axTLS")
COMPILED = ("blasted_squaring70", "s1196a_15_7", "ProcessBean.sk_8_64")


class Played(NamedTuple):
    session: int
    round: int
    seed: int
    checksum: int
    seconds: float
    retries: int


def weights_of(seed: int, num_vars: int) -> Any:
    """One round in four sets all weights. The others set 8, so a lost update shows in the rounds after it."""
    if seed % 4 == 0:
        return np.random.default_rng(seed).uniform(0.05, 0.95, num_vars)
    return {str(1 + (seed * 31 + 97 * i) % num_vars): (1 + (seed + i) % 97) / 100 for i in range(8)}


def client(port: int, sessions: list[dict[str, Any]], number: int, deadline: float, keyed: bool) -> list[Played]:
    """With idempotency keys, a round that gets 503 is sent again."""
    connection, rng, played = Connection(port, KEY), random.Random(number), []
    while time.monotonic() < deadline:
        index, seed = rng.randrange(len(sessions)), rng.getrandbits(48)
        request = {"k": K, "seed": seed, "format": "packed", "weights": weights_of(seed, sessions[index]["num_vars"])}
        body, start = orjson.dumps(request, option=orjson.OPT_SERIALIZE_NUMPY), time.perf_counter()
        for retries in count():
            try:
                answer = connection.call("POST", sessions[index]["rounds_path"], body, seed if keyed else None)
                break
            except RuntimeError as error:
                if not keyed or not str(error).startswith("503") or retries > 600:
                    raise
                time.sleep(0.1)
        played.append(Played(index, connection.round, seed, zlib.crc32(answer), time.perf_counter() - start, retries))
    return played


def compile_others(port: int, deadline: float) -> int:
    """Each upload has another number of free variables, so none is found compiled already."""
    connection, known, done = Connection(port, KEY), harness.expected(), 0
    texts = {name: harness.tidy_dimacs(harness.formula(name)).partition("\n")[2] for name in COMPILED}
    for extra, name in zip(count(1), cycle(COMPILED)):
        if time.monotonic() > deadline:
            break
        text = f"p cnf {known[name]['num_vars'] + extra} {texts[name].count(chr(10))}\n{texts[name]}"
        try:
            session = connection.upload(text.encode())
            assert int(session["model_count"]) == int(known[name]["model_count"]) << extra
            connection.call("DELETE", f"/v1/sessions/{session['id']}")
            done += 1
        except RuntimeError as error:
            assert str(error).startswith("503"), error
        time.sleep(2)
    return done


def kill_workers(server: harness.Server, deadline: float, interval: float) -> int:
    """Each victim is in the middle of a job."""
    kills, due = 0, time.monotonic() + interval / 2
    while time.monotonic() < deadline:
        time.sleep(0.2)
        with suppress(psutil.NoSuchProcess):
            if time.monotonic() > due and (busy := [each for each in server.members("worker") if each.children()]):
                busy[0].kill()
                kills, due = kills + 1, due + interval
    return kills


def start_cluster(stack: ExitStack, primaries: int) -> Any:
    sys.path.append(str(Path(__file__).parent.parent / "tests" / "support"))
    from topologies import Cluster

    return stack.enter_context(closing(Cluster(Path(stack.enter_context(tempfile.TemporaryDirectory())), primaries)))


def upset_cluster(cluster: Any, sessions: list[dict[str, Any]], seconds: float) -> None:
    """Moves the slots of ten sessions, and then kills a primary."""
    for session in sessions[:10]:
        time.sleep(seconds / 25)
        cluster.move_slot(keys.session(session["id"]))
    time.sleep(seconds / 10)
    cluster.kill_primary(keys.session(sessions[0]["id"]))


def be_heavy(port: int, deadline: float) -> None:
    for name in cycle(neighbour.SCENARIOS):
        if (seconds := min(25, deadline - time.monotonic())) <= 0:
            return
        (process := neighbour.start(port, name, seconds)).join(seconds)
        process.kill()
        neighbour.delete_sessions(port)


def replay(name: str, rounds: list[Played], final: dict[str, float]) -> None:
    """The library must give the same samples in round order, and some are checked against the clauses themselves."""
    data = harness.formula(name)
    session = incsampler.Local().session(data, projection="none")
    literals = np.array(harness.tidy_dimacs(data).split()[4:], int)
    ends = np.flatnonzero(literals == 0)
    starts, literals = np.r_[0, ends[:-1] + 1] - np.arange(len(ends)), literals[literals != 0]
    for played in sorted(rounds):
        again = session.sample(K, weights=weights_of(played.seed, session.num_vars), seed=played.seed)
        assert (again.round, zlib.crc32(again.packed.data)) == (played.round, played.checksum), played
        if played.round % 1000 == 1:
            holds = again.samples[:, np.abs(literals) - 1] == (literals > 0)
            assert np.logical_or.reduceat(holds, starts, axis=1).all(), played
    assert final == {str(literal): weight for literal, weight in session.weights().items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--clients", type=int, default=32)
    parser.add_argument("--sessions", type=int, default=50)
    parser.add_argument("--workers", default="1", help="API processes")
    parser.add_argument("--primaries", type=int, default=0, help="of a cluster, each with a replica")
    parser.add_argument("--failover", action="store_true", help="move slots and kill a primary, with --wait-replicas 1")
    parser.add_argument("--neighbour", action="store_true", help="another key sends heavy requests")
    options = parser.parse_args()
    names = [FORMULAS[index % len(FORMULAS)] for index in range(options.sessions)]
    sys.setswitchinterval(0.0005)

    # By default unused diagrams would be kept for longer than the run, and hide a leak in the store.
    settings = ["--api-keys", neighbour.KEYS, "--workers", options.workers, "--keep-diagrams", "30"]
    with ExitStack() as stack:
        if cluster := options.primaries and start_cluster(stack, options.primaries):
            settings += ["--redis-url", cluster.url, "--wait-replicas", str(int(options.failover))]
        server = stack.enter_context(harness.server(*settings))
        sessions = [Connection(server.port, KEY).upload(harness.formula(name)) for name in names]

        def stores() -> list[psutil.Process]:
            return [node.server.process for node in cluster.primaries()] if cluster else [server.store()]

        def cpu_seconds() -> Any:
            parts = server.members("api"), stores()
            return np.array([sum(sum(process.cpu_times()[:2]) for process in part) for part in parts])

        before, deadline = cpu_seconds(), time.monotonic() + options.seconds
        with ThreadPoolExecutor(options.clients + 4) as pool:
            clients = [
                pool.submit(client, server.port, sessions, number, deadline, options.failover)
                for number in range(options.clients)
            ]
            compiles = pool.submit(compile_others, server.port, deadline)
            kills = pool.submit(kill_workers, server, deadline, KILL_SECONDS)
            others = [pool.submit(upset_cluster, cluster, sessions, options.seconds)] if options.failover else []
            others += [pool.submit(be_heavy, server.port, deadline)] if options.neighbour else []
            table = Table("Memory", "seconds", "API MB", "store MB", "workers MB")
            for step in range(1, 11):
                time.sleep(options.seconds / 10)
                with suppress(psutil.NoSuchProcess, OSError, RedisError):
                    memory = server.memory("api"), sum(s.memory_info().rss for s in stores()), server.memory("worker")
                    table.row(step * options.seconds / 10, *(size / 1e6 for size in memory))
        for future in others:
            future.result()
        played = [one for future in clients for one in future.result()]
        cpu = 1000 * (cpu_seconds() - before) / len(played)
        get = Connection(server.port, KEY).call
        finals = [json.loads(get("GET", f"/v1/sessions/{session['id']}/weights"))["weights"] for session in sessions]

    latencies = 1000 * np.percentile([one.seconds for one in played], [50, 99])
    headings = "rounds a second", "p50 ms", "p99 ms", "API CPU ms a round", "store CPU ms a round", "compiles", "kills"
    facts = len(played) / options.seconds, *latencies, *cpu, compiles.result(), kills.result()
    Table("Load", "rounds", *headings, "sent again").row(len(played), *facts, sum(one.retries > 0 for one in played))
    by_session: list[list[Played]] = [[] for _ in names]
    for one in played:
        by_session[one.session].append(one)
    with ProcessPoolExecutor() as processes:
        list(processes.map(replay, names, by_session, finals))
    print("\nEvery round's number and samples, and the final weights, equal the replay's.")


if __name__ == "__main__":
    main()
