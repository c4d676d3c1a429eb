"""Campaigns through `Local` and `Client`: results, leases, the strategy `random`, and playing with a function."""

import threading
import unittest
from collections import Counter

import pytest

import incsampler
from bugs import confirmed, grid, has, play
from incsampler import Client, Local, errors
from paths import EXAMPLES

SHOP = EXAMPLES / "shop.pict"
BUG = {"Browser": ["Firefox"], "Payment": ["PayPal"]}
VALID = {"Browser": "Safari", "OS": "macOS", "Payment": "card", "Customer": "guest"}


@pytest.fixture(params=["local", "client"])
def service(request):
    with Local() if request.param == "local" else Client(request.getfixturevalue("server").url) as opened:
        yield opened


@pytest.fixture
def shop(service):
    with service.session(SHOP) as session:
        yield session


def test_both_give_the_same_tests_and_report_for_a_seed(server):
    played = []
    for service in (Local(), Client(server.url)):
        with service, service.session(SHOP) as session, session.campaign(seed=3) as campaign:
            tests, report = play(campaign, lambda test: has(test, [BUG]), k=2)
            played.append((tests, report.causes, report.coverage, campaign.results()))
    assert played[0] == played[1]
    assert confirmed(report) == [BUG]
    assert report.causes[0].constraint == 'NOT ([Browser] = "Firefox" AND [Payment] = "PayPal");'


@pytest.mark.parametrize(
    ("bad", "error", "cause"),
    [
        ({"id": 99, "outcome": "pass"}, errors.UnknownTest, r"results\[1\].* no test 99; its ids go from 1 to 2"),
        (
            {"id": 1, "outcome": "fail"},
            errors.ResultConflict,
            "test 1 failed, but an earlier result says that it passed",
        ),
        ({"id": 2, "outcome": "fail"}, errors.ResultConflict, "test 2 failed"),
        ({"values": VALID | {"OS": "Linux"}, "outcome": "fail"}, errors.InvalidRequest, r"results\[1\].*Safari.*Linux"),
        ({"values": VALID | {"OS": "BeOS"}, "outcome": "fail"}, errors.InvalidRequest, r"results\[1\].*BeOS"),
        (
            {"values": {"OS": "Linux"}, "outcome": "fail"},
            errors.InvalidRequest,
            r"results\[1\].*no value for 'Browser'",
        ),
        ({"outcome": "fail"}, errors.InvalidRequest, r"results\[1\] should have an id"),
        ({"id": 2, "outcome": "ok"}, errors.InvalidRequest, r"results\[1\].outcome should be 'pass'"),
        ({"id": 2, "outcome": "pass", "error": "x"}, errors.InvalidRequest, "should have no error"),
    ],
)
def test_a_refused_result_names_its_cause_and_changes_nothing(shop, bad, error, cause):
    campaign = shop.campaign(seed=1)
    campaign.record(campaign.tests(2).tests[0], "pass")
    before = campaign.results()
    with pytest.raises(error, match=cause):
        campaign.record_all([{"id": 2, "outcome": "pass"}, bad])
    assert campaign.results() == before


def test_a_result_may_be_repeated_and_a_skip_may_be_replaced(shop):
    campaign = shop.campaign(seed=1)
    (test,) = campaign.tests()
    assert campaign.record(test, "skip").skipped == 1
    assert campaign.record(test.values, "fail", "crash").ids == [test.id]
    assert campaign.record(test.id, "skip").failed == 1
    assert campaign.record(test, "fail", "hang").warnings == [
        "test 1 had already failed, and keeps its first error, 'crash'"
    ]
    assert campaign.results() == [incsampler.CampaignResult(1, test.values, "fail", "crash")]


def test_pending_tests_are_waited_for(shop):
    campaign = shop.campaign(seed=1)
    tests = campaign.tests(100).tests
    waiting = campaign.tests()
    assert waiting.tests == []
    assert not waiting.done
    assert campaign.report().pending == len(tests)
    campaign.record_all([{"id": test.id, "outcome": "pass"} for test in tests])
    assert campaign.tests().done


