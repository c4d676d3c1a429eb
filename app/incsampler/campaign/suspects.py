"""The probability of each suspect for one failure.

A suspect is a set of the failed test's values. Before any result, short ones are likelier, and there is a small chance
that the failure has no cause at all. A suspect that occurs in a passing test is all but ruled out, and one that occurs
in other unexplained failures gains.

There are too many suspects to list. So they are grown one value at a time, and at each size only a weighted sample goes
on (priority sampling; Duffield, Lund and Thorup, 2007). The likeliest suspects are always in that sample, and the
weights keep the total of each size unbiased.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from incsampler.campaign.causes import holds
from incsampler.model.arrays import Flags, Floats, Indices
from incsampler.model.literals import Literals

# How likely it is that a failure's cause has 0, 1, 2, ... values.
_SIZE_PRIOR = (0.02, 0.27, 0.32, 0.19, 0.09, 0.045, 0.025, 0.015, 0.01, 0.007, 0.004, 0.002, 0.002)
# A cause may have one passing test for so many failures. Each costs it this much log probability.
FAILURES_PER_PASS, _PASS_COST = 30, 4.0
# The share of tests that fail for other reasons has a beta distribution with these parameters, before any result.
_BACKGROUND = (0.5, 6.0)
_WIDTH, _MIN_WIDTH, _CELLS_PER_SIZE = 160, 32, 200_000
_MAX_PAIRS = 2_500_000  # up to this many suspects of two values are all scored
_NEGLIGIBLE = math.log(0.02)

Counts = NDArray[np.intp]
# The log likelihood of a suspect, from the numbers of failed and passed tests that have it.
Likelihood = Callable[[Counts, Counts], Floats]


@dataclass(frozen=True)
class Suspects:
    """A weighted sample, the likeliest first. A weight of 1 is what all suspects have before any other result."""

    values: Literals
    """Those of the failed test."""
    members: Indices
    """A row for each suspect, with positions in `values`. A short row is filled with `len(values)`."""
    log_weights: Floats
    """Each also stands for the suspects that the sample lacks."""
    log_own_weights: Floats

    def __len__(self) -> int:
        return len(self.members)

    @property
    def log_total(self) -> float:
        return float(np.logaddexp.reduce(self.log_weights, initial=-np.inf))

    def values_of(self, index: int) -> Literals:
        members = self.members[index]
        values: Literals = self.values.take(members[members < len(self.values)])
        return values

    def within(self, kept: Flags) -> Flags:
        """For each suspect, whether it has only values that are kept."""
        return np.asarray(np.append(kept, True)[self.members].all(axis=1))


def _log_prior(size: int, num_values: int) -> float:
    """A long suspect that has most of a test's values is little more than that test, and is far likelier a stray."""
    narrowness = 0.8 * size * max(0, size - 2) / num_values
    own = math.log(_SIZE_PRIOR[size] / math.comb(num_values, size)) - narrowness
    # Of two suspects that the constraints make equal, the shorter must lead.
    return own if size == 1 else min(own, _log_prior(size - 1, num_values) + math.log(0.7))


def _log_beta_steps(count: int, a: float, b: float) -> Floats:
    """log B(a + i, b) - log B(a, b), for i from 0 to count."""
    steps = np.arange(count)
    logs: Floats = np.concatenate([[0], np.cumsum(np.log((a + steps) / (a + b + steps)))])
    return logs


def reliable_cause(num_failed: int, num_passed: int) -> Likelihood:
    """For a cause that nearly always fails. The failures that it leaves are put down to other reasons."""
    by_failures = _log_beta_steps(num_failed, _BACKGROUND[0], _BACKGROUND[1] + num_passed)[::-1]

    def likelihood(failed: Counts, passed: Counts) -> Floats:
        scores = by_failures[failed] - by_failures[1] - _PASS_COST * passed
        return np.where(passed * FAILURES_PER_PASS <= failed, scores, -np.inf)

    return likelihood


def intermittent_cause(num_failed: int, num_passed: int) -> Likelihood:
    """For a cause whose tests fail at some rate above that of the others, against one rate for all."""
    log_factorial: Floats = np.concatenate([[0], np.cumsum(np.log(np.arange(1, num_failed + num_passed + 2)))])

    def evidence(failed: Counts, passed: Counts) -> Floats:
        return log_factorial[failed] + log_factorial[passed] - log_factorial[failed + passed + 1]

    def likelihood(failed: Counts, passed: Counts) -> Floats:
        split = evidence(failed, passed) + evidence(num_failed - failed, num_passed - passed)
        is_worse = failed * num_passed > passed * num_failed
        return np.where(is_worse, split - evidence(np.array(num_failed), np.array(num_passed)), -np.inf)

    return likelihood


