"""Tells the column of a parameter that the model has lost from a further column, such as a comment."""

from collections.abc import Mapping

from incsampler.formats.tables.columns import Columns, truth_of
from incsampler.formats.tables.ids import id_titles
from incsampler.formats.tables.outcomes import is_error_title, kind_of_title
from incsampler.formats.tables.titles import is_about_the_test, title_of
from incsampler.model.parameters import Parameter, value_key
from incsampler.model.previous_suite import Record

_MAX_COMPARED = 20  # parameters that a column is compared with
# A parameter's values meet those of each other one, unless a rule forbids it.
_LEAST_SHARE_OF_PAIRS = 0.75


def removed_parameters(
    records: list[Record], titles: list[str], matched: Mapping[str, Parameter | None], columns: Columns
) -> list[str]:
    """The titles whose cells vary as a suite varies a parameter.

    A tester's own column can look just the same. So in a table that has some of those, only a column that stands
    between two parameters counts.
    """
    parameters = [title for title in titles if matched.get(title)]
    further = [title for title in titles if title not in matched]
    others = [_cells(records, title) for title in parameters[:_MAX_COMPARED]]
    found = [title for title in further if _is_like_a_parameter(title, _cells(records, title), others, columns)]
    if len(found) + len(id_titles(further)) == len(further):
        return found
    between = set(titles[titles.index(parameters[0]) : titles.index(parameters[-1])])
    return [title for title in found if title in between]


def _is_like_a_parameter(title: str, cells: list[str], others: list[list[str]], columns: Columns) -> bool:
    distinct = set(cells)
    if is_about_the_test(title_of(title)) or kind_of_title(title) or is_error_title(title) or "" in distinct:
        return False
    is_feature = columns.is_boolean and None not in map(truth_of, distinct)
    return is_feature or (1 < len(distinct) <= len(cells) / 2 and _is_combined(cells, others))


def _cells(records: list[Record], title: str) -> list[str]:
    return ["" if (cell := record.get(title)) is None else value_key(cell).strip() for record in records]


def _is_combined(cells: list[str], others: list[list[str]]) -> bool:
    found = sum(len(set(zip(cells, other, strict=True))) for other in others)
    return found >= _LEAST_SHARE_OF_PAIRS * len(set(cells)) * sum(len(set(other)) for other in others)
