// The list of sessions, newest first.

import { addressed, timeOf } from "./address.js";
import { call } from "./api.js";
import { $, html } from "./dom.js";
import { loadSource } from "./storage.js";

const LISTED = 12;

async function item({ id, status }) {
  const title = (await loadSource(id))?.name ?? `Session ${id.slice(-6)}`;
  const when = timeOf(id);
  const link = html("a", { href: `#${id}` }, html("bdi", {}, title));
  if (addressed().session === id) link.setAttribute("aria-current", "page");
  return html("li", {}, link, html("span", { class: "quiet" }, status === "ready" ? when : `${when} · ${status}`));
}

export async function listSessions() {
  let latest = [];
  for (let after = ""; after !== null; ) {
    const page = await call("GET", `v1/sessions?limit=1000&after=${after}`);
    latest = [...latest, ...page.sessions].slice(-LISTED);
    after = page.next;
  }
  $("session-list").replaceChildren(...(await Promise.all(latest.reverse().map(item))));
  $("sessions").hidden = !latest.length;
}
