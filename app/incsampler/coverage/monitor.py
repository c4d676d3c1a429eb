"""What a running search for a suite shares with the thread that watches it."""

import math
import time

# After a stop, a suite that is not yet complete gets this long to become so.
_GRACE_SECONDS = 0.3
# It then gets this long to be put in order and counted.
_WRAP_UP_SECONDS = 0.5


class SuiteMonitor:
    def __init__(self) -> None:
        self.tests = self.covered = self.feasible = 0
        """The last two are estimates."""
        self.lower_bound: int | None = None
        """It is set once there is a complete suite."""
        self.was_cut_short = False
        """Whether a stop has ended some work early, so that the seed may not give this suite again."""
        self._stopped_at = math.inf
        self._hurried_at: tuple[float, float] | None = None

    def progress(self) -> dict[str, int]:
        bound = {} if self.lower_bound is None else {"lower_bound": self.lower_bound}
        return {"tests": self.tests, "covered": self.covered, "feasible": self.feasible, **bound}

    def stop(self, *, is_urgent: bool = True) -> None:
        """Asks for the best suite so far. Unless it is urgent, that may take as long as it needs to be counted."""
        self._stopped_at = min(self._stopped_at, time.monotonic())
        if is_urgent and self._hurried_at is None:
            self._hurried_at = time.monotonic(), time.process_time()

    def must_stop(self, *, is_complete: bool) -> bool:
        is_late = time.monotonic() >= self._stopped_at + (0 if is_complete else _GRACE_SECONDS)
        self.was_cut_short |= is_late
        return is_late

    @property
    def is_overdue(self) -> bool:
        """Whether the answer to a stop is due. Time in which a busy machine has not run this process does not count."""
        if self._hurried_at is None:
            return False
        seconds = min(time.monotonic() - self._hurried_at[0], time.process_time() - self._hurried_at[1])
        return seconds > _GRACE_SECONDS + _WRAP_UP_SECONDS
