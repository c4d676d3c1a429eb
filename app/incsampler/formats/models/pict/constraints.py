"""The constraint language of PICT."""

import re
from bisect import bisect_right
from itertools import accumulate
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from incsampler.errors import InvalidFormula, TooLarge, quoted
from incsampler.formats.models.grammar import PlacedError, fold_tree, parse
from incsampler.formats.models.model_text import MAX_CONSTRAINT_LENGTH, check_constraint_size
from incsampler.formats.models.pict.parameters import Declaration, Declarations
from incsampler.formats.models.pict.terms import Constant, TermBuilder
from incsampler.formats.models.pict.values import NUMBER, read_number
from incsampler.model.comparators import Comparator
from incsampler.model.constraints import And, Condition, Not, Or, implies
from incsampler.model.model import Constraint

if TYPE_CHECKING:
    from lark import Token

_NAME = r"\[(?:[^\]\\]|\\[\s\S])*\]"
_TEXT = r'"(?:[^"\\]|\\[\s\S])*"|[“”„](?:[^"“”\\]|\\[\s\S])*["“”]'
_FUNCTION = r"is(?:negative|positive)\s*\((?:[^)\\]|\\[\s\S])*\)"
# The manual lets NOT govern all that follows it. PICT itself binds it tighter than AND.
_GRAMMAR = rf"""
start: "IF"i disjunction "THEN"i disjunction ("ELSE"i disjunction)? ";" | disjunction ";"
?disjunction: conjunction ("OR"i conjunction)*
?conjunction: negation ("AND"i negation)*
?negation: term | "(" disjunction ")" | "NOT"i negation -> negate
?term: NAME RELATION (NAME | TEXT | NUMBER) -> comparison
    | NAME "LIKE"i (NAME | TEXT | NUMBER) -> like
    | NAME "NOT"i "LIKE"i (NAME | TEXT | NUMBER) -> not_like
    | NAME "IN"i _set -> member
    | NAME "NOT"i "IN"i _set -> not_member
    | FUNCTION -> function
_set: "{{" (TEXT | NUMBER) ("," (TEXT | NUMBER))* "}}"

RELATION: /<>|<=|>=|=|<|>/
NAME: /{_NAME}/
TEXT: /{_TEXT}/
NUMBER: /{NUMBER}/i
FUNCTION: /{_FUNCTION}/i
%ignore /[\s\x00-\x1f]+/
"""
_DESCRIPTIONS = {
    "RELATION": "a relation such as '=' or '<>'",
    "NAME": "a [parameter]",
    "TEXT": 'a "value" in quotes',
    "NUMBER": "a number",
    "FUNCTION": "IsNegative(…)",
}
# Up to the first semicolon outside names and values. After an unclosed one, the parser gets all the rest.
_CONSTRAINT = re.compile(
    rf'(?:{_NAME}|{_TEXT}|{_FUNCTION}|(?!is(?:nega|posi)tive)[^;\["“”„])*+(?:;|[\s\S]*)', re.IGNORECASE
)
_SPACE = re.compile(r"[\s\x00-\x1f]*")
_ESCAPE = re.compile(r"\\([\s\S])")


class _UnknownParameter(NamedTuple):
    name: str
    offset: int


# PICT checks terms from left to right and stops at the first fault, so a fault is a result that moves up the tree.
_Fault = _UnknownParameter | PlacedError
_Result = Condition | _Fault


def read_constraints(lines: list[tuple[int, str]], declarations: Declarations) -> None:
    """Adds the constraints to the model. One may take several lines, and a line may hold several."""
    _ConstraintReader(lines, declarations).read()


