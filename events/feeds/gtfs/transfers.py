"""Reads transfers.txt: which trains wait for each other, and which trips one vehicle runs."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from events.feeds.gtfs import tables
from events.feeds.gtfs.archive import Archive, Record, parse_whole
from events.feeds.gtfs.days import Days, Departure, Wait
from events.feeds.gtfs.stops import Stop
from infrastructure.area.limits import DAY
from models.errors import InputError

TIMED_WAIT = 5 * 60
"""At a timed transfer point, a train waits for those that are due up to this long before it."""
LONGEST_WAIT = 3 * 3600
"""For a transfer that names both its trips."""

_TIMED, _SAME_VEHICLE = 1, (4, 5)
_NO_WAIT = {
    0: "a recommended transfer, for which no train waits",
    2: "a least time to change trains, for which no train waits",
    3: "a transfer that is not possible",
}


class _Call(NamedTuple):
    time: int
    departure: Departure
    row: int


class _End(NamedTuple):
    """Each is blank where the rule is for any."""

    stop: str
    route: str
    trip: str

    def covers(self, call: _Call) -> bool:
        trip = call.departure.trip
        time = trip.times[call.row]
        return self.stop in (time.stop_id, time.row.station) and (
            self.trip == trip.id if self.trip else self.route in ("", trip.route)
        )


class _Rule(NamedTuple):
    record: Record
    kind: int
    start: _End
    end: _End
    least: int | None

    @property
    def specificity(self) -> tuple[int, int]:
        """Of the rules for a pair of trips, the reference has the most specific one apply."""
        ends = self.start, self.end
        return sum(bool(e.trip) for e in ends), sum(bool(e.route and not e.trip) for e in ends)


@dataclass
class Transfers:
    rules: dict[str, list[_Rule]] = field(default_factory=lambda: defaultdict(list))
    """By station."""
    onward: dict[str, dict[str, Record]] = field(default_factory=lambda: defaultdict(dict))
    """By trip: those that its vehicle goes on as, each with the row that says so."""


def read_transfers(archive: Archive, stops: Mapping[str, Stop]) -> Transfers:
    transfers = Transfers()
    try:
        records = list(archive.records(tables.TRANSFERS))
    except InputError as error:
        archive.give_up(tables.TRANSFERS, error)  # the timetable is whole without it
        return transfers
    for record in records:
        try:
            rule = _rule(record)
        except InputError:
            archive.leave_out(record, "its transfer_type or min_transfer_time cannot be read")
            continue
        here, there = stops.get(rule.start.stop), stops.get(rule.end.stop)
        if rule.kind in _SAME_VEHICLE and rule.start.trip and rule.end.trip:
            transfers.onward[rule.start.trip][rule.end.trip] = record
        elif rule.kind != _TIMED and rule.kind not in _NO_WAIT:
            archive.leave_out(record, "its transfer_type is unknown, or needs both trips")
        elif here is None or there is None:
            archive.leave_out(record, "a transfer at a stop that is not in stops.txt")
        elif here.station != there.station:
            archive.leave_out(record, "a transfer between two stations")
        else:
            transfers.rules[here.station].append(rule)
            if rule.kind in _NO_WAIT:
                archive.leave_out(record, _NO_WAIT[rule.kind])
    return transfers


def _rule(record: Record) -> _Rule:
    start, end = (
        _End(*(record.text(f"{side}_{what}_id") for what in _End._fields))
        for side in ("from", "to")
    )
    kind, least = (
        record.value(column, parse_whole) if record.text(column) else None
        for column in ("transfer_type", "min_transfer_time")
    )
    return _Rule(record, kind or 0, start, end, least)


def count_unlinked(
    transfers: Transfers, linked: Container[tuple[str, str]], archive: Archive
) -> None:
    for trip, others in transfers.onward.items():
        for other, record in others.items():
            if (trip, other) not in linked:
                archive.leave_out(record, "linked trips that are not imported, or do not meet")


def timed_transfers(transfers: Transfers, days: Days, archive: Archive) -> Iterator[Wait]:
    """The archive takes each timed transfer that gives no connection."""
    dates: dict[Departure, int] = defaultdict(int)
    for bit, own in enumerate(days.values()):
        for each in own:
            dates[each] |= 1 << bit
    timed = {s for s, rules in transfers.rules.items() if any(r.kind == _TIMED for r in rules)}
    arrivals, departures = _calls_at(timed, dates)
    for station in sorted(timed):
        rules = sorted(transfers.rules[station], key=lambda rule: rule.specificity, reverse=True)
        unused = {rule.record.line: rule for rule in rules if rule.kind == _TIMED}
        for feeder, onward, rule in _pairs(rules, arrivals[station], departures[station]):
            if rule.specificity[0] == 2 or dates[feeder.departure] & dates[onward.departure]:
                unused.pop(rule.record.line, None)
                wait = Wait.between(feeder.departure, feeder.row, onward.departure, onward.row)
                yield wait._replace(least=rule.least, is_firm=False)
        for rule in unused.values():
            archive.leave_out(rule.record, "a timed transfer that no two imported trains make")


def _calls_at(
    stations: set[str], departures: Iterable[Departure]
) -> tuple[dict[str, list[_Call]], dict[str, list[_Call]]]:
    """Where passengers can come, and where they can leave, in order of time."""
    coming: dict[str, list[_Call]] = defaultdict(list)
    leaving: dict[str, list[_Call]] = defaultdict(list)
    for each in departures if stations else ():
        for index in each.own:
            if (row := each.rows[index]).station in stations and row.stop:
                if index != each.own[0]:
                    coming[row.station].append(_Call(row.arrival or 0, each, index))
                if index != each.own[-1]:
                    leaving[row.station].append(_Call(row.departure or 0, each, index))
    for calls in (*coming.values(), *leaving.values()):
        calls.sort(key=lambda call: call.time)
    return coming, leaving


def _pairs(
    rules: Sequence[_Rule], arrivals: Sequence[_Call], departures: Sequence[_Call]
) -> Iterator[tuple[_Call, _Call, _Rule]]:
    """The rules have the most specific first."""
    by_trip: dict[str, list[_Call]] = defaultdict(list)
    for call in departures:
        by_trip[call.departure.trip.id].append(call)
    rules_from: dict[str, list[tuple[int, _Rule]]] = defaultdict(list)
    for rank, rule in enumerate(rules):
        rules_from[rule.start.trip].append((rank, rule))
    for feeder in arrivals:
        ranked = sorted((*rules_from[feeder.departure.trip.id], *rules_from[""]))
        own = [rule for _, rule in ranked if rule.start.covers(feeder)]
        for rule in (rule for rule in own if rule.kind == _TIMED):
            if rule.specificity[0] == 2:
                onwards = _named_onwards(feeder, by_trip[rule.end.trip])
            else:
                onwards = _useful_onwards(feeder, departures, rule.least or 0)
            for onward in onwards:
                if next((r for r in own if r.end.covers(onward)), None) is rule:
                    yield feeder, onward, rule


def _named_onwards(feeder: _Call, calls: Sequence[_Call]) -> list[_Call]:
    """The trip's next departure, which can be on the next service day."""
    waits = sorted(((call.time - feeder.time) % DAY, index) for index, call in enumerate(calls))
    return [calls[index] for wait, index in waits[:1] if wait <= LONGEST_WAIT]


def _useful_onwards(feeder: _Call, calls: Sequence[_Call], least: int) -> list[_Call]:
    """Those that leave soon after, for a stop that the feeder has not served and will not."""
    low = bisect_left(calls, feeder.time + least, key=lambda call: call.time)
    high = bisect_right(calls, feeder.time + least + TIMED_WAIT, key=lambda call: call.time)
    served = {row.station for row in feeder.departure.rows if row.stop}
    came_from = feeder.departure.rows[feeder.row - 1].station
    return [
        call
        for call in calls[low:high]
        if (ahead := {row.station for row in call.departure.rows[call.row + 1 :] if row.stop})
        and came_from not in ahead
        and not ahead <= served
    ]
