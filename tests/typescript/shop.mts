// Plays a round, a suite and a campaign on a model, through a generated client and without a cast.
import { readFile } from "node:fs/promises";
import createClient from "openapi-fetch";
import type { components, paths } from "./api.js";

const [baseUrl, file] = process.argv.slice(2);

// The second type argument leaves out the answers that are not JSON, such as CSV.
const client = createClient<paths, `${string}/${string}json`>({ baseUrl });

type Test = components["schemas"]["CampaignTest"]["values"];

// The shape of a sample depends on the request's `format`. For a model, the default is an object.
function tests(samples: components["schemas"]["Suite"]["samples"]): Test[] {
  if (samples === null) throw new Error("the suite is not ready");
  return samples.map((sample) => {
    if (typeof sample === "string" || Array.isArray(sample)) throw new Error("expected the format values");
    return sample;
  });
}

async function answer<Data>(request: Promise<{ data?: Data; error?: { detail: string } }>): Promise<Data> {
  const { data, error } = await request;
  if (data === undefined) throw new Error(error?.detail);
  return data;
}

// A model's text is sent as it is, and not as a JSON string.
const body = await readFile(file, "utf8");
const headers = { "Content-Type": "text/plain" };
const session = await answer(client.POST("/v1/sessions", { body, headers, bodySerializer: (text) => text }));
const inSession = { path: { session_id: session.id } };

const round = await answer(
  client.POST("/v1/sessions/{session_id}/rounds", { params: inSession, body: { k: 2, assume: { Browser: "Safari" } } }),
);
const suite = await answer(client.POST("/v1/sessions/{session_id}/suites", { params: inSession, body: { t: 2 } }));

const campaign = await answer(client.POST("/v1/sessions/{session_id}/campaigns", { params: inSession, body: {} }));
const params = { path: { session_id: session.id, campaign_id: campaign.id } };
const route = "/v1/sessions/{session_id}/campaigns/{campaign_id}";
while (true) {
  const batch = await answer(client.POST(`${route}/tests`, { params, body: { k: 1 } }));
  if (batch.done) break;
  for (const { id, values } of batch.tests) {
    const outcome = values.Browser === "Firefox" && values.Payment === "PayPal" ? "fail" : "pass";
    await answer(client.POST(`${route}/results`, { params, body: { results: [{ id, outcome }] } }));
  }
}
const report = await answer(client.GET(route, { params }));
const { error } = await client.POST(`${route}/results`, { params, body: { results: [{ id: 99, outcome: "pass" }] } });

console.log(
  JSON.stringify({
    drawn: tests(round.samples).map((test) => test.OS),
    browsers: [...new Set(tests(suite.samples).map((test) => test.Browser))].sort(),
    causes: report.causes.filter((cause) => cause.confirmed).map((cause) => cause.values),
    refused: error?.code,
  }),
);

// @ts-expect-error: the types know which fields a report has
const _wrong = () => report.samples;
