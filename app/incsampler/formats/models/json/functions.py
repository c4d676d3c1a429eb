"""The functions of the constraint language. A word is a function only before a parenthesis, so none is reserved."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

from incsampler.errors import quoted
from incsampler.formats.models.expressions import ExpressionBuilder, Operand
from incsampler.formats.models.grammar import PlacedError
from incsampler.model.constraints import And, Cardinality, Comparison, Condition, Not, Operation, Term
from incsampler.model.indicators import number_that_hold
from incsampler.model.lookup import suggestion
from incsampler.model.terms import Absolute, Maximum, Minimum, Sum

# A counter has about this many gates for each condition. Past that, adders are smaller.
_MAX_COUNTER = 64


class Function(NamedTuple):
    build: Callable[[list[Operand], ExpressionBuilder], Condition | Term]
    fewest_arguments: int
    most_arguments: int | None
    example: str


@dataclass(slots=True, eq=False)
class _Count(Sum):
    """The number of conditions that hold. It remembers them for `as_cardinality`."""

    conditions: Sequence[Condition]


def _count(arguments: list[Operand], builder: ExpressionBuilder) -> Term:
    conditions = list(map(builder.condition, arguments))
    return _Count(number_that_hold(conditions, builder.model.parameters).terms, conditions)


def _distinct(arguments: list[Operand], builder: ExpressionBuilder) -> Condition:
    return And([builder.condition(builder.compare("!=", a, b)) for a, b in combinations(arguments, 2)])


def _on_numbers(make: Callable[[list[Term]], Operation]) -> Callable[[list[Operand], ExpressionBuilder], Term]:
    def build(arguments: list[Operand], builder: ExpressionBuilder) -> Term:
        terms = list(map(builder.term, arguments))
        operation = make(terms)
        return int(operation.value(terms)) if all(isinstance(term, int) for term in terms) else operation

    return build


FUNCTIONS = {
    "distinct": Function(_distinct, 2, None, "distinct(a, b, c)"),
    "count": Function(_count, 1, None, "count(on, a > 7)"),
    "min": Function(_on_numbers(Minimum), 2, None, "min(a, b)"),
    "max": Function(_on_numbers(Maximum), 2, None, "max(a, b)"),
    "abs": Function(_on_numbers(lambda terms: Absolute(*terms)), 1, 1, "abs(a - b)"),
}


def call(name: str, offset: int, arguments: list[Operand], builder: ExpressionBuilder) -> Operand:
    if (function := FUNCTIONS.get(name)) is None:
        raise PlacedError(f"no function is named {quoted(name)}; {_advice(name, builder)}", offset)
    if not function.fewest_arguments <= len(arguments) <= (function.most_arguments or len(arguments)):
        wanted = "one argument" if function.most_arguments == 1 else "two or more arguments"
        raise PlacedError(f"{name} takes {wanted}, as in {function.example}", offset)
    return Operand(function.build(arguments, builder), offset)


def _advice(name: str, builder: ExpressionBuilder) -> str:
    if builder.has_parameter(name):
        return "put an operator between the parameter and the parenthesis"
    if name.lower() == "not":
        return "write 'not' or '!', before a whole comparison"
    return suggestion(name, FUNCTIONS)


def as_cardinality(operand: Operand) -> Operand:
    """A comparison of `count(…)` with a small number compiles better as a counter than as a sum."""
    comparison = operand.meaning
    if not (isinstance(comparison, Comparison) and isinstance(comparison.left, _Count)):
        return operand
    conditions, number = comparison.left.conditions, comparison.right
    if not isinstance(number, int) or not 0 < number < min(len(conditions), _MAX_COUNTER):
        return operand
    low = {"<": 0, "<=": 0, ">": number + 1}.get(comparison.comparator, number)
    high = {"<": number - 1, ">": len(conditions), ">=": len(conditions)}.get(comparison.comparator, number)
    cardinality = Cardinality(conditions, low, high)
    return Operand(Not(cardinality) if comparison.comparator == "!=" else cardinality, operand.offset)
