"""The rules for the layout of a table of weights: which rows give no weight, and which column is what."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from incsampler.errors import InvalidWeights, quoted
from incsampler.formats.numbers import is_weight
from incsampler.formats.tables import titles as known
from incsampler.formats.tables.columns import Columns, truth_of, whole_number
from incsampler.formats.tables.layout import Orientation, TopRow
from incsampler.formats.tables.table import Row, is_blank, is_error, plain
from incsampler.formats.tables.weights_keys import Keys
from incsampler.formats.text import replace_lookalikes
from incsampler.model.advice import SHARES_ADVICE
from incsampler.model.formula import Warnings
from incsampler.model.parameters import Parameter

_WEIGHT_LINE = re.compile(r"(?:(w|c\s+p\s+weight)\s+)?([+-]?[0-9]{1,30})\s+([^\s,]\S*)(?:\s+0)?")
# Each column that may hold the values costs a pass over the rows.
_MAX_SEARCHED_COLUMNS = 20


class ByTitle(NamedTuple):
    """The places of the columns under a heading that has a title for the weight."""

    key: int
    value: int | None
    weight: int
    name: int | None
    """A column of names beside the key's column of literals. The two must agree."""
    width: int
    has_literals: bool
    """Whether the title of the key says that digits under it are numbers."""


class ByPosition(NamedTuple):
    """Without such a heading, the order of a row's cells says what they are."""

    remarks: list[int]


class RulesForWeights:
    orientation, preamble_is_read_as = Orientation.NAMES_DOWN, "a heading"

    def __init__(self, keys: Keys, warnings: Warnings) -> None:
        self._keys, self._warnings = keys, warnings

    # What a row is.

    def top_rows(self, rows: list[Row]) -> Iterator[TopRow]:
        """The rows above the first weight. One with a title for the weight makes the better heading."""
        above, is_under_titles = [], False
        for row in rows:
            is_heading = self._is_heading(row)
            if not is_heading and self._starts_body(row, is_under_titles, is_last=row is rows[-1]):
                return
            if not is_heading and self.skips_comment(row):
                yield TopRow(row, is_comment=True)
            else:
                above.append(row)
                is_under_titles |= _has_weight_title(row)
                yield TopRow(row, score=1 + _has_weight_title(row))
        if len(above) > 1 and not _has_weight_title(above[-1]):
            example, found = "os,Linux,7" if self._keys.is_model else "3,0.25", quoted(above[0].text)
            raise InvalidWeights(f"expected rows such as {example!r}, but found {found}", line=above[0].line)

    def _is_heading(self, row: Row) -> bool:
        is_titled = _has_weight_title(row) and not _has_weight(row.cells)
        if self._is_hash_comment(row):
            return is_titled and plain(row.filled()[0]) == "#"
        return is_titled or row.cells == ["", "0"]  # as pandas heads a Series without a name

    def _starts_body(self, row: Row, is_under_titles: bool, *, is_last: bool) -> bool:
        """Under titles, a row of several cells is in the body even if it gives no weight, so that it is refused."""
        if is_under_titles and len(row.filled()) > 1:
            return not self._is_c_comment(row)
        if self._is_hash_comment(row) or self._is_c_comment(row):
            return False
        return self._looks_like_weight(row) or (is_under_titles and is_last)

    def _looks_like_weight(self, row: Row) -> bool:
        first, *others = row.filled()
        if self._keys.is_key(first) or is_error(first) or self.match_weight_line(row):
            return True
        if _has_weight(others[: 2 if self._keys.is_model else 1]):
            return True
        return any(map(self._keys.is_name, others)) and _has_weight(row.cells)

    def skips_comment(self, row: Row) -> bool:
        """Whether the row is a comment. One that may be meant as a weight gets a warning."""
        if not self._is_hash_comment(row):
            return self._is_c_comment(row)
        first, *others = row.filled()
        if _has_weight(others) and not row.text.startswith("# ") and not self._keys.is_key(first.lstrip("# ")):
            self._warnings.add(f"read as a comment: {quoted(row.text)}", row.line)
        return True

    def _is_hash_comment(self, row: Row) -> bool:
        return row.starts_with_hash and not self._keys.is_name(first := row.filled()[0]) and not is_error(first)

    def _is_c_comment(self, row: Row) -> bool:
        if row.text != "c" and not row.text.startswith("c "):
            return False
        first, *others = row.filled()
        if self._keys.is_name(first) or self.match_weight_line(row):
            return False
        return first == "c" or not _has_weight(others)

    def match_weight_line(self, row: Row) -> re.Match[str] | None:
        """The keyword, literal and weight of `w 3 0.25`, `c p weight 3 0.25 0` or `3 0.25`, in any layout."""
        match = _WEIGHT_LINE.fullmatch(replace_lookalikes(row.text))
        if not match or not is_weight(match[3]) or self._keys.is_name(row.filled()[0]):
            return None
        return match if match[1] or "\t" not in row.text or len(row.cells) == 1 else None

    # What a column is.

    def find_places(self, heading: Row | None, body: list[Row]) -> ByTitle | ByPosition:
        if heading is None:
            return ByPosition([])
        if self._keys.is_model and (title := known.share_title(heading.cells)):
            detail = f"the heading {quoted(title)} speaks of shares, but these are weights: {SHARES_ADVICE}"
            raise InvalidWeights(f"{detail}. If weights are meant, call the column 'weight'", line=heading.line)
        titles = list(map(known.title_of, heading.cells))
        if _has_weight_title(heading):
            return self._places_by_title(heading, titles, list(filter(self._is_evidence, body)) or body)
        self._warnings.add(f"read as a heading: {quoted(heading.text)}", heading.line)
        return ByPosition([place for place, title in enumerate(titles) if known.is_remark(title)])

    def _is_evidence(self, row: Row) -> bool:
        return not row.starts_with_hash or self._keys.is_name(row.cells[0])

    def _places_by_title(self, heading: Row, titles: list[str], rows: list[Row]) -> ByTitle:
        """Columns other than the weight's are told by their titles, or else by their cells."""
        weight, *others = known.places_of(known.WEIGHT, titles)
        if others:
            detail = f"columns {weight + 1} and {others[0] + 1} are both called {quoted(titles[weight])}; rename one"
            raise InvalidWeights(detail, line=heading.line)
        literal, name, value = (known.place_of(wanted, titles) for wanted in (known.LITERAL, known.NAME, known.VALUE))
        key = name if literal is None else literal
        if key is None:
            key = self._find_key(heading, titles, _filled_columns(rows, set(range(len(titles))) - {weight, value}))
        if value is None:
            value = _find_values(rows, key, _may_hold_values(titles, weight), self._keys.columns)
        elif not self._keys.is_model and None in map(truth_of, _filled_columns(rows, {value}).get(value, ())):
            detail = f"the column {quoted(titles[value])} is ignored: it is not all true or false"
            self._warnings.add(detail, heading.line)
            value = None
        return ByTitle(key, value, weight, None if name == key else name, len(titles), literal is not None)

    def _find_key(self, heading: Row, titles: list[str], cells: dict[int, list[str]]) -> int:
        """Names win over numbers, since those may only count the rows."""
        places = [place for place in cells if not known.is_remark(titles[place])] or list(cells)
        texts = [place for place in places if None in map(whole_number, cells[place])]
        counts = {place: sum(map(self._keys.is_name, cells[place])) for place in texts}
        numeric = [place for place in places if place not in counts]
        if not numeric or any(counts.values()):
            return max(counts, key=counts.__getitem__, default=0)
        return self._key_without_names(heading, titles, texts, numeric)

    def _key_without_names(self, heading: Row, titles: list[str], texts: list[int], numeric: list[int]) -> int:
        """A column of literals, or else one of text whose names may be mistyped."""
        has_names = any(not parameter.name.isdigit() for parameter in self._keys.columns.parameters)
        literals = [place for place in numeric if not known.is_row_number(titles[place])]
        if texts and has_names and not literals:
            return texts[0]
        key = (literals or numeric)[0]
        if texts or (len(literals) != 1 and (len(numeric) > 1 or has_names)):
            column = f"column {key + 1}, {quoted(heading.cells[key])}"
            self._warnings.add(f"{column}, is read as the literals; call it 'literal' to say so", heading.line)
        return key


