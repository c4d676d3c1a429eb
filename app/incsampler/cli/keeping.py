"""`cover --previous`: reading the renames, saying what has changed, and writing over the previous file."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, count
from pathlib import Path
from typing import Any

from incsampler.cli.messages import print_message, warn
from incsampler.cli.options import read_path
from incsampler.errors import InvalidRequest, quoted
from incsampler.formats.json_text import looks_like_json
from incsampler.formats.limits import LOCAL_LIMITS
from incsampler.formats.output.dialects import Verbatim
from incsampler.formats.tables.columns import Columns
from incsampler.formats.tables.ids import id_titles
from incsampler.formats.tables.markdown import cells_as_written, read_markdown
from incsampler.formats.tables.table_file import open_workbook
from incsampler.formats.text import ZIP, Text
from incsampler.model.formula import Warnings
from incsampler.model.parameters import Value, value_key
from incsampler.model.variable_map import VariableMap
from incsampler.results import Change, Suite
from incsampler.sdk.previous import plain_previous

_MAX_LINES, _MAX_NAMES = 50, 8


class PreviousFile:
    def __init__(self, path: Path) -> None:
        self._path, self._data = path, read_path(path)
        self._tests: list[object] = []
        self._renamed: dict[str, Any] = {}

    def read(self, variable_map: VariableMap, renames: list[str]) -> dict[str, Any]:
        """The arguments `previous` and `renamed` of a suite."""
        columns, warnings = Columns(variable_map.parameters, is_model=variable_map.model is not None), Warnings()
        self._renamed = _read_renames(renames, columns)
        self._tests = plain_previous(self._data, self._renamed, columns, warnings)
        warn(*warnings)
        return {"previous": self._tests, "renamed": self._renamed or None}

    def with_markup(self, suite: Suite, variable_map: VariableMap) -> Suite:
        """For Markdown as the output. If this file is Markdown too, its further cells keep their links and emphasis."""
        text = open_workbook(self._data, LOCAL_LIMITS, InvalidRequest)
        if not isinstance(text, Text) or not read_markdown(text):
            return suite
        sources = {cell: Verbatim(source) for cell, source in cells_as_written(text).items()}
        changes = [
            replace(change, further={title: sources.get(str(cell), cell) for title, cell in change.further.items()})
            for change in suite.changes or ()
        ]
        return replace(suite, changes=changes, decoder=variable_map.decoder)

    def prepare_to_write(self, output: Path | None, suite: Suite) -> bool:
        """False if `output` is this file, and has the suite already. It makes a copy if anything would be lost."""
        if not (output and output.is_file() and self._path.is_file() and output.samefile(self._path)):
            return True
        titles = set(chain(*(test for test in self._tests if isinstance(test, dict))))
        loses_columns = bool(titles.difference(suite.titles or (), self._renamed))
        if not (self._renamed or loses_columns) and _is_unchanged(suite, self._tests):
            return False
        if loses_columns or _has_more_than_tests(self._data, self._tests):
            _keep_copy(self._path, self._data)
        if (
            output.suffix.lower() == ".csv"
            and b";" in (heading := self._data.partition(b"\n")[0])
            and b"," not in heading
        ):
            print_message(f"{output.name} now has commas in place of semicolons; an .xlsx file opens in any locale")
        return True


def _read_renames(texts: list[str], columns: Columns) -> dict[str, Any]:
    """`--rename` as the field `renamed`. Names may have `=` and `:` in them, so the model says where to split."""
    parts = [_split_rename(text, columns) for text in texts]
    names: dict[str, str | None] = {}
    values: dict[str, dict[str, str]] = {}
    for name, old, new in sorted(parts, key=lambda part: part[0] is not None):
        # A value may be given under the old name of its parameter.
        own: dict[str, Any] = names if name is None else values.setdefault(names.get(name) or name, {})
        if old in own:
            raise InvalidRequest(f"--rename gives {quoted(old)} twice")
        own[old] = (new or None) if name is None else new
    if both := names.keys() & values.keys():
        raise InvalidRequest(f"{quoted(min(both))} is both an old and a new name, so rename its values in a second run")
    return {**names, **values}


def _split_rename(text: str, columns: Columns) -> tuple[str | None, str, str]:
    """The parameter of a value or else None, the old name, and the new one."""
    readings: list[tuple[str | None, str, str]] = []
    for before, new in _splits(text, ":"):
        readings += [(name.strip(), old, new) for name, old in _splits(before, "=")]
        readings += [(None, before, new)] if before else []
    if not readings:
        raise InvalidRequest(f"expected --rename OLD:NEW or PARAMETER=OLD:NEW, but found {quoted(text)}")

    def rank(reading: tuple[str | None, str, str]) -> int:
        name, _, new = reading
        if name is None:
            return 2 if new and columns.index.get(new) else 0
        if parameter := columns.index.get(name):
            return 3 if columns.is_value(parameter, new) else 1
        return int(any(columns.is_value(each, new) for each in columns.parameters))

    return max(readings, key=rank)


def _splits(text: str, mark: str) -> Iterator[tuple[str, str]]:
    return ((text[:place].strip(), text[place + 1 :].strip()) for place, each in enumerate(text) if each == mark)


def with_ids(suite: Suite, variable_map: VariableMap) -> Suite:
    """Numbers the tests in a first column, unless they have ids."""
    names = [parameter.name for parameter in variable_map.parameters]
    titles = suite.titles or names
    if id_titles(set(titles).difference(names)):
        return suite
    title = next(title for title in ("id", "test id", "#") if not variable_map.parameter_index.get(title))
    changes = suite.changes or [Change("added", {}, [], {})] * len(suite)
    changes = [replace(change, further={title: number, **change.further}) for number, change in enumerate(changes, 1)]
    return replace(suite, changes=changes, titles=[title, *titles], decoder=variable_map.decoder)


def print_changes(suite: Suite) -> None:
    changes = suite.changes or []
    counts, names = Counter(change.status for change in changes), suite[0].keys() if len(suite) else set[str]()
    further = [title for title in suite.titles or () if title not in names]
    ids = id_titles(further)

    def label(index: int) -> str:
        given = changes[index].further.get(ids[0]) if ids else None
        return f"test {index + 1 if given in (None, '') else given}"

    lines = []
    for index, (test, change) in enumerate(zip(suite, changes, strict=True)):
        facts = [f"{name} {_spell(old)} -> {_spell(test[name])}" for name, old in change.was.items()]
        facts += [] if change.same_as is None else [f"the same as {label(change.same_as)}"]
        lines += [f"  {label(index)}: {_listed(facts)}"] if facts else []
    if len(lines) > _MAX_LINES:
        lines[_MAX_LINES:] = [f"  and {len(lines) - _MAX_LINES:,} more, which --format json lists"]
    if added := counts["added"]:
        first, last = label(len(changes) - added), label(len(changes) - 1)
        lines.append(f"  added: {first}" if added == 1 else f"  added: {first} to {last}")
    if filled := list(dict.fromkeys(name for change in changes for name in change.filled)):
        lines.append(f"  filled in: {_listed(filled)}")
    if others := [title for title in further if title not in ids]:
        lines.append(f"  further columns, kept as they were: {_listed(others)} (--rename NAME: drops one)")
    total = f"{counts['kept']:,} kept, {counts['changed']:,} changed, {counts['added']:,} added"
    print_message("\n".join([total, *lines]))


def _spell(cell: Value | None) -> str:
    return "(blank)" if cell is None or cell == "" else value_key(cell)


def _listed(texts: list[str]) -> str:
    return ", ".join(texts[:_MAX_NAMES]) + (f" and {len(texts) - _MAX_NAMES:,} more" if texts[_MAX_NAMES:] else "")


def _is_unchanged(suite: Suite, tests: Sequence[object]) -> bool:
    """Whether the suite has nothing that the `tests` of the previous file lack."""
    changes = suite.changes or []
    return len(changes) == len(tests) and all(
        change.status == "kept"
        and not change.filled
        and change.further.items() <= (test.items() if isinstance(test, dict) else set())
        for change, test in zip(changes, tests, strict=True)
    )


def _has_more_than_tests(data: bytes, tests: Sequence[object]) -> bool:
    """Titles, comments, formatting and other sheets would be lost when the file is written anew."""
    cells = (cell for test in tests if isinstance(test, dict) for cell in test.values())
    num_lines = 1 + len(tests) + sum(str(cell).count("\n") for cell in cells)
    has_more_lines = sum(bool(line.strip(b" \t\0,;|:-")) for line in data.splitlines()) > num_lines
    return data.startswith(ZIP) or (has_more_lines and not looks_like_json(data))


def _keep_copy(path: Path, data: bytes) -> None:
    names = (path.with_stem(f"{path.stem}.old{number if number > 1 else ''}") for number in count(1))
    copy = next(name for name in names if not os.path.lexists(name))
    with copy.open("xb") as file:
        copy.chmod(path.stat().st_mode)
        file.write(data)
    print_message(f"{path.name} gets only the table of tests, so the file as it was is kept as {copy.name}")
