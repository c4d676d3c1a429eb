// Rounds: every change in the table of parameters or variables plays one, and asks for the new probabilities.
//
// A table calls back on each edit. Its `takeEdits(reset)` gives the round's `changes` and `assume`, and a function
// `accept` for when the round has been played. `lasting` has the changes so far, for the curl command.

import { call, curlJson, send } from "./api.js";
import { $, attempt, on, showCommand } from "./dom.js";
import { offerDownload } from "./download.js";
import { ParameterTable } from "./parameters.js";
import { remember } from "./storage.js";
import { testTable } from "./tables.js";
import { VariableTable } from "./variables.js";

const newSeed = () => crypto.getRandomValues(new Uint32Array(1))[0] % 1_000_000;

export async function playRounds(view, afterRound) {
  const { path, signal, session } = view;
  const table = new (session.parameters ? ParameterTable : VariableTable)(view, () => change({}));
  let wanted = null; // what is not sent yet; edits that are made during a round go together in the next
  let playing = false;
  let shown = { k: session.parameters ? 10 : 32, seed: newSeed() }; // the request that gives the samples on show

  async function play({ reset = false, k = shown.k, seed = shown.seed }) {
    const { changes, assume, accept } = await table.takeEdits(reset);
    const request = { k, seed, assume };
    const round = await call("POST", `${path}/rounds`, { body: { ...request, ...changes, format: table.format }, signal });
    shown = request;
    await accept();
    if (JSON.stringify(assume) !== JSON.stringify(view.assume)) {
      view.assume = assume;
      remember(session.id, { assume });
      view.onNewAssumptions();
    }
    const query = `?by=${table.by}${assume ? `&${table.query(assume)}` : ""}`;
    const marginals = round.exact ? (await call("GET", `${path}/marginals${query}`, { signal })).marginals : null;
    table.showResults(marginals, round.samples);

    $("round").textContent = `Seed ${round.seed}`;
    $("inexact").hidden = round.exact;
    $("sample-list").replaceChildren(...testTable(view.names, round.samples, "Random tests"));
    showCommand("round-curl", "this round", curlJson(`${path}/rounds`, { ...request, ...table.lasting, format: "csv" }));
    await afterRound(view);
  }

  async function change(options) {
    wanted = { ...wanted, ...options };
    if (playing) return;
    playing = true;
    while (wanted && !signal.aborted) {
      const next = wanted;
      wanted = null;
      await attempt(() => play(next));
    }
    playing = false;
    if (!signal.aborted) table.showInputs(); // what was refused springs back
  }

  const download = (format) => {
    if (!$("k").reportValidity()) return null;
    const k = $("k").valueAsNumber; // the round for a new number may still be on its way
    return send("POST", `${path}/rounds`, { body: { ...shown, k, format }, signal });
  };
  on("round-form", "submit", () => change({ k: $("k").valueAsNumber, seed: newSeed() }), signal);
  on("k", "change", () => $("k").checkValidity() && change({ k: $("k").valueAsNumber }), signal);
  on("reset", "click", () => change({ reset: true }), signal);
  offerDownload("samples-download", "samples", download, { signal });

  $("k").value = shown.k;
  $("only-open-label").hidden = Boolean(session.parameters);
  for (const id of ["round", "sample-list", "round-curl", "drawing"]) $(id).replaceChildren();
  await change({});
}
