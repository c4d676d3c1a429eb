"""Every kind of key in the store. Backup, restore, deletion and housekeeping all work from this list."""

from dataclasses import dataclass
from enum import Enum, auto

from incsampler.server.store import keys


class Lifetime(Enum):
    SESSION = auto()
    """It expires when it has been idle for its `ttl`."""
    WITH_SESSION = auto()
    """A session has any number of them, each with an id. They have no expiry of their own, and go with the session."""
    WITH_DIAGRAM = auto()
    """There is one for each diagram. It is removed some time after the diagram's last session."""
    TRANSIENT = auto()
    """It is not backed up, and the service can do without it. It expires by itself or stays small."""


@dataclass(frozen=True)
class Kind:
    name: str
    """The word after the prefix in its keys. Unless it is transient, such a key is a hash."""
    lifetime: Lifetime
    backup_version: int | None
    """The first version of the backup file that can hold it. None for a transient kind."""
    index: str = ""
    """The name of the keys that list these. They are not backed up, because a restore fills them again."""
    parts: tuple[str, ...] = ()
    """The names of further keys that each one has, if it goes with a session. Each is a hash, a list or a stream."""
    is_task: bool = False
    """Whether workers run it. `jobs/runners.py` then has its runner."""

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name, *self.parts, self.index) if self.index else (self.name, *self.parts)

    def keys_of(self, session_id: str, item_id: str) -> list[str]:
        """For a kind that goes with a session: the hash of one item, and then its parts."""
        return [keys.item(name, session_id, item_id) for name in (self.name, *self.parts)]

    def index_of(self, session_id: str) -> str:
        """For a kind that goes with a session: the set of the ids of its items."""
        return keys.tagged(self.index, session_id)


# A backup has this order, in which releases 0.1 and 0.2 restore it.
KINDS = (
    SESSION := Kind("session", Lifetime.SESSION, backup_version=1, index="owner"),
    Kind("formula", Lifetime.WITH_DIAGRAM, backup_version=1),
    Kind("diagram", Lifetime.WITH_DIAGRAM, backup_version=1),
    COMPILE := Kind("compile", Lifetime.WITH_DIAGRAM, backup_version=1, is_task=True),
    SUITE := Kind("suite", Lifetime.WITH_SESSION, backup_version=1, index="suites", is_task=True),
    CAMPAIGN := Kind(
        "campaign", Lifetime.WITH_SESSION, backup_version=2, index="campaigns", parts=("campaign-events",)
    ),
    Kind("request", Lifetime.TRANSIENT, None),
    Kind("rate", Lifetime.TRANSIENT, None),
    Kind("jobs", Lifetime.TRANSIENT, None),
    Kind("turns", Lifetime.TRANSIENT, None),
    Kind("signal", Lifetime.TRANSIENT, None),
    Kind("probe", Lifetime.TRANSIENT, None),
    Kind("sweep-lock", Lifetime.TRANSIENT, None),
    Kind("restore", Lifetime.TRANSIENT, None),
    Kind("totals", Lifetime.TRANSIENT, None),
)


def with_lifetime(lifetime: Lifetime) -> list[Kind]:
    return [kind for kind in KINDS if kind.lifetime is lifetime]


def kind_of(key: str) -> Kind | None:
    """The kind that has this key as its hash, its index or one of its parts."""
    if not key.startswith(keys.PREFIX):
        return None
    return next((kind for kind in KINDS if keys.kind(key) in kind.names), None)
