// An adaptive controller: each round favours the values that the earlier samples lack.
// Usage: node controller.mjs URL FILE. It prints 5 rounds of 20 samples, one a line.
import { readFile } from "node:fs/promises";

const [url, file] = process.argv.slice(2);
const headers = { Authorization: `Bearer ${process.env.INCSAMPLER_API_KEY ?? "none"}` };

async function call(method, path, body) {
  const response = await fetch(url + path, { method, headers, body });
  if (!response.ok) throw new Error((await response.json()).detail);
  return response.status === 204 ? null : response.json();
}

const session = await call("POST", "/v1/sessions?wait=3600", await readFile(file));
const balance = session.variables.map(() => 0); // times true, less times false
let drawn = 0;
try {
  for (let seed = 1; seed <= 5; seed++) {
    const weights = drawn ? balance.map((lead) => 0.5 - (0.49 * lead) / drawn) : null;
    const round = await call("POST", `/v1/sessions/${session.id}/rounds`, JSON.stringify({ k: 20, seed, weights }));
    for (const sample of round.samples) {
      sample.forEach((literal, column) => (balance[column] += Math.sign(literal)));
      drawn++;
      console.log([...sample, 0].join(" "));
    }
  }
} finally {
  await call("DELETE", `/v1/sessions/${session.id}`);
}
