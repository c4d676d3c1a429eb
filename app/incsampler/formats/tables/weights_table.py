"""The rows of a weights file: `NAME,WEIGHT`, `PARAMETER,VALUE,WEIGHT`, `os=Linux,7` or `w 3 0.25`."""

import re

from incsampler.errors import InvalidWeights, quoted
from incsampler.formats.cnf.weight_lines import WeightLines
from incsampler.formats.numbers import is_weight, read_weight
from incsampler.formats.tables import titles
from incsampler.formats.tables.columns import THOUSANDS, Columns, truth_of, variable_of, whole_number
from incsampler.formats.tables.delimited import read_rows
from incsampler.formats.tables.table import Row, is_blank, is_error, plain, spellings
from incsampler.formats.tables.weights_heading import Layout, read_layout
from incsampler.formats.text import Text, replace_lookalikes
from incsampler.model.advice import SHARES_ADVICE
from incsampler.model.assumptions import parse_setting
from incsampler.model.caching import cached_property
from incsampler.model.formula import Warnings
from incsampler.model.parameters import Parameter
from incsampler.model.variable_map import VariableMap

_WEIGHT_LINE = re.compile(r"(?:(w|c\s+p\s+weight)\s+)?([+-]?[0-9]{1,30})\s+([^\s,]\S*)(?:\s+0)?")
_DECIMAL_COMMA = "; put a weight with a decimal comma in quotes, or part the cells by ';'"

Pairs = dict[int, tuple[float, float]]
ValueWeights = dict[str, dict[str, float]]


