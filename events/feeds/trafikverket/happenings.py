"""Turns a journey's actual times and cancellations into events, each when it could be known."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from events.feeds.importing import Ledger
from events.feeds.trafikverket.announcements import Announcement
from events.feeds.trafikverket.journeys import Journey, track_of
from events.schemas import Arrival, Cancel, Departure, Event, Lift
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


def journey_events(journey: Journey, network: Network, ledger: Ledger) -> list[Event]:
    """In order of time. Each decision here rests only on what came before it."""
    reported, relief = reports(journey, network, ledger)
    events: list[Event] = [event for _, event in reported]
    for cancellation in (*cancellations(journey), *relief):
        cancel = cancellation.event
        earlier = [visit for visit, event in reported if event.time <= cancel.time]
        if earlier and max(earlier) >= cancellation.visits.start:
            continue
        events.append(cancel)
        # Some trains run after all, and only stay off the departure boards.
        if ran := [event.time for visit, event in reported if visit in cancellation.visits]:
            events.append(Lift(id=f"{cancel.id}:lift", time=ran[0], event=cancel.id))
    return sorted(events, key=lambda event: (event.time, not isinstance(event, Lift)))


def reports(
    journey: Journey, network: Network, ledger: Ledger
) -> tuple[list[tuple[int, Arrival | Departure]], list[Cancellation]]:
    """The arrivals and departures in order of time, each with the index of its visit.

    Where a fresh set runs the rest of a late train's journey under its number, the late one is
    followed, as it is still on the line. The cancellation then ends it where the other started.
    """
    rows = [(index, row) for index, visit in enumerate(journey.visits) for row in visit.rows]
    reported: list[tuple[int, Arrival | Departure]] = []
    relief: list[Cancellation] = []
    furthest = -1
    for position, (index, row) in sorted(enumerate(rows), key=lambda item: item[1][1].actual or 0):
        if row.actual is None:
            ledger.use("in the timetable; " + ("cancelled" if row.cancelled else "no actual time"))
        elif row.actual - row.planned not in _PLAUSIBLE_DELAY:
            ledger.use("in the timetable; its actual time is too far off to believe")
        elif position < furthest:
            ledger.use("in the timetable; the train had already been reported further on")
        elif any(index in cut.visits for cut in relief) or (
            reported and _is_out_of_reach(rows[furthest], rows[position])
        ):
            ledger.use("in the timetable; a fresh set ran there under a late train's number")
            relief = relief or [_relieved(journey, index - 1, row, row.actual)]
        else:
            furthest = position
            reported.append((index, _report(journey, row, row.actual, network)))
            ledger.use("in the timetable, and as an event")
    return reported, relief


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
    """Of the whole journey, or of its start or its end. A train cannot skip its middle."""
    visits, rows = journey.visits, journey.rows
    if all(row.cancelled for row in rows):
        yield Cancellation(_cancel(journey, "all", rows[0], rows[0]), range(len(visits)))
        return
    # A cancelled arrival means that the train does not come there, though it may start there.
    legs = [
        next((row for row in (there.arrival, here.departure) if row and row.cancelled), None)
        for here, there in pairwise(visits)
    ]
    running = [index for index, row in enumerate(legs) if row is None]
    if not running:
        if legs and (row := legs[0]) and visits[0].arrival and not visits[0].arrival.cancelled:
            yield _cut_short(journey, 0, row)
        elif legs and (row := legs[-1]):
            yield _start_later(journey, len(legs), row)
        return
    if row := legs[0]:
        yield _start_later(journey, running[0], row)
    elif rows[0].cancelled and rows[0].is_arrival and journey.origin != visits[0].station:
        yield _start_later(journey, 0, rows[0])
    if running[-1] + 1 < len(legs) and (row := legs[running[-1] + 1]):
        yield _cut_short(journey, running[-1] + 1, row)


def event_id(journey: Journey, *parts: object) -> str:
    """The same for the same fact, whether it is imported or comes from the feed."""
    return ":".join(map(str, ("trv", journey.date, journey.train, *parts)))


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
