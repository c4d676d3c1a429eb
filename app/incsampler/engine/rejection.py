"""Draws unused solutions by drawing from all of them and dropping the used ones."""

from collections.abc import Container

from incsampler.engine.interface import CheckCancelled, Distribution, DrawOptions
from incsampler.model.arrays import row_bytes

_FIRST_BATCH, _GROWTH = 16, 8
# Rejection ends with a large batch in which fewer than one row in this many is new.
_DRAWS_FOR_ONE = 16


def _seed_of_step(seed: int, step: int) -> int:
    """Step 0 is left for what follows rejection."""
    return (seed + step * 0x9E3779B97F4A7C15) % 2**64


def draw_by_rejection(
    distribution: Distribution,
    is_used: Container[bytes],
    options: DrawOptions,
    large_batch: int,
    check_cancelled: CheckCancelled,
) -> list[bytes]:
    """The first of k successive draws. The caller must keep them and go on from there, or the result is biased."""
    found: dict[bytes, None] = {}
    size, step = _FIRST_BATCH, 0
    while (before := len(found)) < options.k:
        check_cancelled()
        step += 1
        count = max(size, min(2 * (options.k - before), _GROWTH * large_batch))
        batch = distribution.draw(DrawOptions(count, _seed_of_step(options.seed, step)), check_cancelled)
        for row in row_bytes(batch.collect()):
            if row not in is_used:
                found[row] = None
                if len(found) == options.k:
                    return list(found)
        if count >= large_batch and (len(found) - before) * _DRAWS_FOR_ONE < count:
            break
        size = min(size * _GROWTH, large_batch)
    return list(found)
