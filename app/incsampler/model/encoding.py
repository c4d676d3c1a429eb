"""From a model to clauses.

The variables of the parameters come first. Every later variable is a function of those, so each configuration is
exactly one solution, and counts and weights need no correction.
"""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from typing import assert_never

import numpy as np

from incsampler.errors import InvalidFormula, TooLarge, quoted
from incsampler.model.arrays import Ints
from incsampler.model.cardinality import OrTree, at_least
from incsampler.model.circuit import FALSE, TRUE, Circuit
from incsampler.model.comparisons import ComparisonEncoder, check_depth
from incsampler.model.constraints import And, Cardinality, Comparison, Condition, HasValue, Iff, Not, Or, flatten
from incsampler.model.domains import Domain, with_variables
from incsampler.model.model import Model
from incsampler.model.parameters import Parameter
from incsampler.model.structure import Structure

Clauses = list[list[int]]
# A disjunction is multiplied out while that gives at most this many clauses. Past that, its operands get variables.
_MAX_DISTRIBUTED = 8
_MAX_CLAUSE_LENGTH = 64


@dataclass(frozen=True)
class Encoding:
    parameters: list[Parameter]
    """With their `literals` and `bits`."""
    num_columns: int
    num_vars: int
    definitions: Ints
    """The clauses that give each parameter one value, and that define the later variables. Each ends in 0."""
    requirements: Ints
    """The clauses that say that the constraints hold."""
    clause_counts: list[int]
    """How many of `requirements` each constraint has."""
    structure: Structure | None = None
    """None if the model has only rules on Booleans."""
    scopes: Sequence[frozenset[int]] = ()
    """The parameters of each constraint."""


def encode(model: Model, after: int = 0) -> Encoding:
    """To add constraints to a formula that has the same parameters, give its number of variables as `after`."""
    circuit = Circuit()
    parameters = [with_variables(parameter, circuit) for parameter in model.parameters]
    num_columns, circuit.num_vars = circuit.num_vars, max(circuit.num_vars, after)
    encoder = _ConditionEncoder([Domain(parameter, circuit) for parameter in parameters], circuit)
    requirements, clause_counts, scopes = array("i"), [], []
    for constraint in model.constraints:
        try:
            clauses = [clause for clause in encoder.clauses(constraint.condition, True, 1) if TRUE not in clause]
            circuit.spend(sum(map(len, clauses)) + len(clauses))
        except (InvalidFormula, TooLarge) as error:
            raise type(error)(f"in {constraint.label}: {error.detail}", line=constraint.line) from None
        for clause in clauses:
            requirements.extend([literal for literal in clause if literal != FALSE])
            requirements.append(0)
        clause_counts.append(len(clauses))
        scopes.append(frozenset(encoder.scope))
        encoder.scope.clear()
        if pair := encoder.comparisons.slow_pair:
            encoder.comparisons.slow_pair = None
            model.warnings.add(
                f"{constraint.label} may compile slowly, since {quoted(pair[0].name)} and {quoted(pair[1].name)} have "
                "hundreds of values that each can have a weight; ranges with a few bins are much quicker",
                constraint.line,
            )
    steps = [step for steps in encoder.comparisons.steps.values() for step in steps]
    structure = None
    if steps or any(parameter.type != "boolean" for parameter in parameters):
        structure = Structure(
            np.array([_shape(parameter) for parameter in parameters], np.int32),
            np.array(circuit.clauses, np.int32),
            np.array(circuit.required + requirements, np.int32),
            np.array(steps, np.int64).reshape(-1, 2),
        )
    definitions, required = np.array(circuit.clauses + circuit.required, np.int32), np.array(requirements, np.int32)
    return Encoding(parameters, num_columns, circuit.num_vars, definitions, required, clause_counts, structure, scopes)


def _shape(parameter: Parameter) -> tuple[int, int]:
    return (0, 1) if parameter.type == "boolean" else (len(parameter.literals or ()), len(parameter.bits or ()))


class _ConditionEncoder:
    def __init__(self, domains: list[Domain], circuit: Circuit) -> None:
        self._domains, self._circuit = domains, circuit
        self.comparisons = ComparisonEncoder(domains, circuit)
        self.scope = self.comparisons.scope
        """Collects the parameters of the conditions."""

    def clauses(self, condition: Condition, positive: bool, depth: int) -> Clauses:
        """Clauses that hold exactly if the condition does, or with `positive` off, exactly if it does not."""
        check_depth(depth)
        while isinstance(condition, Not):
            condition, positive = condition.operand, not positive
        match condition:
            case HasValue():
                self.scope.add(condition.parameter)
                return [self._domains[condition.parameter].clause(condition.positions, positive=positive)]
            case And() | Or():
                parts = [self.clauses(operand, positive, depth + 1) for operand in flatten(condition, "operands")]
                if isinstance(condition, And) == positive:
                    return [clause for part in parts for clause in part]
                return self._disjoin(parts)
            case Iff():
                left, right = (self._literal(side, depth + 1) for side in (condition.left, condition.right))
                return [[-left, right], [left, -right]] if positive else [[left, right], [-left, -right]]
            case Cardinality():
                clauses = self._cardinality(condition, depth)
                return clauses if positive else [[-self._as_literal(clauses)]]
            case Comparison():
                if (table := self.comparisons.as_table(condition)) is not None:
                    return self.clauses(table, positive, 1)
                literal = self.comparisons.as_literal(condition)
                return [[literal if positive else -literal]]
            case bool():
                return [] if condition == positive else [[]]
        assert_never(condition)

    def _literal(self, condition: Condition, depth: int) -> int:
        if isinstance(condition, HasValue):
            self.scope.add(condition.parameter)
            return self._domains[condition.parameter].literal(condition.positions)
        return self._as_literal(self.clauses(condition, True, depth))

    def _as_literal(self, clauses: Clauses) -> int:
        return self._circuit.all_of([self._circuit.any_of(clause) for clause in clauses])

    def _disjoin(self, parts: list[Clauses]) -> Clauses:
        """The clauses of a disjunction, from those of its operands."""
        shared = [literal for part in parts if len(part) == 1 for literal in part[0]]
        others = sorted((part for part in parts if len(part) != 1), key=len)
        if others and not others[0]:
            return []
        product: Clauses = [[]]
        for part in others:
            # The only operand with several clauses may have any number, as in "a implies all of these".
            if len(product) * len(part) <= _MAX_DISTRIBUTED or (len(others) == 1 and len(shared) <= 2):
                product = [clause + more for clause in product for more in part]
            else:
                shared.append(self._as_literal(part))
        if len(shared) > _MAX_CLAUSE_LENGTH:
            shared = self._circuit.summarise(shared)
        clauses = [shared + clause for clause in product]
        self._circuit.spend(sum(map(len, clauses)) // 4)
        return clauses

    def _cardinality(self, condition: Cardinality, depth: int) -> Clauses:
        literals = [self._literal(operand, depth + 1) for operand in condition.operands]
        clauses = []
        if condition.low == 1:
            clauses.append(OrTree(self._circuit, literals).top)
        elif condition.low > 1:
            clauses.append([at_least(self._circuit, literals, condition.low)])
        if condition.high == 1:
            clauses += OrTree(self._circuit, literals).at_most_one()
        elif condition.high < len(literals):
            clauses.append([-at_least(self._circuit, literals, condition.high + 1)])
        return clauses
