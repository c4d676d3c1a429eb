// A button that downloads a table, with a choice of the format beside it.

import { $, html, on, save } from "./dom.js";

const FORMATS = { csv: "CSV", xlsx: "Excel", tsv: "TSV", json: "JSON", md: "Markdown" };
const GUARDED = /(?:^|,)"?'+ *[-=+@\t\r]/m;
const GUARD_NOTE = "CSV has an apostrophe before each value that a spreadsheet would run as a formula. The other formats have the exact values.";

/** `request(format)` gives the response, and `jsonFormat` is what its route calls JSON. */
export function offerDownload(id, name, request, { jsonFormat = "values", signal }) {
  const choice = html("select", { "aria-label": `Format of the ${name} file` }, ...Object.entries(FORMATS).map(([value, label]) => html("option", { value }, label)));
  const note = html("span", { class: "quiet", role: "status" });
  const button = $(id).querySelector("button");
  $(id).replaceChildren(button, choice, note);

  async function download() {
    const ending = choice.value;
    const response = await request(ending === "json" ? jsonFormat : ending);
    if (!response) return;
    const text = ending === "csv" ? await response.text() : null; // which drops a byte-order mark
    note.textContent = text !== null && GUARDED.test(text) ? GUARD_NOTE : "";
    // Without the mark, Excel takes text that is not ASCII for a code page.
    const blob = text === null ? await response.blob() : new Blob([/\P{ASCII}/u.test(text) ? "\ufeff" : "", text], { type: "text/csv" });
    save(blob, `${name}.${ending}`);
  }

  on(button.id, "click", download, signal);
}
