"""Which solutions a request is about: those that have its `assume` and satisfy its `where`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from incsampler.model.arrays import Ints
from incsampler.model.constraints import Comparison, Condition, find_nodes, named_parameters
from incsampler.model.encoding import Encoding
from incsampler.model.literals import NO_LITERALS, Literals


class Conditions(NamedTuple):
    """What literals cannot say. Each part is a constraint in the syntax of JSON models."""

    where: str | None
    spans: str | None
    """Says that ranges have the values in `assume`, if some of those are only part of a bin."""


class Scope(NamedTuple):
    assumed: Literals
    conditions: Conditions | None = None


EVERYTHING = Scope(NO_LITERALS)


@dataclass(frozen=True)
class EncodedCondition:
    """Conditions as the clauses of a small model, which has only the parameters that they name."""

    encoding: Encoding
    variables: Ints
    """For each column of the encoding, the position of the same variable among the session's projected ones."""
    groups: list[list[int]]
    """The positions of the encoding's parameters. Those that comparisons connect are in one group."""
    encode_on_model: Callable[[int], Encoding] | None
    """For a model: the same on all its parameters, for `NormalisedCnf.extended`. It takes the formula's `num_vars`."""


def compared_groups(conditions: Iterable[Condition], num_parameters: int) -> list[list[int]]:
    groups = [[position] for position in range(num_parameters)]
    for comparison in find_nodes(conditions, (Comparison,)):
        parts = {groups[position][0] for position in named_parameters([comparison])}
        joined = sorted(position for part in parts for position in groups[part])
        for position in joined:
            groups[position] = joined
    return [group for position, group in enumerate(groups) if group[0] == position]
