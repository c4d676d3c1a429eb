"""The constraint language of ACTS."""

from functools import reduce
from typing import TYPE_CHECKING, Any, cast

from incsampler.errors import InvalidFormula, TooLarge, quoted
from incsampler.formats.models.expressions import ExpressionBuilder, Operand, Reference
from incsampler.formats.models.grammar import PlacedError, fold_tree, parse
from incsampler.formats.models.model_text import StepBudget, check_constraint_size, suggestion_for_warning
from incsampler.formats.models.operators import JUNCTIONS
from incsampler.model.comparators import Comparator
from incsampler.model.constraints import Not, Term, implies
from incsampler.model.model import Constraint, Model
from incsampler.model.parameters import Parameter, Value, count_bins, is_enumerated, value_key
from incsampler.model.terms import Lookup, Product, Sum

if TYPE_CHECKING:
    from lark import Token

# As in NIST's parser, `=>` groups to the left, and `!` takes only the next operand.
_GRAMMAR = r"""
start: implication
?implication: disjunction (_IMPLIES disjunction)*
?disjunction: conjunction (_OR conjunction)*
?conjunction: comparison (_AND comparison)*
?comparison: sum | comparison COMPARATOR sum
?sum: product | sum (PLUS | MINUS) product -> calculate
?product: factor | product MULTIPLIER factor -> calculate
?factor: atom | MINUS factor -> negative | NOT factor -> negate
?atom: (NAME | NUMBER | TEXT) -> leaf | "(" implication ")"

_IMPLIES: "=>"
_OR: "||"
_AND: "&&"
NOT: /!(?!=)|~/
COMPARATOR: /<=(?!>)|>=|==|!=|=(?!>)|<(?![=>])|>/
PLUS: "+"
MINUS: /[-\u2212\u2013]/
MULTIPLIER: /[*\/%]/
NAME: /[^\W\d][\w.]*/
NUMBER: /[0-9]+/
TEXT: /"[^"]*"|[“”„][^"“”]*["“”]/
%ignore /\s+/
"""
_DESCRIPTIONS = {
    **dict.fromkeys(("_IMPLIES", "_OR", "_AND", "COMPARATOR", "PLUS", "MULTIPLIER"), "an operator"),
    **dict.fromkeys(("NUMBER", "TEXT"), "a value"),
    "NAME": "a name",
    "MINUS": "'-'",
    "NOT": "'!'",
}
_MAX_DIGITS = 80
_STEPS_PER_VALUE = 20  # ranking a value takes about as long as this many looks at one


