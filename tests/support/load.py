"""Clients that play rounds while a test breaks things, and a check of what they were told."""

import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

import oracle
import rig
from incsampler import Client, Local
from rig import eventually

WIDE = oracle.dimacs(700, oracle.grid_formula(5)[1])


def weights_of(seed):
    return {str(1 + seed * 37 % 700): (1 + seed % 9) / 10}


class Load:
    """Two clients on each session. They repeat what fails, with its idempotency key."""

    def __init__(self, url, ids):
        self._stop, self._pool, self.played = threading.Event(), ThreadPoolExecutor(2 * len(ids)), []
        self._url, self._ids, self._seeds = url, ids, itertools.count()
        self._clients = [self._pool.submit(self._play, each) for each in ids * 2]

    def _play(self, session_id):
        with Client(self._url, retry_seconds=rig.PATIENCE) as client:
            session = client.attach(session_id)
            while not self._stop.wait(0.02):
                drawn = session.sample(5, weights=weights_of(seed := next(self._seeds)), seed=seed)
                self.played.append((session_id, drawn.round, seed, drawn.packed.tobytes()))

    def goes_on(self):
        start = len(self.played)
        eventually(
            lambda: {one[0] for one in self.played[start:]} == set(self._ids) or any(c.done() for c in self._clients)
        )

    def plays_more(self):
        """Waits for two rounds for each client. A session whose slot is on the move may have no part in them."""
        enough = len(self.played) + 2 * len(self._clients)
        eventually(lambda: len(self.played) >= enough or any(client.done() for client in self._clients))

    def close(self):
        self._stop.set()
        self._pool.shutdown()

    def check(self):
        """Each round was applied once, and its samples are those that the library gives in the same order."""
        self.close()
        for client in self._clients:
            client.result()
        sessions = {each: Local().session(WIDE) for each in self._ids}
        for session_id, number, seed, samples in sorted(self.played):
            again = sessions[session_id].sample(5, weights=weights_of(seed), seed=seed)
            assert (again.round, again.packed.tobytes()) == (number, samples)
