"""The constraint tree. Every format of models is read into these nodes, and `encoding.py` turns them into clauses.

A parameter is given by its position in the model. Python's `bool` and `int` are the constants. A condition is true or
false, and a term is a whole number. This file says what a term must provide, and `terms.py` has the kinds of terms.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, NamedTuple

from incsampler.model.arithmetic import Arithmetic, BitVector
from incsampler.model.comparators import Comparator
from incsampler.model.domains import Domain
from incsampler.model.parameters import Parameter


@dataclass(slots=True, eq=False)
class HasValue:
    """The parameter has one of some values or bins, which are given by their positions."""

    parameter: int
    positions: frozenset[int]


@dataclass(slots=True, eq=False)
class Not:
    operand: "Condition"


@dataclass(slots=True, eq=False)
class And:
    operands: Sequence["Condition"]


@dataclass(slots=True, eq=False)
class Or:
    operands: Sequence["Condition"]


@dataclass(slots=True, eq=False)
class Iff:
    left: "Condition"
    right: "Condition"


@dataclass(slots=True, eq=False)
class Cardinality:
    """At least `low` and at most `high` of the operands hold."""

    operands: Sequence["Condition"]
    low: int
    high: int


@dataclass(slots=True, eq=False)
class Comparison:
    comparator: Comparator
    left: "Term"
    right: "Term"


Condition = bool | HasValue | Not | And | Or | Iff | Cardinality | Comparison


def implies(premise: Condition, conclusion: Condition) -> Condition:
    return Or((Not(premise), conclusion))


class Bounds(NamedTuple):
    """Every value of a term lies in `low..high`, although it need not reach them."""

    low: int
    high: int
    magnitude: int
    """No number in the term's calculation is further from 0. This decides whether 64 bits are enough for it."""


@dataclass(slots=True, eq=False)
class ParameterTerm(ABC):
    """A term that depends on the value of one parameter, and has no operands."""

    parameter: int

    @abstractmethod
    def bounds(self, parameter: Parameter) -> Bounds: ...

    @abstractmethod
    def values(self, parameter: Parameter) -> Sequence[int] | None:
        """Its number for each of the parameter's values or bins. None if it has several numbers within a bin."""

    @abstractmethod
    def encode(self, domain: Domain) -> BitVector: ...


class Operation(ABC):
    """A term that is calculated from other terms.

    Each method is given the results of the same method for the operands, in their order. It may go through them once.
    """

    __slots__ = ("__weakref__",)

    @abstractmethod
    def operands(self) -> Sequence["Term"]: ...

    @abstractmethod
    def bounds(self, operands: Iterable[Bounds]) -> Bounds: ...

    @abstractmethod
    def value(self, operands: Iterable[Any]) -> Any:
        """Each operand is an `int` or a NumPy array, and so is the result."""

    @abstractmethod
    def encode(self, operands: Iterable[BitVector], arithmetic: Arithmetic) -> BitVector: ...


Term = int | ParameterTerm | Operation


def flatten(node: Any, field: str) -> list[Any]:
    """The operands of an And, an Or or a Sum, in which those of the same kind are replaced by their own operands."""
    flat, pending = [], [node]
    while pending:
        operand = pending.pop()
        if type(operand) is type(node):
            pending += reversed(getattr(operand, field))
        else:
            flat.append(operand)
    return flat


def find_nodes(roots: Iterable[object], kinds: tuple[type, ...]) -> Iterable[object]:
    """The outermost nodes of these kinds in some constraint trees. A node may have several parents."""
    pending, seen = list(roots), set()
    while pending:
        if isinstance(node := pending.pop(), kinds):
            yield node
        elif isinstance(node, list | tuple):
            pending += node
        elif is_dataclass(node) and id(node) not in seen:
            seen.add(id(node))
            pending += [getattr(node, field.name) for field in fields(node)]


def named_parameters(roots: Iterable[object]) -> set[int]:
    leaves = find_nodes(roots, (HasValue, ParameterTerm))
    return {leaf.parameter for leaf in leaves if isinstance(leaf, HasValue | ParameterTerm)}
