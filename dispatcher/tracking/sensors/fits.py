"""How well a mover fits a train: by its way, its times, its stops and its tracks."""

from collections.abc import Callable
from dataclasses import dataclass
from math import log, log1p
from typing import NamedTuple

from dispatcher.state.record import Record
from dispatcher.tracking.outlook import holds_of
from dispatcher.tracking.sensors.movers import Mover, Occupation
from dispatcher.tracking.thresholds import MINUTE, Thresholds
from infrastructure.traffic import Run

# Timetables give whole minutes or halves, so the times of a short leg prove little.
ROUNDING = 15


class Fit(NamedTuple):
    record: Record
    """What reports that name the train have said."""
    steps: tuple[int, ...]
    """Per occupation, the train's step. It is shorter if the mover has run on as something else."""
    doubt: float
    station: tuple[int, int] | None
    """The last station that it was seen to enter: the step and the time."""
    after: Mover | None = None
    """The mover that was this train until reports were lost."""


@dataclass(frozen=True)
class Judge:
    thresholds: Thresholds
    is_reported: Callable[[Run, int], bool]
    """Whether a sensor would report that a train enters a step."""

    def moved(self, fit: Fit, here: Occupation, step: int, is_waiting: bool = False) -> Fit:
        """With the mover's next occupation, as that step."""
        limits, record, last = self.thresholds, fit.record, fit.steps[-1]
        run, station = record.run, fit.station
        doubt = fit.doubt + self.unreported(run, range(last + 1, step))
        doubt += (
            self.at(record, here, step)
            if run.steps[step].block is None or step - 1 != last or run.steps[last].block is None
            else 0
        )
        if here.is_seen and step > last:
            doubt += self._early(record, step, here.enter)
            if run.steps[step].block is None:
                doubt += self._pace(record, station, step, here.enter, is_waiting) if station else 0
                station = step, here.enter
        if step > last_step(record):
            doubt += limits.lost_report
        return Fit(record, (*fit.steps, step), doubt, station, fit.after)

    def at(self, record: Record, here: Occupation, step: int) -> float:
        """For the track that it takes, and for what was reported of the train there."""
        limits, run, track = self.thresholds, record.run, here.place.track
        booked = run.booked_tracks(step)
        doubt = limits.other_track * (bool(booked) and track not in booked)
        if (doubt or not booked) and track not in run.tracks(step):
            doubt = 2 * limits.other_track
        if run.key in here.advised:
            doubt = 0
        report = record.entries.get(step)
        if report and report.source == "station" and here.is_seen:
            agrees = abs(report.time - here.enter) <= limits.agreeing
            agrees = agrees and report.track in (None, track)
            doubt += -limits.settling if agrees else limits.settling
        return doubt

    def unreported(self, run: Run, steps: range) -> float:
        """Each step that it has passed unseen has lost two reports."""
        limits, doubt = self.thresholds, 0.0
        for step in steps:
            doubt += 2 * limits.lost_report * self.is_reported(run, step)
            if doubt >= limits.most_for_lost_reports:
                return limits.most_for_lost_reports
        return doubt

    def off_time(self, seconds: int) -> float:
        """For appearing that late, or that early if it is negative."""
        limits = self.thresholds
        minutes = max(abs(seconds) - limits.punctual // 2, 0) / MINUTE
        return (limits.late if seconds > 0 else limits.early) * log1p(minutes)

    def nameless(self, mover: Mover) -> float:
        limits, occupations = self.thresholds, mover.occupations
        if len(occupations) == 1:
            return limits.faulty_sensor
        sections = len({each.place.section for each in occupations})
        return limits.not_timetabled + limits.not_timetabled_per_section * (sections - 1)

    def _early(self, record: Record, step: int, time: int) -> float:
        limits = self.thresholds
        early = ready(record, step, time) - time - limits.punctual
        return min(limits.leaves_early * early / MINUTE, limits.settling) if early > 0 else 0

    def _pace(
        self, record: Record, station: tuple[int, int], end: int, time: int, is_waiting: bool
    ) -> float:
        """From entering one station to entering the next, which takes in any stop."""
        limits, steps, (start, began) = self.thresholds, record.run.steps, station
        least = sum(step.min_time for step in steps[start:end])
        taken = max(time - began, 0) + ROUNDING
        if taken < least:
            return min(limits.too_fast * log(least / taken) ** 2, limits.settling)
        held = ready(record, start + 1, time) + least - steps[start].min_time
        lost = time - max(began + least, held, steps[end].planned) - limits.punctual
        if lost <= 0 or is_waiting:
            return 0
        return min(limits.too_slow * log1p(lost / MINUTE), limits.most_for_slowness)


def last_step(record: Record) -> int:
    """A train that is cancelled altogether may be under way all the same."""
    return len(record.run.steps) - 1 if record.cancelled else record.span.last


def ready(record: Record, step: int, time: int) -> int:
    """Before this, neither the timetable nor a delay announced by `time` lets it enter a step."""
    earliest = record.run.steps[step].earliest
    if not record.estimates:
        return earliest
    known = {estimate.event for estimate in record.estimates if estimate.time < time}
    holds = (hold for hold in holds_of(record) if hold.step == step and hold.event in known)
    return max([earliest, *(hold.time for hold in holds)])


def next_step(run: Run, here: Occupation, last: int, has_gap: bool) -> int | None:
    """The step after `last` that an occupation is. After lost reports, any from `last` on."""
    spot = here.place.section, here.place.block
    if last + 1 < len(run.steps) and run.steps[last + 1][:2] == spot:
        return last + 1
    return next((s for s in run.steps_at.get(spot, ()) if s >= last), None) if has_gap else None
