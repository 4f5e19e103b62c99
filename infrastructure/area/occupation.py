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
from infrastructure.area.dynamics import LineRun
from infrastructure.area.limits import DAY
from infrastructure.area.moves import line_choices, station_choices
from infrastructure.area.network import Line, Network, Route, Station
from infrastructure.area.portions import are_coupled
from infrastructure.area.timetable import Timetable, Train

_ENTER = attrgetter("enter")
_TIME = attrgetter("time")


@dataclass(eq=False)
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
    moves: list["Move"] = field(default_factory=list, repr=False)
    """Into it and out of it, where routes are listed."""
    came: "Use | None" = field(default=None, repr=False)
    """At a station: its passage of the line before."""
    pace: LineRun | Line | None = field(default=None, repr=False)
    """On a line: what shares its time among the blocks."""


@dataclass(eq=False)
class Move:
    """A train passes between a station and a line, one way or the other."""

    stay: Use
    passage: Use
    time: int

    def other(self, use: Use) -> Use:
        return self.passage if use is self.stay else self.stay

    def routes(
        self, network: Network, use: Use, track: str | None, other_track: str | None
    ) -> tuple[Route, ...]:
        """With one of its two uses on `track`, and the other on `other_track`."""
        at, on = (track, other_track) if use is self.stay else (other_track, track)
        station, line = self.stay.section.id, self.passage.section.id
        return network.routes_between(station, at or "", line, on or "") or ()


@dataclass(frozen=True)
class RouteConflict:
    first: Move
    second: Move
    switch: str
    route_time: int

    @property
    def time(self) -> int:
        return self.second.time

    def __str__(self) -> str:
        first, second = self.first.passage.train, self.second.passage.train
        return (
            f"{_when(self.time, second)} {self.second.stay.section.id}: train {second.id} takes "
            f"{self.switch} {self.time - self.first.time} s after train {first.id}, "
            f"within the route time of {self.route_time} s"
        )


@dataclass(frozen=True)
class Conflict:
    first: Use
    second: Use
    rule: str

    @property
    def time(self) -> int:
        return self.second.enter

    def __str__(self) -> str:
        first, second = self.first, self.second
        others = (
            ", and no other track is free" if len(first.tracks) + len(second.tracks) > 2 else ""
        )
        return (
            f"{_when(self.time, second.train)} {second.section.id} track {second.track}: "
            f"train {second.train.id} {self.rule} train {first.train.id}{others}"
        )


def _when(time: int, train: Train) -> str:
    day = f"{dt.date.fromordinal(time // DAY)} " if train.date else ""
    return day + format_clock(time % DAY)


def timetable_conflicts(area: Area, days: Iterable[dt.date]) -> list[Conflict | RouteConflict]:
    """The clashes among the trains of those days, in order of time.

    A train with no timetabled track takes a free one that its routes reach, and crosses a line at
    an even speed.
    """
    return sorted(_place(area.network, _uses(area, days)), key=_TIME)


def with_tracks(area: Area) -> Timetable:
    """The timetable with a track for each dated train's listed calls: the most usual free one."""
    uses = [
        use
        for use in _uses(area, [day for day in area.timetable.by_date if day is not None])
        if use.calls or use.moves
    ]
    _keep_to_own_side(area.network, uses)
    _place(area.network, uses)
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


def _keep_to_own_side(network: Network, uses: list[Use]) -> None:
    """A clash of inferred times is likelier than a train that is booked on the wrong line."""
    _narrow(network, [use for use in uses if use.moves])
    for use in uses:
        if isinstance(use.section, Line) and use.towards:
            usual = use.section.usual_tracks_towards(use.towards)
            use.tracks = [track for track in use.tracks if track in usual] or use.tracks
            _narrow(network, [use])


def _uses(area: Area, days: Iterable[dt.date]) -> list[Use]:
    stays: dict[tuple[dt.date, str], list[Use]] = {}
    passages: list[Use] = []
    for day in sorted(days):
        for train in area.timetable.trains_on(day):
            stays[day, train.id] = list(_stays(area.network, train, day))
            on_lines = list(_passages(area.network, train, day))
            _join(area.network, stays[day, train.id], on_lines)
            passages += on_lines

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
    arriving.moves += leaving.moves
    for move in leaving.moves:
        move.stay = arriving
    arriving.tracks = [t for t in arriving.tracks if t in leaving.tracks] or arriving.tracks


def _stays(network: Network, train: Train, day: dt.date) -> Iterator[Use]:
    midnight = day.toordinal() * DAY
    for index, call in enumerate(train.calls):
        station, tracks = network.station[call.station], station_choices(network, train, index)
        enter, leave = midnight + call.arrival, midnight + call.departure
        yield Use(station, train, day, enter, leave, tracks, calls=[(train, index)])


def _passages(network: Network, train: Train, day: dt.date) -> Iterator[Use]:
    midnight = day.toordinal() * DAY
    for (before, call), pace in zip(
        pairwise(train.calls), network.dynamics.paces(train), strict=True
    ):
        line, tracks = network.line[call.line or ""], line_choices(network, call)
        enter, leave = midnight + before.departure, midnight + call.arrival
        yield Use(line, train, day, enter, leave, tracks, towards=call.station, pace=pace)


