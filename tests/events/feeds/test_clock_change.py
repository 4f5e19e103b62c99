"""Imported trains keep their true times in the nights when the clocks change."""

import datetime as dt
import json

import pytest

from events.feeds.digitraffic import importer as digitraffic
from events.feeds.importing import Layout, write_import
from events.feeds.trafikverket import importer as trafikverket
from infrastructure.area import read_area, read_network
from tests.events.feeds.line import CASES


def swedish(day, leaves, arrives):
    names = "ActivityType", "LocationSignature", "AdvertisedTimeAtLocation"
    rows = ("Avgang", "A", leaves), ("Ankomst", "B", arrives)
    return [dict(zip(names, row, strict=True), AdvertisedTrainIdent="1") for row in rows]


def finnish(day, leaves, arrives):
    names = "type", "stationShortCode", "scheduledTime"
    rows = ("DEPARTURE", "A", leaves), ("ARRIVAL", "B", arrives)
    table = [dict(zip(names, row, strict=True)) for row in rows]
    return [{"trainNumber": 1, "departureDate": day, "timeTableRows": table}]


@pytest.mark.parametrize("source", [swedish, finnish])
@pytest.mark.parametrize(
    "start",
    ["2026-10-25T00:50Z", "2026-10-25T01:10Z", "2026-03-29T00:50Z", "2026-03-29T08:00Z"],
    ids=["back", "second hour", "forward", "later that day"],
)
def test_a_run_of_twenty_minutes_stays_one(tmp_path, source, start):
    leaves = dt.datetime.fromisoformat(start)
    arrives = leaves + dt.timedelta(minutes=20)
    path, layout = tmp_path / "source.json", Layout(read_network(CASES / "network.toml"))
    path.write_text(json.dumps(source(start[:10], leaves.isoformat(), arrives.isoformat())))
    if source is swedish:
        imported = trafikverket.import_file(path, layout)
    else:
        imported = digitraffic.import_file(path, layout, {})
    write_import(imported, tmp_path / "area", path)

    area = read_area(tmp_path / "area")
    (train,) = area.timetable.trains
    clocks = train.calls[0].departure, train.calls[1].arrival
    times = [area.time_of(train, train.date, clock) for clock in clocks]
    assert times == [leaves.timestamp(), arrives.timestamp()]
    assert 0 < train.calls[1].min_run <= 1200
