"""The results of a campaign as a table, which `results_table.py` reads back."""

from collections.abc import Sequence

from incsampler.formats.output.dialects import Cells
from incsampler.model.lookup import fold
from incsampler.results import CampaignResult


def result_heading(names: Sequence[str]) -> list[str]:
    """For parameters with these names. If one is called `id`, the column of ids is called `test id`, and so on."""
    taken = set(map(fold, names))

    def free(title: str) -> str:
        return free(f"test {title}") if title in taken else title

    return [free("id"), *names, free("outcome"), free("error")]


def result_cells(result: CampaignResult) -> Cells:
    return [result.id, *result.values.values(), result.outcome, result.error]
