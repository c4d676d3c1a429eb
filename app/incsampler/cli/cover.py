"""The command that builds a test suite, or measures one."""

import math
import signal
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import orjson
from typer import Option

from incsampler.cli import options as shared
from incsampler.cli.keeping import PreviousFile, print_changes, with_ids
from incsampler.cli.measuring import check_coverage, describe_coverage, print_report, read_max_missing
from incsampler.cli.messages import NOT_EXACT, print_message, warn
from incsampler.cli.options import open_session, read_assume, read_path, variable_map_of
from incsampler.cli.output import choose_format, default_csv, write_samples, write_table
from incsampler.cli.terminal import is_terminal, print_tests, progress_bar, write_json
from incsampler.core.background import OnProgress
from incsampler.core.json_results import dump_json
from incsampler.coverage.goal import MAX_STRENGTH
from incsampler.coverage.search import Effort
from incsampler.coverage.strategies import Strategy
from incsampler.errors import InvalidRequest, quoted
from incsampler.formats.output.kept_suites import is_table, rows_of, suite_pieces
from incsampler.formats.output.samples import Format, SampleWriter
from incsampler.formats.tables.columns import Columns
from incsampler.formats.tables.tests_file import read_tests_file
from incsampler.model.formula import Warnings
from incsampler.model.variable_map import VariableMap
from incsampler.results import Suite

_MAX_SHOWN_COLUMNS = 40  # with more, a terminal gets the tests without their further columns


def cover(
    file: shared.File,
    t: Annotated[
        int, Option("-t", min=1, max=MAX_STRENGTH, metavar="N", help="The number of values in a combination, 1 to 6.")
    ] = 2,
    size: Annotated[
        int | None, Option(min=1, metavar="N", help="How many tests. By default, enough to cover every combination.")
    ] = None,
    effort: Annotated[Effort | None, Option(help="How long to search for fewer tests. The default is normal.")] = None,
    cover: Annotated[
        list[str] | None,
        Option(metavar="NAMES", help="Combine only these, such as os,db. For a feature model also leaves or concrete."),
    ] = None,
    groups: Annotated[
        list[str] | None,
        Option("--group", metavar="NAMES@T", help="A higher t for some parameters, such as os,db,tls@3. Repeatable."),
    ] = None,
    strategy: Annotated[Strategy, Option(help="uniform and baital draw random tests, for comparison.")] = "greedy",
    tests: Annotated[
        Path | None, Option(metavar="FILE", help="Tests to start from, as a table, rows of literals or JSON.")
    ] = None,
    previous: Annotated[
        Path | None, Option(metavar="FILE", help="A suite of an earlier version of the model, whose tests are kept.")
    ] = None,
    renames: Annotated[
        list[str] | None,
        Option("--rename", metavar="OLD:NEW", help="For --previous, as in Db:Database or OS=Linux:Debian. Repeatable."),
    ] = None,
    ids: Annotated[bool, Option("--ids", help="Number the tests in a first column, which --previous keeps.")] = False,
    measure: Annotated[bool, Option("--measure", help="Only report on the coverage of --tests.")] = False,
    missing: Annotated[
        str | None, Option(metavar="N|all", help="How many missing combinations --measure lists. The default is 20.")
    ] = None,
    fail_under: Annotated[
        float | None,
        Option(min=0, max=100, metavar="PERCENT", help="Exit with 1 below this coverage, or if a test is invalid."),
    ] = None,
    seed: shared.Seed = None,
    assume: shared.Assume = None,
    where: shared.Where = None,
    format: shared.FormatOption = None,
    by: shared.ByOption = None,
    output: shared.Output = None,
    strict: shared.Strict = False,
    projection: shared.ProjectionOption = None,
    order: shared.OrderOption = "auto",
    num_vars: shared.NumVars = None,
    timeout: shared.Timeout = None,
    url: shared.Url = None,
    approximate: shared.Approximate = False,
) -> None:
    """Build a t-wise test suite, or measure your own. A model's suite is CSV, unless it goes to a terminal."""
    if measure and not tests:
        raise InvalidRequest("--measure needs --tests FILE")
    if missing is not None and not measure:
        raise InvalidRequest("--missing is for --measure")
    if fail_under is not None and math.isnan(fail_under):
        raise InvalidRequest("--fail-under should be a number from 0 to 100")
    max_missing = read_max_missing(missing)
    if renames and not previous:
        raise InvalidRequest("--rename needs --previous FILE")
    if previous and measure:
        raise InvalidRequest("--measure reports on --tests, and takes no --previous")
    if [str(file), str(tests), str(previous)].count("-") > 1:
        raise InvalidRequest("the formula and the tests cannot both come from standard input")
    previous_file = PreviousFile(previous) if previous else None
    tests_file = read_path(tests) if tests else None
    compiling = {"projection": projection, "order": order, "num_vars": num_vars, "timeout": timeout}
    with open_session(file, None, url, strategy=strategy, **compiling, approximate=approximate or None) as session:
        variable_map = variable_map_of(session)
        given = [] if tests_file is None else _read_tests(variable_map, tests_file, allows_open=not measure)
        goal: dict[str, Any] = {
            "seed": seed,
            "assume": read_assume(session, assume),
            "where": where,
            "cover": _read_names(variable_map, cover) if cover else None,
            "groups": [_read_group(variable_map, text) for text in groups] if groups else None,
        }
        if measure:
            by = by or ("name" if is_terminal(output) else None)
            report = session.coverage(given, t, by=by, max_missing=max_missing, **goal)
            if is_terminal(output) and not format:
                print_report(report, len(given))
            else:
                write_json(report, output)
            if missing == "all" and len(report.missing) < report.coverage.feasible - report.coverage.covered:
                warn(f"too many combinations are missing to list them all, so {len(report.missing):,} are listed")
            check_coverage(report.coverage, fail_under, len(report.invalid))
            return
        is_model = variable_map.model is not None
        format = choose_format(format, output, is_model=is_model, default="CSV" if is_model else "JSON")
        if previous_file:
            goal |= previous_file.read(variable_map, renames or [])
        with progress_bar("covering") as show, _stop_on_interrupt(show) as (on_progress, stop):
            suite = session.suite(
                t, size=size, strategy=strategy, effort=effort, tests=given, on_progress=on_progress, stop=stop, **goal
            )
    warn(*suite.warnings)
    suite = with_ids(suite, variable_map) if ids else suite
    if not previous_file or previous_file.prepare_to_write(output, suite):
        written = previous_file.with_markup(suite, variable_map) if previous_file and format == "md" else suite
        _write_suite(written, variable_map, format, output)
    if previous_file:
        print_changes(suite)
    if strategy != "greedy" and not suite.exact:
        print_message(NOT_EXACT)
    if sys.stderr.isatty() or suite.stopped:
        print_message(_summary(suite))
    check_coverage(suite.coverage, fail_under)