class WeightsTable:
    def __init__(self, variable_map: VariableMap, warnings: Warnings) -> None:
        self._map, self._warnings = variable_map, warnings
        self._literals = WeightLines(warnings, variable_map.names if variable_map.model else None)
        self._values: ValueWeights = {}

    @cached_property
    def _columns(self) -> Columns:
        return Columns(self._map.parameters, is_model=self._map.model is not None)

    def starts_with_name(self, text: Text) -> bool:
        return any(self._is_name(row.cell(0)) for row in read_rows(text, self._is_name)[:1])

    def read(self, text: Text) -> tuple[Pairs, ValueWeights]:
        """The two weights of the variables that rows name, and the weights of the values that rows name."""
        rows = [row for row in read_rows(text, self._is_name) if row.filled()]
        heading, rows = self._take_heading(rows)
        if heading and self._map.model and (title := titles.share_title(heading.cells)):
            detail = f"the heading {quoted(title)} speaks of shares, but these are weights: {SHARES_ADVICE}"
            raise InvalidWeights(f"{detail}. If weights are meant, call the column 'weight'", line=heading.line)
        layout, skipped = None, set[int]()
        if heading and _has_weight_title(heading):
            body = [row for row in rows if not row.starts_with_hash or self._is_name(row.cells[0])] or rows
            layout = read_layout(heading, body, self._columns, self._is_name, self._warnings)
        elif heading:
            skipped = {place for place, cell in enumerate(heading.cells) if titles.is_remark(titles.title_of(cell))}
        ids_have_hash = bool(layout and layout.key and all(row.starts_with_hash for row in rows))
        for row in rows:
            try:
                if self._read_weight_line(row) or (not ids_have_hash and self._is_comment(row)):
                    continue
                if heading and row.cells == heading.cells:
                    continue  # two files were joined
                if layout:
                    self._read_under_heading(row, layout)
                else:
                    self._read_by_position(row, skipped if len(row.filled()) > 2 else set())
            except InvalidWeights as error:
                raise InvalidWeights(error.detail, line=row.line) from None
        if not self._literals and not self._values:
            self._warnings.add("no row gives a weight")
        return self._literals.pairs(self._map.num_vars), self._values

    # What a row is.

    def _is_name(self, cell: str) -> bool:
        """Whether the cell names a parameter, a literal or a value, other than by a variable's number."""
        if self._map.model is None:
            if whole_number(cell) is not None:
                return False
            if any(map(self._map.name_index.meanings, spellings(cell))):
                return True
        elif self._columns.by_name(cell) or self._map.boolean_literal(plain(cell)):
            return True
        return "=" in cell and parse_setting(plain(cell), self._columns.index) is not None

    def _is_key(self, cell: str) -> bool:
        return whole_number(cell) is not None or self._is_name(cell)

    def _is_comment(self, row: Row) -> bool:
        first, *others = row.filled()
        has_weight = any(is_weight(plain(cell)) for cell in others)
        if row.text == "c" or row.text.startswith("c "):
            return not self._is_name(first) and (not has_weight or first == "c") and not self._match_weight_line(row)
        if not row.starts_with_hash or self._is_name(first) or is_error(first):
            return False
        if has_weight and not row.text.startswith("# ") and not self._is_key(first.lstrip("# ")):
            self._warnings.add(f"read as a comment: {quoted(row.text)}", row.line)
        return True

    def _take_heading(self, rows: list[Row]) -> tuple[Row | None, list[Row]]:
        """Parts the rows above the first weight from the others. The last of them is the heading."""
        above, start = [], 0
        for row in rows:
            first, *others = row.filled()
            is_titled = _has_weight_title(row) and not any(is_weight(plain(cell)) for cell in row.cells)
            if row.starts_with_hash and not self._is_name(first) and not is_error(first):
                if is_titled and plain(first) == "#":
                    above.append(row)
                elif any(map(_has_weight_title, above)) and others:
                    break
                else:
                    self._is_comment(row)
            elif is_titled or row.cells == ["", "0"]:  # as pandas heads a Series without a name
                above.append(row)
            elif not self._is_comment(row):
                has_weight = any(is_weight(plain(cell)) for cell in others[: 2 if self._map.model else 1])
                has_name = any(map(self._is_name, others)) and any(is_weight(plain(cell)) for cell in row.cells)
                if self._is_key(first) or has_weight or has_name or is_error(first) or self._match_weight_line(row):
                    break
                if any(map(_has_weight_title, above)) and (others or len(rows) == start + 1):
                    break
                above.append(row)
            start += 1
        if len(above) > 1 and start == len(rows) and not _has_weight_title(above[-1]):
            example = "os,Linux,7" if self._map.model else "3,0.25"
            found = quoted(above[0].text)
            raise InvalidWeights(f"expected rows such as {example!r}, but found {found}", line=above[0].line)
        heading = next(filter(_has_weight_title, reversed(above)), above[-1] if above else None)
        for row in above:
            if row is not heading or not _has_weight_title(row):
                self._warnings.add(f"read as a heading: {quoted(row.text)}", row.line)
        return heading, rows[start:]

    # The forms of a row.

    def _match_weight_line(self, row: Row) -> re.Match[str] | None:
        match = _WEIGHT_LINE.fullmatch(replace_lookalikes(row.text))
        if not match or not is_weight(match[3]) or self._is_name(row.filled()[0]):
            return None
        return match if match[1] or "\t" not in row.text or len(row.cells) == 1 else None

    def _read_weight_line(self, row: Row) -> bool:
        if match := self._match_weight_line(row):
            self._check_takes_numbers(match[2])
            self._check_is_no_share(match[3])
            self._literals.add(int(match[2]), match[3], row.line, cachet=match[1] == "w")
        return match is not None

    def _read_under_heading(self, row: Row, layout: Layout) -> None:
        key, weight = row.cell(layout.key), row.cell(layout.weight)
        after = layout.weight + 1
        halves = weight.strip(), row.cell(after).strip()
        may_be_split = all(map(str.isdigit, (halves[0], halves[1][:1]))) and ",".join(halves) in row.text
        is_too_wide = not all(map(is_blank, row.cells[layout.width :]))
        if is_too_wide or (may_be_split and after not in (layout.key, layout.value)):
            hint = _DECIMAL_COMMA if may_be_split else ""
            raise InvalidWeights(f"the cells of {quoted(row.text)} do not fit the heading{hint}")
        value = None if layout.value is None else row.cell(layout.value)
        if is_blank(weight) and self._is_key(key):
            subject = plain(key) if value is None or is_blank(value) else f"{plain(key)}={plain(value)}"
            self._warnings.add(f"{quoted(subject)} has no weight, so it keeps the one it has", row.line)
            return
        if layout.name is not None:
            key = self._agreed_key(key, row.cell(layout.name))
        self._add(key, value, weight, row, is_literal=layout.has_literals)

    def _agreed_key(self, key: str, name: str) -> str:
        if is_blank(key):
            return name
        if self._map.model is None and self._is_name(name) and (number := whole_number(key)):
            meanings = self._map.name_index.meanings(plain(name))
            if meanings and abs(number) not in map(abs, meanings):
                raise InvalidWeights(
                    f"{quoted(plain(name))} is variable {abs(meanings[0])}, not {abs(number)}; mend or remove a column"
                )
        return key

    def _read_by_position(self, row: Row, skipped: set[int]) -> None:
        cells = [cell for place, cell in enumerate(row.cells) if place not in skipped and not is_blank(cell)]
        if len(cells) > 2 and not self._is_name(cells[0]) and self._is_name(cells[1]):
            del cells[0]  # the row's number or id
        if len(cells) == 2 and is_weight(plain(cells[0])) and not is_weight(plain(cells[1])):
            cells = cells[::-1] if self._is_name(cells[1]) and not self._is_name(cells[0]) else cells
        if len(cells) > 2 and not is_weight(plain(cells[1])) and is_weight(plain(cells[2])):
            self._check_is_named(cells[whole_number(cells[0]) is not None and truth_of(cells[1]) is None], row.line)
        if self._map.model:
            self._check_has_weight(cells, row)
        value = None
        if len(cells) > 2 and (parameter := self._columns.by_name(cells[0]) or self._columns.by_number(cells[0])):
            is_value = parameter.type != "boolean" or not is_weight(plain(cells[1]))
            value = cells.pop(1) if is_value else None
        if len(cells) < 2 or any(plain(cell)[:1].isdigit() or is_weight(plain(cell)) for cell in cells[2:]):
            expected = "two cells, a literal or name and its weight"
            if not self._map.is_boolean:
                expected = "a parameter, a value and its weight"
            hint = _DECIMAL_COMMA + "; for more columns, add a heading with 'weight'" if len(cells) > 2 else ""
            raise InvalidWeights(f"expected {expected}, but found {quoted(row.text)}{hint}")
        self._add(cells[0], value, cells[1], row)

    def _check_has_weight(self, cells: list[str], row: Row) -> None:
        """Refuses a row that ends after its name or its value. In `workers,4` the number may be either."""
        parameter = self._columns.by_name(cells[0]) if len(cells) == 2 else None
        if parameter and self._columns.index.has_value(parameter, self._columns.key(parameter, cells[1])):
            ends_blank = parameter.type != "boolean" and len(row.cells) > 2 and is_blank(row.cells[-1])
            is_missing = ends_blank or not is_weight(plain(cells[1]))
        else:
            is_missing = len(cells) == 1 and "=" in cells[0] and self._is_name(cells[0])
            is_missing |= len(cells) == 1 and self._map.boolean_literal(plain(cells[0])) is not None
        if is_missing:
            example = quoted(",".join([*map(plain, cells), "0.5"]))
            raise InvalidWeights(f"{quoted(row.text)} has no weight; add one, as in {example}, or remove the row")

    def _check_is_named(self, cell: str, line: int) -> None:
        """Refuses a mistyped name with the nearest one, where the row would only seem to have too many cells."""
        if not self._is_key(cell):
            self._find_literal(cell, line)

    # What a row means.

    def _add(self, key: str, value: str | None, weight: str, row: Row, *, is_literal: bool = False) -> None:
        line = row.line
        for cell in (key, weight):
            if is_error(cell) and not self._is_name(cell):
                raise InvalidWeights(f"{quoted(plain(cell))} is a spreadsheet's error; mend the cell")
        weight = plain(weight)
        self._check_is_no_share(weight)
        if THOUSANDS.fullmatch(weight) and ("," in weight or ";" in row.text):
            self._warnings.add(f"{quoted(weight)} is read as a decimal; write thousands without a separator", line)
        if is_blank(key):
            missing = "parameter" if self._map.model else "name or literal"
            raise InvalidWeights(f"{quoted(row.text)} has no {missing}; fill one in, or remove the row")
        parameter = self._columns.by_name(key) if value is not None or self._map.model else None
        if value is not None and (not is_blank(value) or (parameter and self._columns.is_value(parameter, value))):
            parameter = parameter or self._columns.by_number(key)
            self._add_value(parameter or self._columns.index.find(plain(key), InvalidWeights), value, weight, line)
        elif parameter and parameter.type != "boolean":
            example = quoted(f"{parameter.name},{parameter.keys[0]},{weight if is_weight(weight) else 7}")
            raise InvalidWeights(f"{quoted(parameter.name)} needs a value before its weight, as in {example}")
        elif parameter:
            self._literals.add(variable_of(parameter), weight, line)
        elif setting := self._find_setting(key):
            self._add_value(*setting, weight, line)
        else:
            self._literals.add(self._find_literal(key, line, is_literal=is_literal), weight, line)

    def _check_is_no_share(self, weight: str) -> None:
        if self._map.model and weight.endswith("%") and is_weight(weight):
            raise InvalidWeights(
                f"{quoted(weight)} looks like a share, but these are weights: {SHARES_ADVICE}. "
                "If a weight is meant, write it without '%'"
            )

    def _find_setting(self, key: str) -> tuple[Parameter, str] | None:
        if "=" not in key or (self._map.model is None and any(map(self._map.name_index.knows, spellings(key)))):
            return None
        setting = parse_setting(plain(key), self._columns.index)
        return (setting.parameter, setting.value) if setting and not setting.is_excluded else None

    def _find_literal(self, key: str, line: int, *, is_literal: bool = False) -> int:
        names, number = self._map.name_index, whole_number(key)
        if self._map.model and (literal := self._map.boolean_literal(plain(key))):
            return literal
        if number is None:
            if self._map.model:
                name = plain(key).partition("=")[0].removeprefix("-")
                self._columns.index.find(name, InvalidWeights)
                raise InvalidWeights(f"expected {quoted(name + '=VALUE')}, but found {quoted(plain(key))}")
            return names.literal(next(filter(names.knows, spellings(key)), plain(key)), InvalidWeights)
        named = names.meanings(plain(key))
        if named and (not plain(key).lstrip("+-").isdigit() or not 1 <= abs(number) <= self._map.num_vars):
            if len(named) == 1:
                return named[0]
        elif named and number not in named and not is_literal:
            label = quoted(f"{plain(key)}#{abs(named[0])}")
            self._warnings.add(f"{number} is read as a number; for the variable of that name, write {label}", line)
        self._check_takes_numbers(key)
        return names.literal(number, InvalidWeights)

    def _check_takes_numbers(self, key: str) -> None:
        if not self._map.is_boolean:
            raise InvalidWeights(f"no parameter is named {quoted(plain(key))}; write rows PARAMETER,VALUE,WEIGHT")

    def _add_value(self, parameter: Parameter, value: str, word: str, line: int) -> None:
        position = self._columns.position(parameter, value, InvalidWeights)
        key, weight, own = (
            parameter.keys[position],
            read_weight(word, line),
            self._values.setdefault(parameter.name, {}),
        )
        subject = quoted(f"{parameter.name}={key}")
        if weight is None or weight < 0:
            raise InvalidWeights(
                f"the weight of {subject} must be a finite number of at least 0, but is {quoted(word)}"
            )
        if key in own:
            self._warnings.add(f"{subject} has a weight on an earlier line too; the last one counts", line)
        own[key] = float(weight)


def _has_weight_title(row: Row) -> bool:
    """The word `Weights` alone in the first cell is a title of the table, not of a column."""
    places = titles.places_of(titles.WEIGHT, list(map(titles.title_of, row.cells)))
    return bool(places) and (len(row.filled()) > 1 or places[0] == len(row.cells) - 1 > 0)
