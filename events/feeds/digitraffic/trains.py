"""Reads Digitraffic's train objects, and its list of stations."""

import datetime as dt
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    AwareDatetime,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
)

from events.feeds.fields import unused_fields
from events.feeds.importing import Ledger
from events.fields import Date
from infrastructure.area.drafting import Place
from infrastructure.area.limits import MAX_CALLS, YEARS, Name
from models.errors import InputError
from models.files import numbered_lines, parse_json, read_json, read_text

FINLAND = ZoneInfo("Europe/Helsinki")

TrainKey = tuple[dt.date, str]


def _in_range(moment: dt.datetime) -> dt.datetime:
    if moment.year not in YEARS:
        raise ValueError("is out of range")
    return moment


Moment = Annotated[AwareDatetime, AfterValidator(_in_range)]


def _tidy(code: object) -> object:
    """Recordings that have been through other tools have 265.0 for 265, or Ä in two parts."""
    if isinstance(code, float) and code.is_integer():
        return int(code)
    return unicodedata.normalize("NFKC", code).upper() if isinstance(code, str) else code


Code = Annotated[Name, Field(max_length=30), BeforeValidator(_tidy)]


class Payload(BaseModel):
    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True, str_strip_whitespace=True)


class TimeRow(Payload):
    """An arrival or a departure."""

    station: Code = Field(alias="stationShortCode")
    kind: Literal["ARRIVAL", "DEPARTURE"] = Field(alias="type")
    planned_time: Moment = Field(alias="scheduledTime")
    actual_time: Moment | None = Field(None, alias="actualTime")
    estimated_time: Moment | None = Field(None, alias="liveEstimateTime")
    estimate_source: str | None = Field(None, alias="estimateSource")
    unknown_delay: bool | None = Field(None, alias="unknownDelay")
    stopping: bool = Field(True, alias="trainStopping")
    commercial: bool | None = Field(None, alias="commercialStop")
    label: str | None = Field(None, alias="commercialTrack", max_length=20)
    cancelled: bool = False

    @property
    def is_arrival(self) -> bool:
        return self.kind == "ARRIVAL"

    @property
    def planned(self) -> int:
        return int(self.planned_time.timestamp())

    @property
    def actual(self) -> int | None:
        return int(self.actual_time.timestamp()) if self.actual_time else None

    @property
    def estimate(self) -> int | None:
        return int(self.estimated_time.timestamp()) if self.estimated_time else None

    @property
    def key(self) -> tuple[str, str, int]:
        return self.kind, self.station, self.planned

    @property
    def track(self) -> str | None:
        """Track 2 is also written 002."""
        label = (self.label or "").lstrip("0").lower()
        return label if label.isalnum() else None


@dataclass
class Visit:
    station: str
    rows: list[TimeRow]
    """The arrival, the departure, or both in that order."""

    @property
    def stop(self) -> bool:
        return any(row.stopping and row.commercial is not False for row in self.rows)

    @property
    def cancelled(self) -> bool:
        return all(row.cancelled for row in self.rows)


class LiveTrain(Payload):
    number: Code = Field(alias="trainNumber")
    date: Date = Field(alias="departureDate")
    version: int = Field(0, ge=0, lt=1 << 63)
    category: Name | None = Field(None, alias="trainCategory")
    cancelled: bool = False
    deleted: bool | None = None
    rows: tuple[TimeRow, ...] = Field(alias="timeTableRows", min_length=1, max_length=2 * MAX_CALLS)

    def after(self, earlier: Self | None) -> Self:
        """This version of the train. While its delay is unknown, no estimate moves earlier."""
        if earlier is None or not self.delay_is_unknown:
            return self
        before, rows = {row.key: row for row in earlier.rows}, []
        for row in self.rows:
            old = before.get(row.key, row)
            kept = {"estimated_time": old.estimated_time, "estimate_source": old.estimate_source}
            is_sooner = (row.estimate or 0) < (old.estimate or 0)
            rows.append(row.model_copy(update=kept) if is_sooner else row)
        return self.model_copy(update={"rows": tuple(rows)})

    @property
    def delay_is_unknown(self) -> bool:
        """Traffic control has marked it as late, by nobody knows how much, at a place ahead."""
        ahead = takewhile(lambda row: row.actual is None, reversed(self.rows))
        return any(row.unknown_delay for row in ahead)

    @property
    def key(self) -> TrainKey:
        return self.date, self.number

    @property
    def last_seen(self) -> int | None:
        return max((row.actual for row in self.rows if row.actual), default=None)

    @property
    def end(self) -> int:
        return max(self.rows[-1].planned, self.last_seen or 0)

    @property
    def visits(self) -> list[Visit]:
        visits: list[Visit] = []
        for row in self.rows:
            if visits and visits[-1].station == row.station:
                visits[-1].rows[1:] = [row]
            else:
                visits.append(Visit(row.station, [row]))
        return visits


