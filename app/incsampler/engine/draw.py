"""The samples of one round. They come in pieces, so that memory does not grow with k."""

import os
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Generator
from typing import TypeVar

import numpy as np

from incsampler.model.arrays import Rows, empty_rows

T = TypeVar("T")
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
_PIECE_BITS = 2**22


class Draw(ABC):
    log_weighted_count: float | None = None
    """Set by a method that computes its own count while it draws. The round then reports this one."""
    warnings: tuple[str, ...] = ()
    """Sentences that say why these samples may be far from the weighted distribution."""

    def __init__(self, k: int, num_columns: int) -> None:
        self.k, self.num_columns = k, num_columns
        self.piece_size = max(1, _PIECE_BITS // max(64, num_columns))

    @abstractmethod
    def pieces(self, size: int, convert: Callable[[Rows], T], threads: int) -> Generator[T, None, None]:
        """Calls `convert` on successive pieces of about `size` samples. Neither number changes the samples."""

    def collect(self, threads: int = CORES) -> Rows:
        """All samples at once."""
        rows, done = empty_rows(self.k, self.num_columns), 0
        for piece in self.pieces(self.piece_size, lambda piece: piece, threads):
            rows[done : done + len(piece)] = piece
            done += len(piece)
        return rows

    def aggregate(self, check_cancelled: Callable[[], None]) -> tuple["FinishedDraw", list[int]]:
        """Each distinct sample once, the most frequent first, and their counts. Repeats take no memory."""
        counts: Counter[bytes] = Counter()
        width = (self.num_columns + 7) // 8
        for piece in self.pieces(min(self.piece_size, 4096), lambda piece: piece, CORES):
            check_cancelled()
            counts.update(piece.view(f"V{width}").reshape(-1).tolist() if width else [b""] * len(piece))
        distinct = sorted(counts, key=counts.__getitem__, reverse=True)
        rows = np.frombuffer(bytearray().join(distinct), np.uint8).reshape(len(distinct), width)
        return FinishedDraw(rows, self.num_columns, self.warnings), [counts[row] for row in distinct]


class FinishedDraw(Draw):
    """Samples that are in memory already."""

    def __init__(self, rows: Rows, num_columns: int, warnings: tuple[str, ...] = ()) -> None:
        super().__init__(len(rows), num_columns)
        self._rows, self.warnings = rows, warnings

    def pieces(self, size: int, convert: Callable[[Rows], T], threads: int) -> Generator[T, None, None]:
        return (convert(self._rows[start : start + size]) for start in range(0, self.k, size))

    def collect(self, threads: int = CORES) -> Rows:
        return self._rows
