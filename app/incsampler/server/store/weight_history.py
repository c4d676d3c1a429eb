"""The earlier weights of a session, which a round needs when it is sent again with its idempotency key.

After such a round, each change also stores how to undo it. The record of the change from revision n lies in one of
three ring buffers, by its size, at n modulo the length of the ring. So each ring takes about a megabyte at most.
"""

import secrets
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from incsampler.model.arrays import Floats

MAX_CHANGES = 1000
_RING_BYTES = 2**20
_SMALL_BYTES, _MEDIUM_BYTES = 2**10, 2**14
_ENTRY = np.dtype([("position", "<u4"), ("weights", "<f8", 2)])


class Revision(NamedTuple):
    """A state of a session's weights. Its text is what the store compares."""

    number: int
    """The changes so far."""
    token: bytes
    """Random, so that two states differ even if a failover has lost some changes and others have followed.

    It gets a dot at its end when the session moves to a rebuilt diagram.
    """
    history: int = 0
    """How much more history is to be stored, in small changes."""

    @classmethod
    def parse(cls, text: bytes) -> "Revision":
        number, token, *history = text.split(b"-")
        return cls(int(number), token, *map(int, history))

    def __bytes__(self) -> bytes:
        return b"%d-%b-%d" % self if self.history else b"%d-%b" % self[:2]

    def has_weights_of(self, other: "Revision") -> bool:
        return self.number == other.number and self.token.rstrip(b".") == other.token.rstrip(b".")

    def next(self, history: int) -> "Revision":
        return Revision(self.number + 1, secrets.token_hex(8).encode(), max(0, history))


def _ring_lengths(weights: Floats) -> tuple[int, int, int]:
    return MAX_CHANGES, _RING_BYTES // _MEDIUM_BYTES, min(MAX_CHANGES, max(4, _RING_BYTES // max(1, weights.nbytes)))


def make_record(old: Floats, new: Floats, revision: Revision) -> tuple[str, bytes, int]:
    """The field and the value that lead back to the revision, and for how many small changes the record counts."""
    differs = old.view(np.uint64) != new.view(np.uint64)
    changed = np.flatnonzero(differs[:, 0] | differs[:, 1])
    if len(changed) * _ENTRY.itemsize < old.nbytes:
        entries = np.empty(len(changed), _ENTRY)
        entries["position"], entries["weights"] = changed, old[changed]
        kind, data = b"some", entries.tobytes()
    else:
        kind, data = b"all", old.tobytes()
    ring = (len(data) > _SMALL_BYTES) + (len(data) > _MEDIUM_BYTES)
    length = _ring_lengths(old)[ring]
    return f"undo:{ring}:{revision.number % length}", b" ".join([bytes(revision), kind, data]), MAX_CHANGES // length


def record_fields(weights: Floats, wanted: Revision, current: Revision) -> list[str]:
    """Where the records between the two revisions may lie. The first is where release 0.1 kept a whole copy."""
    lengths = _ring_lengths(weights)
    counts = range(wanted.number, current.number) if current.number - wanted.number <= MAX_CHANGES else ()
    fields = {f"undo:{ring}:{count % length}" for ring, length in enumerate(lengths) for count in counts}
    return [f"snapshot:{wanted.number % lengths[-1]}", *fields]


def restore(weights: Floats, current: Revision, wanted: Revision, stored: Iterable[bytes | None]) -> Floats | None:
    """The weights of the wanted revision, from the values of `record_fields`. None if they are no longer kept."""
    snapshot, *records = stored
    kept, _, copy = (snapshot or b"").partition(b" ")
    if kept == bytes(wanted):
        return np.frombuffer(copy).reshape(-1, 2)
    parts = (record.split(b" ", 2) for record in records if record)
    by_count = {(revision := Revision.parse(text)).number: (revision, kind, data) for text, kind, data in parts}
    if wanted.number not in by_count or not by_count[wanted.number][0].has_weights_of(wanted):
        return None
    steps = []
    for count in range(wanted.number, current.number):
        if count not in by_count:
            return None
        steps.append(by_count[count])
        if steps[-1][1] == b"all":
            break
    restored = weights.copy()
    for _, kind, data in reversed(steps):
        if kind == b"all":
            restored[:] = np.frombuffer(data).reshape(-1, 2)
        else:
            entries = np.frombuffer(data, _ENTRY)
            restored[entries["position"]] = entries["weights"]
    return restored
