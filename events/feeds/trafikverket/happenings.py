"""Turns a journey's actual times and cancellations into events, each when it could be known."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from events.feeds.following import CANCELLED_MIDDLE
from events.feeds.importing import Ledger
from events.feeds.trafikverket.announcements import Announcement
from events.feeds.trafikverket.estimates import LOOKAHEAD, forecasts
from events.feeds.trafikverket.journeys import Journey, event_id, track_of
from events.schemas import Arrival, Cancel, Departure, Event, Forecast, Lift
from infrastructure.area import Network

# Rows are tidied up long afterwards, and such a change does not tell when it was decided.
_DECIDED_WITHIN = 2 * 3600
_MOST_RECOVERED = 5 * 60
_PLAUSIBLE_DELAY = range(-6 * 3600, 24 * 3600)


@dataclass(frozen=True)
class Cancellation:
    event: Cancel
    visits: range
    """The indices of the visits that the train no longer makes."""


@dataclass
class Reports:
    events: list[tuple[int, Arrival | Departure]] = field(default_factory=list)
    """In order of time, each with the index of its visit."""
    last_row: Announcement | None = None
    """The furthest that the train is known to have come."""
    relief: list[Cancellation] = field(default_factory=list)
    doubted: list[tuple[Announcement, str]] = field(default_factory=list)
    """The rows whose actual time gives no event, each with the reason."""


def journey_events(journey: Journey, network: Network, ledger: Ledger) -> list[Event]:
    """In order of time. Each decision here rests only on what came before it."""
    found = reports(journey, network)
    _enter_rows(journey, found, ledger)
    reported = found.events
    events: list[Event] = [event for _, event in reported]
    events += _recorded_forecasts(journey, found)
    for cancellation in (*cancellations(journey), *found.relief):
        cancel = cancellation.event
        earlier = [visit for visit, event in reported if event.time <= cancel.time]
        if earlier and max(earlier) >= cancellation.visits.start:
            continue
        events.append(cancel)
        # Some trains run after all, and only stay off the departure boards.
        if ran := [event.time for visit, event in reported if visit in cancellation.visits]:
            events.append(Lift(id=f"{cancel.id}:lift", time=ran[0], event=cancel.id))
    return sorted(events, key=lambda event: (event.time, not isinstance(event, Lift)))


def _enter_rows(journey: Journey, found: Reports, ledger: Ledger) -> None:
    doubts = {id(row): reason for row, reason in found.doubted}
    doubts |= {id(row): CANCELLED_MIDDLE for row in cancelled_middles(journey)}
    for row in journey.rows:
        if id(row) in doubts:
            ledger.use(f"in the timetable; {doubts[id(row)]}")
        elif row.actual is None:
            ledger.use("in the timetable; " + ("cancelled" if row.cancelled else "no actual time"))
        else:
            ledger.use("in the timetable, and as an event")


def _recorded_forecasts(journey: Journey, found: Reports) -> Iterator[Forecast]:
    """A file has a row's last estimate, which counts from when the row was last changed."""
    seen = found.events[-1][1].time if found.events else journey.rows[0].planned - LOOKAHEAD
    for forecast in forecasts(journey, found.last_row, seen)[0]:
        rows = (row for row in journey.rows if row.station == forecast.station)
        known = max(seen, *(row.modified or 0 for row in rows))
        if known < (forecast.departure or forecast.arrival or 0):
            yield forecast.model_copy(update={"time": known})


def reports(journey: Journey, network: Network) -> Reports:
    """The journey's arrivals and departures.

    Where a fresh set runs the rest of a late train's journey under its number, the late one is
    followed, as it is still on the line. A cancellation then ends it where the other started.
    """
    rows = [(index, row) for index, visit in enumerate(journey.visits) for row in visit.rows]
    found, furthest = Reports(), -1
    for position, (index, row) in sorted(enumerate(rows), key=lambda item: item[1][1].actual or 0):
        if row.actual is None:
            continue
        if row.actual - row.planned not in _PLAUSIBLE_DELAY:
            found.doubted.append((row, "its actual time is too far off to believe"))
        elif position < furthest:
            found.doubted.append((row, "the train had already been reported further on"))
        elif any(index in cut.visits for cut in found.relief) or (
            found.events and _is_out_of_reach(rows[furthest], rows[position])
        ):
            found.doubted.append((row, "a fresh set ran there under a late train's number"))
            found.relief = found.relief or [_relieved(journey, index - 1, row, row.actual)]
        else:
            furthest, found.last_row = position, row
            found.events.append((index, _report(journey, row, row.actual, network)))
    return found


