"""What a request may have changed in the store, so that a failure after a write never passes for a refusal.

A route wraps its first write in `changing`. If the request fails later, its answer either names what was made, or has
the status 503, which tells a client that the request may have taken effect.
"""

from contextvars import ContextVar
from http import HTTPStatus
from typing import NamedTuple

from incsampler.errors import Error, StoreUnavailable


class Change(NamedTuple):
    location: str | None = None
    """The path of what the request makes, if it makes something."""


class Effect:
    """Each request has one. A helper's passes every change on to that of the API process."""

    change: Change | None = None

    async def note(self, change: Change | None) -> None:
        self.change = change

    def qualify(self, error: Error) -> tuple[Error, dict[str, str]]:
        """The error to answer with, and its headers. What is not found has been deleted, and the change with it."""
        if self.change is None or error.status == HTTPStatus.NOT_FOUND:
            return error, {}
        if self.change.location:
            return error, {"Location": self.change.location}
        if not _is_refusal(error):
            return error, {}
        advice = "the request may have taken effect, so repeat it only with its Idempotency-Key"
        return StoreUnavailable(f"{advice}. It failed after it had begun to write: {error}"), {}


EFFECT: ContextVar[Effect] = ContextVar("effect")


def _is_refusal(error: BaseException | None) -> bool:
    return isinstance(error, Error) and error.status < HTTPStatus.INTERNAL_SERVER_ERROR


class changing:
    """Around one atomic write. If the store refuses it, nothing has changed."""

    def __init__(self, location: str | None = None) -> None:
        self._effect, self._change = EFFECT.get(), Change(location)
        self._earlier = self._effect.change

    async def __aenter__(self) -> "changing":
        await self._effect.note(self._change)
        return self

    async def __aexit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if _is_refusal(error):
            await self.retract()

    async def retract(self) -> None:
        """For a write that turned out to change nothing, or has been undone."""
        await self._effect.note(self._earlier)
