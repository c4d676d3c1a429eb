"""How PICT compares values: numbers as C reads them, text without regard to case, and patterns with wildcards."""

import math
import re
from collections.abc import Callable

from incsampler.formats.text import replace_lookalikes
from incsampler.model.lookup import normalise
from incsampler.model.parameters import Value, value_key

# What C's strtod accepts, and the dashes that a word processor puts for a minus sign.
NUMBER = (
    r"[-+\u2212\u2013]?(?:0x(?:[0-9a-f]+(?:\.[0-9a-f]*)?|\.[0-9a-f]+)(?:p[-+]?[0-9]+)?"
    r"|(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?|inf(?:inity)?|nan)"
)
_NUMBER = re.compile(NUMBER, re.IGNORECASE | re.ASCII)
_MAX_NUMBER_LENGTH = 400  # more digits than any double has before its point


def read_number(text: str) -> float | None:
    """A whole number in digits stays an `int`, so that it compares exactly."""
    if len(text) > _MAX_NUMBER_LENGTH or not _NUMBER.fullmatch(text):
        return None
    text = replace_lookalikes(text).lower()
    try:
        number = float.fromhex(text) if "x" in text else float(text)
    except OverflowError:
        return None
    if math.isinf(number) and "inf" not in text:
        return None
    return int(text) if text.lstrip("+-").isdigit() else number


def as_json_value(text: str) -> Value:
    """The number, if JSON writes it as the user did. Otherwise the text, as for `007` or `1.10`."""
    number = read_number(text)
    if number is None or not -(2**63) <= number < 2**64 or "e" in text:
        return text
    return number if value_key(number) == replace_lookalikes(text) else text


def upper(text: str) -> str:
    """PICT compares capitals, which puts `_` after the letters. It converts letter by letter, so `ß` stays."""
    if text.isascii():
        return text.upper()
    return "".join(capital if len(capital := letter.upper()) == 1 else letter for letter in normalise(text))


def wildcard_matcher(pattern: str) -> Callable[[str], bool]:
    """`*` stands for any text and `?` for one character.

    Each piece between two stars is matched as early as it can be. That is never wrong, so nothing backtracks.
    """
    first, *others = pattern.split("*")

    def fits(piece: str, text: str, start: int) -> bool:
        return all(wanted in ("?", text[start + i]) for i, wanted in enumerate(piece))

    def is_match(text: str) -> bool:
        if not others:
            return len(text) == len(first) and fits(first, text, 0)
        start, end = len(first), len(text) - len(others[-1])
        if start > end or not fits(first, text, 0) or not fits(others[-1], text, end):
            return False
        for piece in others[:-1]:
            found = next((at for at in range(start, end - len(piece) + 1) if fits(piece, text, at)), None)
            if found is None:
                return False
            start = found + len(piece)
        return True

    return is_match
