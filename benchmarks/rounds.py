"""A warm round of 100 samples with new weights on every variable, beside ddnnife and the floor; partial annotation."""

import argparse
import json
import statistics
import tempfile
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np

import harness
import incsampler
import peers
from harness import Table, median_seconds, seconds
from incsampler import _native
from incsampler.engine.prob.diagram import Diagram
from incsampler.formats.source import read_source

K = 100
BATCHES, ROUNDS = 9, 40
# Formulas and numbers of copies whose exact cones would not fit in the index.
LARGE_FORMULAS = ("automotive2", 1), ("erp_system", 1), ("blasted_squaring11", 1), ("h8max", 10), ("h8max", 20)
LARGE_CHANGES = 500


def time_rounds(name: str, ports: list[int], folder: Path, options: argparse.Namespace) -> dict[str, float]:
    """Medians. The contestants take turns, so that a busy spell on the machine slows them all."""
    data, rng, (ours, floor) = harness.formula(name), np.random.default_rng(1), map(harness.Connection, ports)
    local, remote = incsampler.Local().session(data, projection="none"), ours.upload(data)
    (cnf := folder / "formula.cnf").write_text(harness.tidy_dimacs(data))
    uniform = peers.ddnnife(cnf, local.num_vars)
    post = partial(ours.call, "POST", remote["rounds_path"])
    answer = post(b'{"k": 100}')
    assert len(json.loads(answer)["samples"]) == len(uniform.random([], K, 0)) == K
    packed_size = len(post(b'{"k": 100, "format": "packed"}'))

    batches = defaultdict(list)
    for _ in range(BATCHES):
        weights = rng.uniform(0.05, 0.95, (ROUNDS, local.num_vars))
        bodies = [json.dumps({"k": K, "weights": row}).encode() for row in weights.tolist()]
        batches["HTTP"].append(median_seconds(post, bodies))
        batches["in process"].append(median_seconds(lambda row: local.sample(K, weights=row).samples, weights))
        batches["floor"].append(median_seconds(partial(floor.call, "POST", f"/{len(answer)}"), bodies))
        bodies = [json.dumps({"k": K, "format": "packed", "weights": row}).encode() for row in weights.tolist()]
        batches["packed"].append(median_seconds(post, bodies))
        batches["packed floor"].append(median_seconds(partial(floor.call, "POST", f"/{packed_size}"), bodies))
        with peers.ddnnife_without_lists():
            batches["ddnnife's call"].append(median_seconds(partial(uniform.random, [], K), range(3)))
        batches["ddnnife with lists"].append(median_seconds(partial(uniform.random, [], K), range(3)))
    if options.inc:
        reference = peers.IncReference(options.inc, options.kcbox, cnf)
        batches["INC reference"].append(median_seconds(reference.sample, weights[:3]))
    return {contestant: 1000 * statistics.median(times) for contestant, times in batches.items()}


def compare_rounds(options: argparse.Namespace) -> None:
    with harness.server() as server, harness.floor_server() as floor, tempfile.TemporaryDirectory() as folder:
        results = [time_rounds(name, [server.port, floor.port], Path(folder), options) for name in options.formulas]
    table, rows = Table("Rounds, ms", "formula", *results[0]), [list(times.values()) for times in results]
    for name, row in zip(options.formulas, rows, strict=True):
        table.row(name, *row)
    table.means(rows)
    means = list(map(statistics.geometric_mean, zip(*rows, strict=True)))
    table.row("times our HTTP round", *(mean / means[0] for mean in means))
    table.row("times our round in process", *(mean / means[1] for mean in means))


def time_annotation(diagram: Diagram, changes: int | None = None) -> list[float]:
    """One weight changes at a time. Each partial pass is followed by a full one, and must equal it."""
    rng = np.random.default_rng(1)
    weights = rng.uniform(0.05, 0.95, (diagram.num_vars, 2))
    annotation, partials, fulls = _native.Annotation(diagram.program), [], []
    annotation.update(weights, True)
    for variable in rng.permutation(diagram.num_vars)[:changes]:
        weights[variable] = rng.uniform(0.05, 0.95, 2)
        partials.append(seconds(annotation.update, weights, False))
        values = annotation.values
        fulls.append(seconds(annotation.update, weights, True))
        assert np.array_equal(values, annotation.values)
    full, (median, high) = statistics.median(fulls), np.percentile(partials, [50, 99])
    return [1e6 * full, 1e6 * float(median), full / float(median), float(high) / full]


def compare_annotation(names: list[str]) -> None:
    def compiled(data: bytes) -> Diagram:
        return read_source(data, projection="none").compiler_input.compile().diagram

    headings = "full µs", "partial µs (median)", "full / partial", "99th percentile / full"
    table, rows = Table("Annotation", "formula", *headings), []
    for name in names:
        rows.append(time_annotation(compiled(harness.formula(name))))
        table.row(name, *rows[-1])
    table.means(rows)

    table, rows = Table("Annotation of large diagrams", "formula and index", *headings), []
    for name, copies in LARGE_FORMULAS:
        data = harness.formula(name)
        diagram = compiled(data if copies == 1 else harness.side_by_side(data, copies))
        index = f"groups of {group}" if (group := diagram.program.cone_group) else "users"
        rows.append(time_annotation(diagram, LARGE_CHANGES))
        table.row(f"{name if copies == 1 else f'{copies} copies of {name}'}, {index}", *rows[-1])
    table.means(rows)


def time_guards(names: list[str]) -> None:
    """What an API key, the rate limit and the request log add. Metrics cannot be turned off."""
    table, rows = Table("Guards", "formula", "without, ms", "with, ms", "ratio"), []
    with (
        harness.server("--max-rate", "0", "--log-level", "error") as bare,
        harness.server("--api-keys", "k") as guarded,
    ):
        connections = harness.Connection(bare.port), harness.Connection(guarded.port, "k")
        for name in names:
            sessions = [connection.upload(harness.formula(name)) for connection in connections]
            posts = [partial(c.call, "POST", s["rounds_path"]) for c, s in zip(connections, sessions, strict=True)]
            weights = np.random.default_rng(1).uniform(0.05, 0.95, (10, sessions[0]["num_vars"]))
            bodies = [json.dumps({"k": K, "weights": row}).encode() for row in weights.tolist()]
            without, with_ = np.median([[median_seconds(post, bodies) for post in posts] for _ in range(60)], axis=0)
            rows.append([1000 * without, 1000 * with_, with_ / without])
            table.row(name, *rows[-1])
    table.means(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("formulas", nargs="*", default=harness.ROUND_FORMULAS)
    parser.add_argument("--inc", type=Path, help="a checkout of grab/inc-weighted-sampler; needs --kcbox")
    parser.add_argument("--kcbox", type=Path, help="the KCBox program")
    parser.add_argument("--annotation", action="store_true", help="time only annotation")
    options = parser.parse_args()

    if options.annotation:
        compare_annotation(options.formulas)
        return
    compare_rounds(options)
    compare_annotation(options.formulas)
    time_guards(options.formulas)


if __name__ == "__main__":
    main()
