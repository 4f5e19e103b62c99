"""Chooses which of traffic control's estimates a plan needs, and makes forecasts of them."""

from collections.abc import Iterator, Sequence

from events.feeds.trafikverket.announcements import Announcement
from events.feeds.trafikverket.journeys import Journey, Visit, event_id
from events.schemas import Forecast

LOOKAHEAD = 3 * 3600
"""A train is left alone until this long before it is due."""
ROUNDING = 60
"""Estimates are whole minutes, so a delay that grows by no more is the same delay."""


def forecasts(
    journey: Journey, last_report: Announcement | None, now: int
) -> tuple[list[Forecast], list[tuple[Announcement, str]]]:
    """The forecasts, and each row ahead of the train whose estimate is not used, with the reason.

    An estimate that only carries a delay on is left to the plan, which knows the other trains.
    """
    delay = last_report.actual - last_report.planned if last_report and last_report.actual else None
    standing_at = last_report.station if last_report else None
    made, unused = [], []
    for visit, rows in _ahead(journey, last_report):
        telling = []
        for row in rows:
            if row.awaits_time:
                unused.append((row, "an estimate, where passengers are told to await a time"))
            if row.expected is None:
                continue
            late = row.expected - row.planned
            if (
                delay is None
                or late > max(delay, 0) + ROUNDING
                or row.has_planned_delay
                or visit.station == standing_at
            ):
                telling.append(row)
                delay = max(late, delay or 0)
            else:
                unused.append((row, "an estimate that only carries the train's delay on"))
        if telling:
            made.append(_forecast(journey, telling, now))
    return made, unused


def _ahead(
    journey: Journey, last_report: Announcement | None
) -> Iterator[tuple[Visit, list[Announcement]]]:
    """A forecast names a station, and so can only be about the train's next call there."""
    rows = journey.rows
    to_come = set(map(id, rows[rows.index(last_report) + 1 :] if last_report else rows))
    stations = set()
    for visit in journey.visits:
        own = [r for r in visit.rows if id(r) in to_come and not r.cancelled and r.actual is None]
        if own and visit.station not in stations:
            stations.add(visit.station)
            yield visit, own


def _forecast(journey: Journey, rows: Sequence[Announcement], now: int) -> Forecast:
    times = {row.is_arrival: row.expected for row in rows}
    version = max(row.modified or 0 for row in rows)
    return Forecast(
        id=event_id(journey, "forecast", rows[0].station, *times.values(), version),
        time=now,
        train=journey.train,
        date=journey.date,
        station=rows[0].station,
        arrival=times.get(True),
        departure=times.get(False),
    )
