"""Follows Digitraffic's MQTT feed, and asks its REST API for what the feed cannot give."""

import asyncio
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import aclosing

from pydantic import ValidationError

from events.feeds.digitraffic.changes import LOOKAHEAD, Changes
from events.feeds.digitraffic.rest import Changed, Rest, sound_trains
from events.feeds.digitraffic.tracking import Circuits, Tracking, tracking_event
from events.feeds.digitraffic.trains import LiveTrain
from events.feeds.listening import Connected, Heard, listen
from events.feeds.monitor import FeedMonitor
from events.mqtt.address import Broker
from events.schemas import Event
from infrastructure.area import Area
from models.errors import InputError
from models.files import parse_json

TOPICS = ("trains/#", "train-tracking/#")
RECONNECT_PAUSE = 15.0
"""The limit per address is 5 connections a minute."""
REFRESH = 1800.0
"""A train that runs to plan is not announced before it starts, so the list is read this often."""


async def follow(
    area: Area,
    source: Broker,
    rest: Rest | None,
    circuits: Circuits,
    monitor: FeedMonitor,
    reconnect_pause: float = RECONNECT_PAUSE,
) -> AsyncIterator[list[Event]]:
    """The news of each burst of messages, for ever."""
    changes, freshness = Changes(area, monitor), _Freshness()
    loader = _Loader(rest, monitor, retry=4 * reconnect_pause)
    try:
        async with aclosing(listen(source, TOPICS, reconnect_pause)) as bursts:
            async for burst in bursts:
                if isinstance(burst, Connected):
                    loader.note_gap()
                    burst = []
                heard, reports = _read(burst, monitor)
                trains = [*loader.take(), *heard]
                if loader.start_if_due(trains):
                    changes.forget_finished()
                events = changes.events(trains)
                for report in reports:
                    if event := tracking_event(report, changes.trains, circuits):
                        events.append(event)
                    else:
                        example = f"{report.station} {report.track_section}"
                        monitor.leave_out("a track circuit that is not listed", example)
                freshness.note(trains, reports)
                if not loader.has_gap:
                    monitor.current_at(freshness.moment)
                yield events
    finally:
        loader.stop()


async def load_once(area: Area, rest: Rest, monitor: FeedMonitor) -> AsyncIterator[list[Event]]:
    trains, freshness = await rest.live(), _Freshness()
    freshness.note(trains, [])
    monitor.current_at(freshness.moment)
    yield Changes(area, monitor).events(trains)


class _Freshness:
    """How current the source is. An open connection proves nothing, as it outlives the data."""

    def __init__(self) -> None:
        self._circuits_at = self._trains_at = self._version = 0

    @property
    def moment(self) -> int:
        """Track circuits report all the time, and with the time, so they also show a backlog."""
        return self._circuits_at or self._trains_at

    def note(self, trains: Sequence[LiveTrain], reports: Sequence[Tracking]) -> None:
        stamps = (int(report.timestamp.timestamp()) for report in reports)
        self._circuits_at = max([self._circuits_at, *stamps])
        now = int(time.time())
        # A version does not say when it was made, but one of a train of long ago is a recording.
        if any(
            train.version > self._version
            and train.rows[0].planned - LOOKAHEAD < now < train.end + LOOKAHEAD
            for train in trains
        ):
            self._trains_at = now
        self._version = max([self._version, *(train.version for train in trains)])


class _Loader:
    """Reads the REST API in the background, so that a slow answer does not hold up the messages.

    Each load also asks for all changes since the one before. Those include the messages that the
    source's broker lost, and deleted trains, which are not among the live ones.
    """

    def __init__(self, rest: Rest | None, monitor: FeedMonitor, retry: float) -> None:
        self.has_gap = False
        """Whether reports from a time without a connection are still to be fetched."""
        self._rest, self._monitor, self._retry = rest, monitor, retry
        self._due = 0.0
        self._version = 0
        self._task: asyncio.Task[Changed] | None = None

    def note_gap(self) -> None:
        """The source's broker keeps nothing for a client that is away."""
        self.stop()
        self.has_gap, self._due = self._rest is not None, 0

    def start_if_due(self, trains: Sequence[LiveTrain]) -> bool:
        """The first trains ever seen give the version from which changes are asked for."""
        self._version = self._version or max((train.version for train in trains), default=0)
        if self._task or time.monotonic() < self._due:
            return False
        self._due = time.monotonic() + REFRESH
        if self._rest:
            self._task = asyncio.create_task(_load(self._rest, self._version))
        return True

    def take(self) -> list[LiveTrain]:
        """The trains of a load that has ended."""
        if self._task is None or not self._task.done():
            return []
        task, self._task = self._task, None
        try:
            loaded = task.result()
        except InputError as error:
            self._monitor.leave_out("a load by REST that failed, until the next", str(error))
            self._due = time.monotonic() + self._retry
            return []
        self._version = loaded.version or self._version
        self.has_gap &= not loaded.complete
        self._due = self._due if loaded.complete else 0
        return loaded.trains

    def stop(self) -> None:
        if self._task and not self._task.cancel() and not self._task.cancelled():
            self._task.exception()  # it has ended, and asyncio logs a failure that nobody asks for
        self._task = None


async def _load(rest: Rest, since: int) -> Changed:
    changed = await rest.changed_since(since) if since else Changed([], 0, complete=True)
    return changed._replace(trains=[*changed.trains, *await rest.live()])


def _read(
    messages: Sequence[Heard], monitor: FeedMonitor
) -> tuple[list[LiveTrain], list[Tracking]]:
    records, reports = [], []
    for topic, payload in messages:
        try:
            record = parse_json(payload, topic)
            if topic.startswith("train-tracking"):
                reports.append(Tracking.model_validate(record))
            else:
                records.append(record)
        except InputError as error:
            monitor.leave_out("a message that is not JSON", str(error))
        except ValidationError as error:
            field = "".join(map(str, error.errors()[0]["loc"]))
            monitor.leave_out("a circuit's report that cannot be read", f"{topic}: {field}")
    return sound_trains(records, monitor), reports
