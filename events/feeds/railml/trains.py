"""Turns a railML timetable's services into dated trains on a network."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count, pairwise

from events.feeds.importing import fitted, with_margin
from events.feeds.railml.services import DAILY, Part, Service, joined
from infrastructure.area import Call, Network, Row, Train, complete_calls
from infrastructure.area.completion import RowError
from infrastructure.area.cutting import stretch_within
from infrastructure.area.drafting import Itinerary
from infrastructure.area.limits import MAX_NAME, MAX_TOTAL_CALLS, MAX_TRAINS
from infrastructure.area.reading.faults import quoted

_ANY_DAY = dt.date(2000, 1, 3)
_WEEK = 7
_DAYS_FOR_A_DRAFT = 7


@dataclass(frozen=True, eq=False)
class Working:
    """A service as it runs on some days."""

    service: Service
    parts: tuple[Part, ...]
    rows: Sequence[Row]
    days: list[dt.date | None]
    """Just None, for a daily train."""


class Runs:
    """`faults` says why a service does not run, by its id."""

    def __init__(
        self,
        services: Sequence[Service],
        stations: Mapping[str, str],
        first: dt.date | None,
        length: int | None,
    ) -> None:
        """`stations` has the area's id for each of the file's."""
        self.faults: dict[str, str] = {}
        self.workings: list[Working] = []
        self._stations = stations
        self.days = _days(services, first, length)
        for service in services:
            daily = all(part.days == DAILY for leg in service.legs for part in leg)
            kinds: dict[tuple[Part, ...], list[dt.date | None]] = {}
            for day in [None] if daily and not (first or length) else self.days:
                kinds.setdefault(service.parts_on(day or _ANY_DAY), []).append(day)
            for parts, days in kinds.items():
                if parts and (rows := self._rows(service, parts)):
                    self.workings.append(Working(service, parts, rows, days))

    def itineraries(self) -> list[Itinerary]:
        """Each working at least once, and the busiest days whole."""
        counts = Counter(day for working in self.workings for day in working.days if day)
        busy = [day for day, _ in counts.most_common(_DAYS_FOR_A_DRAFT)] or [_ANY_DAY]
        return [
            Itinerary(working.service.name, day or _ANY_DAY, _all_timed(working.rows))
            for working in self.workings
            for day in [d for d in busy if working.days == [None] or d in working.days]
            or working.days[:1]
        ]

    def trains(self, network: Network, tracks: Mapping[tuple[str, str], str]) -> list[Train]:
        """`tracks` has the area's name for a track, by its station and the file's id."""
        trains = []
        taken: dict[str, set[dt.date | None]] = {}
        for working in self.workings:
            length = max((part.length or 0 for part in working.parts), default=0) or None
            try:
                calls = _calls(network, working.rows, tracks)
            except RowError as error:
                self.faults[working.service.node.id] = f"the train {error.faults[0][1]}"
                continue
            name = _free_name(working, taken)
            # A layout gives the room between the signals, which a timetable may let a train exceed.
            fits = all(_holds(network, call, length) for call in calls)
            train = Train(
                id=name,
                calls=calls,
                length=length if fits else None,
                category=working.parts[0].category,
            )
            trains += [train.model_copy(update={"date": day}) for day in working.days]
        return sorted(trains, key=lambda t: (t.date or dt.date.min, t.calls[0].departure, t.id))

    def _rows(self, service: Service, parts: Sequence[Part]) -> list[Row]:
        rows = joined(parts)
        if unknown := [row.station for row in rows if row.station not in self._stations]:
            cause = f"the train calls at {quoted(unknown[0])}, which the file does not have"
        elif not rows:
            cause = "the train has no planned times"
        else:
            return [replace(row, station=self._stations[row.station]) for row in rows]
        self.faults[service.node.id] = cause
        return []


def _days(services: Sequence[Service], first: dt.date | None, length: int | None) -> list[dt.date]:
    """Those asked for, or else all that the file has, as far as an area's limits allow."""
    calendars = {part.days for service in services for leg in service.legs for part in leg}
    dates = sorted({day for days in calendars for day in days.dates or ()})
    if not dates and calendars <= {DAILY} and not (first or length):
        return []
    first = first or (dates[0] if dates else dt.datetime.now(dt.UTC).date())
    length = length or ((dates[-1] - first).days + 1 if dates else _WEEK)
    days, trains, calls = list[dt.date](), 0, 0
    for day in (first + dt.timedelta(n) for n in range(length)):
        running = [parts for service in services if (parts := service.parts_on(day))]
        trains += len(running)
        calls += sum(len(part.rows) for parts in running for part in parts)
        if days and (trains > MAX_TRAINS or calls > MAX_TOTAL_CALLS):
            break
        days.append(day)
    return days


