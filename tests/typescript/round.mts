// Plays a round through a client generated from the OpenAPI document.
import createClient from "openapi-fetch";
import type { paths } from "./api.js";

const client = createClient<paths>({ baseUrl: process.argv[2] });

const { data: session } = await client.POST("/v1/sessions", { body: { num_vars: 3, clauses: [[1, 2], [-1, -3]] } });
const params = { path: { session_id: session!.id } };
const rounds = "/v1/sessions/{session_id}/rounds";
const { data: round } = await client.POST(rounds, { params, body: { k: 2, weights: { "3": 1 } } });
const { error } = await client.POST(rounds, { params, body: { assume: [1] } });
if (round === undefined || typeof round === "string") throw new Error("expected a round in JSON");
const number: number = round.round;
console.log(JSON.stringify([session!.model_count, number, round.samples, error?.code]));

// @ts-expect-error: the types know which methods there are
const wrong = () => client.POST(rounds, { params, body: { method: "sideways" } });
