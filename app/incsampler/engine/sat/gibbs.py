"""Block Gibbs sampling (Geman and Geman, 1984), in which the compiler draws each block.

A step keeps some variables at their values in the current solution. These are the cut. What remains of the formula is
compiled, and drawn anew exactly. Which variables are in the cut does not depend on their values, so a step leaves the
wanted distribution as it is. The error comes from starting elsewhere and taking only so many steps.

If the solutions fall into groups that no block joins, a chain stays in one. `particles.py` then gives new starts.
"""

import math
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from incsampler.engine.draw import CORES
from incsampler.engine.interface import CheckCancelled
from incsampler.engine.sat.formula import SimplifiedFormula
from incsampler.engine.sat.particles import Findings, Particles
from incsampler.model.arrays import Flags, Floats, Indices, Rows
from incsampler.model.literals import NO_LITERALS, Literals, literals_of, make_literals, negate, position_of

# A variable's chance to join the cut grows with its occurrences. This much noise on their log lets every one stay out.
_ORDER_NOISE = 1.2
# Variables that join the cut last, with all that they imply. Otherwise one that implies much could never change.
_FOCUS_VARIABLES = 8
# How the log odds of being in the cut fall for each factor of ten of unused budget, and rise after a failed compile.
_SHRINK_RATE, _GROW_RATE = 0.5, 0.3
_MAX_ATTEMPTS = 6
_START_CONFLICTS = 20_000
_CHAINS = 2
# A start whose blocks weigh less than the best start's by this log factor is in a region that hardly matters.
_NEGLIGIBLE_LOG_RATIO = 6.0
_ROW_BYTES_AT_ONCE = 2**24
_INFLUENCE_TICKS = 2_000_000
_PROBE_STEPS, _PROBE_CONFLICTS = 3, 2000
# A probe takes few steps, so its best block may weigh less than the chain's by this log factor in an equal group.
_PROBE_LOG_RATIO = 20.0
_FEW_CHANGES = 3
_RESTARTS = 100  # from particles, in a round of 100 samples


def _scale_of(k: int) -> float:
    return min(max(1.0, math.sqrt(k / 100)), 4.0)


