"""A suite of an earlier version of a model, as far as the present version can read it."""

from typing import NamedTuple

from incsampler.errors import TooLarge
from incsampler.model.parameters import Value
from incsampler.model.partial_tests import PartialTests

_MAX_CELLS = 20_000_000

Record = dict[str, Value | None]


class PreviousTable(NamedTuple):
    """What bits cannot hold. It is stored as JSON."""

    titles: list[str]
    """The parameters and the further columns, in the order of the new table."""
    further: list[Record]
    """This and the next two have an entry for each test."""
    gone: list[Record]
    """The cells whose values the model no longer has."""
    aliases: list[Record]
    """For each value with several names, the one that the test has."""
    warnings: list[str]


class PreviousSuite(NamedTuple):
    tests: PartialTests
    """A cell is open if it is blank, if its parameter is new, or if its value is gone."""
    guesses: PartialTests
    """What some open cells would be if a value or a parameter has only been renamed."""
    table: PreviousTable


def check_table_size(num_tests: int, num_titles: int) -> None:
    if num_tests * num_titles > _MAX_CELLS:
        raise TooLarge(
            f"a suite that keeps previous tests may have {_MAX_CELLS:,} cells, "
            f"and this has {num_tests:,} tests of {num_titles:,} columns"
        )
