"""Decision-DNNF in the format of c2d."""

import re

from incsampler.errors import InvalidFormula, quoted
from incsampler.formats.diagrams.diagram_file import DiagramFile, first_statement
from incsampler.formats.diagrams.diagram_nodes import NodeAssembler
from incsampler.formats.numbers import read_integers
from incsampler.formats.reader import FileContents, ReadContext
from incsampler.formats.text import Text

_START = re.compile(rb"nnf\s+-?[0-9]", re.IGNORECASE)


def matches(text: Text) -> bool:
    return _START.match(first_statement(text)) is not None


def read(text: Text, context: ReadContext) -> FileContents:
    file, limits, num_vars = DiagramFile(text), context.limits, context.num_vars
    (header_line, header), *lines = file.lines
    counts = read_integers(header.split()[1:], header_line, "'nnf NODES EDGES VARIABLES'")
    if len(counts) != 3 or min(counts) < 0:
        raise InvalidFormula(f"expected 'nnf NODES EDGES VARIABLES', but found {quoted(header)}", line=header_line)
    if not lines and not counts[0]:
        raise InvalidFormula("the diagram has no nodes; write 'A 0' for true, or 'O 0 0' for false", line=header_line)
    if counts[0] > len(lines):
        detail = f"the header announces {counts[0]} nodes, but there are {len(lines)}; the file may be cut short"
        raise InvalidFormula(detail, line=header_line)
    if counts[0] < len(lines):
        file.formula.warnings.add(f"the header announces {counts[0]} nodes, but there are {len(lines)}", header_line)
    file.formula.num_vars = max(counts[2], num_vars or 0)
    limits.check_variables(file.formula.num_vars, header_line)

    assembler = NodeAssembler(file.formula.num_vars, allow_hidden=file.is_projected)
    built: list[int] = []
    for line, statement in lines:
        assembler.start_line(line)
        kind, *words = statement.upper().split()
        numbers = read_integers(words, line, "a number")
        if kind == "L" and len(numbers) == 1:
            built.append(assembler.literal(numbers[0]))
            continue
        hint = numbers.pop(0) if kind == "O" and numbers else 0
        if kind not in ("A", "O") or not numbers or numbers.pop(0) != len(numbers):
            raise assembler.fault(
                f"expected 'L LIT', 'A N CHILDREN' or 'O VAR N CHILDREN', but found {quoted(statement)}"
            )
        if numbers and not 0 <= min(numbers) <= max(numbers) < len(built):
            raise assembler.fault(f"this is node {len(built)}, and its children must be earlier nodes")
        below = [built[child] for child in numbers]
        built.append(assembler.builder.conjoin(below) if kind == "A" else assembler.disjoin(below, hint))
    return file.finish(assembler.finish(built[-1]))
