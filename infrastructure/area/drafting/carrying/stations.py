"""A station's tracks while trains are put on them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from infrastructure.area.drafting.carrying.bookings import Booking, Interval, Track
from infrastructure.area.drafting.carrying.paths import TrainPath
from infrastructure.area.drafting.guesses import is_guessed, minute_of, spare_names, with_guess
from infrastructure.area.drafting.routes import with_routes
from infrastructure.area.limits import MAX_TRACKS
from infrastructure.area.network import Line, Network, Station

Move = tuple[str | None, str | None]
"""The lines by which a train comes and leaves."""


class StationTracks:
    def __init__(
        self, station: Station, network: Network, clocks: Interval, is_draft: bool
    ) -> None:
        self.station, self._network, self._clocks = station, network, clocks
        self.is_guess = is_draft and is_guessed(station, "tracks")
        self._guesses_routes = is_draft and is_guessed(station, "routes")
        self.binds_to_routes = bool(station.routes) and not self._guesses_routes
        self._tracks = {name: Track(clocks) for name in station.tracks}
        self._choices: dict[tuple[Move, bool, float | None], list[str]] = {}
        self._used: dict[Move, Counter[str]] = defaultdict(Counter)

    @property
    def can_widen(self) -> bool:
        return self.is_guess and not self.binds_to_routes and len(self._tracks) < MAX_TRACKS

    def choices(self, path: TrainPath, call: int) -> list[str]:
        """The tracks that a train could have, the likeliest first."""
        key = path.neighbours(call), path.calls[call].stop, path.length
        if key not in self._choices:
            self._choices[key] = self._rank(*key)
        return self._choices[key]

    def free_track(self, stays: Sequence[Booking], names: Sequence[str]) -> str | None:
        """One that is free for all those stays."""
        gap = self.station.clear_time
        for name in names:
            track = self._tracks[name]
            if not any(track.near(stay, gap) for stay in stays):
                return name
        return None

    def book(self, stay: Booking, name: str) -> None:
        self._tracks[name].book(stay)
        self._used[stay.path.neighbours(stay.call)][name] += 1

    def free_times(self, window: Booking) -> Iterator[Interval]:
        gap = self.station.clear_time
        for name in self.choices(window.path, window.call):
            start = window.enter
            for other in self._tracks[name].near(window, gap):
                if start <= other.enter - gap:
                    yield start, other.enter - gap
                start = max(start, other.leave + gap)
            if start <= window.leave:
                yield start, window.leave

    def clash(self, stays: Sequence[Booking], names: Sequence[str]) -> str:
        """Why none of those tracks is free."""
        gap, own = self.station.clear_time, stays[0]
        others = [o for n in names for stay in stays for o in self._tracks[n].near(stay, gap)[:1]]
        if not others:
            return f"train {own.path.name} has no track that suits it"
        trains = sorted({booking.path.name for booking in (own, *others)})
        listed = ", ".join(trains[:4]) + (" and more" if len(trains) > 4 else "")
        when = minute_of(max(own.enter, others[0].enter))
        return f"trains {listed} are here together at {when}"

    def widen(self, why: str) -> None:
        station, name = self.station, next(spare_names(self._tracks))
        self._tracks[name], usual_way = Track(self._clocks), station.usual_way
        lines = self._network.lines_at[station.id]
        if len(station.tracks) == 1 and len(lines) == 2 and not self._has_named_tracks():
            back, onward = (line.other_end(station.id) for line in lines)
            usual_way = {station.tracks[0]: onward, name: back}
            self._part_by_direction(station.tracks[0], name, lines[0].id)
        changes = {
            "tracks": (*station.tracks, name),
            "platforms": (*station.platforms, name),
            "usual_way": usual_way,
            "note": with_guess(station.note, "tracks", why),
        }
        self.station = station.model_copy(update=changes)
        self._choices.clear()

    def tell_paths(self) -> None:
        for name, track in self._tracks.items():
            for stay in track.bookings:
                stay.path.tracks[stay.call] = name

    def as_station(self, lines: Mapping[str, Line]) -> Station:
        """Guessed routes take in the tracks that were added, and those that trains have to use."""
        station = self.station
        if not self._guesses_routes:
            return station
        added = set(station.tracks) - set(self._network.station[station.id].tracks)
        reach: dict[str, set[str]] = {}
        for route in station.routes:
            reach.setdefault(route.line, set(added)).add(route.track)
        needed = {
            (line, track)
            for move, tracks in self._used.items()
            for line in move
            for track in tracks
            if line in reach and track not in reach[line]
        }
        for line, track in needed:
            reach[line].add(track)
        if needed:
            listed = ", ".join(f"{track} to {line}" for line, track in sorted(needed))
            why = f"the timetable also needs track {listed}"
            station = station.model_copy(
                update={"note": with_guess(station.note, "more_routes", why)}
            )
        return with_routes(station, [(lines[line], tracks) for line, tracks in reach.items()])

    def _has_named_tracks(self) -> bool:
        stays = (stay for track in self._tracks.values() for stay in track.bookings)
        return any(stay.path.calls[stay.call].track for stay in stays)

    def _part_by_direction(self, old: str, new: str, back: str) -> None:
        """The through trains that leave by the line `back` move to the new track."""
        sides: dict[str, list[Booking]] = {old: [], new: []}
        for stay in self._tracks[old].bookings:
            came, leaves = stay.path.neighbours(stay.call)
            sides[new if came and leaves == back else old].append(stay)
        self._tracks = {name: Track(self._clocks, stays) for name, stays in sides.items()}

    def _rank(self, move: Move, stop: bool, length: float | None) -> list[str]:
        station, network = self.station, self._network
        usable = station.usable_tracks(stop, length)
        routed = {track for track in usable if self._has_routes(track, move)}
        usable = tuple(t for t in usable if t in routed or not self.binds_to_routes)
        if not station.usual_way:
            # Trains keep to the tracks of others that go their way, and off the rest.
            own, every = self._used[move], sum(self._used.values(), Counter())
            return sorted(usable, key=lambda t: (t not in routed, -own[t], every[t]))
        before, after = (line and network.line[line].other_end(station.id) for line in move)
        tracks = [track for track in station.tracks_by_habit(before, after) if track in usable]
        on_double_track = all(line and len(network.line[line].tracks) > 1 for line in move)
        if self.can_widen and on_double_track and before != after:
            return [track for track in tracks if station.usual_way.get(track) != before]
        return tracks

    def _has_routes(self, track: str, move: Move) -> bool:
        network, here = self._network, self.station.id
        came, leaves = (network.line[line] if line else None for line in move)
        sides = [(came, here), (leaves, leaves.other_end(here) if leaves else here)]
        return all(
            any(network.reaches(here, track, line.id, t) for t in line.tracks_towards(end))
            for line, end in sides
            if line
        )
