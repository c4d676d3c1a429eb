"""Compile time, diagram size and peak memory beside KCBox's Panini."""

import argparse
import statistics
import sys
import tempfile
from pathlib import Path

import harness
import peers
from harness import Table
from peers import Compile

_OURS = """
import sys, incsampler
sys.set_int_max_str_digits(0)
session = incsampler.Local().session(sys.argv[1], projection=sys.argv[2], order=sys.argv[3])
print(session.compile_seconds, session.nodes, session.model_count)
"""


def ours(path: Path, projection: str, order: str, timeout: float) -> Compile:
    """The memory includes Python, NumPy and reading the file."""
    output, peak = peers.with_peak_memory([sys.executable, "-c", _OURS, str(path), projection, order], timeout)
    seconds, nodes, count = output.split()
    return Compile(float(seconds), int(nodes), peak, count)


def for_panini(data: bytes) -> bytes:
    """The file as published, less the weight lines that it cannot read."""
    return b"".join(line for line in data.splitlines(keepends=True) if not line.startswith(b"w"))


def compare(names: list[str], folder: Path, options: argparse.Namespace) -> None:
    known, rows = harness.expected(), []
    table = Table(
        "Compile", "formula", "ours s", "Panini s", "time ratio", "our nodes", "node ratio", "our MB", "memory ratio"
    )
    for name in names:
        (path := folder / "formula.cnf").write_bytes(for_panini(harness.formula(name)))
        try:
            pairs = [
                (ours(path, "none", options.order, 120), peers.panini(options.kcbox, path))
                for _ in range(options.repeats)
            ]
        except TimeoutError as error:
            table.row(Path(name).name, error)
            continue
        own, peer = (sorted(runs)[len(runs) // 2] for runs in zip(*pairs, strict=True))
        assert own.model_count == known.get(name, {}).get("model_count", own.model_count), f"wrong count for {name}"
        ratios = own.seconds / peer.seconds, own.nodes / peer.nodes, own.peak_bytes / peer.peak_bytes
        rows.append([own.seconds, peer.seconds, ratios[0], own.nodes, ratios[1], own.peak_bytes / 1e6, ratios[2]])
        table.row(Path(name).name, *rows[-1])
    table.means(rows)
    table.row("largest", *map(max, zip(*rows, strict=True)))
    print(f"\nArithmetic mean of the node ratios: {statistics.mean(row[4] for row in rows):.2f}")


def alone(names: list[str], folder: Path, options: argparse.Namespace) -> None:
    table = Table("Compile", "formula", "seconds", "nodes", "MB", "seconds with exact projection")
    for name in names:
        (path := folder / "formula.cnf").write_bytes(data := harness.formula(name))
        own = ours(path, "none", options.order, 600)
        projected = ours(path, "exact", options.order, 600).seconds if b"c ind" in data else ""
        table.row(Path(name).name, own.seconds, own.nodes, own.peak_bytes / 1e6, projected)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "formulas", nargs="*", help="corpus names or files; by default those that take Panini 0.1 to 10 s"
    )
    parser.add_argument("--kcbox", type=Path, help="the KCBox program; without it, ours alone, also with projection")
    parser.add_argument("--hard", action="store_true", help="the corpus formulas that take Panini more than 10 s")
    parser.add_argument("--order", default="auto")
    parser.add_argument("--repeats", type=int, default=3, help="the median of so many runs")
    options = parser.parse_args()
    names = options.formulas or [
        name
        for name, entry in harness.expected().items()
        if (entry["hard"] if options.hard else 0.1 <= entry.get("panini_seconds", 0) <= 10)
    ]
    with tempfile.TemporaryDirectory() as folder:
        (compare if options.kcbox else alone)(names, Path(folder), options)


if __name__ == "__main__":
    main()
