"""The lines and comments of a file that holds a compiled diagram, in any of the formats."""

import re

from incsampler.engine.prob.diagram import Diagram
from incsampler.engine.prob.export import MARGINAL_MARK, PROJECTED_MARK
from incsampler.formats.cnf.directives import Directives
from incsampler.formats.reader import FileContents
from incsampler.formats.text import Text, replace_lookalikes
from incsampler.model.formula import Formula

_FIRST_STATEMENT = re.compile(rb"(?:^|[\r\n])[ \t]*+((?!c[^a-z]|c$)\S[^\r\n]{0,40})")


def first_statement(text: Text) -> bytes:
    """The start of the first line that is not a comment."""
    first = _FIRST_STATEMENT.search(text.data)
    return first[1] if first else b""


class DiagramFile:
    """Reads the comments as in a CNF, and leaves the other `lines` to the format's reader."""

    def __init__(self, text: Text) -> None:
        self.formula = Formula()
        self.lines: list[tuple[int, str]] = []
        self._directives = Directives(self.formula)
        self._marks: set[str] = set()
        for number, line in text.lines():
            if line in (PROJECTED_MARK, MARGINAL_MARK):
                self._marks.add(line)
            elif line[0] == "c" and not line[1:2].isalpha():
                self._directives.read_comment(line, number)
            elif line := replace_lookalikes(line).strip():
                self.lines.append((number, line))

    @property
    def is_projected(self) -> bool:
        """Whether the diagram may have decisions on hidden variables."""
        return PROJECTED_MARK in self._marks

    def finish(self, diagram: Diagram) -> FileContents:
        self._directives.finish()
        return FileContents(self.formula, diagram, "marginal" if MARGINAL_MARK in self._marks else None)
