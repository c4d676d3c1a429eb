// The causes of a campaign's failures, each with a failing test beside the passing one that is most like it.

import { copyable, counted, countedDigits, html, whole } from "./dom.js";
import { valueText } from "./tables.js";

const MAX_ROWS = 14;

/** Of a long test, only the parameters of the cause and those that differ are shown. */
function comparison({ values, failing, passing }, names) {
  const isOfCause = (name) => Object.hasOwn(values, name);
  const differs = (name) => passing !== null && failing.values[name] !== passing.values[name];
  const ofCause = names.filter(isOfCause);
  const differing = names.filter((name) => differs(name) && !isOfCause(name));
  const shownDiffering = differing.slice(0, Math.max(0, MAX_ROWS - ofCause.length));
  const isShort = names.length <= MAX_ROWS;
  const shown = isShort ? names : [...ofCause, ...shownDiffering];
  const tests = passing ? [failing, passing] : [failing];

  const row = (name) => {
    const cells = tests.map((test, column) => {
      const text = html("bdi", {}, valueText(test.values[name]));
      return html("td", {}, differs(name) ? html("mark", { class: column ? "pass" : "fail" }, text) : text);
    });
    return html("tr", { class: isOfCause(name) ? "of-cause" : "" }, html("th", { scope: "row" }, html("bdi", {}, name)), ...cells);
  };
  const titles = ["", ...tests.map((test, column) => `Test ${test.id} ${column ? "passed" : "failed"}`)];
  const heading = html("tr", {}, ...titles.map((title) => html("th", { scope: "col" }, title)));
  const table = html("table", {}, html("thead", {}, heading), html("tbody", {}, ...shown.map(row)));
  if (isShort) return [table];
  const numDiffering = differing.length - shownDiffering.length;
  const rest = `Not shown: ${counted(names.length - shown.length, "more value")}`;
  const note = passing ? `${rest}, ${numDiffering ? `with ${counted(numDiffering, "difference")}` : "the same in both"}.` : `${rest}.`;
  return [table, html("p", { class: "quiet" }, note)];
}

export function causeCard(cause, number, names) {
  const { confirmed, summary, failed, passed, configurations, constraint } = cause;
  const title = `${confirmed ? "Cause" : "Suspect"} ${number}`;
  const facts = [
    configurations !== null && `It affects ${countedDigits(configurations, "configuration")}.`,
    `Of the tests that have it, ${whole(failed)} failed and ${whole(passed)} passed.`,
    !confirmed && "More tests are needed to confirm it.",
  ];
  const remedy = constraint
    ? [html("p", { class: "quiet" }, "This constraint would exclude it:"), copyable(constraint, `the constraint of ${title}`)]
    : [];
  return html(
    "article",
    { class: confirmed ? "cause confirmed" : "cause" },
    html("h3", {}, html("span", {}, `${title}: `), summary),
    html("p", {}, facts.filter(Boolean).join(" ")),
    ...comparison(cause, names),
    ...remedy,
  );
}
