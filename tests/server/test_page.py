"""The web page in headless Chromium."""

import csv
import json
import re
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright

import oracle
import rig

expect.set_options(timeout=1000 * rig.PATIENCE)
MARKUP = "<img src=x onerror=alert(1)>"
SHOP = """Browser: Chrome, Firefox, Safari
OS: Windows, macOS, Linux
Payment: card, PayPal
IF [Browser] = "Safari" THEN [OS] = "macOS";
"""


@pytest.fixture(scope="module")
def browser():
    program = rig.need("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def visit(browser):
    """Opens a server's page. Nothing may throw, break the content policy, or come from another host."""
    context, faults = browser.new_context(permissions=["clipboard-read", "clipboard-write"]), []
    context.set_default_timeout(1000 * rig.PATIENCE)

    def open_page(server, path="/"):
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: dialog.type == "confirm" or faults.append(dialog))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda sent: server.url in sent.url or sent.url.startswith("data:") or faults.append(sent))
        page.goto(server.url + path)
        return page

    yield open_page
    context.close()
    assert not faults


def choose(page, data=rig.SMALL, name="car.cnf", field="#file"):
    page.set_input_files(field, {"name": name, "mimeType": "text/plain", "buffer": data})


def marginals(page):
    return page.locator(".marginal")


def table(page, place):
    """The heading and the rows, without their numbers."""
    return page.locator(f"{place} tr").evaluate_all(
        "rows => rows.map(r => [...r.cells].slice(1).map(c => c.innerText))"
    )


def download(page, button):
    with page.expect_download() as started:
        page.get_by_role("button", name=button).click()
    return list(csv.reader(started.value.path().read_text("utf-8-sig").splitlines()))


def answer(page, button, *, agree):
    """Presses a button that asks first."""
    page.once("dialog", lambda dialog: dialog.accept() if agree else dialog.dismiss())
    page.get_by_role("button", name=button).click()


def create(server, path, **request):
    return server.http.post(path, **request).raise_for_status().json()["id"]


def run_copied(page, what, **options):
    rig.need("curl")
    page.get_by_text(f"The curl command for {what}").click()
    page.get_by_role("button", name=f"Copy the curl command for {what}").click()
    expect(page.get_by_text("Copied").first).to_be_visible()
    command = page.evaluate("navigator.clipboard.readText()")
    return subprocess.run(command, shell=True, capture_output=True, text=True, check=True, **options).stdout


def test_the_example_is_edited_and_gives_a_suite_and_random_tests(visit, server):
    page = visit(server)
    source, use = page.get_by_label("Text of the model"), page.get_by_role("button", name="Use this model")
    expect(source).to_have_value(re.compile("Browser:"))
    expect(page.get_by_label("API key")).to_be_hidden()
    text = source.input_value()
    source.fill(text.replace('THEN [OS] = "macOS"', 'THEN [OS] "macOS"'))
    use.click()
    expect(page.locator("#gutter mark")).to_have_text("7")
    source.fill(text)
    use.click()
    expect(page.locator("#status")).to_contain_text("4 parameters · 35 valid configurations")

    for value, share in (("Chrome", "70"), ("Firefox", "20")):
        page.get_by_label(f"Share of Browser = {value}").fill(share)
        page.keyboard.press("Tab")
    expect(marginals(page).nth(2)).to_have_text("10.0%")
    page.get_by_role("button", name="Build suite").click()
    expect(page.locator("#suite-status")).to_contain_text("No smaller suite can.")
    suite = table(page, "#suite-tests")
    assert download(page, "Download suite") == suite

    page.get_by_text("Measure or extend your own tests").click()
    page.get_by_label("Your tests").fill("\n".join(map("\t".join, [*suite[:-1], ["Safari", "Linux", "card", "guest"]])))
    page.get_by_role("button", name="Measure").click()
    expect(page.locator("#report")).to_contain_text(f"Test {len(suite) - 1}: Browser = Safari, OS = Linux")
    expect(page.locator("#report .missing li").first).to_be_visible()

    page.get_by_label("Example").select_option("example.uvl")
    expect(page.locator("#rows")).to_contain_text("alternative")
    page.get_by_label("Fix Motor").select_option("on")
    expect(page.get_by_role("row", name="Battery").locator(".marginal")).to_have_text("100%")
    expect(page.locator("#session-list a").first).to_have_text("example.uvl")
    for again in (page.go_back, page.reload):
        again()
        expect(source).to_have_value(text)
        expect(page.get_by_label("Share of Browser = Chrome")).to_have_value("70")
        expect(page.locator("#suite-tests tr")).to_have_count(len(suite))

    page.get_by_label("Only Customer = member").click()
    expect(page.locator("#suite-status")).to_contain_text("build the suite again")
    page.get_by_label("Tests", exact=True).fill("2")
    page.get_by_role("button", name="Build suite").click()
    expect(page.locator("#suite-missing")).to_contain_text("Missing")
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_approximate_samples_say_so(visit, server):
    page = visit(server)
    page.get_by_text("Options").click()
    page.get_by_label("Do not wait").check()
    choose(page, oracle.hard_formula(5).encode())
    expect(page.locator("#inexact")).to_be_visible()
    expect(marginals(page).first).to_have_text("unknown")
    answer(page, "Delete session", agree=False)
    page.reload()
    expect(page.locator("#inexact")).to_be_visible()
    answer(page, "Delete session", agree=True)
    expect(page.locator("#session")).to_be_hidden()


