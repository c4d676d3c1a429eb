// The parameters of a model, with a row for each value, or the features of a feature model as a tree.

import { $, html } from "./dom.js";
import { PAGE, Pager, Probability } from "./pager.js";
import { undoShares } from "./shares.js";
import { recall, remember } from "./storage.js";
import { FeatureTree } from "./tree.js";

const MAX_INDENT = 8;
const TYPING_PAUSE_MS = 500;
const HELP = {
  values: "Type how often a value should come up in random tests, or tick the only values that any test may have.",
  features: "Type how often a feature should come up in random tests, or fix it for all tests.",
};

const keysOf = ({ values, bins }) =>
  bins ? bins.map(([low, high]) => (low === high ? `${low}` : `${low}..${high}`)) : values.map(String);

/** The item for where a parameter does not apply. Its key is "null", unless that is one of the values. */
function nullItem({ name, when }, keys) {
  const key = keys.some((other) => other.toLowerCase() === "null") ? "" : "null";
  return { name, key, when };
}

/** One for each value. A feature has only that for true. */
function itemsOf(parameters) {
  const depths = new Map();
  return parameters.flatMap((parameter) => {
    const { name, parent, group, abstract } = parameter;
    if (abstract === undefined) {
      const keys = keysOf(parameter);
      const items = keys.map((key, position) => ({ name, key, position }));
      return parameter.when === undefined ? items : [...items, nullItem(parameter, keys)];
    }
    depths.set(name, depths.has(parent) ? depths.get(parent) + 1 : 0);
    return [{ name, key: "true", isFeature: true, depth: depths.get(name), parent, group, abstract }];
  });
}

// Shares and assumptions are lists of [name, key, …], since a name such as "__proto__" cannot be set on an object.
const isOf = (item) => (entry) => entry[0] === item.name && (item.isFeature || entry[1] === item.key);

function grouped(entries, combine) {
  const byName = new Map();
  for (const entry of entries) byName.set(entry[0], [...(byName.get(entry[0]) ?? []), entry]);
  return byName.size ? Object.fromEntries([...byName].map(([name, own]) => [name, combine(own)])) : undefined;
}

/** Shares are changed one at a time, so on the way they need not add up. Returns what is wrong, if anything. */
function checkSums(shares, items) {
  for (const [name, own] of Object.entries(grouped(shares, (entries) => entries) ?? {})) {
    const total = +own.reduce((sum, entry) => sum + entry[2], 0).toFixed(6);
    const hasAllValues = own.length === items.filter((item) => item.name === name && !item.isFeature).length;
    if (total > 100 || (hasAllValues && total < 100))
      return `The shares of ${name} add up to ${total}%. They will be used once they add up to 100%, or leave some to an empty field.`;
  }
  return null;
}

class Row {
  #probability = new Probability();

  constructor(item, isFirst, edit, foldButton) {
    const { name, key, isFeature, when } = item;
    const isNull = when !== undefined;
    const label = isFeature ? name : isNull ? `${name} not applying` : `${name} = ${key}`;
    const value = isFeature ? (item.group ?? "root") : isNull ? "does not apply" : key;
    this.item = item;
    this.share = html("input", { type: "number", min: 0, max: 100, step: "any", "aria-label": `Share of ${label}` });
    let pause;
    const useShare = () => edit("shares", item, this.share.value === "" ? null : [name, key, this.share.valueAsNumber]);
    this.share.addEventListener("input", () => {
      this.isBeingTyped = true;
      clearTimeout(pause);
      pause = setTimeout(() => this.share.checkValidity() && useShare(), TYPING_PAUSE_MS);
    });
    this.share.addEventListener("change", () => {
      this.isBeingTyped = false;
      clearTimeout(pause);
      if (this.share.reportValidity()) useShare();
    });
    const options = [["", "either"], ["true", "on"], ["false", "off"]].map(([value, text]) => html("option", { value }, text));
    this.choice = isFeature
      ? html("select", { "aria-label": `Fix ${label}` }, ...options)
      : html("input", { type: "checkbox", "aria-label": `Only ${label}` });
    this.choice.addEventListener("change", () => {
      const chosen = isFeature ? this.choice.value || null : this.choice.checked ? key : null;
      edit("only", item, chosen === null ? null : [name, chosen]);
    });
    const title = html("th", { scope: "row" }, html("bdi", {}, isFirst || isFeature ? name : ""));
    if (isFeature) {
      title.style.paddingLeft = `${1.1 * Math.min(MAX_INDENT, item.depth)}em`;
      title.prepend(foldButton ?? html("span", { class: "fold" }));
      title.classList.toggle("abstract", item.abstract);
    }
    this.element = html(
      "tr",
      { class: isFirst && !isFeature ? "first" : "" },
      title,
      html(
        "td",
        isNull ? { class: "quiet", title: `It applies when ${when}` } : { class: isFeature ? "group quiet" : "" },
        html("bdi", {}, value),
      ),
      html("td", {}, this.share, " %"),
      html("td", {}, this.choice),
      this.#probability.element,
    );
  }

