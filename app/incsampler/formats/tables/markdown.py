"""The tables of a Markdown page, as GitHub reads them. Each is named after the heading above it."""

import html
import re

from incsampler.formats.tables.sheets import Sheet, row_of
from incsampler.formats.text import Text

_RULE = re.compile(r"(?=.*\|)\|?+(?:\s*+:?-++:?\s*+(?:\||\Z))++")
_MAY_HAVE_RULE = re.compile(rb"[\r\n][ \t]*+(?:\|[ \t]*+:?-++:?[ \t]*+|:?-++:?[ \t]*+(?=\|))[-|: \t]*+(?![^\r\n])")
_BYTES_JUDGED = 2**22
_CELL = re.compile(r"((?:[^\\|]++|\\.?)*+)(?:\||\Z)")
_ESCAPE = re.compile(r"\\([!-/:-@\[-`{-~])|&#?\w{1,32};|(<br\s*/?>)")
_CODE = re.compile(r"`([^`]++)`")
_BOLD = re.compile(r"\*\*([^*]++)\*\*")


def read_markdown(text: Text) -> list[Sheet]:
    """No tables if this is not Markdown."""
    if not _MAY_HAVE_RULE.search(text.data, 0, _BYTES_JUDGED):
        return []
    sheets: list[Sheet] = []
    title, above, above_number, is_in_table = "", "", 0, False
    for number, line in text.lines():
        # Inside a table, dashes are a value, unless the heading above them shows that two tables were joined.
        if "|" in above and _RULE.fullmatch(line) and (not is_in_table or _repeats_heading(sheets[-1])):
            if is_in_table:
                sheets[-1].rows.pop()
            sheets.append(Sheet(title or f"of line {above_number}", [row_of(above_number, _cells(above))]))
            is_in_table, line = True, ""
        elif is_in_table and ("|" in line and (line.startswith("|") or number == above_number + 1)):
            sheets[-1].rows.append(row_of(number, _cells(line)))
        elif not is_in_table and sheets and line.startswith("|") and "|" in above and above.startswith("|"):
            sheets[-1].warnings.add("these rows are not read, since text parts them from their table", above_number)
        else:
            is_in_table = False
            title = line.strip("# ") if line.startswith("#") else title
        above, above_number = line, number
    return sheets


def cells_as_written(text: Text) -> dict[str, str]:
    """The source of each cell, such as a link, by the text that it is read as."""
    cells = (cell.strip(" \t") for _, line in text.lines() if "|" in line for cell in _CELL.findall(line))
    return {_unescaped(cell): cell for cell in cells}


def _repeats_heading(sheet: Sheet) -> bool:
    return len(sheet.rows) > 1 and sheet.rows[-1].cells == sheet.rows[0].cells


def _cells(line: str) -> list[str]:
    cells = _CELL.findall(line.removeprefix("|"))[:-1]
    return [_unescaped(cell.strip(" \t")) for cell in cells]


def _unescaped(cell: str) -> str:
    if bold := _BOLD.fullmatch(cell):
        cell = bold[1]
    if cell.startswith("`") and cell.endswith("`") and not _CODE.sub("", cell).strip(",; "):
        return _CODE.sub(r"\1", cell).replace("\\|", "|")
    return _ESCAPE.sub(lambda found: found[1] or ("\n" if found[2] else html.unescape(found[0])), cell)
