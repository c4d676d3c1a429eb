"""Where the time of one compile goes, what each technique removes, and which search wins.

Seconds are processor time, summed over both threads. A phase that runs several times has one row, with its sums and
its last size, width and cost. A search's calls are its starts, and its solves are calls of the SAT solver.
"""

import argparse
import json
import threading
import time
from contextlib import suppress
from typing import Any, get_args

import harness
from harness import Table
from incsampler import _native
from incsampler.engine.prob.compile import NormalisedCnf, Order
from incsampler.engine.prob.controls import Controls
from incsampler.formats.source import read_source

_COLUMNS = ("seconds", "ticks", "calls")


def measure(cnf: NormalisedCnf, controls: Controls, timeout: float) -> dict[str, Any]:
    monitor, report, finished = _native.Monitor(), _native.Report(), False
    timer, start = threading.Timer(timeout, monitor.stop), time.process_time()
    timer.daemon = True
    timer.start()
    with suppress(_native.Stopped):
        cnf.compile(monitor, controls, report)
        finished = True
    timer.cancel()
    return {
        "finished": finished,
        "seconds": time.process_time() - start,
        "winner": report.winner,
        "phases": report.phases,
        "uses": report.uses,
    }


def format_figure(value: float) -> str:
    return f"{value:,.0f}" if value.is_integer() else f"{value:.1f}"


def print_report(name: str, result: dict[str, Any]) -> None:
    outcome = f"won by {result['winner']}" if result["finished"] else "stopped at the timeout"
    table = Table(f"{name}: {outcome}", "phase", *_COLUMNS, "figures other than 0")
    for phase, figures in result["phases"].items():
        counts = [format_figure(figures[key]) if key in figures else "" for key in _COLUMNS[1:]]
        others = [f"{key} {format_figure(value)}" for key, value in figures.items() if value and key not in _COLUMNS]
        table.row(phase, f"{figures['seconds']:.3f}", *counts, ", ".join(others))
    in_phases = sum(figures["seconds"] for figures in result["phases"].values())
    table.row("other", f"{result['seconds'] - in_phases:.3f}", "", "", "such as freeing memory and counting solutions")
    table.row("total", f"{result['seconds']:.3f}", "", "", "")
    print("\nUses: " + ", ".join(f"{technique} {uses:,}" for technique, uses in result["uses"].items()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Techniques: " + ", ".join(_native.TECHNIQUES))
    parser.add_argument("formulas", nargs="+", help="corpus names or files")
    parser.add_argument("--order", choices=get_args(Order), default="auto")
    parser.add_argument("--projection", choices=("exact", "none"), default="exact")
    parser.add_argument("--timeout", type=float, default=30, help="seconds for each formula")
    parser.add_argument("--off", action="append", default=[], metavar="TECHNIQUE", help="switch it off")
    parser.add_argument(
        "--scale", action="append", default=[], nargs=2, metavar=("TECHNIQUE", "FACTOR"), help="its budget or threshold"
    )
    parser.add_argument("--budget-scale", type=float, default=1, help="a factor on all budgets")
    parser.add_argument("--json", action="store_true", help="print one line of JSON for each formula")
    options = parser.parse_args()
    try:
        controls = Controls(options.off, {name: float(factor) for name, factor in options.scale}, options.budget_scale)
    except ValueError as error:
        parser.error(str(error))
    for name in options.formulas:
        cnf = read_source(harness.formula(name), projection=options.projection, order=options.order).compiler_input
        if not isinstance(cnf, NormalisedCnf):
            parser.error(f"{name} is a diagram already")
        result = measure(cnf, controls, options.timeout)
        if options.json:
            print(json.dumps({"formula": name} | result), flush=True)
        else:
            print_report(name, result)


if __name__ == "__main__":
    main()
