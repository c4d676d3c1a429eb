// Building the page. Text always goes in as text nodes, so a name can never become markup.

export const $ = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const whole = (number) => number.toLocaleString("en");

export const counted = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;

/** For a count that comes as digits, since it may be of any size. */
export const countedDigits = (digits, noun) =>
  digits.length <= 15 ? counted(+digits, noun) : `${digits[0]}.${digits.slice(1, 4)}e${digits.length - 1} ${noun}s`;

/** Never rounds to 0% or 100% what is not exactly that. */
export function percent(share, digits = 1) {
  if (share === 0 || share === 1) return `${100 * share}%`;
  const step = 10 ** -digits;
  if (100 * share < step) return `<${step.toFixed(digits)}%`;
  return 100 * share > 100 - step ? `>${(100 - step).toFixed(digits)}%` : `${(100 * share).toFixed(digits)}%`;
}

export function showError(message) {
  $("error").textContent = message ?? "";
  $("error").hidden = !message;
}

/** Runs what the user asked for, and shows why if it fails. */
export async function attempt(action) {
  showError(null);
  try {
    await action();
  } catch (error) {
    if (error.name === "AbortError") return;
    showError(error.message);
    if (error.code !== "unauthorized") return;
    $("key-form").hidden = false;
    $("key").focus();
  }
}

export function on(id, type, action, signal) {
  const listener = (event) => {
    if (type === "submit") event.preventDefault();
    attempt(() => action(event));
  };
  $(id).addEventListener(type, listener, { signal });
}

export function save(blob, name) {
  const link = html("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** Code with a button that copies it. */
export function copyable(text, label) {
  const code = html("code", {}, text);
  const button = html("button", { type: "button", "aria-label": `Copy ${label}` }, "Copy");
  button.addEventListener("click", async () => {
    getSelection().selectAllChildren(code);
    try {
      await navigator.clipboard.writeText(code.textContent);
    } catch {
      if (!document.execCommand("copy")) return; // the clipboard API is only there with HTTPS or on loopback
    }
    button.textContent = "Copied";
    setTimeout(() => (button.textContent = "Copy"), 1500);
  });
  return html("div", { class: "command" }, code, button);
}

export function showCommand(id, label, text) {
  if (!$(id).firstChild) {
    const summary = html("summary", {}, `The curl command for ${label}`);
    $(id).append(html("details", {}, summary, copyable("", `the curl command for ${label}`)));
  }
  $(id).querySelector("code").textContent = text;
}

/** Fills a select from pairs of a value and a text. Its label is hidden while it is empty. */
export function showOptions(id, options, chosen) {
  const shown = [...$(id).options].map(({ value, textContent }) => [value, textContent]);
  $(id).closest("label").hidden = !options.length;
  if (JSON.stringify(options) === JSON.stringify(shown)) return; // the user may have it open
  $(id).replaceChildren(...options.map(([value, text]) => html("option", { value }, text)));
  $(id).value = chosen ?? "";
}
