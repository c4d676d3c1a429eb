"""The command that finds the causes of the failures in a table of results."""

from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from incsampler.cli import options as shared
from incsampler.cli.known_results import KnownResults
from incsampler.cli.messages import end_if_strict, printable
from incsampler.cli.options import open_session, read_assume, read_path, variable_map_of
from incsampler.cli.output import choose_format, write_table
from incsampler.cli.terminal import print_tests, write_json, write_output
from incsampler.coverage.goal import MAX_STRENGTH
from incsampler.errors import InvalidRequest
from incsampler.formats.output.results import result_cells, result_heading
from incsampler.model.parameters import Parameter
from incsampler.results import CampaignReport, CampaignTest


def explain(
    file: shared.File,
    results: Annotated[
        Path, Argument(metavar="RESULTS", help="A table with a column for each parameter, and one for the outcome.")
    ],
    k: Annotated[int, Option("-k", min=0, max=200, metavar="N", help="Suggest at most so many further tests.")] = 10,
    t: Annotated[
        int, Option("-t", min=1, max=MAX_STRENGTH, metavar="N", help="Values in a combination that should be covered.")
    ] = 2,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="Write the results and the further tests as a table to fill in."),
    ] = None,
    format: Annotated[Literal["text", "json"], Option("--format", help="The form of the report.")] = "text",
    seed: shared.Seed = 0,
    assume: shared.Assume = None,
    where: shared.Where = None,
    strict: shared.Strict = False,
    projection: shared.ProjectionOption = None,
    order: shared.OrderOption = "auto",
    num_vars: shared.NumVars = None,
    timeout: shared.Timeout = None,
    url: shared.Url = None,
    approximate: shared.Approximate = False,
) -> None:
    """Find the causes that a table of results suggests, and the tests that would settle them."""
    if str(file) == str(results) == "-":
        raise InvalidRequest("the model and the results cannot both come from standard input")
    data = read_path(results)
    _check_output(output, results)
    table_format = choose_format(None, output, is_model=True, default="CSV")
    compiling: dict[str, Any] = {"projection": projection, "order": order, "num_vars": num_vars, "timeout": timeout}
    with open_session(file, None, url, strategy="cover", **compiling, approximate=approximate or None) as session:
        variable_map, assumed = variable_map_of(session), read_assume(session, assume)
        with session.campaign(t=t, assume=assumed, where=where, seed=seed) as campaign:
            known = KnownResults(session, campaign, variable_map, assumed, where)
            known.load(data, results)
            report = known.report()
            tests = [] if report.done or not k else campaign.tests(k).tests
            tests = [replace(test, id=known.number(test.id)) for test in tests]
            if output:
                listed = (replace(result, id=known.number(result.id)) for result in campaign.results())
                titles = result_heading([parameter.name for parameter in variable_map.parameters])
                write_table(titles, map(result_cells, listed), table_format, output)
    if format == "json":
        write_json({field.name: getattr(report, field.name) for field in fields(report)} | {"next": tests}, None)
    else:
        _print_report(report, tests, variable_map.parameters, output, are_numbered_by_line=known.are_numbered_by_line)
    end_if_strict(report.warnings)


def _print_report(
    report: CampaignReport,
    tests: list[CampaignTest],
    parameters: list[Parameter],
    output: Path | None,
    *,
    are_numbered_by_line: bool,
) -> None:
    lines = [str(report)]
    if are_numbered_by_line and report.failed:
        lines += ["", "The number of a test is its line in the table."]
    if tests and output:
        lines += [
            "",
            f"The tests to run next are at the end of {output}. Fill in their outcomes, and explain that file.",
            "It has only ids, parameters, outcomes and errors, so keep your own table for any further columns.",
        ]
    elif tests:
        lines += ["", "Run these tests next, and add them to the table. -o FILE writes a table to fill in."]
    write_output([printable("\n".join([*lines, ""])).encode()], None)
    if tests and not output:
        print_tests(parameters, (test.values for test in tests))


def _check_output(output: Path | None, results: Path) -> None:
    if output and output.exists() and results.exists() and output.samefile(results):
        raise InvalidRequest(f"-o would write over {results.name}, and lose its further columns; name another file")
