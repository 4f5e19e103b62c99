"""What moved where? Occupations are joined into movers by continuity alone.

Successive blocks of a line are one mover. So are two tracks of which one clears as the other is
occupied: such a `Move` is offered to the describer, since trains can also move at the same second.
Whatever is less certain than that stays apart, and is left to the naming.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from dispatcher.state.detections import Detection
from dispatcher.tracking.thresholds import Thresholds
from infrastructure.area import Line, Network
from infrastructure.traffic import Place, RunKey


@dataclass(slots=True, eq=False)
class Occupation:
    place: Place
    enter: int
    """If the entry went unreported, the time at which the track cleared."""
    event: str
    is_seen: bool = True
    left: int | None = None
    occupied: int = 1
    """Of the place's circuits, how many have been occupied, and how many still are."""
    still_occupied: int = 1
    advised: Mapping[RunKey, int] = field(default_factory=dict)
    """The trains that the plan then in force had take this track, each with its time."""
    has_moved_on: bool = False
    """Something appeared next to it as it cleared, so that was no flicker."""


@dataclass(slots=True, eq=False)
class Mover:
    occupations: list[Occupation]
    train: RunKey | None = None
    """As a report has named it."""
    is_foreign: bool = False
    is_displaced: bool = False
    """Something else has come onto its track, so it has gone, though nobody saw it go."""
    is_void: bool = False
    """It has turned out to be part of another mover, or no mover at all."""
    corrections: int = 0
    """Counts the changes other than moving on."""
    number: int = 0

    @property
    def head(self) -> Occupation:
        return self.occupations[-1]

    @property
    def holds_track(self) -> bool:
        return self.head.left is None and not self.is_displaced


class Move(NamedTuple):
    """One mover's track cleared just as the other appeared next to it."""

    mover: Mover
    onward: Mover


@dataclass(slots=True)
class _Sensor:
    """The circuits of one place."""

    occupation: Occupation | None = None
    mover: Mover | None = None
    circuits: int | None = None
    """Learnt from a passage in which as many circuits cleared as were occupied."""
    occupied: int = 0
    cleared: int = 0
    last_heard: dict[str, int] = field(default_factory=dict)


