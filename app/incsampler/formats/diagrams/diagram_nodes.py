"""Building a diagram from the nodes of a file, and checking that it is deterministic and decomposable."""

import math
from collections.abc import Callable, Iterable, Iterator

from incsampler.engine.prob.diagram import (
    CONJUNCTION,
    FALSE,
    HIDDEN,
    TRUE,
    Diagram,
    DiagramBuilder,
    literal_node,
    literal_of,
)
from incsampler.errors import InvalidFormula

# Far above the rounding error of a density's logarithm. An excess below it is left to the exact count.
_LOG_DENSITY_TOLERANCE = 1e-6


class NodeAssembler:
    """Builds the nodes of a file. It remembers the line of each, for error messages."""

    def __init__(self, num_vars: int, *, allow_hidden: bool) -> None:
        self.builder = DiagramBuilder(num_vars)
        self.line = 0
        self._allow_hidden = allow_hidden
        self._lines: list[int] = []

    def start_line(self, line: int) -> None:
        self._lines += [self.line] * (len(self.builder.labels) - len(self._lines))
        self.line = line

    def fault(self, detail: str) -> InvalidFormula:
        return InvalidFormula(detail, line=self.line)

    def variable(self, number: int) -> int:
        if not 1 <= number <= self.builder.num_vars:
            raise self.fault(f"{number} is not a variable: they are 1 to {self.builder.num_vars}")
        return number - 1

    def literal(self, literal: int) -> int:
        return literal_node(self.variable(abs(literal)), negative=literal < 0)

    def decide(self, number: int, lo: int, hi: int) -> int:
        return self.builder.decide(HIDDEN if number == 0 and self._allow_hidden else self.variable(number), lo, hi)

    def disjoin(self, children: list[int], hint: int = 0) -> int:
        """Turns a disjunction into decision nodes. `hint` is the variable that the file says it decides, or 0."""
        try:
            return self._disjoin(children, hint)
        except RecursionError:
            raise InvalidFormula("a disjunction has too many children to be read as decisions") from None

    def _disjoin(self, children: list[int], hint: int = 0) -> int:
        children = [child for child in children if child != FALSE]
        if len(children) < 2:
            return children[0] if children else FALSE
        if self._allow_hidden and not hint and len(children) == 2:
            return self.decide(0, *children)
        searches = [_ConjunctSearch(self.builder, child) for child in children]
        variable = self._find_decision_variable(searches, hint)
        lo_and_hi = literal_node(variable, negative=True), literal_node(variable, negative=False)
        branches = [
            [search.without(literal) for search in searches if literal in search.found] for literal in lo_and_hi
        ]
        return self.builder.decide(variable, *map(self._disjoin, branches))

    def _find_decision_variable(self, searches: list["_ConjunctSearch"], hint: int) -> int:
        """A variable that is true in some children and false in all the others.

        It is nearly always just below the children, and a search of all that lies below them would take quadratic time.
        So the depth of the search starts at 1 and doubles.
        """
        hinted, depth = [self.variable(abs(hint))] if hint else [], 1
        while any(search.frontier for search in searches):
            for search in searches:
                search.descend(depth)
            depth *= 2
            for variable in (*hinted, *searches[0].variables()):
                if {search.value_of(variable) for search in searches} == {True, False}:
                    return variable
        raise self.fault(
            "this disjunction is not a decision: no variable is true in one child and false in the other, "
            "so the diagram may not be deterministic"
        )

    def finish(self, root: int) -> Diagram:
        self.start_line(0)
        diagram = self.builder.finish(root)
        if overlap := diagram.native.find_overlap():
            node, variable = overlap
            raise InvalidFormula(
                f"the diagram is not decomposable: variable {variable + 1} is in two children of a conjunction, "
                "or is decided twice on one path",
                line=self._lines[node - diagram.first_inner],
            )
        if self._allow_hidden and HIDDEN in self.builder.labels:
            self._check_count(diagram)
        return Diagram(diagram.native.pruned())

    def _check_count(self, diagram: Diagram) -> None:
        """Decisions on hidden variables are trusted, but not so far that there are more models than assignments.

        A false count can square at each node. So floating point goes first, and bounds the size of the exact numbers.
        """
        node = _find_overfull_node(diagram)
        if node is None and Diagram(diagram.native.pruned()).count() > 1 << diagram.num_vars:
            node = diagram.root
        if node is not None:
            raise InvalidFormula(
                "the diagram is not deterministic: this node has more models than there are assignments, so the "
                "branches of a decision on variable 0 overlap; export the diagram again, or upload the CNF",
                line=self._lines[node - diagram.first_inner],
            )


def _find_overfull_node(diagram: Diagram) -> int | None:
    """A node under the root whose density, the fraction of all assignments that it counts, is clearly above 1."""
    log_densities = [-math.inf, 0.0] + [-1.0] * (2 * diagram.num_vars)
    causes: dict[int, int] = {}
    for node, label, children in diagram.inner_nodes():
        below = [log_densities[child] for child in children]
        if label == CONJUNCTION:
            log_density = math.fsum(below)
        else:
            log_density = max(below) + math.log2(1 + 2 ** (min(below) - max(below))) - (label != HIDDEN)
        cause = next((causes[child] for child in children if child in causes), None) if causes else None
        if cause is not None or log_density > _LOG_DENSITY_TOLERANCE:
            causes[node] = cause or node
        log_densities.append(min(log_density, _LOG_DENSITY_TOLERANCE))
    return causes.get(diagram.root)


class _ConjunctSearch:
    """A breadth-first search from one node down through conjunctions. Every literal found holds in that node."""

    def __init__(self, builder: DiagramBuilder, start: int) -> None:
        self._builder = builder
        self.found = {start: start}  # each node with the conjunction in which it was found
        self.frontier = [start]

    def descend(self, steps: int) -> None:
        for _ in range(steps):
            parents, self.frontier = self.frontier, []
            for parent in parents:
                for child in self._builder.conjuncts(parent) or ():
                    if child not in self.found:
                        self.found[child] = parent
                        self.frontier.append(child)

    def variables(self) -> list[int]:
        return sorted(literal_of(node)[0] for node in self.found if TRUE < node < self._builder.first_inner)

    def value_of(self, variable: int) -> bool | None:
        """None unless exactly one of the variable's literals was found."""
        true, false = (literal_node(variable, negative=negative) in self.found for negative in (False, True))
        return None if true == false else true

    def without(self, literal: int) -> int:
        """The start node with this literal taken out once. A second occurrence stays, and is refused by `finish`."""
        kept: list[int] = []
        node = literal
        while (parent := self.found[node]) != node:
            siblings = self._builder.conjuncts(parent) or []
            siblings.remove(node)
            kept += siblings
            node = parent
        return self._builder.conjoin(kept)


def children_first(root: int, children: Callable[[int], Iterable[int]], line_of: Callable[[int], int]) -> Iterator[int]:
    """The nodes below a root, for formats that list them in any order."""
    finished: dict[int, bool] = {root: False}
    path = [(root, iter(children(root)))]
    while path:
        node, pending = path[-1]
        for child in pending:
            if child not in finished:
                finished[child] = False
                path.append((child, iter(children(child))))
                break
            if not finished[child]:
                raise InvalidFormula(f"the diagram has a cycle through node {child}", line=line_of(node))
        else:
            finished[node] = True
            path.pop()
            yield node
