"""Which server is the primary for a key: the only one, the one that the sentinels name, or the owner of its slot."""

import asyncio
import time
from contextlib import suppress

import redis
from redis.crc import key_slot

from incsampler.server.cancelling import cancel_and_wait
from incsampler.server.store.cluster import Cluster
from incsampler.server.store.node import Node
from incsampler.server.store.sentinels import Sentinels
from incsampler.server.store.url import Address, StoreUrl

# A primary that has been replaced need not say so. After the first time a refresh starts beside the next command, and
# after the second the command waits for it. A sentinel takes over 0.1 s from deciding on a failover to promoting.
_REFRESH_SECONDS = {"single": (float("inf"), float("inf")), "cluster": (2, 4), "sentinel": (0.05, 0.1)}
_MIN_REFRESH_SECONDS = 0.05
_MAX_WAIT_SECONDS = 2  # for a refresh or a failover, after which commands go to the primary that is known


class Topology:
    def __init__(self, url: StoreUrl) -> None:
        self._url = url
        self._nodes: dict[Address, Node] = {}
        self._slots = [self.node_at(url.addresses[0])] if url.kind == "single" else []
        """The primary of each slot. Outside a cluster there is only one slot, and it is empty until it is known."""
        self._refreshing: asyncio.Future[None] | None = None
        self._soft_age, self._hard_age = _REFRESH_SECONDS[url.kind]
        self._refreshed = 0.0
        self._failover_since: float | None = None
        self._cluster = Cluster(url, self.node_at) if url.kind == "cluster" else None
        self._sentinels = Sentinels(url, self.node_at) if url.kind == "sentinel" else None

    def node_at(self, address: Address) -> Node:
        if address not in self._nodes:
            self._nodes[address] = Node(self._url, address)
        return self._nodes[address]

    async def node_for(self, key: str) -> Node:
        if not self._slots:
            await self.refresh()
        elif (age := time.monotonic() - self._refreshed) > self._hard_age:
            await self._try_refresh()
        elif age > self._soft_age:
            self.start_refresh()
        while self._failover_since and time.monotonic() < self._failover_since + _MAX_WAIT_SECONDS:
            await self._try_refresh()
        return self._slots[key_slot(key.encode()) if len(self._slots) > 1 else 0]

    async def primaries(self) -> list[Node]:
        await self.refresh()
        return list(dict.fromkeys(self._slots))

    def move_slot(self, slot: int, node: Node) -> None:
        if self._url.kind != "cluster":
            raise redis.ResponseError("the store is a cluster, so its URL must start with redis+cluster://")
        self._slots[slot] = node
        self.start_refresh()

    def start_refresh(self) -> asyncio.Future[None]:
        if self._refreshing is None or self._refreshing.done():
            self._refreshing = asyncio.ensure_future(self._refresh())
            self._refreshing.add_done_callback(lambda done: done.cancelled() or done.exception())
        return self._refreshing

    async def refresh(self) -> None:
        if self._url.kind != "single":
            await asyncio.shield(self.start_refresh())

    async def _try_refresh(self) -> None:
        with suppress(redis.RedisError, TimeoutError):
            await asyncio.wait_for(self.refresh(), _MAX_WAIT_SECONDS)

    async def _refresh(self) -> None:
        await asyncio.sleep(max(0, self._refreshed + _MIN_REFRESH_SECONDS - time.monotonic()))
        try:
            if self._cluster:
                self._slots = await self._cluster.find_slots(self._slots)
            elif self._sentinels:
                answer = await self._sentinels.find_primary()
                self._slots = [self.node_at(answer.primary)]
                self._failover_since = (self._failover_since or time.monotonic()) if answer.is_failing_over else None
        finally:
            self._refreshed = time.monotonic()

    async def close(self) -> None:
        if self._refreshing:
            await cancel_and_wait(self._refreshing)
        if self._sentinels:
            await self._sentinels.close()
        for node in self._nodes.values():
            await node.disconnect()
