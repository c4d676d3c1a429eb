"""Pairwise suites: what 100 tests cover by each strategy, and complete suites beside ddnnife's recorded sizes."""

import argparse
import time

import harness
import incsampler
from harness import Table


def main() -> None:
    known = harness.expected()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("formulas", nargs="*", default=[name for name in known if "feasible_pairs" in known[name]])
    headings = "100 uniform", "100 baital", "100 greedy", "seconds", "complete: tests", "seconds", "ddnnife: tests"
    table = Table("Pairwise suites", "formula", "feasible pairs", *headings)
    for name in parser.parse_args().formulas:
        session, entry, shares = (
            incsampler.Local().session(harness.formula(name), projection="none"),
            known.get(name, {}),
            [],
        )
        for strategy in ("uniform", "baital", "greedy"):
            start = time.perf_counter()
            coverage = session.suite(size=100, strategy=strategy, seed=1).coverage
            shares.append(f"{coverage.covered / coverage.feasible:.3%}")
        middle = time.perf_counter()
        suite = session.suite(seed=1)
        complete = len(suite.packed), time.perf_counter() - middle, entry.get("ddnnife_pairwise_size", "none")
        assert suite.coverage.covered == coverage.feasible == entry.get("feasible_pairs", coverage.feasible)
        table.row(name, coverage.feasible, *shares, middle - start, *complete)


if __name__ == "__main__":
    main()
