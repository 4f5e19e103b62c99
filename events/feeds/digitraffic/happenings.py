"""What one version of a train says has happened, or will, as events."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from events.feeds.differences import Slot
from events.feeds.digitraffic.trains import LiveTrain, TimeRow, Visit
from events.feeds.following import CANCELLED_MIDDLE, Omission
from events.schemas import Arrival, Cancel, Departure, Event, Forecast
from infrastructure.area import Network
from infrastructure.area.limits import DAY


def facts(
    train: LiveTrain, visits: Sequence[Visit], network: Network, now: int
) -> Iterator[tuple[Slot, Event]]:
    """Ids follow from the train alone, so the import and the feed give the same."""
    for visit in visits:
        for row in visit.rows:
            if row.actual is not None and _is_reported(row):
                yield row.key, _report(train, row, row.actual, network)
    cancels = list(_cancels(train, visits, now))
    for cancel in cancels:
        yield ("cancel", cancel.start, cancel.to, cancel.stops), cancel
    if all(cancel.start or cancel.to or cancel.stops for cancel in cancels):
        yield from _forecasts(train, visits, now)


def omissions(train: LiveTrain, visits: Sequence[Visit]) -> Iterator[Omission]:
    """What the rows say that `facts` does not pass on."""

    def place(row: TimeRow) -> str:
        return f"train {train.number} at {row.station}, {row.kind} {row.planned_time:%F %R%z}"

    for visit in visits:
        for row in visit.rows:
            if row.actual is not None and not _is_reported(row):
                yield "an actual time that is too far off to believe", place(row)
    made = [visit for visit in visits if not visit.cancelled]
    for here, there in pairwise(made):
        if here.rows[-1].cancelled and there.rows[0].cancelled:
            yield CANCELLED_MIDDLE, place(here.rows[-1])
    for row, is_telling in _estimates(visits):
        if row.estimate is None and row.unknown_delay:
            yield "a delay of unknown length, with no estimate to keep", place(row)
        elif row.estimate is not None and not is_telling:
            yield "an estimate that is automatic, or not late", place(row)


def _is_reported(row: TimeRow) -> bool:
    return row.actual is not None and abs(row.actual - row.planned) < DAY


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
    """Of the whole run, of its start or its end, and of stops on the part that it runs."""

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
    for visit in visits[made[0] : made[-1]]:
        if visit.cancelled and visit.stop:
            name = event_id(train, "cancel", "stop", visit.station, train.version)
            yield cancel(visit).model_copy(update={"id": name, "stops": (visit.station,)})


def _estimates(visits: Sequence[Visit]) -> Iterator[tuple[TimeRow, bool]]:
    """The rows ahead of the train, and whether each has an estimate that the plan needs.

    Those are when an unseen train will come, and what a dispatcher has entered. The automatic
    estimates for a train under way only carry its delay on, which the plan does too.
    """
    rows = [row for visit in visits for row in visit.rows]
    passed = max((index + 1 for index, row in enumerate(rows) if _is_reported(row)), default=0)
    ahead = [row for row in rows[passed:] if not row.cancelled and row.actual is None]
    for row in ahead:
        is_late = row.estimate is not None and 0 < row.estimate - row.planned < DAY
        is_first = not passed and row.station == ahead[0].station
        by_hand = bool(row.unknown_delay) or (row.estimate_source or "").endswith("USER")
        yield row, is_late and (is_first or by_hand)


def _forecasts(
    train: LiveTrain, visits: Sequence[Visit], now: int
) -> Iterator[tuple[Slot, Forecast]]:
    """A forecast names a station, and so can only be about the train's next call there."""
    stations = set()
    for station, rows in groupby(_estimates(visits), lambda pair: pair[0].station):
        times = {row.kind: row.estimate for row, is_telling in rows if is_telling}
        if times and station not in stations:
            forecast = Forecast(
                id=event_id(train, "forecast", station, *times.values(), train.version),
                time=now,
                train=train.number,
                date=train.date,
                station=station,
                arrival=times.get("ARRIVAL"),
                departure=times.get("DEPARTURE"),
            )
            yield ("forecast", station), forecast
        stations.add(station)
