"""Where a station lists routes to a line, trains take only those.

A train holds the switches and crossings of its route for the instant at which it passes between
station and line. They are free again the station's route time later.
"""

from collections.abc import Hashable, Iterator
from functools import cached_property

from infrastructure.area import Network, Station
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
    owes_beyond_its_track = True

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
                held = dict.fromkeys(route.uses) if throat.route_time else ()
                uses = [Use(resources["switch", station, name], throat.route_time) for name in held]
                uses += Closures.on_route(resources, station, route, closable)
                moves.append(Move(*(ends if is_leaving else ends[::-1]), uses))
        return moves

    @staticmethod
    def longest_gap(network: Network) -> int:
        return max(station.route_time for station in network.stations)

    def owed(self, working: Working, step: int) -> Iterator[tuple[int, int]]:
        station, elements = self._passed(working.past, step)
        for name in sorted(elements) if station else ():
            assert station is not None
            end = working.past.times[step] + station.route_time
            yield self.resources["switch", station.id, name], end

    def ends(self) -> Iterator[tuple[Working, int]]:
        for working, (_, last) in self._dead_ends.items():
            yield working, max(last, 0)

    def bars(self) -> Iterator[Bar]:
        for working, (_, last) in self._dead_ends.items():
            yield Bar(working, last + 1, self.traffic.far)

    def causes(self, planned: Planned, working: Working, step: int, time: int) -> Iterator[Cause]:
        if working in self._dead_ends and time >= self.traffic.far:
            yield Cause("closure", f"a route {self._missing(working)}")
        station, own = self._passed(planned.paths[working], step, surely=False)
        for other, path in planned.paths.items() if station and own else ():
            assert station is not None
            stays = other.course.entries.get(station.id, ()) if other is not working else ()
            for at in (each for stay in stays for each in (stay, stay + 1)):
                if path.times[at] + station.route_time == time:
                    for name in sorted(own & self._passed(path, at, surely=False)[1]):
                        train = other.course.name_at(at)
                        yield Cause(
                            "train", f"{train} to clear {switch_name(station, name)}", train
                        )

    def alarms(self) -> Iterator[Alarm]:
        for working, (step, _) in self._dead_ends.items():
            name, section = working.course.name_at(step + 1), working.course.sections[step].id
            text = f"train {name} is held, as it has no route {self._missing(working)}"
            yield Alarm("no_route", text, section, (name,))

    @cached_property
    def _dead_ends(self) -> dict[Working, tuple[int, int]]:
        """The sets with no way on: the last step that each can reach, and the one to hold it on."""
        found = {}
        for working, reach in self.traffic.reach.items():
            step = working.timing.furthest(reach.start.step, reach.start.track)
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

    def _passed(
        self, path: Path, step: int, surely: bool = True
    ) -> tuple[Station | None, set[str]]:
        """The station whose throat leads into a step, and the switches that a path takes there.

        Where several routes join two tracks, it `surely` takes those that they all have.
        """
        course = path.course
        if not 0 < step < course.length or course.visits[step].start != step:
            return None, set()
        at, on = (step, step - 1) if course.blocks[step] is None else (step - 1, step)
        station = self.network.station[course.sections[at].id]
        if not station.route_time:
            return None, set()
        routes = self.network.routes_between(
            station.id, path.track_name(at), course.sections[on].id, path.track_name(on)
        )
        uses = [set(route.uses) for route in routes or ()] or [set()]
        return station, set.intersection(*uses) if surely else set.union(*uses)
