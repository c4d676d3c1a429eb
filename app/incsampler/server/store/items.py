"""Listing and deleting the items of a session, such as its suites.

The module of each kind creates them, in one script that finds the session, writes the item and adds it to the index.
"""

from incsampler.server.store.connection import Client, as_text
from incsampler.server.store.kinds import Kind


async def item_ids(client: Client, kind: Kind, session_id: str) -> list[str]:
    """Oldest first."""
    return sorted(map(as_text, await client.smembers(kind.index_of(session_id))))


async def delete_item(client: Client, kind: Kind, session_id: str, item_id: str) -> bool:
    """Returns whether it was there. It leaves the index last, so a delete that is cut off can be done again."""
    # One at a time, since a command on several keys is refused while their slot is being moved.
    deleted = [await client.unlink(key) for key in kind.keys_of(session_id, item_id)]
    await client.srem(kind.index_of(session_id), item_id)
    return bool(deleted[0])
