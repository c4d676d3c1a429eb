// A controller that plays a campaign: it runs the tests that the service hands out, and prints the causes of failures.
// Usage: node controller.mjs URL shop.pict
import { readFile } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";

const [url, file] = process.argv.slice(2);
const headers = { Authorization: `Bearer ${process.env.INCSAMPLER_API_KEY ?? "none"}` };

// Run your test here. This pretends that the shop has a bug.
const passes = (test) => !(test.Browser === "Firefox" && test.Payment === "PayPal");

async function call(method, path, body) {
  const response = await fetch(url + path, { method, headers, body });
  if (!response.ok) throw new Error((await response.json()).detail);
  return response.status === 204 ? null : response.json();
}

const post = (path, fields) => call("POST", path, JSON.stringify(fields));

const session = `/v1/sessions/${(await call("POST", "/v1/sessions", await readFile(file))).id}`;
try {
  const campaign = `${session}/campaigns/${(await post(`${session}/campaigns`, { t: 2 })).id}`;
  while (true) {
    const { tests, done } = await post(`${campaign}/tests`, { k: 1 });
    if (done) break;
    if (tests.length === 0) await sleep(1000); // the campaign waits for the results of other runners
    for (const { id, values } of tests) {
      await post(`${campaign}/results`, { results: [{ id, outcome: passes(values) ? "pass" : "fail" }] });
    }
  }
  const report = await call("GET", campaign);
  console.log(`${report.passed} tests passed and ${report.failed} failed.`);
  for (const cause of report.causes) console.log(cause.summary);
} finally {
  await call("DELETE", session);
}
