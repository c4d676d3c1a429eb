// Tests as tables, and what they cover in words.

import { counted, html, percent, whole } from "./dom.js";

const MAX_ROWS = 200;
const MAX_COLUMNS = 40;
const MAX_CELLS = 3000;
const MAX_WITH_CONSTANTS = 20; // a wider table leaves out the columns that never vary

/** A parameter that does not apply has the value null. */
export const valueText = (value) => String(value ?? "");

export const strengthText = (t) => ["values", "pairs", "triples"][t - 1] ?? `sets of ${t}`;

function cell(value) {
  if (typeof value !== "boolean") return html("td", {}, html("bdi", {}, valueText(value)));
  return html("td", { class: value ? "true" : "quiet", "aria-label": value }, value ? "✓" : "–");
}

/** A test is an object by name, or a string with a bit for each name. */
export function testTable(names, tests, label) {
  const valueIn = (test, column) => (typeof test === "string" ? test[column] === "1" : test[names[column]]);
  const varies = (column) => tests.some((test) => valueIn(test, column) !== valueIn(tests[0], column));
  const wanted = [...names.keys()].filter((column) => names.length <= MAX_WITH_CONSTANTS || tests.length < 2 || varies(column));
  const columns = wanted.slice(0, MAX_COLUMNS);
  const shown = tests.slice(0, Math.min(MAX_ROWS, MAX_CELLS / Math.max(1, columns.length)));
  const row = (test, index) => {
    const cells = columns.map((column) => cell(valueIn(test, column)));
    return html("tr", {}, html("th", { scope: "row", class: "quiet" }, String(index + 1)), ...cells);
  };
  const heading = ["#", ...columns.map((column) => names[column])].map((title) => html("th", { scope: "col" }, html("bdi", {}, title)));
  const table = html("table", {}, html("thead", {}, html("tr", {}, ...heading)), html("tbody", {}, ...shown.map(row)));
  const parts = [html("div", { class: "scroll tests", tabindex: 0, role: "group", "aria-label": label }, table)];
  const cuts = [
    shown.length < tests.length && `${whole(shown.length)} of ${counted(tests.length, "test")}`,
    columns.length < names.length && `${whole(columns.length)} of ${counted(names.length, "column")}`,
  ].filter(Boolean);
  const numConstant = names.length - wanted.length;
  const constants = numConstant ? ` It leaves out ${counted(numConstant, "column")} with the same value in every test.` : "";
  if (cuts.length) parts.push(html("p", { class: "quiet" }, `This shows ${cuts.join(" and ")}.${constants} The download has all.`));
  return parts;
}

export function coverageText(tests, { covered, feasible, exact = true }) {
  const start = `${counted(tests, "test")} ${tests === 1 ? "covers" : "cover"}`;
  const total = counted(feasible, "possible combination");
  if (exact && covered === feasible) return `${start} all ${total}.`;
  return `${start} ${exact ? "" : "about "}${whole(covered)} of ${total} (${percent(Math.min(1, covered / feasible))}).`;
}

const described = (values) =>
  Object.entries(values)
    .map(([name, value]) => (value === null ? `${name} does not apply` : `${name} = ${value}`))
    .join(", ");

function list(title, items, attributes = {}) {
  if (!items.length) return [];
  return [html("h3", {}, title), html("ul", attributes, ...items.map((item) => html("li", {}, item)))];
}

/** The invalid tests and the missing combinations of a report by name. */
export function reportLists({ coverage, invalid, missing, warnings = [] }) {
  const isAll = missing.length === coverage.feasible - coverage.covered;
  const conflicts = invalid.slice(0, 10).map(({ index, conflict }) => `Test ${index + 1}: ${described(conflict)}`);
  return [
    ...list("Read with warnings", warnings, { class: "warnings" }),
    ...list(`${counted(invalid.length, "test")} cannot occur, and why`, conflicts),
    ...list(isAll ? "Missing" : "Missing, among others", missing.map(described), { class: "missing" }),
  ];
}

/** What a suite has changed in the earlier tests. */
export function changeLists({ changes, warnings }) {
  const changed = changes.flatMap(({ status, was }, index) => (status === "changed" ? [`Test ${index + 1} had ${described(was)}`] : []));
  return [...list("Read with warnings", warnings, { class: "warnings" }), ...list("Changed", changed.slice(0, 200))];
}