def test_a_dropped_formula_is_weighed_sampled_and_drawn(visit, server):
    page = visit(server)
    drop = """text => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], "car.cnf"));
        document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
    }"""
    page.evaluate(drop, rig.SMALL.decode())
    expect(page.locator("#status")).to_contain_text("car.cnf: 3 variables · 2 clauses · 4 solutions")
    expect(marginals(page)).to_have_text(["50.0%", "75.0%", "25.0%"])
    page.get_by_role("slider", name="Weight of Turbo").fill("0.9")
    expect(marginals(page)).to_have_text(["90.0%", "55.0%", "5.0%"])
    expect(page.locator("#drawing")).to_contain_text("0.90")

    listed = [[{"✓": "1", "\N{EN DASH}": "0"}.get(cell, cell) for cell in row] for row in table(page, "#sample-list")]
    assert list(csv.reader(run_copied(page, "this round").splitlines())) == download(page, "Download these") == listed

    page.reload()
    expect(page.get_by_role("slider", name="Weight of Turbo")).to_have_value("0.9")
    page.get_by_role("button", name="Reset").click()
    expect(marginals(page)).to_have_text(["50.0%", "75.0%", "25.0%"])


def test_a_refused_change_says_why_and_springs_back(visit, server):
    page = visit(server)
    choose(page)
    page.get_by_label("Assume Turbo").select_option("true")
    expect(marginals(page)).to_have_text(["100%", "50.0%", "0%"])
    page.get_by_label("Assume Electric").select_option("true")
    expect(page.get_by_role("alert")).to_contain_text("No model holds")
    expect(page.get_by_label("Assume Electric")).to_have_value("")

    choose(page, b"p cnf 2 1\n1 two 0\n")
    expect(page.locator("#source-error")).to_contain_text("Line 2")
    page.get_by_label("Assume Turbo").select_option("false")  # the working session is still there
    expect(marginals(page)).to_have_text(["0%", "100%", "50.0%"])
    choose(page, b"p cnf 1 2\n1 0\n-1 0\n")
    expect(page.locator("#status")).to_contain_text("no solution")
    expect(page.locator("#variables")).to_be_hidden()


def test_a_compile_is_watched_and_cancelled(visit, server):
    page = visit(server)
    choose(page, oracle.hard_formula().encode())
    expect(page.locator("#status")).to_contain_text("compiling for")
    path = "/v1/sessions/" + page.url.partition("#")[2]
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("#session")).to_be_hidden()
    assert server.http.get(path).status_code == 404


@pytest.mark.system
def test_all_works_by_keyboard_and_with_a_key(visit, serve):
    server = serve(env={"INCSAMPLER_API_KEYS": "s3cret"})
    page = visit(server)

    def tab_to(target):
        for _ in range(100):
            page.keyboard.press("Tab")
            if target.evaluate("element => element === document.activeElement"):
                return
        pytest.fail(f"{target} cannot be reached")

    expect(page.get_by_label("API key")).to_be_focused()
    page.keyboard.type("s3cret\n")
    tab_to(page.get_by_label("Example"))
    page.keyboard.press("End")
    expect(marginals(page)).to_have_count(12)
    page.keyboard.type("/bell")
    tab_to(page.get_by_role("slider", name="Weight of Bell"))
    for _ in range(3):
        page.keyboard.press("ArrowRight")
    expect(marginals(page)).to_have_text(["53.0%"])

    tab_to(page.get_by_role("button", name="Build suite"))
    page.keyboard.press("Enter")
    expect(page.locator("#suite-status")).to_contain_text("cover all")
    rows = download(page, "Download suite")
    assert len(page.locator("#curve polyline").get_attribute("points").split()) == len(rows)
    copied = run_copied(page, "this suite", env=rig.ENV | {"INCSAMPLER_API_KEY": "s3cret"})
    assert list(csv.reader(copied.splitlines())) == rows
    assert "s3cret" not in page.locator("main").inner_text()


