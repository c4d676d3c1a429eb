"""Requests with the answers that a release gave, to be put to a later one.

Samples must match exactly, and long fields are kept as digests. Other floats may differ in their last digits, as they
do between math libraries. An answer may have gained fields.
"""

import hashlib
import json

import pytest

from rig import PATIENCE

_ROUND_HEADERS = ("X-Round", "X-Seed", "X-K", "X-Log-Weighted-Count")
_SHORT = 80
_BULKY = ("samples", "counts", "weights", "variables", "history")
# The fields that depend on which diagram the compiler built. An answer that is not JSON is kept under its media type.
OF_THE_DIAGRAM = ("nodes", "edges", "samples", "counts", "text/plain", "text/csv", "application/octet-stream")


def _digest(data):
    return f"sha256:{hashlib.sha256(data).hexdigest()[:20]}"


def _shortened(name, value):
    text = json.dumps(value, sort_keys=True)
    return _digest(text.encode()) if name in _BULKY and len(text) > _SHORT else value


def post(session, key=None, **fields):
    body = json.dumps(fields, separators=(",", ":"))
    return {"path": f"{session.path}/rounds", "body": body} | ({"key": key} if key else {})


def gets(session, *routes):
    return [{"path": session.path + route} for route in routes]


def ask(http, request):
    """A request has a `path`, and may have a `body`, which makes it a POST, and an idempotency `key`."""
    headers = {"Idempotency-Key": request["key"]} if "key" in request else {}
    path = request["path"].replace("wait=60", f"wait={PATIENCE}")  # a slow machine may need longer than the record says
    reply = http.request("POST" if "body" in request else "GET", path, content=request.get("body"), headers=headers)
    answer = {"http": reply.status_code}
    if "key" in request:
        answer["replayed"] = reply.headers.get("Idempotency-Replayed")
    if (kind := reply.headers["Content-Type"].partition(";")[0]).endswith("json"):
        return answer | {name: _shortened(name, value) for name, value in reply.json().items()}
    numbers = {name: json.loads(reply.headers[name]) for name in _ROUND_HEADERS if name in reply.headers}
    return answer | numbers | {kind: _digest(reply.content)}


def record(http, request, without=()):
    answer = ask(http, request)
    return request | {"answer": {name: value for name, value in answer.items() if name not in without}}


def holds(now, then):
    if isinstance(then, dict):
        return isinstance(now, dict) and all(name in now and holds(now[name], then[name]) for name in then)
    if isinstance(then, list):
        return isinstance(now, list) and len(now) == len(then) and all(map(holds, now, then))
    return now == (pytest.approx(then, rel=1e-9) if isinstance(then, float) else then)


def replay(http, groups, without=()):
    """Puts each group's requests in order, and fails with all answers that have changed in a field not in `without`."""
    changed = []
    assert groups and all(groups.values())
    for name, group in groups.items():
        for exchange in group:
            expected = {field: value for field, value in exchange["answer"].items() if field not in without}
            if not holds(answer := ask(http, exchange), expected):
                request = f"{exchange['path']} {exchange.get('body', '')[:200]}"
                changed.append(f"{name}: {request}\n  was {exchange['answer']}\n  is  {answer}")
    assert not changed, f"{len(changed)} answers have changed:\n" + "\n".join(changed)
