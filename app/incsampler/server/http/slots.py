"""Limits on what goes on at once, of which no owner can use more than a share."""

import asyncio
import math
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass

_LOOK_SECONDS = 0.25


@dataclass(eq=False, slots=True)
class Caller:
    """The client of one request."""

    owner: str
    headers: Mapping[bytes, bytes]
    disconnect: Callable[[], None]
    awaited_since: float = math.inf
    """Since when the service has been waiting for it to send or to read."""
    turn: "Slot | None" = None
    """It has one while its request works on the event loop."""

    time_limit: float = 3600.0
    """The seconds that a helper may work on its request."""

    def end_turn(self) -> None:
        """For a request that is about to wait, or to go on outside the event loop."""
        if self.turn:
            self.turn.release()


class Slots:
    """A client that stalls keeps its slot only until somebody else needs it."""

    def __init__(self, limit: int, share: int, stall_seconds: float) -> None:
        self.limit, self.share, self._stall_seconds = limit, share, stall_seconds
        self._held: set[Slot] = set()
        self._counts: dict[str, int] = defaultdict(int)
        # By owner, and the owner who has waited longest is first.
        self._waiting: dict[str, dict[asyncio.Future[Slot], Caller]] = defaultdict(dict)

    @property
    def is_full(self) -> bool:
        return len(self._held) >= self.limit

    @property
    def num_held(self) -> int:
        return len(self._held)

    @property
    def num_waiting(self) -> int:
        return sum(map(len, self._waiting.values()))

    def _has_room(self, owner: str) -> bool:
        return len(self._held) < self.limit and self._counts[owner] < self.share

    def _grant(self, caller: Caller) -> "Slot":
        self._held.add(slot := Slot(self, caller))
        self._counts[caller.owner] += 1
        return slot

    def try_take(self, caller: Caller) -> "Slot | None":
        return self._grant(caller) if self._has_room(caller.owner) or self._drop_stalled(caller.owner) else None

    async def take(self, caller: Caller) -> "Slot":
        if self._has_room(caller.owner):
            return self._grant(caller)
        granted: asyncio.Future[Slot] = asyncio.get_running_loop().create_future()
        queue = self._waiting[caller.owner]
        queue[granted] = caller
        try:
            while not (await asyncio.wait([granted], timeout=_LOOK_SECONDS))[0]:
                if next(iter(queue), None) is granted:
                    self._drop_stalled(caller.owner)
        except BaseException:
            queue.pop(granted, None)
            if granted.done():
                granted.result().release()
            raise
        return granted.result()

    def _drop_stalled(self, owner: str) -> bool:
        """Disconnects the client that has stalled longest, among those in the owner's way."""
        is_own = self._counts[owner] >= self.share
        callers = [slot.caller for slot in self._held if slot.caller.owner == owner or not is_own]
        stalled = min(callers, key=lambda caller: caller.awaited_since)
        if time.monotonic() < stalled.awaited_since + self._stall_seconds:
            return False
        stalled.awaited_since = math.inf
        stalled.disconnect()
        return True

    def _release(self, slot: "Slot") -> None:
        if slot not in self._held:
            return
        self._held.remove(slot)
        self._counts[slot.caller.owner] -= 1
        for owner, queue in self._waiting.items():
            if queue and self._has_room(owner):
                granted = next(iter(queue))
                granted.set_result(self._grant(queue.pop(granted)))
                self._waiting[owner] = self._waiting.pop(owner)
                return


@dataclass(eq=False, slots=True)
class Slot:
    slots: Slots
    caller: Caller

    def release(self) -> None:
        """It may be called again."""
        self.slots._release(self)
