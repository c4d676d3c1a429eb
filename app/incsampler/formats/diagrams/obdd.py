"""KCBox's OBDD[AND] text and its close relatives, and INC's `.pobdd`, which adds branch parameters."""

import re
from typing import NamedTuple

from incsampler.engine.prob.diagram import FALSE, TRUE, Diagram
from incsampler.errors import InvalidFormula, InvalidWeights, quoted
from incsampler.formats.diagrams.diagram_file import DiagramFile, first_statement
from incsampler.formats.diagrams.diagram_nodes import NodeAssembler, children_first
from incsampler.formats.numbers import read_integers, read_weight
from incsampler.formats.reader import FileContents, ReadContext
from incsampler.formats.text import Text
from incsampler.model.weights import both_zero

_START = re.compile(rb"variable order:|maximum variable:|number of nodes:", re.IGNORECASE)
_HEADING = re.compile(r"(variable order|maximum variable|number of nodes|root node):(.*)", re.IGNORECASE)


class _Node(NamedTuple):
    line: int
    kind: str | int  # F, T, C or a variable
    children: list[int]


def matches(text: Text) -> bool:
    return _START.match(first_statement(text)) is not None


def read(text: Text, context: ReadContext) -> FileContents:
    file, limits, num_vars = DiagramFile(text), context.limits, context.num_vars
    headings: dict[str, tuple[int, list[int]]] = {}
    nodes: dict[int, _Node] = {}
    parameters: dict[int, tuple[list[str], int]] = {}
    closed = True
    for line, statement in file.lines:
        if heading := _HEADING.fullmatch(statement):
            headings[heading[1].lower()] = line, read_integers(heading[2].replace(",", " ").split(), line, "a number")
            continue
        name, colon, rest = statement.partition(":")
        words = rest.split()
        if words in (["F", "-", "-"], ["T", "-", "-"]):  # a plain OBDD, whose lines have no closing 0
            words, closed = words[:1], False
        if not colon or (closed and words[-1:] != ["0"]) or len(words) <= closed:
            raise InvalidFormula(f"expected a node such as '5: C 2 4 0', but found {quoted(statement)}", line=line)
        (number,) = read_integers([name.strip()], line, "a node's number")
        if number in nodes:
            raise InvalidFormula(f"node {number} is on line {nodes[number].line} too", line=line)
        nodes[number] = _read_node(words[:-1] if closed else words, line, parameters)

    if not nodes:
        raise InvalidFormula("the diagram has no nodes", line=file.lines[-1][0])
    line, announced = headings.get("number of nodes", (0, [len(nodes)]))
    if announced != [len(nodes)]:
        raise InvalidFormula(f"the file has {len(nodes)} nodes, not as announced here; it may be cut short", line=line)
    line, roots = headings.get("root node", (0, [next(reversed(nodes))]))
    if len(roots) != 1 or roots[0] not in nodes:
        raise InvalidFormula("the root is not one of the nodes", line=line)

    decided = [node.kind for node in nodes.values() if isinstance(node.kind, int)]
    line, order = headings.get("variable order") or headings.get("maximum variable") or (1, decided)
    file.formula.num_vars = max([*order, num_vars or 0])
    if "root node" not in headings and _only_literals(nodes):
        raise InvalidFormula(
            "the file lists only the literals and names no root, which KCBox writes alike for an unsatisfiable "
            "formula, a valid one and a single literal; add a line 'Root node: N', or upload the CNF",
            line=file.lines[-1][0],
        )
    limits.check_variables(file.formula.num_vars, line)
    diagram = _assemble(nodes, roots[0], NodeAssembler(file.formula.num_vars, allow_hidden=file.is_projected))
    for variable, (words, line) in parameters.items():
        if 1 <= variable <= file.formula.num_vars and (pair := _read_parameters(variable, words, line)) != (0.5, 0.5):
            file.formula.weights[variable] = pair
    return file.finish(diagram)


def _only_literals(nodes: dict[int, _Node]) -> bool:
    literals = sum(isinstance(node.kind, int) and sorted(node.children) == [0, 1] for node in nodes.values())
    return literals == len(nodes) - 2 > 1


def _read_node(words: list[str], line: int, parameters: dict[int, tuple[list[str], int]]) -> _Node:
    kind, *rest = words
    kind = "C" if kind == "D" else kind  # KCBox's Decision-DNNF calls it a decomposition
    if kind == "C" or (kind in ("F", "T") and not rest):
        return _Node(line, kind, read_integers(rest, line, "a child's number"))
    (variable,) = read_integers([kind], line, "F, T, C or a variable")
    if len(rest) == 6:  # each child is followed by its branch parameter and a count
        thetas = [rest[4], rest[1]]
        first, first_line = parameters.setdefault(variable, (thetas, line))
        if first != thetas and _read_parameters(variable, first, first_line) != _read_parameters(
            variable, thetas, line
        ):
            raise InvalidWeights(
                f"variable {variable} has other branch parameters on line {first_line}; "
                "weights belong to literals, so all its nodes must agree",
                line=line,
            )
        rest = [rest[0], rest[3]]
    if len(rest) != 2:
        raise InvalidFormula("a decision node needs exactly two children, lo and hi", line=line)
    return _Node(line, variable, read_integers(rest, line, "a child's number"))


def _read_parameters(variable: int, words: list[str], line: int) -> tuple[float, float]:
    true, false = (read_weight(word, line) for word in words)
    if true is None or false is None or min(true, false) < 0:
        raise InvalidWeights("a branch parameter must be a finite number of at least 0", line=line)
    if not true and not false:
        raise InvalidWeights(both_zero(variable), line=line)
    return float(true), float(false)


def _assemble(nodes: dict[int, _Node], root: int, assembler: NodeAssembler) -> Diagram:
    for node in nodes.values():
        for child in node.children:
            if child not in nodes:
                raise InvalidFormula(f"there is no node {child}", line=node.line)
    built: dict[int, int] = {}
    for number in children_first(root, lambda n: nodes[n].children, lambda n: nodes[n].line):
        line, kind, children = nodes[number]
        assembler.start_line(line)
        below = [built[child] for child in children]
        if isinstance(kind, int):
            built[number] = assembler.decide(kind, *below)
        else:
            built[number] = assembler.builder.conjoin(below) if kind == "C" else TRUE if kind == "T" else FALSE
    return assembler.finish(built[root])
