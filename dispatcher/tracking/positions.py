"""Where a set is taken to be. It has kept to the plan, as far as it can have without a report."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, repeat
from typing import NamedTuple

from infrastructure.traffic import (
    ClosedSwitch,
    ClosedTrack,
    Hold,
    Itinerary,
    Place,
    Reservation,
    Run,
    Stay,
    TrackLock,
    TrainState,
)

OUTSIDE = -1

Spot = tuple[str, int | None]
"""A section and a block."""


class Leg(NamedTuple):
    """A step of one of a set's trains. Where it turns round, that of the train which arrives."""

    run: Run
    step: int


class Steps:
    """The steps of a set's trains, end to end. Each part is a run, with its first and last step."""

    def __init__(self, parts: tuple[tuple[Run, int, int], ...]) -> None:
        self.parts = parts
        self.legs: list[Leg] = []
        self.starts: list[int] = []
        """Per train, the index of its first step."""
        self.spots: list[Spot] = []
        for run, first, last in parts:
            steps = range(first + bool(self.legs), last + 1)
            self.starts.append(max(len(self.legs) - 1, 0))
            self.legs += [Leg(run, step) for step in steps]
            self.spots += [step[:2] for step in run.steps[steps.start : steps.stop]]
        self._ahead: tuple[int, list[tuple[Spot, tuple[str, ...] | None]]] | None = None

    def ahead(self, index: int) -> list[tuple[Spot, tuple[str, ...] | None]]:
        """Up to the first place where it has a choice of track, or turns back.

        Each has the tracks that it may take, or None while it keeps the one that it is on.
        """
        if self._ahead is None or self._ahead[0] != index:
            self._ahead = index, list(self._look_ahead(index))
        return self._ahead[1]

    def _look_ahead(self, here: int) -> Iterator[tuple[Spot, tuple[str, ...] | None]]:
        spots = self.spots
        run, step = self.legs[here]
        visit_end = here + run.visit(step).stop - step
        for index in range(here + 1, len(spots)):
            if index - 2 >= here and spots[index] == spots[index - 2]:
                return
            run, step = self.legs[index]
            tracks = None if index < visit_end else run.tracks(step)
            yield spots[index], tracks
            if tracks and len(tracks) > 1:
                return


class Way:
    """A set's steps, as reported up to `known` and as planned from there to its next report."""

    def __init__(
        self,
        trains: tuple[TrainState, ...],
        advised: tuple[Itinerary | None, ...],
        locks: tuple[TrackLock, ...],
        old: "Way | None" = None,
    ) -> None:
        """`old` is the set's way until now, which has all that follows from its runs alone."""
        self.trains, self.advised, self.locks = trains, advised, locks
        self.known = trains[0].known - 1
        parts = tuple((train.run, train.first, train.last) for train in trains)
        self.steps: Steps = old.steps if old and old.steps.parts == parts else Steps(parts)
        self.legs, self.starts = self.steps.legs, self.steps.starts
        reach = None
        for train, start in zip(trains, self.starts, strict=True):
            if reach is None and train.next_report <= train.last:
                turns = train is not trains[0]
                reach = max(start + train.next_report - train.first, start + turns, self.known + 1)
        self.reach = len(self.legs) + 1 if reach is None else reach
        """The first index that it cannot have entered unseen. The last is leaving the area."""
        self.times: list[int] = []
        self.tracks: list[str] = []
        self.sure: set[int] = set()
        """The indices whose track was reported."""
        self.recalled: list[tuple[int, int]] = []
        """Each index that a delay keeps it from, with when the plan had it enter."""
        self._follow()
        self.placed: tuple[object, list[TrainState]] | None = None
        if old and old.trains == trains:
            self.placed = old.placed
        self.as_planned: tuple[int, list[TrainState]] | None = None
        """The trains at an index, where nothing has had to be revised."""
        self.place: tuple[int, Place] | None = None
        """Likewise, where they are."""

    def visit(self, index: int) -> range:
        run, step = self.legs[index]
        steps = run.visit(step)
        return range(index + steps.start - step, index + steps.stop - step)

    def options(self, index: int) -> tuple[str, ...]:
        run, step = self.legs[index]
        section = run.steps[step].section
        locked = [x.track for x in self.locks if x.section == section and self._is_on(x, index)]
        return tuple(locked[-1:]) or run.tracks(step) or run.area.network.section[section].tracks

    def _is_on(self, lock: TrackLock, index: int) -> bool:
        turns_into = (
            t.key for t, start in zip(self.trains, self.starts, strict=True) if start == index
        )
        return lock.train == self.legs[index].run.key or lock.train in turns_into

    def _follow(self) -> None:
        ready = self._follow_reports()
        for train, advised, start in zip(self.trains, self.advised, self.starts, strict=True):
            steps, holds = train.run.steps, {hold.step: hold for hold in train.holds}
            end = train.last + (train is self.trains[-1])
            for step in range(train.first + len(self.times) - start, end + 1):
                index = len(self.times)
                if index > self.reach and (
                    step > train.last or steps[step - 1].block is None or index - 1 < 0
                ):
                    return
                planned, track = advised.at(train.run, step) if advised else (None, None)
                time = max(ready, planned or _booked(train, step))
                if (hold := holds.get(step)) and hold.time > time:
                    self.recalled += [(index, time)] if hold.kind == "delay" and planned else []
                    time = hold.time
                self.times.append(time)
                if step <= train.last:
                    self._take_track(index, track)
                    ready = time + _stay_time(train, step)

    def _follow_reports(self) -> int:
        """Returns how soon it can leave the step on which it was last seen."""
        train, advised, spots, tracks = (
            self.trains[0],
            self.advised[0],
            self.steps.spots,
            self.tracks,
        )
        self.times += [stay.enter for stay in train.past[: train.known]]
        for index in range(train.known):
            if index and spots[index][1] is not None and spots[index - 1][1] is not None:
                tracks.append(tracks[-1])
                if index - 1 in self.sure:
                    self.sure.add(index)
            else:
                track = advised.at(train.run, train.first + index)[1] if advised else None
                self._take_track(index, track)
        return self.times[-1] + _stay_time(train, train.first + self.known) if self.times else 0

    def _take_track(self, index: int, advised: str | None) -> None:
        run, step = self.legs[index]
        reported = self.trains[0].past[index].track if index <= self.known else None
        if index and run.steps[step].block is not None and run.steps[step - 1].block is not None:
            self.tracks.append(self.tracks[-1])
            self.sure.update([index] if index - 1 in self.sure else ())
        elif reported:
            self.tracks.append(reported)
            self.sure.add(index)
        else:
            likely = advised or run.likely_track(step)
            likely = run.track_after(step, self.tracks[-1] if index else None, likely)
            if self.locks and likely not in (options := self.options(index)):
                likely = options[0]
            self.tracks.append(likely)