def _sample(log_priorities: Floats, size: int, rng: np.random.Generator) -> tuple[Indices, Floats]:
    """The chosen positions, and the log of the factor by which the weight of each must grow."""
    (candidates,) = np.nonzero(log_priorities > -np.inf)
    if len(candidates) <= size:
        return candidates, np.zeros(len(candidates))
    priorities = log_priorities[candidates]
    keys = priorities + rng.standard_exponential(len(priorities))
    order = np.argpartition(keys, -size - 1)
    chosen = np.sort(order[-size:])
    return candidates[chosen], np.maximum(0, keys[order[-size - 1]] - priorities[chosen])


class _Search:
    """The suspects of one size that go on to the next."""

    def __init__(self, failed: Flags, passed: Flags, rng: np.random.Generator) -> None:
        self._rng, self._num_values = rng, failed.shape[1]
        self._columns = [np.ascontiguousarray(tests.T, np.float32) for tests in (failed, passed)]
        self._tests = [np.ones((1, len(tests)), np.float32) for tests in (failed, passed)]
        self._hashes: NDArray[np.int64] = rng.integers(0, 2**58, (self._num_values,), np.int64)
        self.members: Indices = np.zeros((1, 0), np.intp)
        self._log_counts: Floats = np.zeros(1)

    def extensions(self) -> tuple[Counts, Counts, Floats]:
        """For each suspect with each further value: its failed and passed tests, and how many it stands for."""
        failed, passed = (
            (own @ columns.T).astype(np.intp).reshape(-1)
            for own, columns in zip(self._tests, self._columns, strict=True)
        )
        # A set of k values is reached from each of its k subsets.
        log_counts = np.repeat(
            self._log_counts[:, None] - math.log(self.members.shape[1] + 1), self._num_values, axis=1
        )
        np.put_along_axis(log_counts, self.members, -np.inf, axis=1)
        return failed, passed, log_counts.reshape(-1)

    def pick(self, log_counts: Floats, scores: Floats, size: int) -> tuple[Indices, Indices, Floats]:
        """A sample of the extensions without repeats: their positions, their members, and how many each stands for."""
        chosen, factors = _sample(log_counts + scores, size, self._rng)
        parents, added = np.divmod(chosen, self._num_values)
        members = np.column_stack([self.members[parents], added])
        _, first, inverse = np.unique(self._hashes[members].sum(axis=1), return_index=True, return_inverse=True)
        counts = np.full(len(first), -np.inf)
        np.logaddexp.at(counts, inverse, log_counts[chosen] + factors)
        return chosen[first], members[first], counts

    def advance(self, log_counts: Floats, priorities: Floats, width: int) -> None:
        chosen, self.members, self._log_counts = self.pick(log_counts, priorities, width)
        parents, added = np.divmod(chosen, self._num_values)
        self._tests = [own[parents] * columns[added] for own, columns in zip(self._tests, self._columns, strict=True)]


def find_suspects(
    values: Literals,
    failed: Flags,
    passed: Flags,
    rng: np.random.Generator,
    kind: Callable[[int, int], Likelihood] = reliable_cause,
) -> Suspects:
    """`values` are those of one of the `failed` tests."""
    n, likelihood = len(values), kind(len(failed), len(passed))
    search = _Search(holds(failed, values), holds(passed, values), rng)
    width = max(_MIN_WIDTH, min(_WIDTH, _CELLS_PER_SIZE // (1 + n + (len(failed) + len(passed)) // 10)))
    max_size = min(n, len(_SIZE_PRIOR) - 1)
    promise = likelihood(np.arange(len(failed) + 1), np.zeros(len(failed) + 1, np.intp))
    # The suspect without values says that every test fails.
    empty = np.array([-np.inf]) if len(passed) else math.log(_SIZE_PRIOR[0]) + promise[-1:]
    members, log_weights, own_weights = [np.full((1, max_size), n)], [empty], [empty]
    for size in range(1, max_size + 1):
        num_failed, num_passed, log_counts = search.extensions()
        scores = likelihood(num_failed, num_passed) + _log_prior(size, n)
        chosen, found, counts = search.pick(log_counts, scores, 2 * _WIDTH + n)
        members.append(np.pad(found, [(0, 0), (0, max_size - size)], constant_values=n))
        log_weights.append(counts + scores[chosen])
        own_weights.append(scores[chosen])
        totals = [np.logaddexp.reduce(weights, initial=-np.inf) for weights in log_weights]
        if size == max_size or (size > 2 and totals[-1] < max(totals) + _NEGLIGIBLE):
            break
        # Further values must get rid of the passing tests, and each does so for about half of them.
        priorities = promise[num_failed] - 2.5 * np.log1p(np.arange(len(passed) + 1))[num_passed]
        search.advance(log_counts, priorities, n if size == 1 and n * n <= _MAX_PAIRS else width)
    own = np.concatenate(own_weights)
    order = np.argsort(-own, kind="stable")[: np.count_nonzero(own > -np.inf)]
    return Suspects(
        values, np.concatenate(members)[order, : len(members) - 1], np.concatenate(log_weights)[order], own[order]
    )
