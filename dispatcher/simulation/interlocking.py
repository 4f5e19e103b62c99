"""Keeps simulated trains apart, whatever a plan tells them."""

from collections import Counter
from collections.abc import Sequence

from infrastructure.area import Network, Route, Station
from infrastructure.traffic import ClosedSwitch, Place, Run, RunKey

Way = tuple[str, str, str]
"""A line, one of its tracks, and the station that a train there is bound for."""
SWITCH = 0
"""In place of a block, it marks a `Place` as a switch or crossing."""


class Interlocking:
    """It knows a train by where its front is, so a set that turns round stays the same."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self.closed_switches: Sequence[ClosedSwitch] = ()
        self._held_from: dict[Place, Place] = {}
        """Per place that is held, where its train is."""
        self._holds: dict[Place, list[Place]] = {}
        """The other way round."""
        self._free_at: dict[Place, tuple[RunKey, int]] = {}
        """The last train to leave each place, and when another may take it."""
        self._on_way: Counter[Way] = Counter()
        self._next_entry: dict[Way, int] = {}
        self._next_exit: dict[Way, int] = {}

    def earliest(
        self, run: Run, step: int, here: Place | None, there: Place, now: int
    ) -> int | None:
        """When a train may move into a step. None while another is in the way, or with no route."""
        time = self._all_free_at(run, here, self._with_parts(there), now)
        if time is None or here is None or here.section == there.section:
            return time
        way, routes = _way(run, step, here, there), self._routes(run, here, there, time)
        if not routes:
            return None
        if there.block is None:
            return max(min(routes.values()), self._next_exit.get(way, 0))
        if self._on_way[there.section, there.track, here.section]:
            return None
        return max(min(routes.values()), self._next_entry.get(way, 0))

    def move(
        self, run: Run, step: int, here: Place | None, there: Place | None, time: int
    ) -> list[str]:
        """Returns the sections that other trains may have been waiting to enter."""
        passed: list[Place] = []
        if here and there and here.section != there.section:
            way, entering = _way(run, step, here, there), there.block is not None
            self._on_way[way] += 1 if entering else -1
            gate = self._next_entry if entering else self._next_exit
            gate[way] = time + self._network.line[way[0]].headway
            routes = self._routes(run, here, there, time)
            route = min(routes, key=lambda each: (routes[each], len(each.uses)))
            passed = self._places_on(self._station_at(here, there), route)
        left = self._holds.pop(here) if here else []
        for place in (*left, *passed):
            self._held_from.pop(place, None)
            self._free_at[place] = run.key, time + self._time_to_clear(place)
        if there:
            station = self._network.station.get(there.section)
            is_too_long = station and station.is_too_short(there.track, run.train.length)
            behind = [here, *passed] if here and is_too_long else []
            self._holds[there] = [*self._with_parts(there), *behind]
            self._held_from |= dict.fromkeys(self._holds[there], there)
        sections = [place.section for place in (here, there) if place]
        if here and len(left) > 1:
            sections += (line.id for line in self._network.lines_at[here.section])
        return sections

    def _routes(self, run: Run, here: Place, there: Place, now: int) -> dict[Route, int]:
        """Those from one section into the next, each with when it can be set, if that is known."""
        at, on = (here, there) if here.block is None else (there, here)
        routes = self._network.routes_between(at.section, at.track, on.section, on.track)
        if routes is None:
            return {Route(track=at.track, line=on.section, line_track=on.track): now}
        station, times = self._station_at(here, there), {}
        for route in routes:
            free = self._all_free_at(run, here, self._places_on(station, route), now)
            if free is not None and (time := self._open_at(station, route, free)) is not None:
                times[route] = time
        return times

    def _all_free_at(
        self, run: Run, here: Place | None, places: Sequence[Place], time: int
    ) -> int | None:
        for place in places:
            if place not in self._held_from:
                last, free = self._free_at.get(place, (None, 0))
                time = time if last == run.key and place.block == SWITCH else max(time, free)
            elif self._held_from[place] != here:
                return None
        return time

    def _open_at(self, station: Station, route: Route, time: int) -> int | None:
        for closed in sorted(self.closed_switches, key=lambda closed: closed.start):
            if closed.shuts(station.id, route, time):
                if closed.end is None:
                    return None
                time = closed.end
        return time

    def _station_at(self, here: Place, there: Place) -> Station:
        return self._network.station[(here if here.block is None else there).section]

    def _places_on(self, station: Station, route: Route) -> list[Place]:
        switches = (Place(station.id, name, SWITCH) for name in route.uses)
        return [*switches, *(Place(station.id, part, None) for part in station.parts_on(route))]

    def _with_parts(self, place: Place) -> list[Place]:
        station = self._network.station.get(place.section)
        parts = station.parts.get(place.track, ()) if station else ()
        return [place, *(place._replace(track=part) for part in parts)]

    def _time_to_clear(self, place: Place) -> int:
        if place.block == SWITCH:
            return self._network.station[place.section].route_time
        return self._network.section[place.section].clear_time


def _way(run: Run, step: int, here: Place, there: Place) -> Way:
    line = here if there.block is None else there
    return line.section, line.track, run.calls[run.steps[step].call].station
