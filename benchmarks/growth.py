"""How the compile grows on common encodings and on models with arithmetic, each in a process of its own."""

import argparse
import sys
import tempfile
from pathlib import Path

import peers
from cnf_encodings import ENCODINGS
from harness import Table
from model_families import FAMILIES

_COMPILE = "import sys, incsampler; s = incsampler.Local().session(sys.argv[1]); print(s.compile_seconds, s.nodes)"


def measure(text: str, python: str, timeout: float) -> list[object]:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "input").write_text(text)
        try:
            output, peak = peers.with_peak_memory([python, "-c", _COMPILE, str(path)], timeout)
        except TimeoutError:
            return [f"over {timeout:g}", "", ""]
    seconds, nodes = output.split()
    return [float(seconds), int(nodes), round(peak / 1e6)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="of encodings or of families of models; all by default")
    parser.add_argument("--python", default=sys.executable, help="that of another installed release")
    parser.add_argument("--timeout", type=float, default=30)
    options = parser.parse_args()
    table = Table("Growth", "encoding", "size", "s", "nodes", "MB", "s at ten times the size", "nodes", "MB")
    for make, size in ENCODINGS:
        if make.__name__ in options.names or not options.names:
            small, large = (measure(make(n).text(), options.python, options.timeout) for n in (size, 10 * size))
            table.row(make.__name__.replace("_", " "), size, *small, *large)
    table = Table("Growth of models", "model", "size", "s", "nodes", "MB", "larger size", "s", "nodes", "MB")
    for write, size, larger in FAMILIES:
        if write.__name__ in options.names or not options.names:
            small, large = (measure(write(n), options.python, options.timeout) for n in (size, larger))
            table.row(write.__name__.replace("_", " "), size, *small, larger, *large)


if __name__ == "__main__":
    main()
