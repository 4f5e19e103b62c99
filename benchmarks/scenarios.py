"""The 30 disturbances of Gholami and Törnquist Krasemann (Algorithms 11, 55, 2018, Table 3).

The places, directions and sizes are the paper's. Its 2018 timetable is not public, so the trains
are those of the built-in `karlskrona-malmo`. The paper gives no times beyond 16:00 to 18:00: the
ten places take turns at even intervals, each with the next train to leave there in its direction.
"""

import datetime as dt
from collections.abc import Iterator
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

from dispatcher.state import State, apply
from dispatcher.tracking import Tracker
from events.schemas import Arrival, Delay, Departure, Event, SlowSection, SlowTrain
from infrastructure.area import Area
from infrastructure.traffic import Situation

DATE = dt.date(2026, 3, 2)
FIRST_CLOCK, INTERVAL = 16 * 3600, 10 * 60
NOTICE = 60
"""The disturbance becomes known this long before the train is due to leave."""
REPORTED = 30 * 60
"""Trains report for this long before it, so that the position of each is known."""


class Place(NamedTuple):
    start: str
    towards: str
    delay_minutes: int
    slower_percent: int
    section_minutes: int


PLACES = (
    Place("Kh", "Åmn", 10, 40, 4),
    Place("Bml", "Sög", 5, 20, 2),
    Place("Cr", "Kap", 8, 20, 3),
    Place("Båa", "Gua", 10, 40, 6),
    Place("Rb", "Bhb", 15, 100, 5),
    Place("Kgå", "Hjp", 5, 100, 3),  # The paper's Flackarp lies on this line.
    Place("E", "Dat", 10, 50, 4),
    Place("Blv", "Åk", 7, 80, 2),
    Place("Blv", "Åk", 4, 40, 2),
    Place("Hö", "Sg", 10, 40, 2),
)


class Scenario(NamedTuple):
    name: str
    """Category and number, as in the paper."""
    event: Event

    def events(self, area: Area) -> list[Event]:
        """All trains report on time until the disturbance."""
        reports = _reports(area, self.event.time - REPORTED, self.event.time)
        return [*sorted(reports, key=lambda report: report.time), self.event]

    def situation(self, area: Area) -> Situation:
        return Tracker().situation(reduce(apply, self.events(area), State.start(area)))


def scenarios(area: Area) -> Iterator[Scenario]:
    for category in (1, 2, 3):
        for number, place in enumerate(PLACES):
            name = f"{category}:{number + 1}"
            clock, train, line = _next_train(area, place, FIRST_CLOCK + number * INTERVAL)
            known = {"id": name, "time": area.instant(DATE, clock) - NOTICE}
            events = {
                1: Delay(
                    **known, train=train, station=place.start, seconds=60 * place.delay_minutes
                ),
                2: SlowTrain(**known, train=train, percent=place.slower_percent),
                3: SlowSection(**known, section=line, seconds=60 * place.section_minutes),
            }
            yield Scenario(name, events[category])


def _next_train(area: Area, place: Place, clock: int) -> tuple[int, str, str]:
    return min(
        (call.departure, train.id, following.line)
        for train in area.timetable.trains_on(DATE)
        for call, following in pairwise(train.calls)
        if (call.station, following.station) == place[:2] and call.departure >= clock
    )


def _reports(area: Area, since: int, until: int) -> Iterator[Event]:
    midnight = area.instant(DATE, 0)
    for train in area.timetable.trains_on(DATE):
        for number, call in enumerate(train.calls):
            place = {"train": train.id, "station": call.station, "track": call.track}
            if since <= (time := midnight + call.arrival) <= until:
                yield Arrival(id=f"{train.id} into {number}", time=time, **place)
            for following in train.calls[number + 1 : number + 2]:
                if since <= (time := midnight + call.departure) <= until:
                    way_out = {"line_track": following.line_track, **place}
                    yield Departure(id=f"{train.id} out of {number}", time=time, **way_out)
