"""Keeps the latest version of each row, and tells what a change means as events."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import structlog

from events.feeds.differences import Slot, news, train_rows
from events.feeds.importing import Ledger
from events.feeds.trafikverket.announcements import Announcement
from events.feeds.trafikverket.happenings import cancellations, event_id, reports
from events.feeds.trafikverket.journeys import Journey, JourneyKey, gather_journeys, journey_key
from events.feeds.trafikverket.planned import plan_rows
from events.schemas import (
    AddTrain,
    Arrival,
    Departure,
    Event,
    Forecast,
)
from infrastructure.area import Area, complete_calls
from infrastructure.area.completion import RowError

log = structlog.get_logger()

LOOKAHEAD = 3 * 3600
"""A train is left alone until this long before it is due."""
LOOKBACK = 3600
"""Nor is a train of interest whose last time is longer ago than this."""
LONGEST_DELAY = 6 * 3600


@dataclass
class _Train:
    rows: dict[Slot, Announcement] = field(default_factory=dict)
    sent: dict[Slot, Event] = field(default_factory=dict)
    """For each fact, the event that stands."""
    changed: bool = True


class Changes:
    """Ids follow from the rows, so after a restart the service ignores what it has had before."""

    def __init__(self, area: Area) -> None:
        self._area = area
        self._trains: dict[JourneyKey, _Train] = {}

    def events(self, rows: Iterable[Announcement], now: int) -> list[Event]:
        """What the rows, and the passing of time, add to the events returned so far."""
        for row in rows:
            train = self._trains.setdefault(journey_key(row), _Train())
            slot = row.station, row.kind, row.planned
            if slot not in train.rows or (train.rows[slot].modified or 0) <= (row.modified or 0):
                train.rows[slot], train.changed = row, True

        events: list[Event] = []
        for train in self._trains.values():
            if train.changed and min(row.planned for row in train.rows.values()) < now + LOOKAHEAD:
                train.changed = False
                for journey in gather_journeys(train.rows.values(), self._area.network, Ledger()):
                    if _is_current(journey, now):
                        events += self._news(journey, train.sent, now)
        return sorted(events, key=lambda event: (not isinstance(event, AddTrain), event.time))

    def forget_before(self, day: dt.date) -> None:
        self._trains = {key: train for key, train in self._trains.items() if key[0] >= day}

    def _news(self, journey: Journey, sent: dict[Slot, Event], now: int) -> Iterator[Event]:
        facts = {(journey.date, *slot): event for slot, event in self._facts(journey, now)}

        def still_holds(old: Event) -> bool:
            is_report = isinstance(old, Arrival | Departure)
            return getattr(old, "date", None) != journey.date or (
                is_report and any(row.actual == old.time for row in journey.rows)
            )

        return news(facts, sent, now, still_holds)

    def _facts(self, journey: Journey, now: int) -> Iterator[tuple[Slot, Event]]:
        if self._area.timetable.train(journey.train, journey.date) is None:
            if (added := self._addition(journey, now)) is None:
                return
            yield ("added",), added
        reported, relief = reports(journey, self._area.network, Ledger())
        for visit, report in reported:
            yield (report.type, report.station, journey.visits[visit].rows[0].planned), report
        version = max((row.modified or 0 for row in journey.rows if row.cancelled), default=0)
        for cancellation in (*cancellations(journey), *relief):
            if not any(visit in cancellation.visits for visit, _ in reported):
                # A train can be cancelled, restored and cancelled again, each under a new id.
                cancel = cancellation.event
                changes = {"id": f"{cancel.id}:{version}", "time": now}
                yield ("cancel", cancel.id), cancel.model_copy(update=changes)
        if not reported and (forecast := _forecast(journey, now)):
            yield ("forecast", forecast.station), forecast

    def _addition(self, journey: Journey, now: int) -> AddTrain | None:
        rows = plan_rows(journey, self._area.network)
        try:
            complete_calls(self._area.network, rows)
        except RowError as error:
            log.warning("train left out", train=journey.train, cause=str(error))
            return None
        name = event_id(journey, "add")
        return AddTrain(
            id=name, time=now, train=journey.train, date=journey.date, rows=train_rows(rows)
        )


def _is_current(journey: Journey, now: int) -> bool:
    last = journey.rows[-1]
    end = last.actual + LOOKBACK if last.actual else last.planned + LONGEST_DELAY
    return now < end


def _forecast(journey: Journey, now: int) -> Forecast | None:
    """Traffic control's estimate for a train that has yet to be seen. After that the plan knows."""
    row = next((row for row in journey.rows if not row.cancelled), None)
    if row is None or row.estimated_time is None:
        return None
    estimate = int(row.estimated_time.timestamp())
    return Forecast(
        id=event_id(journey, "forecast", row.station, estimate, row.modified),
        time=now,
        train=journey.train,
        date=journey.date,
        station=row.station,
        arrival=estimate if row.is_arrival else None,
        departure=None if row.is_arrival else estimate,
    )
