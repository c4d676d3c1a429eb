"""Which constraints of a model are probably to blame if its compile takes too long."""

import hashlib
import heapq
import math
from collections import Counter
from collections.abc import Sequence, Set
from dataclasses import dataclass
from typing import NamedTuple

import orjson

from incsampler.errors import quoted
from incsampler.model.model import Model
from incsampler.model.parameters import Parameter, count_bins
from incsampler.model.partition import Partition

_MAX_GROUPS = 20
_MAX_NAMED = 3


class Suspect(NamedTuple):
    """A group of parameters that constraints connect."""

    parameters: list[int]
    constraints: str
    """Names its costliest constraints."""


@dataclass(frozen=True)
class Blame:
    suspects: list[Suspect]
    """The costliest first."""
    names_digest: str
    """Tells this model from others that have the same clauses, and so share a stored formula."""

    def describe(self, hard_parameter: int, parameters: Sequence[Parameter] | None = None) -> str:
        """`hard_parameter` is the monitor's. If the reader may have uploaded another model, give its `parameters`."""
        suspect = next((suspect for suspect in self.suspects if hard_parameter in suspect.parameters), self.suspects[0])
        if parameters is None or _digest(parameters) == self.names_digest:
            return suspect.constraints
        names = ", ".join(quoted(parameters[p].name) for p in suspect.parameters[:_MAX_NAMED] if p < len(parameters))
        more = " and others" if len(suspect.parameters) > _MAX_NAMED else ""
        return f"the constraints on {names}{more}"


def find_blame(model: Model, scopes: Sequence[Set[int]]) -> Blame | None:
    """`scopes` has the parameters of each constraint.

    A constraint costs the bits that a diagram must remember until it reaches the constraint's last parameter. The bits
    of wide ranges can be interleaved, so they count for little. Among equals, those on busy parameters come first.
    """
    bits = [math.log2(count_bins(parameter)) + (parameter.type == "integer") for parameter in model.parameters]
    partition, uses = Partition(len(bits)), Counter(parameter for scope in scopes for parameter in scope)
    joining = [(position, partition.join(scope)) for position, scope in enumerate(scopes) if len(scope) > 1]
    costs: dict[int, list[tuple[float, int, int]]] = {}
    for position, parameter in joining:
        sizes = sorted(bits[p] for p in scopes[position])
        entry = sum(sizes[:-1]), sum(uses[p] for p in scopes[position]), -position
        costs.setdefault(partition.find(parameter), []).append(entry)

    parts, suspects = partition.parts(), []
    for group in heapq.nlargest(_MAX_GROUPS, costs, key=lambda root: sum(cost for cost, _, _ in costs[root])):
        named = [model.constraints[-negated].label for _, _, negated in heapq.nlargest(_MAX_NAMED, costs[group])]
        others = len(costs[group]) - len(named)
        more = f", and {others:,} more on connected parameters" if others else ""
        suspects.append(Suspect(parts[group], ", ".join(named) + more))
    return Blame(suspects, _digest(model.parameters)) if suspects else None


def _digest(parameters: Sequence[Parameter]) -> str:
    names = [(parameter.name, parameter.values, parameter.min, parameter.max) for parameter in parameters]
    return hashlib.sha256(orjson.dumps(names)).hexdigest()
