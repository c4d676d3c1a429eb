"""Sizes of complete suites beside the best published ones, and beside PICT's in the same run.

FOLDER has the models, compressed with gzip, and `expected.json`. That lists each with its `set`, `name`, `file`, `t`,
`best` and `feasible`, and for a CNF with `cover`, the number of its first variables that are to be covered.
"""

import argparse
import gzip
import json
import statistics
import subprocess
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

import harness
import incsampler
from harness import Table
from incsampler.errors import InvalidFormula
from incsampler.formats.limits import LOCAL_LIMITS
from incsampler.formats.models.acts import reader as acts
from incsampler.formats.text import read_text
from incsampler.model.constraints import And, Condition, HasValue, Iff, Not, Or
from incsampler.model.parameters import count_bins


def pict_condition(condition: Condition) -> str:
    match condition:
        case HasValue(parameter, positions):
            return f"[p{parameter}] IN {{{', '.join(map(str, sorted(positions))) or -1}}}"
        case Not(operand):
            return f"(NOT {pict_condition(operand)})"
        case And(operands) | Or(operands):
            return f"({f' {type(condition).__name__.upper()} '.join(map(pict_condition, operands))})"
        case Iff(left, right):
            return pict_condition(Or([And([left, right]), And([Not(left), Not(right)])]))
        case bool():
            return f"[p0] {'>=' if condition else '<'} 0"
    raise NotImplementedError


def pict_model(data: bytes, entry: dict[str, Any]) -> str | None:
    """The same model with numbers for names and values, or None if PICT cannot say it."""
    if "cover" in entry:
        header, *clauses = (line.split() for line in harness.tidy_dimacs(data).splitlines())
        if int(header[2]) != entry["cover"]:
            return None
        sizes = [2] * entry["cover"]
        rules = [Or([HasValue(abs(n) - 1, frozenset([int(n > 0)])) for n in map(int, words[:-1])]) for words in clauses]
    else:
        model = acts.read(read_text(data, LOCAL_LIMITS, InvalidFormula), None)
        sizes, rules = list(map(count_bins, model.parameters)), [each.condition for each in model.constraints]
    lines = [f"p{position}: {', '.join(map(str, range(size)))}" for position, size in enumerate(sizes)]
    try:
        return "\n".join([*lines, *(f"({pict_condition(rule)});" for rule in rules), ""])
    except NotImplementedError:
        return None


def pict_size(program: str, model: str | None, t: int, limit: float) -> tuple[int | str, float | str]:
    if model is None:
        return "cannot say it", ""
    with tempfile.NamedTemporaryFile("w") as file:
        print(model, file=file, flush=True)
        start = time.perf_counter()
        try:
            done = subprocess.run([program, file.name, f"/o:{t}"], capture_output=True, timeout=limit, check=False)
        except subprocess.TimeoutExpired:
            return "none", f"> {limit:g}"
    return len(done.stdout.splitlines()) - 1 if done.returncode == 0 else "fails", time.perf_counter() - start


def our_suite(data: bytes, entry: dict[str, Any], effort: str, seed: int) -> tuple[incsampler.Suite, float]:
    start, cover = time.perf_counter(), range(1, entry["cover"] + 1) if "cover" in entry else None
    session = incsampler.Local().session(data, projection="none" if cover else None)
    suite = session.suite(entry["t"], cover=cover, effort=effort, seed=seed)
    assert suite.coverage.covered == entry["feasible"]
    return suite, time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="sets or models; all by default")
    parser.add_argument("--effort", default="normal")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--pict", help="the program of microsoft/pict")
    parser.add_argument("--pict-seconds", type=float, default=10)
    given = parser.parse_args()
    peer = ["PICT", "seconds"] if given.pict else []
    table = Table("Complete suites", "model", "t", "best published", "tests", "lower bound", "seconds", *peer)
    ours, theirs = defaultdict(list), defaultdict(list)
    for entry in json.loads((given.folder / "expected.json").read_text()):
        if given.names and not {entry["set"], entry["name"]} & set(given.names):
            continue
        data = gzip.decompress((given.folder / entry["file"]).read_bytes())
        suite, seconds = our_suite(data, entry, given.effort, given.seed)
        pict = pict_size(given.pict, pict_model(data, entry), entry["t"], given.pict_seconds) if given.pict else ()
        table.row(entry["name"], entry["t"], entry["best"], len(suite.packed), suite.lower_bound, seconds, *pict)
        ours[entry["set"]].append((len(suite.packed) / entry["best"], suite.optimal, seconds))
        if pict and isinstance(pict[0], int):
            theirs[entry["set"]].append(pict[0] / entry["best"])
    table = Table("Over the best published size", "set", "models", "ours", "optimal", "most seconds", "PICT", "of")
    for name, rows in ours.items():
        ratios, optimal, times = zip(*rows, strict=True)
        means = [f"{statistics.geometric_mean(each):.3f}" if each else "" for each in (ratios, theirs[name])]
        table.row(name, len(rows), means[0], sum(optimal), max(times), means[1], len(theirs[name]))


if __name__ == "__main__":
    main()
