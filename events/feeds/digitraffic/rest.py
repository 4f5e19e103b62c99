"""Asks Digitraffic's REST API for the trains, within its rate limit."""

import asyncio
from collections.abc import Iterable
from typing import Any, NamedTuple

from events.feeds.digitraffic.trains import LiveTrain, parse_train, unused_train_fields
from events.feeds.monitor import FeedMonitor
from events.feeds.polling import WebSource
from models.errors import InputError
from models.files import parse_json

REQUEST_PAUSE = 1.5
"""The limit per address is 60 requests a minute."""
MOST_PAGES = 40


class Changed(NamedTuple):
    trains: list[LiveTrain]
    version: int
    """To ask with next."""
    complete: bool


class Rest:
    def __init__(
        self, source: WebSource, url: str, monitor: FeedMonitor, pause: float = REQUEST_PAUSE
    ) -> None:
        self._source, self._url, self._pause = source, url.rstrip("/"), pause
        self._monitor = monitor
        self._next_turn = 0.0

    async def live(self) -> list[LiveTrain]:
        """The trains that are running, or soon will be."""
        return sound_trains(await self._get("live-trains"), self._monitor)

    async def changed_since(self, version: int) -> Changed:
        """An answer of any size may have been cut, so this asks until nothing newer comes."""
        trains: list[LiveTrain] = []
        for _ in range(MOST_PAGES):
            page = await self._get("trains", version=version)
            trains += sound_trains(page, self._monitor)
            # A train that cannot be read must not hide those after it.
            versions = (record.get("version") for record in page if isinstance(record, dict))
            newest = max((each for each in versions if isinstance(each, int)), default=0)
            if newest <= version:
                return Changed(trains, version, complete=True)
            version = newest
        return Changed(trains, version, complete=False)

    async def _get(self, path: str, **query: int) -> list[Any]:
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
        return records


def sound_trains(records: Iterable[Any], monitor: FeedMonitor) -> list[LiveTrain]:
    trains = []
    for record in records:
        try:
            trains.append(parse_train(record))
        except InputError as error:
            number = record.get("trainNumber") if isinstance(record, dict) else None
            monitor.leave_out(str(error), f"train {number}")
            continue
        if unused := unused_train_fields(record):
            monitor.leave_out("a field that plans do not need", ", ".join(unused), unused.total())
    return trains
