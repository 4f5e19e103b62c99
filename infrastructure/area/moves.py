"""Finds the moves in a timetable for which the network lists no route."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from infrastructure.area.network import Network
from infrastructure.area.timetable import Call, Train


@dataclass(frozen=True)
class MissingMove:
    """No route joins any of the station's tracks that the train can be on to any of the line's."""

    station: str
    tracks: tuple[str, ...]
    line: str
    line_tracks: tuple[str, ...]
    arriving: bool

    def __str__(self) -> str:
        at = f"{self.station} track {' or '.join(self.tracks)}"
        on = f"line {self.line} track {' or '.join(self.line_tracks)}"
        return f"from {on} to {at}" if self.arriving else f"from {at} to {on}"


def station_choices(network: Network, train: Train, index: int) -> Sequence[str]:
    """A call's timetabled track, or else all that it could have, the most usual first."""
    call = train.calls[index]
    if call.track:
        return [call.track]
    station = network.station[call.station]
    before = train.calls[index - 1].station if index else None
    after = train.calls[index + 1].station if index + 1 < len(train.calls) else None
    usable = station.possible_tracks(call.stop, train.length, index == 0) or station.tracks
    tracks = [track for track in station.tracks_by_habit(before, after) if track in usable]
    return sorted(tracks, key=lambda track: station.is_too_short(track, train.length))


def line_choices(network: Network, call: Call) -> Sequence[str]:
    """Likewise, on the line that leads to a call."""
    line = network.line[call.line or ""]
    return [call.line_track] if call.line_track else line.tracks_towards(call.station)


def missing_moves(network: Network, train: Train) -> Iterator[MissingMove]:
    """Follows every track that the train can be on, and starts afresh where none leads on."""
    if not any(network.station[call.station].routes for call in train.calls):
        return
    tracks = tuple(station_choices(network, train, 0))
    for index, (before, call) in enumerate(pairwise(train.calls), 1):
        line, wanted = call.line or "", tuple(line_choices(network, call))
        on_line = tuple(
            w for w in wanted if any(network.reaches(before.station, t, line, w) for t in tracks)
        )
        if not on_line:
            yield MissingMove(before.station, tracks, line, on_line := wanted, arriving=False)
        wanted = tuple(station_choices(network, train, index))
        tracks = tuple(
            w for w in wanted if any(network.reaches(call.station, w, line, t) for t in on_line)
        )
        if not tracks:
            yield MissingMove(call.station, tracks := wanted, line, on_line, arriving=True)
