"""The traffic on a day: dated trains, where they are, and what restricts them."""

from infrastructure.traffic.calendar import Calendar
from infrastructure.traffic.restrictions import (
    Alarm,
    BlockedTrack,
    ClosedTrack,
    OrderLock,
    SlowZone,
    TrackLock,
)
from infrastructure.traffic.run import Run, RunKey, Step
from infrastructure.traffic.situation import (
    CancelledRun,
    EarlyRun,
    Hold,
    Situation,
    Stay,
    TrainState,
)
from infrastructure.traffic.waiting import Waiting, Waits

__all__ = [
    "Alarm",
    "BlockedTrack",
    "Calendar",
    "CancelledRun",
    "ClosedTrack",
    "EarlyRun",
    "Hold",
    "OrderLock",
    "Run",
    "RunKey",
    "Situation",
    "SlowZone",
    "Stay",
    "Step",
    "TrackLock",
    "TrainState",
    "Waiting",
    "Waits",
]
