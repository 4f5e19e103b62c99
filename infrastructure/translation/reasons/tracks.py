"""Why a train does not take a track."""

from collections.abc import Iterator
from typing import NamedTuple

from infrastructure.traffic import BlockedTrack, ClosedSwitch, ClosedTrack
from infrastructure.translation.passages import Passage
from infrastructure.translation.reasons.origins import TIMETABLE, Origin, Origins
from infrastructure.translation.solution import Solution
from infrastructure.translation.trains.path import Path
from infrastructure.translation.words import closed_name, place_name


class Obstacle(NamedTuple):
    """What is in the way on a track, or else nothing."""

    origin: Origin
    shut: ClosedTrack | ClosedSwitch | BlockedTrack | None = None
    occupant: Passage | None = None
    step: int = 0


class Obstacles:
    def __init__(self, solution: Solution, origins: Origins) -> None:
        self._solution, self.origins = solution, origins
        self._situation = solution.translation.situation
        self._entries: dict[str, list[Passage]] = {}

    def on(self, entries: list[Passage], instead_of: Path) -> Obstacle | None:
        """The plainest reason why a set leaves the tracks of another path at these entries."""
        for find in (self._lock, self._closure, self._occupant):
            for entry in entries:
                if obstacle := find(entry, instead_of):
                    return obstacle
        return None

    def _lock(self, entry: Passage, _: Path) -> Obstacle | None:
        lock = entry.working.timing.locked.get(entry.step)
        origin = self.origins.restriction(lock.event) if lock else None
        return Obstacle(origin, step=entry.step) if origin else None

    def _closure(self, entry: Passage, old: Path) -> Obstacle | None:
        (working, step), situation = entry, self._situation
        network, times = situation.area.network, self._solution.paths[working].times
        place = working.course.sections[step].id, old.track_name(step)
        leaves, wanted = times[working.course.visits[step].stop], self._wanted(entry)
        for closure in situation.closures:
            meets = closure.start <= leaves and (closure.end is None or wanted < closure.end)
            if meets and (closure.section, closure.track) == place:
                text = f"{closed_name(network, closure)} is closed"
                return Obstacle(Origin(text, closure.event), closure, step=step)
        for switch in self._closed_switches(old, step):
            text = f"{closed_name(network, switch)} is closed"
            return Obstacle(Origin(text, switch.event), switch, step=step)
        for blocked in situation.blocked:
            if (blocked.section, blocked.track) == place:
                text = f"{place_name(network, *place)} is occupied by no known train"
                return Obstacle(Origin(text, blocked.event), blocked, step=step)
        return None

    def _occupant(self, entry: Passage, old: Path) -> Obstacle | None:
        (working, step), paths = entry, self._solution.paths
        section, track = working.course.sections[step], old.track_numbers[step]
        wanted, leaves = self._wanted(entry), paths[working].times[working.course.visits[step].stop]
        for other, at in self._entries_into(section.id):
            times = paths[other].times
            if (
                other is not working
                and paths[other].track_numbers[at] == track
                and times[at] <= leaves + section.clear_time
                and times[other.course.visits[at].stop] + section.clear_time > wanted
            ):
                leaving = Passage(other, other.course.visits[at].stop)
                origin = self.origins.of(entry, leaving, Passage(working, step + 1))
                if origin is not TIMETABLE:
                    text = f"{origin.text}, and track {section.tracks[track]} is not free then"
                else:
                    text = f"the timetable has two trains on track {section.tracks[track]} at once"
                return Obstacle(origin._replace(text=text), None, Passage(other, at), step)
        return None

    def _wanted(self, entry: Passage) -> int:
        """When it would enter, had it not waited just before."""
        working, step = entry
        path = self._solution.paths[working]
        if step == 0 or step <= working.step:
            return path.times[step]
        return working.timing.ready_for(path, step)

    def _closed_switches(self, path: Path, step: int) -> Iterator[ClosedSwitch]:
        """Those on a route by which a path enters or leaves the section of a step."""
        course, closed = path.course, self._situation.closed_switches
        for entry in (step, course.visits[step].stop) if closed else ():
            if 0 < entry < course.length:
                span = course.span_at(entry)
                tracks = [path.track_name(entry - 1)], [path.track_name(entry)]
                station, routes = span.run.routes_into(entry - span.shift, *tracks)
                for switch in closed:
                    if any(switch.shuts(station, route, path.times[entry]) for route in routes):
                        yield switch

    def _entries_into(self, section: str) -> list[Passage]:
        self.origins.consulted.add(section)
        if section not in self._entries:
            self._entries[section] = [
                Passage(working, step)
                for working in self._solution.translation.traffic.through(section)
                for step in working.course.entries.get(section, ())
            ]
        return self._entries[section]
