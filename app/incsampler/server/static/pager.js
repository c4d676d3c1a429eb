// One page of the table of parameters or variables. Only that page is in the document, however many there are.

import { $, html, on, percent, whole } from "./dom.js";

export const PAGE = 25;

export class Pager {
  rows = [];
  #find;
  #makeRows;
  #matches = [];
  #first = 0;

  /** `find(text)` gives the items that match a search. `makeRows(items)` gives an object with an `element` for each. */
  constructor(titles, signal, find, makeRows) {
    this.#find = find;
    this.#makeRows = makeRows;
    $("titles").replaceChildren(...titles.map((title) => html("th", { scope: "col" }, title)));
    $("search").value = "";
    on("search", "input", () => this.search(), signal);
    on("only-open", "change", () => this.search(), signal);
    on("previous", "click", () => this.#turn(-PAGE), signal);
    on("next", "click", () => this.#turn(PAGE), signal);
  }

  search(first = 0) {
    this.#matches = this.#find($("search").value.trim().toLowerCase());
    this.#show(first);
  }

  /** For when the matches have changed after some row of this page. */
  refresh() {
    this.search(this.#first);
  }

  #turn(step) {
    const first = this.#first + step;
    if (first < 0 || first >= this.#matches.length) return;
    this.#show(first);
    $("controls-box").scrollTop = 0;
  }

  #show(first) {
    const total = this.#matches.length;
    const last = Math.min(total, first + PAGE);
    this.#first = first;
    this.rows = this.#makeRows(this.#matches.slice(first, last));
    $("rows").replaceChildren(...this.rows.map((row) => row.element));
    $("pager").hidden = total > 0 && total <= PAGE;
    $("matches").textContent = total ? `${whole(first + 1)} to ${whole(last)} of ${whole(total)}` : "Nothing matches";
    // A button that is really disabled would drop the keyboard's focus.
    $("previous").setAttribute("aria-disabled", first === 0);
    $("next").setAttribute("aria-disabled", last === total);
  }
}

export class Probability {
  #bar = html("span");
  #text = html("span", { class: "marginal" });
  element = html("td", {}, html("span", { class: "bar" }, this.#bar), this.#text);

  /** Without a diagram there is none. */
  show(probability) {
    const isKnown = probability !== undefined;
    this.#bar.style.width = `${100 * (probability ?? 0)}%`;
    this.#text.textContent = isKnown ? percent(probability) : "unknown";
    this.#text.title = probability ?? "";
  }
}
