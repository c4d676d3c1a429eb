// The variables of a CNF, each with its weight, its assumption and its probability.

import { call } from "./api.js";
import { $, html, svg } from "./dom.js";
import { Pager, Probability } from "./pager.js";

const STRIP = 32;

class Row {
  constructor(variable, column, actions) {
    const { number, name, label, always } = variable;
    Object.assign(this, { number, column });
    const range = { min: 0, max: 1 };
    this.slider = html("input", { type: "range", ...range, step: 0.01, "aria-label": `Weight of ${label}` });
    this.field = html("input", { type: "number", ...range, step: "any", "aria-label": `Type the weight of ${label}` });
    const choices = [["", "–"], [number, "true"], [-number, "false"]];
    const options = choices.map(([value, text]) => html("option", { value }, text));
    this.choice = html("select", { "aria-label": `Assume ${label}` }, ...options);
    this.probability = new Probability();
    this.marks = svg("path");
    this.strip = svg("svg", { class: "strip", role: "img", preserveAspectRatio: "none" }, this.marks);

    this.slider.addEventListener("input", () => {
      this.field.value = this.slider.value;
      actions.weigh(number, this.slider.valueAsNumber);
    });
    this.field.addEventListener("change", () => {
      if (this.field.value !== "" && this.field.reportValidity()) actions.weigh(number, this.field.valueAsNumber);
    });
    this.choice.addEventListener("change", () => actions.assume(number, +this.choice.value));

    const title = always === null ? label : `${label} (always ${always})`;
    this.element = html(
      "tr",
      {},
      html("th", { scope: "row", title }, html("span", { class: "number quiet" }, String(number)), html("bdi", {}, name ?? "")),
      html("td", {}, this.slider, this.field),
      html("td", {}, this.choice),
      this.probability.element,
      html("td", {}, this.strip),
    );
  }

  showInputs(weights, assumed) {
    const share = 1 / (1 + (weights[-this.number] ?? 1) / (weights[this.number] ?? 1));
    this.slider.value = this.field.value = +share.toPrecision(6);
    this.choice.value = assumed.find((literal) => Math.abs(literal) === this.number) ?? "";
  }

  showResults(marginals, samples) {
    this.probability.show(marginals?.[this.number]);
    const bits = samples.slice(0, STRIP).map((sample) => sample[this.column] === "1");
    this.strip.setAttribute("viewBox", `0 0 ${bits.length} 1`);
    this.strip.setAttribute("aria-label", `true in ${bits.filter(Boolean).length} of the first ${bits.length} samples`);
    this.marks.setAttribute("d", bits.map((bit, i) => (bit ? `M${i} 0h.8v1h-.8z` : "")).join(""));
  }
}

/** `rounds.js` says what it expects of such a table. */
export class VariableTable {
  by = "number";
  format = "bits";
  #view;
  #pager;
  #weights = {};
  #edits = { weights: {}, assume: new Map() };
  #results = null;

  constructor(view, onEdit) {
    this.#view = view;
    this.lasting = {};
    const actions = {
      weigh: (number, weight) => onEdit((this.#edits.weights[number] = weight)),
      assume: (number, literal) => onEdit(this.#edits.assume.set(number, literal)),
    };
    const makeRows = (columns) => this.#fill(columns.map((column) => new Row(view.variables[column], column, actions)));
    const titles = ["Variable", "Weight of true", "Assume", "Probability", "Samples"];
    this.#pager = new Pager(titles, view.signal, (text) => this.#find(text), makeRows);
    $("variables-title").textContent = "Variables";
    $("variables-help").textContent = "The probabilities are exact, under these weights and assumptions.";
    this.#pager.search();
  }

  #find(text) {
    const [exact, others] = [[], []];
    this.#view.variables.forEach(({ number, name, always }, column) => {
      const key = name?.toLowerCase() ?? "";
      if ($("only-open").checked && always !== null) return;
      if (text && (key === text || String(number) === text)) exact.push(column);
      else if (key.includes(text)) others.push(column);
    });
    return exact.concat(others);
  }

  #fill(rows) {
    for (const row of rows) {
      row.showInputs(this.#weights, this.#view.assume ?? []);
      if (this.#results) row.showResults(...this.#results);
    }
    return rows;
  }

  takeEdits(reset) {
    const { weights, assume } = this.#edits;
    this.#edits = { weights: {}, assume: new Map() };
    const kept = reset ? [] : (this.#view.assume ?? []).filter((literal) => !assume.has(Math.abs(literal)));
    const literals = [...kept, ...assume.values()].filter(Boolean);
    const accept = async () => {
      const { path, signal } = this.#view;
      if (reset || !this.#results) this.#weights = (await call("GET", `${path}/weights`, { signal })).weights;
      for (const [number, p] of Object.entries(weights)) Object.assign(this.#weights, { [number]: p, [-number]: 1 - p });
      const moved = { ...(reset ? {} : this.lasting.weights), ...weights };
      this.lasting = Object.keys(moved).length ? { weights: moved } : {};
    };
    return { changes: { weights, reset }, assume: literals.length ? literals : undefined, accept };
  }

  query = (assume) => `assume=${assume}`;

  showInputs() {
    this.#fill(this.#pager.rows);
  }

  showResults(...results) {
    this.#results = results;
    for (const row of this.#pager.rows) row.showResults(...results);
  }
}