def _has_weight(cells: Iterable[str]) -> bool:
    return any(is_weight(plain(cell)) for cell in cells)


def _has_weight_title(row: Row) -> bool:
    """The word `Weights` alone in the first cell is a title of the table, not of a column."""
    place = known.place_of(known.WEIGHT, list(map(known.title_of, row.cells)))
    return place is not None and (len(row.filled()) > 1 or place == len(row.cells) - 1 > 0)


def _filled_columns(rows: list[Row], places: set[int]) -> dict[int, list[str]]:
    """The cells that are not blank, for those of the columns that have any, from left to right."""
    cells: dict[int, list[str]] = {}
    for row in rows:
        for place, cell in enumerate(row.cells):
            if place in places and not is_blank(cell):
                cells.setdefault(place, []).append(cell)
    return dict(sorted(cells.items()))


def _may_hold_values(titles: list[str], weight: int) -> list[int]:
    places = [place for place, title in enumerate(titles) if place != weight and not known.is_bookkeeping(title)]
    return places[:_MAX_SEARCHED_COLUMNS]


def _find_values(rows: list[Row], key: int, places: list[int], columns: Columns) -> int | None:
    """The one column that has a value of each row's parameter. In a CNF, some variable must have two rows."""
    if places in ([], [key]):
        return None
    named = [(parameter, row) for row in rows if (parameter := columns.by_name(row.cell(key)))]
    fitting = [place for place in places if place != key and _holds_values(place, named, columns)]
    is_clear = len(fitting) == 1 and (columns.is_model or len({parameter.name for parameter, _ in named}) < len(rows))
    return fitting[0] if is_clear else None


def _holds_values(place: int, named: list[tuple[Parameter, Row]], columns: Columns) -> bool:
    """For Booleans, it takes words and not digits."""
    if listed := [(parameter, row.cell(place)) for parameter, row in named if parameter.type != "boolean"]:
        return any(columns.has_value(parameter, cell) for parameter, cell in listed)
    return bool(named) and all(known.title_of(row.cell(place)) in ("true", "false") for _, row in named)
