"""Turns track-circuit reports into events."""

import datetime as dt
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from pydantic import BeforeValidator, Field

from events.feeds.digitraffic.changes import Followed
from events.feeds.digitraffic.trains import FINLAND, Code, Moment, Payload, TrainKey
from events.fields import Date
from events.schemas import Arrival, Event, Occupy, Release
from infrastructure.area import Line, Network
from infrastructure.area.reading.cells import match_name
from infrastructure.area.reading.faults import Faults, quoted
from infrastructure.area.reading.headings import Columns
from infrastructure.area.reading.records import Spellings, read_records

_COLUMNS = Columns(("station", "track_section", "section", "track"), ("block",), max_rows=200_000)


class Circuit(NamedTuple):
    """The part of the network that a track section stands for."""

    section: str
    track: str
    block: int | None


Circuits = Mapping[tuple[str, str], Circuit]
"""By Digitraffic's station and track section."""


class Tracking(Payload):
    number: Code = Field(alias="trainNumber")
    date: Annotated[Date | None, BeforeValidator(lambda text: text or None)] = Field(
        None, alias="departureDate"
    )
    timestamp: Moment
    kind: Literal["OCCUPY", "RELEASE"] = Field(alias="type")
    station: Code
    track_section: Code = Field(alias="trackSection")


def tracking_event(
    report: Tracking, trains: Mapping[TrainKey, Followed], circuits: Circuits
) -> Event | None:
    """A sensor event where the circuit is known. Else the first report at a station is an arrival.

    The source sends some reports twice under different ids, so its ids are not used.
    """
    time = int(report.timestamp.timestamp())
    today = report.timestamp.astimezone(FINLAND).date()
    days = [report.date] if report.date else [today, today - dt.timedelta(1)]
    known = [day for day in days if (day, report.number) in trains]
    # With no date, yesterday's train is meant if it is still on its way here.
    day = next((d for d in known[::-1] if report.station in trains[d, report.number].ahead), None)
    if circuit := circuits.get((report.station, report.track_section)):
        return (Occupy if report.kind == "OCCUPY" else Release)(
            id=f"dt:{report.kind.lower()}:{report.station}:{report.track_section}:{time}",
            time=time,
            train=report.number if known else None,
            date=day or next(iter(known), None),
            **circuit._asdict(),
        )
    if day is None or report.kind != "OCCUPY":
        return None
    ahead = trains[day, report.number].ahead
    del ahead[: ahead.index(report.station) + 1]
    name = f"dt:{day}:{report.number}:entered:{report.station}:{len(ahead)}"
    arrival = Arrival(id=name, time=time, train=report.number, date=day, station=report.station)
    trains[day, report.number].note_report(arrival)
    return arrival


def read_circuits(path: Path, network: Network) -> Circuits:
    faults, circuits, spellings = Faults(), {}, Spellings(network)
    for line, row, sound in read_records(path, _COLUMNS, {}, _COLUMNS.required, faults):
        if not sound:
            continue
        station = network.station.get(spellings.station(row["section"]))
        section = station or network.line.get(spellings.line(row["section"]) or "")
        blocks = section.blocks if isinstance(section, Line) else 1
        track = match_name(row["track"], section.tracks if section else ())
        block = row.get("block", "").removesuffix(".0")
        if section is None:
            faults.error(path, line, f"the network has no section {quoted(row['section'])}")
        elif track not in section.tracks:
            faults.error(path, line, f"{section.id} has no track {quoted(row['track'])}")
        elif (block or blocks > 1) and not (block.isdecimal() and 1 <= int(block) <= blocks):
            faults.error(path, line, f"block must be 1 to {blocks} on {section.id}")
        else:
            circuit = Circuit(section.id, track, int(block) if blocks > 1 else None)
            circuits[row["station"].upper(), row["track_section"].upper()] = circuit
    faults.raise_errors()
    return circuits
