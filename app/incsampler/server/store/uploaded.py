"""What a worker may read of a session without knowing its owner."""

import asyncio
from typing import NamedTuple

import orjson

from incsampler.model.parameters import Parameter
from incsampler.server.store import codecs, keys, record
from incsampler.server.store.connection import get_fields
from incsampler.server.store.store import Store


class UploadedModel(NamedTuple):
    parameters: list[Parameter]
    warnings: list[str]


async def read_uploaded_model(store: Store, session_id: str) -> UploadedModel | None:
    """None if the session is gone, or cannot be read."""
    about, scope = await get_fields(store.client, keys.session(session_id), "about", "scope")
    try:
        variable_map = await asyncio.to_thread(codecs.unpack_variable_map, scope or b"")
    except (record.Corrupt, record.TooNew):
        return None
    return UploadedModel(variable_map.parameters, orjson.loads(about or b"{}").get("warnings", []))
