"""The TripUpdates that a service has published. Each content gets a later timestamp."""

import asyncio
import time
from typing import NamedTuple

from events.feeds.gtfs.output import TripUpdatesWriter
from events.feeds.gtfs.references import read_references
from infrastructure.area import Area
from infrastructure.plan import Plan


class Published(NamedTuple):
    content: bytes
    timestamp: int


class PublishedTripUpdates:
    def __init__(self, has_wall_clock: bool) -> None:
        self._has_wall_clock = has_wall_clock
        self._writing = asyncio.Lock()
        self._writer: TripUpdatesWriter | None = None
        self._revision: int | None = None
        self._as_written = b""
        self._latest = Published(b"", 0)

    async def of(self, plan: Plan, area: Area) -> Published:
        async with self._writing:
            if self._writer is None or self._writer.area is not area:
                references = await asyncio.to_thread(read_references, area)
                self._writer, self._revision = TripUpdatesWriter(area, references), None
            # A request that was overtaken must not bring an older plan back.
            if self._revision is None or plan.revision > self._revision:
                await self._publish(self._writer, plan)
            return self._latest

    async def _publish(self, writer: TripUpdatesWriter, plan: Plan) -> None:
        """Readers tell a new message by its timestamp, but several plans may share one second."""
        message = await asyncio.to_thread(writer.message, plan)
        as_written = message.SerializeToString()
        if as_written != self._as_written:
            timestamp = message.header.timestamp = max(plan.now, self._latest.timestamp + 1)
            if self._has_wall_clock:
                await asyncio.sleep(min(timestamp - time.time(), 1))
            self._latest = Published(message.SerializeToString(), timestamp)
        self._revision, self._as_written = plan.revision, as_written
