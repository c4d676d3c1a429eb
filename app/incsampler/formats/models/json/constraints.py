"""The constraint language of JSON models."""

import re
from itertools import pairwise
from typing import TYPE_CHECKING, Any, cast

from incsampler.formats.models.expressions import ExpressionBuilder, Operand
from incsampler.formats.models.grammar import PlacedError, fold_tree, parse
from incsampler.formats.models.json.hints import explain_syntax_error
from incsampler.formats.models.operators import JUNCTIONS, OPERATORS
from incsampler.model.comparators import Comparator
from incsampler.model.constraints import Condition, Iff, Not, implies

if TYPE_CHECKING:
    from lark import Token

# The grammar's name for each operator. The minus is also a sign, so the fixed rules need to know its name.
_TERMINALS = {symbol: "MINUS" if symbol == "-" else f"OPERATOR_{number}" for number, symbol in enumerate(OPERATORS)}


def _arithmetic_rules() -> str:
    """The rules that lead from `term` to `factor`, with one for each level of precedence in `OPERATORS`.

    With two levels, the first is `?term: level_2 | term (OPERATOR_0 | MINUS) level_2 -> calculate`.
    """
    levels = sorted({operator.precedence for operator in OPERATORS.values()})
    rules = ["term", *(f"level_{level}" for level in levels[1:]), "factor"]
    lines = []
    for level, (rule, tighter) in zip(levels, pairwise(rules), strict=True):
        names = " | ".join(_TERMINALS[symbol] for symbol, operator in OPERATORS.items() if operator.precedence == level)
        lines.append(f"?{rule}: {tighter} | {rule} ({names}) {tighter} -> calculate")
    # The number after the dot is a priority, so that a longer symbol is not read as a comparator that starts it.
    lines += [f'{name}.{len(symbol) - 1}: "{symbol}"' for symbol, name in _TERMINALS.items()]
    return "\n".join(lines)


_FIXED_RULES = r"""
?start: equivalence
?equivalence: implication | equivalence "<=>" implication
?implication: disjunction | disjunction "=>" implication
?disjunction: conjunction (("||" | "or") conjunction)*
?conjunction: negation (("&&" | "and") negation)*
?negation: comparison | ("!" | "not") negation -> negate
?comparison: term
    | term COMPARATOR term
    | term "in" "{" term ("," term)* "}" -> member
    | term "not" "in" "{" term ("," term)* "}" -> non_member
?factor: atom | MINUS factor -> negative
?atom: (NAME | BRACKETED_NAME | NUMBER | TEXT) -> leaf | "(" equivalence ")"

COMPARATOR: /<=(?!>)|>=|==|!=|=(?!>)|<(?!=)|>/
NAME: /[^\W\d][\w.]*/
BRACKETED_NAME: /\[(?:[^\]\\]|\\.)*\]/
NUMBER: /0[xX][0-9a-fA-F]+|[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?/
TEXT: /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'/
%ignore /\s+/
"""
_GRAMMAR = _FIXED_RULES + _arithmetic_rules()
_DESCRIPTIONS = {
    **dict.fromkeys(("COMPARATOR", "IN", "AND", "OR", "__ANON_0", "__ANON_1", "__ANON_2", "__ANON_3"), "an operator"),
    **{name: "an operator" for name in _TERMINALS.values() if name != "MINUS"},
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
            condition = JUNCTIONS[rule](conditions)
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
