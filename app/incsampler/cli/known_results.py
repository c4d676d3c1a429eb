"""Gives a campaign the results of a table. A row that it cannot take is left out, with a warning."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from incsampler.cli.command_template import text_of
from incsampler.cli.messages import warn
from incsampler.errors import InvalidRequest
from incsampler.formats.limits import LOCAL_LIMITS
from incsampler.formats.tables.columns import Columns
from incsampler.formats.tables.results_table import ResultRow, open_results, read_results_table
from incsampler.model.formula import Warnings
from incsampler.model.parameters import Value
from incsampler.model.variable_map import VariableMap
from incsampler.results import CampaignReport, CampaignTest
from incsampler.sdk.campaign import Campaign
from incsampler.sdk.session import Session

_SHOWN_VALUES = 8


def spell_values(values: Mapping[str, Value | None]) -> str:
    shown = [f"{name}={text_of(value)}" for name, value in list(values.items())[:_SHOWN_VALUES]]
    return ", ".join(shown) + (f" and {len(values) - len(shown):,} more" if len(values) > len(shown) else "")


class KnownResults:
    """It also numbers the tests as the table does, since a campaign's own ids would change with each start."""

    def __init__(
        self, session: Session, campaign: Campaign, variable_map: VariableMap, assume: list[str], where: str | None
    ) -> None:
        self._session, self._campaign, self._assume, self._where = session, campaign, assume, where
        self._columns = Columns(variable_map.parameters, is_model=variable_map.model is not None)
        self._numbers: dict[int, int] = {}
        self._last_number = 0
        self.are_numbered_by_line = False

    def load(self, data: bytes, path: Path) -> None:
        with _naming_file(path) as warnings:
            table = open_results(data, self._columns, warnings, LOCAL_LIMITS)
            rows = read_results_table(table, self._columns, warnings)
            if rows and rows[0].test is None:
                raise InvalidRequest("the table needs a column for each parameter, and not only ids")
            kept = _without_contradictions(self._valid([row for row in rows if row.verdict], warnings), warnings)
        self.are_numbered_by_line = len({row.id for row in rows} - {None}) < len(rows)
        numbers = {row.line: row.line if self.are_numbered_by_line else row.id or 0 for row in rows}
        self._last_number = max(numbers.values(), default=0)
        recorded = self._campaign.record_all(
            [{"values": row.test, **row.verdict._asdict()} for row in kept if row.verdict]
        )
        self._numbers = {test: numbers[row.line] for test, row in zip(recorded.ids, kept, strict=True)}

    def number(self, test_id: int) -> int:
        """A test that the table does not have gets the next free number."""
        if test_id not in self._numbers:
            self._last_number += 1
            self._numbers[test_id] = self._last_number
        return self._numbers[test_id]

    def report(self) -> CampaignReport:
        def renumbered(test: CampaignTest) -> CampaignTest:
            return replace(test, id=self.number(test.id))

        report = self._campaign.report()
        causes = [
            replace(cause, failing=renumbered(cause.failing), passing=cause.passing and renumbered(cause.passing))
            for cause in report.causes
        ]
        return replace(report, causes=causes, unexplained=sorted(map(self.number, report.unexplained)))

    def _valid(self, rows: list[ResultRow], warnings: Warnings) -> list[ResultRow]:
        if not rows:
            return rows
        options = [name for name, given in (("--assume", self._assume), ("--where", self._where)) if given]
        tests, scope = [row.test or "" for row in rows], f" under {' and '.join(options)}" if options else ""
        invalid = self._session.coverage(tests, 1, assume=self._assume, where=self._where, by="name").invalid
        if len(invalid) > 1:
            warnings.add(f"{len(invalid):,} of {len(rows):,} results are left out, since their tests are not valid")
        for each in invalid:
            conflict = spell_values(each.conflict) if isinstance(each.conflict, dict) else each.conflict
            warnings.add(f"left out, since no valid configuration{scope} has {conflict}", rows[each.index].line)
        left_out = {each.index for each in invalid}
        return [row for index, row in enumerate(rows) if index not in left_out]


def _without_contradictions(rows: list[ResultRow], warnings: Warnings) -> list[ResultRow]:
    """The first row of each configuration. A skip counts only if there is nothing else."""
    by_test: dict[str | None, dict[str, ResultRow]] = {}
    for row in rows:
        assert row.verdict is not None
        first = by_test.setdefault(row.test, {}).setdefault(row.verdict.outcome, row)
        if row.verdict.outcome == "fail" and first.verdict != row.verdict:
            warnings.add(
                f"the same configuration failed on line {first.line}, and keeps the error it has there", row.line
            )
    kept = []
    for same in by_test.values():
        if "pass" in same and "fail" in same:
            lines = f"passed on line {same['pass'].line} and failed on line {same['fail'].line}"
            warnings.add(f"the same configuration {lines}, so it is left out; the test may be flaky")
        else:
            kept.append(same.get("pass") or same.get("fail") or same["skip"])
    return kept


@contextmanager
def _naming_file(path: Path) -> Iterator[Warnings]:
    name, warnings = "the results" if str(path) == "-" else path.name, Warnings()
    try:
        yield warnings
    except InvalidRequest as error:
        raise InvalidRequest(f"in {name}, {error.detail}", line=error.line) from None
    warn(*(f"{name}, {warning}" for warning in warnings))
