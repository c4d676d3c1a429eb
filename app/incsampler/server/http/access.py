"""Who may call. With API keys, whoever has one. Without them, programs on this machine and the service's own page."""

import hashlib
import hmac
import time
from collections.abc import Mapping

from incsampler.errors import Busy, Forbidden, Unauthorized, quoted
from incsampler.server.settings import OPEN_OWNER, Settings, is_loopback
from incsampler.server.store.rates import Rates

Headers = Mapping[bytes, bytes]


class Access:
    def __init__(self, settings: Settings) -> None:
        self.has_keys = bool(owners := settings.owners())
        self._owners = list(owners.items())
        self._origins = settings.cors_origins.split(",") if settings.cors_origins else []
        self._any_host = settings.no_auth
        self._hosts = {
            "127.0.0.1",
            *(name.strip().lower() for name in settings.allowed_hosts.split(",") if name.strip()),
        }

    def check_site(self, headers: Headers) -> None:
        """Refuses requests from other sites' pages, which can reach loopback directly or by DNS rebinding."""
        if self.has_keys:
            return
        host = headers.get(b"host", b"").decode("latin-1").lower()
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
        if not (self._any_host or name in self._hosts or is_loopback(name)):
            raise Forbidden(
                f"without API keys the service does not answer to the name {quoted(name)}; "
                "use 127.0.0.1, or start it with keys or --allowed-hosts"
            )
        origin = headers.get(b"origin")
        if origin is not None and origin.decode("latin-1").lower() not in (
            f"http://{host}",
            f"https://{host}",
            *self._origins,
        ):
            raise Forbidden(
                f"a page from {quoted(origin.decode('latin-1'))} may not call this service at {quoted(host)}; "
                "see --cors-origins. If it is the service's own page, let your proxy pass on the Host header with "
                "its port, in nginx by 'proxy_set_header Host $http_host'"
            )

    def owner(self, headers: Headers) -> str:
        if not self.has_keys:
            return OPEN_OWNER
        scheme, _, key = headers.get(b"authorization", b"").partition(b" ")
        if scheme.lower() != b"bearer":
            raise Unauthorized("send your API key in the header 'Authorization: Bearer KEY'")
        # Digests have one length and all are compared, so the time taken tells nothing about any key.
        digest = hashlib.sha256(key.strip()).digest()
        matches = [owner for known, owner in self._owners if hmac.compare_digest(digest, known)]
        if not matches:
            raise Unauthorized("the API key is not known here")
        return matches[0]


class RateLimit:
    """One limit for each key across all replicas. Requests are reserved in batches, so most need no round trip."""

    def __init__(self, rates: Rates, rate: int) -> None:
        self._rates, self._rate, self._batch = rates, rate, max(1, rate // 200)
        self._allowances: dict[str, tuple[int, float]] = {}

    async def admit(self, owner: str) -> None:
        if not self._rate:
            return
        left, until = self._allowances.get(owner, (0, 0.0))
        if not left or time.monotonic() > until:
            left, milliseconds = await self._rates.take(owner, self._batch, self._rate)
            spare, valid = self._allowances.get(owner, (0, 0.0))  # another request may have fetched some meanwhile
            left, until = left + spare * (valid > time.monotonic()), max(valid, time.monotonic() + milliseconds / 1000)
            if not left:
                raise Busy(f"this key has passed the limit (max-rate) of {self._rate:,} requests a second")
        self._allowances[owner] = left - 1, until
