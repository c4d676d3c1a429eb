"""The column that gives each test an id, such as 7 or TC-007."""

import re
from collections.abc import Iterable, Sequence

from incsampler.formats.tables.titles import is_bookkeeping, is_remark, title_of
from incsampler.model.parameters import Value, value_key
from incsampler.model.previous_suite import Record

_NUMBERED = re.compile(r"(.{0,40}?)([0-9]{1,15})")


def id_titles(titles: Iterable[str]) -> list[str]:
    return [title for title in titles if is_bookkeeping(title_of(title)) and not is_remark(title_of(title))]


def continue_ids(records: Sequence[Record], titles: Iterable[str]) -> None:
    """In each column of distinct numbered ids, a test without one gets the number after the highest."""
    for title in id_titles(titles):
        ids = [cell for record in records if not _is_empty(cell := record.get(title)) and cell is not None]
        numbered = [match for cell in ids if (match := _NUMBERED.fullmatch(value_key(cell).strip()))]
        if not numbered or len(set(ids)) < len(ids):
            continue
        prefix, digits = max(numbered, key=lambda match: int(match[2])).groups()
        without_id = (record for record in records if _is_empty(record.get(title)))
        for number, record in enumerate(without_id, int(digits) + 1):
            record[title] = number if isinstance(ids[0], int) else f"{prefix}{number:0{len(digits)}}"


def _is_empty(cell: Value | None) -> bool:
    return cell is None or not str(cell).strip()
