"""The store, with all its parts. The rest of the server reaches Redis only through this."""

from pathlib import Path

from incsampler.server.store import keys, kinds
from incsampler.server.store.builds import Builds
from incsampler.server.store.campaigns import Campaigns
from incsampler.server.store.connection import Client, get_all_fields
from incsampler.server.store.diagrams import Diagrams
from incsampler.server.store.durability import Durability
from incsampler.server.store.errors import StoreError
from incsampler.server.store.queue import JobQueue
from incsampler.server.store.rates import Rates
from incsampler.server.store.requests import Creation, Requests
from incsampler.server.store.rounds import Rounds
from incsampler.server.store.sessions import Sessions
from incsampler.server.store.suites import Suites
from incsampler.server.store.tasks import Tasks

_CLUSTER_PROBES = 3


class Store:
    def __init__(self, url: str, wait_replicas: int = 0, embedded_folder: Path | None = None) -> None:
        self.client = client = Client(url)
        """The Redis client. Only `server.store` may use it."""
        self.durability = Durability(client, wait_replicas, embedded_folder)
        self.tasks = Tasks(client)
        self.queue = JobQueue(client, self.tasks)
        self.sessions = Sessions(client, self.tasks)
        self.rounds = Rounds(client, self.sessions, self.durability)
        self.diagrams = Diagrams(client)
        self.builds = Builds(client)
        self.suites = Suites(client)
        self.campaigns = Campaigns(client, self.durability)
        self.requests = Requests(client, self.tasks)
        self.rates = Rates(client)

    async def check_is_primary(self) -> None:
        """Deletes a key that does not exist, which a replica refuses. Of a cluster, one primary is enough."""
        failures = []
        for number in range(1, 1 + (_CLUSTER_PROBES if self.client.url.kind == "cluster" else 1)):
            try:
                await self.client.unlink(keys.probe(number))
                return
            except StoreError as error:
                failures.append(error)
        raise failures[0]

    async def confirm_session(self, creation: Creation, diagram_key: str) -> None:
        if not creation.is_done:
            await self.durability.confirm(keys.formula(diagram_key), "size")
        await self._finish(creation, keys.session(creation.id))

    async def confirm_suite(self, creation: Creation, session_id: str) -> None:
        await self._finish(creation, keys.suite(session_id, creation.id))

    async def confirm_campaign(self, creation: Creation, session_id: str) -> None:
        await self._finish(creation, kinds.CAMPAIGN.keys_of(session_id, creation.id)[0])

    async def _finish(self, creation: Creation, key: str) -> None:
        """A repeated request skips its writes once this is done, so they must be safe first."""
        if not creation.is_done:
            await self.durability.confirm(key)
            await self.requests.finish(creation)
        if creation.key:
            await self.durability.confirm(creation.key)

    async def add_to_total(self, name: str, amount: float = 1) -> None:
        """Adds to one of the totals that all workers share, for the metrics."""
        await self.client.hincrbyfloat(keys.TOTALS, name, amount)

    async def totals(self) -> dict[str, float]:
        return {name.decode(): float(value) for name, value in (await get_all_fields(self.client, keys.TOTALS)).items()}

    async def close(self) -> None:
        await self.client.aclose()
