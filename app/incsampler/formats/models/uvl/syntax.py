"""The grammar of UVL's constraints and attributes, and the values of attributes."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from incsampler.errors import InvalidFormula, quoted
from incsampler.formats.models.grammar import PlacedError, parse
from incsampler.formats.models.uvl.lines import REFERENCE, Line, reference_name
from incsampler.model.lookup import normalise

if TYPE_CHECKING:
    from lark import Token, Tree

_GRAMMAR = rf"""
?start: equivalence | attributes

?equivalence: implication | equivalence "<=>" implication
?implication: disjunction | implication "=>" disjunction
?disjunction: conjunction ("|" conjunction)*
?conjunction: negation ("&" negation)*
?negation: comparison | "!" negation -> negate
?comparison: sum | sum COMPARATOR sum
?sum: product | sum (PLUS | MINUS) product -> calculate
?product: factor | product MULTIPLIER factor -> calculate
?factor: atom | MINUS factor -> negative
?atom: (REFERENCE | NUMBER | STRING) -> leaf
    | REFERENCE "(" REFERENCE ("," REFERENCE)* ")" -> call
    | "(" equivalence ")"

attributes: "{{" (_attribute ("," _attribute)*)? "}}"
_attribute: entry | constraints
entry: REFERENCE _value?
constraints: "constraint" equivalence | "constraints" "[" (equivalence ("," equivalence)*)? "]"
_value: scalar | vector | attributes
scalar: MINUS? NUMBER | STRING | REFERENCE
vector: "[" (_value ("," _value)*)? "]"

COMPARATOR: /<=(?!>)|>=|==|!=|<(?!=)|>/
PLUS: "+"
MINUS: "-"
MULTIPLIER: /[*\/]/
REFERENCE: /{REFERENCE}/
NUMBER: /(?:[0-9]*\.[0-9]+|[0-9]+)(?:[eE][+-]?[0-9]+)?/
STRING: /'[^']*'/
%ignore /\s+/
"""
_DESCRIPTIONS = {
    **dict.fromkeys(
        ("COMPARATOR", "PLUS", "MULTIPLIER", "VBAR", "AMPERSAND", "__ANON_0", "__ANON_1"), "an operator of UVL"
    ),
    **dict.fromkeys(("REFERENCE", "CONSTRAINT", "CONSTRAINTS"), "a name"),
    **dict.fromkeys(("NUMBER", "STRING"), "a value"),
}
_MAX_DIGITS = 70
_MAX_NESTED_NAME = 1000


class OtherValue(NamedTuple):
    """A value that no constraint can use."""

    description: str


AttributeValue = bool | int | OtherValue


@dataclass(slots=True)
class Attributes:
    values: dict[str, AttributeValue] = field(default_factory=dict)
    """The names of nested attributes are joined by dots."""
    constraints: list["Tree[Token]"] = field(default_factory=list)


def mistake(error: PlacedError, line: Line) -> InvalidFormula:
    return InvalidFormula(f"in {quoted(one_line(line.text))}: {error.detail}", line=line.number_at(error.offset))


def one_line(text: str) -> str:
    """The start of a text, for messages."""
    return " ".join(text[:1000].split())


def parse_constraint(text: str) -> "Tree[Token]":
    """Raises `PlacedError`."""
    if text.startswith("{"):
        raise PlacedError("attributes belong after the name of a feature", 0)
    if text[-1] in "&|>=" or text[0] in "&|<=":
        raise PlacedError("an operand is missing; a constraint goes over several lines only inside parentheses", 0)
    return parse(_GRAMMAR, text, _DESCRIPTIONS)


def read_number(token: "Token") -> int | OtherValue:
    if len(token) > _MAX_DIGITS:
        return OtherValue(f"a number of more than {_MAX_DIGITS} digits")
    return int(token) if token.isdigit() else OtherValue(f"the real number {token}")


def read_attributes(text: str) -> Attributes:
    """Raises `PlacedError`."""
    attributes = Attributes()
    # The prefix is None where a value has no name, as in a vector.
    pending: list[tuple[Any, str | None]] = [(parse(_GRAMMAR, text, _DESCRIPTIONS), "")]
    while pending:
        node, prefix = pending.pop()
        if node.data == "constraints":
            attributes.constraints += node.children
        elif node.data in ("attributes", "vector"):
            pending += [(child, prefix if node.data == "attributes" else None) for child in reversed(node.children)]
        elif node.data == "entry":
            key, *given = node.children
            value = _read_value(given[0]) if given else True
            name = None if prefix is None or len(prefix) > _MAX_NESTED_NAME else prefix + normalise(reference_name(key))
            if name == "abstract" and not isinstance(value, bool):
                raise PlacedError(f"'abstract' must be true or false, but is {describe(value)}", key.start_pos)
            if name is not None and attributes.values.setdefault(name, value) != value:
                attributes.values[name] = OtherValue("given twice")
            pending += [(child, None if name is None else name + ".") for child in given]
    return attributes


def describe(value: AttributeValue) -> str:
    return value.description if isinstance(value, OtherValue) else str(value).lower()


def _read_value(node: Any) -> AttributeValue:
    if node.data != "scalar":
        return OtherValue("a vector" if node.data == "vector" else "a set of attributes")
    *sign, token = node.children
    if token.type == "NUMBER":
        number = read_number(token)
        return -number if sign and isinstance(number, int) else number
    if token.strip("'\"").lower() in ("true", "false"):
        return bool(token.strip("'\"").lower() == "true")
    if token[0] in "'\"":  # earlier versions of UVL had strings in double quotes
        return OtherValue(f"the string {quoted(token[1:-1])}")
    raise PlacedError(
        f"{quoted(str(token))} is no value; put text in quotes, and a comma between attributes", token.start_pos
    )
