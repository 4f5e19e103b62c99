"""What every live feed says of itself: that its source is alive, and what it leaves out."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import structlog
from prometheus_client import CollectorRegistry, Counter, Gauge

from events.schemas import Tick

log = structlog.get_logger()

TICK_EVERY = 30
"""Seconds. The service takes two minutes without a report or a tick for an outage."""
LOG_EVERY = 300
"""Seconds between two lines on one reason, as a source repeats its oddities in every answer."""
MOST_REASONS = 200
"""Each is a series of the metric, so any more are counted together."""


@dataclass
class _Unlogged:
    count: int = 0
    example: str = ""
    due: float = 0


class FeedMonitor:
    """A feed tells it what the source said. The bridge asks it for a tick after each batch."""

    def __init__(self, source: str, clock: Callable[[], float] = time.time) -> None:
        self.source = source
        self.left_out: dict[str, int] = {}
        """How often since the start, by reason."""
        self.registry = CollectorRegistry()
        self._clock = clock
        self._unlogged: dict[str, _Unlogged] = {}
        self._current_at = self._ticked_at = 0
        self._left_out = Counter(
            "dispatcher_source_left_out",
            "Records and fields of the source that were not passed on",
            ("source", "reason"),
            registry=self.registry,
        )
        self._published = Counter(
            "dispatcher_source_events",
            "Events published",
            ("source", "type"),
            registry=self.registry,
        )
        started = clock()
        Gauge(
            "dispatcher_source_age_seconds",
            "The age of the source's latest data, or the time since the start",
            ("source",),
            registry=self.registry,
        ).labels(source).set_function(lambda: clock() - (self._current_at or started))

    def current_at(self, moment: int) -> None:
        """The source has told all that it knew at `moment`, and the next batch has all of that.

        Give the source's own time where it has one. A source that keeps serving an old answer
        then earns no more ticks.
        """
        self._current_at = max(self._current_at, min(moment, int(self._clock())))

    def tick(self) -> Tick | None:
        """To follow the batch, if the source's data has moved on enough since the last tick."""
        if self._current_at < self._ticked_at + TICK_EVERY:
            return None
        self._ticked_at = self._current_at
        return Tick(id=f"{self.source}:tick:{self._ticked_at}", time=self._ticked_at)

    def leave_out(self, reason: str, example: str = "", count: int = 1) -> None:
        """`reason` labels a metric, so it is a fixed text. The source's words go in `example`."""
        if reason not in self.left_out and len(self.left_out) >= MOST_REASONS:
            reason = "other reasons"
        self.left_out[reason] = self.left_out.get(reason, 0) + count
        self._left_out.labels(self.source, reason).inc(count)
        unlogged = self._unlogged.setdefault(reason, _Unlogged())
        unlogged.count += count
        unlogged.example = example[:200]

    def published(self, kind: str) -> None:
        self._published.labels(self.source, kind).inc()

    def log_left_out(self, everything: bool = False) -> None:
        """A new reason at once, and a known one at intervals or when `everything` is asked for."""
        now = self._clock()
        for reason, unlogged in self._unlogged.items():
            if unlogged.count and (everything or now >= unlogged.due):
                log.warning(
                    "left out",
                    reason=reason,
                    count=unlogged.count,
                    total=self.left_out[reason],
                    example=unlogged.example,
                )
                unlogged.count, unlogged.due = 0, now + LOG_EVERY
