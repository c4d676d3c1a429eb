// Changing shares on a session whose weights others may set too, such as a controller.
//
// The service turns shares into weights, and forgets the shares. To take one back, the page restores the weights that
// its parameter had before. No other parameter's weights are touched.

import { call } from "./api.js";
import { recall, remember } from "./storage.js";

/** Returns the `weights` that take back this page's earlier shares, and a function for when the round has been played. */
export async function undoShares({ path, signal, session }, namesWithShares) {
  const read = async () => new Map(Object.entries((await call("GET", `${path}/weights?by=name`, { signal })).weights));
  const current = await read();
  const isStillOurs = ({ name, after }) => JSON.stringify(current.get(name) ?? null) === JSON.stringify(after);
  const restored = new Map((recall(session.id).fits ?? []).filter(isStillOurs).map(({ name, before }) => [name, before]));

  async function afterRound() {
    const fitted = await read();
    const fit = (name) => ({
      name,
      before: restored.has(name) ? restored.get(name) : (current.get(name) ?? null),
      after: fitted.get(name) ?? null,
    });
    remember(session.id, { fits: namesWithShares.map(fit) });
  }
  return { weights: restored.size ? Object.fromEntries(restored) : undefined, afterRound };
}
