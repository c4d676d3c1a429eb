"""Writing the smooth diagram as text."""

import heapq
from collections.abc import Iterator
from itertools import islice

import numpy as np

from incsampler.engine.interface import DiagramFormat
from incsampler.engine.prob.diagram import CONJUNCTION, FALSE, HIDDEN, TRUE, Diagram, literal_node, literal_of
from incsampler.errors import InvalidRequest
from incsampler.model.arrays import Floats
from incsampler.model.variable_map import VariableMap
from incsampler.model.weights import UNSET, as_shown, has_logs

# Comments by which an exported diagram says how it is projected.
PROJECTED_MARK = "c projected diagram"
MARGINAL_MARK = "c projection marginal"


def export(diagram: Diagram, variable_map: VariableMap, weights: Floats, format: DiagramFormat) -> Iterator[bytes]:
    if has_logs(weights):
        raise InvalidRequest(
            "shares have given the session a weight that is too small for a file; play a round with reset, then export"
        )
    writer = _Writer(diagram, variable_map, as_shown(weights))
    lines = {"prob": writer.prob, "nnf": writer.nnf, "dot": writer.dot}[format]()
    return _in_pieces(lines)


def _in_pieces(lines: Iterator[str]) -> Iterator[bytes]:
    while batch := list(islice(lines, 5000)):
        yield ("\n".join(batch) + "\n").encode()


class _Writer:
    def __init__(self, diagram: Diagram, variable_map: VariableMap, weights: Floats) -> None:
        self.original, self.diagram, self.variable_map, self.weights = (
            diagram,
            diagram.smoothed(),
            variable_map,
            weights,
        )
        self.numbers: list[int] = variable_map.projected.tolist()
        scaled = np.abs(weights) / np.abs(weights).max(axis=1, keepdims=True)
        self.thetas: list[list[float]] = (scaled / scaled.sum(axis=1, keepdims=True)).tolist()
        self.used = np.zeros(self.diagram.first_inner + len(self.diagram.native.labels), np.bool_)
        self.used[self.diagram.native.children] = self.used[self.diagram.root] = True

    def nodes(self) -> Iterator[tuple[int, int, list[int]]]:
        """The nodes in use, with literals spelled out as decision nodes."""
        literal_nodes = self.diagram.literal_nodes
        for node in (literal_nodes.start + np.flatnonzero(self.used[literal_nodes])).tolist():
            variable, negative = literal_of(node)
            yield node, variable, [TRUE, FALSE] if negative else [FALSE, TRUE]
        yield from self.diagram.inner_nodes()

    def prob(self) -> Iterator[str]:
        """INC's `.pobdd`."""
        self.used[[FALSE, TRUE]] = True
        self.used[self.diagram.first_inner :] = True
        names = (np.cumsum(self.used) - 1).tolist()
        ordered = [self.numbers[variable] for variable in _decision_order(self.original)]
        hidden = np.setdiff1d(np.arange(1, self.variable_map.num_vars + 1), self.variable_map.projected).tolist()
        yield " ".join(["Variable order:", *map(str, ordered + hidden)])
        yield from (f"Number of nodes: {names[-1] + 1}", f"Root node: {names[self.diagram.root]}", "0:\tF 0", "1:\tT 0")
        for node, label, children in self.nodes():
            below = [names[child] for child in children]
            if label == CONJUNCTION:
                yield f"{names[node]}:\tC {' '.join(map(str, below))} 0"
            else:
                number, (hi, lo) = (0, (1.0, 1.0)) if label == HIDDEN else (self.numbers[label], self.thetas[label])
                yield f"{names[node]}:\t{number} {below[0]} {lo!r} 0 {below[1]} {hi!r} 0 0"
        yield from self.comments()

    def nnf(self) -> Iterator[str]:
        """c2d's format. The header needs the totals, so the nodes are walked twice."""
        sizes = [size for _, size in self._nnf_nodes()]
        yield f"nnf {len(sizes)} {sum(sizes)} {self.variable_map.num_vars}"
        yield from (line for line, _ in self._nnf_nodes())
        yield from self.comments()

    def _nnf_nodes(self) -> Iterator[tuple[str, int]]:
        if self.diagram.root <= TRUE:
            yield ("A 0" if self.diagram.root else "O 0 0"), 0
            return
        names: dict[int, int] = {}
        pending: list[tuple[str, int]] = []
        count = 0

        def write(head: str, children: list[int] | None = None) -> int:
            nonlocal count
            line = head if children is None else " ".join([head, *map(str, [len(children), *children])])
            pending.append((line, len(children or ())))
            count += 1
            return count - 1

        def name(node: int) -> int:
            if node <= TRUE and node not in names:
                names[node] = write("A", [])
            elif node not in names:
                variable, negative = literal_of(node)
                names[node] = write(f"L {'-' * negative}{self.numbers[variable]}")
            return names[node]

        for node, label, children in self.diagram.inner_nodes():
            if label in (CONJUNCTION, HIDDEN):
                names[node] = write("A" if label == CONJUNCTION else "O 0", list(map(name, children)))
            else:
                literals = [name(literal_node(label, negative=negative)) for negative in (False, True)]
                sides = zip(literals, reversed(children), strict=True)
                both = [literal if child == TRUE else write("A", [literal, name(child)]) for literal, child in sides]
                names[node] = write(f"O {self.numbers[label]}", both)
            yield from pending
            pending.clear()
        name(self.diagram.root)
        yield from pending

    def dot(self) -> Iterator[str]:
        yield from ("digraph prob {", '  n0 [shape=box, label="⊥"];', '  n1 [shape=box, label="⊤"];')  # noqa: RUF001
        for node, label, children in self.nodes():
            if label == CONJUNCTION:
                yield f'  n{node} [shape=circle, label="∧"];'
                yield from (f"  n{node} -> n{child};" for child in children)
                continue
            number, (hi, lo) = (0, (1.0, 1.0)) if label == HIDDEN else (self.numbers[label], self.thetas[label])
            text = self.variable_map.names.get(number) or (str(number) if number else "∃")
            text = text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
            yield f'  n{node} [label="{text}"];'
            yield f'  n{node} -> n{children[0]} [style=dashed, label="{lo:.3g}"];'
            yield f'  n{node} -> n{children[1]} [label="{hi:.3g}"];'
        yield "}"

    def comments(self) -> Iterator[str]:
        """Comments for what the formats cannot hold: the projection, the weights and the names."""
        variable_map = self.variable_map
        if (self.diagram.native.labels == HIDDEN).any():
            yield PROJECTED_MARK
        if variable_map.drops_columns:
            yield MARGINAL_MARK
        if len(variable_map.columns) < variable_map.num_vars:
            yield " ".join(["c p show", *map(str, variable_map.columns.tolist()), "0"])
        for number, (true, false) in zip(self.numbers, self.weights.tolist(), strict=True):
            if true != UNSET:
                yield from (f"c p weight {number} {true!r} 0", f"c p weight -{number} {false!r} 0")
        for number, name in sorted(variable_map.names.items()):
            yield f"c {number}{'$' * (number in variable_map.helpers)} {name}"


