"""Keeps simulated trains apart, whatever a plan tells them."""

from collections import Counter
from collections.abc import Sequence

from infrastructure.area import Network, Route
from infrastructure.traffic import ClosedSwitch, Place, Run, RunKey

Way = tuple[str, str, str]
"""A line, one of its tracks, and the station that a train there is bound for."""


class Interlocking:
    def __init__(self, network: Network) -> None:
        self._network = network
        self.closed_switches: Sequence[ClosedSwitch] = ()
        self._holder: dict[Place, RunKey] = {}
        self._free_at: dict[Place, int] = {}
        self._on_way: Counter[Way] = Counter()
        self._next_entry: dict[Way, int] = {}
        self._next_exit: dict[Way, int] = {}
        self._switches: dict[tuple[str, str], tuple[RunKey, int]] = {}
        """By station and name: the last train to take each, and when another may."""

    def earliest(
        self, run: Run, step: int, here: Place | None, there: Place, now: int
    ) -> int | None:
        """When a train may move into a step. None while another is in the way, or with no route."""
        if there in self._holder:
            return None
        time = self._free_at.get(there, 0)
        if here is None or here.section == there.section:
            return time
        way, routes = _way(run, step, here, there), self._routes(run, here, there, now)
        if not routes:
            return None
        time = max(time, min(routes.values()))
        if there.block is None:
            return max(time, self._next_exit.get(way, 0))
        if self._on_way[there.section, there.track, here.section]:
            return None
        return max(time, self._next_entry.get(way, 0))

    def move(self, run: Run, step: int, here: Place | None, there: Place | None, time: int) -> None:
        if here:
            del self._holder[here]
            self._free_at[here] = time + self._network.section[here.section].clear_time
        if there:
            self._holder[there] = run.key
        if here and there and here.section != there.section:
            way = _way(run, step, here, there)
            entering = there.block is not None
            self._on_way[way] += 1 if entering else -1
            gate = self._next_entry if entering else self._next_exit
            gate[way] = time + self._network.line[way[0]].headway
            routes = self._routes(run, here, there, time)
            route = min(routes, key=lambda each: (routes[each] > time, len(each.uses)))
            station = self._network.station[(here if entering else there).section]
            for name in route.uses:
                self._switches[station.id, name] = run.key, time + station.route_time

    def hand_over(self, spot: Place, formed: RunKey) -> None:
        self._holder[spot] = formed

    def _routes(self, run: Run, here: Place, there: Place, now: int) -> dict[Route, int]:
        """Those from one section into the next, each with when it can be set, if ever."""
        at, on = (here, there) if here.block is None else (there, here)
        routes = self._network.routes_between(at.section, at.track, on.section, on.track)
        if routes is None:
            routes = (Route(track=at.track, line=on.section, line_track=on.track),)

        def free_at(name: str) -> int:
            last, time = self._switches.get((at.section, name), (None, 0))
            return 0 if last == run.key else time

        times = {
            route: self._open_at(at.section, route, max([now, *map(free_at, route.uses)]))
            for route in routes
        }
        return {route: time for route, time in times.items() if time is not None}

    def _open_at(self, station: str, route: Route, time: int) -> int | None:
        for closed in sorted(self.closed_switches, key=lambda closed: closed.start):
            if closed.shuts(station, route, time):
                if closed.end is None:
                    return None
                time = closed.end
        return time


def _way(run: Run, step: int, here: Place, there: Place) -> Way:
    line = here if there.block is None else there
    return line.section, line.track, run.calls[run.steps[step].call].station
