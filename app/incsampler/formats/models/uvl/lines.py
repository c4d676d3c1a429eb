"""UVL's text as logical lines: comments are gone, and a line goes on while a bracket is open."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from incsampler.errors import InvalidFormula, TooLarge, quoted
from incsampler.formats.text import Text, replace_lookalikes

# The specification has fewer letters, and no underscore at the start. U+0300 to U+036F are accents.
_NAME_CHARACTER = r"[\w#§%?\\';\u0300-\u036f]"
_NAME = rf'(?:[^\W\d]{_NAME_CHARACTER}*|"[^"\n]*")'
REFERENCE = rf"{_NAME}(?:[ \t]*\.[ \t]*{_NAME})*"
"""A pattern for names that are joined by dots."""

_NAMES = re.compile(_NAME)
_MARK = re.compile(
    rf"""\n(?:\s*\n)?|"[^"\n]*"|'(?<!{_NAME_CHARACTER}')[^'\n]*'|//[^\n]*|/\*.*?\*/|/\*|["(){{}}\[\]]""", re.DOTALL
)
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_MAX_OPEN_BRACKETS = 10_000
_MAX_LINES = 1_000_000
_MAX_MARKS = 5_000_000


class Line(NamedTuple):
    number: int
    indent: str
    text: str
    """It keeps its inner line ends, so that a place in it has a line."""

    def number_at(self, offset: int | None) -> int:
        return self.number + self.text.count("\n", 0, offset or 0)


def reference_name(reference: str) -> str:
    """A reference without its quotes: `a."b c"` is `a.b c`."""
    if "." not in reference:
        return reference.strip('"')
    return ".".join(name.strip('"') for name in _NAMES.findall(reference))


def logical_lines(text: Text) -> Iterator[Line]:
    """The lines that are not blank."""
    source = text.data.decode().replace("\r\n", "\n").replace("\r", "\n") + "\n"
    pieces: list[str] = []
    brackets: list[tuple[str, int]] = []
    position, first, number, count = 0, 1, 1, 0
    for index, found in enumerate(_MARK.finditer(source)):
        if index == _MAX_MARKS:
            raise TooLarge(f"a UVL file may have at most {_MAX_MARKS:,} brackets, quotes and comments", line=number)
        pieces.append(replace_lookalikes(source[position : found.start()]))
        mark, position = found[0], found.end()
        if mark[0] == "\n" and not brackets:
            if (count := count + 1) > _MAX_LINES:
                raise TooLarge(f"a UVL file may have at most {_MAX_LINES:,} lines", line=number)
            whole = "".join(pieces)
            if content := whole.strip():
                # A comment at the start of a line leaves the indentation as it was before the comment.
                indent = pieces[0][: len(pieces[0]) - len(pieces[0].lstrip(" \t"))]
                yield Line(first + whole.count("\n", 0, len(whole) - len(whole.lstrip())), indent, content)
            pieces.clear()
            first = number = number + mark.count("\n")
        elif mark in ("/*", '"'):
            what = "comment" if mark == "/*" else "quote"
            rest = source[found.start() : found.start() + 30].partition("\n")[0]
            raise InvalidFormula(f"the {what} of {quoted(rest)} is never closed", line=number)
        elif mark[0] in "\n/":
            pieces.append(" " + "\n" * mark.count("\n"))
            number += mark.count("\n")
        else:
            pieces.append(mark)
            if len(mark) == 1:
                _track_bracket(mark, number, brackets)
    if brackets:
        raise InvalidFormula(f"the {quoted(brackets[-1][0])} is never closed", line=brackets[-1][1])


def _track_bracket(bracket: str, number: int, brackets: list[tuple[str, int]]) -> None:
    if bracket in _CLOSERS:
        if len(brackets) == _MAX_OPEN_BRACKETS:
            raise TooLarge(f"brackets nest deeper than the limit of {_MAX_OPEN_BRACKETS:,} levels", line=number)
        return brackets.append((bracket, number))
    if not brackets:
        raise InvalidFormula(f"the {quoted(bracket)} closes nothing", line=number)
    opener, opened = brackets.pop()
    if _CLOSERS[opener] != bracket:
        raise InvalidFormula(f"the {quoted(opener)} of line {opened} is closed by {quoted(bracket)}", line=number)
    return None
