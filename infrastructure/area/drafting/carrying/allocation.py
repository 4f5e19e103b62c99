"""Gives each train its tracks: first where the source fixes the times, then where it does not."""

import datetime as dt
from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from statistics import median_low

import networkx as nx

from infrastructure.area.area import Area
from infrastructure.area.drafting.carrying.bookings import Booking
from infrastructure.area.drafting.carrying.lines import LineTracks
from infrastructure.area.drafting.carrying.passing import Blocked, Leg, passing_times
from infrastructure.area.drafting.carrying.paths import Paths, TrainPath
from infrastructure.area.drafting.carrying.routing import Routing
from infrastructure.area.drafting.carrying.stations import StationTracks
from infrastructure.area.limits import DAY
from infrastructure.area.network import Network


@dataclass(frozen=True)
class Carried:
    area: Area
    moved: list[str]
    """Where a train could not have the track that the source names, and got another."""
    conflicts: list[str]
    """Where a train found no free track, and none could be added."""


def carry_timetable(
    area: Area, is_draft: bool, idle: Container[tuple[dt.date | None, str]] = ()
) -> Carried:
    """Only a fresh draft is changed: a user may correct a guess, and leave its mark standing.

    `idle` has the date and id of each train that takes no room, as it is cancelled.
    """
    paths = Paths(area.timetable, idle)
    if not paths.all:
        return Carried(area, [], [])
    allocation = _Allocation(area.network, is_draft, paths.all)
    for stays in sorted(_stays(paths), key=lambda own: (not _named_track(own), own[0].enter)):
        allocation.place_stays(stays)
    runs = [(path, run) for path in paths.all for run in path.runs()]
    for path, run in sorted(runs, key=lambda each: (len(each[1]), each[0].arrivals[each[1][0]])):
        allocation.place_run(path, run)
    network = allocation.finish()
    return Carried(Area(network, paths.as_timetable()), allocation.moved, allocation.conflicts)


def _stays(paths: Paths) -> Iterator[list[Booking]]:
    """Those at listed calls, in groups that must share a track since a set turns round."""
    turns: nx.Graph[tuple[TrainPath, int]] = nx.Graph()
    waits: dict[TrainPath, list[Booking]] = defaultdict(list)
    for (path, formed, later), days in paths.turnarounds().items():
        last, leaves = len(path.calls) - 1, formed.departures[0] + later * DAY
        turns.add_edge((path, last), (formed, 0))
        waits[path].append(Booking(path.arrivals[last], leaves, days, path, last))
    for calls in nx.connected_components(turns):
        stays = [_stay(path, call) for path, call in calls]
        stays += [wait for path, call in calls for wait in waits[path] if wait.call == call]
        yield sorted(stays, key=lambda stay: (stay.enter, stay.leave, stay.path.name, stay.days))
    for path in paths.all:
        for index, call in enumerate(path.calls):
            if call.listed and (path, index) not in turns:
                yield [_stay(path, index)]


def _stay(path: TrainPath, call: int) -> Booking:
    return Booking(path.arrivals[call], path.departures[call], path.days, path, call)


def _passage(path: TrainPath, call: int) -> Booking:
    return Booking(path.departures[call - 1], path.arrivals[call], path.days, path, call)


def _named_track(stays: Sequence[Booking]) -> str | None:
    """Of a set that turns round, the track that passengers are to board at."""
    return next(filter(None, (stay.path.calls[stay.call].track for stay in stays[::-1])), None)


