"""Which comments of a DIMACS file name a variable, as `c 12 Air conditioning` does."""

import re
from typing import NamedTuple

from incsampler.errors import quoted
from incsampler.model.formula import Formula
from incsampler.model.spellings import without_type

_COUNTED_THINGS = re.compile(
    r"(\w+ )?(variables?|vars|clauses?|literals|nodes|edges|gates|inputs|outputs|features|constraints"
    r"|solutions|models|assignments)(\W|$)"
)


class NameComment(NamedTuple):
    """A comment that starts with a number."""

    line: int
    variable: int
    text: str
    helper: bool
    declared: bool = False
    """Whether the comment says that it is a name, as `c varname 1 A` does."""

    def reads_as_prose(self) -> bool:
        if self.helper or self.declared or without_type(self.text):
            return False
        return bool(_COUNTED_THINGS.match(self.text)) or ", " in self.text or len(self.text.split()) > 6


def adopt_names(formula: Formula, comments: list[NameComment]) -> None:
    """Puts the names into the formula.

    A comment that reads as prose, such as `c 100 nodes`, is a name in only two cases: it stands in a run of comments
    with consecutive numbers, or most variables have a name and this one has no other.
    """
    comments = [comment for comment in comments if 1 <= comment.variable <= formula.num_vars]
    runs: list[list[NameComment]] = []
    for comment in comments:
        if runs and runs[-1][-1].variable + 1 == comment.variable and runs[-1][-1].line + 1 == comment.line:
            runs[-1].append(comment)
        else:
            runs.append([comment])
    sure: list[list[NameComment]] = []
    doubtful: list[list[NameComment]] = []
    for run in runs:
        are_names = len(run) >= 3 or not all(comment.reads_as_prose() for comment in run)
        (sure if are_names else doubtful).append(run)

    for run in sorted(sure, key=len):
        for comment in run:
            if formula.names.get(comment.variable, comment.text) != comment.text:
                text = f"variable {comment.variable} has two names; {quoted(comment.text)} counts"
                formula.warnings.add(text, comment.line)
            formula.names[comment.variable] = comment.text
            if comment.helper:
                formula.helpers.add(comment.variable)
    if 2 * len(formula.names) > formula.num_vars:
        for run in doubtful:
            for comment in run:
                formula.names.setdefault(comment.variable, comment.text)
