"""Works out from one TripUpdate when a train is at each place, and how far it has come.

A moment is an arrival or a departure. Those of a trip's point `i` are `2 * i` and `2 * i + 1`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from events.feeds.gtfs.messages import LeaveOut, relationship, stop_id_of
from events.feeds.gtfs.references import References
from events.feeds.gtfs.runs import TripRun
from events.feeds.importing import MARGIN
from infrastructure.area.limits import DAY

JUST_LEFT = 120
"""A stop that is no longer listed has been left, if that was predicted for at most so far ahead."""


class Stated(NamedTuple):
    time: int
    uncertainty: int | None


@dataclass
class Statement:
    """What one TripUpdate says in so many words."""

    times: dict[int, Stated] = field(default_factory=dict)
    """By moment."""
    delay: int | None = None
    """Of the whole trip."""
    listed: set[int] = field(default_factory=set)
    skipped: set[int] = field(default_factory=set)
    unknown: set[int] = field(default_factory=set)
    """The points from which on there is no data."""
    platforms: dict[int, str] = field(default_factory=dict)
    """By point, each stop_id that is not the timetabled one."""


@dataclass(frozen=True)
class Progress:
    times: Mapping[int, int] = field(default_factory=dict)
    """By moment, stated or derived. One with no data is missing."""
    stated: frozenset[int] = frozenset()
    observed: frozenset[int] = frozenset()
    position: int = -1
    """The last moment that has passed, as observed or by estimate."""

    def run_on(self, now: int) -> "Progress":
        """Had the train kept to these times since."""
        passed = (moment for moment, time in self.times.items() if time <= now)
        return Progress(self.times, self.stated, self.observed, max([self.position, *passed]))


def read_statement(
    run: TripRun, update: Any, references: References, leave_out: LeaveOut
) -> Statement:
    said = Statement()
    # An added trip has no timetable that a delay could count from, unless it brings one.
    has_timetable = relationship(update) != "ADDED" or bool(run.trip.times)
    if update.HasField("delay") and has_timetable and abs(update.delay) < DAY:
        said.delay = update.delay
    elif update.HasField("delay"):
        leave_out("a delay of a day or more, or with no timetable to count from")
    for index, stop in run.matched(update, references):
        if index is None:
            leave_out("a stop that is not on the trip, or is listed twice")
            continue
        point = run.points[index]
        said.listed.add(index)
        if stop_id_of(stop) not in ("", point.stop_id):
            said.platforms[index] = stop_id_of(stop)
        if stop.schedule_relationship == stop.SKIPPED:
            said.skipped.add(index)
            continue
        events = (stop.arrival, point.arrival), (stop.departure, point.departure)
        times = {
            moment: stated
            for moment, (event, planned) in enumerate(events, 2 * index)
            if stop.schedule_relationship != stop.NO_DATA
            and (stated := _stated(event, planned, leave_out))
        }
        said.times |= times
        if not times:
            said.unknown.add(index)
    return said


def _stated(event: Any, planned: int, leave_out: LeaveOut) -> Stated | None:
    uncertainty = abs(event.uncertainty) if event.HasField("uncertainty") else None
    if event.time and abs(event.time - planned) < DAY:
        return Stated(event.time, uncertainty)
    if event.time or abs(event.delay) >= DAY:
        leave_out("a time that is a day or more from the timetable")
    if event.HasField("delay") and abs(event.delay) < DAY:
        return Stated(planned + event.delay, uncertainty)
    return None


class Clock(NamedTuple):
    now: int
    measured: int
    """When the source last looked where the train is. It has observed nothing since."""
    past_is_observed: bool


def progress_of(
    run: TripRun, said: Statement, moments: range, before: Progress, clock: Clock
) -> Progress:
    """Over the `moments` that cancellations leave of the trip."""
    planned = [time for point in run.points for time in (point.arrival, point.departure)]
    stated = {moment: each for moment, each in sorted(said.times.items()) if moment in moments}
    # At the end of its run, a train's "departure" tells when it arrives.
    if (last := said.times.get(moments.stop)) and moments[-1] not in stated:
        stated[moments[-1]] = last
    # At its start, an "arrival" that is late tells when it leaves.
    if (first := said.times.get(start := moments.start - 1)) and moments.start not in stated:
        time = planned[moments.start] + max(first.time - planned[start], 0)
        stated = {moments.start: Stated(time, first.uncertainty or None)} | stated
    times = _carried_forward(planned, stated, said, moments)
    if stated:
        times = _leading_up(planned, stated, said, moments, before, clock.now) | times
    _keep_order(times, stated)
    certain = (0, None) if clock.past_is_observed else (0,)
    observed = frozenset(
        moment
        for moment, (time, uncertainty) in stated.items()
        if uncertainty in certain and time <= clock.measured
    )
    position = _position(planned, times, stated, max(observed, default=-1), clock.now)
    # What has yet to happen cannot lie in the past, whatever was predicted.
    times = {m: max(t, clock.now) if m > position else t for m, t in sorted(times.items())}
    return Progress(times, frozenset(stated), observed, position)


def _carried_forward(
    planned: list[int], stated: Mapping[int, Stated], said: Statement, moments: range
) -> dict[int, int]:
    """A delay holds until the next one that is stated, or until there is no data."""
    times, delay = {}, said.delay
    for moment in moments:
        if moment in stated:
            delay = stated[moment].time - planned[moment]
        elif moment // 2 in said.unknown:
            delay = None
        elif moment % 2 and delay:
            delay = max(delay, 0)  # An early train waits for its departure.
        if delay is not None:
            times[moment] = planned[moment] + delay
    return times


def _leading_up(
    planned: list[int],
    stated: Mapping[int, Stated],
    said: Statement,
    moments: range,
    before: Progress,
    now: int,
) -> dict[int, int]:
    """Most feeds drop the stops that a train has left, so these show where it is.

    The train is taken to have been as late there as at its first stop listed, unless an earlier
    message said otherwise. It is early only as far as its second stop bears that out.
    """
    first, backwards = min(stated), sorted(stated, reverse=True)
    delays = {moment // 2: stated[moment].time - planned[moment] for moment in backwards}
    delay, *later = (delays[point] for point in sorted(delays)[:2])
    delay = max([delay, *(min(each, 0) for each in later)])
    times = {moment: planned[moment] + delay for moment in range(moments.start, first)}
    for moment in times.keys() & before.times.keys():
        earlier = before.times[moment]
        has_gone = moment in before.stated and moment // 2 < min(said.listed)
        if moment <= before.position or (has_gone and earlier <= now + JUST_LEFT):
            times[moment] = min(earlier, now)
    return times


def _keep_order(times: dict[int, int], stated: Mapping[int, Stated]) -> None:
    """No derived time is later than one that follows it."""
    latest = None
    for moment in sorted(times, reverse=True):
        if latest is not None and moment not in stated:
            times[moment] = min(times[moment], latest)
        latest = times[moment]


def _position(
    planned: list[int], times: Mapping[int, int], stated: Mapping[int, Stated], seen: int, now: int
) -> int:
    """A time with an uncertainty is a prediction, which does not come true by growing old.

    It has passed only if the train could not otherwise keep a later time that is stated.
    """
    position = seen
    for moment in sorted(moment for moment in times if moment > seen):
        is_doubtful = moment in stated and bool(stated[moment].uncertainty)
        overtaken = (
            now + (planned[later] - planned[moment]) * (1 - MARGIN) > time + (uncertainty or 0)
            for later, (time, uncertainty) in stated.items()
            if later > moment
        )
        if times[moment] > now or (is_doubtful and not any(overtaken)):
            break
        position = moment
    return position
