"""Exact samples from the unused solutions, however much of the weight the used ones hold."""

import threading

from incsampler import _native
from incsampler.engine.interface import CheckCancelled
from incsampler.engine.prob.diagram import Diagram
from incsampler.model.arrays import Rows, empty_rows, join_rows

_ROWS_AT_ONCE = 4096


class UsedRows:
    """The native index of the used rows, which is made when it is first needed and then kept up to date."""

    def __init__(self, diagram: Diagram) -> None:
        self._diagram, self._lock = diagram, threading.Lock()
        self._index: _native.UnusedIndex | None = None
        self.nbytes = 0

    def draw_rest(
        self,
        used: Rows,
        found: list[bytes],
        annotation: _native.Annotation,
        k: int,
        seed: int,
        check_cancelled: CheckCancelled,
    ) -> Rows:
        """The rows in `found`, and then further draws until there are k or none is left."""
        rows = empty_rows(k, self._diagram.num_vars)
        rows[: len(found)] = join_rows(found, self._diagram.num_vars)
        with self._lock:
            if self._index is None or self._index.size > len(used):
                self._index = _native.UnusedIndex(self._diagram.program)
            for start in range(self._index.size, len(used), _ROWS_AT_ONCE):
                check_cancelled()
                self._index.add(used[start : start + _ROWS_AT_ONCE].copy())
            count = self._index.draw(annotation, seed, rows, len(found))
            self.nbytes = self._index.nbytes
        return rows[:count]
