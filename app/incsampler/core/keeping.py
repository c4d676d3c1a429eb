"""Builds a suite that keeps the tests of a previous one, and says what has become of each."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from incsampler.core.requests import SuiteRequest
from incsampler.coverage.mending import Mender
from incsampler.coverage.monitor import SuiteMonitor
from incsampler.coverage.space import SolutionSpace
from incsampler.coverage.strategies import MAX_SIZE
from incsampler.coverage.suites import SuiteOptions, build_suite
from incsampler.errors import InvalidRequest, TooLarge
from incsampler.formats.limits import Limits
from incsampler.formats.tables.columns import Columns
from incsampler.formats.tables.ids import continue_ids
from incsampler.formats.tables.previous_file import read_previous_file
from incsampler.formats.tables.previous_tests import read_previous
from incsampler.formats.tables.renames import RenamedColumns, Renames
from incsampler.model.arrays import Flags
from incsampler.model.formula import Warnings
from incsampler.model.partial_tests import PartialTests
from incsampler.model.previous_suite import PreviousSuite, Record, check_table_size
from incsampler.model.variable_map import VariableMap
from incsampler.results import Change, Suite


def read_previous_suite(
    request: SuiteRequest, variable_map: VariableMap, limits: Limits, check_count: Callable[[int], None]
) -> PreviousSuite | None:
    """`check_count` gets the number of tests before memory is taken for them."""
    tests: Sequence[object] | None = request.previous
    if tests is None:
        return None
    columns, warnings = Columns(variable_map.parameters, is_model=variable_map.model is not None), Warnings()
    renames = Renames(request.renamed or {}, columns)
    if isinstance(tests, str):
        tests = read_previous_file(tests.encode(errors="replace"), RenamedColumns(columns, renames), warnings, limits)
    if (count := len(tests) + len(request.tests)) > MAX_SIZE:
        raise TooLarge(f"a suite may have {MAX_SIZE:,} tests, and this would start with {count:,}")
    if request.size is not None and count > request.size:
        raise InvalidRequest(f"size counts the {count:,} previous and given tests too, so it cannot be {request.size}")
    check_count(count)
    return read_previous(tests, renames, variable_map, warnings)


def build_keeping(
    space: SolutionSpace, options: SuiteOptions, previous: PreviousSuite, given: PartialTests, monitor: SuiteMonitor
) -> Suite:
    """The previous tests come first, each in its place, and then the given ones."""
    mender = Mender(space, monitor)
    mended, unproven = mender.mend(previous.tests, previous.guesses)
    start = PartialTests(np.vstack([mended.values, given.values]), np.vstack([mended.known, given.known]))
    suite = build_suite(space, options, start, monitor)
    if not _starts_with(suite.samples, start):  # a stop has come before their open cells were filled in
        suite = replace(build_suite(space, options, mender.fill_in(start), monitor), stopped=True)
    titles, warnings = previous.table.titles, list(previous.table.warnings)
    check_table_size(len(suite), len(titles))
    if unproven:
        which = f"test {unproven[0] + 1}" + (f" and {len(unproven) - 1:,} more" if len(unproven) > 1 else "")
        warnings.append(f"the search for the fewest changes was cut short for {which}, so fewer may be possible")
    changes = _find_changes(space.variable_map, previous, suite.samples)
    return replace(suite, changes=changes, titles=titles, warnings=warnings, decoder=space.variable_map.decoder)


def _starts_with(tests: Flags, start: PartialTests) -> bool:
    first = tests[: len(start.values)]
    return len(first) == len(start.values) and not ((first != start.values) & start.known).any()


def _find_changes(variable_map: VariableMap, previous: PreviousSuite, tests: Flags) -> list[Change]:
    (values, known), table = previous.tests, previous.table
    names = [parameter.name for parameter in variable_map.parameters]

    def names_of(columns: Flags) -> list[str]:
        return [names[position] for position in np.unique(variable_map.column_parameters[columns]).tolist()]

    changes: list[Change] = []
    first_of: dict[bytes, int] = {}
    for index, old in enumerate(variable_map.decoder.decode(values, use_aliases=False)):
        differing, aliases = names_of((tests[index] != values[index]) & known[index]), table.aliases[index]
        was: Record = {name: aliases.get(name, old[name]) for name in differing} | table.gone[index]
        filled = [name for name in names_of(~known[index]) if name not in was]
        first = first_of.setdefault(tests[index].tobytes(), index)
        changes.append(
            Change(
                "changed" if was else "kept",
                was,
                filled,
                dict(table.further[index]),
                same_as=None if first == index else first,
                aliases={name: alias for name, alias in aliases.items() if name not in was} or None,
            )
        )
    changes += [Change("added", {}, [], {}) for _ in tests[len(changes) :]]
    are_names = set(names)
    continue_ids([change.further for change in changes], (title for title in table.titles if title not in are_names))
    return changes
