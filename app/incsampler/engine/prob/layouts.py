"""Orders in which a BDD may read the parameters of a group. A poor order can cost any amount of time."""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from operator import or_

from incsampler import _native
from incsampler.engine.prob.groups import Group, Shape
from incsampler.model.partition import Partition

# Fields as in layout.hpp: the first variable, counted from 0, and the number of choices, which is 0 for a bit.
Layout = tuple[tuple[int, int], ...]


def propose_layouts(group: Group, monitor: _native.Monitor) -> list[Layout]:
    """Different layouts, the most promising first."""
    shapes, neighbours = group.shapes, _find_neighbours(group, monitor)
    orders = _order_by_frontier(shapes, neighbours, monitor), range(len(shapes))
    interleaved = [_interleave_wide_ranges(shapes, neighbours, order) for order in orders]
    plain = [[[shapes[position]] for position in order] for order in orders]
    return list(dict.fromkeys(tuple(_fields(runs)) for runs in interleaved + plain))


def _members(mask: int) -> Iterator[int]:
    while mask:
        yield (mask & -mask).bit_length() - 1
        mask &= mask - 1


def _find_neighbours(group: Group, monitor: _native.Monitor) -> list[int]:
    """For each parameter, the bit mask of those that it shares a required clause with, itself included."""
    scope_of = {variable: 1 << position for position, shape in enumerate(group.shapes) for variable in shape.variables}

    def scope(literals: Iterable[int]) -> int:
        monitor.check()
        return reduce(or_, (scope_of[abs(literal)] for literal in literals))

    for gate, inputs in group.inputs.items():
        scope_of[gate] = scope(inputs)
    neighbours = [1 << position for position in range(len(group.shapes))]
    for mask in {scope(clause[:-1]) for clause in group.requirements}:
        monitor.check()
        for position in _members(mask):
            neighbours[position] |= mask
    return neighbours


def _order_by_frontier(shapes: Sequence[Shape], neighbours: Sequence[int], monitor: _native.Monitor) -> list[int]:
    """Greedily keeps the frontier narrow: the parameters that are placed, and have a neighbour that is not."""
    widths, order = [shape.width for shape in shapes], list[int]()
    waiting, reached = (1 << len(shapes)) - 1, 0
    while waiting:
        monitor.check()
        growth = {
            p: widths[p] if neighbours[p] & waiting != 1 << p else 0 for p in _members(reached & waiting or waiting)
        }
        for placed in order:
            if (last := neighbours[placed] & waiting).bit_count() == 1:
                growth[last.bit_length() - 1] -= widths[placed]
        *_, best = min(
            (added, -(neighbours[p] & ~waiting).bit_count(), neighbours[p].bit_count(), p)
            for p, added in growth.items()
        )
        order.append(best)
        waiting, reached = waiting & ~(1 << best), reached | neighbours[best]
    return order


def _interleave_wide_ranges(
    shapes: Sequence[Shape], neighbours: Sequence[int], order: Sequence[int]
) -> list[list[Shape]]:
    """Wide ranges that are compared with each other form one run, which comes after all their other neighbours."""
    wide = sum(1 << position for position, shape in enumerate(shapes) if shape.is_wide)
    rank, runs = {position: index for index, position in enumerate(order)}, Partition(len(shapes))
    for position in _members(wide):
        runs.join(_members(neighbours[position] & wide))

    def place(run: list[int]) -> tuple[int, bool]:
        if not shapes[run[0]].is_wide:
            return rank[run[0]], False
        return max(rank[other] for position in run for other in _members(neighbours[position])), True

    return [[shapes[p] for p in sorted(run, key=rank.__getitem__)] for run in sorted(runs.parts().values(), key=place)]


def _fields(runs: Iterable[Sequence[Shape]]) -> Iterator[tuple[int, int]]:
    """Within a run, the choices come first. Bits of the same significance are neighbours, and the highest lead."""
    for run in runs:
        yield from ((shape.first - 1, shape.choices) for shape in run if shape.choices)
        for place in reversed(range(max(shape.bits for shape in run))):
            yield from ((shape.variables[-1 - place] - 1, 0) for shape in run if place < shape.bits)
