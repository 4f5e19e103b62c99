"""A train can hold more than the track that it is on.

One that is longer than its station track also holds the switches and the block behind it, until it
leaves. One on a track that is divided into parts holds them all.
"""

from collections.abc import Iterator
from functools import cached_property

from infrastructure.area import Network, Station
from infrastructure.translation.rules.route import held_on_route, routes_into
from infrastructure.translation.rules.rule import Cause, Planned, Rule
from infrastructure.translation.trains.path import Path
from infrastructure.translation.trains.resources import Resources
from infrastructure.translation.trains.working import Working
from infrastructure.translation.words import place_name
from models.engine.problem import Use


class Lengths(Rule):
    @staticmethod
    def owes_beyond_its_track(network: Network) -> set[str]:
        return {each.id for each in network.stations if each.parts or each.track_length}

    @staticmethod
    def with_track(resources: Resources, station: Station, track: int) -> list[Use]:
        parts = station.parts.get(station.tracks[track], ())
        return [Use(resources.track(station, part), station.clear_time) for part in parts]

    def owed(self, working: Working, step: int) -> Iterator[tuple[int, int]]:
        if step < working.step and working.course.sections[step].id in self._stations:
            for resource, release in held_too(self.resources, working.past, step):
                yield resource, working.past.times[step + 1] + release

    def causes(self, planned: Planned, working: Working, step: int, time: int) -> Iterator[Cause]:
        near = working.course.sections[max(step - 1, 0) : working.course.visits[step].stop + 1]
        for station in dict.fromkeys(each.id for each in near if each.id in self._stations):
            wanted = self._wanted(planned.paths[working], step)
            for other in self.traffic.through(station):
                path = planned.paths[other]
                for stay in other.course.entries.get(station, ()) if other is not working else ():
                    for resource, free in self._claims(path, stay):
                        if free == time and resource in wanted:
                            yield self._cause(path, stay, resource)

    @cached_property
    def _stations(self) -> set[str]:
        return self.owes_beyond_its_track(self.network)

    def _wanted(self, path: Path, step: int) -> set[int]:
        station, routes = routes_into(path, step)
        uses = held_too(self.resources, path, step)
        uses += (u for r in routes if station for u in held_on_route(self.resources, station, r))
        return {int(path.resources[step]), *(use.resource for use in uses)}

    def _claims(self, path: Path, stay: int) -> Iterator[tuple[int, int]]:
        """What a stay at a station keeps from others where length matters, and until when."""
        station, leaves = self.network.station[path.course.sections[stay].id], path.times[stay + 1]
        yield from ((r, leaves + release) for r, release in held_too(self.resources, path, stay))
        if station.parts:
            yield int(path.resources[stay]), leaves + station.clear_time
            for step in (stay, stay + 1):
                for route in routes_into(path, step)[1]:
                    for part in station.parts_on(route):
                        free = path.times[step] + station.clear_time
                        yield self.resources.track(station, part), free

    def _cause(self, path: Path, stay: int, resource: int) -> Cause:
        station, name = path.course.sections[stay], path.course.name_at(stay + 1)
        if 0 <= (track := resource - self.resources[station.id]) < len(station.tracks):
            place = place_name(self.network, station.id, station.tracks[track])
            return Cause("train", f"{path.course.label_at(stay + 1)} to clear {place}", name)
        place = place_name(self.network, station.id, path.track_name(stay))
        return Cause("train", f"{name} to leave {place}, which is too short for it", name)


def held_too(resources: Resources, path: Path, step: int) -> list[Use]:
    """All that a train holds on a step, other than its own track."""
    station = path.course.sections[step]
    if not isinstance(station, Station):
        return []
    parts = Lengths.with_track(resources, station, path.track_numbers[step])
    return [*parts, *held_behind(resources, path, step)]


def held_behind(resources: Resources, path: Path, step: int) -> list[Use]:
    """Of several routes that it may have come by, the switches that they all have."""
    course = path.course
    if path.track_numbers[step] not in course.too_short.get(step, ()):
        return []
    station, routes = routes_into(path, step)
    ways = [set(held_on_route(resources, station, route)) for route in routes if station]
    block = Use(int(path.resources[step - 1]), course.sections[step - 1].clear_time)
    return [block, *sorted(set.intersection(*ways) if ways else ())]
