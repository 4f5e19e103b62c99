"""Reads TrainAnnouncement rows: from JSON Lines, a JSON list, or the API's own envelope."""

import datetime as dt
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from events.feeds.importing import Ledger
from infrastructure.area.limits import YEARS
from infrastructure.area.reading.cells import clean
from infrastructure.area.reading.faults import quoted
from models.errors import InputError
from models.files import numbered_lines, parse_json, read_text

SWEDEN = ZoneInfo("Europe/Stockholm")
MAX_ROWS = 1_000_000
MAX_UNSOUND_ROWS = 10_000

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


class _Product(_Object):
    name: str = Field("", alias="Description")


class Announcement(_Object):
    """A train's arrival at one place, or its departure."""

    place: str = ""
    """Where the row stands in its file."""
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
    modified_time: _Moment | None = Field(None, alias="ModifiedTime")
    track: _Word = Field("", alias="TrackAtLocation")
    advertised: bool = Field(True, alias="Advertised")
    cancelled: bool = Field(False, alias="Canceled")
    deleted: bool = Field(False, alias="Deleted")
    # Early versions of the schema have plain strings in these lists.
    origins: tuple[_Location | _Word, ...] = Field((), alias="FromLocation")
    destinations: tuple[_Location | _Word, ...] = Field((), alias="ToLocation")
    products: tuple[_Product | str, ...] = Field((), alias="ProductInformation")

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


def read_announcements(path: Path, ledger: Ledger) -> list[Announcement]:
    """The sound rows. The ledger counts all rows, and takes those that are not sound."""
    rows = []
    for place, record in _records(_NOT_A_NUMBER.sub("null", read_text(path)), path):
        if row := parse_row(record, place, ledger):
            rows.append(row)
        if ledger.records > MAX_ROWS:
            raise InputError(f"{path}: has more than the limit of {MAX_ROWS:,} rows")
        if ledger.records - len(rows) > MAX_UNSOUND_ROWS:
            reasons = "\n".join(ledger.reasons())
            raise InputError(f"{path}: over {MAX_UNSOUND_ROWS:,} rows cannot be read\n{reasons}")
    return rows


def _records(text: str, path: Path) -> Iterator[tuple[str, Any]]:
    if not _is_json_lines(text):
        for index, record in enumerate(_rows(parse_json(text, path), path), 1):
            yield f"row {index}", record
        return
    for number, line in numbered_lines(text):
        try:
            document = parse_json(line, path, number)
        except InputError:
            document = None
        records = _rows(document, f"{path}, line {number}")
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
    """The results in the API's envelope. Raises `InputError` for the API's own error messages."""
    response = document.get("RESPONSE") if isinstance(document, dict) else None
    results = response.get("RESULT") if isinstance(response, dict) else None
    if not isinstance(results, list) or not all(isinstance(result, dict) for result in results):
        raise InputError(f"{source}: has no list RESPONSE.RESULT, as the API's answers do")
    for result in results:
        if error := result.get("ERROR"):
            message = error.get("MESSAGE") if isinstance(error, dict) else error
            raise InputError(f"{source}: the API answered with an error: {quoted(message)}")
        if not isinstance(result.get("TrainAnnouncement", []), list):
            raise InputError(f"{source}: TrainAnnouncement is not a list")
    return results


def _rows(document: Any, source: object) -> list[Any]:
    if isinstance(document, dict) and "RESPONSE" in document:
        results = results_of(document, source)
        return [row for result in results for row in result.get("TrainAnnouncement", [])]
    return document if isinstance(document, list) else [document]


def _is_json_lines(text: str) -> bool:
    """Whether it opens with whole objects on lines of their own. A cut first line is allowed."""
    lines = [line.strip() for _, line in islice(numbered_lines(text), 2)]
    whole = [line.startswith("{") and line.endswith("}") for line in lines]
    return len(lines) == 2 and (whole[0] or (whole[1] and lines[0] != "["))


def _first_name(items: tuple[_Location | _Product | str, ...]) -> str | None:
    names: Iterator[str] = (item if isinstance(item, str) else item.name for item in items)
    return next(names, None)
