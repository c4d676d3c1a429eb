"""Disjoint sets of the numbers below some size."""

from collections.abc import Iterable


class Partition:
    def __init__(self, size: int) -> None:
        self._parents = list(range(size))

    def find(self, item: int) -> int:
        """The smallest number in the item's set."""
        parents = self._parents
        while parents[item] != item:
            parents[item] = parents[parents[item]]
            item = parents[item]
        return item

    def join(self, items: Iterable[int]) -> int:
        """Merges the sets of one or more items, and returns the smallest number in the result."""
        roots = {self.find(item) for item in items}
        smallest = min(roots)
        for root in roots:
            self._parents[root] = smallest
        return smallest

    def parts(self) -> dict[int, list[int]]:
        """Each set in ascending order, by its smallest number."""
        parts: dict[int, list[int]] = {}
        for item in range(len(self._parents)):
            parts.setdefault(self.find(item), []).append(item)
        return parts
