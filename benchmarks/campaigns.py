"""How many tests a campaign needs for real faults, beside ICT's published figures, and how long a request takes."""

import argparse
import itertools
import json
import random
import statistics
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import harness
from harness import Table
from incsampler import Local

Bugs = list[dict[str, list[Any]]]
SEEDS = range(1001, 1031)  # none of them was used for tuning


def has(test: dict[str, Any], bugs: Bugs) -> bool:
    return any(all(test[name] in values for name, values in bug.items()) for bug in bugs)


def single_values(bugs: Bugs) -> set[frozenset[tuple[str, Any]]]:
    return {frozenset(zip(bug, values, strict=True)) for bug in bugs for values in itertools.product(*bug.values())}


def play_subject(subject: dict[str, Any], t: int, seed: int, k: int, noise: float) -> tuple[int, float]:
    """The number of tests, and the F-measure of the confirmed causes. The seed also orders parameters and values."""
    rng, sizes = random.Random(seed), list(enumerate(subject["sizes"]))
    parameters = {f"p{i}": rng.sample(range(size), size) for i, size in rng.sample(sizes, len(sizes))}
    bugs = [{f"p{i}": [value] for i, value in cause.items()} for cause in subject["causes"]]
    campaign = Local().session({"parameters": parameters}).campaign(t=t, seed=seed)
    while batch := campaign.tests(k):
        for test in batch:
            campaign.record(test, "fail" if has(test.values, bugs) or rng.random() < noise else "pass")
    report = campaign.report()
    found, real = single_values([cause.values for cause in report.causes if cause.confirmed]), single_values(bugs)
    return report.passed + report.failed, 2 * len(found & real) / (len(found) + len(real))


def beside_ict(subjects: list[dict[str, Any]]) -> None:
    ours = [f"{title}: {figure}" for title in ("one runner", "eight", "4% flaky") for figure in ("tests", "F", "exact")]
    table, ratios = Table("Real faults", "subject", "t", "ICT: tests", "ICT: F", *ours), []
    for subject in subjects:
        for t, theirs in subject["ict"].items():
            cells = []
            for k, noise in ((1, 0), (8, 0), (1, 0.04)):
                tests, scores = zip(*(play_subject(subject, int(t), seed, k, noise) for seed in SEEDS), strict=True)
                cells += [statistics.fmean(tests), statistics.fmean(scores), scores.count(1)]
            table.row(subject["name"], t, theirs["tests"], theirs["f_measure"], *cells)
            ratios.append([tests / theirs["tests"] for tests in cells[::3]])
    print(
        "Tests as a share of ICT's:", *(f"{statistics.geometric_mean(each):.2f}" for each in zip(*ratios, strict=True))
    )


class RemoteCampaign:
    def __init__(self, connection: harness.Connection, session: dict[str, Any], **request: Any) -> None:
        self._connection, self.path = connection, f"/v1/sessions/{session['id']}/campaigns"
        self.path += f"/{self.post('', **request)['id']}"

    def post(self, route: str, **body: Any) -> Any:
        return json.loads(self._connection.call("POST", self.path + route, json.dumps(body).encode()))

    def steps(self, bugs: Bugs, k: int = 1) -> Iterator[tuple[float, float]]:
        """The milliseconds of each request for tests, and of the one for their results."""
        while True:
            start = time.perf_counter()
            tests = self.post("/tests", k=k)["tests"]
            middle = time.perf_counter()
            if not tests:
                return
            results = [{"id": t["id"], "outcome": "fail" if has(t["values"], bugs) else "pass"} for t in tests]
            self.post("/results", results=results)
            yield 1000 * (middle - start), 1000 * (time.perf_counter() - middle)


def plant(connection: harness.Connection, session: dict[str, Any], seed: int) -> Bugs:
    """Three bugs of one, two and two values, none of which most configurations have."""
    path, rng = f"/v1/sessions/{session['id']}", random.Random(seed)
    marginals = json.loads(connection.call("GET", f"{path}/marginals"))["marginals"]
    rows = json.loads(connection.call("POST", f"{path}/rounds", json.dumps({"k": 3, "seed": seed}).encode()))["samples"]
    rare = [[name for name, value in row.items() if marginals[name][json.dumps(value)] <= 0.6] for row in rows]
    return [
        {name: [row[name]] for name in rng.sample(names, n)}
        for row, names, n in zip(rows, rare, (1, 2, 2), strict=True)
    ]


def timings(models: dict[str, bytes]) -> None:
    with harness.server() as server, closing(harness.Connection(server.port)) as connection:
        table = Table("A next test over HTTP, in ms", "model", "tests", "mean", "95th percentile", "slowest")
        for name, data in models.items():
            session, times = connection.upload(data), []
            for seed in SEEDS[:5]:
                campaign = RemoteCampaign(connection, session, seed=seed)
                times += [tests for tests, _ in campaign.steps(plant(connection, session, seed))]
            table.row(name, len(times) / 5, statistics.fmean(times), statistics.quantiles(times, n=20)[-1], max(times))

        table = Table("A random campaign over HTTP, in ms", "results", "a next test", "its result", "the report")
        session = connection.upload(next(iter(models.values())))
        campaign, bugs = RemoteCampaign(connection, session, strategy="random"), plant(connection, session, 1)
        for size, batches in ((10_000, 10), (100_000, 90)):
            list(itertools.islice(campaign.steps(bugs, k=1000), batches))
            medians = map(statistics.median, zip(*itertools.islice(campaign.steps(bugs), 200), strict=True))
            report = harness.median_seconds(lambda _: connection.call("GET", campaign.path), range(5))
            table.row(size, *medians, 1000 * report)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=Path, help="a JSON file of subjects, each with its causes and ICT's figures")
    parser.add_argument("models", type=Path, nargs="*", help="further models with Boolean or numeric values, to time")
    given = parser.parse_args()
    if given.faults:
        beside_ict(json.loads(given.faults.read_text())["subjects"])
    twenty = {"parameters": {f"p{i}": list(range(2 + i % 3)) for i in range(20)}}
    timings({"20 parameters": json.dumps(twenty).encode()} | {path.name: path.read_bytes() for path in given.models})


if __name__ == "__main__":
    main()
