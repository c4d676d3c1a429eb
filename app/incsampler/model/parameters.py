"""The parameters of a model: their values, and the variables that stand for those."""

import json
from dataclasses import dataclass
from typing import ClassVar, Literal

Value = bool | int | float | str


def value_key(value: Value | None) -> str:
    """A value as the key of a JSON object: `"Linux"`, `"true"`, `"8"`."""
    return value if isinstance(value, str) else json.dumps(value)


def bin_key(low: int, high: int) -> str:
    return str(low) if low == high else f"{low}..{high}"


@dataclass(frozen=True)
class Parameter:
    """A parameter or a feature of a model."""

    __pydantic_config__: ClassVar[dict[str, bool]] = {"use_attribute_docstrings": True}

    name: str
    type: Literal["boolean", "enum", "integer"]
    """An `enum` lists its values, which may be numbers too. An `integer` is a range."""
    values: list[Value] | None = None
    """The values of a `boolean` or an `enum`."""
    min: int | None = None
    max: int | None = None
    bins: list[tuple[int, int]] | None = None
    """The lowest and the highest value of each bin of an `integer`. They ascend, and cover the whole range."""
    literals: list[int] | None = None
    """For each value or bin, the literal that stands for it in the formats `literals`, `bits` and `packed`.

    With `when`, one more follows. It stands for null, and then all `bits` are 0.
    """
    bits: list[int] | None = None
    """If some bin has several values: the variables that spell the value minus `min`, the highest bit first."""
    aliases: dict[str, list[Value]] | None = None
    """Further names of some values, by their keys. Answers use a value's names in turn."""
    negative: list[str] | None = None
    """The keys of the values that are invalid input on purpose. A configuration has at most one such value."""
    parent: str | None = None
    """For a feature other than the root, the feature above it."""
    group: str | None = None
    """Its relation to the parent: `mandatory`, `optional`, `or`, `alternative`, or a cardinality such as `[2..3]`."""
    abstract: bool | None = None
    """Whether the model marks a feature as abstract. It is set for every feature, and for nothing else."""
    when: str | None = None
    """The condition under which it applies. Elsewhere its value is null. A Boolean that has one is an `enum`."""

    @property
    def keys(self) -> list[str]:
        """Each value or bin as text. Weights, shares and marginals use these.

        With `when`, `"null"` comes last. If one of the values is that text, the empty text stands in for it.
        """
        if self.bins is not None:
            keys = [bin_key(low, high) for low, high in self.bins]
        else:
            keys = [value_key(value) for value in self.values or ()]
        return keys if self.when is None else [*keys, "" if "null" in map(str.casefold, keys) else "null"]

    @property
    def null_position(self) -> int | None:
        """With `when`, the place of null in `keys` and `literals`."""
        return None if self.when is None else count_bins(self)


def is_enumerated(parameter: Parameter) -> bool:
    """Whether each value has a literal of its own. Otherwise the parameter needs bits too."""
    return all(low == high for low, high in parameter.bins or ())


def count_bins(parameter: Parameter) -> int:
    """The number of its values, or of its bins if it is a range. Null is not one of them."""
    return len(parameter.bins or parameter.values or ())


def is_true_or_false(parameter: Parameter) -> bool:
    """Whether a user sees it as a Boolean. One with `when` is not of that type, since it needs three variables."""
    return parameter.type == "boolean" or (
        parameter.when is not None and [type(value) for value in parameter.values or ()] == [bool, bool]
    )


def choices_of(parameter: Parameter) -> list[Value | None]:
    """What each of its `literals` stands for. A bin of several values is given as its key."""
    choices: list[Value | None] = list(parameter.values or ())
    choices += [low if low == high else bin_key(low, high) for low, high in parameter.bins or ()]
    return choices if parameter.when is None else [*choices, None]


def numbers_of(parameter: Parameter) -> list[int | float]:
    """The ends of a range, or the values of an enum if all are numbers. Otherwise it is empty."""
    if parameter.min is not None and parameter.max is not None:
        return [parameter.min, parameter.max]
    numbers = [value for value in parameter.values or () if not isinstance(value, str | bool)]
    return numbers if len(numbers) == len(parameter.values or ()) else []