class _Allocation:
    def __init__(self, network: Network, is_draft: bool, paths: Sequence[TrainPath]) -> None:
        self.moved: list[str] = []
        self.conflicts: list[str] = []
        self._network = network
        # An hour to spare, for the gaps between trains.
        clocks = (
            min(path.arrivals[0] for path in paths) - 3600,
            max(path.departures[-1] for path in paths) + 3600,
        )
        times: dict[str | None, list[int]] = defaultdict(list)
        for path in paths:
            for call, left in zip(path.calls[1:], path.departures, strict=False):
                times[call.line].append(call.arrival - left)
        self._stations = {
            s.id: StationTracks(s, network, clocks, is_draft) for s in network.stations
        }
        self._routing = Routing(
            network, [id for id, s in self._stations.items() if s.binds_to_routes]
        )
        self._lines = {
            line.id: LineTracks(
                line,
                clocks,
                median_low(times[line.id] or [0]),
                is_draft,
                may_widen=line.id not in self._routing.fixed_lines,
            )
            for line in network.lines
        }

    def place_stays(self, stays: Sequence[Booking]) -> None:
        station, named = self._stations[stays[0].towards], _named_track(stays)
        track = station.free_track(stays, [named]) if named else None
        if track is None and named and not station.can_widen:
            self.conflicts.append(f"{station.station.id}: {station.clash(stays, [named])}")
            track = named
        while track is None:
            first, *others = (station.choices(stay.path, stay.call) for stay in stays)
            names = [name for name in first if all(name in own for own in others)]
            names = list(self._routing.at_station([(s.path, s.call) for s in stays], names))
            if (track := station.free_track(stays, names)) is None:
                if not station.can_widen:
                    self.conflicts.append(f"{station.station.id}: {station.clash(stays, names)}")
                    return
                station.widen(station.clash(stays, names))
        changed = {
            f"{station.station.id}: train {stay.path.name} has track {track}, not {own}"
            for stay in stays
            if (own := stay.path.calls[stay.call].track) not in (None, track)
        }
        self.moved += sorted(changed)
        for stay in stays:
            station.book(stay, track)
            stay.path.tracks[stay.call] = track

    def place_run(self, path: TrainPath, run: range) -> None:
        """At an even speed if it can, or else at other times, or else on a track that is added."""
        while clashes := [call for call in run if not self._fits(path, run, call)]:
            try:
                self._retime(path, run)
                break
            except Blocked as blocked:
                # The clash at which the train came to a stand, or else the next one.
                near = [call for call in clashes if call <= run[blocked.leg]][::-1] + clashes
                if not any(self._widen(path, call) for call in near):
                    break
        for call in run:
            self._place_passage(path, call)
            if call != run[-1]:
                self._place_pass(path, call)

    def finish(self) -> Network:
        lines = {id: line.as_line() for id, line in self._lines.items()}
        for id, station in self._stations.items():
            widest = max((len(lines[x.id].tracks) for x in self._network.lines_at[id]), default=1)
            while station.can_widen and len(station.station.tracks) < widest:
                station.widen(f"a line of {widest} tracks leads here")
            station.tell_paths()
        for line in self._lines.values():
            line.tell_paths()
        stations = tuple(
            self._routing.with_added_tracks(each.station, lines)
            if each.binds_to_routes
            else each.as_station(lines)
            for each in self._stations.values()
        )
        fields = {name: getattr(self._network, name) for name in Network.model_fields}
        return Network(**fields | {"stations": stations, "lines": tuple(lines.values())})

    def _line(self, path: TrainPath, call: int) -> LineTracks:
        return self._lines[path.calls[call].line or ""]

    def _line_choices(self, path: TrainPath, call: int) -> Sequence[str]:
        """The usual tracks from which routes lead to the train's other tracks."""
        line, own = self._line(path, call), path.calls[call]
        names: Sequence[str] = [own.line_track] if own.line_track else line.usual[own.station]
        if routed := self._routing.on_line(path, call, names):
            return routed
        # Where the routes leave no other way, a train has to run on the wrong line.
        return self._routing.on_line(path, call, line.line.tracks_towards(own.station))

    def _line_fits(self, path: TrainPath, call: int) -> bool:
        names = self._line_choices(path, call)
        return self._line(path, call).free_track(_passage(path, call), names) is not None

    def _fits(self, path: TrainPath, run: range, call: int) -> bool:
        """Whether there is room on the line to a call, and at its station if it is passed."""
        station = self._stations[path.calls[call].station]
        return self._line_fits(path, call) and (
            call == run[-1]
            or station.free_track([_stay(path, call)], station.choices(path, call)) is not None
        )

    def _retime(self, path: TrainPath, run: range) -> None:
        if len(run) == 1:
            raise Blocked(0)
        legs = [self._leg(path, call) for call in run]
        times = passing_times(legs, path.departures[run[0] - 1], path.arrivals[run[-1]])
        for call, (arrival, departure) in zip(run, times, strict=False):
            path.arrivals[call], path.departures[call] = arrival, departure

    def _leg(self, path: TrainPath, call: int) -> Leg:
        line, station = self._line(path, call), self._stations[path.calls[call].station]
        names = self._line_choices(path, call)
        return Leg(
            path.arrivals[call] - path.departures[call - 1],
            lambda start, end, most: line.slots(
                Booking(start, end, path.days, path, call), names, most
            ),
            lambda start, end: station.free_times(Booking(start, end, path.days, path, call)),
        )

    def _widen(self, path: TrainPath, call: int) -> bool:
        line, station = self._line(path, call), self._stations[path.calls[call].station]
        if not self._line_fits(path, call):
            if can := line.can_widen and not path.calls[call].line_track:
                line.widen(line.clash(_passage(path, call)))
        elif can := station.can_widen:
            station.widen(station.clash([_stay(path, call)], station.choices(path, call)))
        return can

    def _place_passage(self, path: TrainPath, call: int) -> None:
        line, passage = self._line(path, call), _passage(path, call)
        if track := line.free_track(passage, self._line_choices(path, call)):
            line.book(passage, track)
            if line.line.id in self._routing.fixed_lines:
                path.line_tracks[call] = track
        else:
            self.conflicts.append(f"{line.line.id}: {line.clash(passage)}")

    def _place_pass(self, path: TrainPath, call: int) -> None:
        own, stay = path.calls[call], _stay(path, call)
        station = self._stations[own.station]
        names = self._routing.at_station([(path, call)], station.choices(path, call))
        if track := station.free_track([stay], names):
            station.book(stay, track)
            path.tracks[call] = track
        else:
            self.conflicts.append(f"{own.station}: {station.clash([stay], names)}")
