"""Proving that no weights give some shares, and saying what is possible instead.

Give each share a score, and each solution the sum of the scores of the shares that it has. No distribution has a mean
score above that of the best solution. So if the targets ask for more, they are impossible. The fit suggests the scores.
They are then rounded, and set to 0 where that is possible, so that the message names few shares.
"""

import math

import numpy as np

from incsampler.engine.interface import CountingEngine
from incsampler.errors import quoted
from incsampler.model.arrays import Floats
from incsampler.model.literals import Literals
from incsampler.model.value_weights import SHARE_TOLERANCE, Share
from incsampler.model.weights import effective_weights

_ROUNDING_SCALES = (1, 2, 3, 4, 6, 12)
_MAX_TRIED_WITHOUT = 100
_MAX_NAMED = 8


class ImpossibilityChecker:
    def __init__(
        self, engine: CountingEngine, weights: Floats, assumed: Literals, parameters: list[list[Share]]
    ) -> None:
        self._engine, self._has_assumptions = engine, bool(len(assumed))
        self._shares = [share for shares in parameters for share in shares]
        self._targets = np.array([share.target for share in self._shares])
        ends = np.cumsum([0, *map(len, parameters)]).tolist()
        self._parameters = list(map(slice, ends, ends[1:]))
        self._literals = np.concatenate([share.literals for share in self._shares])
        self._share_of = np.repeat(np.arange(len(self._shares)), [len(share.literals) for share in self._shares])

        without_zero_shares = weights.copy()
        without_zero_shares.reshape(-1)[self._literals[self._targets[self._share_of] == 0]] = 1
        self._has_zero_weights = bool((without_zero_shares == 0).any())
        self._allowed = np.where(effective_weights(without_zero_shares, assumed).reshape(-1) != 0, 0, -math.inf)

    def explain(self, suggested: Floats) -> str | None:
        """`suggested` has a score for each share above 0. Returns None unless they prove the shares impossible."""
        scores = np.zeros(len(self._shares))
        scores[self._targets > 0] = suggested / max(float(np.abs(suggested).max()), 1e-300)
        # A share of 0 has a weight of 0 by now. As a score, that is a penalty that no other score can make up for.
        penalties = np.where(self._targets == 0, -(1 + 2 * float(np.abs(scores).sum())), 0)
        for candidate in (scores, scores + penalties) if penalties.any() else (scores,):
            if self._holds(candidate):
                return self._describe(self._simplify(candidate))
        return None

    def _normalise(self, scores: Floats) -> Floats:
        """Adding a constant to all scores of a parameter changes nothing. Its last share, often the rest, gets 0."""
        shifted = scores.copy()
        for own in self._parameters:
            shifted[own] -= scores[own][-1]
        largest = float(np.abs(shifted).max())
        return shifted / largest if largest else shifted

    def _maximum(self, scores: Floats) -> float:
        by_literal = self._allowed.copy()
        by_literal[self._literals] += scores[self._share_of]
        return self._engine.maximum(by_literal)

    def _holds(self, scores: Floats) -> bool:
        """Whether the shares are impossible by more than the fit may be off."""
        margin = SHARE_TOLERANCE / 4 * float(np.abs(scores[self._targets > 0]).max(initial=0)) + 1e-9
        return float(scores @ self._targets) > self._maximum(scores) + margin

    def _simplify(self, scores: Floats) -> Floats:
        scores = self._rounded(self._normalise(scores))
        for own in sorted(self._parameters, key=lambda own: np.abs(scores[own]).max())[-_MAX_TRIED_WITHOUT:]:
            without = scores.copy()
            without[own] = 0
            if scores[own].any() and without.any() and self._holds(without):
                scores = without
        return self._rounded(self._normalise(scores))

    def _rounded(self, scores: Floats) -> Floats:
        return next(filter(self._holds, (np.round(scale * scores) for scale in _ROUNDING_SCALES)), scores)

    def _describe(self, scores: Floats) -> str:
        limits = ["the constraints", *["assume"] * self._has_assumptions, *["weights of 0"] * self._has_zero_weights]
        cause, maximum = " and ".join(limits), self._maximum(scores)
        named = np.flatnonzero(scores).tolist()
        if not named or maximum == -math.inf:
            return f"{cause} leave nothing to sample, whatever the shares"
        last = max(reversed(named), key=lambda index: (self._targets[index] > 0, abs(scores[index])))
        bound = self._targets[last] + (maximum - float(scores @ self._targets)) / scores[last]
        limit = "can have at most" if scores[last] > 0 else "must have at least"
        possible = f"{quoted(self._shares[last].label)} {limit} {bound + 0:.4g}"
        if len(named) == 1:
            return f"{cause} forbid a share of {self._targets[last]:.4g}: {possible}"
        listed = ", ".join(f"{quoted(self._shares[i].label)} {self._targets[i]:.4g}" for i in named[:_MAX_NAMED])
        more = f" and {len(named) - _MAX_NAMED} more" * (len(named) > _MAX_NAMED)
        return f"{cause} forbid these shares together: {listed}{more}. With the others as they are, {possible}"
