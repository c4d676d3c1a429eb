"""Output, and progress bars. Those go to standard error, and only if that is a terminal."""

import os
import signal
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from functools import cache
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

from incsampler.cli.messages import print_message, printable
from incsampler.core.background import OnProgress
from incsampler.core.json_results import dump_json
from incsampler.errors import InvalidRequest
from incsampler.model.parameters import Parameter, Value, value_key

if TYPE_CHECKING:
    from incsampler.formats.output.samples import Format

_MEASURED_ROWS = 1000  # the columns of a table are as wide as its first rows need
_MAX_FLAG_COLUMNS = 12


def is_terminal(output: Path | None) -> bool:
    return output is None and sys.stdout.isatty()


def choose_format(
    format: "Format | None", output: Path | None, *, is_model: bool, is_json_needed: bool = False
) -> "Format | None":
    """A file named .csv gets CSV for a model. A CNF still gets JSON there, so that existing scripts keep working."""
    if format == "packed" and is_terminal(output):
        raise InvalidRequest("--format packed is binary, so send it to a file with -o, or into a pipe")
    if output and output.suffix.lower() == ".csv" and format not in ("dimacs", "csv", "packed"):
        if format is None and is_model and not is_json_needed:
            return "csv"
        print_message(f"warning: {output.name} gets JSON and not a table; for a table, use --format csv")
    if output and output.suffix.lower() in (".xlsx", ".xls", ".ods"):
        print_message(f"warning: {output.name} gets text and not a workbook; a spreadsheet opens a file named .csv")
    return format


def print_table(titles: list[str], rows: Iterable[Sequence[Value]]) -> None:
    from rich.cells import cell_len

    lines = chain([list(map(printable, titles))], ([printable(value_key(cell)) for cell in row] for row in rows))
    first = list(islice(lines, _MEASURED_ROWS))
    widths = [max(map(cell_len, column)) for column in zip(*first, strict=True)]
    padded = (
        (cell + " " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True))
        for line in chain(first, lines)
    )
    write_output((("  ".join(line).rstrip() + "\n").encode() for line in padded), None)


def print_tests(
    parameters: list[Parameter], tests: Iterable[Mapping[str, Value]], counts: Iterable[int] | None = None
) -> None:
    """Many Booleans would not fit side by side, so each test then lists those that are true."""
    titles = [parameter.name for parameter in parameters]
    rows: Iterable[list[Value]] = (list(test.values()) for test in tests)
    if len(titles) > _MAX_FLAG_COLUMNS and all(parameter.type == "boolean" for parameter in parameters):
        titles, rows = ["true"], ([", ".join(name for name in test if test[name]) or "(none)"] for test in tests)
    if counts is not None:
        titles, rows = ["count", *titles], ([count, *row] for count, row in zip(counts, rows, strict=True))
    print_table(titles, rows)


def write_output(pieces: Iterable[bytes], path: Path | None) -> None:
    """A file is opened only once there is something to write, so a refusal leaves an older one alone."""
    pieces = iter(pieces)
    first = next(pieces, b"")
    try:
        with path.open("wb") if path else os.fdopen(sys.stdout.fileno(), "wb", closefd=False) as file:
            file.write(first)
            file.writelines(pieces)
    except BrokenPipeError:  # as after `| head`
        sys.exit(128 + signal.SIGPIPE)


def write_samples(pieces: Iterator[bytes], format: "Format | None", output: Path | None) -> None:
    # A bar would get in the way of samples that go to the same terminal.
    with progress_bar("sampling") if output or not sys.stdout.isatty() else nullcontext() as show:

        def counted() -> Iterator[bytes]:
            size = 0
            for piece in pieces:
                size += len(piece)
                if show:
                    show({"bytes": size})
                yield piece
            if format not in ("dimacs", "csv", "packed"):
                yield b"\n"

        write_output(counted(), output)


def write_json(value: object, output: Path | None) -> None:
    write_output([dump_json(value), b"\n"], output)


@contextmanager
def progress_bar(title: str) -> Iterator[OnProgress | None]:
    """The bar appears with the first report, so that quick work does not wait for it to be imported."""
    with ExitStack() as stack:
        start = cache(lambda: stack.enter_context(_bar(title)))
        yield (lambda progress: start()(progress)) if sys.stderr.isatty() else None


@contextmanager
def _bar(title: str) -> Iterator[OnProgress]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn(title), BarColumn(), TextColumn("{task.description}"), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)

        def show(progress: Mapping[str, float]) -> None:
            if "nodes" in progress:
                bar.update(task, total=1, completed=progress["fraction"], description=f"{progress['nodes']:,} nodes")
            elif "lower_bound" in progress:
                sizes = f"{progress['tests']:,} tests, at least {progress['lower_bound']:,} needed; Ctrl-C keeps these"
                bar.update(task, total=progress["tests"], completed=progress["lower_bound"], description=sizes)
            elif "tests" in progress:
                share = progress["covered"] / max(1, progress["feasible"])
                bar.update(task, total=1, completed=share, description=f"{progress['tests']:,} tests, {share:.2%}")
            else:
                bar.update(task, description=f"{progress['bytes'] / 1e6:,.0f} MB")

        yield show
