"""Other compilers and samplers, each run as its own documentation says. None is part of this project."""

import importlib
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import gmpy2
import numpy as np

_D4 = """
import sys, py_d4
result = py_d4.Solver(sys.argv[1]).compile()
open(sys.argv[2], "w").write(result.getNNFString())
"""

_COUNT = """
import sys, time
sys.set_int_max_str_digits(0)
text = open(sys.argv[1]).read()
{prepare}
start = time.perf_counter()
count = {count}
print("\\n", time.perf_counter() - start, count)
"""
_PREPARE_GANAK = """
import pyganak
header, shown, *lines = text.splitlines()
counter = pyganak.Counter()
counter.new_vars(int(header.split()[2]))
counter.add_clauses([list(map(int, line.split()[:-1])) for line in lines])
counter.set_sampling_set(list(map(int, shown.split()[3:-1])))
"""
_PREPARE_TIDIDI = """
import tididi_cnf
header, shown, clauses = text.split("\\n", 2)
mode = "pmc" if len(shown.split()) - 4 < int(header.split()[2]) else "mc"
text = text if mode == "pmc" else header + "\\n" + clauses
"""
# Programs that print their seconds and their count. The second line of the file must be its sampling set.
COUNTERS = {
    "Ganak": _COUNT.format(prepare=_PREPARE_GANAK, count="counter.count()"),
    "tididi-cnf": _COUNT.format(prepare=_PREPARE_TIDIDI, count="tididi_cnf.count(text, mode=mode).count"),
}


class Compile(NamedTuple):
    seconds: float
    nodes: int
    peak_bytes: int
    model_count: str = ""


def with_peak_memory(command: list[str], timeout: float) -> tuple[str, int]:
    """The output and the peak resident memory, from GNU time. A child of ours would inherit our own peak."""
    with tempfile.NamedTemporaryFile("r") as report:
        timed = ["time", "-f", "%M", "-o", report.name, "timeout", str(timeout), *command]
        done = subprocess.run(timed, capture_output=True, text=True, check=False)
        if done.returncode:
            raise TimeoutError(f"{command[0]} ended with status {done.returncode}: {done.stderr[-200:]}")
        return done.stdout, 1024 * int(report.read().split()[-1])


def panini(kcbox: Path, cnf: Path, out: Path | None = None, timeout: float = 120) -> Compile:
    """The time is its own `Total time cost`, without its start."""
    output, peak = with_peak_memory([str(kcbox), "Panini", *(["--out", str(out)] if out else []), str(cnf)], timeout)
    seconds, nodes = (re.findall(rf"{label}: (\S+)", output)[-1] for label in ("Total time cost", "Number of nodes"))
    return Compile(float(seconds), int(nodes), peak)


def d4(cnf: Path, timeout: float = 600) -> Path:
    """In a child process, since it can crash."""
    out = cnf.with_suffix(".nnf")
    subprocess.run([sys.executable, "-c", _D4, cnf, out], check=True, capture_output=True, timeout=timeout)
    return out


def as_c2d(d4_file: Path, num_vars: int) -> Path:
    """d4 now writes literals on arcs. This spells them out as nodes, as did the d4 that the paper and WAPS use."""
    kinds: dict[int, str] = {}
    arcs: dict[int, list[list[int]]] = defaultdict(list)
    for first, *rest in filter(None, map(str.split, d4_file.read_text().splitlines())):
        if first.isdigit():
            arcs[int(first)].append(list(map(int, rest[:-1])))
        else:
            kinds[int(rest[0])] = first
    lines: list[str] = []

    def write(line: str) -> int:
        lines.append(line)
        return len(lines) - 1

    def join(head: str, parts: list[int]) -> int:
        return parts[0] if len(parts) == 1 else write(" ".join([head, *map(str, [len(parts), *parts])]))

    literal = cache(lambda number: write(f"L {number}"))

    @cache
    def node(number: int) -> int:
        ways = [way for way in arcs[number] if kinds[way[0]] != "f"]
        parts = [[*map(literal, literals), *([] if kinds[to] == "t" else [node(to)])] for to, *literals in ways]
        return join("O 0" if kinds[number] in "of" else "A", [join("A", part) for part in parts])

    sys.setrecursionlimit(100_000)
    node(1)
    (out := d4_file.with_suffix(".c2d")).write_text("\n".join([f"nnf {len(lines)} 0 {num_vars}", *lines, ""]))
    return out


class Waps:
    """meelgroup/WAPS. Its own d4 is a download, so it gets the diagram from `d4solver`."""

    def __init__(self, checkout: Path, cnf: Path, num_vars: int) -> None:
        sys.path.append(str(checkout))
        module = importlib.import_module("waps.waps")
        vars(module).update(maximum=False, minimum=False)  # `sample` reads them, but only its command line sets them
        self._sampler = module.sampler()
        self._sampler.parse(str(as_c2d(d4(cnf), num_vars)))

    def sample(self, weights: Any, k: int = 100) -> Any:
        self._sampler.annotate({variable: gmpy2.mpq(weight) for variable, weight in enumerate(weights.tolist(), 1)})
        return np.array([sample.split() for sample in self._sampler.sample(k)], int)


def ddnnife(cnf: Path, num_vars: int) -> Any:
    """Its `random(assumptions, k, seed)` samples uniformly."""
    return importlib.import_module("ddnnife").Ddnnf.from_file(str(d4(cnf)), num_vars).as_mut()


def ddnnife_without_lists() -> AbstractContextManager[Any]:
    """While this is active, `random` makes its Rust call, and frees the result without making Python lists of it."""
    converter = importlib.import_module("ddnnife.ddnnife")._UniffiConverterSequenceSequenceInt32
    return mock.patch.object(converter, "lift", lambda buffer: buffer.free())


class IncReference:
    """The paper's own code (grab/inc-weighted-sampler), on a diagram from Panini."""

    def __init__(self, checkout: Path, kcbox: Path, cnf: Path) -> None:
        sys.path.append(str(checkout / "src"))
        vars(np).update(int=int, float=float)  # aliases that NumPy has dropped since
        self._sampler, inference, parser, utils = (
            importlib.import_module(f"pobdd_{name}") for name in ("sampler_func", "inference", "parser", "utils")
        )
        obdd = cnf.with_suffix(".obdd")
        panini(kcbox, cnf, obdd, timeout=3600)
        _, smooth = self._sampler.call_smoother(str(obdd))
        _, _, root, self._nodes = parser.parse_obdd(smooth)
        layers = parser.perform_toposort(parser.parse_pobdd_reduced_forwardedges(self._nodes))
        self._layers = inference.prepare_layer_node_lists(layers, self._nodes)
        self._root, self._true = self._nodes[int(root)], self._nodes[utils.get_true_false_node_id(self._nodes)[0]]

    def sample(self, weights: Any, k: int = 100) -> Any:
        """Rows of literals, in no order."""
        self._sampler.apply_weights(self._nodes, dict(enumerate(np.asarray(weights).tolist(), 1)))
        return self._sampler.sample_assignments(set(), self._nodes, self._root, self._true, self._layers, num_samples=k)
