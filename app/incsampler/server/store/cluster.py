"""Asks the nodes of a cluster who owns each slot. One that is cut off has an old view, and is passed over."""

import asyncio
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

import redis
from redis.crc import REDIS_CLUSTER_HASH_SLOTS

from incsampler.server.cancelling import cancel_and_wait
from incsampler.server.store.node import Node, NotSent
from incsampler.server.store.url import Address, StoreUrl

_HEAD_START_SECONDS = 0.2  # for each node that is asked, before the next one is asked too
_SECOND_OPINION_SECONDS = 1.0


class _View(NamedTuple):
    is_up: bool
    epoch: int
    slots: list[Node]
    source: Node


class Cluster:
    def __init__(self, url: StoreUrl, node_at: Callable[[Address], Node]) -> None:
        self._node_at, self._seeds = node_at, [node_at(address) for address in url.addresses]
        self._epoch, self._trusted = 0, self._seeds[0]

    async def find_slots(self, known: Iterable[Node]) -> list[Node]:
        """Takes the first sound answer, so that a node which hangs costs little time. Without one, takes the best."""
        sources = dict.fromkeys([self._trusted, *self._seeds, *known])
        asking = [asyncio.ensure_future(self._ask(node, rank)) for rank, node in enumerate(sources)]
        views, failure = list[_View](), redis.RedisError()
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(None) as limit:
                    for answer in asyncio.as_completed(asking):
                        try:
                            views.append(view := await answer)
                        except redis.RedisError as error:
                            failure = error
                            continue
                        if view.is_up and view.epoch >= self._epoch:
                            break
                        limit.reschedule(limit.when() or asyncio.get_running_loop().time() + _SECOND_OPINION_SECONDS)
        finally:
            for task in asking:
                await cancel_and_wait(task)
        if not views:
            raise failure
        _, self._epoch, slots, self._trusted = max(views, key=lambda view: (view.is_up, view.epoch))
        return slots

    async def _ask(self, node: Node, rank: int) -> _View:
        await asyncio.sleep(min(rank, 3) * _HEAD_START_SECONDS)
        about, ranges = await node.send([("CLUSTER", "INFO"), ("CLUSTER", "SLOTS")])
        if isinstance(ranges, redis.RedisError):
            raise ranges
        slots: list[Node] = []
        for first, last, (host, port, *_), *_ in sorted(ranges, key=lambda row: row[0]):
            owner = self._node_at((host.decode() if host else node.address[0], port))
            # A slot that nobody serves goes to the next node, which then says so.
            slots += [owner] * (last + 1 - len(slots)) if last >= first else []
        if not slots:
            raise NotSent("the cluster has no slots yet")
        slots += slots[-1:] * (REDIS_CLUSTER_HASH_SLOTS - len(slots))
        # An access list may allow only the second question.
        facts = dict(line.partition(b":")[::2] for line in about.split()) if isinstance(about, bytes) else {}
        return _View(facts.get(b"cluster_state") != b"fail", int(facts.get(b"cluster_current_epoch", 0)), slots, node)
