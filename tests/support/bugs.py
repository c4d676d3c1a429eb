"""Systems with planted bugs, and playing a campaign against them. A bug has the form of a cause's `values`."""

import itertools
import random


def has(test, bugs):
    return any(all(test[name] in values for name, values in bug.items()) for bug in bugs)


def grid(*sizes):
    """A model without constraints."""
    return {"parameters": {f"p{i}": [f"v{j}" for j in range(size)] for i, size in enumerate(sizes)}}


def random_system(seed):
    """A model with some forbidden pairs, its configurations by brute force, and one to three bugs."""
    rng = random.Random(seed)
    model = grid(*(rng.choice((2, 2, 3, 4)) for _ in range(rng.randint(4, 7))))
    domains = model["parameters"]

    def combination(size):
        return {name: [rng.choice(domains[name])] for name in rng.sample(sorted(domains), size)}

    forbidden = [combination(2) for _ in range(rng.randint(0, 3))]
    model["constraints"] = [" || ".join(f"{name} != '{v}'" for name, (v,) in pair.items()) for pair in forbidden]
    rows = (dict(zip(domains, values, strict=True)) for values in itertools.product(*domains.values()))
    bugs = [combination(rng.choice((1, 2, 2, 3))) for _ in range(rng.randint(1, 3))]
    return model, [row for row in rows if not has(row, forbidden)], bugs


def play(campaign, outcome, k=1, limit=1000):
    """`outcome` gives True for a failure, or the fields of a result. Returns the tests and the last report."""
    tests = []
    while batch := campaign.tests(k):
        tests += [test.values for test in batch]
        assert len(tests) <= limit, "the campaign does not end"
        answers = (outcome(test.values) for test in batch)
        fields = [each if isinstance(each, dict) else {"outcome": "fail" if each else "pass"} for each in answers]
        campaign.record_all([{"id": test.id, **each} for test, each in zip(batch, fields, strict=True)])
    assert batch.done
    assert len({tuple(test.values()) for test in tests}) == len(tests), "a test was handed out twice"
    return tests, campaign.report()


def confirmed(report):
    return [cause.values for cause in report.causes if cause.confirmed]


def spelled_out(causes):
    return {
        frozenset(zip(cause, values, strict=True)) for cause in causes for values in itertools.product(*cause.values())
    }


def combinations(rows, t):
    return {combination for row in rows for combination in itertools.combinations(row.items(), t)}
