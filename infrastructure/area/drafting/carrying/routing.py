"""Keeps each train's tracks in one chain of routes, where stations have real ones."""

from collections.abc import Collection, Mapping, Sequence

from infrastructure.area.drafting.carrying.paths import TrainPath
from infrastructure.area.network import Line, Network, Station


class Routing:
    def __init__(self, network: Network, stations: Collection[str]) -> None:
        """Only the routes of those `stations` bind."""
        self._network = network
        self._binding = {
            (id, route.line) for id in stations for route in network.station[id].routes
        }
        self.fixed_lines = {line for id, line in self._binding if self._tells_apart(id, line)}
        """Those whose tracks have different routes, so that none can be added."""

    def at_station(
        self, calls: Sequence[tuple[TrainPath, int]], tracks: Sequence[str]
    ) -> Sequence[str]:
        """The tracks from which each of those calls has a way to the tracks already given.

        Ways on the lines' usual tracks if there are any; and all the tracks, if none has a way.
        """
        for usual in (True, False) if self._binding else ():
            if found := [
                track
                for track in tracks
                if all(
                    self._leads_on(path, call, [track], step, usual)
                    for path, call in calls
                    for step in (-1, 1)
                )
            ]:
                return found
        return tracks

    def on_line(self, path: TrainPath, call: int, tracks: Sequence[str]) -> Sequence[str]:
        """Likewise, on the line that leads to a call. Here none may be left."""
        line = path.calls[call].line or ""
        if line not in self.fixed_lines:
            return tracks
        return [
            track
            for track in tracks
            if all(
                self._leads_on(path, end, self._reached(path, end, line, [track]), step)
                for end, step in ((call - 1, -1), (call, 1))
                if (path.calls[end].station, line) in self._binding
            )
        ]

    def with_added_tracks(self, station: Station, lines: Mapping[str, Line]) -> Station:
        """A track that was added to a line gets the routes that all its others have."""
        routes = (
            route.model_copy(update={"line_track": track})
            for route in station.routes
            for track in (
                [route.line_track] if route.line in self.fixed_lines else lines[route.line].tracks
            )
        )
        return station.model_copy(update={"routes": tuple(dict.fromkeys(routes))})

    def _tells_apart(self, station: str, line: str) -> bool:
        routes = [route for route in self._network.station[station].routes if route.line == line]
        tracks = self._network.line[line].tracks
        kinds = {frozenset((r.track, r.uses) for r in routes if r.line_track == t) for t in tracks}
        return len(kinds) > 1

    def _leads_on(
        self, path: TrainPath, call: int, tracks: Sequence[str], step: int, usual: bool = False
    ) -> bool:
        """Follows the train forwards or backwards, as far as routes narrow its choice."""
        while tracks and 0 <= call + step < len(path.calls):
            here, later = path.calls[call].station, max(call, call + step)
            line = self._network.line[path.calls[later].line or ""]
            towards = path.calls[later].station
            names = (usual and line.usual_tracks_towards(towards)) or line.tracks_towards(towards)
            if line.id in self.fixed_lines and (given := path.line_tracks[later]):
                names = (given,)
            if (here, line.id) in self._binding:
                reaches = self._network.reaches
                names = tuple(n for n in names if any(reaches(here, t, line.id, n) for t in tracks))
            call += step
            if (path.calls[call].station, line.id) not in self._binding:
                return bool(names)
            tracks = self._reached(path, call, line.id, names)
        return bool(tracks)

    def _reached(self, path: TrainPath, call: int, line: str, names: Sequence[str]) -> list[str]:
        station, given = self._network.station[path.calls[call].station], path.tracks[call]
        usable = [given] if given else station.usable_tracks(path.calls[call].stop, path.length)
        return [
            t for t in usable if any(self._network.reaches(station.id, t, line, n) for n in names)
        ]