def test_names_stay_text(visit, server, tmp_path):
    page, name = visit(server), 'it\'s "a;b", $(touch x) <b>.cnf'
    (tmp_path / name).write_bytes(data := f"c 1 {MARKUP}\nc 2 =1+1\np cnf 2 1\n1 2 0\n".encode())
    choose(page, data, name)
    for place in ("#rows", "#sample-list", "#drawing"):
        expect(page.locator(place)).to_contain_text(MARKUP[:20])
    assert page.locator("main img, main b").count() == 0
    assert download(page, "Download these")[0] == [MARKUP, "'=1+1"]
    assert json.loads(run_copied(page, "the upload", cwd=tmp_path))["model_count"] == "3"
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_a_download_has_the_chosen_format(visit, server):
    page = visit(server)
    choose(page, "Flag: -O2\nColour: grün, blå\n".encode(), "flags.pict")
    expect(page.locator("#sample-list")).to_contain_text("-O2")
    files = {}
    for ending in ("xlsx", "tsv", "csv"):
        page.get_by_label("Format of the samples file").select_option(ending)
        with page.expect_download() as started:
            page.get_by_role("button", name="Download these").click()
        files[started.value.suggested_filename] = started.value.path().read_bytes()
        assert ("apostrophe" in page.locator("#samples").inner_text()) == (ending == "csv")
    assert files["samples.xlsx"].startswith(b"PK")
    assert files["samples.tsv"].startswith(b"Flag\tColour\n-O2\t")
    assert files["samples.csv"].decode().startswith("\ufeffFlag,Colour\r\n'-O2,")


def test_ten_thousand_variables_keep_the_document_small(visit, server):
    page = visit(server)
    choose(page, "".join(f"c {v} Feature{v}\n" for v in range(1, 10_001)).encode() + b"p cnf 10000 1\n1 2 0\n")
    expect(page.locator("#matches")).to_have_text("1 to 25 of 10,000")
    page.reload()
    expect(page.locator("#status")).to_contain_text("car.cnf: 10,000 variables")
    choose(page, b"Feature9999,0.25\n", "weights.csv", "#weights-file")
    expect(page.locator("#upload-curl")).to_contain_text("weights.csv")
    expect(page.locator("#legend")).to_contain_text("Too large")
    page.get_by_role("button", name="Next").click()
    expect(page.locator("#matches")).to_have_text("26 to 50 of 10,000")
    assert page.locator("*").count() < 4000
    page.get_by_label("Search").fill("feature9999")
    expect(marginals(page)).to_have_text(["25.0%"])
    choose(page, b"c 1 Feature9999\np cnf 1 0\n")  # the weights were for the other formula
    expect(marginals(page)).to_have_text(["50.0%"])


def test_the_api_reference_needs_no_other_host(visit, server):
    expect(visit(server, "/docs").get_by_text("Play Round", exact=True)).to_be_visible()


def test_shares_survive_a_wrong_sum_and_an_edit_of_the_model(visit, server):
    page = visit(server)
    source, use = page.get_by_label("Text of the model"), page.get_by_role("button", name="Use this model")
    expect(source).to_have_value(re.compile("Browser:"))
    use.click()

    def set_share(value, share):
        page.get_by_label(f"Share of Browser = {value}").fill(share)
        page.keyboard.press("Tab")

    set_share("Chrome", "70")
    set_share("Firefox", "50")
    expect(page.locator("#error")).to_contain_text("The shares of Browser add up to 120%")
    page.get_by_label("Share of Browser = Chrome").fill("40")  # the cursor stays in the field
    expect(marginals(page).nth(2)).to_have_text("10.0%")
    expect(page.locator("#error")).to_be_hidden()

    source.fill(source.input_value().replace("Firefox", "Edge, Opera"))
    use.click()
    expect(page.get_by_label("Share of Browser = Edge")).to_have_value("")
    expect(page.get_by_label("Share of Browser = Chrome")).to_have_value("40")
    expect(marginals(page).first).to_have_text("40.0%")

    page.get_by_label("How many").fill("25")
    rows = download(page, "Download these")
    expect(page.locator("#sample-list tbody tr")).to_have_count(25)
    assert rows == table(page, "#sample-list")


