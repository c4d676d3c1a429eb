// Uploading a model and watching it compile. The session's id is kept in the address, so a reload or Back finds it.

import { addressed } from "./address.js";
import { apiKey, call, curlUpload, refusal, send, setApiKey } from "./api.js";
import { offerCampaigns } from "./campaign.js";
import { showDiagram } from "./diagram.js";
import { $, attempt, counted, countedDigits, html, on, percent, save, showCommand } from "./dom.js";
import { clearFault, currentSource, showFault, showSource } from "./editor.js";
import { playRounds } from "./rounds.js";
import { listSessions } from "./sessions.js";
import { forgetSource, loadSource, recall, remember, saveSource } from "./storage.js";
import { offerSuites } from "./suite.js";

const PANELS = ["variables", "samples", "suite", "campaign"];
const FAULTS_OF_A_FILE = ["invalid_formula", "invalid_weights", "invalid_request", "too_large"];
const DEAD_FEATURES = "these features can never be selected: ";

let viewing = new AbortController(); // ends the requests and listeners of the session on show
let opening = new AbortController(); // ends an upload when another one begins
let awaitingKey = null;
let view = null; // the session on show, once it is ready

function clear() {
  viewing.abort();
  viewing = new AbortController();
  view = null;
  for (const id of [...PANELS, "diagram", "session"]) $(id).hidden = true;
  for (const id of ["warnings", "dead-features", "upload-curl"]) $(id).replaceChildren();
  $("start").hidden = false;
  return viewing.signal;
}

function showStatus(text, { busy = false, fraction = null, button = null } = {}) {
  $("session").hidden = false;
  $("status").textContent = text;
  $("compile-progress").hidden = !busy;
  if (fraction === null) $("compile-progress").removeAttribute("value");
  else $("compile-progress").value = fraction;
  $("delete").hidden = !button;
  $("delete").textContent = button;
}

/** Most large feature models have dead features, so those are a note and no cause for alarm. */
function showWarnings(warnings) {
  const dead = warnings.find((warning) => warning.startsWith(DEAD_FEATURES));
  $("warnings").replaceChildren(...warnings.filter((warning) => warning !== dead).map((warning) => html("li", {}, warning)));
  if (!dead) return;
  const names = html("p", { class: "quiet" }, dead.slice(DEAD_FEATURES.length));
  $("dead-features").append(html("details", {}, html("summary", {}, "Features that can never be selected"), names));
}

function describe({ model_count: digits, parameters, satisfiable, exact, ...session }) {
  const noun = parameters ? "valid configuration" : "solution";
  const isTree = parameters?.[0]?.abstract !== undefined;
  const size = parameters
    ? [counted(parameters.length, isTree ? "feature" : "parameter")]
    : [counted(session.num_vars, "variable"), counted(session.num_clauses, "clause")];
  if (!exact) return [...size, "not compiled yet"].join(" · ");
  return [...size, satisfiable ? countedDigits(digits, noun) : `no ${noun}`].join(" · ");
}

async function compiled(path, session, title, signal) {
  while (session.status === "queued" || session.status === "compiling") {
    const { seconds, nodes, memory, fraction = null } = session.progress ?? {};
    const facts = session.progress
      ? [`compiling for ${seconds.toFixed(0)} s`, counted(nodes, "node"), `${(memory / 1e6).toFixed(0)} MB`]
      : [session.status];
    if (fraction) facts.push(`roughly ${percent(fraction)}`);
    showStatus(title + facts.join(" · "), { busy: true, fraction: fraction || null, button: "Cancel" });
    session = await call("GET", `${path}?wait=0.3`, { signal });
  }
  if (session.error) {
    showStatus(`${title}failed`, { button: "Delete session" });
    throw refusal(session.error);
  }
  showStatus(title + describe(session), { button: "Delete session" });
  return session;
}

async function variablesOf({ exact, variables, labels }, path, signal) {
  const listed = exact
    ? (await call("GET", `${path}/variables`, { signal })).variables
    : variables.map((number, column) => ({ number, name: labels?.[column] ?? null, always: null }));
  return listed.map((variable) => ({ ...variable, label: variable.name ?? String(variable.number) }));
}

async function show(first, title, signal, { isOwnUpload = false } = {}) {
  const path = `v1/sessions/${first.id}`;
  const remove = async () => {
    const cancelsOwnUpload = isOwnUpload && view === null;
    if (!cancelsOwnUpload && !confirm("Delete this session with its suites and campaigns, for everyone who uses it?")) return;
    await send("DELETE", path);
    await forgetSource(first.id);
    clear();
    history.replaceState(null, "", location.pathname);
    $("source").focus();
    await listSessions();
  };
  on("delete", "click", remove, signal);
  const session = await compiled(path, first, title, signal);
  showWarnings(session.warnings);
  listSessions().catch(() => {});
  if (!session.satisfiable) return;

  const variables = session.parameters ? null : await variablesOf(session, path, signal);
  const names = session.parameters?.map(({ name }) => name) ?? variables.map(({ label }) => label);
  view = { path, signal, session, variables, names, assume: recall(session.id).assume };
  const hasDiagram = session.exact && !session.parameters;
  for (const id of PANELS) $(id).hidden = false;
  $("start").hidden = true;
  $("diagram").hidden = !hasDiagram;
  offerSuites(view);
  offerCampaigns(view);
  const download = async () => save(await (await send("GET", `${path}/diagram?format=dot`)).blob(), "diagram.dot");
  on("diagram-dot", "click", download, signal);
  await playRounds(view, (played) => hasDiagram && showDiagram(played));
}

