// What this browser remembers of a session, so that a reload or Back finds it as it was. The page works without it.

const MAX_SOURCES = 30;

const finished = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

async function sources(mode) {
  const opening = indexedDB.open("incsampler");
  opening.onupgradeneeded = () => opening.result.createObjectStore("sources");
  return (await finished(opening)).transaction("sources", mode).objectStore("sources");
}

const quietly = (promise) => promise.catch(() => undefined);

/** The file that a session was made from. Ids sort by age. */
export const saveSource = (id, file) =>
  quietly(
    sources("readwrite").then(async (store) => {
      store.put(file, id);
      for (const old of (await finished(store.getAllKeys())).slice(0, -MAX_SOURCES)) store.delete(old);
    }),
  );

export const loadSource = (id) => quietly(sources("readonly").then((store) => finished(store.get(id))));

export const forgetSource = (id) => quietly(sources("readwrite").then((store) => finished(store.delete(id))));

/** The test of a campaign that is being run by hand. It outlasts the tab, since the campaign waits for its result. */
export const heldTest = (campaign) => JSON.parse(localStorage.getItem(`incsampler.test.${campaign}`));

export function holdTest(campaign, held) {
  if (held) localStorage.setItem(`incsampler.test.${campaign}`, JSON.stringify(held));
  else localStorage.removeItem(`incsampler.test.${campaign}`);
}

export const recall = (id) => JSON.parse(sessionStorage.getItem(`incsampler.${id}`) ?? "{}");

export function remember(id, changes) {
  sessionStorage.setItem(`incsampler.${id}`, JSON.stringify({ ...recall(id), ...changes }));
}
