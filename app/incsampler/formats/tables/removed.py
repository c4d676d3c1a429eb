"""Tells the column of a parameter that the model has lost from a further column, such as a comment."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping

from incsampler.formats.tables.columns import Columns, truth_of
from incsampler.formats.tables.outcomes import is_error_title, kind_of_title
from incsampler.formats.tables.titles import is_bookkeeping, title_of
from incsampler.model.parameters import Parameter, value_key
from incsampler.model.previous_suite import Record

_ABOUT_THE_TEST = re.compile(
    r"\b(?:owner|tester|author|assign(?:ee|ed)|review(?:er|ed)|by|who|team|prio(?:rity)?|severity|status|result|expect\w*"
    r"|actual|ticket|issue|bug|jira|requirement|link|date|tag|label|comment|note|remark|automated|manual|done|run)s?\b"
)
_MAX_COMPARED = 20  # parameters that a column is compared with
# A parameter's values meet those of each other one, unless a rule forbids it.
_LEAST_SHARE_OF_PAIRS = 0.75


def removed_parameters(
    records: list[Record], further: list[str], matched: Mapping[str, Parameter | None], columns: Columns
) -> Iterator[str]:
    """The titles among `further` whose cells vary as a suite varies a parameter."""
    others = [_cells(records, title) for title in [title for title in matched if matched[title]][:_MAX_COMPARED]]
    for title in further:
        words = title_of(title).replace("_", " ")
        if is_bookkeeping(words) or kind_of_title(title) or is_error_title(title) or _ABOUT_THE_TEST.search(words):
            continue
        cells = _cells(records, title)
        counts = Counter(cells)
        is_feature = columns.is_boolean and None not in map(truth_of, counts)
        repeats = 1 < len(counts) <= len(cells) / 2
        if "" not in counts and (is_feature or (repeats and _is_combined(cells, others))):
            yield title


def _cells(records: list[Record], title: str) -> list[str]:
    return ["" if (cell := record.get(title)) is None else value_key(cell).strip() for record in records]


def _is_combined(cells: list[str], others: list[list[str]]) -> bool:
    found = sum(len(set(zip(cells, other, strict=True))) for other in others)
    return found >= _LEAST_SHARE_OF_PAIRS * len(set(cells)) * sum(len(set(other)) for other in others)
