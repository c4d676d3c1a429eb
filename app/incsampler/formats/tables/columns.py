"""What the titles and cells of a table stand for in one session. The client uses this, so it needs no native code."""

import re
from collections.abc import Sequence

from incsampler.errors import Error, InvalidRequest, quoted
from incsampler.formats.tables.table import plain, spellings
from incsampler.model.caching import cached_property
from incsampler.model.parameter_index import ParameterIndex
from incsampler.model.parameters import Parameter, is_true_or_false, value_key
from incsampler.model.spellings import split_label

MARKS = frozenset("x×✓✔☑☒+")  # noqa: RUF001
_TRUE = {"1", "true", "yes", "y", "t", "on", "selected", "wahr", "ja", "vrai", "oui", "verdadero", *MARKS}
_FALSE = {"0", "false", "no", "n", "f", "off", "deselected", "falsch", "nein", "faux", "non", "falso", "☐"}
_WHOLE = re.compile(r"([+-]?[0-9]{1,30})(?:[.,]0{1,2}|\.0+)?(?:[eE][+-]?0+)?")
THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_DECIMAL = re.compile(r"[+-]?(?:[0-9]{1,30}(?:\.[0-9]*|,[0-9]{1,2})?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?")


def whole_number(cell: str) -> int | None:
    """Also reads `8.0`, which pandas and spreadsheets write, and NumPy's `1.000e+00`."""
    match = _WHOLE.fullmatch(plain(cell))
    return int(match[1]) if match else None


def truth_of(cell: str) -> bool | None:
    word = plain(cell).casefold()
    if (number := whole_number(word)) is not None:
        word = str(number)
    return True if word in _TRUE else False if word in _FALSE else None


def variable_of(boolean: Parameter) -> int:
    return abs((boolean.literals or [])[0])


class Columns:
    """The parameters of a model. For a CNF, a Boolean parameter for each column, with its label as the name."""

    def __init__(self, parameters: list[Parameter], *, is_model: bool, allows_open: bool = False) -> None:
        self.parameters, self.is_model = parameters, is_model
        self.allows_open = allows_open
        """Whether a test may leave parameters without a value, as one that a suite starts with may."""

    @cached_property
    def index(self) -> ParameterIndex:
        return ParameterIndex(self.parameters)

    @cached_property
    def is_boolean(self) -> bool:
        return all(parameter.type == "boolean" for parameter in self.parameters)

    @cached_property
    def positions(self) -> dict[int, int]:
        """Where each variable stands in a test's string of bits."""
        variables = {abs(literal) for p in self.parameters for literal in (*(p.literals or ()), *(p.bits or ()))}
        return {variable: position for position, variable in enumerate(sorted(variables))}

    @cached_property
    def with_quotes(self) -> frozenset[str]:
        """The names, values and aliases that start with a double quote."""
        aliases = [alias for p in self.parameters for names in (p.aliases or {}).values() for alias in names]
        texts = [text for p in self.parameters for text in (p.name, *(p.values or ()))]
        return frozenset(text for text in (*texts, *aliases) if isinstance(text, str) and text.startswith('"'))

    def by_name(self, cell: str) -> Parameter | None:
        texts = spellings(cell)
        found = [parameter for text in texts if (parameter := self.index.get(text))]
        if found:
            return next((parameter for parameter in found if parameter.name in texts[:1]), found[0])
        if not self.is_model and (label := split_label(plain(cell))):
            parameter = self.by_number(str(label[1]))
            return parameter if parameter and parameter.name == label[0] else None
        return None

    def by_number(self, cell: str) -> Parameter | None:
        """Only where each variable is a parameter, as in a CNF."""
        position = self.positions.get(whole_number(cell) or 0)
        return self.parameters[position] if position is not None and self.is_boolean else None

    def key(self, parameter: Parameter, cell: str) -> str:
        """The text by which the parameter's index knows the value in a cell, if it knows it at all."""
        if is_true_or_false(parameter) and (truth := truth_of(cell)) is not None:
            return value_key(truth)
        texts = spellings(cell)
        if _DECIMAL.fullmatch(texts[-1]) and parameter.type == "enum":
            texts.append(value_key(float(texts[-1].replace(",", "."))))
        return next((text for text in texts if self.index.has_value(parameter, text)), plain(cell))

    def literals(self, parameter: Parameter, cell: str, error: type[Error] = InvalidRequest) -> list[int]:
        self._check_not_thousands(parameter, cell, error)
        return self.index.literals(parameter, self.key(parameter, cell), error)

    def position(self, parameter: Parameter, cell: str, error: type[Error]) -> int:
        """The position of a value, or of a whole bin."""
        self._check_not_thousands(parameter, cell, error)
        return self.index.position(parameter, self.key(parameter, cell), error)

    def _check_not_thousands(self, parameter: Parameter, cell: str, error: type[Error]) -> None:
        """`1,000` is refused if the parameter may be 1000, since it could also be read as 1."""
        if THOUSANDS.fullmatch(text := plain(cell)) and text not in parameter.keys:
            digits = text.replace(",", "").replace(".", "")
            if self.is_value(parameter, digits):
                raise error(f"{quoted(text)} under {quoted(parameter.name)} may be a decimal; write {digits} if not")

    def has_value(self, parameter: Parameter, cell: str) -> bool:
        """Whether the cell is a listed value or bin. `is_value` asks whether a test could have it."""
        return self.index.has_value(parameter, self.key(parameter, cell))

    def is_value(self, parameter: Parameter, cell: str) -> bool:
        try:
            self.literals(parameter, cell)
        except InvalidRequest:
            return False
        return True

    def bits(self, literals: Sequence[int], open: Sequence[Parameter] = ()) -> str:
        """A test in which the variables that are not listed are false, except those of the open parameters."""
        bits, positions = bytearray(b"0" * len(self.positions)), self.positions
        for literal in literals:
            if literal > 0:
                bits[positions[literal]] = ord("1")
        for parameter in open:
            for literal in (*(parameter.literals or ()), *(parameter.bits or ())):
                bits[positions[abs(literal)]] = ord("*")
        return bits.decode()
