"""A dispatcher's desk: events go in, and each gives a plan.

Unless a test says otherwise, the area is examples/meet: stations A, B and C with two tracks, single
track between them, 10 minutes a line, 1 minute's dwell, and 30 seconds of clear time everywhere.
"""

from dataclasses import replace

from dispatcher.planning import Planner, Settings
from dispatcher.state import apply
from events.schemas import parse_event
from infrastructure.area import Line, Network, Row, Timetable, Train, complete_calls
from tests.dispatcher.state.stories import EAST, WEST, Story, area_of, clock, iso

WORK = 2000
DOUBLE = {"tracks": ["1", "2"]}


def railway(trains=None, stations="ABC", line=None, fields=None, connections=()):
    """`line` has fields for every line. A row with a fifth item, False, is no stop."""
    plain = area_of({"1": EAST}, stations, fields=fields)
    lines = [Line(**old.model_dump(by_alias=True) | (line or {})) for old in plain.network.lines]
    network = Network(**dict(plain.network.model_dump(exclude={"lines"}), lines=lines))
    timetable = [
        Train(id=name, calls=complete_calls(network, _rows(rows)), **(fields or {}).get(name, {}))
        for name, rows in (trains or {"1": EAST, "2": WEST}).items()
    ]
    return replace(
        plain, network=network, timetable=Timetable(trains=timetable, connections=connections)
    )


def _rows(rows):
    return [
        Row(station, arrival and clock(arrival), departure and clock(departure), track, *stop)
        for station, arrival, departure, track, *stop in rows
    ]


def later(rows, minutes):
    def shift(text):
        return text and "{:02}:{:02}".format(*divmod(clock(text) // 60 + minutes, 60))

    return [
        (station, shift(arrival), shift(departure), *rest)
        for station, arrival, departure, *rest in rows
    ]


class Desk:
    def __init__(self, area=None, start="07:50", **settings):
        self.story = Story(area or railway(), start=None)
        self.planner = Planner(self.story.state.area, Settings(**settings))
        self.tell(start, "tick")

    def tell(self, time, type, **fields):
        """Returns the plan after the search. The one before it is `first`."""
        self.event = self.story.tell(time, type, **fields)
        self.situation = self.story.state.situation(waits=self.planner.waits)
        self.first = self.planner.repair(self.situation)
        return self.planner.improve(work_limit=WORK)

    def supposing(self, time, type, **fields):
        event = parse_event({"id": "supposed", "time": iso(time), "type": type} | fields)
        return apply(self.story.state, event).situation()


def reasons(plan, train):
    return [wait.text for wait in plan.train(train).waits]