def _read_tests(variable_map: VariableMap, data: bytes, *, allows_open: bool) -> list[object]:
    columns = Columns(variable_map.parameters, is_model=variable_map.model is not None, allows_open=allows_open)
    tests = read_tests_file(data, columns, warnings := Warnings())
    warn(*(f"tests file, {warning}" for warning in warnings))
    return tests


def _read_names(variable_map: VariableMap, texts: list[str]) -> list[str] | str:
    """Splits at commas, unless the whole text is a name. A name comes before the words `leaves` and `concrete`."""
    index = variable_map.parameter_index
    if texts in (["leaves"], ["concrete"]) and not any(p.name == texts[0] for p in variable_map.parameters):
        return texts[0]
    return [name for text in texts for name in ([text] if index.get(text) else variable_map.name_index.split(text))]


def _read_group(variable_map: VariableMap, text: str) -> dict[str, object]:
    names, _, t = text.rpartition("@")
    if not names or t.strip() not in map(str, range(1, MAX_STRENGTH + 1)):
        raise InvalidRequest(
            f"expected --group NAMES@T with a T from 1 to {MAX_STRENGTH}, such as os,db,tls@3, but found {quoted(text)}"
        )
    return {"cover": _read_names(variable_map, [names.strip()]), "t": int(t)}


@contextmanager
def _stop_on_interrupt(show: OnProgress | None) -> Iterator[tuple[OnProgress, threading.Event]]:
    """Once there is a complete suite, the first Ctrl-C ends only the search for a smaller one."""
    stop, usual = threading.Event(), signal.getsignal(signal.SIGINT)

    def on_interrupt(*_: object) -> None:
        signal.signal(signal.SIGINT, usual)
        stop.set()

    def on_progress(progress: Mapping[str, float]) -> None:
        if "lower_bound" in progress and not stop.is_set() and callable(usual):
            signal.signal(signal.SIGINT, on_interrupt)
        if show:
            show(progress)

    try:
        yield on_progress, stop
    finally:
        signal.signal(signal.SIGINT, usual)


def _write_suite(suite: Suite, variable_map: VariableMap, format: Format | None, output: Path | None) -> None:
    is_model = variable_map.model is not None
    is_shown = format is None and is_terminal(output)
    chosen = format or (default_csv(output) if is_model else "literals")
    if suite.titles is not None and (len(suite.titles) <= _MAX_SHOWN_COLUMNS if is_shown else is_table(chosen)):
        write_table(suite.titles, rows_of(suite, is_model=is_model), format, output)
        return
    if is_shown:
        print_tests(variable_map.parameters, suite)
        return
    fields = {"seed": suite.seed, "coverage": orjson.Fragment(dump_json(suite.coverage)), "history": suite.history}
    fields |= {name: getattr(suite, name) for name in ("exact", "lower_bound", "optimal", "stopped")}
    pieces = suite_pieces(suite, SampleWriter(variable_map, chosen), fields, is_model=is_model)
    write_samples(pieces, chosen, output, variable_map.parameters)


def _summary(suite: Suite) -> str:
    text = describe_coverage(len(suite), suite.coverage)
    if suite.lower_bound is not None:
        text += "; no smaller suite can" if suite.optimal else f"; that takes at least {suite.lower_bound:,} tests"
    return text + " (the search was stopped)" * suite.stopped
