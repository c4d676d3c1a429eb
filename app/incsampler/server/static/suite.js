// Building a t-wise suite, with its table and its coverage curve, and measuring the user's own tests.

import { timeOf } from "./address.js";
import { call, curlJson, refusal, send } from "./api.js";
import { $, attempt, counted, html, on, percent, showCommand, showOptions, svg, whole } from "./dom.js";
import { offerDownload } from "./download.js";
import { recall, remember } from "./storage.js";
import { changeLists, coverageText, reportLists, strengthText, testTable } from "./tables.js";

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

function changesText(changes) {
  const count = (wanted) => `${whole(changes.filter(({ status }) => status === wanted).length)} ${wanted}`;
  return changes ? ` ${["kept", "changed", "added"].map(count).join(", ")}.` : "";
}

function progressText({ tests, covered, feasible, lower_bound: bound }) {
  if (bound) return `${counted(tests, "test")} cover all. Looking for fewer; at least ${whole(bound)} are needed.`;
  return `${counted(tests, "test")} so far, which cover about ${percent(Math.min(1, covered / feasible))}.`;
}

function showState(text, { running = false, complete = false, ready = false } = {}) {
  $("suite-status").textContent = text;
  $("suite-progress").hidden = $("suite-cancel").hidden = !running;
  $("suite-stop").hidden = !complete;
  for (const id of ["suite-download", "suite-extend", "suite-delete"]) $(id).hidden = !ready;
}