def _is_out_of_reach(last: tuple[int, Announcement], new: tuple[int, Announcement]) -> bool:
    """Whether the train would have had to skip stations, at over twice its planned speed."""
    (last_visit, before), (visit, row) = last, new
    planned, taken = row.planned - before.planned, (row.actual or 0) - (before.actual or 0)
    return visit > last_visit + 1 and 2 * taken < planned and planned - taken > _MOST_RECOVERED


def _relieved(journey: Journey, visit: int, row: Announcement, time: int) -> Cancellation:
    cut = _cut_short(journey, visit, row)
    changes = {"id": event_id(journey, "relieved"), "time": time}
    return Cancellation(cut.event.model_copy(update=changes), cut.visits)


def cancellations(journey: Journey) -> Iterator[Cancellation]:
    """Of the whole journey, of its start or its end, and of stops on the part that it runs."""
    visits, rows = journey.visits, journey.rows
    if all(row.cancelled for row in rows):
        yield Cancellation(_cancel(journey, "all", rows[0], rows[0]), range(len(visits)))
        return
    made = [i for i, visit in enumerate(visits) if not all(row.cancelled for row in visit.rows)]
    first, last = made[0], made[-1]
    if first > 0 and (arrival := visits[first].arrival) and not arrival.cancelled:
        # It arrives from a place where it starts, and a file of arrivals has no row for that.
        first -= visits[first - 1].departure is None
    if first > 0:
        first_leg = visits[1].arrival, visits[0].departure
        row = next((row for row in first_leg if row and row.cancelled), rows[0])
        yield _start_later(journey, first, row)
    elif rows[0].cancelled and rows[0].is_arrival and journey.origin != visits[0].station:
        yield _start_later(journey, 0, rows[0])
    if last < len(visits) - 1:
        yield _cut_short(journey, last, visits[last + 1].rows[0])
    for index in range(made[0], last):
        if index not in made and visits[index].stop:
            yield _skip(journey, index)


def cancelled_middles(journey: Journey) -> Iterator[Announcement]:
    """Each cancelled departure after which the train starts afresh further on."""
    made = [visit for visit in journey.visits if not all(row.cancelled for row in visit.rows)]
    for here, there in pairwise(made):
        if here.rows[-1].cancelled and there.rows[0].cancelled:
            yield here.rows[-1]


def _skip(journey: Journey, index: int) -> Cancellation:
    visit = journey.visits[index]
    cancel = _cancel(journey, f"stop:{visit.station}", visit.rows[0], visit.rows[0])
    return Cancellation(cancel.model_copy(update={"stops": (visit.station,)}), range(index, index))


def _start_later(journey: Journey, visit: int, row: Announcement) -> Cancellation:
    station = journey.visits[visit].station
    cancel = _cancel(journey, f"to:{station}", journey.rows[0], row)
    return Cancellation(cancel.model_copy(update={"to": station}), range(visit))


def _cut_short(journey: Journey, visit: int, row: Announcement) -> Cancellation:
    last = journey.visits[visit]
    cancel = _cancel(journey, f"from:{last.station}", last.rows[0], row)
    lost = range(visit + 1, len(journey.visits))
    return Cancellation(cancel.model_copy(update={"start": last.station}), lost)


def _cancel(journey: Journey, part: str, due: Announcement, cancelled: Announcement) -> Cancel:
    """A file does not say when a cancellation was announced, so it counts from when it is due."""
    time = due.planned
    if cancelled.modified is not None and cancelled.modified < time + _DECIDED_WITHIN:
        time = max(time, cancelled.modified)
    name = event_id(journey, "cancel", part)
    return Cancel(id=name, time=time, train=journey.train, date=journey.date)


def _report(
    journey: Journey, row: Announcement, time: int, network: Network
) -> Arrival | Departure:
    kind = Arrival if row.is_arrival else Departure
    track = track_of(row, network.station[row.station])
    return kind(
        id=event_id(journey, kind.__name__.lower(), row.station, row.planned, time, track or ""),
        time=time,
        train=journey.train,
        date=journey.date,
        station=row.station,
        track=track,
    )