@pytest.mark.parametrize("strategy", ["cover", "random"])
def test_a_test_without_a_result_is_handed_out_again_after_its_lease(shop, strategy):
    campaign = shop.campaign(strategy, seed=1, lease=1e-9)
    first, second = campaign.tests(2)
    campaign.record(first, "pass")
    again, new = campaign.tests(2)
    assert again == second
    assert new.id == 3


def test_random_gives_each_configuration_with_weight_once_while_the_weights_change(shop):
    campaign, seen = shop.campaign("random", assume={"Customer": "member"}), Counter()
    campaign.record(VALID | {"Customer": "member"}, "pass")
    shop.sample(0, weights={"OS": {"Linux": 0}})
    while batch := campaign.tests(2):
        seen.update(tuple(test.values.values()) for test in batch)
        shop.sample(0, weights={"Payment": {"card": 1000.0 ** len(seen)}})
    expected = Counter(tuple(row.values()) for row in shop.models({"Customer": "member", "OS": ["Windows", "macOS"]}))
    assert seen + Counter([("Safari", "macOS", "card", "member")]) == expected
    assert campaign.report().done
    shop.sample(0, reset=True)
    assert not campaign.report().done
    assert campaign.tests().tests[0].values["OS"] == "Linux"


def test_random_also_reports_causes(shop):
    report = play(shop.campaign("random"), lambda test: has(test, [BUG]), k=10)[1]
    assert confirmed(report) == [BUG]
    assert report.coverage is None


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"strategy": "random", "t": 3}, "t is for the strategy cover"),
        ({"lease": 0}, "lease"),
        ({"cover": ["x"]}, "'x'"),
    ],
)
def test_a_bad_campaign_is_refused(shop, options, cause):
    with pytest.raises(errors.InvalidRequest, match=cause):
        shop.campaign(**options)


def test_a_closed_campaign_is_gone_unless_it_was_attached(shop):
    with shop.campaign() as campaign:
        if campaign.id:
            shop.attach_campaign(campaign.id).close()
        assert len(campaign.tests()) == 1
    with pytest.raises(errors.CampaignNotFound):
        campaign.tests()


def checkout(test):
    if has(test, [BUG]):
        raise TimeoutError(f"no answer for {test}")


def test_check_fails_with_the_causes():
    with pytest.raises(
        AssertionError, match=r'Tests fail with "TimeoutError at test_campaigns.py:\d+" when Browser is Firefox'
    ) as caught:
        incsampler.check(SHOP, checkout)
    assert isinstance(caught.value.__cause__, TimeoutError)
    assert incsampler.check(SHOP, checkout, assume={"Payment": "card"}).done


def test_check_does_not_pass_when_every_test_is_skipped():
    with pytest.raises(unittest.SkipTest, match=r"all \d+ tests of the campaign were skipped"):
        incsampler.check(SHOP, lambda _: pytest.skip())


def test_check_says_when_the_model_and_the_function_are_swapped():
    with pytest.raises(errors.InvalidRequest, match="function should be a function"):
        incsampler.check(checkout, SHOP)


def test_a_function_fails_and_skips_as_under_pytest():
    def function(test):
        if test["p0"] == "v0":
            pytest.skip()
        if test["p0"] == "v1":
            pytest.fail("no")
        return test["p0"] != "v2"

    campaign = Local().session(grid(4)).campaign()
    campaign.play(function)
    results = {result.values["p0"]: result for result in campaign.results()}
    assert [results[f"v{i}"].outcome for i in range(4)] == ["skip", "fail", "fail", "pass"]
    assert results["v1"].error.startswith("Failed at test_campaigns.py:")


def test_a_function_that_returns_something_else_is_refused():
    with pytest.raises(errors.InvalidRequest, match="returned 'fail'"):
        incsampler.check(SHOP, lambda _: "fail")


def test_jobs_run_at_once_and_keep_to_the_budget(shop):
    barrier = threading.Barrier(3, timeout=180)
    report = shop.campaign().play(lambda _: barrier.wait() >= 0, jobs=3, budget=6)
    assert report.passed == 6
    assert report.pending == 0
    assert not report.done


def test_playing_goes_on_when_another_runner_has_sent_another_outcome(caplog):
    campaign = Local().session(grid(2)).campaign()
    report = campaign.play(lambda test: not campaign.record(test, "pass"))
    assert report.passed == 2
    assert "another runner" in caplog.text
