// Building a t-wise suite, with its table and its coverage curve, and measuring the user's own tests.

import { call, curlJson, refusal, send } from "./api.js";
import { $, attempt, counted, html, on, percent, save, showCommand, svg, whole } from "./dom.js";
import { recall, remember } from "./storage.js";
import { coverageText, reportLists, testTable } from "./tables.js";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [560, 124, 46, 544, 10, 96];

function curve(history, feasible) {
  const x = (tests) => LEFT + ((RIGHT - LEFT) * tests) / history.length;
  const y = (share) => BOTTOM - (BOTTOM - TOP) * Math.min(1, share);
  const stride = Math.ceil(history.length / WIDTH);
  const points = [0, ...history].flatMap((covered, tests) =>
    tests % stride && tests < history.length ? [] : [`${x(tests)},${y(covered / feasible)}`],
  );
  const grid = [0, 0.5, 1].flatMap((share) => [
    svg("line", { class: "grid", x1: LEFT, x2: RIGHT, y1: y(share), y2: y(share) }),
    svg("text", { class: "axis", x: LEFT / 2, y: y(share) }, percent(share, 0)),
  ]);
  const power = 10 ** Math.floor(Math.log10(history.length));
  const step = [0.2, 0.5, 1, 2].map((factor) => factor * power).find((size) => size >= Math.max(1, history.length / 6));
  const ticks = Array.from({ length: Math.floor(history.length / step) + 1 }, (_, i) => i * step);
  return svg(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": "Coverage by the number of tests" },
    ...grid,
    ...ticks.map((tests) => svg("text", { class: "axis", x: x(tests), y: BOTTOM + 16 }, whole(tests))),
    svg("polyline", { points: points.join(" ") }),
  );
}

function summary({ samples, coverage, lower_bound: bound, optimal }) {
  const proof = optimal ? " No smaller suite can." : ` No suite can do that with fewer than ${whole(bound ?? 0)}.`;
  return coverageText(samples.length, coverage) + (bound === null ? "" : proof);
}

function progressText({ tests, covered, feasible, lower_bound: bound }) {
  if (bound) return `${counted(tests, "test")} cover all. Looking for fewer; at least ${whole(bound)} are needed.`;
  return `${counted(tests, "test")} so far, which cover about ${percent(Math.min(1, covered / feasible))}.`;
}

function showState(text, { running = false, complete = false, ready = false } = {}) {
  $("suite-status").textContent = text;
  $("suite-progress").hidden = $("suite-cancel").hidden = !running;
  $("suite-stop").hidden = !complete;
  $("suite-csv").hidden = !ready;
}

export function offerSuites(view) {
  const { signal, session } = view;
  const options = `wait=0.3&format=${session.parameters ? "values" : "bits"}`;
  const measure = (body) => call("POST", `${view.path}/coverage?by=name`, { body: { ...body, assume: view.assume }, signal });
  let current = null;

  function clear() {
    showState("");
    for (const id of ["curve", "suite-curl", "suite-tests", "suite-missing", "report"]) $(id).replaceChildren();
  }

  /** Cancels or deletes the suite on show. One that is still being created is deleted by `follow`. */
  function discard() {
    const old = current;
    current = null;
    remember(session.id, { suite: null });
    clear();
    if (old?.path) send("DELETE", old.path).catch(() => {});
  }

  async function follow(mine, first) {
    let suite = await first;
    mine.path = `${view.path}/suites/${suite.id}`;
    if (mine !== current) return send("DELETE", mine.path);
    remember(session.id, { suite: mine });
    showCommand("suite-curl", "this suite", curlJson(`${view.path}/suites?format=csv`, { ...mine.body, seed: suite.seed }));
    while (suite.status === "queued" || suite.status === "running") {
      const { progress } = suite;
      showState(progress?.feasible ? progressText(progress) : suite.status, { running: true, complete: progress?.lower_bound });
      suite = await call("GET", `${mine.path}?${options}`, { signal });
      if (mine !== current) return null;
    }
    if (suite.error) throw refusal(suite.error);
    const { samples, coverage, history } = suite;
    showState(summary(suite), { ready: true });
    $("suite-tests").replaceChildren(...testTable(view.names, samples, "Tests of the suite"));
    if (history.length && coverage.feasible) {
      $("curve").append(html("h3", {}, "What the first tests cover"), curve(history, coverage.feasible));
    }
    if (coverage.covered === coverage.feasible) return null;
    // The page would round a very large integer, so the tests go back as the service wrote them.
    const table = await (await send("GET", `${mine.path}?format=csv`, { signal })).text();
    const report = await measure({ t: suite.t, tests_file: table });
    return mine === current && $("suite-missing").replaceChildren(...reportLists(report));
  }

  async function show(mine, request) {
    current = mine;
    try {
      await follow(mine, request);
    } catch (error) {
      if (mine !== current || signal.aborted) return;
      discard();
      if (error.code !== "suite_not_found") throw error;
    }
  }

  function build() {
    discard();
    const body = { t: +$("t").value, effort: $("effort").value, assume: view.assume };
    if ($("size").value) body.size = $("size").valueAsNumber;
    showState("starting", { running: true });
    return show({ body }, call("POST", `${view.path}/suites?${options}`, { body, signal }));
  }

  async function measureOwn() {
    $("report").replaceChildren();
    const report = await measure({ t: +$("t").value, tests_file: $("own-tests").value });
    const { covered, feasible, exact } = report.coverage;
    const text = `Your tests cover ${exact ? "" : "about "}${whole(covered)} of ${counted(feasible, "possible combination")}.`;
    $("report").append(html("p", {}, text), ...reportLists(report));
  }

  async function openOwn() {
    const [file] = $("tests-file").files;
    if (!file) return;
    $("own-tests").value = await file.text();
    $("tests-file").value = "";
    await measureOwn();
  }

  view.onNewAssumptions = () => {
    const hadSuite = current !== null;
    discard();
    if (hadSuite) showState("The allowed values have changed, so build the suite again.");
  };
  const download = async () => save(await (await send("GET", `${current.path}?format=csv`)).blob(), "suite.csv");
  clear();
  on("suite-form", "submit", build, signal);
  on("suite-cancel", "click", discard, signal);
  on("suite-stop", "click", () => send("POST", `${current.path}/stop?wait=0`, { signal }), signal);
  on("suite-csv", "click", download, signal);
  on("measure", "click", measureOwn, signal);
  on("tests-file", "change", openOwn, signal);
  const saved = recall(session.id).suite;
  if (saved) {
    [$("t").value, $("effort").value, $("size").value] = [saved.body.t, saved.body.effort, saved.body.size ?? ""];
    attempt(() => show(saved, call("GET", `${saved.path}?${options}`, { signal })));
  }
}
