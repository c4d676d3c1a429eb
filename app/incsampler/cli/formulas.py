"""Commands that work on one model or formula, in this process or on a server."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from incsampler.cli import options as shared
from incsampler.cli.messages import NOT_EXACT, print_message, printing_warnings, warn
from incsampler.cli.options import open_session, read_assume, read_shares, variable_map_of
from incsampler.cli.output import choose_format, write_samples, write_table
from incsampler.cli.terminal import (
    is_terminal,
    print_table,
    print_tests,
    write_json,
    write_output,
)
from incsampler.core.requests import MAX_K
from incsampler.engine.interface import Method
from incsampler.errors import InvalidRequest
from incsampler.formats.output.files import format_of
from incsampler.formats.output.samples import Format
from incsampler.sdk.session import Session

_MAX_TABLE_CELLS = 10_000_000  # a table is made in memory, and any other format as a stream


def sample(
    file: shared.File,
    k: Annotated[int, Option("-k", min=0, max=MAX_K, metavar="N", help="How many samples.")] = 1,
    weights: shared.WeightsFile = None,
    shares: shared.Shares = None,
    seed: shared.Seed = None,
    assume: shared.Assume = None,
    where: shared.Where = None,
    format: shared.FormatOption = None,
    method: Annotated[
        Method,
        Option(
            help="bottom-up is the INC paper's algorithm, and exact is the same in arbitrary precision. "
            "approximate uses no diagram."
        ),
    ] = "top-down",
    aggregate: Annotated[bool, Option("--aggregate", help="Each distinct sample once, with its count.")] = False,
    replacement: Annotated[bool, Option(help="With --no-replacement, all samples differ.")] = True,
    output: shared.Output = None,
    strict: shared.Strict = False,
    projection: shared.ProjectionOption = None,
    order: shared.OrderOption = "auto",
    num_vars: shared.NumVars = None,
    timeout: shared.Timeout = None,
    url: shared.Url = None,
    approximate: shared.Approximate = False,
) -> None:
    """Draw random tests. Each valid one is as likely as any other, unless weights or shares say otherwise."""
    if approximate and (shares or method not in ("top-down", "approximate")):
        raise InvalidRequest(f"{'--share' if shares else '--method ' + method} needs a diagram, so drop --approximate")
    compiling: dict[str, Any] = {"projection": projection, "order": order, "num_vars": num_vars, "timeout": timeout}
    with printing_warnings(), open_session(file, weights, url, **compiling, approximate=approximate or None) as session:
        if not session.exact:
            method = "approximate"  # so that the note below is true, even if the diagram comes just now
        options = {"seed": seed, "method": method, "aggregate": aggregate, "replacement": replacement}
        wanted = {"shares": read_shares(session, shares)} if shares else {}
        request: dict[str, Any] = {"assume": read_assume(session, assume), **options, **wanted}
        if where is not None:  # a server of an earlier release refuses the field
            request["where"] = where
        format = choose_format(format, output, is_model=session.parameters is not None)
        if format is None and is_terminal(output) and k * len(session.variables) <= _MAX_TABLE_CELLS:
            drawn = session.sample(k, **request)
            print_tests(variable_map_of(session).parameters, drawn, drawn.counts)
        else:
            _write(session, session.stream(k, format=format, **request), format, output)
        if method == "approximate":
            print_message(NOT_EXACT)


def models(
    file: shared.File,
    assume: shared.Assume = None,
    where: shared.Where = None,
    limit: Annotated[int | None, Option(min=0, metavar="N", help="List at most N.")] = None,
    format: shared.FormatOption = None,
    output: shared.Output = None,
    strict: shared.Strict = False,
    projection: shared.ProjectionOption = None,
    order: shared.OrderOption = "auto",
    num_vars: shared.NumVars = None,
    timeout: shared.Timeout = None,
    url: shared.Url = None,
) -> None:
    """List every configuration of a model, or every solution of a CNF, once."""
    with open_session(
        file, None, url, projection=projection, order=order, num_vars=num_vars, timeout=timeout
    ) as session:
        assumed = read_assume(session, assume)
        format = choose_format(format, output, is_model=session.parameters is not None)
        if format is None and is_terminal(output):
            print_tests(variable_map_of(session).parameters, session.models(assumed, where=where, limit=limit))
        else:
            _write(session, session.stream_models(assumed, where=where, limit=limit, format=format), format, output)


def _write(session: Session, pieces: Iterator[bytes], format: Format | None, output: Path | None) -> None:
    write_samples(pieces, format, output, variable_map_of(session).parameters if format == "csv" else [])


def query(
    question: Annotated[
        Literal["count", "marginals", "best", "variables", "parameters", "prob", "nnf", "dot"],
        Argument(help="An exact answer as JSON, or a format in which to write the diagram."),
    ],
    file: shared.File,
    weights: shared.WeightsFile = None,
    assume: shared.Assume = None,
    where: shared.Where = None,
    by: shared.ByOption = None,
    output: shared.Output = None,
    strict: shared.Strict = False,
    projection: shared.ProjectionOption = None,
    order: shared.OrderOption = "auto",
    num_vars: shared.NumVars = None,
    timeout: shared.Timeout = None,
    url: shared.Url = None,
) -> None:
    """Answer an exact question, or export the diagram."""
    if (assume or where is not None) and question in ("prob", "nnf", "dot", "parameters"):
        subject = "the parameters are listed" if question == "parameters" else "a diagram is exported"
        raise InvalidRequest(f"{subject} whole, so it takes no {'--assume' if assume else '--where'}")
    with open_session(
        file, weights, url, projection=projection, order=order, num_vars=num_vars, timeout=timeout
    ) as session:
        assumed = read_assume(session, assume)
        match question:
            case "count":
                write_json(session.count(assumed, where=where), output)
            case "marginals" if is_terminal(output) and by != "number":
                shares = session.marginals(assumed, where=where, by="name").items()
                rows = ([name, value, f"{100 * p:.6g}%"] for name, own in shares for value, p in own.items())
                print_table(["parameter", "value", "probability"], rows)
            case "marginals" if output and (format := format_of(output)) and format != "json":
                shares = session.marginals(assumed, where=where, by="name").items()
                cells = ([name, value, p] for name, own in shares for value, p in own.items())
                write_table(["parameter", "value", "probability"], cells, format, output)
            case "marginals":
                write_json({"marginals": session.marginals(assumed, where=where, by=by)}, output)
            case "best":
                write_json(session.best(assumed, where=where, by=by), output)
            case "variables":
                equal = session.always_equal(assumed, where=where, by=by)
                write_json({"variables": session.describe(assumed, where=where), "always_equal": equal}, output)
            case "parameters":
                write_json({"parameters": session.parameters}, output)
            case _:
                if output and format_of(output):
                    warn(f"{output.name} gets the format {question}, since a diagram is not a table")
                write_output([session.export(question).encode()], output)