def _decision_order(diagram: Diagram) -> list[int]:
    """An order of the variables that every path follows. If there is none, an order that many paths follow."""
    decision_nodes: list[list[int]] = [[] for _ in range(diagram.num_vars)]
    for node, label, _ in diagram.inner_nodes():
        if label < diagram.num_vars:
            decision_nodes[label].append(node)
    labels, starts, children = diagram.native.labels, diagram.native.starts, diagram.native.children
    parents = np.bincount(children, minlength=diagram.first_inner + len(labels)).tolist()
    # A variable can be placed once none of its nodes lies below a decision on a variable that is not placed yet.
    blocked = [len(nodes) + 2 for nodes in decision_nodes]
    ready: list[int] = []

    def uncover(nodes: list[int]) -> None:
        while nodes:
            node = nodes.pop()
            label = literal_of(node)[0] if node < diagram.first_inner else int(labels[node - diagram.first_inner])
            if label >= diagram.num_vars:
                nodes += release(node)
            elif label >= 0:
                blocked[label] -= 1
                if not blocked[label]:
                    heapq.heappush(ready, label)

    def release(node: int) -> list[int]:
        freed = []
        for child in children[starts[node - diagram.first_inner] : starts[node - diagram.first_inner + 1]].tolist():
            parents[child] -= 1
            if not parents[child]:
                freed.append(child)
        return freed

    uncover([node for node, count in enumerate(parents) if not count])
    order: dict[int, None] = {}
    fallback = iter(sorted(range(diagram.num_vars), key=lambda variable: -max(decision_nodes[variable], default=0)))
    while len(order) < diagram.num_vars:
        variable = heapq.heappop(ready) if ready else next(fallback)
        if variable not in order:
            order[variable] = None
            for node in decision_nodes[variable]:
                uncover(release(node))
    return list(order)
