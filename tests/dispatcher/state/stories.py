"""Small areas, and a short way to tell a day's story on them."""

import datetime as dt
from itertools import count, pairwise

from dispatcher.state import State, apply
from dispatcher.tracking import Tracker
from events.schemas import parse_event
from infrastructure.area import Area, Network, Row, Timetable, Train, complete_calls
from infrastructure.traffic import RunKey

DATE = dt.date(2026, 3, 2)
EAST = [("A", None, "08:00", "1"), ("B", "08:10", "08:12", "1"), ("C", "08:22", None, "1")]
WEST = [("C", None, "08:00", "2"), ("B", "08:10", "08:12", "2"), ("A", "08:22", None, "2")]


def clock(text):
    hours, minutes, seconds = [*map(int, text.split(":")), 0][:3]
    return hours * 3600 + minutes * 60 + seconds


def iso(text):
    return text if "T" in text else f"{DATE}T{text}+01:00"


def at(text):
    return int(dt.datetime.fromisoformat(iso(text)).timestamp())


def area_of(trains=None, stations="ABC", blocks=1, line_tracks=("1",), fields=None):
    """By default, examples/meet. `fields` has further fields of a train or a station, by id."""
    fields = fields or {}
    network = Network(
        name="meet",
        timezone="Europe/Stockholm",
        stations=[
            {"id": name, "tracks": ["1", "2"], "clear_time": 30} | fields.get(name, {})
            for name in stations
        ],
        lines=[
            {"from": a, "to": b, "tracks": line_tracks, "clear_time": 30, "blocks": blocks}
            for a, b in pairwise(stations)
        ],
    )
    timetable = [
        Train(id=name, calls=complete_calls(network, [*map(_row, rows)]), **fields.get(name, {}))
        for name, rows in (trains or {"1": EAST, "2": WEST}).items()
    ]
    return Area(network, Timetable(trains=timetable))


def _row(row):
    station, arrival, departure, track = row
    return Row(station, arrival and clock(arrival), departure and clock(departure), track)


def situation_of(state, wall_now=None):
    return Tracker().situation(state, wall_now)


class Story:
    def __init__(self, area=None, clock="events", start="07:00"):
        self.state = State.start(area or area_of(), clock)
        self.ids, self.tracker = count(1), Tracker()
        if start:
            self.tell(start, "tick")

    def tell(self, time, type, received=None, **fields):
        """Returns the event's id. `from_` stands for "from"."""
        fields = {name.rstrip("_"): value for name, value in fields.items()}
        event = parse_event({"id": f"e{next(self.ids)}", "time": iso(time), "type": type} | fields)
        self.state = apply(self.state, event, received)
        self.tracker.hear(self.state)
        return event.id

    def situation(self, time=None):
        if time:
            self.tell(time, "tick")
        return self.tracker.situation(self.state)

    @property
    def blocked(self):
        return self.situation().blocked

    def train(self, name, time=None, date=DATE):
        return self.situation(time).trains.get(RunKey(name, date))

    def where(self, name):
        """Its section, block and track."""
        train = self.train(name)
        if train.last_seen is None:
            return None
        return (*train.run.steps[train.last_seen][:2], train.past[train.known - 1].track)
