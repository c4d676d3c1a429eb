"""The names of everything in Redis. `kinds.py` says how long each kind of key lasts.

The part in braces is a Redis Cluster hash tag. No command or script touches keys with two different tags.
"""

PREFIX = "incsampler:"


def tagged(name: str, hash_tag: str) -> str:
    return f"{PREFIX}{name}:{{{hash_tag}}}"


def item(name: str, session_id: str, item_id: str) -> str:
    return f"{tagged(name, session_id)}:{item_id}"


def session(session_id: str) -> str:
    return f"{PREFIX}session:{{{session_id}}}"


def suite(session_id: str, suite_id: str) -> str:
    return item("suite", session_id, suite_id)


def suites_of(session_id: str) -> str:
    return tagged("suites", session_id)


def compilation(diagram_key: str) -> str:
    return f"{PREFIX}compile:{{{diagram_key}}}"


def formula(diagram_key: str) -> str:
    return f"{PREFIX}formula:{{{diagram_key}}}"


def diagram(diagram_key: str) -> str:
    return f"{PREFIX}diagram:{{{diagram_key}}}"


def sessions_of(owner: str) -> str:
    return f"{PREFIX}owner:{{{owner}}}"


def rate(owner: str) -> str:
    return f"{PREFIX}rate:{{{owner}}}"


def request(owner: str, key_digest: str) -> str:
    return f"{PREFIX}request:{{{owner}}}:{key_digest}"


def jobs(lane: str, owner: str) -> str:
    return f"{PREFIX}jobs:{{jobs}}:{lane}:{owner}"


def turns(lane: str) -> str:
    return f"{PREFIX}turns:{{jobs}}:{lane}"


def probe(number: int) -> str:
    return f"{PREFIX}probe:{{{number}}}"


JOB_SIGNAL = f"{PREFIX}signal:{{jobs}}"
# Release 0.1 has a lock of its own, `sweep`, since only its sweep can put lost tasks on its queue.
SWEEP_LOCK = f"{PREFIX}sweep-lock"
RESTORE = f"{PREFIX}restore"
TOTALS = f"{PREFIX}totals"


def kind(key: str) -> str:
    return key.split(":")[1]


def item_id(key: str) -> str:
    return key.rpartition(":")[2]


def tag(key: str) -> str:
    return key[key.index("{") + 1 : key.index("}")]
