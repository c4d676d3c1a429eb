"""Warnings for lists of values that PICT and ACTS split otherwise than their writer likely meant."""

import re

from incsampler.errors import quoted
from incsampler.model.formula import Warnings

# Ideographic, full-width, small, half-width and Arabic commas, and the full-width semicolon.
OTHER_COMMAS = "\u3001\uff0c\ufe50\ufe51\uff64\u060c\uff1b"
_OTHER_COMMA = re.compile(f"[{OTHER_COMMAS}]")
_QUOTES = ('""', "''", "\u201c\u201d", "\u2018\u2019", "\u201e\u201c", "\u00ab\u00bb", "\u300c\u300d")
# A mark after a letter or digit opens nothing, as in `13", 15"` or `it's`.
_QUOTED = re.compile("|".join(rf"(?<!\w){pair[0]}[^{pair}]*+{pair[1]}(?!\w)" for pair in _QUOTES))


def warn_of_commas(name: str, text: str, warnings: Warnings, line: int) -> None:
    """`text` is the list of a parameter's values, as written."""
    for item in map(str.strip, text.split(",")):
        if len(item) > 1 and (comma := _OTHER_COMMA.search(item)):
            warnings.add(
                f"only the comma ',' separates values, and {quoted(comma[0])} does not, "
                f"so {quoted(item)} is one value of {quoted(name)}",
                line,
            )
            break
    if split := next((found[0] for found in _QUOTED.finditer(text) if "," in found[0]), None):
        warnings.add(
            f"a comma separates values even inside quotes, so {quoted(split)} is read as several values of "
            f"{quoted(name)}; a JSON model can have a comma in a value",
            line,
        )


def warn_of_low_strength(kind: str, members: list[str], strength: int, warnings: Warnings, line: int) -> None:
    """Suites are pairwise unless asked otherwise, so only a strength of 1 is known here to be too low."""
    if strength == 1 and len(members) > 1:
        warnings.add(
            f"a {kind} can raise the strength but not lower it, so the strength 1 has no effect: "
            "its parameters are covered at the suite's strength",
            line,
        )
