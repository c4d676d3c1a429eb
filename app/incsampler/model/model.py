"""A model as a reader has understood it: parameters, and constraints on them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from incsampler.errors import InvalidFormula, TooLarge, quoted
from incsampler.model import limits
from incsampler.model.constraints import Condition, HasValue
from incsampler.model.formula import Warnings
from incsampler.model.lookup import repeated
from incsampler.model.parameters import Parameter, Value, bin_key, count_bins

# The language in which a constraint is shown to the user of a model. UVL also serves for FeatureIDE.
Syntax = Literal["json", "pict", "acts", "uvl"]


class Constraint(NamedTuple):
    condition: Condition
    label: str
    """How a message names it, such as `constraints[2] ('a => b')` or `the constraint 'a => b'`."""
    line: int | None = None

    def __str__(self) -> str:
        return self.label if self.line is None else f"{self.label} on line {self.line}"


class StrengthGroup(NamedTuple):
    """Parameters that suites should cover at a strength of their own."""

    parameters: list[str]
    t: int | None
    """None stands for the suite's own."""


@dataclass
class Model:
    parameters: list[Parameter] = field(default_factory=list)
    """Add to it with `add_parameter`."""
    positions: dict[str, int] = field(default_factory=dict)
    """Each parameter's position, by its name."""
    constraints: list[Constraint] = field(default_factory=list)
    weights: dict[str, object] = field(default_factory=dict)
    """The weights that a session starts with, in the form in which a round gives them."""
    shares: dict[str, object] = field(default_factory=dict)
    """Fitted after the compile, on top of `weights`."""
    groups: list[StrengthGroup] = field(default_factory=list)
    warnings: Warnings = field(default_factory=Warnings)
    syntax: Syntax = "json"
    _total_values: int = 0

    def add_parameter(self, parameter: Parameter, line: int | None = None) -> int:
        """Checks the parameter, and returns its position."""
        _check_parameter(parameter, line)
        if parameter.name in self.positions:
            raise InvalidFormula(f"the name {quoted(parameter.name)} is declared twice", line=line)
        self._total_values += count_bins(parameter)
        if len(self.parameters) >= limits.MAX_PARAMETERS:
            raise TooLarge(f"a model may have at most {limits.MAX_PARAMETERS:,} parameters or features", line=line)
        if self._total_values > limits.MAX_TOTAL_VALUES:
            raise TooLarge(f"a model may have at most {limits.MAX_TOTAL_VALUES:,} values and bins in all", line=line)
        self.positions[parameter.name] = len(self.parameters)
        self.parameters.append(parameter)
        return len(self.parameters) - 1

    def is_true(self, position: int) -> HasValue:
        """The condition that a Boolean parameter is true."""
        return HasValue(position, frozenset([(self.parameters[position].values or ()).index(True)]))


def listed_parameter(name: str, values: Sequence[Value]) -> Parameter:
    """A Boolean if the values are true and false, and otherwise an enum."""
    is_boolean = len(values) == 2 and all(isinstance(value, bool) for value in values)
    return Parameter(name, "boolean" if is_boolean else "enum", list(values))


def conditional_parameter(parameter: Parameter, when: str) -> Parameter:
    """The same parameter, which applies only if `when` holds. The reader adds the constraint that says so."""
    if any(isinstance(value, str) and not value.strip() for value in parameter.values or ()):
        raise InvalidFormula(
            f"{quoted(parameter.name)} has 'when', so an empty cell means that it does not apply; "
            "give its blank value a name, such as 'empty'"
        )
    return replace(parameter, type="integer" if parameter.type == "integer" else "enum", when=when)


def range_parameter(
    name: str, low: int, high: int, bins: Sequence[tuple[int, int]] | None, warnings: Warnings
) -> Parameter:
    """Values that the given bins leave out get bins of their own."""
    if low > high:
        raise InvalidFormula(f"the range of {quoted(name)} is empty: min is {quoted(low)}, and max is {quoted(high)}")
    if low < -(2**63) or high >= 2**64 or high - low >= 2**64:
        raise TooLarge(f"the range of {quoted(name)} does not fit into 64 bits")
    if bins is None:
        is_narrow = high - low < limits.MAX_DEFAULT_BINS
        bins = [(value, value) for value in range(low, high + 1)] if is_narrow else [(low, high)]
    complete: list[tuple[int, int]] = []
    gaps, next_value = [], low
    for first, last in sorted(bins):
        if not low <= first <= last <= high:
            found = f"[{quoted(first)}, {quoted(last)}]"
            raise InvalidFormula(f"the bin {found} of {quoted(name)} must ascend, and lie within {low}..{high}")
        if first < next_value:
            raise InvalidFormula(
                f"the bins {bin_key(*complete[-1])} and {bin_key(first, last)} of {quoted(name)} overlap"
            )
        if first > next_value:
            gaps.append((next_value, first - 1))
        complete.append((first, last))
        next_value = last + 1
    if next_value <= high:
        gaps.append((next_value, high))
    if gaps:
        listed = ", ".join(bin_key(*gap) for gap in gaps[:5]) + ", …" * (len(gaps) > 5)
        warnings.add(f"the bins of {quoted(name)} leave some values out, so it also has the bins {listed}")
    return Parameter(name, "integer", min=low, max=high, bins=sorted(complete + gaps))


def _check_parameter(parameter: Parameter, line: int | None) -> None:
    name = parameter.name
    if not name.strip() or not _is_one_line(name):
        raise InvalidFormula(f"{quoted(name)} cannot name a parameter: a name is one line of text", line=line)
    if parameter.type == "boolean" and parameter.values in ([False, True], [True, False]):
        return
    if not (count := count_bins(parameter)):
        raise InvalidFormula(f"the parameter {quoted(name)} has no values", line=line)
    if count > limits.MAX_VALUES:
        hint = "; a range of integers may be wider" if parameter.type == "enum" else ""
        raise TooLarge(
            f"{quoted(name)} has {count:,} values or bins, and the limit is {limits.MAX_VALUES:,}{hint}", line=line
        )
    if (twice := repeated(parameter.keys)) is not None:
        raise InvalidFormula(f"the parameter {quoted(name)} has the value {quoted(twice)} twice", line=line)
    aliases = [alias for others in (parameter.aliases or {}).values() for alias in others]
    for value in (*(parameter.values or ()), *aliases):
        if isinstance(value, str) and not _is_one_line(value):
            raise InvalidFormula(f"the value {quoted(value)} of {quoted(name)} is not one line of text", line=line)
        if isinstance(value, int | float) and not -(2**63) <= value < 2**64:
            raise InvalidFormula(f"the value {quoted(value)} of {quoted(name)} does not fit into 64 bits", line=line)


def _is_one_line(text: str) -> bool:
    return text.isprintable() or not any(character < " " and character != "\t" for character in text)