class Movers:
    def __init__(self, network: Network, thresholds: Thresholds) -> None:
        self._network, self._thresholds = network, thresholds
        self._sensors: dict[Place, _Sensor] = {}
        self._named: dict[RunKey, Mover] = {}
        self._neighbours: dict[Place, list[Place]] = {}
        self._tail = thresholds.longest_tail // 3
        self._count = 0
        self._changed: list[Mover] = []
        self._moves: list[Move] = []

    def take(self, detection: Detection) -> tuple[list[Mover], list[Move]]:
        """Returns the movers that it has changed, and the moves that it may show, best first."""
        self._changed, self._moves = [], []
        sensor = self._sensors.setdefault(detection.place, _Sensor())
        if not self._is_repeat(sensor, detection):
            sensor.last_heard[detection.kind] = detection.time
            if detection.kind == "occupy":
                self._occupy(sensor, detection)
            elif detection.kind == "release":
                self._release(sensor, detection)
            elif sensor.mover and sensor.mover.head.event == detection.event:
                self._vacate(sensor)
        return list(dict.fromkeys(self._changed)), self._moves

    def last_on(self, place: Place) -> Mover | None:
        sensor = self._sensors.get(place)
        return sensor.mover if sensor else None

    def adjoins(self, one: Occupation, other: Occupation) -> bool:
        return other.place in self._around(one.place)

    def is_approached(self, mover: Mover) -> bool:
        """Whether it may be the head of another mover, whose track has yet to clear."""
        near = self._next_to(mover.occupations[0].place)
        return any(other.holds_track and _may_follow(other, mover) for other in near)

    def join(self, mover: Mover, onward: Mover) -> None:
        mover.occupations += onward.occupations
        mover.is_displaced, onward.is_void = onward.is_displaced, True
        self._identify(mover, onward.train, onward.is_foreign)
        self._own(mover, onward.occupations)

    def split(self, mover: Mover, index: int) -> Mover:
        """It ends at that occupation, and a new mover carries on from there."""
        end, onward = mover.occupations[index], mover.occupations[index + 1 :]
        start = Occupation(end.place, onward[0].enter, end.event, False, onward[0].enter)
        del mover.occupations[index + 1 :]
        mover.is_displaced = True
        mover.corrections += 1
        new = self._new([start, *onward])
        self._own(new, onward)
        return new

    def forget(self, mover: Mover) -> None:
        sensor = self._sensors[mover.head.place]
        if sensor.occupation is mover.head and mover.head.left is None:
            sensor.occupation = None
        mover.is_displaced = True
        if mover.train and self._named.get(mover.train) is mover:
            del self._named[mover.train]

    def _is_repeat(self, sensor: _Sensor, detection: Detection) -> bool:
        """With no clear time, two trains can take one track within a second."""
        if detection.train or sensor.last_heard.get(detection.kind) != detection.time:
            return False
        is_clear = sensor.occupation is not None and sensor.occupation.left is not None
        is_change = is_clear == (detection.kind == "occupy")
        return not is_change or self._network.section[detection.place.section].clear_time > 0

    def _occupy(self, sensor: _Sensor, detection: Detection) -> None:
        time, last, holder = detection.time, sensor.occupation, sensor.mover
        sensor.occupied += 1
        if last and holder and time < last.enter + (not last.is_seen):
            self._enter_late(last, holder, detection)
            return
        if last and holder and self._is_same_train(sensor, last, holder, detection):
            last.occupied += last.left is None
            last.left, last.still_occupied = None, last.still_occupied + 1
            self._identify(holder, detection.train, detection.is_foreign)
            self._changed.append(holder)
            return
        may_be_a_tail = last and last.left and time - last.left <= self._thresholds.flicker
        mover = self._appear(sensor, Occupation(detection.place, time, detection.event), detection)
        if may_be_a_tail and last and holder and holder.head is last and not last.has_moved_on:
            self._moves.append(Move(holder, mover))
        self._join_behind(mover, in_line=not may_be_a_tail)

    def _is_same_train(
        self, sensor: _Sensor, last: Occupation, holder: Mover, detection: Detection
    ) -> bool:
        """Whether it is that train's next circuit, or a flicker under it."""
        if holder.head is not last or holder.is_displaced:
            return False
        if detection.train and holder.train:
            return detection.train == holder.train
        if last.left is not None:
            # At a station another train may have started, which only the naming can tell.
            is_sure = last.place.block is not None or holder.train is not None
            is_soon = detection.time - last.left <= self._thresholds.flicker
            return is_sure and is_soon and not last.has_moved_on
        if sensor.circuits is None:
            return detection.time - last.enter <= self._thresholds.next_circuit
        return last.occupied < sensor.circuits

    def _enter_late(self, last: Occupation, holder: Mover, detection: Detection) -> None:
        """The report was overtaken by the one that the track has cleared."""
        if not last.is_seen:
            last.enter, last.event, last.is_seen = detection.time, detection.event, True
            holder.corrections += 1
            self._changed.append(holder)
            if holder.occupations[0] is last:
                self._join_behind(holder, in_line=True)

    def _release(self, sensor: _Sensor, detection: Detection) -> None:
        time, last, holder = detection.time, sensor.occupation, sensor.mover
        sensor.cleared += 1
        if sensor.cleared >= sensor.occupied:
            sensor.circuits = sensor.occupied if sensor.cleared == sensor.occupied else None
            sensor.occupied = sensor.cleared = 0
        if last and time < last.enter:
            return  # It is about the train before, which is known to have gone.
        if not (last and holder) or self._has_changed_hands(last, time):
            last = Occupation(detection.place, time, detection.event, is_seen=False)
            holder = self._join_behind(self._appear(sensor, last, detection), in_line=True)
        last.still_occupied = max(last.still_occupied - 1, 0)
        last.left = None if last.still_occupied else time
        self._changed.append(holder)
        if holder.head is last and not holder.is_displaced and not self._join_ahead(holder, time):
            brief = last.is_seen and last.left and time - last.enter <= self._thresholds.flicker
            if brief and len(holder.occupations) == 1 and not holder.train:
                holder.is_void, sensor.occupation = True, None

    def _has_changed_hands(self, last: Occupation, time: int) -> bool:
        """Whether what clears a track is another train, whose entry went unreported."""
        if last.left is not None:
            return time - last.left > self.tolerance
        # A train that has since cleared the block behind can only have come on to this one.
        return any(
            other.head.place.section == last.place.section
            and len(other.occupations) > 1
            and other.occupations[-2].place != last.place
            and last.enter < (other.head.left or 0) < time - self._thresholds.flicker
            and not (other.is_displaced or other.head.has_moved_on)
            for other in self._next_to(last.place)
        )

    def _appear(self, sensor: _Sensor, occupation: Occupation, detection: Detection) -> Mover:
        self._vacate(sensor)
        mover = self._new([occupation])
        mover.train, mover.is_foreign = detection.train, detection.is_foreign
        sensor.occupation, sensor.mover = occupation, mover
        self._changed.append(mover)
        return mover

    def _vacate(self, sensor: _Sensor) -> None:
        if sensor.mover and sensor.mover.head is sensor.occupation and sensor.mover.holds_track:
            sensor.mover.is_displaced = True
            self._changed.append(sensor.mover)

    def _join_behind(self, mover: Mover, in_line: bool) -> Mover:
        """To the mover that it came from, if that is certain. Returns whichever is left."""
        first, known = mover.occupations[0], self._named.get(mover.train) if mover.train else None
        if known and known is not mover:
            self._confirm(known, mover)
            return known
        self._identify(mover, mover.train, mover.is_foreign)
        for other in self._next_to(first.place):
            head = other.head
            if other.is_displaced or head.enter > first.enter or not _may_follow(other, mover):
                continue
            cleared = head.left is not None and abs(first.enter - head.left) <= self.tolerance
            is_bound_here = len(other.occupations) > 1 and (head.left is None) == first.is_seen
            is_on_its_line = head.place.section == first.place.section
            if is_on_its_line and (cleared or (in_line and is_bound_here)):
                self._confirm(other, mover)
                return other
            if cleared and first.is_seen:
                self._moves.append(Move(other, mover))
        return mover

    def _join_ahead(self, mover: Mover, time: int) -> bool:
        """Returns whether a mover appeared next to it just as its track cleared."""
        ahead = [
            (abs(time - first.enter), -other.number, other)
            for other in self._next_to(mover.head.place, heads=False)
            if other is not mover
            and abs(time - (first := other.occupations[0]).enter) <= self.tolerance
            and (first.enter >= mover.head.enter or not mover.head.is_seen)
            and _may_follow(mover, other)
        ]
        self._moves += (Move(mover, other) for *_, other in sorted(ahead))
        mover.head.has_moved_on = bool(ahead)
        return bool(ahead)

    def still(self, moves: list[Move]) -> list[Move]:
        """The same moves, after movers may have been joined or split."""
        ends = ((self.last_on(a.head.place) if a.is_void else a, b) for a, b in moves)
        return [
            Move(a, b)
            for a, b in ends
            if a and a is not b and not (a.is_void or b.is_void or a.is_displaced)
        ]

    def make(self, move: Move) -> None:
        entered = move.onward.occupations[0].enter
        seconds = abs((move.mover.head.left or entered) - entered)
        self._tail += (seconds > self._tail) - (seconds < self._tail)
        self._confirm(*move)

    def _confirm(self, mover: Mover, onward: Mover) -> None:
        sensor = self._sensors[onward.occupations[0].place]
        if sensor.occupation is onward.head and onward.head.left is None:
            # Whatever reports were lost before, a new train has come onto a clear track.
            sensor.occupied, sensor.cleared = onward.head.occupied * onward.head.is_seen, 0
        self.join(mover, onward)
        self._changed += mover, onward

    @property
    def tolerance(self) -> int:
        """Within how many seconds an entry and a release are one move."""
        return min(2 + 3 * self._tail, self._thresholds.longest_tail)

    def _next_to(self, place: Place, heads: bool = True) -> Iterator[Mover]:
        """The movers whose last occupation, or else whose first, adjoins a place."""
        for each in self._around(place):
            sensor = self._sensors.get(each)
            mover = sensor.mover if sensor and sensor.mover and not sensor.mover.is_void else None
            if sensor and mover and mover.occupations[-1 if heads else 0] is sensor.occupation:
                yield mover

    def _around(self, place: Place) -> list[Place]:
        if place not in self._neighbours:
            self._neighbours[place] = list(_adjoining(self._network, place))
        return self._neighbours[place]

    def _new(self, occupations: list[Occupation]) -> Mover:
        self._count += 1
        return Mover(occupations, number=self._count)

    def _own(self, mover: Mover, occupations: list[Occupation]) -> None:
        for occupation in occupations:
            sensor = self._sensors[occupation.place]
            if sensor.occupation is occupation:
                sensor.mover = mover

    def _identify(self, mover: Mover, train: RunKey | None, is_foreign: bool) -> None:
        if (train and train != mover.train) or (is_foreign and not mover.is_foreign):
            mover.corrections += 1
        mover.train, mover.is_foreign = train or mover.train, is_foreign or mover.is_foreign
        if mover.train:
            self._named[mover.train] = mover


def _may_follow(mover: Mover, onward: Mover) -> bool:
    """No train turns back on a line, and none changes the name that reports have given it."""
    if mover.train and (onward.is_foreign or onward.train not in (None, mover.train)):
        return False
    way = [each.place for each in (*mover.occupations[-2:], *onward.occupations[:2])]
    return not any(
        here.block is not None and (before.section, before.block) == (after.section, after.block)
        for before, here, after in zip(way, way[1:], way[2:], strict=False)
    )


def _adjoining(network: Network, place: Place) -> Iterator[Place]:
    section = network.section[place.section]
    if isinstance(section, Line) and place.block is not None:
        for block, station in ((place.block - 1, section.start), (place.block + 1, section.end)):
            if 1 <= block <= section.blocks:
                yield place._replace(block=block)
            else:
                yield from (Place(station, t, None) for t in network.station[station].tracks)
    else:
        for line in network.lines_at[place.section]:
            block = 1 if line.start == place.section else line.blocks
            yield from (Place(line.id, track, block) for track in line.tracks)
