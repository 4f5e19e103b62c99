"""Where a station lists routes to a line, trains take only those.

A train holds the switches and crossings of its route for the instant at which it passes between
station and line. They are free again the station's route time later.
"""

from collections.abc import Hashable, Iterator
from functools import cached_property

from infrastructure.area import Network, Route, Station
from infrastructure.plan import Alarm
from infrastructure.translation.rules.closure import Closures
from infrastructure.translation.rules.rule import Bar, Cause, Planned, Rule
from infrastructure.translation.trains.operations import Closable, Move
from infrastructure.translation.trains.path import Path
from infrastructure.translation.trains.resources import Resources
from infrastructure.translation.trains.working import OUTSIDE, Working
from infrastructure.translation.words import switch_name
from models.engine.problem import Use


class Routes(Rule):
    @staticmethod
    def owes_beyond_its_track(network: Network) -> set[str]:
        throats = ((s.id, route.line) for s in network.stations for route in s.routes if route.uses)
        return {section for throat in throats for section in throat}

    @staticmethod
    def rows(network: Network) -> Iterator[tuple[Hashable, int]]:
        for station in network.stations:
            yield from ((("switch", station.id, name), 1) for name in station.switches)

    @staticmethod
    def moves(
        resources: Resources, before: str, after: str, closable: Closable
    ) -> list[Move] | None:
        network, is_leaving = resources.network, before in resources.network.station
        station, line = (before, after) if is_leaving else (after, before)
        if not network.has_routes(station, line):
            return None
        throat, moves = network.station[station], []
        for route in dict.fromkeys(throat.routes):
            if route.line == line:
                ends = (
                    throat.tracks.index(route.track),
                    network.line[line].tracks.index(route.line_track),
                )
                uses = held_on_route(resources, throat, route)
                doors = Closures.on_route(resources, station, route, closable)
                moves.append(Move(*(ends if is_leaving else ends[::-1]), uses, doors, route.uses))
        return moves

    @staticmethod
    def longest_gap(network: Network) -> int:
        return max(station.route_time for station in network.stations)

    def owed(self, working: Working, step: int) -> Iterator[tuple[int, int]]:
        """Where several routes join two tracks, what they all have."""
        station, routes = routes_into(working.past, step)
        if station and routes and routes[0].uses:
            ways = [set(held_on_route(self.resources, station, route)) for route in routes]
            for resource, release in sorted(set.intersection(*ways)):
                yield resource, working.past.times[step] + release

    def ends(self) -> Iterator[tuple[Working, int]]:
        for working, (_, last) in self._dead_ends.items():
            yield working, max(last, 0)

    def bars(self) -> Iterator[Bar]:
        for working, (_, last) in self._dead_ends.items():
            yield Bar(working, last + 1, self.traffic.far)

    def causes(self, planned: Planned, working: Working, step: int, time: int) -> Iterator[Cause]:
        if working in self._dead_ends and time >= self.traffic.far:
            yield Cause("closure", f"a route {self._missing(working)}")
        station, _ = routes_into(planned.paths[working], step)
        own = _switches_into(planned.paths[working], step)
        if not (station and station.route_time and own):
            return
        for other in self.traffic.through(station.id):
            path = planned.paths[other]
            stays = other.course.entries[station.id] if other is not working else ()
            for at in (each for stay in stays for each in (stay, stay + 1)):
                if path.times[at] + station.route_time == time:
                    for name in sorted(own & _switches_into(path, at)):
                        train, label = other.course.name_at(at), other.course.label_at(at)
                        yield Cause(
                            "train", f"{label} to clear {switch_name(station, name)}", train
                        )

    def alarms(self) -> Iterator[Alarm]:
        for working, (step, _) in self._dead_ends.items():
            name, section = working.course.name_at(step + 1), working.course.sections[step].id
            label = working.course.label_at(step + 1)
            text = f"train {label} is held, as it has no route {self._missing(working)}"
            yield Alarm("no_route", text, section, (name,))

    @cached_property
    def _dead_ends(self) -> dict[Working, tuple[int, int]]:
        """The sets with no way on: the last step that each can reach, and the one to hold it on."""
        found = {}
        for working, reach in self.traffic.reach.items():
            step = reach.furthest
            if step < reach.cut and working not in self.traffic.deadlocked:
                course = working.course
                stations = (
                    s for s in range(step, working.step - 1, -1) if course.blocks[s] is None
                )
                found[working] = step, OUTSIDE if working.step == OUTSIDE else next(stations, step)
        return found

    def _missing(self, working: Working) -> str:
        course, (step, _) = working.course, self._dead_ends[working]
        is_there = working.on_track and step in course.visits[working.step]
        track = f" track {working.past.track_name(step)}" if is_there else ""
        return f"from {course.place(step)}{track} to {course.place(step + 1)}"


def held_on_route(resources: Resources, station: Station, route: Route) -> list[Use]:
    """With no route time, a switch is in the way only while a long train stands on it."""
    names = dict.fromkeys(route.uses) if station.route_time or station.track_length else ()
    return [
        *(Use(resources["switch", station.id, name], station.route_time) for name in names),
        *(Use(resources.track(station, p), station.clear_time) for p in station.parts_on(route)),
    ]


def routes_into(path: Path, step: int) -> tuple[Station | None, tuple[Route, ...]]:
    """The station whose throat leads into a step, and the routes that a path can take there."""
    course = path.course
    if not 0 < step < course.length or course.visits[step].start != step:
        return None, ()
    at, on = (step, step - 1) if course.blocks[step] is None else (step - 1, step)
    station = course.network.station[course.sections[at].id]
    routes = course.network.routes_between(
        station.id, path.track_name(at), course.sections[on].id, path.track_name(on)
    )
    if (chosen := path.switches.get(step)) is not None:
        return station, tuple(route for route in routes or () if route.uses == chosen)
    return station, routes or ()


def _switches_into(path: Path, step: int) -> set[str]:
    return {name for route in routes_into(path, step)[1] for name in route.uses}
