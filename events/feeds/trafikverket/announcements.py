"""Reads TrainAnnouncement rows: from JSON Lines, a JSON list, or the API's own envelope."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from events.feeds.fields import unused_fields, unused_note
from events.feeds.importing import Ledger
from infrastructure.area.limits import YEARS
from infrastructure.area.reading.cells import clean
from infrastructure.area.reading.faults import quoted
from models.errors import InputError
from models.files import numbered_lines, parse_json, read_text

SWEDEN = ZoneInfo("Europe/Stockholm")
MAX_ROWS = 1_000_000
MAX_UNSOUND_ROWS = 10_000
_TRAIN_CODES, _BUS_CODE = ("YNA001", "YNA004"), "YNA002"
_AWAIT_TIME_CODE = "ANA088"

# Recordings made with pandas have this where the API leaves a field out.
_NOT_A_NUMBER = re.compile(r'(?:(?<=": )|(?<=":))(?:NaN|-?Infinity)(?=\s*[,}])')


def _in_sweden(moment: dt.datetime) -> dt.datetime:
    if moment.year not in YEARS:
        raise ValueError("is out of range")
    return moment.astimezone(SWEDEN) if moment.tzinfo else moment.replace(tzinfo=SWEDEN)


def _printable(text: str) -> str:
    if not clean(text).isprintable():
        raise ValueError("has a control character")
    return clean(text)


def _activity(name: object) -> object:
    return name.capitalize().replace("å", "a") if isinstance(name, str) else name


_Moment = Annotated[dt.datetime, AfterValidator(_in_sweden)]
_Word = Annotated[str, Field(max_length=40), AfterValidator(_printable)]


class _Object(BaseModel):
    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True)


class _Location(_Object):
    name: _Word = Field(alias="LocationName")


class _Coded(_Object):
    code: str = Field("", alias="Code")
    name: str = Field("", alias="Description")


def _coded(entries: object) -> object:
    """Early versions of the schema have plain text, or a list of texts, with no codes."""
    if isinstance(entries, str | dict):
        entries = [entries]
    if not isinstance(entries, list):
        return entries
    return [
        {key: value for key, value in entry.items() if value is not None}
        if isinstance(entry, dict)
        else {"Description": entry}
        for entry in entries
        if entry is not None
    ]


_Codes = Annotated[tuple[_Coded, ...], BeforeValidator(_coded)]


class Announcement(_Object):
    """A train's arrival at one place, or its departure."""

    place: str = ""
    """Where the row stands in its file."""
    earlier_estimate: int | None = None
    """What the version before this one expected, while this one awaits a time."""
    activity_id: str = Field("", alias="ActivityId", max_length=200)
    kind: Annotated[Literal["Ankomst", "Avgang"], BeforeValidator(_activity)] = Field(
        alias="ActivityType"
    )
    station: _Word = Field(alias="LocationSignature")
    planned_time: _Moment = Field(alias="AdvertisedTimeAtLocation")
    start_date: _Moment | None = Field(None, alias="ScheduledDepartureDateTime")
    ident: _Word = Field("", alias="AdvertisedTrainIdent")
    operational_number: _Word = Field("", alias="OperationalTrainNumber")
    actual_time: _Moment | None = Field(None, alias="TimeAtLocationWithSeconds")
    actual_minute: _Moment | None = Field(None, alias="TimeAtLocation")
    estimated_time: _Moment | None = Field(None, alias="EstimatedTimeAtLocation")
    planned_estimate: _Moment | None = Field(None, alias="PlannedEstimatedTimeAtLocation")
    planned_estimate_is_valid: bool = Field(False, alias="PlannedEstimatedTimeAtLocationIsValid")
    modified_time: _Moment | None = Field(None, alias="ModifiedTime")
    track: _Word = Field("", alias="TrackAtLocation")
    advertised: bool = Field(True, alias="Advertised")
    cancelled: bool = Field(False, alias="Canceled")
    deleted: bool = Field(False, alias="Deleted")
    # Early versions of the schema have plain strings in these lists.
    origins: tuple[_Location | _Word, ...] = Field((), alias="FromLocation")
    destinations: tuple[_Location | _Word, ...] = Field((), alias="ToLocation")
    products: _Codes = Field((), alias="ProductInformation")
    traffic_types: _Codes = Field((), alias="TypeOfTraffic")
    deviations: _Codes = Field((), alias="Deviation")

    def after(self, earlier: Self | None) -> Self:
        """This version of a row. That no time can be given does not mean that the delay is over."""
        if earlier is None or not self.awaits_time:
            return self
        return self.model_copy(update={"earlier_estimate": earlier.expected})

    def as_cancelled(self) -> Self:
        unseen = {"actual_time": None, "actual_minute": None}
        return self.model_copy(
            update={"cancelled": True, "deleted": False, "traffic_types": (), **unseen}
        )

    @property
    def identity(self) -> tuple[object, ...]:
        """The same for all versions of a row, also where its planned time is changed."""
        return self.train, self.station, self.kind, self.activity_id or self.planned

    @property
    def label(self) -> str:
        return f"train {self.train} at {self.station}, {self.kind} {self.planned_time:%F %R}"

    @property
    def by_rail(self) -> bool:
        """The rows of places that a train passes have no type of traffic."""
        return all(
            kind.code in _TRAIN_CODES
            or clean(kind.name).casefold().endswith("tåg")
            or (not kind.name and kind.code != _BUS_CODE)
            for kind in self.traffic_types
        )

    @property
    def withdrawn(self) -> bool:
        return self.deleted or not self.by_rail

    @property
    def awaits_time(self) -> bool:
        return any(
            each.code == _AWAIT_TIME_CODE or clean(each.name).casefold() == "invänta tid"
            for each in self.deviations
        )

    @property
    def has_planned_delay(self) -> bool:
        return self.planned_estimate_is_valid and self.planned_estimate is not None

    @property
    def expected(self) -> int | None:
        """The estimate of the day, or else a delay that was planned in advance."""
        if self.awaits_time:
            return self.earlier_estimate
        moment = self.estimated_time or (self.planned_estimate if self.has_planned_delay else None)
        return int(moment.timestamp()) if moment else None

    @property
    def train(self) -> str:
        return self.ident or self.operational_number

    @property
    def is_arrival(self) -> bool:
        return self.kind == "Ankomst"

    @property
    def planned(self) -> int:
        return int(self.planned_time.timestamp())

    @property
    def actual(self) -> int | None:
        moment = self.actual_time or self.actual_minute
        return int(moment.timestamp()) if moment else None

    @property
    def modified(self) -> int | None:
        return int(self.modified_time.timestamp()) if self.modified_time else None

    @property
    def origin(self) -> str | None:
        return _first_name(self.origins)

    @property
    def destination(self) -> str | None:
        return _first_name(self.destinations)

    @property
    def product(self) -> str | None:
        name = clean(_first_name(self.products) or "")[:40].strip()
        return name if name and name.isprintable() else None


