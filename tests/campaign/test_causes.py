"""Campaigns that cover and explain, against planted bugs and brute force."""

import random

import pytest

import oracle
from bugs import combinations, confirmed, grid, has, play, random_system, spelled_out
from incsampler import Local
from paths import DATA, EXAMPLES

WIDE = grid(3, 3, 2, 2, 4, 2, 3, 2, 2, 3, 2, 2)
TWO_BUGS = [{"p0": ["v1"], "p4": ["v2"]}, {"p6": ["v0"], "p9": ["v2"]}]


def start(model, **options):
    return Local().session(model).campaign(**{"seed": 1} | options)


@pytest.mark.parametrize("seed", range(60))
def test_without_noise_no_confirmed_cause_is_wrong_and_all_is_covered(seed):
    model, rows, bugs = random_system(seed)
    t = 2 + seed % 2
    tests, report = play(start(model, t=t, seed=seed), lambda test: has(test, bugs), k=(1, 1, 4)[seed % 3])
    passed, causes = [test for test in tests if not has(test, bugs)], [cause.values for cause in report.causes]
    assert report.done
    assert all(test in rows for test in tests)
    for cause in (cause for cause in report.causes if cause.confirmed):
        affected = [row for row in rows if has(row, [cause.values])]
        assert all(has(row, bugs) for row in affected)
        assert cause.configurations == len(affected)
        for name in cause.values:
            assert any(has(test, [{n: v for n, v in cause.values.items() if n != name}]) for test in passed), name
    unexplained = [tests[number - 1] for number in report.unexplained]
    assert all(has(test, causes) or test in unexplained for test in tests if test not in passed)
    can_pass = [row for row in rows if not has(row, causes) and row not in unexplained]
    assert combinations(can_pass, t) <= combinations(passed, t)
    assert report.coverage.covered == len(combinations(passed, t))
    assert report.coverage.feasible == len(combinations(rows, t))


def test_without_failures_a_campaign_is_about_as_small_as_a_suite():
    session = Local().session(WIDE)
    tests, report = play(session.campaign(seed=1), lambda _: False)
    assert report.coverage.covered == report.coverage.feasible
    assert len(tests) <= 1.25 * len(session.suite(seed=1, effort="quick"))


def test_causes_that_differ_in_one_value_are_joined():
    bugs = [{"p0": ["v1"], "p4": ["v0", "v2", "v3"]}]
    assert confirmed(play(start(WIDE), lambda test: has(test, bugs))[1]) == bugs


def test_two_causes_with_common_values_are_not_taken_for_one():
    bugs = [{"p2": ["v0"], "p3": ["v1"]}, {"p2": ["v0"], "p5": ["v1"]}]
    for seed in range(5):
        report = play(start(WIDE, seed=seed), lambda test: has(test, bugs))[1]
        assert spelled_out(confirmed(report)) == spelled_out(bugs)


def test_a_long_cause_is_found_from_one_failure_from_elsewhere():
    campaign, bug = start(grid(*[3] * 30), t=1), {f"p{i}": ["v1"] for i in (2, 9, 14, 20, 27)}
    campaign.record({f"p{i}": "v1" for i in range(30)}, "fail")
    tests, report = play(campaign, lambda test: has(test, [bug]))
    assert confirmed(report) == [bug]
    assert len(tests) <= 45


def test_an_error_that_masks_another_is_told_apart():
    def outcome(test):
        errors = [error for error, bug in (("no build", {"p2": ["v0"]}), ("crash", TWO_BUGS[0])) if has(test, [bug])]
        return errors and {"outcome": "fail", "error": errors[0]}

    report = play(start(WIDE), outcome)[1]
    assert [(cause.error, cause.values) for cause in report.causes] == [
        ("no build", {"p2": ["v0"]}),
        ("crash", TWO_BUGS[0]),
    ]
    assert all(cause.confirmed for cause in report.causes)


def test_one_stray_failure_is_never_a_cause():
    for seed in range(5):
        numbers = iter(range(1000))
        report = play(start(WIDE, seed=seed), lambda _, numbers=numbers: next(numbers) == 2)[1]
        assert report.causes == []
        assert report.unexplained == [3]
        assert report.coverage.covered == report.coverage.feasible


