"""Loaded sessions and diagrams, bounded in bytes. Everything here is also in Redis, so losing it only costs time."""

import asyncio
import time
from collections import Counter, OrderedDict
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

from incsampler.core.rounds import Sampler
from incsampler.formats.limits import Limits
from incsampler.server.store.rounds import StoredWeights

_IDLE_SECONDS = 900
_ENTRY_BYTES = 4096


class Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


T = TypeVar("T", bound=Sized)


@dataclass
class LoadedSession:
    """A session that is ready for rounds. Its `weights` may be out of date; a commit then fails and is redone."""

    id: str
    owner: str
    diagram_key: str
    built: str | None
    """Which build of the diagram it has."""
    diagram: Sized | None
    """Sessions of one formula share it, so the cache counts it as an entry of its own. None until it arrives."""
    sampler: Sampler
    weights: StoredWeights
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    limits: Limits | None = None
    """Those on the body of a round, once one has come."""
    kept_at: float = 0
    """When the cache last measured it."""

    @property
    def nbytes(self) -> int:
        return self.sampler.nbytes + self.weights.array.nbytes


def diagram_entry(diagram_key: str, built: str | None) -> str:
    """A rebuilt diagram is another entry than the lost one."""
    return f"{diagram_key} {built}"


class Cache:
    def __init__(self, capacity: int, share: int) -> None:
        """`share` is the most for one owner. A diagram counts for the owner who has used it last."""
        self._capacity, self._share = capacity, share
        self._entries: OrderedDict[str, tuple[Any, int, float, str]] = OrderedDict()
        self._by_owner: Counter[str] = Counter()
        self._loading: dict[str, asyncio.Future[Any]] = {}
        self.nbytes = 0

    def get(self, key: str) -> Any:
        entry = self._entries.get(key)
        return entry and entry[0]

    async def load(self, key: str, loader: Callable[[], Awaitable[T]]) -> T:
        """Requests that miss at the same time share one load."""
        if key not in self._loading:
            self._loading[key] = future = asyncio.ensure_future(loader())
            future.add_done_callback(lambda done: (self._loading.pop(key), done.cancelled() or done.exception()))
        value: T = await asyncio.shield(self._loading[key])
        return value

    def keep(self, owner: str, *entries: tuple[str, Sized]) -> None:
        """Adds or renews entries, and measures them again as they grow with use. These are never the ones evicted."""
        now = time.monotonic()
        for key, value in entries:
            self.drop(key)
            self._entries[key] = value, (size := value.nbytes + _ENTRY_BYTES), now, owner
            self.nbytes += size
            self._by_owner[owner] += size
        if self._by_owner[owner] > self._share:
            for key in [key for key, entry in self._entries.items() if entry[3] == owner][: -len(entries)]:
                if self._by_owner[owner] > self._share:
                    self.drop(key)
        while self.nbytes > self._capacity and len(self._entries) > len(entries):
            self.drop(next(iter(self._entries)))

    def drop(self, key: str) -> None:
        if entry := self._entries.pop(key, None):
            self.nbytes -= entry[1]
            self._by_owner[entry[3]] -= entry[1]

    def drop_idle(self) -> None:
        limit = time.monotonic() - _IDLE_SECONDS
        for key in [key for key, (_, _, used, _) in self._entries.items() if used < limit]:
            self.drop(key)
