"""The trains that a new mover may be, each with its doubt at that first sight."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from dispatcher.state import State
from dispatcher.state.record import Record
from dispatcher.tracking.sensors.fits import Fit, Judge, last_step, next_step, ready
from dispatcher.tracking.sensors.movers import Mover, Movers, Occupation
from infrastructure.traffic import Calendar, Run, RunKey

HOUR = 3600
NEAR = 4
"""In steps."""
Spot = tuple[str, int | None]


class Turn(NamedTuple):
    """The train that had a track before: when it was booked there, and when it cleared it."""

    booked: int
    cleared: int


class Passing:
    """Finds the runs that are booked through a place."""

    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar
        self._hours: dict[int, dict[tuple[Spot, bool], list[tuple[int, int, RunKey]]]] = {}

    def between(
        self, spot: Spot, earliest: int, latest: int, starting: bool
    ) -> Iterator[tuple[int, RunKey]]:
        """Each with its step there. If `starting`, only those that start or set out there."""
        hours = range((earliest - self._calendar.longest_run) // HOUR, latest // HOUR + 1)
        if hours[-1] not in self._hours:
            self._hours = {h: some for h, some in self._hours.items() if h >= hours[0] - 1}
        for hour in hours:
            for planned, step, key in self._starting_in(hour).get((spot, starting), ()):
                if earliest <= planned <= latest:
                    yield step, key

    def _starting_in(self, hour: int) -> dict[tuple[Spot, bool], list[tuple[int, int, RunKey]]]:
        if hour not in self._hours:
            spots = self._hours[hour] = {}
            for run in self._calendar.starting(hour * HOUR, (hour + 1) * HOUR - 1):
                for index, step in enumerate(run.steps):
                    for starting in {False, index <= 1}:
                        spots.setdefault((step[:2], starting), []).append(
                            (step.planned, index, run.key)
                        )
        return self._hours[hour]


@dataclass
class Candidates:
    judge: Judge
    state: State
    movers: Movers
    passing: Passing
    known: Callable[[RunKey], Record | None]
    """A run with all that is settled about it. None if it is over."""
    holders: Mapping[RunKey, list[tuple[Mover, Fit]]]
    """Per train, the movers that have its name. Each carries on the one before."""
    since: int = 0
    """Nobody was listening before this."""
    altered: dict[RunKey, Run] = field(default_factory=dict)
    """Added, diverted and shortened runs, which may start where the timetable does not say."""

    def of(self, mover: Mover, first: Occupation, turn: Turn | None) -> list[Fit]:
        """For its first occupation."""
        limits, spot = self.judge.thresholds, (first.place.section, first.place.block)
        fits = list(self.carrying_on(mover, first))
        # Beside a train that was just behind it, only one that starts here is worth a thought.
        has_next = any(fit.doubt <= limits.lost_report + limits.other_track for fit in fits)
        backlog = min(first.enter - turn.booked, limits.dropped) if turn else 0
        earliest = first.enter - max(backlog, 0) - limits.latest_start
        booked = self.passing.between(spot, earliest, first.enter + limits.earliest_start, has_next)
        passing = [(step, key) for step, key in booked if key not in self.altered]
        passing += [(s, key) for key, r in self.altered.items() for s in r.steps_at.get(spot, ())]
        for step, key in passing:
            # Only where trains start can two movers have been taken for each other.
            if step <= 1 or key in self.altered or self._is_free(key, mover):
                record = self.known(key)
                if record and (fit := self._appearing(record, step, first, turn)):
                    fits.append(fit)
        return self._in_turn(fits, mover, first.place.track)

    def _is_free(self, key: RunKey, mover: Mover) -> bool:
        return key not in self.holders or self.holders[key][0][0] is mover

    def carrying_on(self, mover: Mover, first: Occupation) -> Iterator[Fit]:
        """As a train whose reports were lost, or have yet to come."""
        behind = list(self._behind(mover, first))
        nearest = min((step - fit.steps[-1] for _, fit, step in behind), default=0)
        for holder, fit, step in behind:
            # With a train right behind it, one that has lost many reports in a row is no rival.
            is_rival = nearest != 1 or step - fit.steps[-1] <= NEAR
            if is_rival and (doubt := self._unseen_move(holder, fit, first, step)) is not None:
                doubt += min(self._as_advised(fit.record.run, first), 0) / 2
                onward = self.judge.moved(fit._replace(doubt=doubt), first, step, is_waiting=True)
                yield onward._replace(steps=(step,), after=holder)

    def _behind(self, mover: Mover, first: Occupation) -> Iterator[tuple[Mover, Fit, int]]:
        """The named movers that have the place still ahead of them, each with its step there."""
        spot = first.place.section, first.place.block
        for held in self.holders.values():
            steps = held[0][1].record.run.steps_at.get(spot)
            for holder, fit in held if steps else ():
                is_other = holder is not mover and fit.after is not mover and not holder.is_void
                if (
                    steps
                    and is_other
                    and fit.steps[-1] <= steps[-1]
                    and holder.head.enter <= first.enter
                ):
                    yield holder, fit, next_step(fit.record.run, first, fit.steps[-1], True) or 0

    def _unseen_move(self, holder: Mover, fit: Fit, first: Occupation, step: int) -> float | None:
        """For how one mover left its track, if it is the other. None if it cannot be."""
        limits, head, last = self.judge.thresholds, holder.head, fit.steps[-1]
        lost = limits.lost_report
        if step in fit.record.run.visit(last) and head.place.track != first.place.track:
            return None
        if step == last:
            if head.left and not head.has_moved_on and first.enter - head.left <= limits.flicker:
                return lost / 4
            # Its sensor has failed for a while, or has one more circuit than was thought.
            return None if step >= last_step(fit.record) or head.enter == first.enter else 2 * lost
        if head.left is None:
            return lost * (holder.holds_track + (not first.is_seen))
        if head.left > first.enter + self.movers.tolerance:
            return 2 * lost  # Its release was lost, and so was the entry of the next train there.
        if step > last + 1 or not first.is_seen:
            return lost * (not first.is_seen)
        return (
            -limits.as_cleared
            if abs(first.enter - head.left) <= self.movers.tolerance
            else 3 * lost
        )

    def _appearing(
        self, record: Record, step: int, first: Occupation, turn: Turn | None
    ) -> Fit | None:
        seen = {s: r for s, r in record.entries.items() if r.source == "anonymous"}
        if max(seen, default=-1) >= step + (step not in record.exits):
            return None
        time = first.enter - (0 if first.is_seen else record.run.steps[step].min_time)
        before = [(s, r.time) for s, r in record.entries.items() if r.time < time and s < step]
        if before:
            doubt = self._seen_again(record, step, time, *max(before))
            doubt += self.judge.at(record, first, step)
        elif (first_sight := self._first_sight(record, step, first, turn)) is not None:
            doubt = first_sight
        else:
            return None
        if record.cancelled and min(cut.time for cut in record.cuts) < time:
            doubt += self.judge.thresholds.faulty_sensor
        is_timed = first.is_seen and first.place.block is None
        return Fit(record, (step,), doubt, (step, time) if is_timed else None)

    def _seen_again(self, record: Record, step: int, time: int, last: int, seen: int) -> float:
        """It is expected to be as late as it was."""
        steps = record.run.steps
        due = max(seen + steps[step].planned - steps[last].planned, ready(record, step, time))
        missed = range(last + 1, step) if seen >= self.since else range(0)
        return self.judge.off_time(time - due) + self.judge.unreported(record.run, missed)

    def _first_sight(
        self, record: Record, step: int, first: Occupation, turn: Turn | None
    ) -> float | None:
        judge, limits, steps = self.judge, self.judge.thresholds, record.run.steps
        time, planned = (
            first.enter - (not first.is_seen) * steps[step].min_time,
            steps[step].planned,
        )
        start = min(max((cut.first for cut in record.cuts), default=0), step)
        due = max(
            ready(record, start, time) + planned - steps[start].planned,
            ready(record, step, time),
            planned,
        )
        if due < self.since - limits.lost_if_unseen:
            return None  # It is taken to have passed before anyone listened.
        if turn and turn.booked <= planned:
            due = max(due, min(turn.cleared, time))
        former = self._former(record)
        if former and step == start + first.is_seen and self._leaves_now(former, first):
            # It stood on its track already, as the train before, and leaves when it is able to.
            held = self.holders.get(former.run.key)
            unseen = limits.lost_report if first.is_seen and held and held[-1][0].holds_track else 0
            return judge.off_time(min(time - due, 0)) + unseen - limits.as_cleared * (not unseen)
        placed = judge.at(record, first, step)
        doubt = min(
            judge.off_time(time - due) + placed,
            self._as_advised(record.run, first) + min(placed, 0),
        )
        if former and ((step == start and first.is_seen) or not self._is_in(former)):
            doubt += limits.set_not_in
        heard_from = self.since - (time - planned)
        missed = next((s for s in range(start, step) if steps[s].planned >= heard_from), step)
        return doubt + judge.unreported(record.run, range(missed, step))

    def _as_advised(self, run: Run, first: Occupation) -> float:
        limits, advised = self.judge.thresholds, first.advised.get(run.key)
        if advised is None:
            return limits.settling
        return self.judge.off_time(first.enter - advised) - limits.as_advised

    def _former(self, record: Record) -> Record | None:
        """The train whose set forms this one, if the sensors should have seen it."""
        key, state = record.run.key, self.state
        booked = state.calendar.formed_from(key)
        turned = (k for k in self.altered if state.records[k].span.forms == key)
        former_key = next(turned, booked.key if booked else None)
        former = self.known(former_key) if former_key else None
        if former is None or former.cancelled or former.span.forms != key:
            return None
        is_heard_of = former.position is not None or former.run.key in self.holders
        return former if is_heard_of or former.run.start >= self.since else None

    def _is_in(self, former: Record) -> bool:
        held = self.holders.get(former.run.key)
        return (held[-1][1].steps[-1] if held else former.position or 0) >= former.span.last

    def _leaves_now(self, former: Record, first: Occupation) -> bool:
        """Whether the set that came in as that train can be what has just set out."""
        held = self.holders.get(former.run.key)
        if held is None or not self._is_in(former):
            return held is None and former.position == former.span.last
        mover, fit = held[-1]
        end = mover.occupations[len(fit.steps) - 1]
        if not first.is_seen:
            return end.event == first.event
        return mover.holds_track or abs(first.enter - (end.left or 0)) <= self.movers.tolerance

    def _in_turn(self, fits: list[Fit], mover: Mover, track: str) -> list[Fit]:
        """Trains mostly take a track in their booked order."""
        limits = self.judge.thresholds
        free = [fit for fit in fits if fit.after or self._is_free(fit.record.run.key, mover)]
        least = min((fit.doubt for fit in free), default=limits.faulty_sensor)
        near = (
            _booked(fit)
            for fit in free
            if fit.doubt <= least + limits.out_of_turn
            and track in (fit.record.run.booked_tracks(fit.steps[0]) or (track,))
        )
        first = min(near, default=float("inf"))
        return [
            fit._replace(doubt=fit.doubt + limits.out_of_turn)
            if _booked(fit) > first and not (fit.after and fit.doubt < 0)
            else fit
            for fit in fits
            if fit.doubt <= least + limits.hopeless
        ]


def _booked(fit: Fit) -> int:
    return fit.record.run.steps[fit.steps[0]].planned
