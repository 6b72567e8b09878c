"""The one time limit of a cost, which its solves and all searches of its face share."""

import math
import time


class Deadline:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self.at = math.inf
        """A reading of `time.perf_counter`."""

    def restart(self) -> None:
        self.at = time.perf_counter() + self._seconds

    @property
    def has_passed(self) -> bool:
        return time.perf_counter() > self.at
