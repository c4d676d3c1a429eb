"""A second opinion on chains that may be stuck, from sequential Monte Carlo (`native/approximate/particles.cpp`).

A chain cannot cross between groups of solutions that lie far apart, and so cannot tell what each group weighs.
Particles can, because they build solutions from nothing. They fail on other formulas, such as circuits whose dead ends
show late. So they are used only if independent runs agree with each other much better than with the chains.
"""

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from incsampler import _native
from incsampler.engine.interface import CheckCancelled
from incsampler.model.arrays import Flags, Floats, Rows
from incsampler.model.literals import NO_LITERALS, Literals, make_literals

_SPLIT_CONFLICTS = 1000
# A trial runs in every round in which a chain is stuck, and must be cheap. The full runs follow only if it finds a gap.
_TRIAL_RUNS, _FULL_RUNS = 2, 4
_TRIAL_TICKS, _FULL_TICKS = 3_000_000, 60_000_000  # for one run in a round of 100 samples
_MIN_SIZE, _MAX_SIZE, _MAX_BYTES = 24, 4096, 2**24  # of one population
_BUDGET_MARGIN = 4  # a run may take this many times the ticks that were planned
# How far the logs of the runs' total weights may lie apart. The surer it is that the chains are stuck, the worse a
# trial may be.
_LOG_SPREAD_IF_DISPUTED, _LOG_SPREAD_IF_SLOW, _FULL_LOG_SPREAD = 10.0, 5.0, 1.0
# If they are known to be stuck, full runs that nearly agree are tried again, with so many times the work.
_RETRY_LOG_SPREAD, _RETRY_FACTOR, _LAST_LOG_SPREAD = 4.0, 5, 1.5
_DECISIVE_FACTOR = 16  # times the median influence
_NEGLIGIBLE_CHANCE = 0.01
_LARGE_ERROR = 0.3  # in a variable's frequency
# The squared error of the chains must be this many times that of the particles.
_MIN_GAIN = 3.0


class Findings(NamedTuple):
    """What the chains have found out. The arrays are by variable."""

    frequencies: Floats
    """A row for each chain, which says how often each variable was true."""
    is_slow: Flags
    """Whether it hardly ever changed in some chain."""
    is_disputed: Flags
    """Whether a chain is stuck on it, although its other value has weight too."""
    influence: Floats
    log_weight: float
    """A lower bound on the log of the total weight."""


class Run(NamedTuple):
    """Weighted solutions, and the log of an unbiased estimate of the weight of all solutions."""

    solutions: Rows
    chances: Floats
    marginals: Floats
    log_weight: float


def _join(runs: list[Run]) -> Run:
    logs = np.array([run.log_weight for run in runs])
    total = float(np.logaddexp.reduce(logs))
    parts = list(zip(np.exp(logs - total), runs, strict=True))
    chances = np.concatenate([part * run.chances for part, run in parts])
    marginals = np.sum([part * run.marginals for part, run in parts], axis=0)
    return Run(np.concatenate([run.solutions for run in runs]), chances, marginals, total)


def _log_spread(runs: list[Run]) -> float:
    return float(np.ptp([run.log_weight for run in runs]))


def _is_promising(trial: list[Run], findings: Findings) -> bool:
    """Whether the trial suggests both that the chains are wrong, and that larger populations would be right."""
    if not trial:
        return False
    spread, marginals = _log_spread(trial), _join(trial).marginals
    if findings.is_disputed.any():
        return spread <= _LOG_SPREAD_IF_DISPUTED
    top = findings.influence.argmax()
    if findings.is_slow[top] and _NEGLIGIBLE_CHANCE < marginals[top] < 1 - _NEGLIGIBLE_CHANCE:
        return spread <= _LOG_SPREAD_IF_SLOW
    errors = np.abs(findings.frequencies.mean(axis=0) - marginals)
    return spread <= _FULL_LOG_SPREAD and bool((errors[findings.is_slow] > _LARGE_ERROR).any())