FIELDS = tuple(info.alias for info in Announcement.model_fields.values() if info.alias)


def read_announcements(path: Path, ledger: Ledger) -> tuple[list[Announcement], list[str]]:
    """The sound rows, and notes. The ledger counts all rows, and takes those that are not sound."""
    rows, notes, unused = [], list[str](), Counter[str]()
    for place, record in _records(_NOT_A_NUMBER.sub("null", read_text(path)), path, notes):
        if row := parse_row(record, place, ledger):
            rows.append(row)
            unused.update(unused_fields(record, Announcement))
        if ledger.records > MAX_ROWS:
            raise InputError(f"{path}: has more than the limit of {MAX_ROWS:,} rows")
        if ledger.records - len(rows) > MAX_UNSOUND_ROWS:
            reasons = "\n".join(ledger.reasons())
            raise InputError(f"{path}: over {MAX_UNSOUND_ROWS:,} rows cannot be read\n{reasons}")
    return rows, [*notes[:10], *unused_note(unused)]


def _records(text: str, path: Path, notes: list[str]) -> Iterator[tuple[str, Any]]:
    if not _is_json_lines(text):
        for index, record in enumerate(_rows(parse_json(text, path), path, notes), 1):
            yield f"row {index}", record
        return
    for number, line in numbered_lines(text):
        try:
            document = parse_json(line, path, number)
        except InputError:
            document = None
        records = _rows(document, f"{path}, line {number}", notes)
        for index, record in enumerate(records, 1):
            yield f"line {number}" + (f", row {index}" if len(records) > 1 else ""), record


def parse_row(record: Any, place: str, ledger: Ledger) -> Announcement | None:
    ledger.records += 1
    if not isinstance(record, dict):
        ledger.leave_out(place, "not a valid JSON object")
        return None
    fields = {
        key: value.strip() if isinstance(value, str) else value
        for key in FIELDS
        if (value := record.get(key)) not in (None, "")
    }
    try:
        row = Announcement.model_validate(fields | {"place": place})
    except ValidationError as error:
        fault = error.errors()[0]
        problem = "is missing" if fault["type"] == "missing" else "cannot be read"
        ledger.leave_out(place, f"{fault['loc'][0]} {problem}")
        return None
    if not row.train:
        ledger.leave_out(place, "names no train")
        return None
    return row


def results_of(document: Any, source: object) -> list[dict[str, Any]]:
    """The results in the API's envelope. Raises `InputError` for the API's own error messages.

    An error that comes with rows says that the answer was cut short, and those rows are sound.
    """
    response = document.get("RESPONSE") if isinstance(document, dict) else None
    results = response.get("RESULT") if isinstance(response, dict) else None
    if not isinstance(results, list) or not all(isinstance(result, dict) for result in results):
        raise InputError(f"{source}: has no list RESPONSE.RESULT, as the API's answers do")
    for result in results:
        if (message := error_message(result)) and not result.get("TrainAnnouncement"):
            raise InputError(f"{source}: the API answered with an error: {message}")
        if not isinstance(result.get("TrainAnnouncement", []), list):
            raise InputError(f"{source}: TrainAnnouncement is not a list")
    return results


def error_message(result: dict[str, Any]) -> str:
    error = result.get("ERROR")
    message = error.get("MESSAGE") if isinstance(error, dict) else error
    return quoted(message, 300) if error else ""


def _rows(document: Any, source: object, notes: list[str]) -> list[Any]:
    if isinstance(document, dict) and "RESPONSE" in document:
        results = results_of(document, source)
        notes += [
            f"{source} was cut short by the API: {message}. Unless the next answer follows it, "
            "trains are missing."
            for message in map(error_message, results)
            if message
        ]
        return [row for result in results for row in result.get("TrainAnnouncement", [])]
    if not isinstance(document, list):
        return [document]
    return [row for item in document for row in _rows(item, source, notes)]


def _is_json_lines(text: str) -> bool:
    """Whether it opens with whole objects on lines of their own. A cut first line is allowed."""
    lines = [line.strip() for _, line in islice(numbered_lines(text), 2)]
    whole = [line.startswith("{") and line.endswith("}") for line in lines]
    return len(lines) == 2 and (whole[0] or (whole[1] and lines[0] != "["))


def _first_name(items: tuple[_Location | _Coded | str, ...]) -> str | None:
    names: Iterator[str] = (item if isinstance(item, str) else item.name for item in items)
    return next(names, None)