class Effort(NamedTuple):
    """The work of one round. It grows with k up to a bound, since a larger round can show a smaller error."""

    starts: int
    burn_in_steps: int
    sampling_steps: int
    """For each chain."""
    ticks: int
    """For one compile."""

    @classmethod
    def for_round(cls, k: int, num_vars: int) -> "Effort":
        scale = _scale_of(k)
        starts, ticks = _CHAINS * math.ceil(scale / 2), int(350_000 * scale) + 20 * num_vars
        return cls(starts, int(14 * scale), min(-(-k // _CHAINS), int(10 * scale**1.5)), ticks)


class Target(NamedTuple):
    """The distribution to sample."""

    formula: SimplifiedFormula
    units: Literals
    """Literals that must hold."""
    log_weights: Floats
    solution: Flags
    """One that holds the units."""


class Drawn(NamedTuple):
    rows: Rows
    disputed: Indices
    """The columns on which chains with different starts disagree throughout."""


def draw_rows(target: Target, columns: NDArray[np.uint32], k: int, seed: int, check_cancelled: CheckCancelled) -> Drawn:
    """`columns` are positions among the projected variables. The result does not depend on the number of cores."""
    formula, effort = target.formula, Effort.for_round(k, target.formula.num_vars)
    *seeds, shuffle_seed, particle_seed = np.random.SeedSequence(seed).spawn(effort.starts + 2)

    def start(seed: np.random.SeedSequence) -> _Chain:
        chain = _Chain(target, effort.ticks, seed, check_cancelled)
        chain.burn_in(effort.burn_in_steps // 2)
        return chain

    def sample(chain: _Chain, count: int, least_steps: int) -> list[Rows]:
        steps = max(least_steps, -(-count * formula.num_vars // _ROW_BYTES_AT_ONCE))
        return [np.packbits(formula.values_of(chain.step(some), columns), axis=1) for some in _divide(count, steps)]

    def finish(chain: _Chain, count: int) -> list[Rows]:
        chain.forget()
        chain.burn_in(effort.burn_in_steps // 2)
        return sample(chain, count, 1 if chain.is_exact else effort.sampling_steps)

    def restart(chain: _Chain, starts: Flags, counts: list[int]) -> list[Rows]:
        rows = []
        for solution, count in zip(starts, counts, strict=True):
            chain.solution = solution
            rows += sample(chain, count, 1)
        return rows

    with ThreadPoolExecutor(min(CORES, _CHAINS), "gibbs") as pool:
        started = list(pool.map(start, seeds))
        best = max(started, key=lambda chain: chain.log_weight)
        chains = sorted(started, key=lambda chain: chain.log_weight < best.log_weight - _NEGLIGIBLE_LOG_RATIO)[:_CHAINS]
        for chain in chains:
            if chain.log_weight < best.log_weight - _NEGLIGIBLE_LOG_RATIO:
                chain.solution = best.solution
        parts = list(pool.map(finish, chains, [(k + number) // _CHAINS for number in range(_CHAINS)]))
        disputed: Indices = np.zeros(0, np.intp)
        if not all(chain.is_exact for chain in chains):
            frequencies = np.array([chain.frequencies() for chain in chains])
            rng, known = np.random.default_rng(particle_seed), max(chain.log_weight for chain in chains)
            is_slow = np.min([chain.changes for chain in chains], axis=0) <= _FEW_CHANGES
            influence = best.solver.rate_influence(best.solver.propagate(NO_LITERALS[:, None])[0], _INFLUENCE_TICKS)
            is_disputed = _find_disputed(chains, frequencies, influence, pool)
            particles = Particles(best.solver, len(formula.clauses), target.log_weights, rng, pool, check_cancelled)
            findings = Findings(frequencies, is_slow, is_disputed, influence, known)
            # Particles would count a solution once for each value of a hidden variable that nothing defines.
            if formula.determined.all() and (run := particles.correct(findings, _scale_of(k))):
                counts = _divide(k, int(_RESTARTS * _scale_of(k)))
                starts = rng.permutation(particles.choose(run, len(counts)))
                shares = [slice(number, None, _CHAINS) for number in range(_CHAINS)]
                parts = list(
                    pool.map(restart, chains, [starts[own] for own in shares], [counts[own] for own in shares])
                )
            else:
                disputed = np.flatnonzero(is_disputed[position_of(formula.images[columns])])
    rows = np.concatenate([rows for part in parts for rows in part])
    # The samples of one step are alike, so a user who takes the first few should not get just those.
    return Drawn(np.random.default_rng(shuffle_seed).permutation(rows), disputed)


def _find_disputed(chains: list["_Chain"], frequencies: Floats, influence: Floats, pool: Executor) -> Flags:
    """The variables on which a chain is stuck, although their other value has weight too.

    All chains may have started in the same group. So each also tries the other value of a variable that decides much.
    """
    is_disputed: Flags = np.ptp(frequencies, axis=0) == 1
    ratings = influence * ((frequencies == 0).all(axis=0) | (frequencies == 1).all(axis=0))
    variables = np.argsort(-ratings, kind="stable")[: min(len(chains), np.count_nonzero(ratings))]
    is_disputed[variables] = list(pool.map(_Chain.is_cut_off, chains, variables.tolist()))
    return is_disputed


def _divide(total: int, parts: int) -> list[int]:
    """Into nearly equal numbers, none of which is 0."""
    counts: list[int] = np.diff(np.linspace(0, total, min(parts, total) + 1).round().astype(int)).tolist()
    return counts


class _Chain:
    def __init__(
        self, target: Target, ticks: int, seed: np.random.SeedSequence, check_cancelled: CheckCancelled
    ) -> None:
        formula = self._formula = target.formula
        self._log_weights, self._ticks, self._check_cancelled = target.log_weights, ticks, check_cancelled
        self._rng, self.solver = np.random.default_rng(seed), formula.make_solver(target.units)
        self._candidates = np.flatnonzero(formula.determined)
        occurrences = np.bincount(np.abs(formula.clauses), minlength=formula.num_vars + 1)[1:]
        self._log_occurrences = np.log1p(occurrences[self._candidates])
        self._cut_log_odds = -1.0
        self.is_exact = False
        """Whether the last block was the whole formula. More steps then gain nothing."""
        self.log_weight = -math.inf
        """The greatest total weight of a block so far."""

        self.solver.prefer(literals_of(self._rng.random(formula.num_vars) < np.exp(self._log_weights[::2])))
        found = self.solver.solve(NO_LITERALS, _START_CONFLICTS)
        self.solution = self.solver.solution().view(np.bool_) if found else target.solution
        self.forget()

    def forget(self) -> None:
        """Starts counting the `frequencies` and `changes` anew, from the current solution."""
        self._times_true, self._seen = self.solution.astype(np.int64), 1
        self.changes = np.zeros(len(self.solution), np.int64)
        """In how many steps each variable has moved to its other value."""

    def frequencies(self) -> Floats:
        """How often each variable was true."""
        return self._times_true / self._seen

    def burn_in(self, steps: int) -> None:
        for _ in range(steps):
            if not self.is_exact:
                self.step(1)

    def step(self, count: int) -> Flags:
        """Draws so many solutions from one block, and moves to the last of them."""
        order, rows = self._cut_order(), np.empty((count, self._formula.num_vars), np.uint8)
        for attempt in range(1, _MAX_ATTEMPTS + 1):
            self._check_cancelled()
            cut = order[: round(len(order) / (1 + math.exp(-self._cut_log_odds)))]
            assigned, _ = self.solver.propagate(literals_of(self.solution)[cut, None])
            flags = self.solution.view(np.uint8), self._formula.determined.view(np.uint8)
            seed = int(self._rng.integers(2**63))
            if result := self.solver.sample_block(assigned, *flags, self._log_weights, self._ticks, seed, rows):
                spare = math.log10(self._ticks / 2 / (result[0] + 1))
                self._cut_log_odds = max(-16, self._cut_log_odds - _SHRINK_RATE * min(max(0, spare), 4))
                self.log_weight, self.is_exact = max(self.log_weight, result[1]), not len(cut)
                self.changes += rows[-1] != self.solution
                self._move_to(rows[-1].view(np.bool_).copy())
                self._times_true += rows.sum(axis=0, dtype=np.int32)
                self._seen += count
                return rows.view(np.bool_)
            self._cut_log_odds = min(16, self._cut_log_odds + _GROW_RATE * attempt)
        return np.tile(self.solution, (count, 1))

    def is_cut_off(self, variable: int) -> bool:
        """Whether the variable's other value leads to blocks of similar weight, from which no step leads back."""
        value, own_log_weight = self.solution[variable], self.log_weight
        self.solver.prefer(literals_of(self.solution))
        if not self.solver.solve(negate(literals_of(self.solution)[[variable]]), _PROBE_CONFLICTS):
            return False
        self.solution, self.log_weight = self.solver.solution().view(np.bool_), -math.inf
        for _ in range(_PROBE_STEPS):
            if self.step(1)[0, variable] == value:
                return False
        return self.log_weight > own_log_weight - _PROBE_LOG_RATIO

    def _cut_order(self) -> Indices:
        """The variables in the order in which they join the cut. Those in many clauses split the formula best."""
        scores = self._log_occurrences + _ORDER_NOISE * self._rng.gumbel(size=len(self._candidates))
        order: Indices = self._candidates[np.argsort(-scores, kind="stable")]
        in_focus = np.zeros(self._formula.num_vars, np.bool_)
        for variable in order[(len(order) * self._rng.random(_FOCUS_VARIABLES) ** 3).astype(int)]:
            for negative in (False, True):
                implied, _ = self.solver.propagate(make_literals(np.array([[variable]]), negative))
                in_focus[position_of(implied)] = True
        return np.concatenate([order[~in_focus[order]], order[in_focus[order]]])

    def _move_to(self, solution: Flags) -> None:
        """The hidden variables that nothing defines still have their old values, and get fitting ones here."""
        self.solution = solution
        if len(self._candidates) < len(solution):
            self.solver.prefer(literals_of(solution))
            if self.solver.solve(literals_of(solution)[self._candidates], _START_CONFLICTS):
                self.solution = self.solver.solution().view(np.bool_)
