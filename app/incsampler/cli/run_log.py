"""What `run` keeps and shows of each test: a row of the results file, the output of a failure, and the progress."""

import codecs
import os
import re
import shutil
import sys
import time
from pathlib import Path
from typing import BinaryIO

from incsampler.cli.known_results import spell_values
from incsampler.cli.messages import print_message
from incsampler.errors import InvalidRequest
from incsampler.formats.output.results import csv_bytes, result_cells, result_heading
from incsampler.model.parameters import Parameter
from incsampler.results import CampaignReport, CampaignResult, Recorded

_TAIL_LINES, _TAIL_BYTES, _MAX_TAILS = 15, 4000, 5
_SECONDS_BETWEEN_LINES = 10
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")


class ResultsFile:
    """Each row is written at once and in one piece, so a killed run loses only its running tests."""

    def __init__(self, file: BinaryIO, parameters: list[Parameter]) -> None:
        """`file` is unbuffered, and open for reading and appending."""
        file.seek(0)
        self._file, self.earlier = file, file.read()
        heading = csv_bytes([result_heading(parameters)], is_start=False)
        if not self.earlier:
            is_ascii = heading.isascii() and all(key.isascii() for each in parameters for key in each.keys)
            self._before = heading if is_ascii else codecs.BOM_UTF8 + heading
        elif re.match(re.escape(heading.rstrip()) + rb"(\r|\n|\Z)", self.earlier.removeprefix(codecs.BOM_UTF8)):
            self._before = b"" if self.earlier.endswith(b"\n") else b"\r\n"
        else:
            raise InvalidRequest(
                f"rows cannot be added to {file.name}, since its heading is not the one that run writes for this "
                "model; name a new file, or give it a column for each parameter and convert it with: "
                f"incsampler explain MODEL {file.name} -k 0 -o NEW.csv"
            )

    def append(self, result: CampaignResult) -> None:
        data, self._before = self._before + csv_bytes([result_cells(result)], is_start=False), b""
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
