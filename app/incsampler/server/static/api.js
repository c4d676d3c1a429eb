// Calls to the service, and the same calls as curl commands.

const STORED_KEY = "incsampler.key";

export const apiKey = () => sessionStorage.getItem(STORED_KEY) ?? "";

export function setApiKey(key) {
  if (!/^[!-~]*$/.test(key)) throw new Error("An API key is printable ASCII without spaces.");
  sessionStorage.setItem(STORED_KEY, key);
}

export function refusal(problem) {
  const detail = problem.code === "unauthorized" ? "this service needs a valid API key; enter it at the top" : problem.detail;
  return Object.assign(new Error(detail[0].toUpperCase() + detail.slice(1)), { code: problem.code, line: problem.line });
}

/** The response if it is a success. `body` is a form, or a value to send as JSON. `key` makes it safe to repeat. */
export async function send(method, path, { body, key, signal } = {}) {
  const headers = apiKey() ? { Authorization: `Bearer ${apiKey()}` } : {};
  if (key) headers["Idempotency-Key"] = key;
  if (body && !(body instanceof FormData)) {
    headers["Content-Type"] = "application/json";
    body = JSON.stringify(body);
  }
  let response;
  try {
    response = await fetch(path, { method, headers, body, signal });
  } catch (error) {
    throw error.name === "AbortError" ? error : new Error("The service does not answer. Is it still running?");
  }
  if (response.ok) return response;
  const isProblem = response.headers.get("Content-Type") === "application/problem+json";
  throw refusal(isProblem ? await response.json() : { detail: `the service answered ${response.status}` });
}

/** An integer that JavaScript would round is kept as its digits. */
const keepDigits = (_, value, { source } = {}) => (!Number.isSafeInteger(value) && /^-?\d+$/.test(source) ? source : value);

export async function call(...request) {
  const text = await (await send(...request)).text();
  return JSON.parse(text, /[:,[]-?\d{16}/.test(text) ? keepDigits : undefined);
}

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

/** The key itself stays out of the command, which may be pasted anywhere. */
function curl(path, ...options) {
  const key = apiKey() ? ['-H "Authorization: Bearer $INCSAMPLER_API_KEY"'] : [];
  return ["curl", ...key, quoted(new URL(path, document.baseURI).href), ...options].join(" ");
}

export const curlJson = (path, body) => curl(path, "-d", quoted(JSON.stringify(body)));

export function curlUpload(path, form) {
  const part = ([name, file]) => `-F ${quoted(`${name}=@"./${file.name.replace(/["\\]/g, "\\$&")}"`)}`;
  return curl(path, ...[...form].map(part));
}
