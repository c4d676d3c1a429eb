// The text of the model, with line numbers, and an error shown at its line.

import { $, html } from "./dom.js";

const MAX_BYTES = 500_000;
const MIN_ROWS = 10;
const MAX_ROWS = 18;

let opened = null; // the file on show, until its text is changed

function numberLines(faultyLine) {
  const count = $("source").value.split("\n").length;
  const numbers = (first, end) => Array.from({ length: end - first }, (_, i) => `${first + i}\n`).join("");
  const parts = faultyLine
    ? [numbers(1, faultyLine), html("mark", {}, `${faultyLine}\n`), numbers(faultyLine + 1, count + 1)]
    : [numbers(1, count + 1)];
  $("gutter").replaceChildren(html("div", {}, ...parts));
  $("source").rows = Math.min(MAX_ROWS, Math.max(MIN_ROWS, count));
  $("gutter").scrollTop = $("source").scrollTop;
}

export function clearFault() {
  $("source-error").hidden = true;
  $("source").removeAttribute("aria-invalid");
  numberLines(null);
}

export function showFault({ message, line }) {
  $("source-error").textContent = message;
  $("source-error").hidden = false;
  const lines = $("source").value.split("\n");
  if (!line || line > lines.length || !$("source").value) return;
  const start = lines.slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, 0);
  $("source").setAttribute("aria-invalid", true);
  $("source").focus();
  $("source").setSelectionRange(start, start + lines[line - 1].length);
  $("source").scrollTop = (line - 4) * Number.parseFloat(getComputedStyle($("source")).lineHeight);
  numberLines(line);
}

async function textOf(file) {
  try {
    const text = file.size > MAX_BYTES ? "" : new TextDecoder("utf-8", { fatal: true }).decode(await file.arrayBuffer());
    return text.includes("\0") ? "" : text;
  } catch {
    return "";
  }
}

/** A file that is large or is not UTF-8 is not shown, but can still be sent. Without a file, the editor is emptied. */
export async function showSource(file) {
  $("source").value = file ? await textOf(file) : "";
  $("source").placeholder = file
    ? `${file.name} is too large to edit here, or is not plain text.`
    : "The service keeps the text of small models only. Open this one's file, or type another model.";
  opened = file ?? null;
  clearFault();
}

/** The opened file byte for byte, unless it has been edited. */
export const currentSource = () => opened ?? ($("source").value ? new File([$("source").value], "model.txt") : null);

$("source").addEventListener("input", () => {
  opened = null;
  clearFault();
});
$("source").addEventListener("scroll", () => {
  $("gutter").scrollTop = $("source").scrollTop;
});
