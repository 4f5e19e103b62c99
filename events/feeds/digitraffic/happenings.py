"""What one version of a train says has happened, or will, as events."""

from collections.abc import Iterator, Sequence

from events.feeds.differences import Slot
from events.feeds.digitraffic.trains import LiveTrain, TimeRow, Visit
from events.schemas import Arrival, Cancel, Departure, Event, Forecast
from infrastructure.area import Network
from infrastructure.area.limits import DAY


def facts(
    train: LiveTrain, visits: Sequence[Visit], network: Network, now: int
) -> Iterator[tuple[Slot, Event]]:
    """Ids follow from the train alone, so the import and the feed give the same."""
    furthest = -1
    for index, visit in enumerate(visits):
        for row in visit.rows:
            if row.actual is not None and abs(row.actual - row.planned) < DAY:
                furthest = index
                yield (row.kind, row.station, row.planned), _report(train, row, row.actual, network)
    cancels = list(_cancels(train, visits, now))
    for cancel in cancels:
        yield ("cancel", cancel.start, cancel.to), cancel
    if not any(cancel.start is None and cancel.to is None for cancel in cancels):
        yield from _forecasts(train, visits, furthest, now)


def event_id(train: LiveTrain, *parts: object) -> str:
    return ":".join(map(str, ("dt", train.date, train.number, *parts)))


def _report(train: LiveTrain, row: TimeRow, time: int, network: Network) -> Arrival | Departure:
    track = row.track if row.track in network.station[row.station].tracks else None
    return (Arrival if row.is_arrival else Departure)(
        id=event_id(train, row.kind.lower(), row.station, row.planned, time, track or ""),
        time=time,
        train=train.number,
        date=train.date,
        station=row.station,
        track=track,
    )


def _cancels(train: LiveTrain, visits: Sequence[Visit], now: int) -> Iterator[Cancel]:
    """Of the whole run, or of its start or its end. A train cannot skip its middle."""

    def cancel(due: Visit, start: str | None = None, to: str | None = None) -> Cancel:
        name = event_id(train, "cancel", start or "", to or "", train.version)
        time = min(now, due.rows[0].planned)
        return Cancel(id=name, time=time, train=train.number, date=train.date, start=start, to=to)

    made = [index for index, visit in enumerate(visits) if not visit.cancelled]
    if train.cancelled or train.deleted or len(made) < min(2, len(visits)):
        yield cancel(visits[0])
        return
    if made[0] > 0:
        yield cancel(visits[0], to=visits[made[0]].station)
    if made[-1] < len(visits) - 1:
        yield cancel(visits[made[-1]], start=visits[made[-1]].station)


def _forecasts(
    train: LiveTrain, visits: Sequence[Visit], furthest: int, now: int
) -> Iterator[tuple[Slot, Forecast]]:
    """When an unseen train will come, and what a dispatcher has entered.

    The automatic estimates for a train under way only carry its delay on, which the plan does too.
    """
    ahead = [v for v in visits[max(furthest, 0) :] if not v.cancelled]
    for visit in ahead:
        times = {
            row.kind: int(row.estimated_time.timestamp())
            for row in visit.rows
            if row.estimated_time and row.actual is None and not row.cancelled
            if 0 < row.estimated_time.timestamp() - row.planned < DAY
            if (furthest < 0 and visit is ahead[0]) or (row.estimate_source or "").endswith("USER")
        }
        if times:
            forecast = Forecast(
                id=event_id(train, "forecast", visit.station, *times.values(), train.version),
                time=now,
                train=train.number,
                date=train.date,
                station=visit.station,
                arrival=times.get("ARRIVAL"),
                departure=times.get("DEPARTURE"),
            )
            yield ("forecast", visit.station), forecast
