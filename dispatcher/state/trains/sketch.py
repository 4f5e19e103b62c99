"""The part of a train's state that does not change as time passes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from dispatcher.state.trains.habits import Habits, Point
from dispatcher.state.trains.outlook import Outlook, holds_of, outlook_of
from dispatcher.state.trains.past import past_of
from dispatcher.state.trains.record import Record
from infrastructure.traffic import TrainState


@dataclass(slots=True)
class Sketch:
    """What follows from a record alone, kept from one situation to the next."""

    record: Record
    verdicts: Mapping[Point, bool]
    since: int
    outlook: Outlook
    plain: TrainState
    """As it is while on time, with no turnaround."""
    variant: tuple[dict[str, Any], TrainState] | None = None

    @property
    def due_at_timetabled_pace(self) -> int:
        steps = self.record.run.steps
        planned = steps[min(self.outlook.next_report, len(steps) - 1)].planned
        return planned + max(0, self.record.lateness)

    def drawn(self, **changes: Any) -> TrainState:
        changes = {name: v for name, v in changes.items() if v != getattr(self.plain, name)}
        if not changes:
            return self.plain
        variant = self.variant
        if variant is None or variant[0] != changes:
            variant = self.variant = changes, replace(self.plain, **changes)
        return variant[1]

    def unheard_until(self, time: int, habits: Habits) -> "Sketch":
        outlook = outlook_of(self.record, habits, time)
        plain = replace(self.plain, next_report=outlook.next_report)
        return replace(self, outlook=outlook, plain=plain, variant=None)


def plain_state(record: Record, outlook: Outlook) -> TrainState:
    first, last, _ = record.span
    gone = record.position is not None and record.position > last
    return TrainState(
        run=record.run,
        first=first,
        last=last,
        past=past_of(record),
        next_report=outlook.next_report,
        holds=holds_of(record),
        slow_percent=record.slowing.percent if record.slowing else 0,
        left=record.seen if gone else None,
        reported=record.seen,
        estimated=record.is_estimated(record.position or 0),
    )