class ConstraintReader(ExpressionBuilder):
    """Adds constraints to a model that has all its parameters."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._budget = StepBudget()
        self._compared: dict[tuple[Comparator, int, type, Value], Operand] = {}
        self._line = 0
        self._size = 0  # of the constraint that is being read, with the copies that division makes

    def read(self, text: str, line: int) -> None:
        check_constraint_size(text, line)
        self._line, self._size = line, len(text)
        try:
            condition = self.condition(fold_tree(parse(_GRAMMAR, text, _DESCRIPTIONS), self._build))
        except PlacedError as error:
            detail = f"at column {(error.offset or 0) + 1}: {error.detail}{_hint(text, error.offset or 0)}"
            raise InvalidFormula(f"in a constraint, {detail}", line=line) from None
        except TooLarge as error:
            raise TooLarge(error.detail, line=line) from None
        self.model.constraints.append(Constraint(condition, f"the constraint {quoted(text.strip())}", line))

    def unknown_value(self, parameter: Parameter, value: Value, offset: int) -> None:
        """Generated models compare with numbers that a parameter lacks. Anything else may be a typing mistake."""
        if type(value) is not int or type((parameter.values or [0])[0]) is not int:
            hint = suggestion_for_warning(value_key(value), parameter.keys, self.model.warnings)
            self._warn(f"{quoted(parameter.name)} has no value {quoted(value_key(value))}; {hint}", offset)

    def compare(self, comparator: Comparator, left: Operand, right: Operand) -> Operand:
        key = None
        if isinstance(left.meaning, Reference) and isinstance(right.meaning, int | str):
            key = (comparator, left.meaning.position, type(right.meaning), right.meaning)
            if key in self._compared:
                return self._compared[key]._replace(offset=left.offset)
        self._spend_on(left, right)
        left, right = self._as_boolean(left), self._as_boolean(right)
        result = super().compare(comparator, self._as_value_of(right, left), self._as_value_of(left, right))
        if key:
            self._compared[key] = result
        return result

    def calculate(self, operator: str, left: Operand, right: Operand) -> Operand:
        """A parameter may be a divisor too. The result is then a sum over its values, in which one term is not 0."""
        self._spend_on(left, right)
        if operator not in ("/", "%") or isinstance(right.meaning, int):
            return super().calculate(operator, left, right)
        if not isinstance(right.meaning, Reference):
            raise PlacedError(f"{operator!r} needs a number or a parameter on its right", right.offset)
        position, term = right.meaning.position, self.term(right)
        parameter = self.model.parameters[position]
        divisors = term.numbers if isinstance(term, Lookup) else [low for low, _ in parameter.bins or ()]
        if 0 in divisors or not is_enumerated(parameter):
            reason = "can be 0" if is_enumerated(parameter) else "is too wide a range"
            raise PlacedError(f"{quoted(parameter.name)} {reason}, so it cannot be a divisor", right.offset)
        self._size *= len(divisors)
        self._budget.spend(self._size + len(divisors) ** 2)
        cases: list[Term] = []
        for divisor in divisors:
            result = self.term(super().calculate(operator, left, Operand(divisor, right.offset)))
            cases.append(Product(result, Lookup(position, [int(other == divisor) for other in divisors])))
        return Operand(Sum(cases), left.offset)

    def _spend_on(self, *operands: Operand) -> None:
        for meaning, _ in operands:
            if isinstance(meaning, Reference):
                self._budget.spend(_STEPS_PER_VALUE * count_bins(self.model.parameters[meaning.position]))

    def _as_boolean(self, operand: Operand) -> Operand:
        """A (boolean) that lists one value is an enum to the model, but still a condition here."""
        if isinstance(operand.meaning, Reference):
            values = self.model.parameters[operand.meaning.position].values or []
            if len(values) == 1 and isinstance(values[0], bool):
                return Operand(self.condition(operand), operand.offset)
        return operand

    def _as_value_of(self, other: Operand, operand: Operand) -> Operand:
        """A constant in the type of the parameter that it is compared with, so that quotes do not matter."""
        constant = operand.meaning
        if not isinstance(other.meaning, Reference) or not isinstance(constant, int | str):
            return operand
        values = self.model.parameters[other.meaning.position].values or []
        if any(type(value) is type(constant) and value == constant for value in values):
            return operand
        text = value_key(constant)
        for value in values:
            key = value_key(value).strip('"')
            if key == text or (bool in (type(value), type(constant)) and key.lower() == text.lower()):
                return Operand(value, operand.offset)
        return operand

    def _warn(self, text: str, offset: int) -> None:
        self.model.warnings.add(f"at column {offset + 1}, {text}", self._line)

    def _build(self, rule: str, parts: list[Any]) -> Operand:
        """Each part is a token, or the `Operand` that was built from a subtree."""
        match rule:
            case "start":
                return cast("Operand", parts[0])
            case "leaf":
                return self._read_leaf(parts[0])
            case "negative":
                return self.negative(parts[1], parts[0].start_pos)
            case "negate":
                return Operand(Not(self.condition(parts[1])), parts[0].start_pos)
            case "calculate":
                return self.calculate("-" if parts[1].type == "MINUS" else str(parts[1]), parts[0], parts[2])
            case "comparison":
                return self.compare(cast("Comparator", parts[1].replace("==", "=")), parts[0], parts[2])
        conditions = list(map(self.condition, parts))
        if rule != "implication":
            return Operand(JUNCTIONS[rule](conditions), parts[0].offset)
        if len(parts) > 2:
            self._warn("'a => b => c' is read as '(a => b) => c', as in ACTS", parts[0].offset)
        return Operand(reduce(implies, conditions), parts[0].offset)

    def _read_leaf(self, token: "Token") -> Operand:
        text, offset = str(token), token.start_pos or 0
        if token.type == "NUMBER":
            if len(text) > _MAX_DIGITS:
                raise PlacedError(f"a number may have at most {_MAX_DIGITS} digits", offset)
            return Operand(int(text), offset)
        if token.type == "TEXT":
            return Operand(text[1:-1].strip(), offset)
        if text.lower() in ("true", "false"):
            return Operand(text.lower() == "true", offset)
        return self.parameter(text, offset)


def _hint(text: str, offset: int) -> str:
    """How to mend the mistakes that people make most. The offset is where the parser stopped."""
    rest = text[offset:].strip()
    if not rest or (not text[:offset].strip() and rest.startswith(("&&", "||", "=>"))):
        return "; a constraint takes one line"
    if "--" in text:
        return "; a comment needs a line of its own"
    if rest.startswith("'"):
        return "; put text in double quotes"
    if rest.upper().startswith(("AND ", "OR ", "<>", "<=>")):
        return "; ACTS writes &&, ||, !, =>, = and !="
    return ""
