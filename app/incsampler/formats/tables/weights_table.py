"""Reads a table of weights into the weights of literals and of values. `layout.py` lists the layouts."""

from incsampler.errors import InvalidWeights, quoted
from incsampler.formats.cnf.weight_lines import WeightLines
from incsampler.formats.limits import Limits
from incsampler.formats.numbers import is_weight, read_weight
from incsampler.formats.tables.columns import THOUSANDS, variable_of
from incsampler.formats.tables.delimited import read_rows
from incsampler.formats.tables.layout import Layout, detect_layout
from incsampler.formats.tables.table import Row, is_blank, is_error, plain
from incsampler.formats.tables.table_file import Table, open_table
from incsampler.formats.tables.titles import WEIGHT, title_of
from incsampler.formats.tables.weights_heading import ByPosition, ByTitle, RulesForWeights
from incsampler.formats.tables.weights_keys import Keys
from incsampler.formats.tables.weights_rows import Entry, entry_by_position, entry_by_title
from incsampler.formats.text import Text
from incsampler.model.advice import SHARES_ADVICE
from incsampler.model.formula import Warnings
from incsampler.model.parameters import Parameter
from incsampler.model.variable_map import VariableMap

Pairs = dict[int, tuple[float, float]]
ValueWeights = dict[str, dict[str, float]]


class WeightsTable:
    def __init__(self, variable_map: VariableMap, warnings: Warnings) -> None:
        self._keys, self._warnings = Keys(variable_map, warnings), warnings
        self._rules = RulesForWeights(self._keys, warnings)
        self._literals = WeightLines(warnings, variable_map.names if variable_map.model else None)
        self._values: ValueWeights = {}

    def open(self, data: bytes, limits: Limits) -> Table:
        def is_expected(cell: str) -> bool:
            return title_of(cell) in WEIGHT or self._keys.is_name(cell)

        return open_table(data, limits, InvalidWeights, self._warnings, sheet_names=["weight"], is_expected=is_expected)

    def starts_with_name(self, text: Text) -> bool:
        return any(self._keys.is_name(row.cell(0)) for row in read_rows(text, self._keys.is_name)[:1])

    def read(self, text: Table) -> tuple[Pairs, ValueWeights]:
        """The two weights of the variables that rows name, and the weights of the values that rows name."""
        rows = [row for row in read_rows(text, self._keys.is_name) if row.filled()]
        layout = detect_layout(rows, self._rules, self._warnings)
        ids_have_hash = isinstance(layout.places, ByTitle) and layout.places.key > 0 and layout.all_start_with_hash()
        for row in layout.body:
            try:
                if not self._read_weight_line(row) and (ids_have_hash or not self._rules.skips_comment(row)):
                    self._read_cells(row, layout)
            except InvalidWeights as error:
                raise InvalidWeights(error.detail, line=row.line) from None
        if not self._literals and not self._values:
            self._warnings.add("no row gives a weight")
        return self._literals.pairs(self._keys.map.num_vars), self._values

    def _read_weight_line(self, row: Row) -> bool:
        if match := self._rules.match_weight_line(row):
            self._keys.check_takes_numbers(match[2])
            self._check_is_no_share(match[3])
            self._literals.add(int(match[2]), match[3], row.line, cachet=match[1] == "w")
        return match is not None

    def _read_cells(self, row: Row, layout: Layout[ByTitle | ByPosition]) -> None:
        if layout.heading and row.cells == layout.heading.cells:
            return  # two files were joined
        if isinstance(layout.places, ByPosition):
            self._add(entry_by_position(row, layout.places, self._keys), row)
        elif entry := entry_by_title(row, layout.places, self._keys, self._warnings):
            self._add(entry, row)

    def _add(self, entry: Entry, row: Row) -> None:
        key, value, weight, keys = entry.key, entry.value, plain(entry.weight), self._keys
        self._check_cells(entry, weight, row)
        if value is not None and self._names_value(key, value):
            self._add_value(keys.parameter(key), value, weight, row.line)
        elif (value is not None or keys.is_model) and (parameter := keys.columns.by_name(key)):
            self._add_boolean(parameter, weight, row.line)
        elif setting := keys.setting(key):
            self._add_value(*setting, weight, row.line)
        else:
            self._literals.add(keys.literal(key, row.line, is_titled_literal=entry.is_titled_literal), weight, row.line)

    def _names_value(self, key: str, value: str) -> bool:
        """A blank cell names none, unless the empty text is one of the parameter's values."""
        if not is_blank(value):
            return True
        parameter = self._keys.columns.by_name(key)
        return parameter is not None and self._keys.columns.is_value(parameter, value)

    def _check_cells(self, entry: Entry, weight: str, row: Row) -> None:
        for cell in (entry.key, entry.weight):
            if is_error(cell) and not self._keys.is_name(cell):
                raise InvalidWeights(f"{quoted(plain(cell))} is a spreadsheet's error; mend the cell")
        self._check_is_no_share(weight)
        if THOUSANDS.fullmatch(weight) and ("," in weight or ";" in row.text):
            self._warnings.add(f"{quoted(weight)} is read as a decimal; write thousands without a separator", row.line)
        if is_blank(entry.key):
            missing = "parameter" if self._keys.is_model else "name or literal"
            raise InvalidWeights(f"{quoted(row.text)} has no {missing}; fill one in, or remove the row")

    def _check_is_no_share(self, weight: str) -> None:
        if self._keys.is_model and weight.endswith("%") and is_weight(weight):
            raise InvalidWeights(
                f"{quoted(weight)} looks like a share, but these are weights: {SHARES_ADVICE}. "
                "If a weight is meant, write it without '%'"
            )

    def _add_boolean(self, parameter: Parameter, weight: str, line: int) -> None:
        if parameter.type != "boolean":
            example = quoted(f"{parameter.name},{parameter.keys[0]},{weight if is_weight(weight) else 7}")
            raise InvalidWeights(f"{quoted(parameter.name)} needs a value before its weight, as in {example}")
        self._literals.add(variable_of(parameter), weight, line)

    def _add_value(self, parameter: Parameter, value: str, word: str, line: int) -> None:
        key = parameter.keys[self._keys.columns.position(parameter, value, InvalidWeights)]
        weight, subject = read_weight(word, line), quoted(f"{parameter.name}={key}")
        if weight is None or weight < 0:
            detail = f"the weight of {subject} must be a finite number of at least 0, but is {quoted(word)}"
            raise InvalidWeights(detail)
        own = self._values.setdefault(parameter.name, {})
        if key in own:
            self._warnings.add(f"{subject} has a weight on an earlier line too; the last one counts", line)
        own[key] = float(weight)