def parse_train(record: Any) -> LiveTrain:
    """Raises `InputError` with the field at fault."""
    try:
        return LiveTrain.model_validate(record)
    except ValidationError as error:
        fault = error.errors()[0]
        if not fault["loc"]:
            raise InputError("not a valid JSON object") from None
        problem = "is missing" if fault["type"] == "missing" else "cannot be read"
        field = [part for part in fault["loc"] if isinstance(part, str)][-1]
        raise InputError(f"{field} {problem}") from None


def unused_train_fields(record: dict[str, Any]) -> Counter[str]:
    """Of a record that `parse_train` has accepted."""
    unused = Counter(unused_fields(record, LiveTrain))
    for row in record["timeTableRows"]:
        unused.update(unused_fields(row, TimeRow))
    return unused


def read_trains(path: Path, ledger: Ledger, unused: Counter[str]) -> list[tuple[str, LiveTrain]]:
    """The latest version of each sound train, with its place. The ledger takes the others.

    The fields that are not used are counted in `unused`.
    """
    latest: dict[TrainKey, tuple[str, LiveTrain]] = {}
    for place, record in _records(path):
        ledger.records += 1
        try:
            train = parse_train(record)
        except InputError as error:
            ledger.leave_out(place, str(error))
            continue
        unused.update(unused_train_fields(record))
        entry = f"{place}: train {train.number}", train
        if train.key in latest:
            older, entry = sorted((latest[train.key], entry), key=lambda e: e[1].version)
            ledger.leave_out(older[0], "a repeat, or an older version, of another train")
            entry = entry[0], entry[1].after(older[1])
        latest[train.key] = entry
    return list(latest.values())


def read_places(path: Path) -> dict[str, Place]:
    """`/metadata/stations`, as a list or keyed by short code."""
    document = read_json(path)
    records = list(document.values()) if isinstance(document, dict) else document
    if not isinstance(records, list):
        raise InputError(f"{path}: is not a list of stations")
    places = {}
    for index, record in enumerate(records, 1):
        try:
            station = _Station.model_validate(record)
        except ValidationError as error:
            fault = error.errors()[0]
            field = "".join(f"{part}: " for part in fault["loc"])
            raise InputError(f"{path}, station {index}: {field}{fault['msg']}") from None
        north, east = station.latitude, station.longitude
        places[station.code] = Place(station.name, (north, east) if north and east else None)
    return places


class _Station(Payload):
    code: Code = Field(alias="stationShortCode")
    name: Name | None = Field(None, alias="stationName")
    latitude: float | None = Field(None, ge=-90, le=90)
    longitude: float | None = Field(None, ge=-180, le=180)


def _records(path: Path) -> Iterator[tuple[str, Any]]:
    """A REST answer is one list. A recording of the MQTT feed has an object on each line."""
    text = read_text(path)
    try:
        document = parse_json(text, path)
    except InputError:
        lines = list(numbered_lines(text))
        if not any(line.startswith("{") and line.rstrip().endswith("}") for _, line in lines[:2]):
            raise
        for number, line in lines:
            try:
                yield f"line {number}", parse_json(line, path, number)
            except InputError:
                yield f"line {number}", None
    else:
        for index, record in enumerate(document if isinstance(document, list) else [document], 1):
            yield f"record {index}", record
