"""An endless iterator over samples, which it draws in batches."""

import random
from collections.abc import Callable, Iterator

from incsampler.model.limits import MAX_SEED
from incsampler.model.parameters import Value
from incsampler.results import Round

_FIRST_BATCH, _GROWTH, _LARGEST_BATCH = 16, 4, 4096
_LARGEST_BATCH_COLUMNS = 2**20  # summed over its samples, so that a batch of a wide formula stays small in memory


def draw_endlessly(
    draw: Callable[[int, int | None], Round], weights_version: Callable[[], object], seed: int | None
) -> Iterator[dict[str, Value | None]]:
    """`draw` takes a number of samples and a seed. `weights_version` gives another object after a change of weights.

    Such a change drops the rest of a batch. Batches then start small again, so that frequent changes waste little.
    """
    size, seeds = _FIRST_BATCH, None
    while True:
        version = weights_version()
        batch = draw(size, seed)
        seeds = seeds or random.Random(batch.seed)
        seed = seeds.randint(0, MAX_SEED)
        size = max(1, min(_GROWTH * size, _LARGEST_BATCH, _LARGEST_BATCH_COLUMNS // max(1, len(batch.variables))))
        for sample in batch.values:
            yield sample
            if weights_version() is not version:
                size = min(size, _FIRST_BATCH)
                break
