// Asking the service again and again, without being a burden to it.

const MIN_PAUSE_MS = 2000;
const MAX_PAUSE_MS = 15_000;
const PAUSE_PER_WORK = 10; // so that an open page takes at most a tenth of one process

/**
 * Calls `look` until `signal` aborts, but never in a hidden tab. It resolves to whether anything has changed, and the
 * pauses grow while nothing has.
 */
export function poll(look, signal) {
  let pause = MIN_PAUSE_MS;
  let timer = setTimeout(tick, pause);
  let isLooking = false;

  async function tick() {
    clearTimeout(timer);
    if (signal.aborted || document.hidden || isLooking) return;
    const start = performance.now();
    isLooking = true;
    try {
      pause = (await look()) ? MIN_PAUSE_MS : Math.min(MAX_PAUSE_MS, 1.5 * pause);
    } finally {
      isLooking = false;
      timer = setTimeout(tick, Math.max(pause, PAUSE_PER_WORK * (performance.now() - start)));
    }
  }

  document.addEventListener("visibilitychange", tick, { signal });
}
