import csv
import datetime as dt
import io
import json
import zipfile

import pytest
from google.transit.gtfs_realtime_pb2 import FeedMessage

from dispatcher.exports.cuts import cuts_in
from events.feeds.gtfs.output import trip_updates
from events.feeds.gtfs.references import read_references
from events.feeds.gtfs.updates import Updates, parse_message
from infrastructure.plan import parse_plan
from models.errors import InputError
from tests.events.feeds.gtfs.feeds import area_from, zipped
from tests.events.feeds.plans import after, first_plan, verdict
from tests.events.feeds.web_server import ScriptedServer
from tests.services import LocalService


def at(clock):
    return int(dt.datetime.fromisoformat(f"2026-03-23T{clock}+01:00").timestamp())


@pytest.fixture(scope="module")
def area(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gtfs")
    return area_from(zipped(folder), folder)[0]


def message(now, *stops, trip=None, **fields):
    update = {"trip": {"trip_id": "out"} | (trip or {}), "stop_time_update": stops} | fields
    header = {"gtfs_realtime_version": "2.0", "timestamp": at(now)}
    return FeedMessage(header=header, entity=[{"id": "1", "trip_update": update}])


def events_of(area, *messages):
    updates = Updates(area, read_references(area))
    return [event for each in messages for event in updates.events(each, wall=at("23:00"))]


def output(area, events):
    state = after(area, events)
    content = trip_updates(first_plan(state), area, read_references(area), cuts_in(state))
    return {
        e.trip_update.trip.trip_id: e.trip_update for e in FeedMessage.FromString(content).entity
    }


def test_a_delay_goes_in_and_comes_out_with_its_effect_on_the_next_train(area):
    late = message("07:50", {"stop_sequence": 1, "departure": {"delay": 1800}})
    updates = output(area, events_of(area, late))
    stops = [(s.stop_id, s.stop_sequence, s.arrival.delay) for s in updates["out"].stop_time_update]

    # It makes up 30 s on each line, and a minute of its two at Bee.
    assert stops == [("a1", 1, 1800), ("b1", 20, 1770), ("C", 30, 1680)]
    assert updates["back"].stop_time_update[0].departure.time > at("08:50")


def test_a_repeat_is_no_news_and_a_stop_that_drops_out_has_been_left(area):
    bee = {"stop_id": "b1", "departure": {"time": at("08:15")}}
    sea = {"stop_id": "C", "arrival": {"time": at("08:25")}}
    polls = message("08:13", bee, sea), message("08:14", bee, sea), message("08:16", sea)
    events = events_of(area, *polls, polls[0])

    assert [(event.type, event.station, event.time) for event in events] == [
        ("forecast", "b1", at("08:13")),
        ("departure", "b1", at("08:15")),
        ("forecast", "b1", at("08:16")),
        ("forecast", "C", at("08:16")),
    ]


def test_a_delay_of_the_whole_trip_holds_for_its_next_departure(area):
    [forecast] = events_of(area, message("08:06", delay=300))

    assert (forecast.station, forecast.departure) == ("b1", at("08:17"))


def test_cancellations_come_out_again(area):
    cancelled = message("07:50", trip={"schedule_relationship": "CANCELED"})
    short = message("07:51", {"stop_id": "C", "schedule_relationship": "SKIPPED"})
    update = output(area, events_of(area, cancelled))["out"]
    stops = output(area, events_of(area, cancelled, short))["out"].stop_time_update

    assert update.trip.schedule_relationship == update.trip.CANCELED
    assert [stop.schedule_relationship == stop.SKIPPED for stop in stops] == [False, False, True]


def test_a_run_at_a_frequency_goes_by_its_start_time(area):
    events = events_of(
        area, message("12:20", trip={"trip_id": "often", "start_time": "12:30:00"}, delay=60)
    )

    assert events[0].train == "often@12:30:00"
    assert output(area, events)["often"].trip.start_time == "12:30:00"


def test_an_added_trip_is_planned_and_an_unknown_one_is_left_out(area):
    stops = [
        {"stop_id": stop, "arrival": {"time": at(clock)}}
        for stop, clock in (("a1", "10:00"), ("C", "10:20"))
    ]
    added = message("09:50", *stops, trip={"trip_id": "new", "schedule_relationship": "ADDED"})

    assert first_plan(after(area, events_of(area, added))).departure("new", "A") == at("10:00")
    assert events_of(area, message("09:50", *stops, trip={"trip_id": "new"})) == []


@pytest.mark.parametrize("payload", [b"", b"<html>", b'{"entity": []}'])
def test_something_else_is_not_taken_for_an_empty_feed(payload):
    with pytest.raises(InputError, match="not a GTFS-Realtime message"):
        parse_message(payload)


def test_caltrain_from_its_feed_to_the_services_outputs(shared, tmp_path, broker, dispatcher):
    feed = shared / "data/caltrain/gtfs-2026-01-30.zip"
    recorded = (shared / "data/caltrain/rt-2026-02-17-tripupdates.pb").read_bytes()
    area, report = area_from(feed, tmp_path)
    now = dt.datetime.fromtimestamp(parse_message(recorded).header.timestamp, dt.UTC)
    (tmp_path / "key").write_text("secret")
    with (
        ScriptedServer((429, {}, b""), (200, {}, recorded)) as server,
        LocalService(area.folder, broker, tmp_path) as service,
    ):
        service.http.post("/api/events", json={"id": "t", "type": "tick", "time": now.isoformat()})
        before = parse_plan(json.dumps(service.plan(lambda plan: plan["events_applied"] == 1)))
        watcher = broker.watch("rail/gtfs/events/#")
        source = "--url", server.url + "?key={key}", "--key-file", tmp_path / "key"
        done = dispatcher("feed", "gtfs-rt", area.folder, *source, "--broker", broker.url, "--once")
        assert done.returncode == 0, done.stderr
        plan = service.plan(lambda plan: plan["events_applied"] == 1 + len(watcher.messages) > 25)
        plan = parse_plan(json.dumps(plan))
        written = FeedMessage.FromString(service.http.get("/api/gtfs-rt/trip-updates").content)
        table = list(csv.DictReader(io.StringIO(service.http.get("/api/plan.csv").text)))
    with zipfile.ZipFile(feed) as archive:
        rows = csv.DictReader(io.StringIO(archive.read("stop_times.txt").decode()))
        known = {(row["trip_id"], row["stop_id"], int(row["stop_sequence"])) for row in rows}
    updates = [entity.trip_update for entity in written.entity]
    named = {
        (u.trip.trip_id, s.stop_id, s.stop_sequence) for u in updates for s in u.stop_time_update
    }

    assert report["used"] == report["records"] == len(known)
    assert server.asked[0][0] == "/?key=secret"
    assert "secret" not in done.stderr
    # The recording has train 146 reach Santa Clara 193 s after the message.
    assert plan.arrival("146", "santa_clara") == now.timestamp() + 193
    assert [t.movements for t in plan.trains] != [t.movements for t in before.trains]
    assert verdict(shared, area, plan) == "conflict-free"
    assert len(named) > 200
    assert named <= known
    assert {row["train"] for row in table} == {train.train for train in plan.trains}
