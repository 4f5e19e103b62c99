"""The journal as the event loop uses it: in a thread, and patient with a failing disk."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from dispatcher.service.health import STORE, Health
from events.journal import Journal, StoreError
from events.mqtt.backoff import pauses

Result = TypeVar("Result")


class Store:
    def __init__(self, journal: Journal, health: Health) -> None:
        self.journal = journal
        self.turn = asyncio.Lock()
        """Held while a stream may be ahead of the journal, and so for every snapshot."""
        self._health = health
        self._thread = ThreadPoolExecutor(1, "journal")
        self._failing = 0

    async def do(self, work: Callable[[Journal], Result]) -> Result:
        """Try until it succeeds. The caller, and so whatever it would acknowledge, waits."""
        loop = asyncio.get_running_loop()
        waits = pauses(longest=2)
        has_failed = False
        try:
            while True:
                try:
                    return await loop.run_in_executor(self._thread, work, self.journal)
                except StoreError as error:
                    self._failing += not has_failed
                    has_failed = True
                    self._health.report(STORE, f"{error}. No event is acknowledged meanwhile")
                    await asyncio.sleep(next(waits))
        except asyncio.CancelledError:
            # Giving up at shutdown is no sign that the disk has recovered.
            has_failed = False
            raise
        finally:
            self._failing -= has_failed
            if has_failed and not self._failing:
                self._health.clear(STORE)

    def close(self) -> None:
        self._thread.shutdown()
