"""What a function that runs in a helper may use."""

from incsampler.server.service.base import Service
from incsampler.server.service.cache import Cache
from incsampler.server.settings import Settings


class HelperService(Service):
    """It serves one request at a time, so it needs no shares for owners. It may load a session of any size."""

    def __init__(self, settings: Settings) -> None:
        capacity = min(settings.cache_bytes, settings.helper_memory // 4)
        super().__init__(settings, Cache(capacity, share=capacity))
        self.must_exit = False
        """Set this if the process cannot take another request."""
