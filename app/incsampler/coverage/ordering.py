"""Puts the tests of a suite in the order in which they add most coverage."""

import numpy as np

from incsampler import _native
from incsampler.coverage.combinations import ScannedCombinations, pad
from incsampler.coverage.problem import CoverProblem
from incsampler.model.arrays import Flags

# The order follows a sample of the combinations. Its size times the number of tests is held to a budget.
_MAX_SAMPLE, _MIN_SAMPLE, _BUDGET = 1_000_000, 20_000, 200_000_000
_SHRINK = 16  # a sample is drawn again once it has shrunk by this factor


def order_by_gain(problem: CoverProblem, tests: Flags, num_fixed: int, rng: np.random.Generator) -> Flags:
    """The first `num_fixed` tests stay where they are."""
    sets = [each for each in problem.wanted if isinstance(each, ScannedCombinations)]
    limit = max(_MIN_SAMPLE, 2 * len(tests), min(_MAX_SAMPLE, _BUDGET // max(1, len(tests))))
    done, rest, rate = tests[:num_fixed], tests[num_fixed:], min(1, limit / max(1, sum(problem.sizes)))
    while len(rest) > 1 and sets:
        samples = [each.candidates(done, limit, rate, rng) for each in sets]
        rate, width = min(sample.rate for sample in samples), max(each.t for each in sets)
        rows = np.concatenate([pad(rows[rng.random(len(rows)) * own < rate], width) for rows, own in samples])
        taken = _native.order_by_gain(rest.view(np.uint8), rows, 0 if rate == 1 else len(rows) // _SHRINK)
        done, rest = np.concatenate([done, rest[taken]]), np.delete(rest, taken, axis=0)
        if rate == 1 or (not len(taken) and len(rows) > limit // 4):  # what is left is not feasible
            break
        rate = min(1, rate * _SHRINK)
    return np.concatenate([done, rest])
