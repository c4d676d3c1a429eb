"""One key's rounds while another key does its worst within the default limits, and the memory that takes."""

import argparse
import gzip
import json
import multiprocessing
import random
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import harness
from harness import Connection, Table

KEYS, HEAVY, QUIET = "heavy,quiet", "heavy", "quiet"
Request = tuple[str, str, bytes]


def _session(port: int, formula: bytes | str) -> str:
    with closing(Connection(port, HEAVY)) as connection:
        data = formula.encode() if isinstance(formula, str) else formula
        return f"/v1/sessions/{connection.upload(data)['id']}"


def _post(path: str, **body: object) -> Request:
    return "POST", path, json.dumps(body).encode()


def _hard(seed: int) -> Request:
    rng = random.Random(seed)
    clauses = [[v * rng.choice((1, -1)) for v in rng.sample(range(1, 401), 3)] for _ in range(800)]
    return _post("/v1/sessions?timeout=20&ttl=30", num_vars=400, clauses=clauses)


def _rounds(formula: Callable[[], bytes | str], **body: object) -> Callable[[int], list[Request]]:
    return lambda port: [_post(f"{_session(port, formula())}/rounds", **body)]


def _queries(port: int) -> list[Request]:
    path = _session(port, "p cnf 2000000 0\n")
    return [("GET", f"{path}{route}", b"") for route in ("", "/marginals", "/variables", "/count", "/diagram", "/best")]


def _many_sessions(port: int) -> list[Request]:
    """Each is about as large as the API process still loads itself."""
    names = "".join(f"c {number} a_rather_long_name_{number}\n" for number in range(1, 50_001))
    return [
        _post(f"{_session(port, f'{names}p cnf {50_000 + extra} 0')}/rounds", format="names") for extra in range(12)
    ]


def _automotive() -> bytes:
    return harness.formula("automotive01")


# Each has the number of connections, and makes the requests that they send again and again.
SCENARIOS: dict[str, tuple[int, Callable[[int], list[Request]]]] = {
    "coverage on 30,000 variables": (4, lambda p: [_post(f"{_session(p, 'p cnf 30000 0')}/coverage", tests=[[1]])]),
    "64 MiB JSON uploads": (4, lambda _: [_post("/v1/sessions?ttl=5", num_vars=3, clauses=[[1, -2, 3]] * 5_500_000)]),
    "uploads that unpack to 250 MB": (
        8,
        lambda _: [("POST", "/v1/sessions?ttl=5", gzip.compress(b"1 2 0\n" * 42_000_000, 1))],
    ),
    "hard formulas": (20, lambda _: list(map(_hard, range(20)))),
    "queries on 2 million variables": (12, _queries),
    "bottom-up rounds": (32, _rounds(_automotive, k=10_000, method="exact")),
    "rounds of a million samples": (64, _rounds(_automotive, k=1_000_000)),
    "small rounds on 500 connections": (500, _rounds(_automotive, k=100)),
    "rounds with 100,000 weights": (
        50,
        _rounds(lambda: "p cnf 100000 0", weights=dict.fromkeys(range(1, 100_001), 0.25)),
    ),
    "mistyped names among 50,000": (50, lambda p: [_post(_many_sessions(p)[0][1], assume=["a_rather_lung_name"])]),
    "a dozen sessions of 50,000 names": (24, _many_sessions),
    "long polls on 500 connections": (500, lambda _: [_hard(0)]),
}


def disturb(port: int, name: str, seconds: float) -> None:
    """Run it in a process of its own, and kill that when the time is up."""
    connections, make_requests = SCENARIOS[name]
    requests, deadline = make_requests(port), time.monotonic() + seconds

    def repeat(number: int) -> None:
        while time.monotonic() < deadline:
            with (
                suppress(OSError, IndexError, ValueError, RuntimeError),
                closing(Connection(port, HEAVY)) as connection,
            ):
                while time.monotonic() < deadline:
                    for _ in connection.pieces(*requests[number % len(requests)]):
                        pass
            time.sleep(0.2)

    with ThreadPoolExecutor(connections) as pool:
        list(pool.map(repeat, range(connections)))


def start(port: int, name: str, seconds: float) -> multiprocessing.process.BaseProcess:
    process = multiprocessing.get_context("spawn").Process(target=disturb, args=(port, name, seconds), daemon=True)
    process.start()
    return process


def delete_sessions(port: int) -> None:
    with suppress(RuntimeError), closing(Connection(port, HEAVY)) as connection:
        for session in json.loads(connection.call("GET", "/v1/sessions?limit=1000"))["sessions"]:
            with suppress(RuntimeError):
                connection.call("DELETE", f"/v1/sessions/{session['id']}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the scenarios whose names have one of these")
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--memory", help="the service's budget, such as 3GiB")
    given = parser.parse_args()
    budget = ["--memory", given.memory] if given.memory else []
    headings = "rounds", "median ms", "slowest ms", "slowest list, ms", "API grows by MB", "all processes, MB"
    table = Table("Beside a heavy neighbour", "the other key sends", *headings)
    for name in SCENARIOS:
        if given.words and not any(word in name for word in given.words):
            continue
        with harness.server("--api-keys", KEYS, *budget) as server, closing(Connection(server.port, QUIET)) as quiet:
            path, times = quiet.upload(harness.formula("h8max"))["rounds_path"], []
            body = json.dumps({"k": 100, "weights": {"1": 0.3}, "format": "packed"}).encode()
            quiet.call("POST", path, body)
            before = peak = server.memory("api")
            whole, lists = 0, []
            process, deadline = start(server.port, name, given.seconds), time.monotonic() + given.seconds
            while time.monotonic() < deadline:
                times.append(1000 * harness.seconds(quiet.call, "POST", path, body))
                peak = max(peak, server.memory("api"))
                if len(times) % 5 == 1:
                    lists.append(1000 * harness.seconds(quiet.call, "GET", "/v1/sessions"))
                    whole = max(whole, server.whole_memory())
                time.sleep(0.02)
            process.kill()
        table.row(
            name, len(times), sorted(times)[len(times) // 2], max(times), max(lists), (peak - before) / 1e6, whole / 1e6
        )


if __name__ == "__main__":
    main()
