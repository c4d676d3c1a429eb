"""Finding a name as a person may have typed it, and suggesting the nearest one if there is none."""

import difflib
import heapq
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Generic, TypeVar

from incsampler.errors import quoted
from incsampler.model.caching import cached_property

T = TypeVar("T")
_MAX_COMPARED = 300
_MAX_COMPARED_LENGTH = 200


def normalise(name: str) -> str:
    """Editors and systems differ in how they encode accents and spaces that look the same."""
    return name if name.isascii() else unicodedata.normalize("NFC", name).replace("\xa0", " ")


def fold(name: str) -> str:
    """The name without regard to letter case, to the encoding of accents, and to spaces around it."""
    return normalise(name).strip().casefold()


def repeated(items: Iterable[T]) -> T | None:
    """The first item that has come before."""
    seen = set()
    for item in items:
        if item in seen:
            return item
        seen.add(item)
    return None


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known name that is most like the word, if any is alike at all."""
    wanted = fold(word[:_MAX_COMPARED_LENGTH])
    letter_pairs = {wanted[i : i + 2] for i in range(len(wanted) - 1)}

    def rough_likeness(name: str) -> int:
        folded = name[:_MAX_COMPARED_LENGTH].casefold()
        return 2 * sum(pair in folded for pair in letter_pairs) - abs(len(folded) - len(wanted))

    def likeness(name: str) -> float:
        return difflib.SequenceMatcher(None, wanted, fold(name[:_MAX_COMPARED_LENGTH])).ratio()

    best = max(heapq.nlargest(_MAX_COMPARED, known, rough_likeness), key=likeness, default=None)
    return best if best is not None and likeness(best) >= 0.5 else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else a few of them."""
    names = list(known)
    if (best := nearest(word, names)) is not None and _may_be_mistyped(word, best):
        return f"did you mean {quoted(best)}?"
    return "there are " + (", ".join(map(quoted, names[:6])) + ", …" * (len(names) > 6) or "none")


def _may_be_mistyped(word: str, name: str) -> bool:
    """Whether the two are near enough to suggest one for the other. Another number is no typing mistake."""
    typed, known = fold(word[:_MAX_COMPARED_LENGTH]), fold(name[:_MAX_COMPARED_LENGTH])
    if typed.isdecimal() and known.isdecimal():
        return int(typed) == int(known)
    is_part = min(len(typed), len(known)) > 1 and (typed in known or known in typed)
    return is_part or sorted(typed) == sorted(known) or difflib.SequenceMatcher(None, typed, known).ratio() > 0.65


class TolerantLookup(Generic[T]):
    """Finds a name as it is written, or else the only one that differs from it in letter case or encoding."""

    def __init__(self, entries: Mapping[str, T]) -> None:
        self.entries = entries

    @cached_property
    def _folded(self) -> dict[str, T | None]:
        folded: dict[str, T | None] = {}
        for name, entry in self.entries.items():
            key = fold(name)
            folded[key] = entry if folded.get(key, entry) == entry else None
        return folded

    def get(self, name: str) -> T | None:
        return self.entries[name] if name in self.entries else self._folded.get(fold(name))
