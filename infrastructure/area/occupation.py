"""Puts a timetable's trains on the tracks, exactly as planned, and finds where they clash."""

import datetime as dt
from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from operator import attrgetter

from infrastructure.area.area import Area
from infrastructure.area.clock import format_clock
from infrastructure.area.limits import DAY
from infrastructure.area.network import Line, Network, Station
from infrastructure.area.timetable import Timetable, Train

_ENTER = attrgetter("enter")


@dataclass
class Use:
    """A train in a section. Times are on the local clock, from the start of the calendar."""

    section: Station | Line
    train: Train
    day: dt.date
    enter: int
    leave: int
    tracks: Sequence[str]
    """The timetabled track, or else all that it could have, the most usual first."""
    calls: list[tuple[Train, int]] = field(default_factory=list)
    """At a station: the calls that it stands for, two of them if the set turns round."""
    towards: str | None = None
    track: str | None = None


@dataclass(frozen=True)
class Conflict:
    first: Use
    second: Use
    rule: str

    def __str__(self) -> str:
        first, second = self.first, self.second
        day = f"{dt.date.fromordinal(second.enter // DAY)} " if second.train.date else ""
        others = (
            ", and no other track is free" if len(first.tracks) + len(second.tracks) > 2 else ""
        )
        return (
            f"{day}{format_clock(second.enter % DAY)} {second.section.id} track {second.track}: "
            f"train {second.train.id} {self.rule} train {first.train.id}{others}"
        )


def timetable_conflicts(area: Area, days: Iterable[dt.date]) -> list[Conflict]:
    """The clashes among the trains of those days, in order of time.

    A train with no timetabled track takes a free one, and crosses a line at an even speed.
    """
    conflicts = _place(_uses(area, days))
    return sorted(conflicts, key=lambda conflict: conflict.second.enter)


def with_tracks(area: Area) -> Timetable:
    """The timetable with a track for each dated train's listed calls: the most usual free one."""
    uses = [
        use
        for use in _uses(area, [day for day in area.timetable.by_date if day is not None])
        if use.calls
    ]
    _place(uses)
    chosen = {(t.date, t.id, index): use.track for use in uses for t, index in use.calls}
    trains = []
    for train in area.timetable.trains:
        calls = tuple(
            call.model_copy(update={"track": chosen.get((train.date, train.id, index))})
            if call.listed and call.track is None
            else call
            for index, call in enumerate(train.calls)
        )
        trains.append(train.model_copy(update={"calls": calls}))
    return Timetable(trains=tuple(trains), connections=area.timetable.connections)


def _uses(area: Area, days: Iterable[dt.date]) -> list[Use]:
    stays: dict[tuple[dt.date, str], list[Use]] = {}
    passages: list[Use] = []
    for day in sorted(days):
        for train in area.timetable.trains_on(day):
            stays[day, train.id] = list(_stays(area.network, train, day))
            passages += _passages(area.network, train, day)

    absorbed = set()
    # The latest first, so that a set which forms several trains at one station makes one stay.
    for (day, _), own in sorted(stays.items(), key=lambda item: -item[1][-1].enter):
        formed, days_later = area.timetable.formed_by(own[-1].train, day) or (None, 0)
        if formed and (onward := stays.get((day + dt.timedelta(days_later), formed.id))):
            _extend(own[-1], onward[0])
            absorbed.add(id(onward[0]))
    return [use for own in stays.values() for use in own if id(use) not in absorbed] + passages


def _extend(arriving: Use, leaving: Use) -> None:
    arriving.leave = leaving.leave
    arriving.calls += leaving.calls
    arriving.tracks = [t for t in arriving.tracks if t in leaving.tracks] or arriving.tracks


def _stays(network: Network, train: Train, day: dt.date) -> Iterator[Use]:
    midnight = day.toordinal() * DAY
    names = [None, *(call.station for call in train.calls), None]
    for index, call in enumerate(train.calls):
        station = network.station[call.station]
        tracks = [call.track] if call.track else []
        if not tracks:
            usable = station.usable_tracks(call.stop, train.length) or station.tracks
            tracks = [
                t for t in station.tracks_by_habit(*names[index : index + 3 : 2]) if t in usable
            ]
        enter, leave = midnight + call.arrival, midnight + call.departure
        yield Use(station, train, day, enter, leave, tracks, calls=[(train, index)])


def _passages(network: Network, train: Train, day: dt.date) -> Iterator[Use]:
    midnight = day.toordinal() * DAY
    for before, call in pairwise(train.calls):
        line = network.line[call.line or ""]
        tracks = [call.line_track] if call.line_track else line.tracks_towards(call.station)
        enter, leave = midnight + before.departure, midnight + call.arrival
        yield Use(line, train, day, enter, leave, tracks, towards=call.station)


def _place(uses: list[Use]) -> list[Conflict]:
    """Give each use a track: those with no choice first, then the rest as they come."""
    placed: dict[tuple[str, str], _Track] = defaultdict(_Track)
    conflicts = []
    for use in sorted(uses, key=lambda use: (len(use.tracks) > 1, use.enter)):
        free = (t for t in use.tracks if placed[use.section.id, t].conflict_with(use) is None)
        use.track = next(free, None)
        if use.track is None:
            use.track = use.tracks[0]
            conflict = placed[use.section.id, use.track].conflict_with(use)
            assert conflict is not None
            conflicts.append(conflict)
        placed[use.section.id, use.track].add(use)
    return conflicts


class _Track:
    def __init__(self) -> None:
        self._uses: list[Use] = []
        self._longest = 0

    def add(self, use: Use) -> None:
        insort(self._uses, use, key=_ENTER)
        self._longest = max(self._longest, use.leave - use.enter)

    def conflict_with(self, use: Use) -> Conflict | None:
        section = use.section
        gap = max(section.clear_time, section.headway if isinstance(section, Line) else 0)
        low = bisect_left(self._uses, use.enter - self._longest - gap, key=_ENTER)
        high = bisect_right(self._uses, use.leave + gap, key=_ENTER)
        for index in reversed(range(low, high)):
            first, second = sorted((self._uses[index], use), key=attrgetter("enter", "leave"))
            if rule := _broken_rule(first, second):
                return Conflict(first, second, rule)
        return None


def _broken_rule(first: Use, second: Use) -> str | None:
    section = first.section
    if first.train is second.train and first.day == second.day:
        return None  # a train that reverses, or comes round again, need not wait for itself
    if isinstance(section, Station) or first.towards != second.towards:
        if second.enter < first.leave:
            return "takes the track of" if isinstance(section, Station) else "runs head-on into"
        too_soon = second.enter < first.leave + section.clear_time
        return f"is within the clear time of {section.clear_time} s after" if too_soon else None
    if second.leave < first.leave:
        return "overtakes"
    if min(second.enter - first.enter, second.leave - first.leave) < section.headway:
        return f"is within the headway of {section.headway} s after"
    left, entered = _block_marks(section, first)[1:], _block_marks(section, second)[:-1]
    if any(enter < leave + section.clear_time for leave, enter in zip(left, entered, strict=True)):
        return "enters a block that is not clear of"
    return None


def _block_marks(line: Line, use: Use) -> list[int]:
    return list(accumulate(line.block_times(use.leave - use.enter), initial=use.enter))
