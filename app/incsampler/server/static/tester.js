// Testing by hand: taking a campaign's next test, and saying what became of it.

import { call } from "./api.js";
import { $, html, on, whole } from "./dom.js";
import { heldTest, holdTest } from "./storage.js";
import { valueText } from "./tables.js";

const MAX_SPELLED_OUT = 20; // a longer test lists only what is on
const PAST = { pass: "passed", fail: "failed", skip: "was skipped" };

const newKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

function valueList(values, names) {
  const text = (tag, content) => html(tag, {}, html("bdi", {}, content));
  const isLong = names.length > MAX_SPELLED_OUT;
  const spelledOut = names.filter((name) => !isLong || typeof values[name] !== "boolean");
  const entries = spelledOut.map((name) => html("div", {}, text("dt", name), text("dd", valueText(values[name]))));
  const parts = entries.length ? [html("dl", {}, ...entries)] : [];
  if (spelledOut.length === names.length) return parts;
  const selected = names.filter((name) => values[name] === true);
  const numOff = names.length - spelledOut.length - selected.length;
  const title = html("p", { class: "quiet" }, `These ${whole(selected.length)} are on, and the other ${whole(numOff)} are off:`);
  return [...parts, title, html("ul", { class: "scroll", tabindex: 0 }, ...selected.map((name) => text("li", name)))];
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
