"""How long a search may go on."""

import copy
import math
import threading
import time
from typing import Self

DEFAULT_SECONDS = 10.0


class Budget:
    def __init__(
        self, seconds: float | None, work: int | None, cancel: threading.Event | None
    ) -> None:
        self.began = time.perf_counter()
        self.seconds = DEFAULT_SECONDS if seconds is None and work is None else seconds
        self.deadline = math.inf if self.seconds is None else self.began + self.seconds
        self.work = math.inf if work is None else work
        self._cancel = cancel or threading.Event()

    def after(self, work: int) -> Self:
        """What is left from now on, once this much work is done."""
        rest = copy.copy(self)
        rest.began, rest.work = time.perf_counter(), self.work - work
        return rest

    def share(self, share: float) -> Self:
        """The first part of this budget."""
        part = copy.copy(self)
        part.deadline = self.began + share * (self.deadline - self.began)
        part.work = share * self.work
        return part

    def within(self, work: float) -> Self:
        part = copy.copy(self)
        part.work = min(self.work, work)
        return part

    def is_cancelled(self) -> bool:
        return self._cancel.is_set()

    def allows(self, work: int) -> bool:
        return work < self.work and time.perf_counter() < self.deadline and not self.is_cancelled()

    def work_left(self, work: int) -> float:
        """Under a time limit, an estimate from the pace so far."""
        now = time.perf_counter()
        by_time = math.inf
        if self.deadline < math.inf and work > 0:
            by_time = work * (self.deadline - now) / (now - self.began)
        return max(0.0, min(self.work - work, by_time))
