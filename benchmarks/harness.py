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
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from incsampler.engine.prob.compile import NormalisedCnf
from incsampler.formats.source import read_source

ROUND_FORMULAS = ("s953a_15_7", "h8max", "innovator", "automotive01")


def corpus_folder() -> Path:
    if "INCSAMPLER_CORPUS" not in os.environ:
        sys.exit("set INCSAMPLER_CORPUS to the folder of NAME.cnf.gz files and expected.json")
    return Path(os.environ["INCSAMPLER_CORPUS"])


def expected() -> dict[str, dict[str, Any]]:
    return {entry["name"]: entry for entry in json.loads((corpus_folder() / "expected.json").read_text())}


def formula(name: str) -> bytes:
    """A formula of the corpus, or any file."""
    file = Path(name) if Path(name).is_file() else corpus_folder() / f"{name}.cnf.gz"
    return gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes()


def tidy_dimacs(data: bytes) -> str:
    """The bare clauses without repeats or tautologies, which some peers cannot take."""
    cnf = read_source(data, projection="none").compiler_input
    assert isinstance(cnf, NormalisedCnf)
    text = "".join(f"{literal} " if literal else "0\n" for literal in cnf.clauses.tolist())
    return f"p cnf {cnf.num_vars} {text.count(chr(10))}\n{text}"


def side_by_side(data: bytes, copies: int) -> bytes:
    """So many copies of a file's names and clauses, each on variables of its own."""
    lines = [line.split() for line in data.decode().splitlines()]
    (_, _, num_vars, num_clauses), text = next(words for words in lines if words[:1] == ["p"]), []
    for shift in range(0, copies * int(num_vars), int(num_vars)):
        for words in filter(None, lines):
            if words[0] == "c" and len(words) == 3 and words[1].isdigit():
                text.append(f"c {int(words[1]) + shift} {words[2]}_{shift}")
            elif words[0] not in "cpw":
                text.append(" ".join(str(n + shift if n > 0 else n and n - shift) for n in map(int, words)))
    return "\n".join([f"p cnf {copies * int(num_vars)} {copies * int(num_clauses)}", *text, ""]).encode()


class Server(NamedTuple):
    port: int
    process: psutil.Process

    def members(self, role: str = "") -> list[psutil.Process]:
        """Its processes whose role is `api` or `worker`, or all of them."""
        return [child for child in self.process.children() if not role or role in child.cmdline()]

    def store(self) -> psutil.Process:
        return next(child for child in self.members() if "valkey" in child.name())

    def memory(self, role: str = "") -> int:
        return sum(member.memory_info().rss for member in self.members(role))

    def whole_memory(self) -> int:
        """Of all its processes and the store. A page that several of them share counts once."""
        total = 0
        for member in [self.process, *self.process.children(recursive=True)]:
            with suppress(psutil.Error):
                total += member.memory_full_info().pss
        return total


def server(*options: str, python: str = sys.executable) -> AbstractContextManager[Server]:
    """`incsampler serve` with its defaults, logging to a file, on a fresh data folder."""
    return _serving(
        lambda port, folder: [python, "-m", "incsampler", "serve", "--port", port, "--data-dir", folder, *options]
    )


def floor_server() -> AbstractContextManager[Server]:
    return _serving(lambda port, folder: [sys.executable, str(Path(__file__).with_name("floor.py")), port, folder])


@contextmanager
def _serving(command: Callable[[str, str], list[str]]) -> Iterator[Server]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with (
        tempfile.TemporaryDirectory() as folder,
        (Path(folder) / "log").open("wb") as log,
        subprocess.Popen(command(str(port), folder), stderr=log) as process,
    ):
        try:
            while not _answers(port):
                if process.poll() is not None:
                    sys.exit((Path(folder) / "log").read_text())
                time.sleep(0.05)
            yield Server(port, psutil.Process(process.pid))
        finally:
            process.terminate()


def _answers(port: int) -> bool:
    with suppress(OSError), closing(Connection(port)) as connection:
        return bool(connection.call("GET", "/readyz"))
    return False


class Connection:
    """One keep-alive connection that reads to the last byte and does little else, so that the server is measured."""

    def __init__(self, port: int, key: str = "") -> None:
        self._headers = "Host: 127.0.0.1\r\n" + (f"Authorization: Bearer {key}\r\n" if key else "")
        self.round = 0  # of the last answer that had one
        self._socket = socket.create_connection(("127.0.0.1", port))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._file = self._socket.makefile("rb")

    def pieces(self, method: str, path: str, body: bytes = b"", key: int | None = None) -> Iterator[bytes]:
        headers = self._headers if key is None else f"{self._headers}Idempotency-Key: {key}\r\n"
        head = f"{method} {path} HTTP/1.1\r\n{headers}Content-Length: {len(body)}\r\n\r\n"
        self._socket.sendall(head.encode() + body)
        status, length = int(self._file.readline().split()[1]), None
        while (line := self._file.readline()) != b"\r\n":
            if line.lower().startswith(b"content-length:"):
                length = int(line[15:])
            elif line.startswith(b"x-round:"):
                self.round = int(line[8:])
        if status >= 400:
            raise RuntimeError(f"{status} {self._file.read(length)!r}")
        if length is not None or status == 204:
            yield self._file.read(length or 0)
            return
        while size := int(self._file.readline(), 16):
            yield self._file.read(size)
            self._file.readline()
        self._file.readline()

    def call(self, method: str, path: str, body: bytes = b"", key: int | None = None) -> bytes:
        return b"".join(self.pieces(method, path, body, key))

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
