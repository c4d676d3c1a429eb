"""Adds up the metrics of several API processes. Each publishes its own on a board, a file in memory that all can read.

The multiprocess mode of prometheus_client maps files of the temporary folder. When that is full, counting a request
ends the process with SIGBUS.
"""

import os
import tempfile
import zlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import IO

import orjson
from prometheus_client.core import Metric
from prometheus_client.registry import Collector

# A family's name, help text and type, and the name, labels and value of each sample.
_Family = tuple[str, str, str, list[tuple[str, dict[str, str], float]]]
_READ_ATTEMPTS = 100


def new_board() -> IO[bytes]:
    """It has no name, so nothing is left when the service is killed."""
    return os.fdopen(os.memfd_create("metrics"), "r+b") if hasattr(os, "memfd_create") else tempfile.TemporaryFile()


def _read(board: int) -> list[_Family]:
    """A checksum tells a read that overlapped a write. A lock would let one frozen process stop the others."""
    for _ in range(_READ_ATTEMPTS):
        checksum, _, text = os.pread(board, os.fstat(board).st_size, 0).partition(b"\n")[0].partition(b" ")
        if checksum == b"%d" % zlib.crc32(text):
            families: list[_Family] = orjson.loads(text)
            return families
    return []


def _add_up(families: Iterable[_Family]) -> list[_Family]:
    totals: dict[tuple[str, str, str], dict[tuple[str, tuple[tuple[str, str], ...]], float]] = {}
    for name, about, kind, samples in families:
        values = totals.setdefault((name, about, kind), {})
        for sample, labels, value in samples:
            key = sample, tuple(labels.items())
            values[key] = values.get(key, 0) + value
    return [
        (*family, [(sample, dict(labels), value) for (sample, labels), value in values.items()])
        for family, values in totals.items()
    ]


class SharedMetrics(Collector):
    def __init__(self, own: Collector, boards: Sequence[int]) -> None:
        """The first board is this process's. It goes on with the counts that a dead process has left there."""
        self._own, self._boards = own, boards
        self._inherited = [family for family in _read(boards[0]) if family[2] != "gauge"]
        self.publish()

    def publish(self) -> None:
        families = list(self._inherited)
        for metric in self._own.collect():
            samples = [(s.name, s.labels, s.value) for s in metric.samples if not s.name.endswith("_created")]
            families.append((metric.name, metric.documentation, metric.type, samples))
        text = orjson.dumps(_add_up(families) if self._inherited else families)
        with suppress(OSError):
            os.pwrite(self._boards[0], b"%d %b\n" % (zlib.crc32(text), text), 0)

    def collect(self) -> Iterable[Metric]:
        """Its own numbers go through its board too, so that no other process can report lower ones later."""
        self.publish()
        for name, about, kind, samples in _add_up(family for board in self._boards for family in _read(board)):
            metric = Metric(name, about, kind)
            for sample in samples:
                metric.add_sample(*sample)
            yield metric
