"""Detects the layout of a table: its preamble, its heading, which column is what, and its body.

A table is read in three steps:

1. Its source gives rows of cells. `table_file.py` chooses the sheet of a workbook or the table of a Markdown page.
   For other text, `delimited.py` chooses the delimiter.
2. `detect_layout` parts the rows, by the `Rules` of that kind of table.
3. A reader goes through the body once, and refuses a row that does not fit the layout.

These layouts are read. Each may have titles and comments above it.

| of      | heading                     | a row of the body                | rules              | reader            |
|---------|-----------------------------|----------------------------------|--------------------|-------------------|
| weights | has a title like `weight`   | cells in the heading's order     | weights_heading.py | weights_rows.py   |
| weights | any other, or none          | `Turbo,0.9`, `os,Linux,7`        | weights_heading.py | weights_rows.py   |
| tests   | names or variables' numbers | a value under each name          | tests_heading.py   | tests_table.py    |
| tests   | none                        | `011`, `0,1,1` or `-1 2 3 0`     | tests_heading.py   | bare_tests.py     |
| results | as for tests, and `outcome` | a test and its outcome           | results_heading.py | results_table.py  |
"""

from collections.abc import Iterator
from enum import Enum, auto
from typing import Generic, NamedTuple, Protocol, TypeVar

from incsampler.errors import quoted
from incsampler.formats.tables.table import Row
from incsampler.model.formula import Warnings

Places = TypeVar("Places", covariant=True)


class Orientation(Enum):
    NAMES_ACROSS = auto()
    """A column for each parameter. The body starts right under the heading."""
    NAMES_DOWN = auto()
    """A row for each parameter or value. The body starts at the first such row."""


class Layout(NamedTuple, Generic[Places]):
    preamble: list[Row]
    """The rows above the body that are neither comments nor the heading."""
    heading: Row | None
    places: Places
    """Which column is what."""
    body: list[Row]

    def all_start_with_hash(self) -> bool:
        """If so, and the first column is free for ids, `#1` is an id and not a comment."""
        return all(row.starts_with_hash for row in self.body if row.filled())


class TopRow(NamedTuple):
    row: Row
    score: float = 0
    """How well the row would do as the heading. It needs more than 0."""
    is_comment: bool = False


class Rules(Protocol[Places]):
    """What the detector must know of one kind of table."""

    orientation: Orientation
    preamble_is_read_as: str

    def top_rows(self, rows: list[Row]) -> Iterator[TopRow]:
        """Each row from the first on, for as long as the heading may be among them."""

    def find_places(self, heading: Row | None, body: list[Row]) -> Places: ...


def detect_layout(rows: list[Row], rules: Rules[Places], warnings: Warnings) -> Layout[Places]:
    top = list(rules.top_rows(rows))
    chosen, start = _find_heading([row.score for row in top], rules.orientation)
    preamble = [above.row for place, above in enumerate(top[:start]) if place != chosen and not above.is_comment]
    for row in preamble:
        warnings.add(f"read as {rules.preamble_is_read_as}: {quoted(row.text)}", row.line)
    heading, body = None if chosen is None else top[chosen].row, rows[start:]
    return Layout(preamble, heading, rules.find_places(heading, body), body)


def _find_heading(scores: list[float], orientation: Orientation) -> tuple[int | None, int]:
    """The places of the heading and of the body's first row."""
    best = max(scores, default=0)
    places = [place for place, score in enumerate(scores) if score == best > 0]
    if orientation is Orientation.NAMES_DOWN:
        return max(places, default=None), len(scores)
    return (places[0], places[0] + 1) if places else (None, 0)
