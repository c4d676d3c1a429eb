"""What the titles of a table's columns usually mean, where they are not names from the model."""

import re
from collections.abc import Sequence

from incsampler.formats.tables.table import plain

# Each in the order in which they are preferred.
WEIGHT = ("weight", "weights", "probability", "prob", "gewicht", "poids", "peso")
LITERAL = ("literal", "lit", "variable", "var")
NAME = ("name", "feature", "parameter", "param", "option", "factor", "key")
VALUE = ("value", "level", "bin")

_ROW_NUMBER = re.compile(r"|#|n[or°º]\.?|num|number|row|line|index|idx|unnamed: [0-9]+")
_ID = re.compile(r"(?:test|case|test ?case|tc|config|configuration|sample|run)?[ _-]?(?:id|no\.?|name|number|#)?")
_SHARE = re.compile(r"%|\b(?:shares?|percent(?:ages?)?|pct|proportion|fraction|frequency|prob(?:ability)?|anteil)\b")
_REMARK = re.compile(r"(?:comment|note|remark|description)s?|count(?:\.1)?")
_ABOUT_THE_TEST = re.compile(
    r"\b(?:owner|tester|author|assign(?:ee|ed)|review(?:er|ed)|by|who|team|prio(?:rity)?|severity|status|result|expect\w*"
    r"|actual|ticket|issue|bug|jira|requirement|link|date|tag|label|comment|note|remark|automated|manual|done|run)s?\b"
)


def title_of(cell: str) -> str:
    """In lower case, and without a unit in brackets or a colon after it."""
    return plain(cell).casefold().partition(" (")[0].removesuffix(":").strip()


def places_of(wanted: Sequence[str], titles: Sequence[str]) -> list[int]:
    """The columns that have the most preferred of the wanted titles."""
    best = next((title for title in wanted if title in titles), None)
    return [place for place, title in enumerate(titles) if title == best]


def place_of(wanted: Sequence[str], titles: Sequence[str]) -> int | None:
    return next(iter(places_of(wanted, titles)), None)


def share_title(cells: Sequence[str]) -> str | None:
    """The title that says that a table has shares. Beside a column of plain weights, other columns do not count."""
    weights = places_of([title for title in WEIGHT if not _SHARE.search(title)], list(map(title_of, cells)))
    judged = [plain(cells[place]) for place in weights or range(len(cells))]
    return next((cell for cell in judged if _SHARE.search(cell.casefold().replace("_", " "))), None)


def is_row_number(title: str) -> bool:
    return bool(_ROW_NUMBER.fullmatch(title))


def is_remark(title: str) -> bool:
    return bool(_REMARK.fullmatch(title))


def is_bookkeeping(title: str) -> bool:
    """Whether the column is plainly about the row itself: its number, its id, a comment or a count."""
    return is_row_number(title) or is_remark(title) or bool(_ID.fullmatch(title))


def is_about_the_test(title: str) -> bool:
    """Whether it is a column that testers usually add, such as an owner or the expected result."""
    return is_bookkeeping(title) or bool(_ABOUT_THE_TEST.search(title.replace("_", " ")))
