"""The `[Parameter]` and `[Relation]` sections of an ACTS file."""

import re
from dataclasses import replace

from incsampler.errors import InvalidFormula, TooLarge, quoted
from incsampler.formats.models.list_slips import warn_of_commas, warn_of_low_strength
from incsampler.formats.text import replace_lookalikes
from incsampler.model import limits
from incsampler.model.lookup import repeated, suggestion
from incsampler.model.model import Model, StrengthGroup, listed_parameter, range_parameter
from incsampler.model.parameters import Parameter, Value, value_key

_TYPES = {
    **dict.fromkeys(("int", "integer", "number", "range"), "int"),
    **dict.fromkeys(("boolean", "bool"), "boolean"),
    "enum": "enum",
}
_BOOLEANS = {"true": True, "false": False}
_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
_RANGE = re.compile(rf"(\[)?\s*+({_INTEGER.pattern})\s*+\.\.\s*+({_INTEGER.pattern})\s*+(?(1)\])")
_RELATION = re.compile(r"(?:[^:(]*+:)?\s*+\((.*),\s*+([0-9]{1,9})\s*+\)")


def read_parameter(text: str, line: int, model: Model) -> bool:
    """Adds `NAME (TYPE) : VALID, [BASE CHOICE] ; INVALID` to the model. Returns whether it has a base choice."""
    head, colon, tail = map(str.strip, text.partition(":"))
    if not colon:
        raise InvalidFormula(
            f"expected a parameter such as 'NAME (enum) : VALUE, VALUE', but found {quoted(text)}", line=line
        )
    name, kind = _read_head(head, line)
    if kind == "int" and (span := _RANGE.fullmatch(replace_lookalikes(tail))):
        try:
            parameter = range_parameter(name, int(span[2]), int(span[3]), None, model.warnings)
        except (InvalidFormula, TooLarge) as error:
            raise type(error)(error.detail, line=line) from None
        model.add_parameter(parameter, line)
        return False
    if tail.count(",") >= limits.MAX_VALUES:
        raise TooLarge(f"{quoted(name)} has more than the limit of {limits.MAX_VALUES:,} values", line=line)
    if tail.count(";") > 1:
        raise InvalidFormula(
            f"{quoted(name)} has several ';': commas part the values, and one ';' starts the invalid ones", line=line
        )
    warn_of_commas(name, tail, model.warnings, line)
    marked, invalid_words = (_split(part, name, line, model) for part in tail.partition(";")[::2])
    words = [word[1:-1].strip() if word[0] + word[-1] == "[]" else word for word in marked]
    add_parameter(name, kind, words, invalid_words, line, model)
    return words != marked


def add_parameter(
    name: str, kind: str | None, words: list[str], invalid_words: list[str], line: int, model: Model
) -> None:
    if not words:
        raise InvalidFormula(f"the parameter {quoted(name)} has no valid values", line=line)
    if kind is None:
        kind = next(some for some in ("boolean", "int", "enum") if all(_convert(w, some) is not None for w in words))
        model.warnings.add(f"{quoted(name)} has no type, and is read as ({kind})", line)
    valid = [_read_value(word, kind, name, line) for word in words]
    # An invalid value may be of the wrong type on purpose.
    invalid = [word if (value := _convert(word, kind)) is None else value for word in invalid_words]
    model.add_parameter(_listed(name, valid, invalid, line, model), line)


def read_relation(text: str, line: int, model: Model) -> None:
    if not (relation := _RELATION.fullmatch(text)):
        raise InvalidFormula(
            f"expected a relation such as 'R1 : (A, B, C, 3)', with its strength last, but found {quoted(text)}",
            line=line,
        )
    add_relation([name.strip() for name in relation[1].split(",")], int(relation[2]), line, model)


def add_relation(names: list[str], strength: int, line: int, model: Model) -> None:
    names = list(dict.fromkeys(names))
    for name in names:
        if name not in model.positions:
            hint = suggestion(name, model.positions)
            raise InvalidFormula(f"in a relation: no parameter is named {quoted(name)}; {hint}", line=line)
    if not 1 <= strength <= len(names):
        raise InvalidFormula(
            f"the strength of a relation is from 1 to its number of parameters, {len(names)}, but is {strength}",
            line=line,
        )
    warn_of_low_strength("relation", names, strength, model.warnings, line)
    model.groups.append(StrengthGroup(names, strength))


def _read_head(head: str, line: int) -> tuple[str, str | None]:
    name, parenthesis, rest = head.rpartition("(")
    if not parenthesis and ")" not in head:
        return head, None
    if not rest.endswith(")") or (kind := _TYPES.get(rest[:-1].strip().lower())) is None:
        raise InvalidFormula(
            f"expected the type (enum), (int) or (boolean) after the name, but found {quoted(parenthesis + rest)}",
            line=line,
        )
    return name.strip(), kind


def _split(text: str, name: str, line: int, model: Model) -> list[str]:
    words = [word.strip() for word in text.split(",")] if text.strip() else []
    if "" in words:
        model.warnings.add(f"an empty value of {quoted(name)} is left out", line)
    if commented := next((word for word in words if " -- " in word), None):
        model.warnings.add(f"a comment needs a line of its own, so {quoted(commented)} is read as a value", line)
    return [word for word in words if word]


def _convert(word: str, kind: str) -> Value | None:
    if kind == "int":
        return int(digits) if _INTEGER.fullmatch(digits := replace_lookalikes(word)) else None
    return _BOOLEANS.get(word.lower()) if kind == "boolean" else word


def _read_value(word: str, kind: str, name: str, line: int) -> Value:
    if (value := _convert(word, kind)) is not None:
        return value
    if kind == "int" and word.startswith(("(", "[", "{")):
        raise InvalidFormula(
            f"{quoted(name)} has intervals or groups of values, which belong to NIST's CCM tool and are not read; "
            "list the values, or use a JSON model with bins",
            line=line,
        )
    expected = "a whole number" if kind == "int" else "true or false"
    raise InvalidFormula(
        f"a value of {quoted(name)} must be {expected}, but is {quoted(word)}; an (enum) takes any text", line=line
    )


def _listed(name: str, valid: list[Value], invalid: list[Value], line: int, model: Model) -> Parameter:
    negative = dict.fromkeys(map(value_key, invalid))
    if both := [key for key in map(value_key, valid) if key in negative]:
        raise InvalidFormula(f"{quoted(both[0])} is both a valid and an invalid value of {quoted(name)}", line=line)
    if (twice := repeated(map(value_key, valid + invalid))) is not None:
        model.warnings.add(f"{quoted(name)} repeats {quoted(twice)}, which counts once", line)
    parameter = listed_parameter(name, list({value_key(value): value for value in valid + invalid}.values()))
    return replace(parameter, negative=list(negative) or None)
