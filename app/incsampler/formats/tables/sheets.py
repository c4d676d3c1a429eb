"""A file with several tables, as a workbook or a Markdown page may be, and the choice of the one to read."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from incsampler.errors import Error, quoted
from incsampler.formats.tables.table import Row
from incsampler.model.formula import Warnings

_ROWS_JUDGED, _CELLS_JUDGED, _MAX_LISTED = 40, 200, 5


@dataclass
class Sheet:
    name: str
    rows: list[Row] = field(default_factory=list)
    """Those that are not empty."""
    warnings: Warnings = field(default_factory=Warnings)
    fault: Error | None = None
    """Like the warnings, it counts only if the sheet is read."""
    dates: dict[str, int] = field(default_factory=dict)
    """The text of each cell that holds a date or a time, with its first line."""

    def read(self, warnings: Warnings) -> list[Row]:
        if self.fault:
            raise self.fault
        for warning in self.warnings:
            warnings.add(warning)
        return self.rows

    def has_name(self, *words: str) -> bool:
        """Whether a word of its name is one of these, or its plural."""
        return any(word.removesuffix("s") in words for word in re.findall(r"[^\W\d_]+", self.name.casefold()))

    def top_cells(self) -> set[str]:
        return {cell for row in self.rows[:_ROWS_JUDGED] for cell in row.cells[:_CELLS_JUDGED]}


def row_of(line: int, cells: list[str]) -> Row:
    return Row(line, cells, "\t".join(cells).strip())


def choose_sheet(
    sheets: Sequence[Sheet], names: Sequence[str], fit: Callable[[Sheet], int], warnings: Warnings
) -> Sheet:
    """Of the sheets that fit at all, one with the earliest of `names`, or else the first that fits best."""
    if len(sheets) < 2:
        return sheets[0] if sheets else Sheet("")
    fits = [(fit(sheet), sheet) for sheet in sheets]
    fits = [pair for pair in fits if pair[0]] or fits
    named = ([pair for pair in fits if pair[1].has_name(name)] for name in names)
    fits = next(filter(None, named), fits)
    chosen = max(fits, key=lambda pair: pair[0])[1]
    if others := [sheet for _, sheet in fits if sheet is not chosen]:
        warnings.add(
            f"only the table {quoted(chosen.name)} is read, and not {listed(others)}; "
            f"to choose one, have the word {quoted(names[0])} in its name alone"
        )
    return chosen


def listed(sheets: Sequence[Sheet]) -> str:
    more = f" or {len(sheets) - _MAX_LISTED:,} more" if len(sheets) > _MAX_LISTED else ""
    return ", ".join(quoted(sheet.name) for sheet in sheets[:_MAX_LISTED]) + more
