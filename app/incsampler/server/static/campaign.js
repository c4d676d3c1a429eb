// Starting or choosing a campaign, and showing its report while tests are run, here or elsewhere.

import { addressCampaign, addressed, timeOf } from "./address.js";
import { call, curlJson, send } from "./api.js";
import { causeCard } from "./causes.js";
import { $, attempt, counted, html, on, percent, showCommand, showOptions, whole } from "./dom.js";
import { offerDownload } from "./download.js";
import { poll } from "./polling.js";
import { holdTest } from "./storage.js";
import { strengthText } from "./tables.js";
import { offerTests } from "./tester.js";

const MAX_LISTED_IDS = 10;

function countsText({ done, passed, failed, skipped, pending }) {
  const counts = [`${whole(passed)} passed`, `${whole(failed)} failed`];
  if (skipped) counts.push(`${whole(skipped)} skipped`);
  if (pending) counts.push(`${whole(pending)} pending`);
  return `${done && !pending ? "Done" : "Under way"}: ${counts.join(" · ")}`;
}

function coverageText({ coverage, done, causes, unexplained }) {
  const { covered, feasible, exact } = coverage;
  const share = percent(feasible ? Math.min(1, covered / feasible) : 1);
  const isRuledOut = done && causes.length > 0 && !unexplained.length && covered < feasible;
  const amount = `${exact ? "" : "about "}${whole(covered)} of ${counted(feasible, "possible combination")} (${share})`;
  return `Passing tests cover ${amount}.${isRuledOut ? " The causes rule out the rest." : ""}`;
}

function notes({ unexplained, warnings }) {
  const sentences = warnings.map((warning) => `${warning[0].toUpperCase()}${warning.slice(1)}.`);
  if (!unexplained.length) return sentences;
  const ids = `${unexplained.slice(0, MAX_LISTED_IDS).join(", ")}${unexplained.length > MAX_LISTED_IDS ? ", …" : ""}`;
  return [`No cause was found for ${counted(unexplained.length, "failure")} (test ${ids}), which may be flaky.`, ...sentences];
}

function showCounts(report) {
  const { coverage } = report;
  $("campaign-status").textContent = countsText(report);
  $("campaign-coverage").hidden = !coverage;
  if (coverage) {
    $("campaign-progress").value = coverage.feasible ? coverage.covered / coverage.feasible : 1;
    $("campaign-covered").textContent = coverageText(report);
  }
  $("campaign-notes").replaceChildren(...notes(report).map((note) => html("li", {}, note)));
  $("tester").classList.toggle("done", report.done);
}

/** One campaign on show. */
class Campaign {
  #ending = new AbortController();
  #numAsked = 0;
  #numShown = 0;
  #report = null;

  constructor(view, id) {
    this.id = id;
    this.path = `${view.path}/campaigns/${id}`;
    this.signal = this.#ending.signal;
    this.namesOf = (values) => (view.session.parameters ? view.names : Object.keys(values));
    view.signal.addEventListener("abort", () => this.close(), { signal: this.signal });
  }

  close() {
    this.#ending.abort();
  }

  /** Returns whether the report has changed. What has not is left alone, since a reader may be selecting its text. */
  async refresh() {
    const number = ++this.#numAsked;
    const report = await call("GET", this.path, { signal: this.signal });
    if (number < this.#numShown) return false; // a later request has overtaken this one
    this.#numShown = number;
    const before = this.#report;
    if (JSON.stringify(report) === JSON.stringify(before)) return false;
    this.#report = report;
    showCounts(report);
    if (JSON.stringify(report.causes) !== JSON.stringify(before?.causes)) {
      const card = (cause, index) => causeCard(cause, index + 1, this.namesOf(cause.failing.values));
      $("causes").replaceChildren(...report.causes.map(card));
    }
    $("campaign-report").hidden = false;
    return true;
  }
}

export function offerCampaigns(view) {
  const { signal, session } = view;
  const path = `${view.path}/campaigns`;
  let current = null;
  let ids = [];

  async function list() {
    const { campaigns } = await call("GET", path, { signal });
    const label = ({ id, t }, index) => [id, `${index + 1}. ${t ? `all ${strengthText(t)}` : "random"}, ${timeOf(id)}`];
    ids = campaigns.map(({ id }) => id);
    showOptions("campaign-choice", campaigns.map(label).reverse(), current?.id);
  }

  function close() {
    current?.close();
    current = null;
    $("campaign-report").hidden = $("campaign-stale").hidden = true;
  }

  function open(id) {
    close();
    if (!id) return false;
    const campaign = new Campaign(view, id);
    current = campaign;
    $("campaign-choice").value = id;
    $("campaign-link").href = `#${session.id}/${id}`;
    showCommand("campaign-curl", "the next test", curlJson(`${campaign.path}/tests`, { k: 1 }));
    offerTests(campaign, () => campaign.refresh());
    return campaign.refresh();
  }

  function choose(id) {
    addressCampaign(session.id, id);
    return open(id);
  }

  async function start() {
    const goal = $("campaign-goal").value;
    const body = { ...(goal === "random" ? { strategy: goal } : { t: +goal }), assume: view.assume };
    const { id } = await call("POST", path, { body, signal });
    await Promise.all([choose(id), list()]);
  }

  async function remove() {
    if (!confirm("Delete this campaign with all its results, for everyone who uses it?")) return;
    await send("DELETE", current.path);
    holdTest(current.id, null);
    choose(null);
    await list();
    await open(ids.at(-1));
  }

  /** A fault is shown beside the report, and goes away once the service answers again. */
  async function look() {
    try {
      const shown = current;
      await list();
      if (current !== shown) return true; // the list may be older than the user's choice
      if (current && !ids.includes(current.id)) choose(null);
      const hasChanged = await (current ? current.refresh() : open(ids.at(-1)));
      $("campaign-stale").hidden = true;
      return hasChanged;
    } catch (error) {
      if (error.name === "AbortError") return false;
      $("campaign-stale").textContent = `This may be out of date. ${error.message}`;
      $("campaign-stale").hidden = false;
      return false;
    }
  }

  view.openAddressedCampaign = async () => {
    const { campaign } = addressed();
    await open(campaign ?? ids.at(-1));
    if (campaign) $("campaign").scrollIntoView();
  };
  const download = (format) => send("GET", `${current.path}/results?format=${format}`);
  close();
  showOptions("campaign-choice", []);
  on("campaign-form", "submit", start, signal);
  on("campaign-choice", "change", () => choose($("campaign-choice").value), signal);
  offerDownload("campaign-download", "results", download, { jsonFormat: "json", signal });
  on("campaign-delete", "click", remove, signal);
  attempt(() => list().then(view.openAddressedCampaign));
  poll(look, signal);
}
