// Testing by hand: taking a campaign's next test, and saying what became of it.

import { call } from "./api.js";
import { $, counted, html, on } from "./dom.js";
import { heldTest, holdTest } from "./storage.js";
import { valueText } from "./tables.js";

const MAX_LISTED_OFF = 40; // a longer test lists only what is on
const PAST = { pass: "passed", fail: "failed", skip: "was skipped" };

const newKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

function valueList(values, names) {
  const listed = names.length > MAX_LISTED_OFF ? names.filter((name) => values[name] !== false) : names;
  const entry = (name) =>
    html("div", {}, html("dt", {}, html("bdi", {}, name)), html("dd", {}, html("bdi", {}, valueText(values[name]))));
  const list = html("dl", { class: "scroll", tabindex: 0 }, ...listed.map(entry));
  const numOff = names.length - listed.length;
  return numOff ? [list, html("p", { class: "quiet" }, `All else is off (${counted(numOff, "value")}).`)] : [list];
}

/** `campaign` has an `id`, a `path`, a `signal`, and `namesOf(values)`. `afterChange` brings the report up to date. */
export function offerTests({ id, path, signal, namesOf }, afterChange) {
  let test = null;
  let isBusy = false;

  function show(held, message = "") {
    test = held?.test ?? null;
    $("tester-status").textContent = message;
    $("take").hidden = test !== null;
    $("held").hidden = test === null;
    $("held-title").textContent = test ? `Test ${test.id}` : "";
    $("held-values").replaceChildren(...(test ? valueList(test.values, namesOf(test.values)) : []));
    $("held-error").value = held?.error ?? "";
  }

  /** The request's key is stored first. So if the answer is lost, the next request gets the same test. */
  async function take() {
    let held = heldTest(id);
    if (!held?.test) {
      const key = held?.key ?? newKey();
      holdTest(id, { key });
      const { tests, done } = await call("POST", `${path}/tests`, { body: { k: 1 }, key, signal });
      held = tests.length ? { test: tests[0] } : null;
      holdTest(id, held);
      if (!held) return show(null, done ? "No test is left." : "The next test depends on results that are pending. Try again later.");
    }
    show(held);
    $("held-title").focus();
  }

  async function mark(outcome) {
    const result = { id: test.id, outcome };
    const error = $("held-error").value.trim();
    if (error && outcome === "pass") throw new Error("A test that passed has no error. Empty that field, or press Failed.");
    if (error && outcome === "fail") result.error = error;
    let message = `Test ${result.id} ${PAST[outcome]}.`;
    try {
      const { warnings } = await call("POST", `${path}/results`, { body: { results: [result] }, signal });
      if (warnings.length) message = `Recorded, but ${warnings.join("; ")}.`;
    } catch (fault) {
      if (fault.code !== "result_conflict") throw fault;
      message = `Test ${result.id} already has another result, which stays.`;
    }
    if (heldTest(id)?.test?.id === result.id) holdTest(id, null); // another tab may hold a later one by now
    show(null, message);
    $("take").focus();
  }

  const oneAtATime = (action) => async () => {
    if (isBusy) return;
    isBusy = true;
    try {
      await action();
    } finally {
      isBusy = false;
    }
    await afterChange();
  };
  on("take", "click", oneAtATime(take), signal);
  for (const outcome of Object.keys(PAST)) on(`mark-${outcome}`, "click", oneAtATime(() => mark(outcome)), signal);
  on("held-error", "input", () => holdTest(id, { test, error: $("held-error").value }), signal);
  show(heldTest(id));
}