def _join(network: Network, stays: Sequence[Use], passages: Sequence[Use]) -> None:
    for (origin, destination), passage in zip(pairwise(stays), passages, strict=True):
        destination.came = passage
        for stay, time in ((origin, passage.enter), (destination, passage.leave)):
            if network.has_routes(stay.section.id, passage.section.id):
                move = Move(stay, passage, time)
                stay.moves.append(move)
                passage.moves.append(move)


def _place(network: Network, uses: list[Use]) -> list[Conflict | RouteConflict]:
    """Give each use a track: those with no choice first, then the rest as they come."""
    placed: dict[tuple[str, str], _Track] = defaultdict(_Track)
    switches = _Switches(network)
    conflicts: list[Conflict | RouteConflict] = []
    _narrow(network, [use for use in uses if use.moves])
    for use in sorted(uses, key=lambda use: (len(use.tracks) > 1, use.enter)):
        free = (t for t in use.tracks if placed[use.section.id, t].conflict_with(use) is None)
        use.track = switches.first_with_free_routes(use, free)
        if use.track is None:
            use.track = use.tracks[0]
            conflict = placed[use.section.id, use.track].conflict_with(use)
            assert conflict is not None
            conflicts.append(conflict)
        section = use.section
        for track in (
            section.overlapping(use.track) if isinstance(section, Station) else [use.track]
        ):
            placed[section.id, track].add(use)
        if use.moves:
            conflicts += switches.set_routes(use)
            _narrow(network, [use])
    for use in uses:
        station, came = use.section, use.came
        if (
            came
            and isinstance(station, Station)
            and station.is_too_short(use.track or "", use.train.length)
        ):
            conflicts += placed[came.section.id, came.track or ""].held_up_by(came, use.leave)
    return conflicts


def _narrow(network: Network, changed: list[Use]) -> None:
    """Leave each use only the tracks that the uses before and after it have a route to.

    Where that would leave none, the move has no route at all, which `missing_moves` reports.
    """
    while changed:
        use = changed.pop()
        own = [use.track] if use.track else use.tracks
        for move in use.moves:
            other = move.other(use)
            reached = [
                t for t in other.tracks if any(move.routes(network, other, t, o) for o in own)
            ]
            if other.track is None and 0 < len(reached) < len(other.tracks):
                other.tracks = reached
                changed.append(other)


class _Switches:
    """When each switch or crossing is taken."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._moves: dict[tuple[str, str], list[Move]] = defaultdict(list)

    def first_with_free_routes(self, use: Use, tracks: Iterable[str]) -> str | None:
        """Failing that, the first of the tracks."""
        first = None
        for track in tracks:
            first = first or track
            if all(self._can_set(move, use, track) for move in use.moves):
                return track
        return first

    def set_routes(self, use: Use) -> Iterator[RouteConflict]:
        """For each of its moves that has a track at both ends."""
        for move in use.moves:
            routes = move.routes(self._network, use, use.track, move.other(use).track)
            if routes:
                route = min(routes, key=lambda route: self._conflict(move, route) is not None)
                if conflict := self._conflict(move, route):
                    yield conflict
                for name in route.uses:
                    insort(self._moves[move.stay.section.id, name], move, key=_TIME)

    def _can_set(self, move: Move, use: Use, track: str) -> bool:
        other = move.other(use)
        return any(
            self._conflict(move, route) is None
            for other_track in ([other.track] if other.track else other.tracks)
            for route in move.routes(self._network, use, track, other_track)
        )

    def _conflict(self, move: Move, route: Route) -> RouteConflict | None:
        station = self._network.station[move.stay.section.id]
        for name in route.uses:
            moves = self._moves[station.id, name]
            low = bisect_right(moves, move.time - station.route_time, key=_TIME)
            high = bisect_left(moves, move.time + station.route_time, key=_TIME)
            # A set that leaves the way it came does not wait for itself.
            for other in (other for other in moves[low:high] if other.stay is not move.stay):
                first, second = sorted((other, move), key=_TIME)
                return RouteConflict(first, second, name, station.route_time)
        return None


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

    def held_up_by(self, passage: Use, until: int) -> Iterator[Conflict]:
        """The trains that need the last block while the tail of one that has passed is in it."""
        line = passage.section
        assert isinstance(line, Line)
        for use in self._uses[bisect_right(self._uses, passage.enter, key=_ENTER) :]:
            if use.enter >= until + line.clear_time:
                break
            takes = _block_marks(line, use)[-2] if use.towards == passage.towards else use.enter
            is_other = use.train is not passage.train and use.train.id != passage.train.next_train
            if is_other and passage.leave <= takes - line.clear_time < until:
                yield Conflict(passage, use, f"runs into the tail, outside {passage.towards}, of")


def _broken_rule(first: Use, second: Use) -> str | None:
    section = first.section
    if first.train is second.train and first.day == second.day:
        return None  # a train that reverses, or comes round again, need not wait for itself
    if isinstance(section, Station) and are_coupled(first.train, second.train, section.id):
        return None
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
    return list(
        accumulate((use.pace or line).block_times(use.leave - use.enter), initial=use.enter)
    )
