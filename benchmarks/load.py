"""Many clients on shared sessions, with compiles and killed workers meanwhile. Afterwards every round is replayed."""

import argparse
import json
import random
import sys
import time
import zlib
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from itertools import count, cycle
from typing import Any, NamedTuple

import numpy as np
import orjson
import psutil

import harness
import incsampler
from harness import Connection, Table

K, KEY = 100, "load"
FORMULAS = (*harness.ROUND_FORMULAS, "axTLS")
COMPILED = ("blasted_squaring70", "s1196a_15_7", "ProcessBean.sk_8_64")


class Played(NamedTuple):
    session: int
    round: int
    seed: int
    checksum: int
    seconds: float


def weights_of(seed: int, num_vars: int) -> Any:
    """One round in four sets all weights. The others set 8, so a lost update shows in the rounds after it."""
    if seed % 4 == 0:
        return np.random.default_rng(seed).uniform(0.05, 0.95, num_vars)
    return {str(1 + (seed * 31 + 97 * i) % num_vars): (1 + (seed + i) % 97) / 100 for i in range(8)}


def client(port: int, sessions: list[dict[str, Any]], number: int, deadline: float) -> list[Played]:
    connection, rng, played = Connection(port, KEY), random.Random(number), []
    while time.monotonic() < deadline:
        index, seed = rng.randrange(len(sessions)), rng.getrandbits(48)
        request = {"k": K, "seed": seed, "format": "packed", "weights": weights_of(seed, sessions[index]["num_vars"])}
        body, start = orjson.dumps(request, option=orjson.OPT_SERIALIZE_NUMPY), time.perf_counter()
        answer = connection.call("POST", sessions[index]["rounds_path"], body)
        played.append(Played(index, connection.round, seed, zlib.crc32(answer), time.perf_counter() - start))
    return played


def compile_others(port: int, deadline: float) -> int:
    """Each upload has another number of free variables, so none is found compiled already."""
    connection, known, done = Connection(port, KEY), harness.expected(), 0
    texts = {name: harness.tidy_dimacs(harness.formula(name)).partition("\n")[2] for name in COMPILED}
    for extra, name in zip(count(1), cycle(COMPILED)):
        if time.monotonic() > deadline:
            break
        text = f"p cnf {known[name]['num_vars'] + extra} {texts[name].count(chr(10))}\n{texts[name]}"
        session = connection.upload(text.encode())
        assert int(session["model_count"]) == int(known[name]["model_count"]) << extra
        connection.call("DELETE", f"/v1/sessions/{session['id']}")
        done += 1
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
    options = parser.parse_args()
    names = [FORMULAS[index % len(FORMULAS)] for index in range(options.sessions)]
    sys.setswitchinterval(0.0005)

    # By default unused diagrams would be kept for longer than the run, and hide a leak in the store.
    with harness.server("--api-keys", KEY, "--workers", options.workers, "--keep-diagrams", "30") as server:
        sessions = [Connection(server.port, KEY).upload(harness.formula(name)) for name in names]
        parts = server.members("api"), [server.store()]

        def cpu_seconds() -> Any:
            return np.array([sum(sum(process.cpu_times()[:2]) for process in part) for part in parts])

        before, deadline = cpu_seconds(), time.monotonic() + options.seconds
        with ThreadPoolExecutor(options.clients + 2) as pool:
            clients = [
                pool.submit(client, server.port, sessions, number, deadline) for number in range(options.clients)
            ]
            compiles = pool.submit(compile_others, server.port, deadline)
            kills = pool.submit(kill_workers, server, deadline, options.seconds / 4)
            table = Table("Memory", "seconds", "API MB", "store MB", "workers MB")
            for step in range(1, 11):
                time.sleep(options.seconds / 10)
                memory = server.memory("api"), parts[1][0].memory_info().rss, server.memory("worker")
                table.row(step * options.seconds / 10, *(size / 1e6 for size in memory))
        played = [one for future in clients for one in future.result()]
        cpu = 1000 * (cpu_seconds() - before) / len(played)
        get = Connection(server.port, KEY).call
        finals = [json.loads(get("GET", f"/v1/sessions/{session['id']}/weights"))["weights"] for session in sessions]

    latencies = 1000 * np.percentile([one.seconds for one in played], [50, 99])
    headings = "rounds a second", "p50 ms", "p99 ms", "API CPU ms a round", "store CPU ms a round", "compiles", "kills"
    facts = len(played) / options.seconds, *latencies, *cpu, compiles.result(), kills.result()
    Table("Load", "rounds", *headings).row(len(played), *facts)
    by_session: list[list[Played]] = [[] for _ in names]
    for one in played:
        by_session[one.session].append(one)
    with ProcessPoolExecutor() as processes:
        list(processes.map(replay, names, by_session, finals))
    print("\nNo request failed. Every round's number and samples, and the final weights, equal the replay's.")


if __name__ == "__main__":
    main()
