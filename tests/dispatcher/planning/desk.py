"""A dispatcher's desk: events go in, and each gives a plan.

Unless a test says otherwise, the area is examples/meet: stations A, B and C with two tracks, single
track between them, 10 minutes a line, 1 minute's dwell, and 30 seconds of clear time everywhere.
"""

from dataclasses import replace

from dispatcher.loop import Loop
from dispatcher.planning import Settings
from dispatcher.state import apply
from events.schemas import EventError, parse_event
from infrastructure.area import Line, Network, Row, Timetable, Train, complete_calls
from tests.dispatcher.state.stories import EAST, WEST, Story, area_of, clock, iso

WORK = 2000
DOUBLE = {"tracks": ["1", "2"]}


def railway(trains=None, stations="ABC", line=None, fields=None, connections=()):
    """`line` has fields for every line. A row with a fifth item, False, is no stop."""
    tracks = (line or {}).get("tracks", ["1"])
    plain = area_of({"1": EAST}, stations, line_tracks=tracks, fields=fields)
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
        self.loop = Loop(self.story.state.area, Settings(**settings))
        self.loop.forecaster = None
        self.tell(start, "tick")

    @property
    def planner(self):
        return self.loop.planner

    @property
    def situation(self):
        return self.loop.situation

    def tell(self, time, type, **fields):
        """Returns the plan after the search. The one before it is `first`."""
        self.event = self.story.tell(time, type, **fields)
        self.loop.move_to(self.story.state)
        self.first = self.loop.repair()
        return self.loop.improve(work_limit=WORK)

    def supposing(self, time, type, **fields):
        return self.loop.track(apply(self.story.state, _supposed(time, type, fields)))

    def refusal(self, time, **lock):
        try:
            self.loop.after(_supposed(time, "lock", lock))
        except EventError as error:
            return str(error)
        return None


def _supposed(time, type, fields):
    return parse_event({"id": "supposed", "time": iso(time), "type": type} | fields)


def reasons(plan, train):
    return [wait.text for wait in plan.train(train).waits]
