"""Sampling without replacement by any method, and over some of the variables only.

The solutions are kept as disjoint regions, each given by some literals and with a known weight. A draw picks a region
by weight and samples in it. A new sample is accepted, which is exact by the argument for rejection sampling. A region
that gives a repeat is replaced by smaller ones that leave that sample out. So no sample is rejected twice, and the work
stays bounded however much of the weight the drawn samples hold.
"""

import math
from collections.abc import Callable, Container, Iterable
from typing import NamedTuple

import numpy as np

from incsampler.engine.interface import CheckCancelled, DrawOptions
from incsampler.model.arrays import Flags, Rows, empty_rows, unpack
from incsampler.model.literals import Literals, literals_of


class _Region(NamedTuple):
    """The samples that agree with `row` on the first `length` columns."""

    row: bytes
    length: int


def draw_by_regions(
    num_columns: int,
    options: DrawOptions,
    log_weight_of: Callable[[Literals], float],
    draw_from: Callable[[Literals, int, int], Rows],
    check_cancelled: CheckCancelled,
    excluded: Container[bytes] = (),
    first: Iterable[bytes] = (),
) -> Rows:
    """Both functions take the literals of a region. `draw_from(literals, k, seed)` draws with replacement.

    The result begins with the rows in `first`, and has none of those in `excluded`.
    """
    rng = np.random.default_rng(options.seed)

    def values(row: bytes) -> Flags:
        return unpack(np.frombuffer(row, np.uint8)[None], num_columns).reshape(-1)

    def literals(region: _Region) -> Literals:
        return literals_of(values(region.row)[: region.length])

    def split_around(region: _Region, row: bytes) -> dict[_Region, float]:
        parts = {}
        for column in range(region.length, num_columns):
            flipped = values(row).copy()
            flipped[column] ^= True
            part = _Region(np.packbits(flipped).tobytes(), column + 1)
            if (log_weight := log_weight_of(literals(part))) > -math.inf:
                parts[part] = log_weight
        return parts

    drawn = dict.fromkeys(first)
    log_weights = {_Region(bytes((num_columns + 7) // 8), 0): 0.0}
    while log_weights and len(drawn) < options.k:
        regions, logs = list(log_weights), np.array(list(log_weights.values()))
        weights = np.exp(logs - logs.max())
        picks = rng.choice(len(regions), min(options.k - len(drawn), 2**16), p=weights / weights.sum())
        rows = empty_rows(len(picks), num_columns)
        for index in np.unique(picks).tolist():
            check_cancelled()
            places = np.flatnonzero(picks == index)
            rows[places] = draw_from(literals(regions[index]), len(places), int(rng.integers(2**53)))
        repeats: dict[_Region, bytes] = {}
        for index, row in zip(picks.tolist(), map(bytes, rows), strict=True):
            if row in drawn or row in excluded:
                repeats.setdefault(regions[index], row)
            else:
                drawn[row] = None
        for region, row in repeats.items():
            check_cancelled()
            del log_weights[region]
            log_weights |= split_around(region, row)
    return np.frombuffer(bytearray().join(drawn), np.uint8).reshape(len(drawn), (num_columns + 7) // 8)