def test_a_manual_tester_keeps_a_test_over_a_reload_and_marks_it(visit, server):
    session = create(server, "/v1/sessions", json={"parameters": {MARKUP: [MARKUP, "b"], "n": [2**53 + 1, 2**53 + 3]}})
    page = visit(server, f"/#{session}")
    page.get_by_role("button", name="Start a campaign").click()
    take = page.get_by_role("button", name="Take the next test")
    take.click()
    page.get_by_label("Error", exact=True).fill(f"a/{MARKUP}")
    shown = page.locator("#held dd").all_inner_texts()
    page.reload()
    expect(page.locator("#held dd")).to_have_text(shown)
    page.get_by_role("button", name="Passed").click()
    expect(page.locator("#error")).to_contain_text("A test that passed has no error")
    page.get_by_role("button", name="Failed").click()
    for button in ("Skip", "Passed"):
        take.click()
        page.get_by_role("button", name=button).click()
    expect(page.locator("#campaign-status")).to_contain_text("1 passed · 1 failed · 1 skipped")
    expect(page.locator("#causes")).to_contain_text(f"a/{MARKUP}")
    assert page.locator("main img").count() == 0

    path = f"/v1/sessions/{session}/campaigns/{page.url.rpartition('/')[2]}"
    results = server.http.get(f"{path}/results").json()["results"]
    assert [(r["outcome"], r["error"]) for r in results] == [("fail", f"a/{MARKUP}"), ("skip", None), ("pass", None)]
    assert shown == [str(value) for value in results[0]["values"].values()]
    assert download(page, "Download results") == list(
        csv.reader(server.http.get(f"{path}/results?format=csv").text.lstrip("\ufeff").splitlines())
    )
    answer(page, "Delete campaign", agree=True)
    expect(page.locator("#campaign-report")).to_be_hidden()
    assert server.http.get(path).status_code == 404


@pytest.mark.system
def test_a_linked_campaign_is_shown_live_but_not_polled_in_a_hidden_tab(visit, server):
    session = create(server, "/v1/sessions", content=SHOP)
    campaigns = f"/v1/sessions/{session}/campaigns"
    linked = create(server, campaigns, json={"seed": 1})
    newer = create(server, campaigns, json={"strategy": "random"})
    page = visit(server, f"/#{session}/{linked}")
    expect(page.locator("#campaign-covered")).to_contain_text("cover 0 of 19")

    while tests := server.http.post(f"{campaigns}/{linked}/tests").json()["tests"]:
        fails = tests[0]["values"]["Browser"] == "Firefox" and tests[0]["values"]["Payment"] == "PayPal"
        result = {"id": tests[0]["id"], "outcome": "fail" if fails else "pass"}
        server.http.post(f"{campaigns}/{linked}/results", json={"results": [result]}).raise_for_status()
    (cause,) = server.http.get(f"{campaigns}/{linked}").json()["causes"]
    expect(page.locator("#campaign-status")).to_contain_text("Done")
    expect(page.locator(".cause h3")).to_have_text(f"Cause 1: {cause['summary']}")
    expect(page.locator(".cause")).to_contain_text("It affects 3 configurations.")
    pairs = list(zip(cause["failing"]["values"].values(), cause["passing"]["values"].values(), strict=True))
    assert table(page, ".cause tbody") == [list(pair) for pair in pairs]
    expect(page.locator(".cause mark")).to_have_text([value for pair in pairs if pair[0] != pair[1] for value in pair])
    page.get_by_role("button", name="Copy the constraint").click()
    expect(page.get_by_text("Copied")).to_be_visible()
    assert page.evaluate("navigator.clipboard.readText()") == cause["constraint"]

    page.clock.install()
    page.get_by_label("Show campaign").select_option(newer)
    page.reload()
    expect(page.locator("#campaign-status")).to_contain_text("0 passed")
    hide = """hidden => {
        Object.defineProperty(document, "hidden", {value: hidden, configurable: true});
        const fetchBefore = window.fetch;
        window.asked = 0;
        window.fetch = (path, options) => ((window.asked += path.endsWith("/campaigns")), fetchBefore(path, options));
        document.dispatchEvent(new Event("visibilitychange"));
    }"""
    page.evaluate(hide, True)
    page.clock.fast_forward("10:00")
    assert page.evaluate("asked") == 0
    server.http.post(f"{campaigns}/{newer}/tests")
    page.evaluate(hide, False)
    expect(page.locator("#campaign-status")).to_contain_text("1 pending")


