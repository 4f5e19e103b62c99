"""How fast a set can go, and on which tracks, under the restrictions that concern it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from infrastructure.area import Line
from infrastructure.traffic import Hold, SlowZone, TrackLock
from infrastructure.translation.trains.course import Course
from infrastructure.translation.trains.operations import ANY_TRACK, Closable, Operations
from infrastructure.translation.trains.path import Path
from models.engine.problem import Ints

COST_OF_A_SECOND = 1000
"""To the engine, for a second of final delay of a train of weight 1. It counts in integers."""


class TimeLoss(NamedTuple):
    """Extra seconds for the visit that begins at a step, on one track or on any."""

    step: int
    track: int
    seconds: int
    event: str | None
    """None for the time lost to an unplanned stop at the station before."""


@dataclass(frozen=True)
class Limits:
    """`holds` and `slow_percent` have an item per train of the course."""

    holds: tuple[tuple[Hold, ...], ...]
    slow_percent: tuple[float, ...]
    locks: tuple[TrackLock, ...]
    time_losses: frozenset[TimeLoss]
    closable: Closable
    """Of what is on its way."""


class Timing:
    def __init__(self, course: Course, layout: Operations, limits: Limits) -> None:
        self.course, self.layout, self.limits = course, layout, limits
        self.earliest: Ints = course.earliest.copy()
        """Per step and for the exit: no sooner, whatever comes before."""
        self.holds: dict[int, Hold] = {}
        self._apply_holds()
        self.min_time: Ints = course.min_time.copy()
        """Per step, on its fastest track."""
        self._apply_slowness()
        for step, track, seconds, event in limits.time_losses:
            if event is None:
                self.min_time[step] += seconds
            elif track == ANY_TRACK:
                self.min_time[step : course.visits[step].stop] += self._shares(step, seconds)
        self.elapsed: Ints = np.concatenate(([0], np.cumsum(self.min_time)))
        self.duration: Ints = np.append(self.min_time, 0)[layout.step] * layout.is_stay
        """Per operation, as are `allowed` and `track_cost`."""
        self._apply_slower_tracks()
        self.options = list(course.options)
        self.locked: dict[int, TrackLock] = {}
        self._apply_locks()
        self.allowed = self._tracks_mask(self.options)
        self.track_cost: Ints = self._track_costs()

    def run_freely(self, bounds: Ints, step: int) -> Ints:
        """`bounds` up to a step, and from there the soonest entries that respect them."""
        enters, elapsed = bounds.copy(), self.elapsed[step:]
        enters[step:] = np.maximum.accumulate(bounds[step:] - elapsed) + elapsed
        return enters

    def furthest(self, step: int, track: int) -> int:
        """The last step that routes lead to from a track, or from outside if the step is -1."""
        if not self.layout.has_moves:
            return self.course.length
        return self._furthest(step, track, self.allowed, self.furthest_steps)

    def furthest_over(self, allowed: NDArray[np.bool_], step: int, track: int) -> int:
        """The same, if only some operations were allowed."""
        return self._furthest(step, track, allowed, self._furthest_steps(allowed))

    def locks_with_no_route(self, step: int, track: int) -> Iterator[TrackLock]:
        """Those that would keep it from getting as far as it can from a track. Older ones stand."""
        if not (self.locked and self.layout.has_moves):
            return
        options = list(self.course.options)
        free = self.furthest_over(self._tracks_mask(options), step, track)
        for entry, lock in self.locked.items():
            visit = self.course.visits[entry]
            tried = [self.options[s] if s in visit else some for s, some in enumerate(options)]
            if self.furthest_over(self._tracks_mask(tried), step, track) < free:
                yield lock
            else:
                options = tried

    @cached_property
    def furthest_steps(self) -> Ints:
        """Per operation."""
        return self._furthest_steps(self.allowed)

    def _furthest_steps(self, allowed: NDArray[np.bool_]) -> Ints:
        """A train keeps whatever track of a line it is on, even one that is not allowed."""
        return self.layout.furthest(allowed | ~self.layout.opens | self._within_line)

    def _furthest(self, step: int, track: int, allowed: NDArray[np.bool_], steps: Ints) -> int:
        if step >= 0:
            return int(steps[self.layout.stay[step] + track])
        firsts = slice(self.layout.first[1])
        return int(steps[firsts][(allowed & self.layout.opens)[firsts]].max(initial=-1))

    @property
    def _within_line(self) -> NDArray[np.bool_]:
        is_entry = np.zeros(self.course.length + 1, dtype=np.bool_)
        is_entry[self.course.entry_steps] = True
        return ~is_entry[self.layout.step]

    def stay_time(self, step: int, track: int) -> int:
        return int(self.duration[self.layout.stay[step] + track])

    def ready_for(self, path: Path, step: int) -> int:
        """When a set would enter a step of its path, if nobody held it back just there."""
        done = path.times[step - 1] + self.stay_time(step - 1, path.track_numbers[step - 1])
        return max(done, int(self.earliest[step]))

    def stay_times(self, tracks: Ints) -> Ints:
        return self.duration.take(self.layout.stay + tracks[:-1])

    def track_costs_on(self, path: Path) -> Ints:
        """Per step."""
        return self.track_cost.take(self.layout.stay + path.tracks[:-1])

    def time_losses_on(self, path: Path, zones: Sequence[SlowZone]) -> frozenset[TimeLoss]:
        """Those that a path incurs. They depend on its times, so a schedule can change them."""
        return frozenset((*self._slow_zones_on(path, zones), *self._unplanned_stops_on(path)))

    def _slow_zones_on(self, path: Path, zones: Sequence[SlowZone]) -> Iterator[TimeLoss]:
        for zone in zones:
            for step in self.course.entries.get(zone.section, ()):
                enters = path.times[step]
                if zone.start <= enters and (zone.end is None or enters < zone.end):
                    tracks = self.course.sections[step].tracks
                    track = ANY_TRACK if zone.track is None else tracks.index(zone.track)
                    span = self.course.span_at(step)
                    seconds = zone.time_lost(span.run, step - span.shift)
                    yield TimeLoss(step, track, seconds, zone.event)

    def _unplanned_stops_on(self, path: Path) -> Iterator[TimeLoss]:
        for step, penalty in self.course.costly_passes:
            stays = path.times[step + 1] - path.times[step]
            if stays and stays > self.stay_time(step, path.track_numbers[step]):
                yield TimeLoss(step + 1, ANY_TRACK, penalty, None)

    def _apply_holds(self) -> None:
        for span, holds in zip(self.course.spans, self.limits.holds, strict=True):
            for hold in holds:
                step = hold.step + span.shift
                if span.start <= step <= span.end + 1 and hold.time > self.earliest[step]:
                    self.earliest[step], self.holds[step] = hold.time, hold

    def _apply_slowness(self) -> None:
        course = self.course
        for span, percent in zip(course.spans, self.limits.slow_percent, strict=True):
            for step in course.entry_steps if percent else ():
                if span.start < step < span.end and course.blocks[step] is not None:
                    blocks = slice(step, course.visits[step].stop)
                    # Rounding first keeps 10% of 600 s from becoming 61 s by a floating-point hair.
                    extra = ceil(round(int(self.min_time[blocks].sum()) * percent / 100, 6))
                    self.min_time[blocks] += self._shares(step, extra)

    def _apply_slower_tracks(self) -> None:
        course = self.course
        extras = [s[:3] for s in self.limits.time_losses if s.track != ANY_TRACK]
        for step in course.entry_steps:
            section = course.sections[step]
            if section.extra_time:
                span = course.span_at(step)
                call = span.run.calls[span.run.steps[step - span.shift].call]
                own = call.line_track if isinstance(section, Line) else call.track
                extras += [
                    (step, section.tracks.index(track), seconds)
                    for track, seconds in section.extra_time.items()
                    if track != own
                ]
        for step, track, seconds in extras:
            stays = self.layout.stay[step : course.visits[step].stop] + track
            self.duration[stays] += self._shares(step, seconds)
        layout = self.layout
        if len(own_stays := layout.overhanging):
            plain = layout.stay[layout.step[own_stays]] + layout.track[own_stays]
            self.duration[own_stays] = self.duration[plain]

    def _apply_locks(self) -> None:
        course = self.course
        for lock in self.limits.locks:
            for entry in course.entries_of(lock.train, lock.section):
                self.locked[entry] = lock
                for step in course.visits[entry]:
                    self.options[step] = (course.sections[step].tracks.index(lock.track),)

    def _track_costs(self) -> Ints:
        course, layout = self.course, self.layout
        costs, prices = np.zeros(course.length + 1, dtype=np.int64), course.network.prices
        for step in course.entry_steps:
            if course.blocks[step] is None:
                costs[step] = prices.other_track if course.usual[step] else prices.unusual_track
            else:
                costs[step] = prices.wrong_line
        costs[list(self.locked)] = 0
        likely = course.usual_track.tolist()
        free = self._tracks_mask([usual or (likely[s],) for s, usual in enumerate(course.usual)])
        return np.where(free, 0, COST_OF_A_SECOND * costs[layout.step])

    def _tracks_mask(self, tracks: Sequence[tuple[int, ...]]) -> NDArray[np.bool_]:
        """Per operation, whether its track is among those given for its step."""
        layout = self.layout
        marked = np.zeros(len(layout.step), dtype=np.bool_)
        stays = layout.stay.tolist()
        marked[[stay + t for stay, some in zip(stays, tracks, strict=True) for t in some]] = True
        marked[:-1] = marked[layout.stay[layout.step[:-1]] + layout.track[:-1]]
        marked[-1] = True
        return marked

    def _shares(self, step: int, seconds: int) -> list[int]:
        section = self.course.sections[step]
        return section.block_times(seconds) if isinstance(section, Line) else [seconds]
