"""Decodes a GTFS-Realtime message, and counts the fields in it that have no use here."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from google.protobuf.message import DecodeError
from google.transit.gtfs_realtime_pb2 import FeedMessage, TripDescriptor

from models.errors import InputError

LeaveOut = Callable[[str], None]
"""Takes the reason for which a part of one trip's update is not used."""

FIELDS_READ = {
    "FeedMessage": {"header", "entity"},
    "FeedHeader": {"gtfs_realtime_version", "incrementality", "timestamp"},
    "FeedEntity": {"id", "is_deleted", "trip_update"},
    "TripUpdate": {"trip", "stop_time_update", "timestamp", "delay", "trip_properties"},
    "TripDescriptor": {
        *("trip_id", "route_id", "direction_id"),
        *("start_time", "start_date", "schedule_relationship"),
    },
    "TripProperties": {"trip_id", "start_date", "start_time"},
    "StopTimeUpdate": {
        *("stop_sequence", "stop_id", "arrival", "departure"),
        *("schedule_relationship", "stop_time_properties"),
    },
    "StopTimeProperties": {"assigned_stop_id"},
    "StopTimeEvent": {"delay", "time", "uncertainty", "scheduled_time"},
}


class UnusableError(Exception):
    """A trip's update cannot be used. `reason` is a fixed text, and `detail` may be any."""

    def __init__(self, reason: str, detail: str = "") -> None:
        super().__init__(reason)
        self.reason, self.detail = reason, detail


def parse_message(payload: bytes) -> Any:
    try:
        message = FeedMessage.FromString(payload)
    except DecodeError:
        message = None
    if message is None or not message.HasField("header"):
        raise InputError("the answer is not a GTFS-Realtime message in protocol buffers")
    return message


def keep_what_is_read(message: Any) -> Counter[str]:
    """Clears every other field of the message, and says how often each was there."""
    dropped: Counter[str] = Counter()
    size = message.ByteSize() if message.IsInitialized() else None
    message.DiscardUnknownFields()
    if size is not None and message.ByteSize() < size:
        dropped["a publisher's own extensions are not read"] += 1
    _clear_unread(message, dropped)
    return dropped


def _clear_unread(part: Any, dropped: Counter[str]) -> None:
    kind = part.DESCRIPTOR.name
    for field, value in part.ListFields():
        if field.name not in FIELDS_READ[kind]:
            dropped[f"{kind}.{field.name} is not read"] += 1
            part.ClearField(field.name)
        elif isinstance(value, bytes):
            # That is how protobuf hands over a text that it cannot decode.
            dropped[f"{kind}.{field.name} is not UTF-8"] += 1
            setattr(part, field.name, value.decode(errors="replace"))
        elif field.message_type:
            for inner in [value] if hasattr(value, "ListFields") else value:
                _clear_unread(inner, dropped)


def relationship(update: Any) -> str:
    return str(TripDescriptor.ScheduleRelationship.Name(update.trip.schedule_relationship))


def is_cancelled(update: Any) -> bool:
    return relationship(update) in ("CANCELED", "DELETED")


def stop_id_of(stop: Any) -> str:
    """Where the train calls, which may be another platform than in the timetable."""
    return str(stop.stop_time_properties.assigned_stop_id or stop.stop_id)
