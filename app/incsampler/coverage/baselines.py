"""Suites by sampling: uniformly, or with weights from the earlier samples as Baital sets them."""

from collections.abc import Iterator

import numpy as np

from incsampler.coverage.space import SolutionSpace
from incsampler.engine.interface import DrawOptions
from incsampler.model.arrays import Flags, Floats, unpack
from incsampler.model.limits import MAX_SEED


def baital_weights(times_true: Floats, total: int) -> Floats:
    """The weight of each variable's positive literal (Baranov, Legay and Meel, 2020)."""
    return 0.5 - 0.49 * (2 * times_true - total) / max(total, 1)


def _draw_tests(space: SolutionSpace, true_weights: Floats | None, k: int, rng: np.random.Generator) -> Flags:
    """Draws uniformly, or with the given weight of true for each column."""
    variable_map = space.variable_map
    weights = np.ones((len(variable_map.projected), 2))
    if true_weights is not None:
        weights[variable_map.column_positions] = np.column_stack([true_weights, 1 - true_weights])
    distribution = space.engine.weigh(weights, space.assumed)
    rows = distribution.draw(DrawOptions(k, int(rng.integers(MAX_SEED)))).collect()
    distribution.release()
    return unpack(rows, space.num_columns)


def sampled_tests(
    space: SolutionSpace, earlier: Flags, per_round: int, rng: np.random.Generator, *, adapt: bool
) -> Iterator[Flags]:
    times_true, total = earlier.sum(axis=0, dtype=np.float64), len(earlier)
    while True:
        tests = _draw_tests(space, baital_weights(times_true, total) if adapt else None, per_round, rng)
        times_true, total = times_true + tests.sum(axis=0), total + per_round
        yield from tests