def test_flaky_tests_seldom_hide_or_add_a_cause():
    rng, right = random.Random(1), 0
    for seed in range(10):
        report = play(start(WIDE, seed=seed), lambda test: has(test, TWO_BUGS) or rng.random() < 0.04)[1]
        right += spelled_out(confirmed(report)) == spelled_out(TWO_BUGS)
    assert right >= 8


def test_a_campaign_ends_although_a_quarter_of_the_tests_fail_at_random():
    rng = random.Random(1)
    assert confirmed(play(start(WIDE), lambda _: rng.random() < 0.25, limit=400)[1]) == []


@pytest.mark.parametrize("chance", [0.5, 0.85])
def test_a_bug_that_does_not_always_show_is_still_named(chance):
    rng = random.Random(3)
    report = play(start(WIDE), lambda test: test["p0"] == "v1" and rng.random() < chance, limit=400)[1]
    assert [cause.values for cause in report.causes] == [{"p0": ["v1"]}]
    assert report.causes[0].confirmed == (report.causes[0].passed == 0)


def test_if_every_test_fails_the_cause_has_no_values():
    (cause,) = play(start(WIDE), lambda _: True)[1].causes
    assert cause.values == {}
    assert cause.summary == "All tests fail."
    assert cause.constraint is None
    assert cause.passing is None


def test_a_skipped_test_covers_nothing():
    rng, passed = random.Random(1), []

    def outcome(test):
        if rng.random() < 0.3:
            return {"outcome": "skip"}
        return passed.append(test)

    report = play(start(WIDE), outcome)[1]
    assert len(combinations(passed, 2)) == report.coverage.feasible
    assert report.skipped > 0
    assert report.warnings == []


def test_values_that_are_always_skipped_are_given_up():
    report = play(start(WIDE), lambda test: test["p0"] == "v2" and {"outcome": "skip"}, limit=100)[1]
    assert report.warnings == ["every test in which p0 is v2 was skipped, so no more of those are handed out"]
    assert report.causes == []


def test_a_confirmed_cause_is_revised_by_a_later_result():
    campaign = start(WIDE)
    (cause,) = play(campaign, lambda test: test["p0"] == "v1")[1].causes
    known = [result.values for result in campaign.results()]
    campaign.record(next(row for row in Local().session(WIDE).models(cause.values) if row not in known), "pass")
    assert cause.values not in confirmed(campaign.report())


def test_assume_cover_and_groups_are_as_in_a_suite():
    goal = {
        "assume": {"p0": ["v0", "v1"]},
        "cover": ["p0", "p1", "p2"],
        "groups": [{"cover": ["p3", "p4", "p5"], "t": 3}],
    }
    session = Local().session(WIDE)
    tests, report = play(session.campaign(**goal), lambda _: False)
    measured = session.coverage(tests, **goal)
    assert measured.invalid == []
    assert measured.missing == []
    assert report.coverage == measured.coverage


def test_negative_values_get_tests_of_their_own():
    session = Local().session("A: 1, 2, ~0\nB: x, y, ~bad\nC: p, q\nD: r, s\n")
    tests, report = play(session.campaign(seed=1), lambda _: False)
    assert session.coverage(tests).missing == []
    assert report.coverage.covered == report.coverage.feasible


def test_a_cause_names_the_bins_of_a_range():
    model = grid(2, 3, 2, 2)
    model["parameters"]["size"] = {"min": 0, "max": 999, "bins": [[0, 0], [1, 99], [100, 499], [500, 999]]}
    session = Local().session(model)
    (cause,) = play(session.campaign(seed=1), lambda test: test["size"] >= 100 and test["p0"] == "v1")[1].causes
    assert cause.values == {"p0": ["v1"], "size": ["100..499", "500..999"]}
    assert cause.summary == "Tests fail when p0 is v1 and size is from 100 to 999."
    assert cause.configurations == session.count(cause.values).model_count == 900 * 12


def test_a_cnf_needs_no_diagram():
    formula = oracle.hard_formula(seed=1)
    with Local().session(formula, approximate=True, timeout=0.01) as session:
        report = play(session.campaign(seed=1, cover=[1, 2, 3, 4]), lambda test: test["2"] and not test["3"])[1]
        assert not session.exact
    assert confirmed(report) == [{"2": [True], "3": [False]}]
    assert report.causes[0].configurations is None
    assert report.causes[0].constraint == "-2 3 0"


