"""What one train's reports say, and when its next one is due, were it alone on the railway."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any

from dispatcher.state.coverage import Coverage
from dispatcher.state.record import Record
from dispatcher.tracking.past import past_of
from infrastructure.traffic import Alarm, Hold, Run, RunKey, SlowZone, TrainState

_facts = attrgetter(*TrainState.__dataclass_fields__)


@dataclass(frozen=True, eq=False)
class Feed:
    """Which of a train's moves the feed reports."""

    coverage: Coverage
    watched: frozenset[tuple[str, int | None]]
    """The sections and blocks that have a sensor."""
    has_only_sensors: bool

    def reports(self, run: Run, step: int) -> bool:
        if self.watched and run.steps[step][:2] in self.watched:
            return True
        return not self.has_only_sensors and self.coverage.expects(run, step)

    def changes_since(self, old: "Feed") -> set[str] | None:
        """The sections of which it says something else. None if that may be all of them."""
        if self.watched is not old.watched or self.has_only_sensors != old.has_only_sensors:
            return None
        changed = self.coverage.verdicts.items() ^ old.coverage.verdicts.items()
        sections = {section for (_, section, _), _ in changed}
        return None if "" in sections else sections


@dataclass(slots=True)
class Outlook:
    """It does not change as time passes, so it is kept from one situation to the next."""

    record: Record
    feed: Feed
    since: int
    """No report is expected from before this, as nobody would have heard it."""
    due: int
    """The earliest that it can make its next report, or leave its last step if none is to come."""
    train: TrainState
    """As it is while on time, with no turnaround."""
    ends: int = field(init=False)
    """When it is due at its last step."""
    order: tuple[int, RunKey] = field(init=False)
    forms: RunKey | None = field(init=False)
    booked_next: tuple[Record | None] | None = None
    """The run that its set forms, for as long as no event has named that one."""
    unlisted: list[Alarm] | None = None
    """About its reported moves that have no route, once those have been looked for."""
    _variants: Sequence[tuple[Mapping[str, Any], TrainState]] = ()

    def __post_init__(self) -> None:
        run = self.record.run
        self.ends, self.order = run.steps[self.train.last].planned, (run.start, run.key)
        self.forms = self.record.span.forms

    @classmethod
    def of(cls, record: Record, feed: Feed, since: int, old: "Outlook | None") -> "Outlook":
        if old and old.record is record and old.feed is feed and old.since == since:
            return old
        next_report, due = _next_report(record, feed, since)
        train = old.train if old and old.record is record else _as_reported(record)
        if train.next_report != next_report:
            train = replace(train, next_report=next_report)
        unlisted = old.unlisted if old and old.record is record else None
        return cls(record, feed, since, due, train, unlisted=unlisted)

    def depends_on(self, sections: set[str]) -> bool:
        """Whether what the feed reports there has a say in `due`."""
        run = self.record.run
        here = run.station_before(min(self.record.position or 0, len(run.steps) - 1))
        return any(
            step.section in sections for step in run.steps[here : self.train.next_report + 1]
        )

    @property
    def due_at_timetabled_pace(self) -> int:
        steps = self.record.run.steps
        planned = steps[min(self.train.next_report, len(steps) - 1)].planned
        return planned + max(0, self.record.lateness)

    def train_with(self, **changes: Any) -> TrainState:
        """The same object for as long as the changes are the same, since it keys caches."""
        for asked, train in self._variants:
            if asked == changes:
                return train
        # Once for its silence, and once more for the train that it forms.
        known = [self.train, *(train for _, train in self._variants)]
        new = replace(self.train, **changes)
        train = next((each for each in known if _facts(each) == _facts(new)), new)
        self._variants = [(changes, train), *self._variants[:1]]
        return train


def holds_of(record: Record) -> tuple[Hold, ...]:
    run, (first, last, _) = record.run, record.span
    ahead = first if record.position is None else record.position + 1
    holds = []
    for step, kind, value, event, _ in record.estimates:
        if value is not None and ahead <= step <= last + 1:
            planned = run.departure(run.steps[step - 1].call) if kind == "delay" else 0
            holds.append(Hold(step, planned + value, event, kind))
    return tuple(sorted(holds))


def free_run(
    record: Record, ready: int = 0, zones: Sequence[SlowZone] = ()
) -> Iterator[tuple[int, int]]:
    """Each step ahead, up to leaving the last, with the earliest time that it can be entered."""
    steps, (first, last, _) = record.run.steps, record.span
    bounds = {hold.step: hold.time for hold in holds_of(record)}
    pace = 1 + (record.slowing.percent if record.slowing else 0) / 100
    if record.position is None or record.seen is None:
        start, time = first, max(steps[first].planned, ready, bounds.get(first, 0))
        yield start, time
    else:
        start, time = record.position, record.seen
    for index in range(start, last + 1):
        step = steps[index]
        if step.block is None:
            time += step.min_time
        else:
            time += round(step.min_time * pace)
        if zones and (step.block is None or steps[index + 1].block is None):
            time += sum(z.time_lost(record.run, index) for z in zones if z.section == step.section)
        earliest = steps[index + 1].earliest if index < last else 0
        time = max(time, earliest, bounds.get(index + 1, 0))
        yield index + 1, time


def _next_report(record: Record, feed: Feed, since: int) -> tuple[int, int]:
    last, position = record.span.last, record.position or 0
    # A sensor that saw the track behind it clear will also see this one clear.
    behind = record.exits.get(position - 1)
    is_watched = behind is not None and behind.source == "anonymous" and position in record.entries
    for step, time in free_run(record):
        if step > last or (time >= since and (is_watched or feed.reports(record.run, step))):
            return step, time
    assert record.seen is not None
    return last + 1, record.seen


def _as_reported(record: Record) -> TrainState:
    first, last, _ = record.span
    gone = record.position is not None and record.position > last
    past = past_of(record)
    return TrainState(
        run=record.run,
        first=first,
        last=last,
        past=past,
        known=len(past),
        holds=holds_of(record),
        slow_percent=record.slowing.percent if record.slowing else 0,
        left=record.seen if gone else None,
        reported=record.seen,
        estimated=record.is_estimated(record.position or 0),
    )
