"""Output, and progress bars. Those go to standard error, and only if that is a terminal."""

import os
import signal
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import chain, islice
from pathlib import Path

from incsampler.cli.messages import printable, warn
from incsampler.core.background import OnProgress
from incsampler.core.json_results import dump_json
from incsampler.formats.output.files import format_of, write_file
from incsampler.model.parameters import Parameter, Value, value_key

_MEASURED_ROWS = 1000  # the columns of a table are as wide as its first rows need
_MAX_FLAG_COLUMNS = 12


def is_terminal(output: Path | None) -> bool:
    return output is None and sys.stdout.isatty()


def print_table(titles: list[str], rows: Iterable[Sequence[Value | None]]) -> None:
    from rich.cells import cell_len

    texts = (["" if cell is None else printable(value_key(cell)) for cell in row] for row in rows)
    lines = chain([list(map(printable, titles))], texts)
    first = list(islice(lines, _MEASURED_ROWS))
    widths = [max(map(cell_len, column)) for column in zip(*first, strict=True)]
    padded = (
        (cell + " " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True))
        for line in chain(first, lines)
    )
    write_output((("  ".join(line).rstrip() + "\n").encode() for line in padded), None)


def print_tests(
    parameters: list[Parameter], tests: Iterable[Mapping[str, Value | None]], counts: Iterable[int] | None = None
) -> None:
    """Many Booleans would not fit side by side, so each test then lists those that are true."""
    titles = [parameter.name for parameter in parameters]
    rows: Iterable[list[Value | None]] = (list(test.values()) for test in tests)
    if len(titles) > _MAX_FLAG_COLUMNS and all(parameter.type == "boolean" for parameter in parameters):
        titles, rows = ["true"], ([", ".join(name for name in test if test[name]) or "(none)"] for test in tests)
    if counts is not None:
        titles, rows = ["count", *titles], ([count, *row] for count, row in zip(counts, rows, strict=True))
    print_table(titles, rows)


def write_output(pieces: Iterable[bytes], path: Path | None) -> None:
    try:
        if path:
            write_file(path, pieces)
        else:
            with os.fdopen(sys.stdout.fileno(), "wb", closefd=False) as file:
                file.writelines(pieces)
    except BrokenPipeError:  # as after `| head`
        sys.exit(128 + signal.SIGPIPE)


def write_json(value: object, output: Path | None) -> None:
    if output and format_of(output) not in (None, "json"):
        warn(f"{output.name} gets JSON, since this answer is not a table")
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
