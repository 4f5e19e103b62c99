"""Level lines of 10 km, and the trains of `tests.infrastructure.running.samples` on them.

From rest, the freight train passes the next station after 600 s. It takes 500 s over a line at
speed, and 540 s if it stops at the end. The local takes 520 s from one stop to the next.
"""

from itertools import pairwise

from infrastructure.area import Area, Network, Row, Timetable, Train, complete_calls
from tests.dispatcher.state.stories import clock
from tests.infrastructure.running.samples import FREIGHT, LOCAL

THROUGH = [("A", None, "08:00"), ("B", "08:10", None), ("C", "08:19", None)]


def railway(trains=None, stations="ABC", line=None, fields=None, fleet=(FREIGHT, LOCAL)):
    """`trains` has each one's stock and rows. One time in a row between the ends is a pass."""
    network = Network(
        timezone="Europe/Stockholm",
        stations=[
            {"id": name, "km": 10 * index, "tracks": ["1", "2"]} | (fields or {}).get(name, {})
            for index, name in enumerate(stations)
        ],
        lines=[{"from": a, "to": b, "tracks": ["1"]} | (line or {}) for a, b in pairwise(stations)],
        rolling_stock=fleet,
    )
    timetable = []
    for name, (stock, times) in (trains or {"1": ("ore", THROUGH)}).items():
        rows = [
            Row(at, came and clock(came), left and clock(left), stop=bool(came and left) or is_end)
            for index, (at, came, left) in enumerate(times)
            for is_end in [index in (0, len(times) - 1)]
        ]
        calls = complete_calls(network, rows, stock=network.stock_for(stock))
        timetable.append(Train(id=name, calls=calls, rolling_stock=stock))
    return Area(network, Timetable(trains=timetable))