def test_a_share_leaves_the_weights_of_a_controller_alone(visit, server):
    session = create(server, "/v1/sessions", content=SHOP)
    path = f"/v1/sessions/{session}"
    page = visit(server, f"/#{session}")

    def control(weights):
        server.http.post(f"{path}/rounds", json={"k": 0, "weights": weights}).raise_for_status()
        return server.http.get(f"{path}/weights").json()["weights"]

    def set_share(share, shown):
        page.get_by_label("Share of Payment = card").fill(share)
        page.keyboard.press("Tab")
        expect(marginals(page).nth(6)).to_have_text(shown)

    before = control({"OS": {"Linux": 7}, "Payment": {"card": 3}})
    set_share("10", "10.0%")
    set_share("20", "20.0%")
    assert control({})["OS"] == before["OS"]
    page.reload()
    set_share("", "75.0%")
    assert control({}) == before

    set_share("10", "10.0%")
    control({"Payment": {"card": 4, "PayPal": 1}})
    set_share("", "80.0%")


@pytest.mark.system
def test_a_large_feature_model_is_folded_and_shows_the_columns_that_vary(visit, server):
    groups = "".join(
        f"   Group{g}\n    optional\n" + "".join(f"     Leaf{g}_{leaf}\n" for leaf in range(8)) for g in range(3)
    )
    model = f"features\n Root\n  mandatory\n{groups}constraints\n !Leaf0_0\n"
    page = visit(server, f"/#{create(server, '/v1/sessions', content=model)}")
    expect(page.locator("#rows th")).to_have_text(["Root", "Group0", "Group1", "Group2"])
    expect(page.locator("#dead-features")).to_contain_text("Leaf0_0")
    expect(page.locator("#warnings li")).to_have_count(0)
    page.get_by_role("button", name="Features below Group1").click()
    expect(page.locator("#rows tr")).to_have_count(12)
    page.get_by_label("Search").fill("leaf2_3")
    expect(page.locator("#rows th")).to_have_text(["Leaf2_3"])

    page.set_viewport_size({"width": 360, "height": 700})
    build = page.get_by_role("button", name="Build suite")
    assert build.evaluate("button => button.getBoundingClientRect().bottom + scrollY") < 700
    build.click()
    expect(page.locator("#suite-tests")).to_contain_text("5 columns with the same value in every test")
    assert table(page, "#suite-tests")[0] == [f"Leaf{g}_{leaf}" for g in range(3) for leaf in range(8)][1:]


@pytest.mark.system
def test_a_link_shows_the_model_and_the_suites_of_a_session(visit, server):
    session = create(server, "/v1/sessions", content=SHOP)
    path = f"/v1/sessions/{session}/suites"
    older, newer = (create(server, path, json={"t": t}) for t in (1, 3))
    page = visit(server, f"/#{session}")
    expect(page.get_by_label("Text of the model")).to_have_value(SHOP)
    expect(page.locator("#suite-tests tbody tr")).to_have_count(14)
    page.get_by_label("Show suite").select_option(older)
    expect(page.locator("#suite-tests tbody tr")).to_have_count(3)

    page.get_by_role("button", name="Build suite").click()
    expect(page.locator("#suite-status")).to_contain_text("all 19 possible combinations")
    expect(page.locator("#suite-choice option")).to_have_count(3)
    answer(page, "Delete suite", agree=True)
    expect(page.locator("#suite-choice option")).to_have_count(2)
    assert [suite["id"] for suite in server.http.get(path).json()["suites"]] == [older, newer]


@pytest.mark.system
def test_a_suite_is_extended_under_a_changed_model(visit, server):
    parameters = {"flag": ["-O2", "'-O2", 'a,"b"'], "=on": [False, True], "n": [-1, 0, 1]}
    page = visit(server)
    choose(page, json.dumps({"parameters": parameters}).encode(), "model.json")
    page.get_by_role("button", name="Build suite").click()
    page.get_by_role("button", name="Extend suite").click()
    expect(page.get_by_label("Your tests")).to_have_value(re.compile("^flag,"))
    earlier = table(page, "#suite-tests tbody")

    changed = parameters | {"n": [-1, 0, 1, 2], "os": ["Linux", "macOS"]}
    choose(page, json.dumps({"parameters": changed}).encode(), "model.json")
    expect(page.locator("#rows")).to_contain_text("macOS")
    page.get_by_role("button", name="Extend these tests").click()
    expect(page.locator("#suite-status")).to_contain_text(f"{len(earlier)} kept, 0 changed")
    assert [row[:3] for row in table(page, "#suite-tests tbody")[: len(earlier)]] == earlier

    for text, fault in (("a\tb\n1\t2", "o column has the name"), ("n;os\n1;Linux;2", "more cells")):
        page.get_by_label("Your tests").fill(text)
        page.get_by_role("button", name="Extend these tests").click()
        expect(page.locator("#error")).to_contain_text(fault)
