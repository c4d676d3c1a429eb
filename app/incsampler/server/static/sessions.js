// The list of sessions, newest first.

import { call } from "./api.js";
import { $, html } from "./dom.js";
import { loadSource } from "./storage.js";

const LISTED = 12;

async function item({ id, created, status }) {
  const title = (await loadSource(id))?.name ?? `Session ${id.slice(-6)}`;
  const when = new Date(created).toLocaleString("en", { dateStyle: "medium", timeStyle: "short" });
  const link = html("a", { href: `#${id}` }, html("bdi", {}, title));
  if (location.hash === `#${id}`) link.setAttribute("aria-current", "page");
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
