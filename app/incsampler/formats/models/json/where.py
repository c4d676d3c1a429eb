"""The conditions of a request, read against the variables of a session of any format."""

from collections.abc import Sequence

import numpy as np

from incsampler.errors import InvalidFormula, InvalidRequest, TooLarge, quoted
from incsampler.formats.models.expressions import ExpressionBuilder, Operand, Reference
from incsampler.formats.models.grammar import PlacedError
from incsampler.formats.models.json.constraints import read_constraint
from incsampler.model.applicability import where_it_applies
from incsampler.model.arrays import Ints
from incsampler.model.comparators import Comparator
from incsampler.model.constraints import And, Condition, HasValue, Not, Or
from incsampler.model.encoding import Encoding, encode
from incsampler.model.literals import Literals, position_of
from incsampler.model.model import Constraint, Model
from incsampler.model.parameters import Parameter, Value
from incsampler.model.scope import Conditions, EncodedCondition, compared_groups
from incsampler.model.variables import Variables


def read_conditions(conditions: Conditions, variables: Variables) -> EncodedCondition | Literals:
    """Literals, if the conditions say no more than an assumption could."""
    model = _read_model(conditions, _SessionBuilder(variables))
    trees = [constraint.condition for constraint in model.constraints]
    if (literals := _as_literals(trees, model.parameters)) is not None:
        return variables.from_dimacs(literals, InvalidRequest)
    try:
        encoding = encode(model)
    except InvalidFormula as error:
        raise InvalidRequest(error.detail) from None
    numbers = np.zeros(encoding.num_columns, np.int32)
    for own, original in zip(encoding.parameters, model.parameters, strict=True):
        numbers[_variables_of(own) - 1] = _variables_of(original)
    positions = position_of(variables.from_dimacs(numbers, InvalidRequest)).astype(np.int32)

    def encode_on_model(after: int) -> Encoding:
        return encode(_read_model(conditions, _SessionBuilder(variables, variables.parameters)), after)

    groups = compared_groups(trees, len(model.parameters))
    return EncodedCondition(encoding, positions, groups, encode_on_model if variables.model else None)


def _read_model(conditions: Conditions, builder: ExpressionBuilder) -> Model:
    for text, label in ((conditions.where, f"where ({quoted(conditions.where)})"), (conditions.spans, "assume")):
        if text is not None:
            try:
                condition = read_constraint(text, builder)
            except PlacedError as error:
                raise InvalidRequest(f"in {label}, at column {(error.offset or 0) + 1}: {error.detail}") from None
            except TooLarge as error:
                raise TooLarge(f"in {label}: {error.detail}") from None
            # The spans of one parameter hold whether or not another parameter applies.
            parts = condition.operands if label == "assume" and isinstance(condition, And) else [condition]
            if any(parameter.when is not None for parameter in builder.model.parameters):
                condition = And([where_it_applies(part, builder.model.parameters) for part in parts])
            builder.model.constraints.append(Constraint(condition, label))
    return builder.model


def _variables_of(parameter: Parameter) -> Ints:
    return np.array([*map(abs, parameter.literals or ()), *(parameter.bits or ())], np.int32)


def _first_variable(parameter: Parameter) -> int:
    return abs((parameter.literals or [])[0])


def _as_literals(conditions: Sequence[Condition], parameters: Sequence[Parameter]) -> list[int] | None:
    literals: list[int] = []
    pending = [(condition, True) for condition in conditions]
    while pending:
        match pending.pop():
            case Not(operand), holds:
                pending.append((operand, not holds))
            case (And(operands), True as holds) | (Or(operands), False as holds):
                pending += [(operand, holds) for operand in operands]
            case HasValue(parameter, positions), holds:
                own = enumerate(parameters[parameter].literals or ())
                literals += [-literal for position, literal in own if (position in positions) != holds]
            case condition, holds if condition is not holds:
                return None
    return literals


class _SessionBuilder(ExpressionBuilder):
    """Its model starts with the `first` parameters, and gets any other of the session's when that is named."""

    def __init__(self, variables: Variables, first: Sequence[Parameter] = ()) -> None:
        names = {parameter.name: position for position, parameter in enumerate(variables.parameters)}
        super().__init__(Model(list(first), names))
        self._variables = variables
        self._by_variable = {_first_variable(parameter): position for position, parameter in enumerate(first)}
        self._whole = ExpressionBuilder(Model(variables.parameters, names))

    def parameter(self, name: str, offset: int) -> Operand:
        parameter = self._find(name, offset)
        position = self._by_variable.setdefault(_first_variable(parameter), len(self.model.parameters))
        if position == len(self.model.parameters):
            self.model.parameters.append(parameter)
        return Operand(Reference(position), offset)

    def _compare_with_constant(
        self, comparator: Comparator, reference: Reference, constant: Value, offset: int
    ) -> HasValue:
        """Samples show a value's aliases, so each of those stands for the value."""
        parameter = self._parameter(reference)
        for key, aliases in (parameter.aliases or {}).items():
            if constant in aliases and constant not in (parameter.values or ()):
                constant = (parameter.values or [])[parameter.keys.index(key)]
        return super()._compare_with_constant(comparator, reference, constant, offset)

    def _find(self, name: str, offset: int) -> Parameter:
        """A variable of a CNF may also be given by its number, and need not be a column."""
        variables = self._variables
        if variables.model or name in self.model.positions or name[:1] == "-" or not variables.name_index.knows(name):
            reference = self._whole.parameter(name, offset).meaning
            assert isinstance(reference, Reference)
            return variables.parameters[reference.position]
        try:
            number = variables.name_index.literal(name, InvalidRequest)
            variables.from_dimacs([number], InvalidRequest)
        except InvalidRequest as error:
            raise PlacedError(error.detail, offset) from None
        if number < 0:
            raise PlacedError(f"{quoted(name)} is not a variable; write '!' before a name for false", offset)
        return Parameter(name, "boolean", [False, True], literals=[-number, number])
