"""Decision-DNNF in the format of d4."""

import re
from collections import defaultdict

from incsampler.engine.prob.diagram import FALSE, TRUE
from incsampler.errors import InvalidFormula, InvalidRequest, quoted
from incsampler.formats.diagrams.diagram_file import DiagramFile, first_statement
from incsampler.formats.diagrams.diagram_nodes import NodeAssembler, children_first
from incsampler.formats.numbers import read_integers
from incsampler.formats.reader import FileContents, ReadContext
from incsampler.formats.text import Text

_START = re.compile(rb"[oatf]\s+[0-9]+\s+0\s*$")


def matches(text: Text) -> bool:
    return _START.match(first_statement(text)) is not None


def read(text: Text, context: ReadContext) -> FileContents:
    file, limits, num_vars = DiagramFile(text), context.limits, context.num_vars
    kinds: dict[int, tuple[str, int]] = {}
    arcs: dict[int, list[tuple[int, list[int], int]]] = defaultdict(list)
    largest = (0, 0)
    for line, statement in file.lines:
        words = statement.split()
        kind = words.pop(0) if words[0] in ("o", "a", "t", "f") else None
        numbers = read_integers(words, line, "a number")
        if numbers[-1:] != [0] or 0 in numbers[:-1] or (len(numbers) != 2 if kind else len(numbers) < 3):
            detail = f"expected a node such as 'o 1 0' or an arc such as '1 2 -3 0', but found {quoted(statement)}"
            raise InvalidFormula(detail, line=line)
        if kind is None:
            arcs[numbers[0]].append((numbers[1], numbers[2:-1], line))
            largest = max(largest, (max(map(abs, numbers[2:])), line))
        elif kinds.setdefault(numbers[0], (kind, line)) != (kind, line):
            raise InvalidFormula(f"node {numbers[0]} is on line {kinds[numbers[0]][1]} too", line=line)

    limits.check_variables(*largest)
    if num_vars is None:
        file.formula.warnings.add(
            f"d4's format does not state the number of variables; taking {largest[0]}, the largest that occurs. "
            "Give num_vars if the formula has more"
        )
    elif num_vars < largest[0]:
        raise InvalidRequest(f"num_vars is {num_vars}, but the diagram has variable {largest[0]}", line=largest[1])
    file.formula.num_vars = max(largest[0], num_vars or 0)

    root, assembler = _find_root(kinds, arcs), NodeAssembler(file.formula.num_vars, allow_hidden=False)
    built: dict[int, int] = {}
    for node in children_first(root, lambda n: [arc[0] for arc in arcs[n]], lambda n: kinds[n][1]):
        below = []
        for child, literals, line in arcs[node]:
            assembler.start_line(line)
            below.append(assembler.builder.conjoin([*map(assembler.literal, literals), built[child]]))
        kind, line = kinds[node]
        assembler.start_line(line)
        if bool(below) != (kind in "oa"):
            raise assembler.fault(
                f"node {node} " + ("is a leaf, but has arcs" if below else "has no arcs; the file may be cut short")
            )
        if kind == "o":
            built[node] = assembler.disjoin(below, abs((arcs[node][0][1] or [0])[0]))
        else:
            built[node] = assembler.builder.conjoin(below) if kind == "a" else TRUE if kind == "t" else FALSE
    return file.finish(assembler.finish(built[root]))


def _find_root(kinds: dict[int, tuple[str, int]], arcs: dict[int, list[tuple[int, list[int], int]]]) -> int:
    """The node that no arc points to. d4 may also declare leaves that it never uses."""
    unreached = dict(kinds)
    for parent, outgoing in arcs.items():
        for child, _, line in outgoing:
            if parent not in kinds or child not in kinds:
                raise InvalidFormula(f"there is no node {child if parent in kinds else parent}", line=line)
            unreached.pop(child, None)
    roots = [node for node, (kind, _) in unreached.items() if kind in "oa"] or list(unreached)
    if len(roots) == 1 or 1 in roots:
        return min(roots)
    line = kinds[roots[1] if roots else next(iter(kinds))][1]
    raise InvalidFormula(f"the diagram must have one root, but has {len(roots)}", line=line)
