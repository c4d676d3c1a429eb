"""Asks the sentinels for the primary. One that is cut off names an old one, so the highest epoch wins."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import redis

from incsampler.server.cancelling import cancel_and_wait
from incsampler.server.store.node import Node, NotSent
from incsampler.server.store.url import Address, StoreUrl

_WAIT_SECONDS = 0.25  # for a sentinel's answer, after which it is not waited for until it has answered again
_VALID_SECONDS = 1.0
_ROLE_SECONDS = 1.0


class Answer(NamedTuple):
    epoch: int
    """Each failover raises it."""
    primary: Address
    is_failing_over: bool
    """Whether a replica is about to be promoted, after which any write to this primary is lost."""


class _Sentinel:
    def __init__(self, url: StoreUrl, address: Address) -> None:
        login = {"username": None, "password": None, "db": 0}
        logins: list[dict[str, Any]] = [login | url.sentinel_login]
        if not url.sentinel_login and url.options.get("password"):
            logins.append({"db": 0})  # sentinels may share the password of the primary
        self._name, self.nodes = url.name, [Node(url, address, **each) for each in logins]
        self.asking: asyncio.Future[None] | None = None
        self.answer: Answer | None = None
        self.answered, self.is_slow = 0.0, False
        self.failure: redis.RedisError = NotSent("no sentinel answers")

    def start_asking(self) -> asyncio.Future[None]:
        if self.asking is None or self.asking.done():
            self.asking = asyncio.ensure_future(self._ask())
        return self.asking

    async def _ask(self) -> None:
        try:
            try:
                self.answer = await self._ask_with(self.nodes[0])
            except redis.AuthenticationError:
                self.nodes.reverse()
                self.answer = await self._ask_with(self.nodes[0])
            self.answered, self.is_slow = time.monotonic(), False
        except redis.RedisError as error:
            self.answer, self.failure = None, error

    async def _ask_with(self, node: Node) -> Answer:
        questions = [("SENTINEL", word, self._name) for word in ("MASTER", "GET-MASTER-ADDR-BY-NAME")]
        details, named = await node.send(questions)
        if isinstance(named, redis.RedisError):
            raise named
        if named is None:
            raise redis.ResponseError(f"the sentinels know no primary named {self._name!r}")
        # An access list may allow only the second question.
        facts = dict(zip(details[::2], details[1::2], strict=True)) if isinstance(details, list) else {}
        is_unchanged = named == [facts.get(b"ip"), facts.get(b"port")]
        is_failing_over = is_unchanged and b"failover_in_progress" in facts[b"flags"]
        return Answer(int(facts.get(b"config-epoch", 0)), (named[0].decode(), int(named[1])), is_failing_over)


class Sentinels:
    def __init__(self, url: StoreUrl, node_at: Callable[[Address], Node]) -> None:
        self._sentinels, self._node_at = [_Sentinel(url, address) for address in url.addresses], node_at
        self._known: Answer | None = None

    async def find_primary(self) -> Answer:
        answers = await self._collect()
        if self._known:
            answers.append(self._known._replace(is_failing_over=False))
        answers.sort(key=lambda answer: (-answer.epoch, not answer.is_failing_over))
        candidates = list(dict.fromkeys(answer.primary for answer in answers))
        for address in candidates:
            is_undisputed = len(candidates) == 1 and self._known is not None
            if is_undisputed or not await _is_replica(self._node_at(address)):
                self._known = next(answer for answer in answers if answer.primary == address)
                return self._known
        raise NotSent("the server that the sentinels name is a replica")

    async def _collect(self) -> list[Answer]:
        def recent() -> list[Answer]:
            oldest = time.monotonic() - _VALID_SECONDS
            return [each.answer for each in self._sentinels if each.answer and each.answered > oldest]

        asking = {each: each.start_asking() for each in self._sentinels}
        if prompt := [task for each, task in asking.items() if not each.is_slow]:
            await asyncio.wait(prompt, timeout=_WAIT_SECONDS)
        for each, task in asking.items():
            each.is_slow |= not task.done()
        while not (answers := recent()):
            if self._known or not (pending := [task for task in asking.values() if not task.done()]):
                raise self._sentinels[-1].failure.with_traceback(None)
            await asyncio.wait(pending, return_when=asyncio.FIRST_COMPLETED)
        return answers

    async def close(self) -> None:
        for sentinel in self._sentinels:
            if sentinel.asking:
                await cancel_and_wait(sentinel.asking)
            for node in sentinel.nodes:
                await node.disconnect()


async def _is_replica(node: Node) -> bool:
    """A primary that is away is still the primary. Turning to an older one would lose writes."""
    with suppress(redis.RedisError, TimeoutError):
        async with asyncio.timeout(_ROLE_SECONDS):
            return bool((await node.ask("ROLE"))[0] != b"master")
    return False
