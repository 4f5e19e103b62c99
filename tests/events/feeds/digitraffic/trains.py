"""Small trains in Digitraffic's format, on a line from AAA through BBB to CCC."""

import datetime as dt
import json

from events.feeds.digitraffic.importer import import_file
from events.feeds.importing import Layout

START = dt.datetime(2025, 2, 17, 6, tzinfo=dt.UTC)
_ROWS = [
    ("AAA", "DEPARTURE", 0),
    ("BBB", "ARRIVAL", 10),
    ("BBB", "DEPARTURE", 12),
    ("CCC", "ARRIVAL", 22),
]


def stamp(minute):
    return f"{START + dt.timedelta(minutes=minute):%Y-%m-%dT%H:%M:%S}.000Z"


def unix(minute):
    return int(START.timestamp()) + 60 * minute


def train(number=1, version=1, actual=(), rows=None, **fields):
    """`actual` has the minutes of the first rows. `rows` has more fields, by a row's index."""
    table = [
        {"stationShortCode": station, "type": kind, "scheduledTime": stamp(minute)}
        | {"trainStopping": True, "commercialTrack": "001", "cancelled": False}
        | ({"actualTime": stamp(actual[index])} if index < len(actual) else {})
        | (rows or {}).get(index, {})
        for index, (station, kind, minute) in enumerate(_ROWS)
    ]
    names = {"trainNumber": number, "departureDate": "2025-02-17", "version": version}
    return names | {"timeTableRows": table} | fields


def imported(folder, *trains, layout=None):
    (folder / "trains.json").write_text(json.dumps(trains or [train()]))
    return import_file(folder / "trains.json", layout or Layout(), {})
