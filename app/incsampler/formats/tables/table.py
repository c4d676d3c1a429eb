"""Rows of a table of weights or tests as a spreadsheet saves it, and cells that are safe to open in one."""

import re
from typing import NamedTuple

from incsampler.formats.text import replace_lookalikes

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "\uff1d", "\uff0b", "\uff0d", "\uff20")
_ERROR_CELL = re.compile(r"#(?:[¡¿]?[A-ZА-ЯÀ-Ý][A-ZА-ЯÀ-Ý0/_.]*[!?]|N/[ABD]|NV|Н/Д)|Err:5[0-9]{2}")  # noqa: RUF001


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Without their quotes, but with any spaces around them. `spellings` says what a cell may stand for."""
    text: str

    def cell(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""

    def filled(self) -> list[str]:
        return [cell for cell in self.cells if not is_blank(cell)]

    @property
    def starts_with_hash(self) -> bool:
        """Such a row is a comment, unless its reader knows better: `#cores` may be a name."""
        return self.text.startswith("#")


def guarded(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    return "'" + text if needs_apostrophe(text) else text


def safe_cell(text: str) -> str:
    return quoted_cell(guarded(text))


def quoted_cell(text: str) -> str:
    needs_quotes = text != text.strip() or any(c in text for c in ',;|"\t\r\n')
    return '"' + text.replace('"', '""') + '"' if needs_quotes else text


def needs_apostrophe(text: str) -> bool:
    """So does a formula that has apostrophes before it already, or it would lose one on the way back."""
    return text.lstrip("'").lstrip(" ").startswith(_FORMULA_STARTS)


def spellings(cell: str) -> list[str]:
    """What a cell may stand for, from the most literal reading to the loosest."""
    exact = cell[1:] if cell.startswith("'") and needs_apostrophe(cell) else cell
    return list(dict.fromkeys([exact, cell, exact.strip(), cell.strip(), plain(cell)]))


def plain(cell: str) -> str:
    """A cell without spaces around it, lookalike characters, and the apostrophe that keeps it text."""
    cell = replace_lookalikes(cell).strip()
    is_escaped = cell.startswith("'") and (needs_apostrophe(cell) or cell[1:].isdigit())
    return cell[1:] if is_escaped else cell


def is_blank(cell: str) -> bool:
    return not replace_lookalikes(cell).strip()


def is_error(cell: str) -> bool:
    """Whether a spreadsheet left this in place of a value, like `#REF!`."""
    return bool(_ERROR_CELL.fullmatch(cell.strip()))