  showInputs({ shares, only }) {
    if (!this.isBeingTyped) this.share.value = shares.find(isOf(this.item))?.[2] ?? "";
    const chosen = only.find(isOf(this.item));
    if (this.item.isFeature) this.choice.value = chosen?.[1] ?? "";
    else this.choice.checked = Boolean(chosen);
  }

  showResults(marginals) {
    const { name, key, position } = this.item;
    const own = marginals?.[name];
    // JavaScript writes some numbers in another way than the service, such as 1.0.
    const same = own && position !== undefined && Object.keys(own).find((other) => +other === +key);
    this.#probability.show(own?.[key] ?? own?.[same]);
  }
}

/** `rounds.js` says what it expects of such a table. */
export class ParameterTable {
  by = "name";
  format = "values";
  #view;
  #pager;
  #accepted;
  #wanted;
  #isDraft = false; // whether what is wanted stays in the fields although no round has taken it
  #items;
  #tree;
  #marginals = null;

  constructor(view, onEdit) {
    const items = itemsOf(view.session.parameters);
    const kind = items[0]?.isFeature ? "features" : "values";
    this.#view = view;
    this.#items = items;
    const { settings, inherited } = recall(view.session.id);
    this.#accepted = settings ?? { shares: [], only: [] };
    this.#wanted = this.#accepted;
    if (inherited && !settings) {
      const stillKnown = (entries) => entries.filter((entry) => items.some((item) => isOf(item)(entry)));
      const [shares, only] = [stillKnown(inherited.shares), stillKnown(inherited.only)];
      this.#isDraft = shares.length + only.length > 0;
      if (this.#isDraft) this.#wanted = { shares: shares.length ? shares : this.#accepted.shares, only };
    }
    const edit = (list, item, entry) => {
      const others = this.#wanted[list].filter((each) => !isOf(item)(each));
      this.#wanted = { ...this.#wanted, [list]: entry ? [...others, entry] : others };
      onEdit();
    };
    this.#tree = kind === "features" ? new FeatureTree(items, PAGE) : null;
    const matches = ({ name, key, isFeature }, text) => `${name} ${isFeature ? "" : key}`.toLowerCase().includes(text);
    const find = (text) => items.filter((item) => (this.#tree && !text ? this.#tree.isVisible(item.name) : matches(item, text)));
    const makeRows = (some) =>
      this.#fill(some.map((item, i) => new Row(item, some[i - 1]?.name !== item.name, edit, this.#foldButton(item.name))));
    const titles = kind === "features" ? ["Feature", "Group", "Share", "Fix"] : ["Parameter", "Value", "Share", "Only"];
    this.#pager = new Pager([...titles, "Probability"], view.signal, find, makeRows);
    $("variables-title").textContent = kind === "features" ? "Features" : "Parameters";
    $("variables-help").textContent = `${HELP[kind]} The probabilities are exact.`;
    this.#pager.search();
  }

  /** A search lists every match, so nothing folds during one. */
  #foldButton(name) {
    if (!this.#tree?.numChildren(name) || $("search").value.trim()) return null;
    const attributes = { type: "button", class: "fold", "aria-expanded": this.#tree.isUnfolded(name) };
    const button = html("button", { ...attributes, "aria-label": `Features below ${name}` });
    button.addEventListener("click", () => {
      this.#tree.toggle(name);
      this.#pager.refresh();
      const row = this.#pager.rows.find(({ item }) => item.name === name);
      row.element.querySelector("button").focus();
    });
    return button;
  }

  #fill(rows) {
    for (const row of rows) {
      row.showInputs(this.#wanted);
      row.showResults(this.#marginals);
    }
    return rows;
  }

  get lasting() {
    return this.#request(this.#accepted);
  }

  #request({ shares }) {
    const fractions = grouped(shares, (own) => Object.fromEntries(own.map(([, key, share]) => [key, share / 100])));
    return fractions ? { shares: fractions } : {};
  }

  /** Shares are fitted under the assumptions, so they are sent again when either changes. */
  async takeEdits(reset) {
    const { id } = this.#view.session;
    if (reset) this.#wanted = { shares: [], only: [] };
    const wanted = this.#wanted;
    const fault = checkSums(wanted.shares, this.#items);
    this.#isDraft ||= Boolean(fault);
    if (fault) throw new Error(fault);
    const fitted = wanted === this.#accepted ? {} : this.#request(wanted);
    const movesShares = !reset && wanted !== this.#accepted && wanted.shares.length + this.#accepted.shares.length > 0;
    const undo = movesShares ? await undoShares(this.#view, Object.keys(fitted.shares ?? {})) : null;
    const changes = { reset, weights: undo?.weights, ...fitted };
    const accept = async () => {
      this.#accepted = wanted;
      this.#isDraft = false;
      remember(id, reset ? { settings: wanted, fits: [] } : { settings: wanted });
      await undo?.afterRound();
    };
    return { changes, assume: grouped(wanted.only, (own) => own.map((entry) => entry[1])), accept };
  }

  query = (assume) => `assume=${encodeURIComponent(JSON.stringify(assume))}`;

  showInputs() {
    if (!this.#isDraft) this.#wanted = this.#accepted;
    this.#fill(this.#pager.rows);
  }

  showResults(marginals) {
    this.#marginals = marginals;
    for (const row of this.#pager.rows) row.showResults(marginals);
  }
}
