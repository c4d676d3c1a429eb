"""A smallest set that has a member of each of some sets, by branch and bound."""

from collections.abc import Iterator

Sets = list[frozenset[int]]
_MAX_DEPTH = 200


class OutOfSteps(Exception):
    pass


class HittingSets:
    def __init__(self, max_steps: int) -> None:
        """The steps are for all calls together."""
        self._steps_left = max_steps

    def smallest(self, sets: Sets) -> set[int]:
        """Of several, it prefers the one with low members. No set may be empty."""
        chosen: set[int] = set()
        for group in self._groups(sorted(sets, key=len)):
            size = _count_disjoint(group)
            while (found := self._within(group, size)) is None:
                size += 1
            chosen |= found
        return chosen

    def _spend(self, sets: Sets) -> None:
        self._steps_left -= len(sets)
        if self._steps_left < 0:
            raise OutOfSteps

    def _groups(self, sets: Sets) -> Iterator[Sets]:
        """Sets of different groups share no member."""
        while sets:
            members, group = set(sets[0]), Sets()
            while touching := [each for each in sets if not members.isdisjoint(each)]:
                self._spend(sets)
                sets = [each for each in sets if members.isdisjoint(each)]
                group += touching
                members.update(*touching)
            yield group

    def _within(self, sets: Sets, size: int) -> set[int] | None:
        if not sets:
            return set()
        self._spend(sets)
        if size > _MAX_DEPTH:
            raise OutOfSteps
        if _count_disjoint(sets) > size:
            return None
        tried: set[int] = set()
        shortest = min(sets, key=len)
        for member in sorted(shortest):
            rest = [each - tried for each in sets if member not in each]
            if all(rest) and (found := self._within(rest, size - 1)) is not None:
                return found | {member}
            tried.add(member)
        return None


def _count_disjoint(sets: Sets) -> int:
    """So many of the sets share no member, and each of those needs one of its own."""
    count, used = 0, set[int]()
    for each in sets:
        if used.isdisjoint(each):
            count += 1
            used |= each
    return count
