"""What `with` closes."""

from abc import ABC, abstractmethod
from typing import Self


class Closeable(ABC):
    @abstractmethod
    def close(self) -> None:
        """Releases what it holds. A session or campaign is deleted, unless it was attached."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
