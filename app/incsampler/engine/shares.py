"""Finding the weights that give stated marginals, and are otherwise as close as possible to the current weights.

Among all distributions with those marginals, the one nearest to the current one (in Kullback-Leibler divergence)
multiplies the weights of each share's literals by one factor (Csiszár, 1975). The logs of those factors minimise a
convex function: the log of the total weight, minus the sum of each log times its target. The gradient of that function
is the marginals minus the targets. It is minimised by L-BFGS (Nocedal, 1980).

In a feature model a marginal can start as 1 - 2^-100, where the function is flat to within a double. So marginals are
computed in log space, and a parameter whose marginals are far off is scaled to its targets directly.
"""

import math
from collections import deque
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from incsampler.engine.impossible_shares import ImpossibilityChecker
from incsampler.engine.interface import CountingEngine
from incsampler.errors import InvalidWeights, quoted
from incsampler.model.arrays import Floats
from incsampler.model.literals import Literals, position_of
from incsampler.model.value_weights import SHARE_TOLERANCE, Share
from incsampler.model.weights import CROWDED_OUT, from_logs, is_crowded_out, logs_of, with_ones_for_unset

_AIMED_ERROR = 1e-7
# The work is bounded by whichever of these two allows fewer passes over the diagram.
_MAX_PASSES, _MAX_STEPS = 20_000, 1_000_000_000
_MIN_PASSES = 100
_REMEMBERED_STEPS = 60
_FAR_OFF = 2.0  # the log of the factor by which a marginal must miss its target to be scaled directly
_MAX_LOG_WEIGHT = 700.0  # a double reaches e^709
_CHECK_EVERY = 4  # iterations between two attempts to prove that the shares are impossible


class _Point(NamedTuple):
    log_factors: Floats
    objective: float
    log_marginals: Floats
    gradient: Floats

    @property
    def error(self) -> float:
        return float(np.abs(self.gradient).max(initial=0))


class _OutOfBudget(Exception):
    pass


def fit_shares(engine: CountingEngine, weights: Floats, assumed: Literals, parameters: list[list[Share]]) -> Floats:
    """`parameters` has the shares of each parameter, which cover all its values. Returns the new weights."""
    engine.check_satisfiable(assumed)
    if not parameters:
        return weights
    weights, file_weights = weights.copy(), engine.variable_map.file_weights
    for shares in parameters:
        for share in shares:
            _make_room(weights, file_weights, share)
    try:
        return _Fit(engine, weights, assumed, parameters).run()
    except InvalidWeights:
        # The shares may need a value of another parameter, which earlier shares have crowded out.
        others = is_crowded_out(weights).reshape(-1)
        others[np.concatenate([share.literals for shares in parameters for share in shares])] = False
        if not others.any():
            raise
    variables = engine.variable_map
    ends = np.cumsum([len(parameter.keys) for parameter in variables.parameters])
    for literals in np.split(variables.from_column_literals(variables.value_literals), ends[:-1]):
        if others[literals].any():
            _bring_back(weights, file_weights, literals)
    return _Fit(engine, weights, assumed, parameters).run()


def _make_room(weights: Floats, file_weights: Floats, share: Share) -> None:
    """Leaves weight on the share's values if and only if its target is above 0. No factor could raise a weight of 0."""
    flat, literals = weights.reshape(-1), share.literals
    weights[position_of(literals)] = with_ones_for_unset(weights[position_of(literals)])
    if share.target:
        _bring_back(weights, file_weights, literals)
        if not flat[literals].any():
            flat[literals] = 1
    elif share.is_rest:
        flat[literals[flat[literals] != 0]] = CROWDED_OUT
    else:
        flat[literals] = 0


def _bring_back(weights: Floats, file_weights: Floats, literals: Literals) -> None:
    """Of some values of one parameter, the crowded out get the same part of the weight that they have in the file."""
    flat = weights.reshape(-1)
    returning, present = literals[is_crowded_out(flat[literals])], literals[flat[literals] != 0]
    if not len(returning):
        return

    def logs_in_file(some: Literals) -> Floats:
        given = file_weights.reshape(-1)[some]
        return logs_of(np.where(given != 0, given, 1))

    logs = logs_in_file(returning)
    if len(present):
        logs += np.logaddexp.reduce(logs_of(flat[present])) - np.logaddexp.reduce(logs_in_file(present))
    flat[returning] = from_logs(np.minimum(logs, _MAX_LOG_WEIGHT))


