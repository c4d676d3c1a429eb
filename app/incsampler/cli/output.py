"""Chooses the format of a command's tests from `--format` and `-o`, and writes them in it."""

import codecs
import errno
import os
import stat
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from itertools import chain
from pathlib import Path
from typing import Literal

from incsampler.cli.messages import warn
from incsampler.cli.terminal import is_terminal, print_table, progress_bar, write_output
from incsampler.errors import InvalidRequest
from incsampler.formats.output.dialects import Cells
from incsampler.formats.output.files import ENDINGS, format_of, is_stream
from incsampler.formats.output.samples import JSON_FORMATS, Format
from incsampler.formats.output.tables import ExactCsv, TableFormat, formulas_among, guard_warning, table_bytes
from incsampler.formats.tables.table import safe_cell
from incsampler.model.parameters import Parameter

GivenFormat = Literal[Format, "json"]


def choose_format(
    format: GivenFormat | None, output: Path | None, *, is_model: bool, default: str = "JSON"
) -> Format | None:
    """`--format`, or else what the file's ending stands for. None leaves the command to write its `default`."""
    if format in ("packed", "xlsx") and is_terminal(output):
        raise InvalidRequest(f"--format {format} is binary, so send it to a file with -o, or into a pipe")
    if output:
        _check_place(output)
        _warn_of_ending(output, format, default)
        format = format or format_of(output)
    if format == "json":
        return "values" if is_model else "literals"
    return format


def _check_place(output: Path) -> None:
    """Writing would find this out too, but only after the work."""
    if output.is_dir() or not output.parent.is_dir():
        number = errno.EISDIR if output.is_dir() else errno.ENOENT
        raise OSError(number, os.strerror(number), str(output))


def _warn_of_ending(output: Path, format: GivenFormat | None, default: str) -> None:
    """Earlier releases wrote any format under any name, so this is no error."""
    if format is None and format_of(output) is None and not is_stream(output):
        warn(f"{output.name} gets {default}; for a format of your choice, end the name in {ENDINGS}")
    elif format and format_of(output) not in (None, "json" if format in JSON_FORMATS else format):
        warn(f"{output.name} gets the format {format}, since --format comes before the ending")


def default_csv(output: Path | None) -> Literal["csv", ExactCsv]:
    """A file gets CSV for a spreadsheet, and a pipe gets CSV for a program."""
    return "csv" if _is_file(output) else "exact-csv"


def _table_format(format: Format | None, output: Path | None) -> TableFormat | ExactCsv:
    match format:
        case None:
            return default_csv(output)
        case "csv" | "tsv" | "md" | "xlsx":
            return format
        case "values":
            return "json"
    raise InvalidRequest(f"the format {format} has no place for this table; use values, csv, tsv, md or xlsx")


def write_table(titles: Sequence[str], rows: Iterable[Cells], format: Format | None, output: Path | None) -> None:
    """Writes any table. `format` is what `choose_format` gave."""
    if format is None and is_terminal(output):
        print_table(list(titles), (["" if cell is None else cell for cell in row] for row in rows))
        return
    chosen, rows = _table_format(format, output), list(rows)
    data = table_bytes(titles, rows, chosen, may_mark=_starts_file(output))
    if chosen == "csv":
        warn_of_guards(chain(titles, *rows))
    write_output([data], output)


def write_samples(
    pieces: Iterator[bytes], format: Format | ExactCsv | None, output: Path | None, parameters: Sequence[Parameter]
) -> None:
    """Writes what a `SampleWriter` gives. Only CSV needs the `parameters`."""
    if format == "csv":
        pieces = _for_spreadsheet(pieces, parameters, may_mark=_starts_file(output))
    # A bar would get in the way of samples that go to the same terminal.
    with progress_bar("sampling") if output or not sys.stdout.isatty() else nullcontext() as show:

        def counted() -> Iterator[bytes]:
            size = 0
            for piece in pieces:
                size += len(piece)
                if show:
                    show({"bytes": size})
                yield piece
            if format is None or format in JSON_FORMATS:
                yield b"\n"

        write_output(counted(), output)


def _is_file(output: Path | None) -> bool:
    """Standard output counts if the shell has sent it to a file."""
    if output:
        return output.is_file() or not output.exists()
    return stat.S_ISREG(os.fstat(sys.stdout.fileno()).st_mode)


def _starts_file(output: Path | None) -> bool:
    """After `>>`, a byte-order mark would stand in the middle of the file."""
    return _is_file(output) and (output is not None or os.fstat(sys.stdout.fileno()).st_size == 0)


def _for_spreadsheet(pieces: Iterator[bytes], parameters: Sequence[Parameter], *, may_mark: bool) -> Iterator[bytes]:
    """The mark must come first, so it depends on what the cells can be, and not on which are drawn."""
    texts = [text for p in parameters for text in chain([p.name], p.values or (), *(p.aliases or {}).values())]
    is_marked = may_mark and not all(text.isascii() for text in texts if isinstance(text, str))
    formulas = {text: safe_cell(text).encode() for text in formulas_among(texts)}
    first = (codecs.BOM_UTF8 if is_marked else b"") + next(pieces, b"").removeprefix(codecs.BOM_UTF8)
    for piece in chain([first], pieces):
        if formulas and (found := next((text for text, cell in formulas.items() if cell in piece), None)):
            warn_of_guards([found])
            formulas = {}
        yield piece


def warn_of_guards(cells: Iterable[object]) -> None:
    if formulas := formulas_among(cells):
        warn(guard_warning(formulas[0]))
