"""Compiling a model group by group, on the values of its parameters.

The search sees a variable for each value, and cannot tell that different values leave the same constraint. A BDD on
the positions of the values merges them. It needs a good order of the parameters, so the search gets the groups for
which none is found.
"""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from incsampler import _native
from incsampler.engine.prob.diagram import CONJUNCTION, FALSE, TRUE, Diagram
from incsampler.engine.prob.groups import Group, split_into_groups
from incsampler.engine.prob.layouts import Layout, propose_layouts
from incsampler.model.arrays import Ints
from incsampler.model.structure import Structure

# Ticks for the trial of each layout, and then for the one that got furthest. A second is about 30 million.
_TRIAL_TICKS, _FULL_TICKS = 2_000_000, 200_000_000
# Inner nodes of all groups together. A round that changes all weights takes a tenth of a second on so many.
_MAX_NODES = 12_000_000


class GroupCompiler:
    def __init__(self, structure: Structure, num_vars: int, monitor: _native.Monitor, budget_scale: float) -> None:
        self._num_vars, self._num_columns = num_vars, int(structure.shapes.sum())
        self._monitor, self._budget_scale = monitor, budget_scale
        self._open = {
            group: propose_layouts(group, monitor) for group in split_into_groups(structure, monitor) if _suits(group)
        }
        self.diagrams: list[Diagram] = []
        """Those of the finished groups."""
        self._is_finished = np.zeros(num_vars + 1, np.bool_)
        self._nodes_left = _MAX_NODES

    def run(self) -> Iterator[None]:
        """Pauses before the long attempts if some groups are finished, as the others may be easy for the search."""
        for group, layouts in list(self._open.items()):
            trials = [self._attempt(group, layout, _TRIAL_TICKS) for layout in layouts]
            if diagrams := [diagram for diagram, _ in trials if diagram]:
                self._finish(group, min(diagrams, key=lambda diagram: len(diagram.labels)))
            else:
                steps_done = [steps for _, steps in trials]
                self._open[group] = [layouts[steps_done.index(max(steps_done))]]
        if self.diagrams and self._open:
            yield
        for group, (layout,) in list(self._open.items()):
            self._monitor.hard_parameter = next(iter(self._open)).shapes[0].parameter
            if diagram := self._attempt(group, layout, _FULL_TICKS)[0]:
                self._finish(group, diagram)
        self._monitor.hard_parameter = next((group.shapes[0].parameter for group in self._open), -1)

    def _attempt(self, group: Group, layout: Layout, ticks: int) -> tuple[_native.Diagram | None, int]:
        return _native.compile_values(
            np.array(layout, np.uint32),
            np.fromiter(chain.from_iterable(group.definitions), np.int32),
            np.fromiter(chain.from_iterable(group.requirements), np.int32),
            np.array(list(chain.from_iterable(group.comparisons)), np.int64),
            self._num_vars,
            self._num_columns,
            int(ticks * self._budget_scale),
            min(ticks, self._nodes_left),
            self._monitor,
        )

    def _finish(self, group: Group, diagram: _native.Diagram) -> None:
        del self._open[group]
        self.diagrams.append(Diagram(diagram))
        self._is_finished[group.variables] = True
        self._nodes_left -= len(diagram.labels)

    def remaining(self, clauses: Ints) -> Ints:
        """The clauses of the other groups. The finished groups' columns are free in them, and their gates are true."""
        is_end = clauses == 0
        clause_of = np.cumsum(is_end) - is_end
        is_dropped = np.zeros(np.count_nonzero(is_end), np.bool_)
        is_dropped[clause_of[self._is_finished[np.abs(clauses)]]] = True
        gates = self._num_columns + 1 + np.flatnonzero(self._is_finished[self._num_columns + 1 :])
        units = np.outer(gates, (1, 0)).reshape(-1).astype(np.int32)
        return np.concatenate([clauses[~is_dropped[clause_of]], units])


def _suits(group: Group) -> bool:
    """The search is better at rules on Booleans."""
    has_values = bool(group.comparisons) or any(shape.choices for shape in group.shapes)
    return has_values and sum(shape.width for shape in group.shapes) <= _native.MAX_BDD_LEVELS


def conjoin(diagrams: Sequence[Diagram]) -> Diagram:
    """No two of them may use the same variable."""
    if unsatisfiable := [diagram for diagram in diagrams if diagram.root == FALSE]:
        return unsatisfiable[0]
    parts = [diagram for diagram in diagrams if diagram.root != TRUE]
    if len(parts) < 2:
        return parts[0] if parts else diagrams[0]
    first_inner, nodes, edges = parts[0].first_inner, 0, 0
    labels, starts, children, roots = [], [], [], []
    for native in (part.native for part in parts):
        labels.append(native.labels)
        starts.append(native.starts[:-1] + edges)
        children.append(np.where(native.children < first_inner, native.children, native.children + nodes))
        roots.append(native.root if native.root < first_inner else native.root + nodes)
        nodes, edges = nodes + len(native.labels), edges + len(native.children)
    last_node = [CONJUNCTION], [edges, edges + len(roots)], roots
    arrays = (
        np.concatenate([*earlier, np.array(last, np.uint32)])
        for earlier, last in zip((labels, starts, children), last_node, strict=True)
    )
    return Diagram(_native.Diagram(parts[0].num_vars, first_inner + nodes, *arrays))
