"""Writes a store with the installed release, and what it then answers: `python tests/support/record_store.py 0.3`."""

import itertools
import json
import random
import sys
import tarfile
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

import exchanges
import oracle
import record_models
import releases
import rig
from exchanges import gets, post
from paths import DATA

METHODS = ("top-down", "bottom-up", "exact")
FORMATS = ("literals", "bits", "names", "dimacs", "csv", "packed")


def named(num_vars, clauses, shown=None):
    return "".join(f"c {v} V{v}\n" for v in range(1, 13)) + "w 3 0.3\n" + oracle.dimacs(num_vars, clauses, shown)


def formulas():
    """Each with the query of its upload. The store of release 0.1 has further kinds, in the same stored format."""
    rng = random.Random(5)
    circuit = oracle.random_circuit(rng, 14, 46)
    loose = [[v * rng.choice((1, -1)) for v in rng.sample(range(1, 25), 3)] for _ in range(45)]
    return {
        "projected": (named(60, circuit, [*range(1, 15), *range(45, 61)]), {"projection": "exact"}),
        "parity": (named(24, loose).replace(" 45\n", " 46\nx1 -2 5 7 11 13 0\n"), {"order": "dynamic"}),
    }


def all_weights(session, step):
    return [(1 + v * step % 9) / 10 for v in session["variables"]]


