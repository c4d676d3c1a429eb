"""The constraint language of JSON models."""

import re
from contextlib import suppress
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from incsampler.formats.models.expressions import ExpressionBuilder, Operand, Reference, Span
from incsampler.formats.models.grammar import PlacedError, fold_tree, parse
from incsampler.formats.models.json.functions import as_cardinality, call
from incsampler.formats.models.json.hints import explain_syntax_error
from incsampler.formats.models.model_text import StepBudget
from incsampler.formats.models.operators import JUNCTIONS, OPERATORS
from incsampler.model.comparators import Comparator
from incsampler.model.constraints import And, Condition, Iff, Not, implies

if TYPE_CHECKING:
    from lark import Token, Tree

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
?start: expression
?expression: equivalence
?equivalence: implication | equivalence "<=>" implication
?implication: disjunction | disjunction "=>" implication
?disjunction: conjunction (("||" | "or") conjunction)*
?conjunction: negation (("&&" | "and") negation)*
?negation: comparison | ("!" | "not") negation -> negate
?comparison: term
    | term COMPARATOR term
    | term "in" "{" option ("," option)* "}" -> member
    | term "not" "in" "{" option ("," option)* "}" -> non_member
?option: term | term _TO term -> span
?factor: atom | MINUS factor -> negative
?atom: (NAME | BRACKETED_NAME | NUMBER | TEXT) -> leaf
    | NAME "(" expression ("," expression)* ")" -> call
    | "(" expression ")"

_TO: ".."
COMPARATOR: /<=(?!>)|>=|==|!=|=(?!>)|<(?!=)|>/
NAME: /[^\W\d][\w.]*/
BRACKETED_NAME: /\[(?:[^\]\\]|\\.)*\]/
NUMBER: /0[xX][0-9a-fA-F]+|[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?/
TEXT: /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'/
%ignore /\s+/
"""
# An `else` belongs to the nearest `if`, since Lark shifts where it could also reduce.
_CONDITIONAL_RULES = r"""
%extend ?expression: "if" expression _THEN expression (_ELSE expression)? -> conditional
_THEN: /then(?![\w.])/
_ELSE: /else(?![\w.])/
"""
_GRAMMAR_WITHOUT_IF = _FIXED_RULES + _arithmetic_rules()
_GRAMMAR = _GRAMMAR_WITHOUT_IF + _CONDITIONAL_RULES
_DESCRIPTIONS = {
    **dict.fromkeys(("COMPARATOR", "IN", "AND", "OR", "__ANON_0", "__ANON_1", "__ANON_2", "__ANON_3"), "an operator"),
    **{name: "an operator" for name in _TERMINALS.values() if name != "MINUS"},
    **dict.fromkeys(("NAME", "BRACKETED_NAME"), "a name"),
    **dict.fromkeys(("NUMBER", "TEXT"), "a value"),
    "_THEN": "'then'",
    "_ELSE": "'else'",
}
_ESCAPE = re.compile(r"""\\(["'\]\\])""")
_MAX_DIGITS = 80
# What a copy costs in a `StepBudget`: of an operator or operand, and of each listed value of a parameter.
_STEPS_PER_NODE, _STEPS_PER_VALUE = 20, 10


def read_constraint(text: str, builder: ExpressionBuilder, budget: StepBudget | None = None) -> Condition:
    """Raises `PlacedError` or `TooLarge`. The constraints of one model share a budget."""
    built = fold_tree(_parse(text, builder), _MeteredBuilder(builder, budget or StepBudget()).build)
    return builder.condition(built.part)


def _parse(text: str, builder: ExpressionBuilder) -> "Tree[Token]":
    """If a parameter is named `if`, the word means that parameter in every constraint that can be read so."""
    if builder.has_parameter("if"):
        with suppress(PlacedError):
            return parse(_GRAMMAR_WITHOUT_IF, text, _DESCRIPTIONS)
    try:
        return parse(_GRAMMAR, text, _DESCRIPTIONS)
    except PlacedError as error:
        raise explain_syntax_error(text, error, builder.model.positions) from None


class _Built(NamedTuple):
    part: Any
    """An `Operand`, or a `Span` in a set."""
    steps: int
    """Its size, if every part that it uses several times is written out."""


class _MeteredBuilder:
    """Sets, `distinct` and `else` use an operand several times, so a short text can stand for a huge constraint."""

    def __init__(self, builder: ExpressionBuilder, budget: StepBudget) -> None:
        self._builder, self._budget = builder, budget
        self._is_metered = False  # the limit on the encoding is enough for a constraint with no call and no `else`

    def build(self, rule: str, parts: list[Any]) -> _Built:
        sizes = [part.steps for part in parts if isinstance(part, _Built)]
        copied = 0
        if rule in ("member", "non_member"):
            copied = sizes[0] * (2 * len(sizes) - 3)  # a span takes two copies
        elif rule == "conditional" and len(sizes) == 3:
            copied, self._is_metered = sizes[0], True
        elif rule == "call":
            copied, self._is_metered = sum(sizes) * (len(sizes) - 2 if parts[0] == "distinct" else 0), True
        steps = _STEPS_PER_NODE + sum(sizes) + max(copied, 0)
        if self._is_metered and (copied or rule == "call"):
            self._budget.spend(steps if rule == "call" else copied)
        part = _build(rule, [part.part if isinstance(part, _Built) else part for part in parts], self._builder)
        if isinstance(part, Operand) and isinstance(part.meaning, Reference):
            steps += _STEPS_PER_VALUE * len(self._builder.model.parameters[part.meaning.position].values or ())
        return _Built(part, steps)


def _build(rule: str, parts: list[Any], builder: ExpressionBuilder) -> Operand | Span:
    """Each part is a token, or what was built from a subtree."""
    match rule:
        case "leaf":
            return _read_leaf(parts[0], builder)
        case "negative":
            return builder.negative(parts[1], parts[0].start_pos)
        case "calculate":
            return builder.calculate(str(parts[1]), parts[0], parts[2])
        case "comparison":
            return as_cardinality(builder.compare(cast("Comparator", parts[1].replace("==", "=")), parts[0], parts[2]))
        case "call":
            return call(str(parts[0]), parts[0].start_pos, parts[1:], builder)
        case "span":
            return Span(*parts)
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
        case "conditional":
            premise, conclusion, *otherwise = conditions
            condition = And([implies(premise, conclusion), *(implies(Not(premise), other) for other in otherwise)])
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
