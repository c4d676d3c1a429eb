"""What `run` keeps and shows of each test: a row of the results file, the output of a failure, and the progress."""

import codecs
import os
import re
import shutil
import sys
import time
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from incsampler.cli.known_results import spell_values
from incsampler.cli.messages import print_message, warn
from incsampler.cli.output import warn_of_guards
from incsampler.errors import InvalidRequest
from incsampler.formats.output.dialects import DIALECTS
from incsampler.formats.output.files import format_of
from incsampler.formats.output.results import result_cells, result_heading
from incsampler.model.parameters import Parameter
from incsampler.results import CampaignReport, CampaignResult, Recorded

_TAIL_LINES, _TAIL_BYTES, _MAX_TAILS = 15, 4000, 5
_SECONDS_BETWEEN_LINES = 10
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")


def results_format(path: Path) -> str:
    """What the ending stands for, if rows can be added to that."""
    format = format_of(path)
    if format in ("json", "xlsx"):
        raise InvalidRequest(
            "--results gets a row for each test at once, so end its name in .csv, .tsv or .md; convert it later with: "
            f"incsampler explain MODEL results.csv -k 0 -o {path.name}"
        )
    if format is None:
        warn(f"{path.name} gets CSV; for a format of your choice, end the name in .csv, .tsv or .md")
    return format or "csv"


class ResultsFile:
    """Each row is written at once and in one piece, so a killed run loses only its running tests."""

    def __init__(self, file: BinaryIO, format: str, parameters: list[Parameter]) -> None:
        """`file` is unbuffered, and open for reading and appending. `format` is what `results_format` gave."""
        file.seek(0)
        self._file, self.earlier, self._dialect = file, file.read(), DIALECTS[format]
        titles = result_heading([each.name for each in parameters])
        if format == "csv":
            warn_of_guards(chain(titles, *(each.values or () for each in parameters)))
        first_line = self._dialect.line(titles).rstrip().encode()
        if not self.earlier:
            heading = self._dialect.heading(titles).encode()
            is_ascii = heading.isascii() and all(key.isascii() for each in parameters for key in each.keys)
            self._before = codecs.BOM_UTF8 + heading if format == "csv" and not is_ascii else heading
        elif re.match(re.escape(first_line) + rb"(\r|\n|\Z)", self.earlier.removeprefix(codecs.BOM_UTF8)):
            self._before = b"" if self.earlier.endswith(b"\n") else b"\r\n" if format == "csv" else b"\n"
        else:
            raise InvalidRequest(
                f"rows cannot be added to {file.name}, since its heading is not the one that run writes for this "
                "model; name a new file, or give it a column for each parameter and convert it with: "
                f"incsampler explain MODEL {file.name} -k 0 -o NEW.{format}"
            )

    def append(self, result: CampaignResult) -> None:
        data, self._before = self._before + self._dialect.line(result_cells(result)).encode(), b""
        while data:
            data = data[self._file.write(data) :]


class Progress:
    """A line for each failure. The counts stand in a terminal's last line, and elsewhere get a line now and then."""

    def __init__(self) -> None:
        self._is_terminal, self._last_line = sys.stderr.isatty(), time.monotonic()
        self._show_status("running the first test")

    def show(self, result: CampaignResult, counts: Recorded) -> None:
        if result.outcome == "fail":
            self.close()
            print_message(f"test {result.id} failed ({result.error}): {spell_values(result.values)}")
        skipped = f", {counts.skipped:,} skipped" if counts.skipped else ""
        self._show_status(f"{counts.passed:,} passed, {counts.failed:,} failed{skipped}")

    def close(self) -> None:
        self._show_in_place("")

    def _show_status(self, status: str) -> None:
        self._show_in_place(status)
        if not self._is_terminal and time.monotonic() > self._last_line + _SECONDS_BETWEEN_LINES:
            self._last_line = time.monotonic()
            print_message(status)

    def _show_in_place(self, text: str) -> None:
        if self._is_terminal:
            print(f"\r\x1b[K{text}", end="", file=sys.stderr, flush=True)


class FailureLogs:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder = folder

    def take(self, result: CampaignResult, output: Path) -> None:
        if result.outcome == "fail":
            shutil.move(output, self._path(result.id))
        else:
            output.unlink()

    def print_tails(self, report: CampaignReport) -> None:
        """For the tests that the report names."""
        for number in [*(cause.failing.id for cause in report.causes), *report.unexplained][:_MAX_TAILS]:
            if (path := self._path(number)).exists() and (lines := _tail(path)):
                print_message("\n".join(["", f"The output of test {number} ends:", *(f"  {line}" for line in lines)]))

    def _path(self, number: int) -> Path:
        return self._folder / f"test-{number}.log"


def _tail(path: Path) -> list[str]:
    with path.open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
        text = _COLOUR.sub("", file.read(_TAIL_BYTES).decode(errors="replace"))
    return text.expandtabs().rstrip().splitlines()[-_TAIL_LINES:]