def rounds(session):
    """Every way to draw, under weights that keep changing."""
    free = [v for v, p in session.get("/marginals")["marginals"].items() if 0.01 < p < 0.99]
    a, b, c = map(int, (free[0], free[len(free) // 2], free[-1]))
    formats = itertools.cycle(FORMATS[:-1])
    wishes = [{}, {"k": 300, "weights": {a: 0.9}}, {"k": 1000, "weights": all_weights(session, 4)}]
    for method, replacement, aggregate in itertools.product(METHODS, (True, False), (False, True)):
        way = {"method": method, "replacement": replacement, "aggregate": aggregate, "format": next(formats)}
        wishes.append({"k": 600 if replacement else 5, **way})
    wishes += [{"k": 300, "method": method, "assume": [-a, c], "weights": {b: 4, -b: 0.5}} for method in METHODS]
    wishes += [{"k": 300, "format": format} for format in FORMATS]
    wishes += [
        {"k": 300, "replacement": False, "assume": [-b]},
        {"k": 300, "weights": {a: None, c: 0}},
        {"k": 300, "reset": True, "weights": {b: 1e-300}},
        {"k": 200_000, "format": "packed", "reset": True},  # streamed, in several pieces
    ]
    if session["nodes"] < 100:
        wishes.append({"k": 70_000, "method": "bottom-up", "format": "packed"})  # in two passes
    return [post(session, seed=seed, **wish) for seed, wish in enumerate(wishes)] + [post(session, seed=2**53 - 1)]


def use(server):
    """Leaves weights on four pages of 4 KB, keyed rounds, a suite and a failure. Gives what to ask of them."""
    wide = server.upload(named(900, [[v, -v - 1, v + 2] for v in range(1, 890, 7)]) + "w 800 0.8\n", ttl=0)
    keyed = [
        post(wide, "snapshot", k=5, weights={2: 0.9, 300: 0.2, -700: 0.6}),
        post(wide, "snapshot, no change", k=300, format="packed", assume=["V4"]),
        post(wide, "no snapshot, reset", k=5, reset=True, weights={"V5": 0.1}, method="bottom-up"),
        post(wide, "snapshot, pages", k=5, weights={256: 0.3, 257: 3, -257: 2, 900: 0.7, 800: 0.1}, aggregate=True),
    ]
    small = server.upload((DATA / "gearbox.cnf").read_text(), ttl=0)
    keyed.append(post(small, "no snapshot, list", k=5, weights=all_weights(small, 2)))
    for request in keyed:
        assert exchanges.ask(server.http, request)["http"] == 200
    small.play(weights={"Manual": 0.6})
    suite = server.http.post(f"{small.path}/suites", json={"seed": 1}).headers["location"]
    failed = server.http.post("/v1/sessions?ttl=0&timeout=0.01", content=oracle.hard_formula()).headers["location"]
    return {
        "weights": [*gets(wide, "", "/weights", "/count"), post(wide, k=300, seed=1), *gets(small, "/marginals")],
        "keys": [*keyed, post(wide, "snapshot", k=6), *gets(wide, "", "/weights"), *gets(small, "", "/weights")],
        "suite": [{"path": suite}, {"path": f"{suite}?format=csv"}],
        "failure": [{"path": failed}],
    }, small


def pending(session):
    return [*gets(session, "?wait=60", "/weights"), post(session, k=300, seed=1)]


def save(server, store, stem):
    assert rig.run("backup", f"{stem}.backup", "--data-dir", server.store).returncode == 0
    # What has a time limit would be gone before a test reads it. That includes RQ's workers, which name their host.
    passing = [key for key in store.scan_iter() if store.pttl(key) >= 0]
    assert not [key for key in passing if b":session:" in key]
    store.delete(*passing)
    store.bgrewriteaof()
    rig.eventually(lambda: (info := store.info("persistence"))["aof_rewrites"] and not info["aof_rewrite_in_progress"])
    with tarfile.open(f"{stem}.aof.tar.gz", "w:gz") as archive:
        anonymous = {"uid": 0, "gid": 0, "uname": "", "gname": "", "deep": False}
        archive.add(Path(server.store, "appendonlydir"), "appendonlydir", filter=lambda file: file.replace(**anonymous))


def not_promised(part, name):
    """The fields of a group's answers that a later release may change. It may always reword a message."""
    fields = ["detail", "title"]
    if name.startswith("compile"):
        fields += ["compile_seconds", "warnings", *exchanges.OF_THE_DIAGRAM]
    if part == "queued" and name.startswith("suite"):
        fields += ["samples", "history", "lower_bound", "optimal"]
    if name == "without a diagram":
        fields += ["samples", "warnings"]
    return fields


def main(release, stack):
    def own(thing):
        return stack.enter_context(closing(thing))

    file = releases.file(release, "answers.json")
    assert not file.exists(), f"release {release} is recorded already"
    folder = stack.enter_context(tempfile.TemporaryDirectory())
    server = own(rig.Server("--data-dir", folder, "--compile-workers", 0, "--sweep-interval", 3600))
    store = own(server.redis())
    work = [*rig.COMMAND, "worker", "--redis-url", f"unix://{store.get_connection_kwargs()['path']}"]
    worker = own(rig.Process(work))

    sessions = {name: server.upload(text, ttl=0, **query) for name, (text, query) in formulas().items()}
    assert "c projected diagram" in server.http.get(f"{sessions['projected'].path}/diagram").text
    requests = {"samples": {name: rounds(session) for name, session in sessions.items()}}
    requests["kept"], small = use(server)
    models = record_models.upload(server)
    requests["samples"] |= {name: record_models.rounds(name, session) for name, session in models.items()}
    requests["kept"] |= record_models.kept(server)
    approximate, requests["kept"]["without a diagram"] = record_models.without_a_diagram(server)

    interrupted = server.upload(named(*oracle.grid_formula(11)), 202, ttl=0, wait=0)
    rig.eventually(lambda: interrupted.get()["status"] == "compiling")
    worker.kill_all()
    assert interrupted.get()["status"] == "compiling"
    requests["interrupted"] = {"compile": pending(interrupted)}
    requests["queued"] = {"compile": pending(server.upload(named(*oracle.grid_formula(5)), 202, ttl=0, wait=0))}
    given = small.play(k=3, seed=1)["samples"]
    wishes = {"suite": {"t": 3, "assume": ["-Towing"], "effort": "quick"}, "given tests": {"tests": given, "size": 3}}
    for name, wish in wishes.items():
        reply = server.http.post(f"{small.path}/suites?wait=0", json=wish)
        requests["queued"][name] = [{"path": f"{reply.headers['location']}?wait=60"}]
    requests["queued"] |= record_models.queued(server, models, approximate)
    save(server, store, releases.file(release, "store"))

    own(rig.Process(work))
    parts = []
    for part, groups in requests.items():
        lists = []
        for name, group in groups.items():
            found = [exchanges.record(server.http, request, not_promised(part, name)) for request in group]
            assert all(exchange["answer"]["http"] == 200 or "key" in exchange for exchange in found), found
            lists.append(f'"{name}": [\n' + ",\n".join(map(json.dumps, found)) + "\n]")
        parts.append(f'"{part}": {{' + ", ".join(lists) + "}")
    file.write_text("{" + ",\n".join(parts) + "}\n")


if __name__ == "__main__":
    with ExitStack() as stack:
        main(sys.argv[1], stack)