def _free_name(working: Working, taken: dict[str, set[dt.date | None]]) -> str:
    """Its number, unless another train has that on one of its days."""

    def is_free(name: str) -> bool:
        days = taken.get(name.casefold(), set())
        return not days or (None not in (*days, *working.days) and days.isdisjoint(working.days))

    wish = working.service.name
    name = next(
        filter(is_free, (f"{wish[: MAX_NAME - 8]} ({n})" if n > 1 else wish for n in count(1)))
    )
    taken.setdefault(name.casefold(), set()).update(working.days)
    return name


def _holds(network: Network, call: Call, length: float | None) -> bool:
    usable = network.station[call.station].usable_tracks(call.stop, length)
    return call.track in usable if call.track else bool(usable)


def _is_timed(row: Row) -> bool:
    return row.arrival is not None or row.departure is not None


def _with_arrivals(rows: Sequence[Row]) -> Iterator[Row]:
    """A stop with only a departure begins its least dwell earlier, within half the time to it."""
    left = None
    for row in rows:
        if row.arrival is None and row.departure is not None and left is not None:
            dwell = min(row.min_dwell or 0, max(row.departure - left, 0) // 2)
            row = replace(row, arrival=row.departure - dwell)
        left = next((time for time in (row.departure, row.arrival) if time is not None), left)
        yield row


def _all_timed(rows: Sequence[Row]) -> list[Row]:
    """Places with no time are passed at even intervals."""
    result = list(rows)
    for first, last in pairwise(index for index, row in enumerate(rows) if _is_timed(row)):
        left = rows[first].arrival if rows[first].departure is None else rows[first].departure
        came = rows[last].departure if rows[last].arrival is None else rows[last].arrival
        assert left is not None and came is not None
        for index in range(first + 1, last):
            time = left + (came - left) * (index - first) // (last - first)
            result[index] = replace(rows[index], arrival=time, departure=time, stop=False)
    return result


def _calls(
    network: Network, rows: Sequence[Row], tracks: Mapping[tuple[str, str], str]
) -> tuple[Call, ...]:
    kept = stretch_within(network, [row.station for row in rows])
    if not kept:
        raise RowError([(0, "runs outside the network")])
    timed = _all_timed(list(_with_arrivals(rows)))
    ends = kept[0], kept[-1]

    def complete(indices: Sequence[int]) -> tuple[Call, ...]:
        return complete_calls(network, list(_prepared(network, timed, indices, tracks)))

    # Untimed places are better filled in by distance, if the shortest way leads past them.
    calls = complete([index for index in kept if _is_timed(rows[index]) or index in ends])
    passed = {call.station for call in calls}
    return calls if all(rows[index].station in passed for index in kept) else complete(kept)


def _prepared(
    network: Network,
    rows: Sequence[Row],
    indices: Sequence[int],
    tracks: Mapping[tuple[str, str], str],
) -> Iterator[Row]:
    """The file's least running times where it has them all the way, and otherwise a margin."""
    estimates = with_margin([rows[index] for index in indices])
    for before, index, row in zip([None, *indices], indices, estimates, strict=False):
        stated = [] if before is None else [r.min_run for r in rows[before + 1 : index + 1]]
        min_run = sum(filter(None, stated)) if stated and all(stated) else row.min_run
        track = tracks.get((row.station, row.track or ""), row.track)
        yield fitted(replace(row, track=track, min_run=min_run), network)
