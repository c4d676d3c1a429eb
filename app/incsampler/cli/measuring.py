"""What `cover` says about coverage, and the exit code that goes with it."""

from fractions import Fraction

from incsampler.cli.messages import fail
from incsampler.cli.terminal import print_table
from incsampler.coverage.reports import MAX_MISSING
from incsampler.errors import InvalidRequest, quoted
from incsampler.model.parameters import Value, value_key
from incsampler.results import Coverage, Report


def read_max_missing(text: str | None) -> int | None:
    if text is None or text == "all":
        return None if text is None else MAX_MISSING
    if not text.isdecimal() or len(text) > len(str(MAX_MISSING)) or int(text) > MAX_MISSING:
        raise InvalidRequest(f"--missing should be all, or a number up to {MAX_MISSING:,}, but is {quoted(text)}")
    return int(text)


def check_coverage(coverage: Coverage, least_percent: float | None, num_invalid: int = 0) -> None:
    """Ends the command with exit code 1 if `--fail-under` is not met."""
    if least_percent is None:
        return
    if num_invalid:
        fail(f"--fail-under allows no invalid test, and found {num_invalid:,}")
    if 100 * coverage.covered < Fraction(str(least_percent)) * coverage.feasible:
        percent = 10_000 * coverage.covered // coverage.feasible / 100  # rounded down, so that it never reads as 100
        fail(f"the tests cover {percent:g}% of the possible combinations, and --fail-under asks for {least_percent:g}%")


def print_report(report: Report, num_tests: int) -> None:
    def described(values: list[int] | dict[str, Value | None]) -> str:
        if isinstance(values, list):
            return " ".join(map(str, values))
        return ", ".join(f"{name}={value_key(value)}" for name, value in values.items())

    if report.invalid:
        print_table(
            ["invalid test", "conflict"], ([each.index + 1, described(each.conflict)] for each in report.invalid)
        )
    if report.missing:
        is_all = len(report.missing) == report.coverage.feasible - report.coverage.covered
        print_table(
            ["missing" if is_all else "missing, among others (--missing all lists them)"],
            ([described(each)] for each in report.missing),
        )
    invalid = f"; {len(report.invalid):,} more cannot occur" * bool(report.invalid)
    print(describe_coverage(num_tests - len(report.invalid), report.coverage) + invalid)


def describe_coverage(num_tests: int, coverage: Coverage) -> str:
    tests = "1 test covers" if num_tests == 1 else f"{num_tests:,} tests cover"
    about = "" if coverage.exact else "about "
    if coverage.exact and coverage.covered == coverage.feasible:
        return f"{tests} all {coverage.feasible:,} possible combinations"
    return f"{tests} {about}{coverage.covered:,} of {about}{coverage.feasible:,} possible combinations"