export function offerSuites(view) {
  const { signal, session } = view;
  const options = `wait=0.3&format=${session.parameters ? "values" : "bits"}`;
  const pathOf = ({ id }) => `${view.path}/suites/${id}`;
  const csvOf = (suite) => send("GET", `${pathOf(suite)}?format=csv`, { signal });
  const measure = (body) => call("POST", `${view.path}/coverage?by=name`, { body: { ...body, assume: view.assume }, signal });
  let current = null; // its `body` is known only if it was built in this tab

  function clear() {
    showState("");
    for (const id of ["curve", "suite-curl", "suite-tests", "suite-missing", "report"]) $(id).replaceChildren();
  }

  async function list() {
    const { suites } = await call("GET", `${view.path}/suites`, { signal });
    const label = ({ id, t, size }, index) => [id, `${index + 1}. ${strengthText(t)}${size ? ` in ${counted(size, "test")}` : ""}, ${timeOf(id)}`];
    showOptions("suite-choice", suites.map(label).reverse(), current?.id);
    $("suite-choice").value = current?.id ?? "";
    return suites;
  }

  /** A suite that this tab is still building is cancelled. One that is still being created is deleted by `follow`. */
  function putAway({ deletes } = { deletes: current?.body && !current.isReady }) {
    const old = current;
    current = null;
    remember(session.id, { suite: null });
    clear();
    $("suite-choice").value = "";
    return deletes && old?.id ? send("DELETE", pathOf(old)).then(list).catch(() => {}) : null;
  }

  async function follow(mine, first) {
    let suite = await first;
    const isNew = !mine.id;
    mine.id = suite.id;
    if (mine !== current) return isNew && send("DELETE", pathOf(mine));
    mine.isReady = suite.status === "ready";
    remember(session.id, { suite: mine });
    if (isNew) list().catch(() => {});
    if (mine.body && !mine.hasPrevious) showCommand("suite-curl", "this suite", curlJson(`${view.path}/suites?format=csv`, { ...mine.body, seed: suite.seed }));
    while (suite.status === "queued" || suite.status === "running") {
      const { progress } = suite;
      showState(progress?.feasible ? progressText(progress) : suite.status, { running: true, complete: progress?.lower_bound });
      suite = await call("GET", `${pathOf(mine)}?${options}`, { signal });
      if (mine !== current) return null;
    }
    mine.hasFailed = Boolean(suite.error);
    if (suite.error) throw refusal(suite.error);
    mine.isReady = true;
    const { samples, coverage, history } = suite;
    showState(summary(suite) + changesText(suite.changes), { ready: true });
    $("suite-tests").replaceChildren(...testTable(view.names, samples, "Tests of the suite"));
    if (suite.changes) $("suite-tests").append(...changeLists(suite));
    if (history.length && coverage.feasible) {
      $("curve").append(html("h3", {}, "What the first tests cover"), curve(history, coverage.feasible));
    }
    if (coverage.covered === coverage.feasible || !mine.body) return null;
    const report = await measure({ t: suite.t, tests_file: await (await csvOf(mine)).text() });
    return mine === current && $("suite-missing").replaceChildren(...reportLists(report));
  }

  async function show(mine, request) {
    current = mine;
    try {
      await follow(mine, request);
    } catch (error) {
      if (mine !== current || signal.aborted) return;
      putAway({ deletes: mine.body && mine.hasFailed });
      if (error.code !== "suite_not_found") throw error;
    }
  }

  const load = (suite) => show(suite, call("GET", `${pathOf(suite)}?${options}`, { signal }));

  function choose() {
    const id = $("suite-choice").value;
    putAway({ deletes: false });
    $("suite-choice").value = id;
    return load({ id });
  }

  /** Someone who comes by a link sees the newest suite. */
  async function restore() {
    const saved = recall(session.id).suite;
    if (saved?.body) [$("t").value, $("effort").value, $("size").value] = [saved.body.t, saved.body.effort, saved.body.size ?? ""];
    const newest = (await list()).findLast(({ status }) => status !== "failed");
    const wanted = saved === undefined ? newest && { id: newest.id } : saved;
    if (!wanted?.id || current) return;
    $("suite-choice").value = wanted.id;
    await load(wanted);
  }

  function remove() {
    const cancelsOwn = current.body && !current.isReady;
    return (cancelsOwn || confirm("Delete this suite, for everyone who uses this session?")) && putAway({ deletes: true });
  }

  function build(previous) {
    putAway();
    const body = { t: +$("t").value, effort: $("effort").value, assume: view.assume, previous };
    if ($("size").value) body.size = $("size").valueAsNumber;
    showState("starting", { running: true });
    // Earlier tests could fill the browser's storage, and would make too long a command.
    const mine = { body: { ...body, previous: undefined }, hasPrevious: previous !== undefined };
    return show(mine, call("POST", `${view.path}/suites?${options}`, { body, signal }));
  }

  /** The field keeps its text when the model is edited, so the tests can be extended under the new model. */
  async function copyToEarlier() {
    const text = await (await csvOf(current)).text();
    const typed = $("own-tests").value.trim();
    if (typed && typed !== text.replaceAll("\r\n", "\n").trim() && !confirm("Replace the table of your earlier tests with this suite?")) return;
    $("own-tests").value = text;
    $("earlier").open = true;
    $("extend").focus();
  }

  async function extend() {
    if (!$("own-tests").value.trim()) throw new Error("Paste a table first: a row with the names of the parameters, and then a row for each test.");
    await build($("own-tests").value);
    $("suite").scrollIntoView({ block: "nearest" });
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
    putAway();
    if (hadSuite) showState("The allowed values have changed, so build the suite again.");
  };
  const download = (format) => send("GET", `${pathOf(current)}?format=${format}`, { signal });
  clear();
  showOptions("suite-choice", []);
  on("suite-form", "submit", () => build(), signal);
  on("suite-extend", "click", copyToEarlier, signal);
  on("extend", "click", extend, signal);
  on("suite-choice", "change", choose, signal);
  on("suite-cancel", "click", remove, signal);
  on("suite-delete", "click", remove, signal);
  on("suite-stop", "click", () => send("POST", `${pathOf(current)}/stop?wait=0`, { signal }), signal);
  offerDownload("suite-download", "suite", download, { signal });
  on("measure", "click", measureOwn, signal);
  on("tests-file", "change", openOwn, signal);
  attempt(restore);
}
