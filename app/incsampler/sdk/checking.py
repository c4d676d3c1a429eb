"""One call that tests a function against a model."""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

from incsampler.results import CampaignReport
from incsampler.sdk.arguments import File
from incsampler.sdk.campaign import TestFunction
from incsampler.sdk.local import Local
from incsampler.sdk.playing import FunctionRunner, play
from incsampler.sdk.session import Session, for_tests


def check(
    model: File | Mapping[str, Any] | Session,
    function: TestFunction,
    *,
    jobs: int = 1,
    budget: int | None = None,
    seed: int | None = 0,
    **options: Any,
) -> CampaignReport:
    """Plays a campaign, and raises an AssertionError that names the causes if any test has failed.

    `model` is a session, or whatever `Local.session` takes. `function`, `jobs` and `budget` are as in `Campaign.play`.
    `seed` and the `options` are those of `Session.campaign`. The seed is fixed by default, so that a run can be
    repeated. If every test was skipped, it raises `unittest.SkipTest`, which pytest understands too.
    """
    __tracebackhide__ = True  # tells pytest to leave this function out of a traceback
    runner = FunctionRunner(function)
    with ExitStack() as stack:
        local = for_tests(Local(), options.get("strategy"))
        session = model if isinstance(model, Session) else stack.enter_context(local.session(model))
        campaign = stack.enter_context(session.campaign(seed=seed, **options))
        play(campaign, runner, jobs=jobs, budget=budget)
        report = campaign.report()
    if report.failed:
        first = runner.exceptions.get(report.causes[0].error or "") if report.causes else None
        raise AssertionError(str(report)) from first or next(iter(runner.exceptions.values()), None)
    if report.skipped and not report.passed:
        from unittest import SkipTest  # slow to import

        raise SkipTest(f"all {report.skipped} tests of the campaign were skipped")
    return report
