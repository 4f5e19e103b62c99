"""The traffic on a day: dated trains, where they are, and what restricts them."""

from infrastructure.traffic.advice import Advice, Itinerary, Waiting, Waits
from infrastructure.traffic.calendar import Calendar
from infrastructure.traffic.restrictions import (
    Alarm,
    Answer,
    BlockedTrack,
    ClosedSwitch,
    ClosedTrack,
    OrderLock,
    Reservation,
    SlowZone,
    SpeedLimit,
    TrackLock,
)
from infrastructure.traffic.run import Place, Run, RunKey, Step
from infrastructure.traffic.situation import (
    CancelledRun,
    EarlyRun,
    Hold,
    Situation,
    Stay,
    TrainState,
)

__all__ = [
    "Advice",
    "Alarm",
    "Answer",
    "BlockedTrack",
    "Calendar",
    "CancelledRun",
    "ClosedSwitch",
    "ClosedTrack",
    "EarlyRun",
    "Hold",
    "Itinerary",
    "OrderLock",
    "Place",
    "Reservation",
    "Run",
    "RunKey",
    "Situation",
    "SlowZone",
    "SpeedLimit",
    "Stay",
    "Step",
    "TrackLock",
    "TrainState",
    "Waiting",
    "Waits",
]
