"""The constraint language of JSON models."""

import re
from typing import TYPE_CHECKING, Any, cast

from incsampler.formats.models.expressions import ExpressionBuilder, Operand
from incsampler.formats.models.grammar import PlacedError, fold_tree, parse
from incsampler.formats.models.json.hints import explain_syntax_error
from incsampler.model.constraints import And, Comparator, Condition, Iff, Not, Or, implies

if TYPE_CHECKING:
    from lark import Token

_GRAMMAR = r"""
?start: equivalence
?equivalence: implication | equivalence "<=>" implication
?implication: disjunction | disjunction "=>" implication
?disjunction: conjunction (("||" | "or") conjunction)*
?conjunction: negation (("&&" | "and") negation)*
?negation: comparison | ("!" | "not") negation -> negate
?comparison: sum
    | sum COMPARATOR sum
    | sum "in" "{" sum ("," sum)* "}" -> member
    | sum "not" "in" "{" sum ("," sum)* "}" -> non_member
?sum: product | sum (PLUS | MINUS) product -> calculate
?product: factor | product MULTIPLIER factor -> calculate
?factor: atom | MINUS factor -> negative
?atom: (NAME | BRACKETED_NAME | NUMBER | TEXT) -> leaf | "(" equivalence ")"

COMPARATOR: /<=(?!>)|>=|==|!=|=(?!>)|<(?!=)|>/
PLUS: "+"
MINUS: "-"
MULTIPLIER: /[*\/%]/
NAME: /[^\W\d][\w.]*/
BRACKETED_NAME: /\[(?:[^\]\\]|\\.)*\]/
NUMBER: /0[xX][0-9a-fA-F]+|[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?/
TEXT: /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'/
%ignore /\s+/
"""
_DESCRIPTIONS = {
    **dict.fromkeys(
        ("COMPARATOR", "PLUS", "MULTIPLIER", "IN", "AND", "OR", "__ANON_0", "__ANON_1", "__ANON_2", "__ANON_3"),
        "an operator",
    ),
    **dict.fromkeys(("NAME", "BRACKETED_NAME"), "a name"),
    **dict.fromkeys(("NUMBER", "TEXT"), "a value"),
}
_ESCAPE = re.compile(r"""\\(["'\]\\])""")
_MAX_DIGITS = 80


def read_constraint(text: str, builder: ExpressionBuilder) -> Condition:
    """Raises `PlacedError`."""
    try:
        tree = parse(_GRAMMAR, text, _DESCRIPTIONS)
    except PlacedError as error:
        raise explain_syntax_error(text, error, builder.model.positions) from None
    return builder.condition(fold_tree(tree, lambda rule, parts: _build(rule, parts, builder)))


def _build(rule: str, parts: list[Any], builder: ExpressionBuilder) -> Operand:
    """Each part is a token, or the `Operand` that was built from a subtree."""
    match rule:
        case "leaf":
            return _read_leaf(parts[0], builder)
        case "negative":
            return builder.negative(parts[1], parts[0].start_pos)
        case "calculate":
            return builder.calculate(str(parts[1]), parts[0], parts[2])
        case "comparison":
            return builder.compare(cast("Comparator", parts[1].replace("==", "=")), parts[0], parts[2])
        case "member":
            return builder.member(parts[0], parts[1:])
        case "non_member":
            return _build("negate", [builder.member(parts[0], parts[1:])], builder)
    conditions = list(map(builder.condition, parts))
    condition: Condition
    match rule:
        case "negate":
            condition = Not(*conditions)
        case "implication":
            condition = implies(*conditions)
        case "equivalence":
            condition = Iff(*conditions)
        case _:
            condition = (And if rule == "conjunction" else Or)(conditions)
    return Operand(condition, parts[0].offset)


def _read_leaf(token: "Token", builder: ExpressionBuilder) -> Operand:
    text, offset = str(token), token.start_pos or 0
    if token.type == "NUMBER":
        if len(text) > _MAX_DIGITS:
            raise PlacedError(f"a number may have at most {_MAX_DIGITS} digits", offset)
        if text.isdigit() or text[1:2] in ("x", "X"):
            return Operand(int(text, 10 if text.isdigit() else 16), offset)
        if (number := float(text)) == float("inf"):
            raise PlacedError("this number is too large", offset)
        return Operand(number, offset)
    if token.type == "NAME":
        return Operand(text == "true", offset) if text in ("true", "false") else builder.parameter(text, offset)
    inner = _ESCAPE.sub(r"\1", text[1:-1])
    return Operand(inner, offset) if token.type == "TEXT" else builder.parameter(inner, offset)
