"""The command that plays a campaign with a program."""

import signal
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Exit, Option

from incsampler.cli import options as shared
from incsampler.cli.command_template import CommandTemplate
from incsampler.cli.cover import _read_group, _read_names
from incsampler.cli.known_results import KnownResults
from incsampler.cli.messages import end_if_strict, print_message, printable, warn
from incsampler.cli.options import open_session, read_assume, variable_map_of
from incsampler.cli.program import ProgramRunner
from incsampler.cli.run_log import FailureLogs, Progress, ResultsFile, results_format
from incsampler.cli.terminal import write_json, write_output
from incsampler.coverage.goal import MAX_STRENGTH
from incsampler.errors import InvalidRequest
from incsampler.formats.tables.outcomes import Verdict
from incsampler.model.formula import Warnings
from incsampler.results import CampaignReport, CampaignResult, CampaignTest, Recorded
from incsampler.sdk.campaign import Campaign
from incsampler.sdk.playing import play

_PANEL = "Choosing tests"
_LEASE = 1e9  # no other runner could take a test over


def run(
    file: shared.File,
    command: Annotated[
        list[str], Argument(metavar="-- COMMAND...", help="The program and its arguments. {Name} stands for a value.")
    ],
    jobs: Annotated[int, Option("--jobs", "-j", min=1, metavar="N", help="How many tests run at once.")] = 1,
    timeout: Annotated[
        float | None, Option(metavar="SECONDS", help="A test that takes longer is ended, and has failed.")
    ] = None,
    budget: Annotated[int | None, Option(min=0, metavar="N", help="Run at most so many tests.")] = None,
    results: Annotated[
        Path | None, Option(metavar="FILE", help="Add each result to this table, and go on from those it has.")
    ] = None,
    logs: Annotated[Path | None, Option(metavar="FOLDER", help="Keep the whole output of each failure here.")] = None,
    format: Annotated[Literal["text", "json"], Option("--format", help="The form of the report.")] = "text",
    strategy: Annotated[
        Literal["cover", "random"],
        Option(help="random draws tests by the weights, and none twice.", rich_help_panel=_PANEL),
    ] = "cover",
    t: Annotated[
        int | None,
        Option(
            "-t",
            min=1,
            max=MAX_STRENGTH,
            metavar="N",
            help="Values in a combination, 2 by default.",
            rich_help_panel=_PANEL,
        ),
    ] = None,
    cover: Annotated[
        list[str] | None, Option(metavar="NAMES", help="Combine only these, such as os,db.", rich_help_panel=_PANEL)
    ] = None,
    groups: Annotated[
        list[str] | None,
        Option("--group", metavar="NAMES@T", help="A higher t for some, such as os,db,tls@3.", rich_help_panel=_PANEL),
    ] = None,
    seed: shared.Seed = None,
    assume: shared.Assume = None,
    where: shared.Where = None,
    weights: shared.WeightsFile = None,
    strict: shared.Strict = False,
    projection: shared.ProjectionOption = None,
    order: shared.OrderOption = "auto",
    num_vars: shared.NumVars = None,
    compile_timeout: shared.Timeout = None,
    url: shared.Url = None,
    approximate: shared.Approximate = False,
) -> None:
    """Run a program for each test, and find the causes of its failures.

    Exit code 0 passes a test, 77 and 125 skip it, and any other fails it. The program also gets each value as an
    environment variable, such as PARAM_BROWSER. No shell is involved. This command exits with 1 if any test failed.
    """
    if timeout is not None and not timeout > 0:
        raise InvalidRequest(f"--timeout should be more than 0 seconds, but is {timeout:g}")
    if weights and strategy != "random":
        raise InvalidRequest("--weights is for --strategy random, and cover does not use it")
    compiling: dict[str, Any] = {
        "projection": projection,
        "order": order,
        "num_vars": num_vars,
        "timeout": compile_timeout,
    }
    with (
        open_session(file, weights, url, strategy=strategy, **compiling, approximate=approximate or None) as session,
        ExitStack() as stack,
    ):
        variable_map, assumed = variable_map_of(session), read_assume(session, assume)
        template = CommandTemplate(command, [each.name for each in variable_map.parameters], warnings := Warnings())
        warn(*warnings)
        campaign = session.campaign(
            strategy,
            t=t,
            cover=_read_names(variable_map, cover) if cover else None,
            groups=[_read_group(variable_map, text) for text in groups] if groups else None,
            assume=assumed,
            where=where,
            seed=seed,
            lease=_LEASE,
        )
        known, table = KnownResults(session, stack.enter_context(campaign), variable_map, assumed, where), None
        if results:
            table_format = results_format(results)
            opened = stack.enter_context(results.open("a+b", buffering=0))
            table = ResultsFile(opened, table_format, variable_map.parameters)
            if table.earlier:
                known.load(table.earlier, results)
                print_message(f"going on from the results in {results}, whose tests are not run again")
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="incsampler-")))
        failures, stop = FailureLogs(logs or scratch), threading.Event()
        with _stopping_on_signals(stop) as signals, closing(ProgramRunner(template, timeout, scratch, stop)) as runner:
            _play(campaign, runner, known, table, failures, jobs=jobs, budget=budget, stop=stop)
        failures.print_tails(report := known.report())
    if signals and report.pending and timeout is None:
        print_message("the tests that were running have been ended; if one hangs, --timeout makes that a failure")
    _print_report(report, format)
    end_if_strict(() if signals else report.warnings)
    raise Exit(128 + signals[0] if signals else 1 if report.failed else 0)


def _play(
    campaign: Campaign,
    runner: ProgramRunner,
    known: KnownResults,
    table: ResultsFile | None,
    failures: FailureLogs,
    *,
    jobs: int,
    budget: int | None,
    stop: threading.Event,
) -> None:
    def on_result(test: CampaignTest, verdict: Verdict, counts: Recorded) -> None:
        result = CampaignResult(known.number(test.id), test.values, *verdict)
        if table:
            table.append(result)
        failures.take(result, runner.output_of(test))
        progress.show(result, counts)

    with closing(Progress()) as progress:
        play(campaign, runner, jobs=jobs, budget=budget, stop=stop, on_result=on_result)


def _print_report(report: CampaignReport, format: str) -> None:
    if format == "json":
        write_json(report, None)
        return
    if report.failed:
        print(file=sys.stderr)
    write_output([f"{printable(str(report))}\n".encode()], None)


@contextmanager
def _stopping_on_signals(stop: threading.Event) -> Iterator[list[int]]:
    """Gives the signals that have come. The first one sets `stop`, and a second one interrupts at once."""
    received: list[int] = []

    def on_signal(number: int, _: object) -> None:
        received.append(number)
        if len(received) > 1:
            raise KeyboardInterrupt
        stop.set()

    numbers = [n for n in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP) if signal.getsignal(n) is not signal.SIG_IGN]
    usual = {number: signal.signal(number, on_signal) for number in numbers}
    try:
        yield received
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