class Position:
    def __init__(
        self,
        way: Way,
        now: int,
        closures: Sequence[ClosedTrack],
        switches: Sequence[ClosedSwitch] = (),
    ) -> None:
        self.way, self.now = way, now
        self.times, self.tracks = way.times, way.tracks
        self.known = way.known
        """It is no further back than this."""
        self.index = max(
            way.known, min(bisect_left(way.times, now, max(way.known, 0)), way.reach) - 1
        )
        self.is_out_of_sight = False
        self.misrouted: Place | None = None
        """Where earlier routes had led it, if it is taken to be on another track."""
        self._tried: set[tuple[int, str]] = set()
        presumed = range(way.known + 1, min(self.index + 1, len(way.legs)))
        for index in presumed if closures or switches else ():
            if index == way.visit(index).start and (
                self._is_closed(index, closures) or self._has_no_open_route(index, switches)
            ):
                self.index = index - 1
                break

    @property
    def on_track(self) -> bool:
        return OUTSIDE < self.index < len(self.way.legs) and not self.is_out_of_sight

    @property
    def place(self) -> Place:
        way, index = self.way, self.index
        if way.place and way.place[0] == index and self.tracks is way.tracks:
            return way.place[1]
        section, block = way.steps.spots[index]
        place = Place(section, self.tracks[index], block)
        way.place = (index, place) if self.tracks is way.tracks else None
        return place

    @property
    def visit(self) -> range:
        return self.way.visit(self.index)

    @property
    def entered(self) -> int:
        """When it entered its section."""
        return self.times[self.visit.start]

    @property
    def heading(self) -> str:
        """The station that it is at, or that its line leads it to."""
        run, step = self.way.legs[self.index]
        return run.calls[run.steps[step].call].station

    @property
    def is_presumed(self) -> bool:
        """Whether it may not have reached its section at all."""
        return self.known < self.visit.start

    @property
    def may_have_left(self) -> bool:
        """Whether it could have left its section with no report."""
        return self.way.reach > self.visit.stop

    def retreat(self) -> None:
        self.index = self.visit.start - 1

    def advance(self, index: int, time: int) -> None:
        """It must have got this far by then, as another train is where it was."""
        earliest = self.times[self.index]
        moved = (max(min(each, time), earliest) for each in self.times[self.index + 1 : index + 1])
        self.times = [*self.times[: self.index + 1], *moved, *self.times[index + 1 :]]
        self.index = index

    def other_tracks(self) -> list[str]:
        """Those that it could just as well be on, and has not been tried on."""
        if self.index in self.way.sure:
            return []
        tried, entry = {*self._tried, (self.visit.start, self.tracks[self.index])}, self.visit.start
        run, step = self.way.legs[entry]
        came = self.tracks[entry - 1] if entry - 1 in self.way.sure else None
        return [
            track
            for track in self.way.options(self.index)
            if (entry, track) not in tried and run.track_after(step, came, track) == track
        ]

    def switch(self, track: str) -> None:
        visit = self.visit
        self._tried.add((visit.start, self.tracks[self.index]))
        self.tracks = [track if i in visit else old for i, old in enumerate(self.tracks)]

    def reservations(self, grace: int) -> Iterator[Reservation]:
        """The lines that it may have entered before a delay was announced for it."""
        way = self.way
        for start, planned in way.recalled[:1]:
            ahead = range(start, min(way.reach, len(way.legs)))
            end = planned + way.times[ahead.stop] - way.times[start] + grace if ahead else 0
            for index in ahead if planned < self.now < end else ():
                run, step = way.legs[index]
                if run.steps[step].block is not None and index == way.visit(index).start:
                    yield Reservation(run.key, run.steps[step].section, way.tracks[index], end)

    def trains(self) -> list[TrainState]:
        """The same objects for as long as it stays as it is, since they key caches."""
        way, count = self.way, self.index + 1
        is_plain = (
            self.times is way.times and self.tracks is way.tracks and not self.is_out_of_sight
        )
        if is_plain and way.as_planned and way.as_planned[0] == self.index:
            return way.as_planned[1]
        facts = self.is_out_of_sight, self.times[:count], self.tracks[:count]
        if way.placed is None or way.placed[0] != facts:
            way.placed = (
                facts,
                list(self._out_of_sight() if self.is_out_of_sight else self._placed()),
            )
        way.as_planned = (self.index, way.placed[1]) if is_plain else None
        return way.placed[1]

    def _placed(self) -> Iterator[TrainState]:
        way, takes_over = self.way, None
        for train, start in zip(way.trains, way.starts, strict=True):
            end = start + train.last - train.first
            if self.index < start + (train is not way.trains[0]):
                yield train
                continue
            steps = slice(start, min(self.index, end) + 1)
            reported = chain((stay.reported for stay in train.past), repeat(False))
            stays = list(map(Stay, self.times[steps], self.tracks[steps], reported))
            if takes_over is not None:
                stays[0] = stays[0]._replace(enter=takes_over)
            left = train.left
            if self.index > end and left is None:
                left = self.times[end + 1]
                if train is not way.trains[-1]:
                    formed = way.trains[way.trains.index(train) + 1]
                    left = takes_over = min(
                        max(self.times[end], _booked(formed, formed.first)), left
                    )
            position = train.first + len(stays) - 1
            yield replace(
                train,
                past=tuple(stays),
                next_report=max(train.next_report, position + 1),
                holds=tuple(hold for hold in train.holds if hold.step > position),
                forms=train.forms if left is None else None,
                left=left,
            )

    def _out_of_sight(self) -> Iterator[TrainState]:
        """It holds no track until the next place that reports it."""
        way = self.way
        index = min(way.reach, len(way.legs) - 1)
        run, step = way.legs[index]
        first = (
            run.station_before(step)
            if run.station_before(step) > step - index + self.index
            else run.station_after(step)
        )
        due = Hold(first, way.times[min(index + first - step, len(way.times) - 1)], "", "forecast")
        at = next(number for number, train in enumerate(way.trains) if train.run is run)
        train = way.trains[at]
        holds = (due, *(hold for hold in train.holds if hold.step > first))
        yield replace(
            train,
            first=first,
            next_report=first,
            past=(),
            known=0,
            holds=holds,
            lost=True,
            forms=None,
        )
        yield from way.trains[at + 1 :]

    def _has_no_open_route(self, index: int, switches: Sequence[ClosedSwitch]) -> bool:
        run, step = self.way.legs[index]
        if not (index and switches):
            return False
        station, routes = run.routes_into(step, [self.tracks[index - 1]], [self.tracks[index]])
        time = self.times[index]
        return bool(routes) and all(
            any(c.shuts(station, r, time) for c in switches) for r in routes
        )

    def _is_closed(self, index: int, closures: Sequence[ClosedTrack]) -> bool:
        run, step = self.way.legs[index]
        section, track, time = run.steps[step].section, self.tracks[index], self.times[index]
        return any(
            c.section == section
            and c.track in (None, track)
            and c.start <= time < (c.end or time + 1)
            for c in closures
        )


def _stay_time(train: TrainState, step: int) -> int:
    here = train.run.steps[step]
    return round(here.min_time * (1 if here.block is None else 1 + train.slow_percent / 100))


def _booked(train: TrainState, step: int) -> int:
    """When the timetable has it enter a step, or leave the last."""
    run = train.run
    if step > train.last:
        return run.departure(run.steps[train.last].call)
    if step == train.first and step:
        return run.departure(run.steps[step].call) - run.steps[step].min_time
    return run.steps[step].planned