/** What fails for want of a key is repeated once there is one. */
async function begin(action) {
  opening.abort();
  opening = new AbortController();
  awaitingKey = null;
  try {
    await action(opening.signal);
  } catch (error) {
    if (error.code === "unauthorized") awaitingKey = action;
    throw error;
  }
}

/** The old session stays on the page until the service accepts the new one. An edited model keeps the old shares. */
function upload({ weights = null, isEdited = false } = {}) {
  const file = currentSource();
  if (!file) throw new Error("Type a model, or open its file, first.");
  const form = new FormData();
  form.append("formula", file);
  if (weights) form.append("weights", weights);
  const query = new URLSearchParams($("projection").value ? { projection: $("projection").value } : {});
  if ($("approximate").checked) query.set("approximate", true);
  const path = `v1/sessions${query.size ? `?${query}` : ""}`;
  query.set("wait", 0.3);
  return begin(async (signal) => {
    clearFault();
    $("compile").textContent = "Reading…";
    let session;
    try {
      session = await call("POST", `v1/sessions?${query}`, { body: form, signal });
    } catch (error) {
      if (!FAULTS_OF_A_FILE.includes(error.code)) throw error;
      return showFault({ message: error.message, line: error.code === "invalid_weights" && weights ? null : error.line });
    } finally {
      $("compile").textContent = "Use this model";
    }
    await saveSource(session.id, file);
    if (isEdited) remember(session.id, { inherited: recall(addressed().session).settings });
    history.pushState(null, "", `#${session.id}`);
    const shown = clear();
    showCommand("upload-curl", "the upload", curlUpload(path, form));
    return show(session, `${file.name}${weights ? ` with ${weights.name}` : ""}: `, shown, { isOwnUpload: true });
  });
}

const example = async (name) => new File([await (await send("GET", `static/${name}`)).blob()], name);

/** The service keeps the text of a small model. The request for the session itself will say if anything is wrong. */
async function storedModel(id, signal) {
  const response = await send("GET", `v1/sessions/${id}/text`, { signal }).catch(() => null);
  signal.throwIfAborted();
  return response?.status === 200 ? new File([await response.blob()], "model.txt") : null;
}

/** Shows what the address names: a session, or else the example. */
function open() {
  const id = addressed().session;
  if (id && id === view?.session.id) return view.openAddressedCampaign();
  return begin(async (signal) => {
    const shown = clear();
    if (!id) {
      if (!currentSource()) {
        const file = await example("example.pict");
        if (!currentSource()) await showSource(file);
      }
      return listSessions();
    }
    const file = await loadSource(id);
    await showSource(file ?? (await storedModel(id, signal)));
    listSessions().catch(() => {});
    return show(await call("GET", `v1/sessions/${id}`, { signal }), file ? `${file.name}: ` : "", shown);
  });
}

async function openFile(file) {
  if (!file) return;
  await showSource(file);
  await upload();
}

/** The field is emptied, or choosing the same file again, once mended, would go unnoticed. */
function takeFile(id) {
  const [file] = $(id).files;
  $(id).value = "";
  return file;
}

on("compile", "click", () => upload({ isEdited: true }));
on("source", "keydown", (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && upload({ isEdited: true }));
on("file", "change", () => openFile(takeFile("file")));
on("weights-file", "change", () => upload({ weights: takeFile("weights-file") }));
on("example", "change", async () => {
  const name = $("example").value;
  $("example").value = "";
  if (name) await openFile(await example(name));
});
on("key-form", "submit", () => {
  setApiKey($("key").value.trim());
  return awaitingKey && begin(awaitingKey);
});

addEventListener("dragover", (event) => {
  event.preventDefault();
  document.body.classList.add("dragging");
});
addEventListener("dragleave", () => document.body.classList.remove("dragging"));
addEventListener("drop", (event) => {
  document.body.classList.remove("dragging");
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  attempt(() => {
    if (event.dataTransfer.files.length > 1) throw new Error("Drop one model. Its weights file can be added under Options.");
    return openFile(event.dataTransfer.files[0]);
  });
});
addEventListener("keydown", (event) => {
  if (event.key !== "/" || $("variables").hidden || event.target.matches("#key, #search, #held-error, textarea")) return;
  event.preventDefault();
  $("search").focus();
});
addEventListener("hashchange", () => attempt(open));

$("key").value = apiKey();
$("key-form").hidden = !apiKey();
attempt(open);
