"""The results of a campaign as a table, which `results_table.py` reads back."""

from collections.abc import Iterable, Iterator, Sequence

from incsampler.formats.tables.table import safe_cell
from incsampler.model.lookup import fold
from incsampler.model.parameters import Parameter, Value, value_key
from incsampler.results import CampaignResult

Cells = Sequence[Value | None]


def result_heading(parameters: Sequence[Parameter]) -> list[str]:
    """If a parameter is called `id`, the column of ids is called `test id`, and so on."""
    names = [parameter.name for parameter in parameters]
    taken = set(map(fold, names))

    def free(title: str) -> str:
        return free(f"test {title}") if title in taken else title

    return [free("id"), *names, free("outcome"), free("error")]


def result_cells(result: CampaignResult) -> Cells:
    return [result.id, *result.values.values(), result.outcome, result.error]


def result_rows(parameters: Sequence[Parameter], results: Iterable[CampaignResult]) -> Iterator[Cells]:
    yield result_heading(parameters)
    yield from map(result_cells, results)


def csv_bytes(rows: Iterable[Cells], *, is_start: bool = True) -> bytes:
    """At the start of a file, text that is not ASCII gets a byte-order mark, or Excel takes it for a code page."""

    def spell(cell: Value | None) -> str:
        return "" if cell is None else safe_cell(cell) if isinstance(cell, str) else value_key(cell)

    text = "".join(",".join(map(spell, row)) + "\r\n" for row in rows)
    return text.encode("utf-8-sig" if is_start and not text.isascii() else "utf-8")
