"""Follows Digitraffic's MQTT feed, and asks its REST API for what the feed cannot give."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import aclosing
from typing import Any

import structlog
from pydantic import ValidationError

from events.feeds.digitraffic.changes import Changes
from events.feeds.digitraffic.tracking import Circuits, Tracking, tracking_event
from events.feeds.digitraffic.trains import LiveTrain, parse_train
from events.feeds.listening import Connected, Heard, listen
from events.feeds.polling import WebSource
from events.mqtt.address import Broker
from events.schemas import Event
from infrastructure.area import Area
from models.errors import InputError
from models.files import parse_json

log = structlog.get_logger()

TOPICS = ("trains/#", "train-tracking/#")
# The limits per address are 5 connections and 60 requests a minute.
RECONNECT_PAUSE = 15.0
REQUEST_PAUSE = 1.5
REFRESH = 1800.0
"""A train that runs to plan is not announced before it starts, so the list is read this often."""
_MOST_PAGES = 40


class Rest:
    def __init__(self, source: WebSource, url: str, pause: float = REQUEST_PAUSE) -> None:
        self._source, self._url, self._pause = source, url.rstrip("/"), pause
        self._next_turn = 0.0

    async def live(self) -> list[LiveTrain]:
        """The trains that are running, or soon will be."""
        return await self._get("live-trains")

    async def changed_since(self, version: int) -> list[LiveTrain]:
        """An answer has a limited number of trains, so this asks until nothing newer comes."""
        trains: list[LiveTrain] = []
        for _ in range(_MOST_PAGES):
            page = await self._get("trains", version=version)
            trains += page
            newest = max((train.version for train in page), default=0)
            if newest <= version or len(page) < 1000:
                break
            version = newest
        return trains

    async def _get(self, path: str, **query: int) -> list[LiveTrain]:
        loop = asyncio.get_running_loop()
        await asyncio.sleep(self._next_turn - loop.time())
        try:
            headers = {"Digitraffic-User": "rail-dispatcher", "Accept-Encoding": "gzip"}
            url = f"{self._url}/{path}"
            body = await self._source.fetch("GET", url, params=query, headers=headers)
        finally:
            self._next_turn = loop.time() + self._pause
        records = parse_json(body, path)
        if not isinstance(records, list):
            raise InputError(f"{path}: the answer is not a list of trains")
        return _sound_trains(records)


async def follow(
    area: Area,
    source: Broker,
    rest: Rest | None,
    circuits: Circuits,
    reconnect_pause: float = RECONNECT_PAUSE,
) -> AsyncIterator[list[Event]]:
    """The news of each burst of messages, for ever."""
    changes = Changes(area)
    version = 0
    loop, due = asyncio.get_running_loop(), 0.0
    missing_since: int | None = None
    loading: asyncio.Task[list[LiveTrain]] | None = None
    try:
        async with aclosing(listen(source, TOPICS, reconnect_pause)) as bursts:
            async for burst in bursts:
                if isinstance(burst, Connected):
                    # The feed keeps nothing for a client that is away.
                    missing_since, due = missing_since or version or None, 0
                    burst = []
                trains, reports = _read(burst)
                if loading and loading.done():
                    try:
                        trains = [*loading.result(), *trains]
                        missing_since = missing_since if due == 0 else None
                    except InputError as error:
                        log.warning("trains not loaded", cause=str(error))
                        due = loop.time() + 4 * reconnect_pause
                    loading = None
                if loading is None and loop.time() >= due:
                    due = loop.time() + REFRESH
                    changes.forget_finished()
                    # In the background, so that a slow answer does not hold up the live messages.
                    loading = asyncio.create_task(_load(rest, missing_since)) if rest else None
                version = max([version, *(train.version for train in trains)])
                events = changes.events(trains)
                tracked = (tracking_event(report, changes.trains, circuits) for report in reports)
                yield [*events, *filter(None, tracked)]
    finally:
        if loading:
            loading.cancel()


async def load_once(area: Area, rest: Rest) -> AsyncIterator[list[Event]]:
    yield Changes(area).events(await rest.live())


async def _load(rest: Rest, since: int | None) -> list[LiveTrain]:
    missed = [] if since is None else await rest.changed_since(since)
    return [*missed, *await rest.live()]


def _read(messages: Sequence[Heard]) -> tuple[list[LiveTrain], list[Tracking]]:
    records, reports = [], []
    for topic, payload in messages:
        try:
            record = parse_json(payload, topic)
            if topic.startswith("train-tracking"):
                reports.append(Tracking.model_validate(record))
            else:
                records.append(record)
        except (InputError, ValidationError) as error:
            log.warning("message left out", topic=topic[:200], cause=str(error)[:200])
    return _sound_trains(records), reports


def _sound_trains(records: list[Any]) -> list[LiveTrain]:
    trains = []
    for record in records:
        try:
            trains.append(parse_train(record))
        except InputError as error:
            log.warning("train left out", cause=str(error))
    return trains
