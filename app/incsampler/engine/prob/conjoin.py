"""The conjunction of a formula and a request's condition: as a diagram, and as clauses."""

import numpy as np

from incsampler import _native
from incsampler.engine.prob.compile import NormalisedCnf
from incsampler.engine.prob.diagram import Diagram
from incsampler.engine.sat.formula import SimplifiedFormula
from incsampler.model.literals import is_negative, position_of
from incsampler.model.parameters import Parameter
from incsampler.model.scope import EncodedCondition

_BIT, _VALUE, _BIN = range(3)  # `ConditionInput::Kind` in condition.hpp
# The bits of wider parameters are interleaved with those that they are compared with, which keeps sums small.
_MAX_NARROW_BITS = 4


def conjoin_diagram(diagram: Diagram, condition: EncodedCondition) -> Diagram | None:
    """None if it would be large. The compiler may then still find a small one, from the clauses."""
    encoding = condition.encoding
    inputs, levels = np.zeros((encoding.num_columns, 6), np.uint64), list[int]()
    for parameter, own_levels in zip(encoding.parameters, _choose_levels(condition), strict=True):
        for variable, kind, first, width, low, high in _describe_variables(parameter):
            row = kind, int(condition.variables[variable - 1]), len(levels) + first, width, low, high
            inputs[variable - 1] = np.array(row, np.uint64)
        levels += own_levels
    clauses = encoding.definitions, encoding.requirements, encoding.num_vars
    result = _native.conjoin(diagram.native, *clauses, inputs, np.array(levels, np.uint32))
    return None if result is None else Diagram(result)


def _code_width(parameter: Parameter) -> int:
    return len(parameter.bits) if parameter.bits else (len(parameter.literals or ()) - 1).bit_length()


def _has_null_bit(parameter: Parameter) -> bool:
    """Whether null is a bit of its own, which comes before those of the code."""
    return parameter.when is not None and bool(parameter.bits)


def _choose_levels(condition: EncodedCondition) -> list[list[int]]:
    """For each parameter, the levels of its bits in the condition's BDD, the highest bit first."""
    parameters = condition.encoding.parameters
    widths, order = [_code_width(parameter) for parameter in parameters], []
    for group in condition.groups:
        order += [position for position in group if _has_null_bit(parameters[position])]
        order += [
            position for position in group if widths[position] <= _MAX_NARROW_BITS for _ in range(widths[position])
        ]
        wide = [position for position in group if widths[position] > _MAX_NARROW_BITS]
        order += [position for place in reversed(range(64)) for position in wide if place < widths[position]]
    levels: list[list[int]] = [[] for _ in widths]
    for level, position in enumerate(order):
        levels[position].append(level)
    return levels


def _describe_variables(parameter: Parameter) -> list[tuple[int, int, int, int, int, int]]:
    """Each variable with its kind, the start and the number of its bits in the code, and the codes that make it true.

    The last value or bin also gets the codes that are left over.
    """
    literals, width = parameter.literals or [], _code_width(parameter)
    if parameter.type == "boolean":
        return [(abs(literals[0]), _BIT, 0, 1, 1, 1)]
    kind, lows = _VALUE, list(range(len(literals)))
    if parameter.bits:
        kind, lows = _BIN, [low - (parameter.min or 0) for low, _ in parameter.bins or ()]
    # Beside null, the first bin seems to hold. That is harmless, as a condition is then not checked.
    null = literals[len(lows) :]
    spans = zip(literals[: len(lows)], lows, [*lows[1:], 1 << width], strict=True)
    rows = [(literal, kind, len(null), width, low, end - 1) for literal, low, end in spans]
    return rows + [(bit, _BIT, place, 1, 1, 1) for place, bit in enumerate([*null, *(parameter.bits or ())])]


def conjoin_clauses(cnf: NormalisedCnf, condition: EncodedCondition) -> NormalisedCnf:
    """The condition's gates become further hidden variables."""
    encoding = condition.encoding
    num_gates = encoding.num_vars - encoding.num_columns
    numbers = np.concatenate([[0], condition.variables + 1, cnf.num_vars + 1 + np.arange(num_gates)]).astype(np.int32)
    own = np.concatenate([encoding.definitions, encoding.requirements])
    clauses = _native.normalise_clauses(np.concatenate([cnf.clauses, numbers[np.abs(own)] * np.sign(own)]))
    return NormalisedCnf(clauses, cnf.num_vars + num_gates, cnf.num_projected, "auto", cnf.is_model)


def clauses_of(formula: SimplifiedFormula) -> NormalisedCnf:
    """The projected variables come first again, and each equals its image among the hidden ones."""
    count = len(formula.images)
    projected, ends = np.arange(1, count + 1), np.zeros(count, np.int64)
    images = (position_of(formula.images).astype(np.int64) + count + 1) * np.where(is_negative(formula.images), -1, 1)
    equalities = np.column_stack([projected, -images, ends, -projected, images, ends]).reshape(-1)
    clauses = np.concatenate([formula.clauses + count * np.sign(formula.clauses), equalities]).astype(np.int32)
    return NormalisedCnf(clauses, count + formula.num_vars, count, "auto", bool(formula.determined.all()))
