"""What a whole recording says once it is over. Only hindsight may use it, and never a plan."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from dispatcher.state import State, apply
from dispatcher.state.record import Record
from dispatcher.state.retirement import SWEEP_EVERY
from dispatcher.tracking import Tracker
from events.schemas import Event, EventError
from infrastructure.area import Area
from infrastructure.traffic import ClosedSwitch, ClosedTrack, RunKey, SlowZone


@dataclass
class History:
    area: Area
    events: list[Event] = field(default_factory=list)
    """Those that were accepted."""
    records: dict[RunKey, Record] = field(default_factory=dict)
    closures: dict[str, ClosedTrack] = field(default_factory=dict)
    slow_zones: dict[str, SlowZone] = field(default_factory=dict)
    start: int = 0
    end: int = 0
    refusal: str | None = None
    """Why the first event to be refused was."""
    closed_switches: dict[str, ClosedSwitch] = field(default_factory=dict)


def history_of(area: Area, events: Iterable[Event]) -> History:
    history, state, tracker = History(area), State.start(area), Tracker()
    for event in events:
        try:
            after = apply(state, event)
        except EventError as error:
            history.refusal = history.refusal or str(error)
            continue
        if after is state:
            continue
        if (after.now or 0) // SWEEP_EVERY != (state.now or 0) // SWEEP_EVERY:
            _remember(history, state, tracker)
        history.events.append(event)
        state = after
        tracker.hear(state)
    _remember(history, state, tracker)
    if state.now is not None:
        history.end = state.now
        seen = (record.run.start for record in history.records.values() if record.seen)
        history.start = min(state.since or state.now, min(seen, default=state.now))
    return history


def _remember(history: History, state: State, tracker: Tracker) -> None:
    """The state forgets what is over."""
    history.records.update(tracker.records(state))
    history.closures.update((closure.event, closure) for closure in state.closures)
    history.closed_switches.update((closure.event, closure) for closure in state.closed_switches)
    history.slow_zones.update((zone.event, zone) for zone in state.slow_zones)
