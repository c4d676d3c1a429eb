"""What the readers of PICT and ACTS files share: lines, telling a model from a CNF, and limits on their work."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from incsampler.errors import TooLarge
from incsampler.formats.text import Text
from incsampler.model.constraints import Cardinality, HasValue
from incsampler.model.formula import MAX_WARNINGS, Warnings
from incsampler.model.lookup import suggestion
from incsampler.model.model import Constraint, Model

# The parse tree of a constraint takes some hundred bytes for each character.
MAX_CONSTRAINT_LENGTH = 2_000_000
# Generated models put each link of a chain in parentheses, so this is far above the limit on levels of operators.
MAX_PARENTHESES = 10_000
# Looks at a value, in all the comparisons of a model. This many take a few seconds.
MAX_STEPS = 20_000_000

LINE_START = rb"(?<![^\r\n])"
# A space, a tab, or a byte of a character outside ASCII, which may be a space too.
SPACE = rb"[ \t\v\f\x1c-\x1f\x80-\xff]"
_CNF_HEADER = re.compile(LINE_START + rb"%b*+p%b++[pw]{0,2}cnf\+?%b++[-+0-9]" % (SPACE, SPACE, SPACE), re.IGNORECASE)
_LINE = re.compile(rb"([^\r\n]*)(?:\r\n?|\n|\Z)")
_SPAN = re.compile(r"\[?(-?[0-9]{1,20}) ?(?:\.{2,3}|[-\u2013\u2026]|to) ?(-?[0-9]{1,20})\]?")
# Dashes and quotes stay, since they may be meant as part of a value.
_SPACES = {0xA0: " ", 0x202F: " ", 0x2009: " ", 0x200B: "", 0xFEFF: ""}


def has_cnf_header(text: Text) -> bool:
    """Any text may stand above the header of a CNF, so a file that has one is never a model."""
    return _CNF_HEADER.search(text.data) is not None


def statements(text: Text, comment: str | tuple[str, ...]) -> Iterator[tuple[int, str]]:
    """The lines that are neither blank nor comments, with their numbers. They keep their indent, for columns."""
    for number, match in enumerate(_LINE.finditer(text.data), 1):
        line = match[1].decode()
        if not line.isascii():
            line = line.translate(_SPACES)
        if (stripped := line.strip()) and not stripped.startswith(comment):
            yield number, line


def with_encoding_warning(model: Model, text: Text) -> Model:
    names = (word for parameter in model.parameters for word in (parameter.name, *parameter.keys))
    text.warn_of_detected_encoding(names, model.warnings)
    return model


def check_constraint_size(text: str, line: int) -> None:
    """Refuses at once what the parser would take long to get through."""
    if len(text) > MAX_CONSTRAINT_LENGTH:
        raise TooLarge(f"a constraint may have at most {MAX_CONSTRAINT_LENGTH:,} characters; split it", line=line)
    if text.count("(") > MAX_PARENTHESES:
        codes = np.frombuffer(text.encode(), np.uint8)
        if np.cumsum((codes == ord("(")).astype(np.int8) - (codes == ord(")"))).max() > MAX_PARENTHESES:
            raise TooLarge(f"parentheses nest deeper than the limit of {MAX_PARENTHESES:,} levels", line=line)


def suggestion_for_warning(word: str, known: Iterable[str], warnings: Warnings) -> str:
    """The search for the nearest name is slow, so it is spared once warnings are left out."""
    return suggestion(word, known) if len(warnings) < MAX_WARNINGS else ""


def written_span(value: object) -> tuple[int, int] | None:
    """The ends of a text such as `1..16` or `1-16`, which was likely meant as a range."""
    match = _SPAN.fullmatch(value.strip()) if isinstance(value, str) else None
    return (int(match[1]), int(match[2])) if match and int(match[1]) < int(match[2]) else None


def as_json_range(low: int, high: int) -> str:
    return f'{{"min": {low}, "max": {high}}}'


def negative_values(model: Model, position: int) -> HasValue:
    """The condition that a parameter has one of its negative values."""
    parameter = model.parameters[position]
    negative = set(parameter.negative or ())
    return HasValue(
        position, frozenset(i for i, key in enumerate(parameter.keys if negative else ()) if key in negative)
    )


def allow_one_negative_value(model: Model, label: str) -> None:
    """Two invalid inputs in one test would hide each other."""
    conditions = [negative_values(model, i) for i, parameter in enumerate(model.parameters) if parameter.negative]
    if len(conditions) > 1:
        model.constraints.append(Constraint(Cardinality(conditions, 0, 1), label))


class StepBudget:
    """A short comparison can touch thousands of values, so the size of a file does not bound the time to read it."""

    def __init__(self) -> None:
        self._left = MAX_STEPS

    def spend(self, steps: int) -> None:
        self._left -= steps
        if self._left < 0:
            raise TooLarge(
                f"the comparisons up to here take more than the limit of {MAX_STEPS:,} steps; "
                "use fewer of them, or parameters with fewer values"
            )
