"""Finds the name and the values of each parameter in the rows of a table."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from incsampler.errors import InvalidFormula, TooLarge, quoted
from incsampler.formats.models.list_slips import OTHER_COMMAS, warn_of_commas
from incsampler.formats.models.table.orientation import Grid, doubts, transposed
from incsampler.formats.tables.table import Row, is_error, spellings
from incsampler.formats.tables.titles import NAME, is_bookkeeping, is_row_number, title_of
from incsampler.model.caching import cached_property
from incsampler.model.formula import Warnings

_NAME_TITLE = re.compile(rf"(?:test |input )?(?:{'|'.join(NAME)}|variable|dimension|category)s?(?: name)?")
_VALUE_TITLE = re.compile(r"(?:possible |allowed |valid |test )?(?:value|level|option|choice)s?[ _#-]*[0-9]*")
_RULE = re.compile(r"IF\s.*\sTHEN\s|\[[^\]]++\]\s*+(?:[=<>]|IN\b|LIKE\b).*;$", re.IGNORECASE | re.DOTALL)
_IN_LIST = re.compile(r'\s*+(?:"([^"]*+)"\s*+(?=[,;\n]|\Z)|([^,;\n]++))')
_MAX_CELLS = 2**21
_HOW_TO_CHOOSE = "To choose rows, put the heading 'Parameter, Values' above them; to choose columns, put "
_HOW_TO_CHOOSE += "'Parameter' and 'Values' before the first two rows"


class ValueList(NamedTuple):
    name: str
    cells: list[str]
    line: int


class TableOfValues:
    def __init__(self, rows: list[Row], warnings: Warnings) -> None:
        self._warnings = warnings
        rows = [row for row in rows if row.filled() and not row.text.startswith("```")]
        self.rows = _without_titles([row for row in rows if not is_comment(row)], warnings)
        self._commented = [row for row in rows if is_comment(row) and len(row.filled()) > 1]
        width = max((len(row.cells) for row in self.rows), default=0)
        if width * len(self.rows) > _MAX_CELLS:
            raise TooLarge(f"a table that is a model may have {_MAX_CELLS:,} cells")
        cells = [[spellings(cell)[0].strip() for cell in row.cells] for row in self.rows]
        self._columns = [column for column in transposed(cells) if any(column)]
        if self._columns and _is_numbering(self._columns[0]):
            del self._columns[0]
        self._lines = transposed(self._columns)

    @property
    def has_heading(self) -> bool:
        return bool(self._columns) and any(_places(grid[0]) for grid in (self._lines, self._columns))

    @cached_property
    def _doubts(self) -> tuple[tuple[int, int, int], tuple[int, int, int]]:
        return doubts(self._columns), doubts(self._lines)

    def is_by_columns(self, *, by_default: bool) -> bool:
        by_columns, by_rows = self._doubts
        if by_default:
            return by_columns <= by_rows
        return by_columns < by_rows and not by_columns[0]

    def read(self, *, is_csv: bool) -> list[ValueList]:
        """PICT reads CSV as a row for each parameter, so there that is the default, and any reading gets a warning."""
        if not self._columns:
            raise InvalidFormula("the table is empty; give it a column for each parameter, with the name on top")
        self._check_cells()
        for row in self._commented:
            self._warnings.add(f"read as a comment: {quoted(row.text)}", row.line)
        lines = [row.line for row in self.rows]
        for grid, own_lines in (self._lines, lines), (self._columns, lines[:1] * len(self._columns)):
            if places := _places(grid[0]):
                return self._under_heading(grid, own_lines, *places)
        is_by_columns = self.is_by_columns(by_default=not is_csv)
        grid = self._columns if is_by_columns else self._lines
        lines = lines[:1] * len(grid) if is_by_columns else lines
        pairs = zip(grid, lines, strict=True)
        lists = [ValueList(name, list(filter(None, cells)), line) for (name, *cells), line in pairs]
        by_columns, by_rows = self._doubts
        if is_csv or (by_columns[0] == by_rows[0] and abs(by_columns[1] - by_rows[1]) < 2):
            self._warnings.add(
                f"each {'column' if is_by_columns else 'row'} is read as a parameter, such as {quoted(lists[0].name)} "
                f"with the values {quoted(', '.join(lists[0].cells))}. {_HOW_TO_CHOOSE}"
            )
        return self._without_remarks(lists)

    def _without_remarks(self, lists: list[ValueList]) -> list[ValueList]:
        remarks = [each for each in lists if title_of(each.name).removesuffix("s") in ("comment", "note", "remark")]
        for each in remarks:
            self._warnings.add(f"{quoted(each.name)} is read as remarks, and not as a parameter", each.line)
        return [each for each in lists if each not in remarks]

    def _check_cells(self) -> None:
        for row in self.rows:
            for cell in row.filled():
                if is_error(cell):
                    raise InvalidFormula(f"{quoted(cell)} is a spreadsheet's error; mend the cell", line=row.line)
                if _RULE.match(cell.strip()):
                    detail = f"a table cannot have a rule such as {quoted(cell)}; write a PICT or JSON model"
                    raise InvalidFormula(detail, line=row.line)

    def _under_heading(self, grid: Grid, lines: list[int], name_place: int, places: list[int]) -> list[ValueList]:
        """A name may be repeated or left blank, to go on with its values in the next row."""
        others = [title for place, title in enumerate(grid[0]) if place != name_place and place not in places]
        for title in (title for title in others if not is_bookkeeping(title_of(title))):
            self._warnings.add(f"{quoted(title)} is not read, since it has neither names nor values", lines[0])
        has_lists = len(places) == 1 and not title_of(grid[0][places[0]])[-1].isdigit()
        lists: dict[str, ValueList] = {}
        name, counts = "", dict[str, int]()
        for cells, line in zip(grid[1:], lines[1:], strict=True):
            name = cells[name_place] or name
            lists.setdefault(name, ValueList(name, [], line)).cells.extend(filter(None, (cells[p] for p in places)))
            counts[name] = counts.get(name, 0) + 1
        if has_lists and max(counts.values(), default=0) == 1:
            return [each._replace(cells=self._split(each)) for each in lists.values()]
        return list(lists.values())

    def _split(self, listed: ValueList) -> list[str]:
        """At line breaks if the cell has any, else at semicolons, else at commas."""
        text = "".join(listed.cells)
        for mark in "\n;":
            if mark in text and '"' not in text:
                items = [item for part in text.split(mark) if (item := part.strip().removesuffix(","))]
                if joined := next((item for item in items if ", " in item), None):
                    self._warnings.add(f"{quoted(joined)} is read as one value of {quoted(listed.name)}", listed.line)
                return items
        if any(comma in text for comma in OTHER_COMMAS):
            warn_of_commas(listed.name, text, self._warnings, listed.line)
        return [item for found in _IN_LIST.finditer(text) if (item := (found[1] or found[2] or "").strip())]


def is_comment(row: Row) -> bool:
    is_title_of_numbers = row.cell(0) == "#" and len(row.filled()) > 1
    return row.starts_with_hash and not is_title_of_numbers and not is_error(row.cell(0))


def _without_titles(rows: list[Row], warnings: Warnings) -> list[Row]:
    """Rows of one cell are titles above the table, and notes if an empty row parts them from its end."""
    wide = [place for place, row in enumerate(rows) if len(row.filled()) > 1]
    if not wide:
        return rows
    ends = [row.line + row.text.count("\n") for row in rows]
    end = next((p for p in range(wide[-1] + 1, len(rows)) if rows[p].line > ends[p - 1] + 1), len(rows))
    for row in rows[: wide[0]] + rows[end:]:
        if _RULE.match(cell := row.filled()[0].strip()):
            return rows  # which are then refused
        warnings.add(f"read as a title or a note: {quoted(cell)}", row.line)
    return rows[wide[0] : end]


def _is_numbering(cells: list[str]) -> bool:
    return is_row_number(title_of(cells[0])) and cells[1:] == [str(number) for number in range(1, len(cells))]


def _places(heading: Sequence[str]) -> tuple[int, list[int]] | None:
    """Where a heading such as `Parameter, Values` has the names, and where the values."""
    titles = list(map(title_of, heading))
    name = next((place for place, title in enumerate(titles) if _NAME_TITLE.fullmatch(title)), len(titles))
    places: list[int] = []
    for place in range(len(titles) if name < len(titles) else 0):
        if _VALUE_TITLE.fullmatch(titles[place]) or (not titles[place] and place - 1 in places[-1:]):
            places.append(place)
    # `Name, Level` more likely names two parameters.
    is_clear = places and (titles[name].startswith(("param", "factor")) or titles[places[0]] not in ("level", "option"))
    return (name, places) if is_clear else None
