"""The key of a row of weights: the cell that names a literal, a parameter, or a value as in `os=Linux`."""

from incsampler.errors import InvalidWeights, quoted
from incsampler.formats.tables.columns import Columns, whole_number
from incsampler.formats.tables.table import plain, spellings
from incsampler.model.assumptions import parse_setting
from incsampler.model.caching import cached_property
from incsampler.model.formula import Warnings
from incsampler.model.parameters import Parameter
from incsampler.model.variable_map import VariableMap


class Keys:
    def __init__(self, variable_map: VariableMap, warnings: Warnings) -> None:
        self.map, self.is_model, self._warnings = variable_map, variable_map.model is not None, warnings

    @cached_property
    def columns(self) -> Columns:
        return Columns(self.map.parameters, is_model=self.is_model)

    def is_name(self, cell: str) -> bool:
        """Whether the cell names a parameter, a literal or a value, other than by a variable's number."""
        if not self.is_model:
            if whole_number(cell) is not None:
                return False
            if any(map(self.map.name_index.meanings, spellings(cell))):
                return True
        elif self.columns.by_name(cell) or self.map.boolean_literal(plain(cell)):
            return True
        return "=" in cell and parse_setting(plain(cell), self.columns.index) is not None

    def is_key(self, cell: str) -> bool:
        return whole_number(cell) is not None or self.is_name(cell)

    def parameter(self, key: str) -> Parameter:
        found = self.columns.by_name(key) or self.columns.by_number(key)
        return found or self.columns.index.find(plain(key), InvalidWeights)

    def setting(self, key: str) -> tuple[Parameter, str] | None:
        if "=" not in key or (not self.is_model and any(map(self.map.name_index.knows, spellings(key)))):
            return None
        setting = parse_setting(plain(key), self.columns.index)
        return (setting.parameter, setting.value) if setting and not setting.is_excluded else None

    def literal(self, key: str, line: int, *, is_titled_literal: bool = False) -> int:
        names, text = self.map.name_index, plain(key)
        if self.is_model and (literal := self.map.boolean_literal(text)):
            return literal
        if (number := whole_number(key)) is not None:
            return self._numbered_literal(text, number, line, is_titled_literal)
        if not self.is_model:
            return names.literal(next(filter(names.knows, spellings(key)), text), InvalidWeights)
        name = text.partition("=")[0].removeprefix("-")
        self.columns.index.find(name, InvalidWeights)
        raise InvalidWeights(f"expected {quoted(name + '=VALUE')}, but found {quoted(text)}")

    def _numbered_literal(self, text: str, number: int, line: int, is_titled_literal: bool) -> int:
        """Digits may also be a name. They are read as one only if they cannot be a variable's number."""
        if named := self.map.name_index.meanings(text):
            is_variable = text.lstrip("+-").isdigit() and 1 <= abs(number) <= self.map.num_vars
            if not is_variable and len(named) == 1:
                return named[0]
            if is_variable and number not in named and not is_titled_literal:
                label = quoted(f"{text}#{abs(named[0])}")
                self._warnings.add(f"{number} is read as a number; for the variable of that name, write {label}", line)
        self.check_takes_numbers(text)
        return self.map.name_index.literal(number, InvalidWeights)

    def check_takes_numbers(self, text: str) -> None:
        if not self.map.is_boolean:
            raise InvalidWeights(f"no parameter is named {quoted(text)}; write rows PARAMETER,VALUE,WEIGHT")
