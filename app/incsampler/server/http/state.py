"""What travels with a request. ASGI has only the untyped `scope` for that, so each entry has a typed key."""

from typing import Generic, TypeVar

from starlette.types import Scope

from incsampler.server.http.slots import Caller

T = TypeVar("T")


class ScopeKey(Generic[T]):
    def __init__(self, name: str) -> None:
        self._name = f"incsampler.{name}"

    def get(self, scope: Scope) -> T:
        value: T = scope[self._name]
        return value

    def set(self, scope: Scope, value: T) -> None:
        scope[self._name] = value


CALLER = ScopeKey[Caller]("caller")
