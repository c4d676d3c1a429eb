"""Which formulas we compile within a time limit, beside the model counters Ganak and tididi-cnf.

All tools get the same clauses and sampling set, and their counts must agree. We run alone, and the counters, which use
one core each, run beside each other.
"""

import argparse
import math
import re
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

import harness
import peers
from harness import Table
from incsampler.formats.source import read_source

_OURS = "incsampler"
_START_SECONDS = 2  # for starting Python and reading the file, which the limit does not cover
_COMPILE = """
import math, sys, incsampler
sys.set_int_max_str_digits(0)
session = incsampler.Local().session(sys.argv[1], projection="exact")
print(session.compile_seconds, {result})
"""
_WEIGHTED_BY_TIDIDI = """
import fractions, math, sys, tididi_cnf
count = fractions.Fraction(tididi_cnf.count(open(sys.argv[1]).read()).count)
print("\\n", 0, math.log10(count.numerator) - math.log10(count.denominator))
"""
_COUNT_PROGRAMS = {_OURS: _COMPILE.format(result="session.model_count"), **peers.COUNTERS}
_WEIGHTED_BY_US = _COMPILE.format(result="session.sample(1).log_weighted_count / math.log(10)")
_PUBLISHED_PRECISION = 1e-4  # some published logarithms have only four decimals


class Run(NamedTuple):
    seconds: float
    result: str


def run(program: str, formula: Path, timeout: float) -> Run | None:
    """Returns None if the program fails or is over the limit."""
    with suppress(TimeoutError):
        output, _ = peers.with_peak_memory([sys.executable, "-c", program, str(formula)], timeout + _START_SECONDS)
        seconds, result = output.split()[-2:]
        return Run(float(seconds), result) if float(seconds) <= timeout else None
    return None


def formula_name(file: str | Path) -> str:
    return Path(file).name.removesuffix(".gz").removesuffix(".cnf").removeprefix("mc2022_")


def read_published(files: list[Path]) -> dict[str, float]:
    """The competition's lists have `NAME.cnf,LOG10` on each line, with -1 for a count that is not known."""
    entries = re.findall(r"(\w+\.cnf),(-?[\d.]+)", "\n".join(file.read_text() for file in files))
    return {formula_name(name): float(log10) for name, log10 in entries if float(log10) != -1}


def with_sampling_set(data: bytes) -> str:
    header, clauses = harness.tidy_dimacs(data).split("\n", 1)
    shown = " ".join(map(str, read_source(data).variable_map.columns.tolist()))
    return f"{header}\nc p show {shown} 0\n{clauses}"


def check_counts(name: str, counts: set[str], published: float | None) -> str:
    """Fails if the counts differ from each other or from the published one. Returns the table's word for the latter."""
    assert len(counts) <= 1, f"the counts of {name} differ"
    if not counts or published is None:
        return ""
    count = int(*counts)
    assert count and abs(math.log10(count) - published) <= _PUBLISHED_PRECISION, f"{name} has another published count"
    return "agrees"


def compare(
    files: list[str], scratch: Path, published: dict[str, float], options: argparse.Namespace
) -> dict[str, list[float]]:
    """Returns each tool's seconds for the formulas that it finished."""
    times: dict[str, list[float]] = {tool: [] for tool in (_OURS, *options.counters)}
    table = Table(f"Seconds, up to {options.timeout:g}", "formula", *times, "published count")

    def count(tool: str) -> Run | None:
        return run(_COUNT_PROGRAMS[tool], scratch, options.timeout)

    for file in files:
        scratch.write_text(with_sampling_set(harness.formula(file)))
        runs = [count(_OURS)]
        with ThreadPoolExecutor() as pool:
            runs += pool.map(count, options.counters)
        name = formula_name(file)
        verdict = check_counts(name, {done.result for done in runs if done}, published.get(name))
        table.row(name, *(done.seconds if done else "-" for done in runs), verdict)
        for seconds, done in zip(times.values(), runs, strict=True):
            seconds += [done.seconds] if done else []
    table.row("finished", *map(len, times.values()), "")
    return times


def check_weighted(files: list[str], scratch: Path, published: dict[str, float], timeout: float) -> None:
    """Checks each count that we finish against the published one. Without one, tididi-cnf gets five times as long."""
    table = Table("Decimal logarithms of weighted counts", "formula", "ours", "checked against", "difference")
    for file in files:
        scratch.write_bytes(harness.formula(file))
        if not (own := run(_WEIGHTED_BY_US, scratch, timeout)):
            continue
        name, log10 = formula_name(file), float(own.result)
        if name in published:
            table.row(name, own.result, "the published count", abs(log10 - published[name]))
        elif peer := run(_WEIGHTED_BY_TIDIDI, scratch, 5 * timeout):
            table.row(name, own.result, "tididi-cnf", abs(log10 - float(peer.result)))
        else:
            table.row(name, own.result, "nothing", "")


def plot(groups: dict[str, dict[str, list[float]]], timeout: float, out: Path) -> None:
    figure = Figure(figsize=(4.5 * len(groups), 3.4), layout="constrained")
    for axes, (title, times) in zip(figure.subplots(1, len(groups), squeeze=False)[0], groups.items(), strict=True):
        for (tool, seconds), style in zip(times.items(), ("-", "--", ":"), strict=False):
            finished = [*range(len(seconds) + 1), len(seconds)]
            axes.step([0, *sorted(seconds), timeout], finished, style, where="post", label=tool)
        axes.set(title=title, xlabel="seconds for each formula", ylabel="formulas finished", xlim=(0, timeout), ylim=0)
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(out, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("formulas", nargs="+", help="corpus names or files, which may be gzipped")
    parser.add_argument("--counters", nargs="*", choices=peers.COUNTERS, default=list(peers.COUNTERS))
    parser.add_argument("--timeout", type=float, default=15, help="seconds for each tool on each formula")
    parser.add_argument("--published", type=Path, nargs="*", default=[], help="the competition's lists of counts")
    parser.add_argument("--plot", type=Path, help="a picture to write, with a panel for each folder of formulas")
    parser.add_argument("--weighted", action="store_true", help="only check our counts under the files' weights")
    options = parser.parse_args()
    sys.set_int_max_str_digits(0)
    published, folders = read_published(options.published), {}
    for file in options.formulas:
        folders.setdefault(Path(file).parent.name, []).append(file)
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder) / "formula.cnf"
        if options.weighted:
            check_weighted(options.formulas, scratch, published, options.timeout)
            return
        groups = {
            f"{name}, {len(files)} formulas": compare(files, scratch, published, options)
            for name, files in folders.items()
        }
    if options.plot:
        plot(groups, options.timeout, options.plot)


if __name__ == "__main__":
    main()
