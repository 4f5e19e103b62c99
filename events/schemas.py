"""The events that the service accepts. Times are Unix seconds here, and ISO 8601 on the wire."""

import datetime as dt
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, Literal, Self, get_args

import orjson
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails

from events.fields import Block, Date, EventId, Percent, RowTime, Seconds, Sender, Text, Time
from infrastructure.area.limits import MAX_CALLS, Metres, Name, Weight
from infrastructure.area.suggestions import did_you_mean
from infrastructure.running.stock import Speed
from models.errors import InputError

MAX_EVENT_BYTES = 256 * 1024
MAX_FAULTS_SHOWN = 5
MAX_VIA = 100
MAX_ACTION_ID = 8000


class EventError(InputError):
    """An event is refused. The message says why."""


class _Message(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        validate_by_name=True,
        serialize_by_alias=True,
        coerce_numbers_to_str=True,
        str_strip_whitespace=True,
        allow_inf_nan=False,
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_misspelt_fields(cls, fields: Any) -> Any:
        """A feed may add fields of its own, but an ignored "untill" would close a line for ever."""
        if isinstance(fields, dict):
            known = _field_names(cls)
            for name in sorted(map(str, fields.keys() - known.keys()))[:20]:
                unused = {k: f'"{v}"' for k, v in known.items() if k not in fields and k == v}
                if hint := _misspelling(name, unused):
                    raise ValueError(f'there is no field "{name[:50]}".{hint}')
        return fields


class _Event(_Message):
    id: EventId = Field(description="Unique. An event with an id that was seen before is ignored.")
    time: Time = Field(description="When it happened, or became known.")
    note: Text | None = None
    by: Sender = Field(
        None,
        description="The sender's name. Over HTTP the service sets it from the login. Over MQTT "
        "it is the sender's own word. Anything but a name of up to 100 characters is ignored.",
    )


class _TrainEvent(_Event):
    train: Name
    date: Date | None = Field(None, description="Default: the run that is nearest to `time`.")


class _StationReport(_TrainEvent):
    station: Name
    track: Name | None = Field(None, description="The track at the station.")
    corrects: EventId | None = Field(None, description="An earlier report that this one replaces.")


class Arrival(_StationReport):
    """The train entered the station, to stop or to pass."""

    type: Literal["arrival"] = "arrival"


class Departure(_StationReport):
    """The train left the station."""

    type: Literal["departure"] = "departure"
    line_track: Name | None = Field(None, description="The track of the line that it took.")


class _SensorReport(_Event):
    section: Name
    track: Name
    block: Block | None = Field(None, description="Needed on a line of several blocks.")
    train: Name | None = None
    date: Date | None = None
    corrects: EventId | None = Field(None, description="An earlier report that this one replaces.")


class Occupy(_SensorReport):
    """A track sensor detected a train."""

    type: Literal["occupy"] = "occupy"


class Release(_SensorReport):
    """A track sensor cleared."""

    type: Literal["release"] = "release"


class Retract(_Event):
    """An arrival, departure or sensor report was false."""

    type: Literal["retract"] = "retract"
    event: EventId


class Delay(_TrainEvent):
    """The train cannot leave the station until that long after its planned departure.

    It replaces an earlier delay of that train at that station.
    """

    type: Literal["delay"] = "delay"
    station: Name
    seconds: Seconds


class Forecast(_TrainEvent):
    """A neighbouring area or a feed expects the train no sooner than this.

    It replaces an earlier forecast for that train at that station. With no times, it withdraws it.
    """

    type: Literal["forecast"] = "forecast"
    station: Name
    arrival: Time | None = None
    departure: Time | None = None
    passed: Literal["arrival", "departure"] | None = Field(
        None, description="The feed takes this time to have passed, though nobody observed it."
    )

    @model_validator(mode="after")
    def _check_passed(self) -> Self:
        if self.passed and getattr(self, self.passed) is None:
            raise ValueError(f'"passed" needs the time of the "{self.passed}"')
        return self


class SlowTrain(_TrainEvent):
    """The train's running times grow. It replaces an earlier `slow_train` for that train."""

    type: Literal["slow_train"] = "slow_train"
    percent: Percent


class _Period(_Event):
    section: Name
    track: Name | None = Field(None, description="Default: all of the section's tracks.")
    start: Time | None = Field(None, alias="from", description="Default: `time`.")
    until: Time | None = Field(None, description="Default: until it is lifted.")

    @model_validator(mode="after")
    def _check_period(self) -> Self:
        if self.until is not None and self.start is not None and self.until <= self.start:
            raise ValueError('"until" must be later than "from"')
        if self.until is not None and self.start is None and self.until <= self.time:
            raise ValueError('"until" must be later than "time"')
        return self


class SlowSection(_Period):
    """Every train takes `seconds` longer over the section, or keeps to a `speed` on the line."""

    type: Literal["slow_section"] = "slow_section"
    seconds: Seconds | None = None
    speed: Speed | None = Field(
        None, description="A limit in km/h. Not used if `seconds` is given."
    )
    from_km: float | None = Field(None, description="One end of the limit. Default: the line's.")
    to_km: float | None = Field(None, description="Its other end.")

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if self.seconds is None and self.speed is None:
            raise ValueError('a slow section needs "seconds", or a "speed" in km/h')
        if self.seconds is None and (self.from_km is None) != (self.to_km is None):
            raise ValueError('"from_km" and "to_km" go together; leave out both for the whole line')
        return self


class Closure(_Period):
    """No train may enter."""

    type: Literal["closure"] = "closure"
    switch: Name | None = Field(
        None, description="A switch or crossing of the station. Only its routes are then closed."
    )

    @model_validator(mode="after")
    def _check_switch(self) -> Self:
        if self.switch is not None and self.track is not None:
            raise ValueError('give "track" or "switch", not both; send two events to close both')
        return self


class Cancel(_TrainEvent):
    """The train does not run, or not between two stations."""

    type: Literal["cancel"] = "cancel"
    start: Name | None = Field(None, alias="from", description="The train now ends here.")
    to: Name | None = Field(None, description="The train starts, or starts again, here.")
    next_train: Name | None = Field(
        None, description="A short turn: the set forms this train at `from`, which starts there."
    )
    spare_for: Name | None = Field(
        None, description="The set that is left at the train's first station works this train."
    )
    stops: tuple[Name, ...] = Field(
        (), max_length=MAX_CALLS, description="The train runs through these stations."
    )

    @model_validator(mode="before")
    @classmethod
    def _read_station_as_from(cls, fields: Any) -> Any:
        if isinstance(fields, dict) and "station" in fields and "from" not in fields:
            return fields | {"from": fields["station"]}
        return fields

    @model_validator(mode="after")
    def _check_turn(self) -> Self:
        if self.next_train is not None and self.start is None:
            raise ValueError('a short turn needs "from", the station where the train turns')
        if self.stops and self.spare_for:
            raise ValueError('a train that runs through "stops" leaves no set for "spare_for"')
        if self.stops and (self.start or self.to):
            raise ValueError('"stops" goes with neither "from" nor "to"; send two events')
        return self


class Divert(_TrainEvent):
    """The train takes another way, under its own number, and then rejoins its route."""

    type: Literal["divert"] = "divert"
    via: tuple[Name, ...] = Field(
        min_length=1, max_length=MAX_VIA, description="Stations or lines of the way, in order."
    )
    start: Name | None = Field(None, alias="from", description="Where it leaves its route.")
    to: Name | None = Field(None, description="Where it joins its route again.")


class TrainRow(_Message):
    """As a row of timetable.csv."""

    station: Name
    arrival: RowTime | None = None
    departure: RowTime | None = None
    track: Name | None = None
    stop: bool | None = None
    min_run: Seconds | None = None
    min_dwell: Seconds | None = None


class AddTrain(_TrainEvent):
    """A train that is not in the timetable."""

    type: Literal["add_train"] = "add_train"
    rows: tuple[TrainRow, ...] = Field(min_length=1, max_length=MAX_CALLS)
    weight: Weight = 1
    length: Metres | None = None
    rolling_stock: Name | None = Field(None, description="The id of one of the area's.")
    next_train: Name | None = None


class Lock(_Event):
    """The dispatcher has decided a train's `track`, or that it goes `before` another train."""

    type: Literal["lock"] = "lock"
    section: Name
    train: Name
    date: Date | None = None
    track: Name | None = None
    before: Name | None = Field(None, description="The train that enters the section after it.")
    before_date: Date | None = None

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if (self.track is None) == (self.before is None):
            raise ValueError('a lock needs either "track" or "before", the train that must wait')
        return self


class _Answer(_Event):
    action: str = Field(
        min_length=1, max_length=MAX_ACTION_ID, description="The id of an action or a proposal."
    )


class Accept(_Answer):
    """The action or proposal is decided, and later plans keep it."""

    type: Literal["accept"] = "accept"


class Reject(_Answer):
    """Plan without the action or proposal, and do not offer it again while its cause stands."""

    type: Literal["reject"] = "reject"


class Lift(_Event):
    """Ends a restriction, lock, change to a train's run, or unexplained occupation."""

    type: Literal["lift"] = "lift"
    event: EventId


class Tick(_Event):
    """Time passes."""

    type: Literal["tick"] = "tick"
    jump: bool = Field(False, description="Sets the events clock to `time`, however far that is.")


Event = (
    Arrival
    | Departure
    | Occupy
    | Release
    | Retract
    | Delay
    | Forecast
    | SlowTrain
    | SlowSection
    | Closure
    | Cancel
    | Divert
    | AddTrain
    | Lock
    | Accept
    | Reject
    | Lift
    | Tick
)

EVENT_TYPES: dict[str, type[Event]] = {
    kind.model_fields["type"].default: kind for kind in get_args(Event)
}
EVENT_ADAPTER: TypeAdapter[Event] = TypeAdapter(Annotated[Event, Field(discriminator="type")])


def parse_event(payload: bytes | str | Mapping[str, Any]) -> Event:
    """Read one event from JSON, or from its decoded fields. Raises `EventError`."""
    fields = _decode(payload) if isinstance(payload, bytes | str) else payload
    if not isinstance(fields, Mapping):
        hint = "; send each event of a list by itself" if isinstance(fields, list) else ""
        raise EventError(f"an event must be one JSON object{hint}")
    name = fields.get("type")
    if not isinstance(name, str):
        raise EventError(f'"type" must be given, as one of {", ".join(EVENT_TYPES)}')
    if name not in EVENT_TYPES:
        hint = did_you_mean(name, {known: f'"{known}"' for known in EVENT_TYPES})
        hint = hint or f" The types are {', '.join(EVENT_TYPES)}."
        raise EventError(f"there is no event type {name[:50]!r}.{hint}")
    try:
        return EVENT_TYPES[name].model_validate(dict(fields), context={"wire": True})
    except ValidationError as error:
        faults = error.errors(include_url=False, include_input=False)[:MAX_FAULTS_SHOWN]
        raise EventError(f"{name}: {'; '.join(map(_describe, faults))}") from None


def event_json(event: Event, zone: dt.tzinfo = dt.UTC) -> bytes:
    """One line of JSON that `parse_event` reads back, with its times in that zone."""
    fields = event.model_dump(mode="json", exclude_defaults=True, context={"zone": zone})
    return orjson.dumps({"id": event.id, "time": None, "type": event.type} | fields)


def _decode(payload: bytes | str) -> Any:
    if len(payload) > MAX_EVENT_BYTES:
        raise EventError(f"the message has {len(payload)} bytes; the limit is {MAX_EVENT_BYTES}")
    if isinstance(payload, str):
        payload = payload.encode(errors="surrogatepass")
    try:
        return orjson.loads(payload.removeprefix(b"\xef\xbb\xbf"))
    except orjson.JSONDecodeError as error:
        raise EventError(f"the message is not JSON in UTF-8: {error}") from None


def _describe(fault: ErrorDetails) -> str:
    place = ".".join(map(str, fault["loc"]))
    if fault["type"] == "missing":
        return f'"{place}" is missing'
    text = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
    return f'"{place}" {text[:1].lower()}{text[1:]}' if place else text


@cache
def _field_names(model: type[BaseModel]) -> dict[str, str]:
    """Each name that a field goes by, and its name on the wire."""
    names = {name: field.alias or name for name, field in model.model_fields.items()}
    return names | {alias: alias for alias in names.values()}


def _misspelling(name: str, unused: dict[str, str]) -> str:
    """Only a near miss counts: one letter more, less or other, two swapped, or another case."""
    folded = name.casefold()
    for known, shown in unused.items():
        if len(known) > 3 and known != "note" and _shortened(folded[:50]) & _shortened(known):
            return f" Did you mean {shown}?"
    return ""


def _shortened(word: str) -> set[str]:
    return {word[:gap] + word[gap + 1 :] for gap in range(len(word) + 1)}
