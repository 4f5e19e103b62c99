"""A line's tracks while trains are put on them."""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from infrastructure.area.drafting.carrying.bookings import Booking, Interval, Track
from infrastructure.area.drafting.guesses import is_guessed, minute_of, with_guess
from infrastructure.area.limits import MAX_TRACKS
from infrastructure.area.network import Line

SHORTEST_BLOCK = 30
"""In seconds of running. Trains that follow closer than such blocks allow run side by side."""
MOST_BLOCKS = 60


class Slot(NamedTuple):
    """The times at which a train can run between two others."""

    enter: Interval
    leave: Interval


class LineTracks:
    """Guessed blocks and clear times are at their most lenient here, and `as_line` settles them."""

    def __init__(
        self, line: Line, clocks: Interval, running_time: int, is_draft: bool, may_widen: bool
    ) -> None:
        self.line, self._clocks, self._note = line, clocks, line.note
        self._is_guess = is_draft and may_widen and is_guessed(line, "tracks")
        self._guesses_blocks = is_draft and is_guessed(line, "blocks")
        self._tracks = {name: Track(clocks) for name in line.tracks}
        self._blocks, self._meeting_gap = line.blocks, line.clear_time
        if self._guesses_blocks:
            self._blocks = max(line.blocks, min(running_time // SHORTEST_BLOCK, MOST_BLOCKS))
            self._meeting_gap = 0
        self._reach = max(line.clear_time, line.headway)
        self._find_usual()

    @property
    def can_widen(self) -> bool:
        return self._is_guess and len(self._tracks) < MAX_TRACKS

    def free_track(self, wanted: Booking, names: Sequence[str]) -> str | None:
        return next((name for name in names if self._in_the_way(wanted, name) is None), None)

    def book(self, booking: Booking, name: str) -> None:
        self._tracks[name].book(booking)

    def slots(self, window: Booking, names: Sequence[str], slowest: int) -> Iterator[Slot]:
        """Within a window, for a train that takes no more than `slowest` seconds."""
        own_gap = self._gap(slowest)
        for name in names:
            # Before the first train and after the last, the window's ends are the bounds.
            after, before = [window[:1] * 2], []
            for other in self._tracks[name].near(window, self._reach):
                if other.towards == window.towards:
                    gap = self._gap(other.leave - other.enter)
                    after.append((other.enter + gap, other.leave + own_gap))
                    before.append((other.enter - own_gap, other.leave - gap))
                else:
                    after.append((other.leave + self._meeting_gap,) * 2)
                    before.append((other.enter - self._meeting_gap,) * 2)
            before.append((window.leave, window.leave))
            earliest = accumulate(after, lambda a, b: (max(a[0], b[0]), max(a[1], b[1])))
            latest = accumulate(reversed(before), lambda a, b: (min(a[0], b[0]), min(a[1], b[1])))
            for low, high in zip(earliest, reversed(list(latest)), strict=True):
                if low[0] <= high[0] and low[1] <= high[1]:
                    yield Slot((low[0], high[0]), (low[1], high[1]))

    def clash(self, wanted: Booking) -> str:
        """Why it cannot have its usual track."""
        other = self._in_the_way(wanted, self.usual[wanted.towards][0])
        if other is None:
            return f"train {wanted.path.name} has no route to a free track"
        first, second = sorted((other, wanted), key=lambda booking: booking.enter)
        when = minute_of(second.enter)
        if first.towards != second.towards:
            return f"trains {first.path.name} and {second.path.name} meet on it at {when}"
        return f"train {second.path.name} runs beside {first.path.name} at {when}"

    def widen(self, why: str) -> None:
        """The middle one of an odd number serves both directions, until each needs its own."""
        tracks, middle = list(self._tracks.values()), len(self._tracks) // 2
        if len(tracks) % 2:
            shared = tracks[middle].bookings
            tracks[middle : middle + 1] = [
                Track(self._clocks, (booking for booking in shared if booking.towards == end))
                for end in (self.line.end, self.line.start)
            ]
        else:
            tracks.insert(middle, Track(self._clocks))
        self._tracks = {str(number): track for number, track in enumerate(tracks, 1)}
        self.line = self.line.model_copy(update={"tracks": tuple(self._tracks)})
        self._note = with_guess(self._note, "tracks", why)
        self._find_usual()

    def tell_paths(self) -> None:
        """Name each train's track, where its direction does not."""
        for name, track in self._tracks.items():
            for booking in track.bookings:
                if self.usual[booking.towards] != (name,):
                    booking.path.line_tracks[booking.call] = name

    def as_line(self) -> Line:
        """With the fewest blocks and the longest clear time that the trains allow."""
        line, note = self.line, self._note
        blocks, clear_time = line.blocks, line.clear_time
        for track in self._tracks.values() if self._guesses_blocks else ():
            for first, second in track.pairs(line.clear_time):
                if first.towards != second.towards:
                    if (gap := second.enter - first.leave) < clear_time:
                        why = (
                            f"train {second.path.name} enters {gap} s after {first.path.name} left"
                        )
                        clear_time, note = gap, with_guess(note, "clear_time", why)
                elif (needed := self._blocks_between(first, second)) > blocks:
                    gap = min(second.enter - first.enter, second.leave - first.leave)
                    why = f"train {second.path.name} follows {gap} s behind {first.path.name}"
                    blocks, note = needed, with_guess(note, "blocks", why)
        return line.model_copy(update={"blocks": blocks, "clear_time": clear_time, "note": note})

    def _find_usual(self) -> None:
        """Per end, the tracks that trains towards it take. The outer ones come first."""
        line = self.line
        self.usual = {
            line.end: line.usual_tracks_towards(line.end) or line.tracks_towards(line.end),
            line.start: (line.usual_tracks_towards(line.start) or line.tracks_towards(line.start))[
                ::-1
            ],
        }

    def _in_the_way(self, wanted: Booking, name: str) -> Booking | None:
        for other in self._tracks[name].near(wanted, self._reach):
            first, second = (other, wanted) if other[:2] <= wanted[:2] else (wanted, other)
            if other.towards != wanted.towards:
                if second.enter < first.leave + self._meeting_gap:
                    return other
            elif second.enter - first.enter < self._gap(first.leave - first.enter) or (
                second.leave - first.leave < self._gap(second.leave - second.enter)
            ):
                return other
        return None

    def _gap(self, running_time: int) -> int:
        """At either end, between a train and the next. Both run evenly, so that is enough."""
        return max(self.line.headway, self.line.clear_time - running_time // -self._blocks)

    def _blocks_between(self, first: Booking, second: Booking) -> int:
        ends = (second.enter - first.enter, first), (second.leave - first.leave, second)
        return max(
            -((train.leave - train.enter) // -max(gap - self.line.clear_time, 1))
            for gap, train in ends
        )
