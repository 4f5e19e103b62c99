"""Sends a recording of events to a broker."""

import asyncio
import time
from bisect import bisect_right
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from events.mqtt.address import Broker
from events.mqtt.publisher import Publisher
from events.schemas import EventError, parse_event
from infrastructure.area.limits import DAY
from models.errors import InputError
from models.files import read_lines

_PATIENCE = 60
_MOST_AT_ONCE = 200


class Recorded(NamedTuple):
    offset: int
    """Seconds after the first event. It never falls."""
    payload: bytes


def read_recording(path: Path) -> list[Recorded]:
    """Every line is checked before any is sent. They keep the file's order."""
    recording: list[Recorded] = []
    offset, latest = 0, None
    for number, line in read_lines(path):
        payload = line.strip().encode()
        try:
            stamp = parse_event(payload).time
        except EventError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        # Nobody wants to wait out a gap of days, or a mistyped year.
        if latest is None or abs(stamp - latest) > DAY:
            latest = stamp
        offset, latest = offset + max(0, stamp - latest), max(latest, stamp)
        recording.append(Recorded(offset, payload))
    return recording


async def play(
    recording: Sequence[Recorded],
    broker: Broker,
    topic: str,
    speed: float,
    on_sent: Callable[[int], None] = lambda count: None,
) -> None:
    """At `speed` times real time; 0 is as fast as the broker takes them."""
    due = [each.offset / speed if speed > 0 else 0.0 for each in recording]
    async with Publisher(broker, _PATIENCE) as publisher:
        began, sent = time.monotonic(), 0
        while sent < len(recording):
            await asyncio.sleep(began + due[sent] - time.monotonic())
            end = min(bisect_right(due, time.monotonic() - began, sent), sent + _MOST_AT_ONCE)
            await publisher.send_all((topic, each.payload) for each in recording[sent:end])
            on_sent(end - sent)
            sent = end
