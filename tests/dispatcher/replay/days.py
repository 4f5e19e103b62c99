"""Recorded days on small areas. On `MEET` a run takes 600 s, a stop 60 s, and clearing 30 s."""

from events.schemas import parse_event
from infrastructure.area import Area, Row, Timetable, Train, complete_calls, read_area
from tests.conftest import ROOT
from tests.dispatcher.state.stories import DATE, clock, iso

MEET_FOLDER = ROOT / "examples" / "meet"
MEET = read_area(MEET_FOLDER)

# Train 1 starts 20 minutes late, and train 2 is kept waiting for it at B.
KEPT_MEET = """
08:00:00 departure 2 C
08:10:00 arrival 2 B
08:20:00 departure 1 A
08:30:00 arrival 1 B
08:30:30 departure 2 B
08:31:00 departure 1 B
08:40:30 arrival 2 A
08:41:00 arrival 1 C
"""


def event(time, type, id=None, **fields):
    return parse_event({"id": id or f"{type} {time}", "time": iso(time), "type": type} | fields)


def reports(text):
    rows = (line.split() for line in text.strip().splitlines())
    return [
        event(t, kind, f"{t} {train} {at}", train=train, station=at) for t, kind, train, at in rows
    ]


def on_meet_line(*trains):
    """Each train is (name, stations, first departure, further fields), at the timing of `MEET`."""
    made = []
    for name, stations, departure, *fields in trains:
        times = range(clock(departure), 10**6, 720)
        rows = [
            Row(station, time - 120, time, min_run=600, min_dwell=60)
            for station, time in zip(stations, times, strict=False)
        ]
        rows[0] = Row(stations[0], None, times[0], min_dwell=60)
        calls = complete_calls(MEET.network, rows)
        made.append(Train(id=name, date=DATE, calls=calls, **dict(*fields)))
    return Area(MEET.network, Timetable(trains=made))
