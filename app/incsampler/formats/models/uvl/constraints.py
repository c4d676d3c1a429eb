"""The meaning of UVL's constraints. An attribute counts as its value if its feature is selected, and as 0 if not."""

import re
from bisect import bisect_left
from collections import defaultdict
from math import lcm
from typing import TYPE_CHECKING, Any, NamedTuple

from incsampler.errors import TooLarge, quoted
from incsampler.formats.models.feature_tree import FeatureTree
from incsampler.formats.models.grammar import PlacedError, fold_tree
from incsampler.formats.models.operators import JUNCTIONS
from incsampler.formats.models.uvl.lines import REFERENCE, reference_name
from incsampler.formats.models.uvl.syntax import AttributeValue, OtherValue, describe, parse_constraint, read_number
from incsampler.model.constraints import Comparison, Condition, Iff, Not, Or, Term, implies
from incsampler.model.limits import MAX_TERM_BITS
from incsampler.model.lookup import normalise, suggestion
from incsampler.model.terms import Lookup, Product, Sum

if TYPE_CHECKING:
    from lark import Token, Tree

_LITERAL = re.compile(rf"\s*(!?)({REFERENCE})\s*")
_MAX_SUMMED = 500_000
_MAX_ATTRIBUTE_DEPTH = 100
_SIGNS = {"+": 1, "-": -1}
_OTHER_FUNCTIONS = ("avg", "len", "floor", "ceil")
_ONLY_WHOLE_NUMBERS = "constraints support only whole numbers, not strings or reals"


class Scope(NamedTuple):
    """One use of a file in the model."""

    prefix: str
    """What stands before the names of its features."""
    root: int


class _Number(NamedTuple):
    """UVL divides without rounding, so a number is a fraction with a constant denominator above 0."""

    numerator: Term
    denominator: int = 1


class _Operand(NamedTuple):
    meaning: Condition | _Number
    token: "Token"
    """Its first, for errors."""


class ConstraintReader:
    def __init__(self, tree: FeatureTree, attributes: list[dict[str, AttributeValue]]) -> None:
        """The tree is complete, and `attributes` has those of each of its features."""
        self._tree, self._attributes = tree, attributes
        self._scope, self._summed = Scope("", 0), 0
        self._owners: dict[str, list[int]] = defaultdict(list)
        for position, values in enumerate(attributes):
            for name in values:
                self._owners[name].append(position)
        # Features are in the order of the document, so a subtree is a range of positions.
        self._subtree_ends = list(range(1, len(attributes) + 1))
        for position in range(len(attributes) - 1, 0, -1):
            parent = tree.model.positions[tree.model.parameters[position].parent or ""]
            self._subtree_ends[parent] = max(self._subtree_ends[parent], self._subtree_ends[position])

    def read(self, constraint: "str | Tree[Token]", scope: Scope) -> Condition:
        """Raises `PlacedError`."""
        self._scope = scope
        if isinstance(constraint, str):
            if (clause := self._read_clause(constraint)) is not None:
                return clause
            constraint = parse_constraint(constraint)
        return _condition(fold_tree(constraint, self._build))

    def _read_clause(self, text: str) -> Condition | None:
        """A shortcut for `a | !b | c`. Models that were made from a CNF have thousands, and Lark is slow on them."""
        literals: list[Condition] = []
        for part in text.split("|"):
            if not (found := _LITERAL.fullmatch(part)) or (position := self._find(reference_name(found[2]))) is None:
                return None
            literals.append(Not(self._tree.selected[position]) if found[1] else self._tree.selected[position])
        return Or(literals)

    def _build(self, rule: str, parts: list[Any]) -> _Operand:
        match rule:
            case "leaf":
                return _Operand(self._read_leaf(parts[0]), parts[0])
            case "call":
                return _Operand(_Number(self._read_call(parts[0], parts[1:])), parts[0])
            case "negative":
                numerator, denominator = _number(parts[1])
                return _Operand(_Number(_multiply(-1, numerator), denominator), parts[0])
            case "calculate":
                return _Operand(_calculate(parts[1], _number(parts[0]), _number(parts[2])), parts[0].token)
            case "comparison":
                left, right, _ = _with_same_denominator(_number(parts[0]), _number(parts[2]))
                return _Operand(Comparison(parts[1].replace("==", "="), left, right), parts[0].token)
        conditions = list(map(_condition, parts))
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
        return _Operand(condition, parts[0].token)

    def _find(self, name: str) -> int | None:
        return self._tree.find(self._scope.prefix + name)

    def _read_leaf(self, token: "Token") -> Condition | _Number:
        if token.type != "REFERENCE":
            value = read_number(token) if token.type == "NUMBER" else OtherValue(f"the string {quoted(token[1:-1])}")
            if isinstance(value, OtherValue):
                raise PlacedError(f"here is {value.description}, but {_ONLY_WHOLE_NUMBERS}", token.start_pos)
            return _Number(value)
        name = reference_name(token)
        if (position := self._find(name)) is not None:
            return self._tree.selected[position]
        if token in ("true", "false"):
            return str(token) == "true"
        feature = name
        for _ in range(min(name.count("."), _MAX_ATTRIBUTE_DEPTH)):
            feature = feature.rpartition(".")[0]
            if (position := self._find(feature)) is not None:
                return _Number(self._value(position, name[len(feature) + 1 :], token))
        raise self._unknown_feature(name, token)

    def _unknown_feature(self, name: str, token: "Token") -> PlacedError:
        prefix = self._scope.prefix
        known = (other.removeprefix(prefix) for other in self._tree.model.positions if other.startswith(prefix))
        return PlacedError(f"no feature is named {quoted(name)}; {suggestion(name, known)}", token.start_pos)

    def _value(self, position: int, attribute: str, token: "Token") -> Term:
        values = self._attributes[position]
        value = values.get(normalise(attribute))
        if type(value) is int:
            return Lookup(position, (0, value))
        feature = quoted(self._tree.model.parameters[position].name)
        if value is None:
            problem = f"{feature} has no attribute {quoted(attribute)}; {suggestion(attribute, values)}"
        else:
            problem = f"the attribute {quoted(attribute)} of {feature} is {describe(value)}, but {_ONLY_WHOLE_NUMBERS}"
        raise PlacedError(problem, token.start_pos)

    def _read_call(self, function: "Token", arguments: list["Token"]) -> Term:
        if function.lower() != "sum":
            state = "is not supported" if function.lower() in _OTHER_FUNCTIONS else "is unknown"
            raise PlacedError(f"the function {quoted(str(function))} {state}; only 'sum' is", function.start_pos)
        root, attribute = self._read_sum_arguments(function, [normalise(reference_name(a)) for a in arguments])
        owners = self._owners[attribute]
        owners = owners[bisect_left(owners, root) : bisect_left(owners, self._subtree_ends[root])]
        self._summed += len(owners)
        if self._summed > _MAX_SUMMED:
            raise TooLarge(f"the sums of a model may have at most {_MAX_SUMMED:,} terms in all")
        return Sum([self._value(position, attribute, function) for position in owners]) if owners else 0

    def _read_sum_arguments(self, function: "Token", names: list[str]) -> tuple[int, str]:
        """The feature whose subtree is summed, and the attribute. UVL's tools differ in which of them comes first."""
        if len(names) > 2:
            raise PlacedError("'sum' takes an attribute, and perhaps a feature", function.start_pos)
        pairs: list[tuple[int | None, str]] = [(self._scope.root, names[0])]
        if len(names) == 2:
            pairs = [(self._find(names[0]), names[1]), (self._find(names[1]), names[0])]
        readings = {(root, attribute) for root, attribute in pairs if root is not None and attribute in self._owners}
        if len(readings) == 1:
            return readings.pop()
        if readings:
            problem = f"{quoted(names[0])} and {quoted(names[1])} each name a feature and an attribute; rename one"
        elif unknown := [attribute for root, attribute in pairs if root is not None]:
            problem = f"no feature has the attribute {quoted(unknown[0])}; {suggestion(unknown[0], self._owners)}"
        else:
            raise self._unknown_feature(names[names[0] in self._owners], function)
        raise PlacedError(problem, function.start_pos)


