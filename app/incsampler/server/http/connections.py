"""Dropping a client's connection with its unsent bytes, for which ASGI has no message."""

import asyncio
from collections.abc import Sequence
from typing import cast

from starlette.types import Scope
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

_Ends = tuple[object, ...]
_open: dict[_Ends, asyncio.Transport] = {}


def _ends(*addresses: Sequence[object] | None) -> _Ends:
    return tuple(address and tuple(address[:2]) for address in addresses)


class TrackedProtocol(HttpToolsProtocol):
    """It relies only on what asyncio promises of every protocol, and on nothing inside uvicorn's."""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.__ends = _ends(transport.get_extra_info("peername"), transport.get_extra_info("sockname"))
        _open[self.__ends] = own = cast("asyncio.Transport", transport)
        super().connection_made(own)

    def connection_lost(self, exc: Exception | None) -> None:
        _open.pop(self.__ends, None)
        super().connection_lost(exc)


def disconnect(scope: Scope) -> None:
    """Does nothing if the client of the request has left already."""
    if transport := _open.get(_ends(scope["client"], scope["server"])):
        transport.abort()
