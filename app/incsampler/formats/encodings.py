"""Tells Shift-JIS, GBK and Windows-1251 from Windows-1252, by how much a file's bytes look like words in each."""

import re
from collections.abc import Callable
from typing import NamedTuple

_BYTES_JUDGED = 2**14
_MIN_SCORE = 0.7
_WORD = re.compile(r"[^\W\d_]+")
_NOT_ASCII = re.compile(r"([A-Za-z]?)([^\x00-\x7f]+)(?=([A-Za-z]?))")
# The commonest letters of Russian. They make up about three quarters of a text.
_COMMON_CYRILLIC = frozenset("оеаинтсрвлкмп")
_MIN_CYRILLIC_LETTERS = 4


class Encoding(NamedTuple):
    name: str
    codec: str
    score: Callable[[str], float]
    """The share of a decoded text's characters outside ASCII that look right."""


def detect_encoding(lines: list[bytes]) -> Encoding | None:
    """The encoding of lines that are not UTF-8. None if nothing speaks against Windows-1252."""
    sample = b"\n".join(lines)[:_BYTES_JUDGED]

    def score(encoding: Encoding) -> float:
        text = sample.decode(encoding.codec, "replace")
        if len(sample) == _BYTES_JUDGED:
            text = text[:-1]  # the cut may have split a character
        return 0 if "\ufffd" in text or text.isascii() else encoding.score(text)

    best = max(_ENCODINGS, key=score)
    return best if score(best) >= _MIN_SCORE else None


def _score_cyrillic(text: str) -> float:
    """Western words mix accented letters with ASCII ones, and Russian words have no ASCII."""
    words = (word for word in _WORD.findall(text) if min(word) >= "\u0400")
    letters = "".join(word for word in words if word.isupper() or word[1:] == word[1:].lower()).lower()
    common = sum(letter in _COMMON_CYRILLIC for letter in letters)
    if len(set(letters)) < _MIN_CYRILLIC_LETTERS or 2 * common <= len(letters):
        return 0
    return len(letters) / sum(not character.isascii() for character in text)


def _score_double_bytes(text: str, codec: str, known: re.Pattern[bytes]) -> float:
    """A lone character beside an ASCII letter does not count: a curly apostrophe and an `s` decode as one."""
    runs = [run for before, run, after in _NOT_ASCII.findall(text) if len(run) > 1 or not (before or after)]
    matches = (known.fullmatch(character.encode(codec, "replace")) for run in runs for character in run)
    count = sum(0.5 if match["rare"] else 1 for match in matches if match)
    return count / sum(not character.isascii() for character in text) if count >= 2 else 0


# Punctuation, kana, and the first level of each standard, which has the characters in everyday use.
# The second level is rare, and Western letters decode as it too, so it counts half.
_JAPANESE = re.compile(rb"(?:[\x81-\x83\x88-\x98]|(?P<rare>[\x99-\x9f\xe0-\xea])).", re.DOTALL)
_CHINESE = re.compile(rb"(?:[\xa1\xa3\xb0-\xd7]|(?P<rare>[\xd8-\xf7]))[\xa1-\xfe]")
_ENCODINGS = (
    Encoding("Windows-1251", "cp1251", _score_cyrillic),
    Encoding("Shift-JIS", "cp932", lambda text: _score_double_bytes(text, "cp932", _JAPANESE)),
    Encoding("GBK", "gbk", lambda text: _score_double_bytes(text, "gbk", _CHINESE)),
)
