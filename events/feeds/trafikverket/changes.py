"""Keeps the latest version of each row, and tells what a change means as events."""

import datetime as dt
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from events.feeds.differences import Slot, train_rows
from events.feeds.following import CANCELLED_MIDDLE, FollowedTrain, fingerprint, in_order, route
from events.feeds.importing import Ledger
from events.feeds.monitor import FeedMonitor
from events.feeds.trafikverket.announcements import Announcement
from events.feeds.trafikverket.estimates import LOOKAHEAD, forecasts
from events.feeds.trafikverket.happenings import Reports, cancellations, cancelled_middles, reports
from events.feeds.trafikverket.journeys import (
    NOT_A_TRAIN,
    Journey,
    event_id,
    gather_journeys,
    journey_key,
)
from events.feeds.trafikverket.planned import plan_rows
from events.schemas import AddTrain, Arrival, Departure, Event
from infrastructure.area import Area, complete_calls
from infrastructure.area.completion import RowError

LOOKBACK = 3600
"""A train is of no interest once its last time is longer ago than this."""
LONGEST_DELAY = 6 * 3600


@dataclass
class _Number:
    """All days of one train number, as the source dates a night train's last rows the next day."""

    rows: dict[Slot, Announcement] = field(default_factory=dict)
    runs: dict[dt.date, FollowedTrain] = field(default_factory=dict)
    due: float = 0
    """When it must next be looked at, if no row changes."""


class Changes:
    """Ids follow from the rows, so after a restart the service ignores what it has had before."""

    def __init__(self, area: Area, monitor: FeedMonitor) -> None:
        self._area = area
        self._monitor = monitor
        self._numbers: dict[str, _Number] = {}

    def events(self, rows: Iterable[Announcement], now: int) -> list[Event]:
        """What the rows, and the passing of time, add to the events returned so far."""
        for row in rows:
            self._keep(row)
        events: list[Event] = []
        for number in self._numbers.values():
            if number.due <= now:
                events += self._number_news(number, now)
        return in_order(events)

    def forget_before(self, day: dt.date) -> None:
        for number in self._numbers.values():
            number.rows = {key: r for key, r in number.rows.items() if journey_key(r)[0] >= day}
            number.runs = {date: run for date, run in number.runs.items() if date >= day}
        self._numbers = {name: number for name, number in self._numbers.items() if number.rows}

    def _keep(self, row: Announcement) -> None:
        if not row.by_rail:
            self._monitor.leave_out(NOT_A_TRAIN, row.label)
        number = self._numbers.setdefault(row.train, _Number())
        earlier = number.rows.get(row.identity)
        if earlier is None or (earlier.modified or 0) <= (row.modified or 0):
            number.rows[row.identity], number.due = row.after(earlier), 0
        else:
            self._monitor.leave_out("an older version of a row", row.label)

    def _number_news(self, number: _Number, now: int) -> Iterator[Event]:
        number.due, ledger = math.inf, Ledger()
        journeys = gather_journeys(self._standing_rows(number), self._area.network, ledger)
        for journey in journeys:
            if (due := journey.rows[0].planned - LOOKAHEAD) >= now:
                number.due = min(number.due, due)
            elif _is_current(journey, now):
                run = number.runs.setdefault(journey.date, FollowedTrain())
                yield from self._news(journey, run, now)
        for reason, places in ledger.left_out.items():
            self._monitor.leave_out(reason, places[0], len(places))

    def _standing_rows(self, number: _Number) -> Iterator[Announcement]:
        """A row that is deleted, or has become a bus's, counts as cancelled where that matters."""
        days: dict[dt.date, list[Announcement]] = {}
        for row in number.rows.values():
            days.setdefault(journey_key(row)[0], []).append(row)
        for day, rows in days.items():
            live = [row for row in rows if not row.withdrawn]
            calls = {(row.station, row.kind) for row in live}
            gone = [row for row in rows if row.withdrawn and (row.station, row.kind) not in calls]
            timetabled = self._area.timetable.train(rows[0].train, day)
            yield from live
            for row in gone:
                if row.by_rail and row.actual is not None:
                    # The source clears old rows away, which undoes nothing that has happened.
                    yield row.model_copy(update={"deleted": False})
                elif (
                    any(call.station == row.station for call in timetabled.calls)
                    if timetabled
                    else not live and (row.by_rail or day in number.runs)
                ):
                    yield row.as_cancelled()

    def _news(self, journey: Journey, run: FollowedTrain, now: int) -> Iterator[Event]:
        if self._area.timetable.train(journey.train, journey.date) is None:
            try:
                yield from run.add(self._addition(journey, now))
            except RowError as error:
                example = f"train {journey.train} {error.faults[0][1]}"
                run.count([("a train that does not fit the network", example)], self._monitor)
            if run.added is None:
                return
        reported = reports(journey, self._area.network)
        expected, unused = forecasts(journey, reported.last_row, now)
        facts = dict(_facts(journey, reported, now))
        facts |= {("forecast", forecast.station): forecast for forecast in expected}
        unused += [*reported.doubted, *((r, CANCELLED_MIDDLE) for r in cancelled_middles(journey))]
        run.count(((reason, row.label) for row, reason in unused), self._monitor)

        def still_holds(old: Event) -> bool:
            is_report = isinstance(old, Arrival | Departure)
            return is_report and any(row.actual == old.time for row in journey.rows)

        yield from run.news(facts, now, still_holds)

    def _addition(self, journey: Journey, now: int) -> AddTrain:
        """Raises `RowError`."""
        rows = plan_rows(journey, self._area.network)
        complete_calls(self._area.network, rows)
        added = AddTrain(
            id="add", time=now, train=journey.train, date=journey.date, rows=train_rows(rows)
        )
        return added.model_copy(update={"id": event_id(journey, "add", fingerprint(route(added)))})


def _facts(journey: Journey, reported: Reports, now: int) -> Iterator[tuple[Slot, Event]]:
    for visit, report in reported.events:
        yield (report.type, report.station, journey.visits[visit].rows[0].planned), report
    version = max((row.modified or 0 for row in journey.rows if row.cancelled), default=0)
    for cancellation in (*cancellations(journey), *reported.relief):
        if not any(visit in cancellation.visits for visit, _ in reported.events):
            # A train can be cancelled, restored and cancelled again, each under a new id.
            cancel = cancellation.event
            changes = {"id": f"{cancel.id}:{version}", "time": now}
            yield ("cancel", cancel.id), cancel.model_copy(update=changes)


def _is_current(journey: Journey, now: int) -> bool:
    last = journey.rows[-1]
    end = last.actual + LOOKBACK if last.actual else last.planned + LONGEST_DELAY
    return now < end
