"""The events by which simulated trains are seen, and the faults of a real feed."""

import random
from collections.abc import Iterable, Iterator
from typing import Any, Literal

from events.schemas import Arrival, Departure, Event, Occupy, Release
from infrastructure.traffic import Place, Run, RunKey

Reporting = Literal["stations", "standstill", "arrivals", "sensors", "named_sensors"]
"""Arrivals and departures everywhere, also with each arrival only once the train stands; arrivals
at timetabled stations; or every track sensor."""

BRAKING = 45
"""The seconds from entering a station to standing at its platform."""


class Reporter:
    def __init__(self, reporting: Reporting, prefix: str) -> None:
        self._reporting, self._prefix, self._count = reporting, prefix, 0
        self._braking: dict[RunKey, Arrival] = {}

    def standing(self, time: int) -> list[Event]:
        """The arrivals of the trains that have come to a stand by then."""
        stand = [key for key, arrival in self._braking.items() if arrival.time <= time]
        return [self._braking.pop(key) for key in stand]

    def reports(
        self, run: Run, step: int, here: Place | None, there: Place | None, time: int
    ) -> Iterator[Event]:
        """Of a train's move into a step."""
        train: dict[str, Any] = {"train": run.key.train, "date": run.key.date}
        everywhere = self._reporting in ("stations", "standstill")
        yield from self.standing(time)
        if arrival := self._braking.pop(run.key, None):
            yield arrival.model_copy(update={"time": time})
        if self._reporting in ("sensors", "named_sensors"):
            names = train if self._reporting == "named_sensors" else {}
            if there:
                yield Occupy(id=self._id(), time=time, **there._asdict(), **names)
            if here:
                yield Release(id=self._id(), time=time, **here._asdict(), **names)
        elif there and there.block is None:
            listed = here is not None and run.calls[run.steps[step].call].listed
            place = {"station": there.section, "track": there.track}
            if self._reporting == "standstill" and here:
                self._braking[run.key] = Arrival(
                    id=self._id(), time=time + BRAKING, **train | place
                )
            elif listed or everywhere:
                yield Arrival(id=self._id(), time=time, **train | place)
        elif here and here.block is None and everywhere:
            if there is None and step < len(run.steps):
                return  # Cut short: a departure would say that it had run on after all.
            place = {"station": here.section, "track": here.track}
            line_track = there.track if there else None
            yield Departure(id=self._id(), time=time, line_track=line_track, **train | place)

    def _id(self) -> str:
        self._count += 1
        return f"{self._prefix}{self._count}"


def garbled(events: Iterable[Event], share: float, seed: int = 0, reach: int = 10) -> list[Event]:
    """With that share of them dropped, repeated or put back by up to `reach` places, a third each.

    A repeat has an id of its own, as when a sensor speaks twice.
    """
    chance = random.Random(seed)
    placed: list[tuple[float, Event]] = []
    for place, event in enumerate(events):
        fault = chance.choice(("drop", "repeat", "delay")) if chance.random() < share else None
        later = place + chance.uniform(1, reach)
        if fault in (None, "repeat"):
            placed.append((place, event))
        if fault == "repeat":
            placed.append((later, event.model_copy(update={"id": f"{event.id}'"})))
        if fault == "delay":
            placed.append((later, event))
    return [event for _, event in sorted(placed, key=lambda pair: pair[0])]
