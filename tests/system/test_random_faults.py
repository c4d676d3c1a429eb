"""Rounds, campaigns and uploads under random faults. All that was acknowledged must match a replay in process.

INCSAMPLER_FAULT_SECONDS makes it go on for that long, and INCSAMPLER_FAULT_SEED chooses other faults.
"""

import itertools
import os
import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest
import redis

import oracle
import rig
import topologies
from incsampler import Client, Local
from incsampler.errors import Busy, StoreUnavailable, Unreachable
from load import WIDE, Load
from rig import eventually

pytestmark = pytest.mark.system
SECONDS, SEED = (int(os.environ.get(f"INCSAMPLER_FAULT_{name}", 0)) for name in ("SECONDS", "SEED"))
FEWEST_FAULTS = 4
MODEL = {"parameters": {name: [0, 1, 2] for name in "abcde"}, "constraints": ["a = 0 => b != 0"]}


def outcome_of(values):
    return "fail" if values["c"] == 1 and values["d"] == 2 else "pass"


class Users:
    """One uploads formulas, and one plays campaigns. Both repeat what fails, with its idempotency key."""

    def __init__(self, url):
        self._stop, self._pool, self.uploads, self.campaigns = threading.Event(), ThreadPoolExecutor(2), [], []
        self._client = Client(url, retry_seconds=rig.PATIENCE)
        self._model = self._client.session(MODEL)
        self._users = [self._pool.submit(self._upload), self._pool.submit(self._play)]

    def _upload(self):
        for number in itertools.count():
            if self._stop.wait(0.5):
                return
            rng = random.Random(number)
            formula = oracle.dimacs(12, [rng.sample([*range(-12, 0), *range(1, 13)], 3) for _ in range(15)])
            with suppress(Busy, StoreUnavailable, Unreachable):
                self.uploads.append((formula, self._client.session(formula)))

    def _play(self):
        while not self._stop.is_set():
            campaign, told = self._model.campaign(seed=len(self.campaigns)), {}
            self.campaigns.append((campaign, told))
            while not self._stop.wait(0.1) and (batch := campaign.tests(2)):
                campaign.record_all([{"id": test.id, "outcome": outcome_of(test.values)} for test in batch])
                told |= {test.id: test.values for test in batch}

    def close(self):
        self._end()
        self._client.close()

    def _end(self):
        self._stop.set()
        self._pool.shutdown()

    def check(self):
        self._end()
        for user in self._users:
            user.result()
        assert self.uploads
        for formula, session in self.uploads:
            assert session.sample(3, seed=1).values == Local().session(formula).sample(3, seed=1).values
        for seed, (campaign, told) in enumerate(self.campaigns):
            results = {result.id: (result.values, result.outcome) for result in campaign.results()}
            assert results == {number: (values, outcome_of(values)) for number, values in told.items()}
            again = Local().session(MODEL).campaign(seed=seed)
            while again.report().passed + again.report().failed < len(told):
                batch = again.tests(2)
                assert [test.values for test in batch] == [told[test.id] for test in batch]
                again.record_all([{"id": test.id, "outcome": outcome_of(test.values)} for test in batch])
            assert again.report().causes == campaign.report().causes


class Faults:
    """Each is undone before the next, since two at once may lose what one replica has confirmed."""

    def __init__(self, servers, service, rng):
        self._servers, self._service, self._rng = servers, service, rng
        self._stores = [*servers.nodes, *getattr(servers, "sentinels", [])]

    def _wait(self):
        time.sleep(self._rng.choice([0.3, 1, 5]))  # the longest is enough for a failover

    def _some_process(self):
        own = [*self._service.members("api"), *self._service.members("worker")]
        helpers = [helper for process in own for child in process.children() for helper in child.children()]
        return self._rng.choice(self._rng.choice([own, helpers or own]))

    def kill_store(self):
        (victim := self._rng.choice(self._stores)).server.close()
        self._wait()
        victim.start()

    def freeze_store(self):
        with rig.suspended(self._rng.choice(self._stores).server.process):
            self._wait()

    def cut_off_store(self):
        self._servers.cut_off(self._rng.choice(self._stores), from_clients=self._rng.random() < 0.5)
        self._wait()
        self._servers.heal()

    def forget_connections(self):
        self._rng.choice(self._stores).proxy.forget_connections()

    def kill_process(self):
        with suppress(psutil.NoSuchProcess):
            self._some_process().kill()

    def freeze_process(self):
        with suppress(psutil.NoSuchProcess), rig.suspended(self._some_process()):
            self._wait()

    def is_over(self):
        with suppress(redis.RedisError):
            replicas = [node for node in self._servers.nodes if node not in self._servers.primaries()]
            return 2 * len(replicas) == len(self._servers.nodes) and all(map(topologies.is_in_sync, replicas))
        return False


KINDS = ["kill_store", "freeze_store", "cut_off_store", "forget_connections", "kill_process", "freeze_process"]


@pytest.mark.parametrize("topology", ["cluster", "sentinel"])
def test_the_history_under_random_faults_matches_a_replay(serve, own, tmp_path, topology):
    make, options = (topologies.Cluster, {}) if topology == "cluster" else (topologies.Sentinel, {"sentinels": 3})
    servers, rng = own(make(tmp_path, proxied=True, **options)), random.Random(f"{topology} {SEED}")
    service = serve("--redis-url", servers.url, "--wait-replicas", 1, "--workers", 2, "--log-level", "info")
    load, users = own(Load(service.url, [service.upload(WIDE)["id"] for _ in range(2)])), own(Users(service.url))
    faults, done, end = Faults(servers, service, rng), Counter(), time.monotonic() + SECONDS
    while done.total() < FEWEST_FAULTS or time.monotonic() < end:
        for kind in rng.sample(KINDS, FEWEST_FAULTS):
            getattr(faults, kind)()
            done[kind] += 1
            eventually(faults.is_over)
            load.goes_on()
    eventually(lambda: users.uploads)
    load.check()
    users.check()
    print(dict(done), len(load.played), "rounds,", len(users.uploads), "uploads,", len(users.campaigns), "campaigns")
