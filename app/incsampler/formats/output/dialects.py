"""How each format of a table spells a cell and a row as text."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from incsampler.formats.tables.table import quoted_cell, safe_cell
from incsampler.model.parameters import Value, value_key

Cells = Sequence[Value | None]

# An underscore between two letters means nothing in Markdown, so names such as `max_size` stay as they are.
_MARKDOWN_SIGN = re.compile(r"[\\|*`<>&\[\]~$]|(?<![^\W_])_|_(?![^\W_])")
_MARKDOWN_SPACE = re.compile(r"\A\s|\s\Z|[\t\n\r\f]")


class Verbatim(str):
    """A cell that is in the table's syntax already."""


class Dialect(NamedTuple):
    start: str
    between: str
    end: str
    escape: Callable[[str], str]
    rule: str = ""
    """What stands under each title, if a line must part the heading from the body."""

    def spell(self, cell: Value | None) -> str:
        if isinstance(cell, Verbatim):
            return cell
        return "" if cell is None else self.escape(cell) if isinstance(cell, str) else value_key(cell)

    def line(self, cells: Cells) -> str:
        return self._join(map(self.spell, cells))

    def heading(self, titles: Sequence[str]) -> str:
        return self.line(titles) + (self._join(self.rule for _ in titles) if self.rule else "")

    def _join(self, texts: Iterable[str]) -> str:
        return self.start + self.between.join(texts) + self.end


def _tsv_cell(text: str) -> str:
    """Many programs only split at tabs, so a cell gets quotes only if it could not be read without them."""
    needs_quotes = not text.strip() or text.lstrip().startswith('"') or any(c in text for c in "\t\r\n")
    return '"' + text.replace('"', '""') + '"' if needs_quotes else text


def _markdown_cell(text: str) -> str:
    return _MARKDOWN_SPACE.sub(lambda space: f"&#{ord(space[0])};", _MARKDOWN_SIGN.sub(r"\\\g<0>", text))


DIALECTS = {
    "csv": Dialect("", ",", "\r\n", lambda text: safe_cell(text) or '""'),
    "exact-csv": Dialect("", ",", "\n", lambda text: quoted_cell(text) or '""'),
    "tsv": Dialect("", "\t", "\n", _tsv_cell),
    "md": Dialect("| ", " | ", " |\n", _markdown_cell, "---"),
}
