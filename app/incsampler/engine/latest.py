"""An engine for long work that starts before the diagram has come."""

from collections.abc import Callable, Iterator

import numpy as np

from incsampler.engine.interface import CheckCancelled, Distribution, Engine
from incsampler.engine.sat.formula import SimplifiedFormula
from incsampler.model.arrays import BitSets, Flags, Floats
from incsampler.model.literals import Literals

_ROWS_BETWEEN_LOOKS = 65_536


class LatestEngine(Engine):
    """Passes each question on to the engine that `current` gives at that moment.

    All engines agree on what is feasible, so a change shows only in speed. They do not agree on samples, so those
    always come from the first.
    """

    def __init__(self, current: Callable[[], Engine]) -> None:
        self._current, self._first = current, current()
        super().__init__(self._first.variable_map)

    @property
    def is_exact(self) -> bool:
        return self._current().is_exact

    def weigh(self, weights: Floats, assumed: Literals) -> Distribution:
        return self._first.weigh(weights, assumed)

    def formula(self) -> SimplifiedFormula:
        return self._first.formula()

    def check_satisfiable(self, assumed: Literals) -> None:
        self._current().check_satisfiable(assumed)

    def feasible(self, combinations: Literals, assumed: Literals, check_cancelled: CheckCancelled) -> Flags:
        answers = []
        while len(combinations) > _ROWS_BETWEEN_LOOKS and not self.is_exact:
            answers.append(self._first.feasible(combinations[:_ROWS_BETWEEN_LOOKS], assumed, check_cancelled))
            combinations = combinations[_ROWS_BETWEEN_LOOKS:]
        return np.concatenate([*answers, self._current().feasible(combinations, assumed, check_cancelled)])

    def compatible_literals(
        self, combinations: Literals, assumed: Literals, check_cancelled: CheckCancelled
    ) -> Iterator[tuple[int, BitSets]]:
        engine, done = self._current(), 0
        for size, compatible in engine.compatible_literals(combinations, assumed, check_cancelled):
            yield size, compatible
            done += size
            if done < len(combinations) and self._current() is not engine:
                yield from self._current().compatible_literals(combinations[done:], assumed, check_cancelled)
                return