class Particles:
    def __init__(
        self,
        solver: _native.Solver,
        num_literals: int,
        log_weights: Floats,
        rng: np.random.Generator,
        pool: Executor,
        check_cancelled: CheckCancelled,
    ) -> None:
        """`num_literals` is the length of the solver's clauses."""
        self._solver, self._log_weights, self._rng = solver, log_weights, rng
        self._pool, self._check_cancelled = pool, check_cancelled
        self._num_vars = len(log_weights) // 2
        self._ticks_of_particle = num_literals + 2 * self._num_vars

    def correct(self, findings: Findings, scale: float) -> Run | None:
        """Better solutions than those of the chains, if there are any. `scale` multiplies the work."""
        # Short chains also disagree by chance, but a variable that parts the solutions into groups decides much.
        rated = findings.influence[findings.influence > 0]
        if not len(rated) or rated.max() < (decisive := _DECISIVE_FACTOR * np.median(rated)):
            return None
        findings = findings._replace(is_disputed=findings.is_disputed & (findings.influence >= decisive))
        frequencies, is_disputed = findings.frequencies, findings.is_disputed
        affordable = (_FULL_TICKS if is_disputed.any() else _TRIAL_TICKS) * scale
        if affordable < _MIN_SIZE * self._ticks_of_particle or not findings.is_slow.any():
            return None
        parts = list(self._split(findings.influence * is_disputed, findings.influence * findings.is_slow))
        if not _is_promising(self._run(parts, _TRIAL_RUNS, _TRIAL_TICKS * scale), findings):
            return None

        runs = self._run(parts, _FULL_RUNS, _FULL_TICKS * scale)
        allowed = _FULL_LOG_SPREAD
        if runs and is_disputed.any() and _FULL_LOG_SPREAD < _log_spread(runs) <= _RETRY_LOG_SPREAD:
            runs = self._run(parts, _FULL_RUNS, _RETRY_FACTOR * _FULL_TICKS * scale)
            allowed = _LAST_LOG_SPREAD
        if not runs or _log_spread(runs) > allowed:
            return None
        joined = _join(runs)
        if joined.log_weight - math.log(len(runs)) < findings.log_weight - _FULL_LOG_SPREAD:
            return None
        own_error = np.var([run.marginals for run in runs], axis=0, ddof=1).sum() / len(runs)
        chains_error = np.square(frequencies.mean(axis=0) - joined.marginals).sum()
        return joined if is_disputed.any() or chains_error > _MIN_GAIN * own_error else None

    def _propagate(self, literals: Literals) -> Literals:
        return self._solver.propagate(literals[:, None])[0]

    def _split(self, *ratings: Floats) -> Iterator[Literals]:
        """Divides the solutions by the best variable of each rating. Each part gets a population of its own.

        In one population, a group whose weight shows only in the later variables would die out before those.
        """
        parts = [NO_LITERALS]
        for variable in dict.fromkeys(int(rating.argmax()) for rating in ratings if rating.any()):
            both = make_literals(np.array([variable, variable]), np.array([False, True]))
            parts = [np.append(part, literal) for part in parts for literal in both]
        for part in parts:
            self._check_cancelled()
            if self._solver.solve(part, _SPLIT_CONFLICTS) is not False:
                yield self._propagate(part)

    def _run(self, parts: list[Literals], count: int, ticks: float) -> list[Run]:
        """So many independent runs. There are none if a population dies out, since its part's weight is unknown."""
        planned = int(ticks / len(parts) / self._ticks_of_particle)
        size = max(_MIN_SIZE, min(planned, _MAX_SIZE, _MAX_BYTES // self._num_vars))
        budget = _BUDGET_MARGIN * max(int(ticks), size * self._ticks_of_particle)

        def run(seeds: list[int]) -> Run | None:
            done = []
            for assigned, seed in zip(parts, seeds, strict=True):
                self._check_cancelled()
                values, chances, log = self._solver.sample_particles(assigned, self._log_weights, size, budget, seed)
                if not len(chances):
                    return None
                solutions = values.reshape(len(chances), self._num_vars)
                done.append(Run(np.packbits(solutions, axis=1), chances, np.einsum("i,ij", chances, solutions), log))
            return _join(done)

        results = list(self._pool.map(run, self._rng.integers(2**63, size=(count, len(parts))).tolist()))
        runs = [result for result in results if result is not None]
        return runs if len(runs) == count else []

    def choose(self, run: Run, count: int) -> Flags:
        """So many solutions, each from its own equal slice of the weight."""
        ends = np.cumsum(run.chances)
        points = (np.arange(count) + self._rng.random(count)) / count * ends[-1]
        rows = run.solutions[np.searchsorted(ends[:-1], points, side="right")]
        return np.unpackbits(rows, axis=1, count=self._num_vars).view(np.bool_)