class _Fit:
    def __init__(
        self, engine: CountingEngine, weights: Floats, assumed: Literals, parameters: list[list[Share]]
    ) -> None:
        self._engine, self._weights, self._assumed = engine, weights, assumed
        self._checker = ImpossibilityChecker(engine, weights, assumed, parameters)
        groups = [[share for share in shares if share.target] for shares in parameters]
        self._shares = [share for shares in groups for share in shares]
        self._targets = np.array([share.target for share in self._shares])
        self._first_shares = np.cumsum([0, *map(len, groups)])

        # The literals that have weight, share by share, and so parameter by parameter.
        live = [share.literals[weights.reshape(-1)[share.literals] != 0] for share in self._shares]
        self._literals = np.concatenate([np.zeros(0, np.uint32), *live])
        self._share_of = np.repeat(np.arange(len(live)), list(map(len, live)))
        self._share_starts = np.cumsum([0, *map(len, live)])[:-1]
        self._parameter_starts = self._share_starts[self._first_shares[:-1]]
        self._parameter_of = np.repeat(np.arange(len(groups)), list(map(len, groups)))[self._share_of]
        self._log_weights = logs_of(weights.reshape(-1)[self._literals])
        self._passes_left = max(_MIN_PASSES, min(_MAX_PASSES, _MAX_STEPS // (engine.size + 10 * len(live))))
        self._best: _Point | None = None

    def run(self) -> Floats:
        self._check_each_is_possible()
        with suppress(_OutOfBudget):  # the best point so far may be good enough
            self._minimise()
        assert self._best is not None
        if self._best.error > SHARE_TOLERANCE / 2:
            worst = int(np.abs(self._best.gradient).argmax())
            share, reached = self._shares[worst], math.exp(self._best.log_marginals[worst])
            raise InvalidWeights(
                f"no weights were found that give these shares; at best {quoted(share.label)} got {reached:.4g} "
                f"instead of {share.target:.4g}. They may be impossible, or too many to fit in one round"
            )
        return self._weights_at(self._best.log_factors)[0]

    def _check_each_is_possible(self) -> None:
        if self._engine.log_weighted_count(self._weights, self._assumed) == -math.inf:
            self._refuse_if_impossible(np.zeros(len(self._shares)))
        point = self._evaluate(np.zeros(len(self._shares)))
        if len(missing := np.flatnonzero((point.log_marginals == -math.inf) & (self._targets > SHARE_TOLERANCE / 2))):
            self._refuse_if_impossible(np.eye(1, len(self._shares), missing[0])[0])

    def _refuse_if_impossible(self, direction: Floats) -> None:
        if explanation := self._checker.explain(direction):
            raise InvalidWeights(explanation)

    def _weights_at(self, log_factors: Floats) -> tuple[Floats, float]:
        """Each parameter's weights are scaled so that most fit into doubles. Also returns the log of all the scales."""
        logs = self._log_weights + log_factors[self._share_of]
        highest, lowest = (extreme.reduceat(logs, self._parameter_starts) for extreme in (np.maximum, np.minimum))
        scales = np.where(highest - lowest < _MAX_LOG_WEIGHT, highest, highest - _MAX_LOG_WEIGHT)
        weights = self._weights.copy()
        weights.reshape(-1)[self._literals] = from_logs(logs - scales[self._parameter_of])
        return weights, float(scales.sum())

    def _evaluate(self, log_factors: Floats) -> _Point:
        if self._passes_left <= 0:
            raise _OutOfBudget
        self._passes_left -= 1
        weights, log_scale = self._weights_at(log_factors)
        log_total, by_literal = self._engine.log_marginals(weights, self._assumed)
        log_marginals = np.logaddexp.reduceat(by_literal[self._literals], self._share_starts)
        objective = log_total + log_scale - float(log_factors @ self._targets)
        point = _Point(log_factors, objective, log_marginals, np.exp(log_marginals) - self._targets)
        if self._best is None or point.error < self._best.error:
            self._best = point
        return point

    def _scale_far_off_parameters(self, point: _Point) -> _Point:
        """One sweep of iterative proportional fitting (Deming and Stephan, 1940)."""
        for own in map(slice, self._first_shares[:-1], self._first_shares[1:]):
            corrections = np.nan_to_num(np.log(self._targets[own]) - point.log_marginals[own], posinf=0)
            if np.abs(corrections).max() > _FAR_OFF:
                log_factors = point.log_factors.copy()
                log_factors[own] += corrections
                point = self._evaluate(log_factors)
        return point

    def _minimise(self) -> None:
        assert self._best is not None
        point = self._scale_far_off_parameters(self._best)
        history: deque[tuple[Floats, Floats]] = deque(maxlen=_REMEMBERED_STEPS)
        # Where the parameters are independent, the second derivative at the solution is about the target.
        scaling = 1 / np.maximum(self._targets, SHARE_TOLERANCE)
        iteration = 0
        while point.error > _AIMED_ERROR:
            direction = _quasi_newton_direction(point.gradient, history, scaling)
            following = self._search_line(point, direction)
            iteration += 1
            if point.error > SHARE_TOLERANCE / 2 and (following is None or iteration % _CHECK_EVERY == 0):
                self._passes_left -= 3
                for candidate in (-point.gradient, direction, point.log_factors):
                    self._refuse_if_impossible(candidate)
            if following is None:
                if not history:
                    return
                history.clear()
                point = self._scale_far_off_parameters(point)
                continue
            history.append((following.log_factors - point.log_factors, following.gradient - point.gradient))
            point = following

    def _search_line(self, start: _Point, direction: Floats) -> _Point | None:
        """A step that meets the weak Wolfe conditions, by doubling and bisection (Lewis and Overton, 2013)."""
        slope, longest = float(start.gradient @ direction), 4 * _MAX_LOG_WEIGHT / float(np.abs(direction).max())
        low, high, length = 0.0, math.inf, min(1.0, longest / 8)
        for _ in range(40):
            point = self._evaluate(start.log_factors + length * direction)
            new_slope = float(point.gradient @ direction)
            # The function is convex, so it has gone down for certain if it is still falling.
            if new_slope > 0 and point.objective > start.objective + 1e-4 * length * slope:
                high = length
            elif new_slope < 0.7 * slope:
                low = length
            else:
                return point
            length = 3 * low if high == math.inf else (low + high) / 2
            if length > longest:
                break
        return None


def _quasi_newton_direction(gradient: Floats, history: deque[tuple[Floats, Floats]], scaling: Floats) -> Floats:
    """The two-loop recursion of L-BFGS. `history` has earlier steps, each with the change in the gradient."""
    direction, coefficients = -gradient, []
    for step, change in reversed(history):
        coefficients.append(float(step @ direction) / float(step @ change))
        direction = direction - coefficients[-1] * change
    direction = scaling * direction
    for (step, change), coefficient in zip(history, reversed(coefficients), strict=True):
        direction = direction + (coefficient - float(change @ direction) / float(step @ change)) * step
    return direction
