"""Turns a train's scheduled times into rows of a timetable."""

import datetime as dt
from collections.abc import Sequence

from events.feeds.digitraffic.trains import FINLAND, LiveTrain, Visit
from events.feeds.importing import fitted, with_margin
from infrastructure.area import Network, Row
from infrastructure.area.clock import clock_at, zone_of
from infrastructure.area.cutting import stretch_within
from infrastructure.area.drafting import Itinerary


def visits_within(train: LiveTrain, network: Network) -> list[Visit]:
    """With no station twice running, which leaving out the places between could bring about."""
    visits = train.visits
    kept = [visits[index] for index in stretch_within(network, [v.station for v in visits])]
    return [v for i, v in enumerate(kept) if i == 0 or v.station != kept[i - 1].station]


def plan_rows(
    train: LiveTrain, visits: Sequence[Visit], network: Network, utc_offset: int | None = None
) -> list[Row]:
    rows = _rows(train, visits, zone_of(utc_offset, network.zone))
    return with_margin([fitted(row, network) for row in rows])


def itinerary(train: LiveTrain) -> Itinerary:
    runs = not (train.cancelled or train.deleted)
    return Itinerary(train.number, train.date, _rows(train, train.visits, FINLAND), runs)


def _rows(train: LiveTrain, visits: Sequence[Visit], zone: dt.tzinfo) -> list[Row]:
    latest, rows = 0, []
    for visit in visits:
        times = {}
        for row in visit.rows:
            # The local clock goes back in autumn, and a timetable cannot.
            times[row.kind] = latest = max(latest, clock_at(train.date, row.planned, zone))
        track = next((row.track for row in visit.rows if row.track), None)
        arrival, departure = times.get("ARRIVAL"), times.get("DEPARTURE")
        rows.append(Row(visit.station, arrival, departure, track, visit.stop))
    return rows
