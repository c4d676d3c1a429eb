"""Whether a table without a telling heading has a column or a row for each parameter."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from incsampler.formats.models.pict.values import read_number
from incsampler.formats.tables.columns import truth_of

Grid = Sequence[Sequence[str]]

# Words that often end the name of a parameter, and are seldom a value.
_USUAL_NAME = re.compile(
    r"(?<![a-z])(?:os|system|browser|platform|device|version|type|mode|size|level|method|language|locale|country|region"
    r"|database|db|server|client|network|protocol|format|payment|currency|role|colou?r|resolution|arch|compiler)s?$"
)


def transposed(grid: Grid) -> list[list[str]]:
    return [list(cells) for cells in zip_longest(*grid, fillvalue="")]


def doubts(lists: Grid) -> tuple[int, int, int]:
    """How much speaks against each of the lists being a name and its values. The first number weighs most."""
    names = [cells[0] for cells in lists]
    values = [[cell for cell in cells[1:] if cell] for cells in lists]
    odd_names = sum(not name or _kind(name) == "number" for name in names) + len(names) - len(set(names))
    gaps = sum("" in cells[1 : 1 + len(own)] for cells, own in zip(lists, values, strict=True))
    has_no_choice = max(map(len, values)) < 2
    odd_values = sum(len(set(own)) < len(own) or len(set(map(_kind, own))) > 1 or not own for own in values)
    truths = sum(_kind(name) == "truth" for name in names)
    usual_names = sum(_USUAL_NAME.search(name.casefold()) is not None for name in names[1:])
    return odd_names + gaps + has_no_choice, odd_values + truths, -usual_names


def _kind(cell: str) -> str:
    if read_number(cell.replace(",", ".")) is not None and any(character.isdigit() for character in cell):
        return "number"
    return "truth" if len(cell) > 1 and truth_of(cell) is not None else "text"
