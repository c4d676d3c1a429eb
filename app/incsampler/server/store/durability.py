"""When a write may be acknowledged."""

import math
import os
import time
from pathlib import Path

import redis

from incsampler.server.store.connection import Client, NotReplicated

_MAX_RESERVE = 16 * 2**20
_TRUSTED_SECONDS = 0.02
_MARK = "return redis.call('HEXISTS', KEYS[1], ARGV[1]) == 1 and redis.call('HINCRBY', KEYS[1], 'confirmed', 1)"


class DiskFull(redis.RedisError):
    pass


def free_and_reserve(folder: Path | str) -> tuple[int, int]:
    """The free bytes on the folder's disk, and the size of the file that keeps some for deleting sessions."""
    try:
        disk = os.statvfs(folder)
    except OSError:
        return 0, 0
    return disk.f_bavail * disk.f_frsize, min(_MAX_RESERVE, disk.f_blocks * disk.f_frsize // 16)


def is_disk_full(folder: Path | str) -> bool:
    """It stays true when the reserve is given up."""
    free, reserve = free_and_reserve(folder)
    return free < 2 * reserve


class Durability:
    def __init__(self, client: Client, replicas: int, folder: Path | None) -> None:
        """`folder` is that of the embedded store."""
        self.replicas, self._folder, self._mark = replicas, str(folder or ""), client.script(_MARK)
        self._had_room_at = -math.inf

    def check_disk(self) -> None:
        """Call it after a write. Valkey answers even if it could not append to its file."""
        if self._folder and is_disk_full(self._folder):
            self._had_room_at = -math.inf
            raise DiskFull("the disk of the embedded store is full")
        self._had_room_at = time.monotonic()

    def check_disk_before(self) -> None:
        """Spares most writes that would not be acknowledged."""
        if time.monotonic() > self._had_room_at + _TRUSTED_SECONDS:
            self.check_disk()

    async def confirm(self, key: str, field: str = "version") -> None:
        """Returns once all earlier writes to the hash are as safe as the settings ask.

        Without the field, the writes went to a primary that has been replaced since.
        """
        # WAIT counts only the writes of its own connection. But replicas get all writes in order.
        if self.replicas and not await self._mark([key], [field], replicas=self.replicas):
            raise NotReplicated("a write was lost in a failover")
        self.check_disk()