@pytest.mark.parametrize(
    ("path", "add"),
    [
        (EXAMPLES / "shop.pict", lambda text, rule: f"{text}\n{rule}\n"),
        (DATA / "models" / "app.pict", lambda text, rule: f"{text}\n{rule}\n"),
        (DATA / "models" / "app.acts.txt", lambda text, rule: text.replace("[Constraint]", f"[Constraint]\n{rule}")),
        (DATA / "models" / "car.uvl", lambda text, rule: f"{text.rstrip()}\n    {rule}\n"),
        (EXAMPLES / "app.json", lambda text, rule: text.replace('"constraints": [', f'"constraints": ["{rule}",')),
    ],
)
def test_the_constraint_of_a_cause_excludes_exactly_its_configurations(path, add):
    session, rng = Local().session(path), random.Random(1)
    varying = [p for p in session.parameters if not p.bits and max(session.marginals()[p.name].values()) < 0.9]
    for row in session.sample(3, seed=1):
        bug = {parameter.name: [row[parameter.name]] for parameter in rng.sample(varying, 2)}
        campaign = session.campaign(seed=1, t=1)
        campaign.record(row, "fail")
        cause = play(campaign, lambda test, bug=bug: has(test, [bug]))[1].causes[0]
        mended = Local().session(add(path.read_text("utf-8"), cause.constraint))
        assert mended.model_count == session.model_count - cause.configurations


def test_a_report_shows_a_failing_test_and_its_passing_neighbour():
    tests, report = play(start(WIDE), lambda test: has(test, TWO_BUGS))
    for cause in report.causes:
        assert tests[cause.failing.id - 1] == cause.failing.values
        assert has(cause.failing.values, [cause.values])
        assert not has(cause.passing.values, TWO_BUGS)
        assert f"Cause {report.causes.index(cause) + 1}: {cause.summary}" in str(report)


def test_the_same_seed_gives_the_same_tests_and_a_report_changes_nothing():
    watched = start(WIDE, seed=5)
    first = play(start(WIDE, seed=5), lambda test: has(test, TWO_BUGS), k=3)[0]
    assert play(watched, lambda test: watched.report() and has(test, TWO_BUGS), k=3)[0] == first
    assert play(start(WIDE, seed=6), lambda test: has(test, TWO_BUGS), k=3)[0] != first


@pytest.mark.parametrize("model", [{"parameters": {"only": ["one"]}}, {"parameters": {"a": [1, 2]}}, "p cnf 0 0\n"])
@pytest.mark.parametrize("fails", [False, True])
def test_the_smallest_models_work(model, fails):
    tests, report = play(start(model), lambda _: fails)
    assert report.done
    assert report.failed == len(tests) * fails


def test_a_suspect_names_no_value_that_its_others_imply():
    model = grid(2, 2, 3) | {"constraints": ["p0 = 'v0' => p1 = 'v0' && p2 = 'v0'"]}
    report = play(start(model), lambda test: test["p0"] == "v0")[1]
    assert [cause.values for cause in report.causes] == [{"p0": ["v0"]}]


def test_errors_that_differ_from_test_to_test_get_a_warning():
    campaign = start(WIDE)
    campaign.record_all([{"id": test.id, "outcome": "fail", "error": f"at {test.id}"} for test in campaign.tests(10)])
    assert "leave times, ids and values out" in campaign.report().warnings[0]


@pytest.mark.parametrize(("rate", "seed"), [(0.5, 2), (0.8, 4)])
def test_a_bug_that_fails_only_sometimes_is_one_cause(rate, seed):
    rng, model = random.Random(seed), {"parameters": {f"p{i}": list(range(2 + i % 3)) for i in range(10)}}
    with Local().session(model).campaign(seed=seed) as campaign:
        report = campaign.play(lambda test: not (test["p1"] == 1 and test["p3"] == 0 and rng.random() < rate))
    assert [(cause.values, cause.confirmed) for cause in report.causes] == [({"p1": [1], "p3": [0]}, False)]