def _condition(operand: _Operand) -> Condition:
    if isinstance(operand.meaning, _Number):
        raise PlacedError(
            f"expected a condition at {quoted(str(operand.token))}, but found a number; compare it with something",
            operand.token.start_pos,
        )
    return operand.meaning


def _number(operand: _Operand) -> _Number:
    if not isinstance(operand.meaning, _Number):
        raise PlacedError(
            f"expected a number at {quoted(str(operand.token))}, but found a feature or a condition; "
            "calculate with attributes, and compare features with '<=>'",
            operand.token.start_pos,
        )
    return operand.meaning


def _calculate(operator: "Token", left: _Number, right: _Number) -> _Number:
    if operator == "*":
        result = _Number(_multiply(left.numerator, right.numerator), left.denominator * right.denominator)
    elif operator == "/":
        if not isinstance(divisor := right.numerator, int) or divisor == 0:
            raise PlacedError("division is supported only by a constant other than 0", operator.start_pos)
        factor = right.denominator if divisor > 0 else -right.denominator
        result = _Number(_multiply(factor, left.numerator), left.denominator * abs(divisor))
    else:
        a, b, denominator = _with_same_denominator(left, right)
        b = _multiply(_SIGNS[operator], b)
        result = _Number(a + b if isinstance(a, int) and isinstance(b, int) else Sum([a, b]), denominator)
    if any(isinstance(part, int) and part.bit_length() > MAX_TERM_BITS for part in result):
        raise PlacedError(f"this number has more than the limit of {MAX_TERM_BITS} bits", operator.start_pos)
    return result


def _with_same_denominator(left: _Number, right: _Number) -> tuple[Term, Term, int]:
    common = lcm(left.denominator, right.denominator)
    a, b = (_multiply(common // number.denominator, number.numerator) for number in (left, right))
    return a, b, common


def _multiply(left: Term, right: Term) -> Term:
    if isinstance(right, int):
        if isinstance(left, int):
            return left * right
        left, right = right, left
    return right if left == 1 else Product(left, right)
