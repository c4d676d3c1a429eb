"""What the benchmarks share: the corpus, a server of our own, a lean HTTP client, and tables."""

import gzip
import json
import os
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from incsampler.prob.compile import Recipe
from incsampler.prob.source import read_source

ROUND_FORMULAS = ("s953a_15_7", "h8max", "innovator", "automotive01")


def corpus_folder() -> Path:
    if "INCSAMPLER_CORPUS" not in os.environ:
        sys.exit("set INCSAMPLER_CORPUS to the folder of NAME.cnf.gz files and expected.json")
    return Path(os.environ["INCSAMPLER_CORPUS"])


def expected() -> dict[str, dict[str, Any]]:
    return {entry["name"]: entry for entry in json.loads((corpus_folder() / "expected.json").read_text())}


def formula(name: str) -> bytes:
    """A formula of the corpus, or any file."""
    return (
        Path(name).read_bytes()
        if Path(name).is_file()
        else gzip.decompress((corpus_folder() / f"{name}.cnf.gz").read_bytes())
    )


def tidy_dimacs(data: bytes) -> str:
    """The bare clauses without repeats or tautologies, which some peers cannot take."""
    recipe = read_source(data, projection="none").recipe
    assert isinstance(recipe, Recipe)
    text = "".join(f"{literal} " if literal else "0\n" for literal in recipe.clauses.tolist())
    return f"p cnf {recipe.num_vars} {text.count(chr(10))}\n{text}"


class Server(NamedTuple):
    port: int
    process: psutil.Process

    def members(self, role: str = "") -> list[psutil.Process]:
        """Its processes whose role is `api` or `worker`, or all of them."""
        return [child for child in self.process.children() if not role or role in child.cmdline()]

    def memory(self, role: str = "") -> int:
        return sum(member.memory_info().rss for member in self.members(role))


@contextmanager
def server(*options: str) -> Iterator[Server]:
    """`incsampler serve` with its defaults, logging to a file, on a fresh data folder."""
    with tempfile.TemporaryDirectory() as folder, (Path(folder) / "log").open("wb") as log:
        command = [sys.executable, "-m", "incsampler", "serve", "--port", "0", "--data-dir", folder, *options]
        with subprocess.Popen(command, stderr=log) as process:
            try:
                while "\n" not in (text := (Path(folder) / "log").read_text()):
                    time.sleep(0.05)
                if not text.startswith("{"):
                    sys.exit(text)
                yield Server(
                    int(json.loads(text.splitlines()[0])["url"].rpartition(":")[2]), psutil.Process(process.pid)
                )
            finally:
                process.terminate()


class Connection:
    """One keep-alive connection that reads to the last byte and does little else, so that the server is measured."""

    def __init__(self, port: int) -> None:
        self._socket = socket.create_connection(("127.0.0.1", port))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._file = self._socket.makefile("rb")

    def pieces(self, method: str, path: str, body: bytes = b"") -> Iterator[bytes]:
        head = f"{method} {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: {len(body)}\r\n\r\n"
        self._socket.sendall(head.encode() + body)
        status, length = int(self._file.readline().split()[1]), None
        while (line := self._file.readline()) != b"\r\n":
            if line.lower().startswith(b"content-length:"):
                length = int(line[15:])
        if status >= 400:
            raise RuntimeError(f"{status} {self._file.read(length)!r}")
        if length is not None or status == 204:
            yield self._file.read(length or 0)
            return
        while size := int(self._file.readline(), 16):
            yield self._file.read(size)
            self._file.readline()
        self._file.readline()

    def call(self, method: str, path: str, body: bytes = b"") -> bytes:
        return b"".join(self.pieces(method, path, body))

    def upload(self, data: bytes, query: str = "projection=none") -> dict[str, Any]:
        session: dict[str, Any] = json.loads(self.call("POST", f"/v1/sessions?wait=600&{query}", data))
        return session | {"rounds_path": f"/v1/sessions/{session['id']}/rounds"}

    def close(self) -> None:
        self._file.close()
        self._socket.close()


def seconds(work: Callable[..., object], *arguments: Any) -> float:
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def median_seconds(work: Callable[[Any], object], inputs: Iterable[Any]) -> float:
    return statistics.median(seconds(work, given) for given in inputs)


class Table:
    """Prints Markdown, row by row."""

    def __init__(self, title: str, *headings: str) -> None:
        print(f"\n{title}\n")
        self.row(*headings)
        self.row("---", *["---:"] * (len(headings) - 1))

    def row(self, *cells: object) -> None:
        print("| " + " | ".join(map(_cell, cells)) + " |", flush=True)

    def means(self, rows: Sequence[Sequence[float]]) -> None:
        self.row("geometric mean", *map(statistics.geometric_mean, zip(*rows, strict=True)))


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)
