"""The cause of a failure as text: as a sentence, and as the constraint that would exclude it."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from incsampler.model.parameters import Parameter, Value, choices_of, is_true_or_false, value_key
from incsampler.model.variable_map import VariableMap

_PLAIN_NAME = re.compile(r"[^\W\d]\w*")
_JSON_WORDS = {"true", "false", "and", "or", "not", "in", "if", "then", "else"}


class Choice(NamedTuple):
    """Some values or bins of a parameter, by their positions."""

    parameter: Parameter
    positions: Sequence[int]

    @property
    def values(self) -> list[Value | None]:
        """As `assume` takes them. A bin of several values is given as its key."""
        choices = choices_of(self.parameter)
        return [choices[position] for position in self.positions]

    @property
    def has_null(self) -> bool:
        return self.parameter.null_position in self.positions

    @property
    def listed(self) -> list[Value]:
        """The values other than null."""
        return [value for value in self.values if value is not None]

    @property
    def spans(self) -> list[tuple[int, int]]:
        """For a range: its bins, of which neighbours are joined."""
        spans: list[tuple[int, int]] = []
        bins = self.parameter.bins or []
        for low, high in (bins[position] for position in self.positions if position < len(bins)):
            spans.append((spans.pop()[0] if spans and spans[-1][1] == low - 1 else low, high))
        return spans


def _listed(words: Sequence[str], conjunction: str) -> str:
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} {conjunction} {words[-1]}"


def describe_cause(choices: Sequence[Choice]) -> str:
    """Such as `Browser is Safari and Payment is PayPal or invoice`."""
    parts = []
    for choice in choices:
        if choice.parameter.abstract is not None:
            words = ["selected" if choice.values[0] else "not selected"]
        elif choice.parameter.bins:
            words = [str(low) if low == high else f"from {low} to {high}" for low, high in choice.spans]
        else:
            words = [value_key(value) or '""' for value in choice.listed]
        if choice.has_null:
            words.append("not applicable")
        parts.append(f"{choice.parameter.name} is {_listed(words, 'or')}")
    return " and ".join(parts)


def _quote(text: str, opening: str, closing: str) -> str:
    return opening + text.replace("\\", "\\\\").replace(closing, f"\\{closing}") + closing


def _any_of(terms: Sequence[str]) -> str:
    return terms[0] if len(terms) == 1 else f"({' || '.join(terms)})"


def _within(name: str, choice: Choice) -> str:
    terms = [f"{name} = {low}" if low == high else f"{name} >= {low} && {name} <= {high}" for low, high in choice.spans]
    return _any_of(terms)


def _json_term(choice: Choice) -> str:
    name = choice.parameter.name
    if not _PLAIN_NAME.fullmatch(name) or name in _JSON_WORDS:
        name = _quote(name, "[", "]")
    if choice.parameter.bins:
        return _within(name, choice)
    if is_true_or_false(choice.parameter) and len(choice.positions) == 1:
        return name if choice.values[0] else f"!{name}"
    values = [_quote(value, "'", "'") if isinstance(value, str) else value_key(value) for value in choice.listed]
    return f"{name} = {values[0]}" if len(values) == 1 else f"{name} in {{{', '.join(values)}}}"


def _acts_term(choice: Choice) -> str:
    name = choice.parameter.name
    if choice.parameter.bins:
        return _within(name, choice)
    values = (f'"{value}"' if isinstance(value, str) else value_key(value) for value in choice.listed)
    return _any_of([f"{name} = {value}" for value in values])


def _pict_term(choice: Choice) -> str:
    """PICT names a negative value without its mark, and compares as text unless all values are numbers."""
    parameter = choice.parameter
    keys = [key.removeprefix("~") if key in (parameter.negative or ()) else key for key in parameter.keys]
    is_numeric = all(re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", key) for key in keys)
    values = [keys[position] if is_numeric else _quote(keys[position], '"', '"') for position in choice.positions]
    name = _quote(parameter.name, "[", "]")
    return f"{name} = {values[0]}" if len(values) == 1 else f"{name} IN {{{', '.join(values)}}}"


def _uvl_term(choice: Choice) -> str:
    name = choice.parameter.name
    name = name if re.fullmatch(r"[A-Za-z][\w.]*", name, re.ASCII) else f'"{name}"'
    return name if choice.values[0] else f"!{name}"


_SYNTAXES: dict[str, tuple[Callable[[Choice], str], str, str]] = {
    "json": (_json_term, " && ", "!({})"),
    "acts": (_acts_term, " && ", "!({})"),
    "pict": (_pict_term, " AND ", "NOT ({});"),
    "uvl": (_uvl_term, " & ", "!({})"),
}


def excluding_constraint(variable_map: VariableMap, choices: Sequence[Choice]) -> str | None:
    """In the syntax of the session's model, or as a DIMACS clause.

    None if it would exclude everything, or would have to name null.
    """
    if not choices or any(choice.has_null for choice in choices):
        return None
    if variable_map.model is None:
        return " ".join([*(str(-(parameter.literals or [])[positions[0]]) for parameter, positions in choices), "0"])
    write_term, conjunction, frame = _SYNTAXES[variable_map.model.syntax]
    return frame.format(conjunction.join(map(write_term, choices)))
