"""A real broker and a real service in a scratch folder."""

import argparse
import asyncio
import datetime as dt
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from benchmarks.releases import PRESENT, Release
from dispatcher.state import State, apply
from dispatcher.web.requests import MAX_EVENTS
from events.mqtt.address import Broker
from events.mqtt.publisher import Publisher
from events.schemas import Event, EventError, event_json
from events.topics import Topics
from infrastructure.area import Area, read_area, write_area
from tests.brokers import MOSQUITTO, LocalBroker, wait_until
from tests.services import MEET, LocalService

HEAD = re.compile(rb'"revision":(\d+),"now":"([^"]+)","events_applied":(\d+)')


@dataclass
class Bench:
    area: Area
    broker: LocalBroker
    service: LocalService

    @property
    def topics(self) -> Topics:
        return Topics(self.area.name)

    def publisher(self) -> Publisher:
        return Publisher(Broker.from_url(self.broker.url))

    def messages(self, events: Iterable[Event]) -> list[tuple[str, bytes]]:
        topic = self.topics.events("benchmark")
        return [(topic, event_json(event)) for event in events]

    def send(self, events: Iterable[Event]) -> None:
        async def send_all() -> None:
            async with self.publisher() as publisher:
                await publisher.send_all(self.messages(events))

        asyncio.run(send_all())

    def apply(self, events: Sequence[Event]) -> int:
        """Post the events, which waits for their verdicts, and count all that have been applied."""
        for start in range(0, len(events), MAX_EVENTS):
            body = b"[%s]" % b",".join(map(event_json, events[start : start + MAX_EVENTS]))
            self.service.http.post(
                "/api/events", content=body, headers={"Content-Type": "application/json"}
            )
        return self.service.status()["events_applied"]


class Answer(NamedTuple):
    revision: int
    now: float
    events_applied: int
    received: float


class Answers:
    """The plans that have reached a subscriber. They are large, so only their heads are kept."""

    def __init__(self, bench: Bench) -> None:
        self._watcher = bench.broker.watch(bench.topics.plan)
        self._seen: list[Answer] = []

    def collect(self) -> list[Answer]:
        while self._watcher.messages:
            _, payload, received = self._watcher.messages.pop(0)
            revision, now, applied = HEAD.search(payload).groups()
            moment = dt.datetime.fromisoformat(now.decode()).timestamp()
            self._seen.append(Answer(int(revision), moment, int(applied), received))
        return self._seen

    def first(self, condition: Callable[[Answer], bool]) -> Answer:
        return wait_until(lambda: next(filter(condition, self.collect()), None), "a fitting plan")

    def first_covering(self, events: int) -> float:
        return self.first(lambda answer: answer.events_applied >= events).received


@contextmanager
def bench_for(
    area: Area, *options: object, release: Release = PRESENT, served: Path | None = None
) -> Iterator[Bench]:
    """`served` is the area's folder as that release wrote it."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if served is None:
            write_area(area, served := folder / "area")
        with (
            LocalBroker(folder / "broker") as broker,
            LocalService(served, broker, folder, *options, root=release.root) as service,
        ):
            yield Bench(area, broker, service)


def quiet_run(area: Area, events: Sequence[Event]) -> tuple[State, list[Event]]:
    """The state after the events with no service at all, and those that it accepts."""
    state, accepted = State.start(area, "events"), []
    for event in events:
        try:
            state = apply(state, event)
        except EventError:
            continue
        accepted.append(event)
    return state, accepted


def parser_for(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--short", action="store_true", help="a few seconds, on the smallest area")
    return parser


def area_for(is_short: bool) -> Area:
    area = read_area(MEET if is_short else "karlskrona-malmo")
    print(f"{area.name}, through {'Mosquitto' if MOSQUITTO else 'the embedded broker'}")
    return area
