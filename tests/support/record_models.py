"""The part of a recorded store that has models and approximate sessions. `record_store.py` calls it."""

import json

import exchanges
import oracle
import rig
from exchanges import gets, post
from paths import DATA

SERVER = {
    "parameters": {
        "os": ["Windows", "Linux", "Mac OS"],
        "tls": [False, True],
        "cache size": [0, 8, 64],
        "workers": {"min": 1, "max": 16},
        "offset": {"min": -3, "max": 3},
        "address": {"min": 0, "max": 2**40 - 1, "bins": [0, [1, 4095], [4096, 2**40 - 1]]},
    },
    "constraints": ["os = 'Mac OS' => tls", "2 * workers + offset <= [cache size] + 4", "address % 4 = 0"],
    "weights": {"os": {"Linux": 3}},
}
# Each kind of model, with weights, shares and an assumption that fit it.
MODELS = {
    "JSON": (
        json.dumps(SERVER),
        {"workers": {"2": 5}, "address": {"0": 1e9}},
        {"os": {"Linux": 0.5}, "address": {"0": 0.25, "1..4095": 0.25}},
        {"os": ["Linux", "Mac OS"], "workers": "1..4", "address": 4100},
    ),
    "PICT": ("app.pict", {"Copies": {"0": 4}}, {"Printer": {"Inkjet": 0.4}}, {"Printer": ["Photo", "PDF"]}),
    "ACTS": ("app.acts.txt", {"paper": {"Größe B5": 3}}, {"duplex": 0.6}, {"pages": [2, 3]}),
    "UVL": ("car.uvl", {"Radio": 0.9}, {"Electric": 0.5}, {"Heated seats": True}),
    "FeatureIDE": ("car.xml", {"Anhängerkupplung": 0.8}, {"Navigation": 0.3}, {"Petrol": True}),
}
SUITE = {
    "t": 2,
    "cover": ["os", "tls", "cache size", "offset", "address"],
    "groups": [{"cover": ["os", "tls", "cache size"], "t": 3}],
    "tests": [{"os": "Mac OS", "workers": 7}],
    "assume": {"offset": "-1..3"},
    "effort": "quick",
}


def upload(server):
    """The UVL session begins as an approximate one, and has its diagram by the end."""
    sessions = {}
    for name, (source, *_) in MODELS.items():
        data = source if name == "JSON" else (DATA / "models" / source).read_bytes()
        sessions[name] = server.upload(data, ttl=0, approximate=name == "UVL")
    rig.eventually(lambda: all(session.get()["exact"] for session in sessions.values()))
    return sessions


def rounds(name, session):
    """The first ones use weights that the release fitted to shares. A later release may fit slightly different ones."""
    _, weights, shares, assume = MODELS[name]
    session.play(k=0, shares=shares)
    wishes = [
        {},
        {"k": 200},
        {"k": 200, "format": "csv"},
        {"k": 200, "format": "packed"},
        {"k": 200, "reset": True, "method": "bottom-up"},
        {"k": 200, "weights": weights, "format": "csv"},
        {"k": 50, "assume": assume, "method": "exact", "aggregate": True},
        {"k": 5, "replacement": False},
    ]
    return [post(session, seed=seed, **wish) for seed, wish in enumerate(wishes)]


def kept(server):
    """Second sessions of the same diagrams, with keyed rounds and finished suites. Gives what to ask of them."""
    groups = {}
    for name, session in upload(server).items():
        _, weights, shares, assume = MODELS[name]
        keyed = [post(session, "shares", k=5, shares=shares), post(session, "few", k=5, weights=weights, assume=assume)]
        for request in keyed:
            assert exchanges.ask(server.http, request)["http"] == 200
        wish = SUITE if name == "JSON" else {"effort": "quick"}
        suite = server.http.post(f"{session.path}/suites", json=wish).headers["location"]
        groups[name] = [*gets(session, "", "/weights", "/count", "/marginals"), *keyed]
        groups[name] += [{"path": suite}, {"path": f"{suite}?format=csv"}]
    return groups


def without_a_diagram(server):
    """A session whose compile ran out of time, and what to ask of it."""
    session = server.upload(oracle.hard_formula(seed=1), ttl=0, approximate=True, timeout=2)
    session.play(weights={"1": 0, "2": 0.9})
    rig.eventually(lambda: session.get()["warnings"])
    return session, [*gets(session, "", "/weights"), post(session, k=20, seed=1)]


def queued(server, sessions, approximate):
    """Leaves work for a worker, of which none must be running."""
    model = SERVER | {"parameters": SERVER["parameters"] | {"workers": {"min": 1, "max": 12}}}
    waiting = server.upload(json.dumps(model), 202, ttl=0, wait=0)
    groups = {"compile of a model": [*gets(waiting, "?wait=60", "/weights", "/marginals"), post(waiting, k=9, seed=1)]}
    for name, session, wish in (
        ("suite of a model", sessions["JSON"], SUITE),
        ("suite with negative values", sessions["PICT"], {"effort": "quick"}),
        ("suite of strength 4", sessions["FeatureIDE"], {"t": 4, "cover": "leaves", "effort": "quick"}),
        ("suite without a diagram", approximate, {"cover": [3, 4, 5, 6], "effort": "quick"}),
    ):
        reply = server.http.post(f"{session.path}/suites?wait=0", json=wish)
        groups[name] = [{"path": f"{reply.headers['location']}?wait=60"}]
    return groups
