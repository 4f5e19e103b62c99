"""The railway's events, and the state that they add up to."""

import time
from collections.abc import Callable
from dataclasses import replace

import structlog

from dispatcher.service.bulletin import Bulletin
from dispatcher.service.metrics import UNKNOWN, Metrics
from dispatcher.service.settings import Clock
from dispatcher.service.solving.messages import Update
from dispatcher.service.solving.supervisor import Supervisor
from dispatcher.state import State, apply, dump_state, load_state
from dispatcher.state.transition import REPORTS
from events.feeds.neighbours.handover import ID_PREFIX
from events.journal import Entry, Journal
from events.schemas import Accept, Event, EventError, Reject, parse_event
from events.topics import TRAFFIC
from infrastructure.area import Area

log = structlog.get_logger()


def recover_state(journal: Journal, area: Area, clock: Clock) -> State:
    """The latest snapshot, and the events since."""
    snapshot = journal.snapshot(TRAFFIC)
    if snapshot is None:
        state = State.start(area, clock)
        journal.save_snapshot(TRAFFIC, dump_state(state))
    else:
        state = load_state(snapshot.data, area, clock)
    for entry in journal.accepted(TRAFFIC, snapshot.position if snapshot else 0):
        try:
            state = apply(state, parse_event(entry.payload), int(entry.received))
        except Exception as error:
            # It was accepted once, so the area, the clock or the program has changed since.
            log.warning("a stored event no longer applies", id=entry.id, reason=str(error))
            state = replace(state, events_applied=state.events_applied + 1)
    return state


def _is_from_the_feed(event: Event) -> bool:
    """Some feeds send only forecasts. Those that we draw from a neighbour's plan are our own."""
    is_forecast = event.type == "forecast" and not event.id.startswith(ID_PREFIX)
    return is_forecast or event.type in REPORTS


class TrafficStream:
    name = TRAFFIC

    def __init__(
        self,
        state: State,
        clock: Clock,
        supervisor: Supervisor,
        bulletin: Bulletin,
        metrics: Metrics,
    ) -> None:
        self.state = state
        """As far as the journal has committed."""
        self.last_report: float | None = None
        """When the feed was last heard from, on the monotonic clock."""
        self.on_event: Callable[[Event], None] = lambda event: None
        self._clock = clock
        self._supervisor, self._bulletin, self._metrics = supervisor, bulletin, metrics
        self._latest = state
        self._applied: list[tuple[Event, Entry, int]] = []

    def read(self, payload: bytes) -> tuple[str, Event]:
        event = parse_event(payload)
        return event.id, event

    def needs_vetting(self, event: Event) -> bool:
        return event.type in ("lock", "accept", "reject")

    async def vet(self, event: Event, entry: Entry) -> None:
        # The state's own refusals need no solver.
        apply(self.state, event, int(entry.received))
        if refusal := await self._supervisor.vet(entry.payload, int(entry.received)):
            raise EventError(refusal)

    def apply(self, event: Event, entry: Entry) -> bool:
        before, self._latest = self._latest, apply(self._latest, event, int(entry.received))
        if self._latest is not before:
            self._applied.append((event, entry, self._latest.events_applied))
        return self._latest is not before

    def commit(self) -> None:
        applied, self._applied = self._applied, []
        if not applied:
            return
        self.state = self._latest
        self._supervisor.update(
            Update(
                [(entry.payload, int(entry.received)) for _, entry, _ in applied],
                is_urgent=any(event.type not in REPORTS for event, _, _ in applied),
            )
        )
        for event, entry, number in applied:
            self.on_event(event)
            self._bulletin.expect(number, entry.received)
            if isinstance(event, Accept | Reject):
                self._bulletin.action_counts.note_answer(event)
        if any(_is_from_the_feed(event) for event, _, _ in applied):
            self.last_report = time.monotonic()
        if reports := [(event, entry) for event, entry, _ in applied if event.type in REPORTS]:
            event, entry = reports[-1]
            now = entry.received if self._clock == "wall" else self.state.now or event.time
            self._metrics.feed_lag.set(now - event.time)

    def count(self, event: Event | None, outcome: str) -> None:
        self._metrics.events.labels(event.type if event else UNKNOWN, outcome).inc()

    def snapshot(self) -> bytes:
        return dump_state(self.state)

    def move_to(self, area: Area) -> None:
        """Carry the day over to a changed network or timetable."""
        self.state = self._latest = load_state(self.snapshot(), area, self._clock)
