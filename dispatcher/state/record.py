"""What events have said about one run. Everything else about it is derived from this."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

from infrastructure.traffic import Run, RunKey
from infrastructure.traffic.diversion import Diversion

CANCELLED = -1
"""The last step of a run that is cancelled altogether."""


class Report(NamedTuple):
    time: int
    track: str | None
    event: str
    source: Literal["station", "sensor", "anonymous", "forecast"]
    """A "forecast" is a feed's estimate that has passed. Any observation outranks it."""


class Estimate(NamedTuple):
    """A delay in seconds after the planned departure, or a forecast as a time."""

    step: int
    kind: Literal["delay", "forecast"]
    value: int | None
    """None for a forecast that was withdrawn."""
    event: str
    time: int


class Slowing(NamedTuple):
    percent: float
    event: str
    time: int


class Cut(NamedTuple):
    """A cancellation, which leaves the steps from `first` to `last`."""

    first: int
    last: int
    forms: RunKey | None
    event: str
    time: int
    skipped: tuple[str, ...] = ()
    """Stations that the train runs through without serving them."""
    rest: RunKey | None = None
    """The run that carries on from `last`, under this one's number."""
    spare: RunKey | None = None
    """The run that gets the set which this one leaves at its first station."""


class Span(NamedTuple):
    first: int
    last: int
    forms: RunKey | None


@dataclass(frozen=True, eq=False)
class Record:
    run: Run
    entries: Mapping[int, Report] = field(default_factory=dict)
    """Per step, the report that the train entered it."""
    exits: Mapping[int, Report] = field(default_factory=dict)
    """Per step, the report that it left."""
    estimates: tuple[Estimate, ...] = ()
    slowing: Slowing | None = None
    cuts: tuple[Cut, ...] = ()
    added_by: str | None = None
    displaced: bool = False
    """Since it was last seen, another train was reported on the very track where it was."""
    booked: Run | None = None
    """The run that it was to make, if reports have taken it off that route."""
    diversions: tuple[Diversion, ...] = ()
    timetabled: Run | None = None
    """The run as it was before diversions and skipped stops were ordered, if any were."""
    vanished: bool = False
    """Its track has cleared, and the sensor of the next has not seen it. Only tracking knows."""

    @property
    def orders(self) -> list[str]:
        """The ids of the events that cancelled or diverted it."""
        return [cut.event for cut in self.cuts] + [each.event for each in self.diversions]

    @property
    def skipped(self) -> frozenset[str]:
        return frozenset(station for cut in self.cuts for station in cut.skipped)

    @property
    def rest(self) -> RunKey | None:
        """The run that carries on from the first station where this one is cut in two."""
        return min(((cut.last, cut.rest) for cut in self.cuts if cut.rest), default=(0, None))[1]

    @property
    def spare(self) -> RunKey | None:
        """The run that gets its set, as this one does not leave its first station."""
        if not self.cuts or not (self.cancelled or self.span.first):
            return None
        return next((cut.spare for cut in reversed(self.cuts) if cut.spare), None)

    @property
    def events(self) -> list[str]:
        """The ids of the events that added, delayed, slowed, diverted or cancelled it."""
        changes = (*self.estimates, *self.cuts, *self.diversions, self.slowing)
        return [*filter(None, [self.added_by]), *(change.event for change in changes if change)]

    @cached_property
    def position(self) -> int | None:
        """The furthest step entered. It is one past the last step once the train has left that."""
        if not self.entries and not self.exits:
            return None
        return max(max(self.entries, default=0), max(self.exits, default=-1) + 1)

    @cached_property
    def seen(self) -> int | None:
        """When it entered its position."""
        return None if self.position is None else self.entered(self.position)

    @cached_property
    def place(self) -> tuple[str, int | None] | None:
        """The section and block where it was last seen, unless it has left the area."""
        if self.position is None or self.position >= len(self.run.steps):
            return None
        step = self.run.steps[self.position]
        return step.section, step.block

    @cached_property
    def span(self) -> Span:
        """What the cancellations leave of the run. A report outranks a cancellation."""
        first, last, forms = 0, len(self.run.steps) - 1, self.run.forms
        for cut in self.cuts:
            first = max(first, cut.first)
            end = self._end_after(cut)
            if end is not None and end < last:
                last, forms = end, cut.forms if end == cut.last else None
            elif end == last and cut.forms:
                forms = cut.forms
        if self.position is None:
            return Span(first, last if first < last or not self.cuts else CANCELLED, forms)
        # One station further back, as the train before it on that line owes it a clear time.
        earliest = min((*self.entries, *self.exits))
        behind = self.run.station_before(max(earliest - 1, 0))
        return Span(min(max(first, behind), self.run.station_before(earliest)), last, forms)

    @property
    def lateness(self) -> int:
        """Behind the timetable when it was last seen, in seconds. 0 until it is seen."""
        if self.position is None or self.seen is None:
            return 0
        steps = self.run.steps
        return self.seen - steps[min(self.position, len(steps) - 1)].planned

    @property
    def off_route(self) -> int | None:
        """The first step at which it was reported off its booked route."""
        booked, steps = self.booked.steps_at if self.booked else None, self.run.steps
        if booked is None:
            return None
        sensed = (
            step
            for step, report in self.entries.items()
            if step - 1 not in self.exits or steps[step].block is None or report.source == "sensor"
        )
        return min((s for s in (*sensed, *self.exits) if steps[s][:2] not in booked), default=None)

    @property
    def blank(self) -> bool:
        """Whether it says no more than the timetable."""
        news = self.entries or self.exits or self.estimates or self.slowing or self.cuts
        return not (news or self.added_by or self.booked or self.timetabled)

    @property
    def cancelled(self) -> bool:
        return self.span.last == CANCELLED

    def entered(self, step: int) -> int | None:
        report = self.entries.get(step) or self.exits.get(step - 1)
        return report.time if report else None

    def is_estimated(self, step: int) -> bool:
        """Whether only a feed's estimate says that it has entered the step."""
        report = self.entries.get(step) or self.exits.get(step - 1)
        return report is not None and report.source == "forecast"

    def without_estimates_from(self, step: int, before: int) -> "Record":
        """Without the estimates that had it enter that step, or a later one, by `before`."""
        entries = {
            at: report
            for at, report in self.entries.items()
            if at < step or report.source != "forecast" or report.time > before
        }
        return self if len(entries) == len(self.entries) else replace(self, entries=entries)

    def track(self, step: int) -> str | None:
        """Where it is known. A train keeps its track from one end of a line to the other."""
        for index in reversed(self.run.visit(step)):
            for report in (self.entries.get(index), self.exits.get(index)):
                if report and report.track:
                    return report.track
        tracks = self.run.tracks(step)
        return tracks[0] if len(tracks) == 1 else None

    def _end_after(self, cut: Cut) -> int | None:
        """A train already past the cut ends at its next station. None if it ran on regardless."""
        if self.position is None:
            return cut.last
        steps = (*self.entries, *(step + 1 for step in self.exits))
        before = [step for step in steps if (self.entered(step) or 0) <= cut.time]
        if before and max(before) == self.position and self.position not in self.entries:
            # A track that clears shows no more than that the train has gone, perhaps to a siding.
            before = [self.position - (self.vanished or self.seen == cut.time)]
        end = max(cut.last, self.run.station_after(max(before))) if before else cut.last
        # Leaving its new last station may be no more than a move to the sidings.
        ran_on = self.position > end + 1 or end + 1 in self.entries or end == CANCELLED
        return None if ran_on else end
