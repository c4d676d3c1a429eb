"""What one sample costs in process, as a call of its own and from the iterator, beside its share of a large round."""

import statistics
import time
from collections.abc import Callable
from pathlib import Path

import incsampler
from harness import Table

EXAMPLES = Path(__file__).parent.parent / "examples"
MODELS = {
    "shop.pict": EXAMPLES / "shop.pict",
    "burst.json": EXAMPLES / "burst.json",
    "20 parameters": {"parameters": {f"p{number}": list(range(2 + number % 5)) for number in range(20)}},
}
LARGE, TURNS = 10_000, 15


def microseconds(work: Callable[[], object], times: int) -> float:
    start = time.process_time()
    for _ in range(times):
        work()
    return 1e6 * (time.process_time() - start) / times


def measure(session: incsampler.Session) -> list[float]:
    """Each ends with the sample as a dict. They take turns."""
    endless = session.iter_samples()
    turns = [
        (
            microseconds(lambda: session.sample(1)[0], 1000),
            microseconds(endless.__next__, 8192),
            microseconds(lambda: session.sample(LARGE).values, 1) / LARGE,
        )
        for _ in range(TURNS)
    ]
    one, iterated, share = map(statistics.median, zip(*turns, strict=True))
    return [one, iterated, share, one / share]


if __name__ == "__main__":
    table = Table("One sample, µs", "model", "sample(1)[0]", "iter_samples", "in a large round", "ratio")
    for name, model in MODELS.items():
        table.row(name, *measure(incsampler.Local().session(model)))