class _ConstraintReader:
    def __init__(self, lines: list[tuple[int, str]], declarations: Declarations) -> None:
        self._declarations, self._model, self._terms = declarations, declarations.model, TermBuilder(declarations)
        self._text = "\n".join(text for _, text in lines)
        self._numbers = [number for number, _ in lines]
        self._line_starts = [0, *accumulate(len(text) + 1 for _, text in lines[:-1])]

    def read(self) -> None:
        start = _end_of(_SPACE, self._text, 0)
        while start < len(self._text):
            line = self._place(start)[0]
            end = _end_of(_CONSTRAINT, self._text, start, start + MAX_CONSTRAINT_LENGTH + 1)
            check_constraint_size(self._text[start:end], line)
            try:
                self._read_constraint(self._text[start:end], start)
            except PlacedError as error:
                line, column = self._place(start + (error.offset or 0))
                hint = _hint(self._text[start:end], error.offset or 0)
                raise InvalidFormula(f"in a constraint, at column {column}: {error.detail}{hint}", line=line) from None
            except TooLarge as error:
                raise TooLarge(error.detail, line=line) from None
            start = _end_of(_SPACE, self._text, end)

    def _place(self, offset: int) -> tuple[int, int]:
        index = bisect_right(self._line_starts, offset) - 1
        return self._numbers[index], offset - self._line_starts[index] + 1

    def _warn(self, text: str, offset: int) -> None:
        line, column = self._place(offset)
        self._model.warnings.add(f"at column {column}, {text}", line)

    def _read_constraint(self, text: str, start: int) -> None:
        tree = parse(_GRAMMAR, text, _DESCRIPTIONS)
        first, *branches = (fold_tree(cast("Any", child), self._build) for child in tree.children)
        for remark, offset in self._terms.remarks:
            self._warn(remark, start + offset)
        self._terms.remarks.clear()
        # To PICT, THEN and ELSE are two constraints, and it may skip one and keep the other.
        halves = {"the constraint": first}
        if branches and not isinstance(first, _Fault):
            names = ("the THEN part", "the ELSE part") if branches[1:] else ("the constraint",)
            halves = {
                name: branch if isinstance(branch, _Fault) else implies(premise, branch)
                for name, premise, branch in zip(names, (first, Not(first)), branches, strict=False)
            }
        conditions = []
        for name, half in halves.items():
            if isinstance(half, PlacedError):
                raise half
            if isinstance(half, _UnknownParameter):
                unknown = self._declarations.describe_unknown(half.name)
                self._warn(f"{name} is skipped, as in PICT: {unknown}", start + half.offset)
            else:
                conditions.append(half)
        if conditions:
            label = f"the constraint {quoted(' '.join(text.split()))}"
            self._model.constraints.append(Constraint(And(conditions), label, self._place(start)[0]))

    def _build(self, rule: str, parts: list[Any]) -> _Result:
        if rule in ("disjunction", "conjunction", "negate"):
            if faults := [part for part in parts if isinstance(part, _Fault)]:
                return faults[0]
            return Not(parts[0]) if rule == "negate" else (And if rule == "conjunction" else Or)(parts)
        if rule == "function":
            return self._build_function(parts[0])
        # Faults of spelling are raised at once. They are errors even in a constraint that would be skipped.
        operands = [self._read_operand(token) for token in parts if token.type != "RELATION"]
        if unknown := [operand for operand in operands if isinstance(operand, _UnknownParameter)]:
            return unknown[0]
        try:
            condition = self._build_term(rule.removeprefix("not_"), parts, *operands)
        except PlacedError as error:
            return error
        return Not(condition) if rule.startswith("not_") else condition

    def _build_term(self, rule: str, tokens: list["Token"], parameter: Any, *others: Any) -> Condition:
        terms, other, offset = self._terms, others[0], tokens[-1].start_pos or 0
        if rule == "member":
            return terms.member(parameter, list(others))
        if rule == "like":
            if isinstance(other, Declaration):
                return terms.like_parameter(parameter, other, offset)
            return terms.like(parameter, other)
        comparator = cast("Comparator", tokens[1].replace("<>", "!="))
        if isinstance(other, Declaration):
            return terms.compare_parameters(comparator, parameter, other, offset)
        return terms.compare(comparator, parameter, other)

    def _build_function(self, token: "Token") -> _Result:
        offset = token.start_pos or 0
        name = _unescape(token[token.index("(") + 1 : -1].lstrip(), offset)
        parameter = self._declarations.find(name) if name else None
        if name and parameter is None:
            return _UnknownParameter(name, offset)
        is_negative = self._terms.is_negative(parameter)
        return is_negative if token[2] in "nN" else Not(is_negative)

    def _read_operand(self, token: "Token") -> Declaration | Constant | _UnknownParameter:
        offset = token.start_pos or 0
        if token.type == "NUMBER":
            if (number := read_number(str(token))) is None:
                raise PlacedError(f"the number {quoted(str(token))} is too large", offset)
            return Constant(number, offset)
        text = _unescape(token[1:-1], offset)
        if token.type == "TEXT":
            return Constant(text, offset)
        return self._declarations.find(text) or _UnknownParameter(text, offset)


def _end_of(pattern: re.Pattern[str], text: str, start: int, limit: int | None = None) -> int:
    match = pattern.match(text, start, limit or len(text))
    return match.end() if match else start


def _unescape(text: str, offset: int) -> str:
    """PICT joins the lines of its constraints, so a line end within a name or value is no part of it."""
    text = text.replace("\n", "")
    if any(escaped not in '\\"]' for escaped in _ESCAPE.findall(text)):
        raise PlacedError('a backslash may stand only before \\, " or ]; write \\\\ for a backslash itself', offset)
    return _ESCAPE.sub(r"\1", text)


def _hint(text: str, offset: int) -> str:
    """How to mend the mistakes that people make most. The offset is where the parser stopped."""
    before, rest = text[:offset].rstrip(), text[offset:]
    if rest.startswith("#"):
        return "; a comment needs a line of its own"
    if rest.startswith("!="):
        return "; PICT writes <> for !="
    if rest[:3].upper() == "IF " and before:
        return "; the rule before it needs a ; at its end"
    if rest.startswith(("&&", "||")) or (before.endswith("=") and rest.startswith("=")):
        return "; PICT writes =, <>, AND and OR"
    if before.endswith("]") and rest.startswith(("*", "+", "-", "/", "%")):
        return "; PICT has no arithmetic, but the constraints of a JSON model do"
    if not before and (rest.startswith("{") or ":" in rest.partition("\n")[0]):
        return "; parameters come first, then sub-models, then constraints"
    if before.endswith(("=", "<", ">", "{", ",")) and (rest[:1].isalpha() or rest.startswith("'")):
        return "; put text in double quotes"
    if re.match(r"\w+\s*[=<>]", rest):
        return "; put a parameter's name in brackets, as in [OS]"
    return ""
