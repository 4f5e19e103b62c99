"""Real publishers' messages, in and out again."""

import csv
import datetime as dt
import io
import time
from email.utils import parsedate_to_datetime

from google.transit.gtfs_realtime_pb2 import FeedMessage

from tests.events.feeds.gtfs.realtime.railway import Railway, by_trip, iso
from tests.events.feeds.web_server import ScriptedServer
from tests.services import LocalService

ROUTE = "/api/gtfs-rt/trip-updates"


def differences_at_the_next_stop(sent, written):
    """By trip, in seconds: of the arrival, or of the departure where the train starts or stands."""
    now, differences = sent.header.timestamp, {}
    for id, update in by_trip(sent).items():
        ahead = [stop for stop in update.stop_time_update if stop.departure.time > now]
        if ahead and id in written:
            ours = written[id].stop_time_update
            [same] = [stop for stop in ours if stop.stop_id == ahead[0].stop_id]
            is_there = same is ours[0] or ahead[0].arrival.time <= now
            event = "departure" if is_there else "arrival"
            differences[id] = getattr(same, event).time - getattr(ahead[0], event).time
    return differences


def test_bart(shared, tmp_path):
    railway = Railway(shared / "data/gtfs/bart.zip", tmp_path, first=dt.date(2019, 8, 7), count=1)
    sent = FeedMessage.FromString((shared / "data/gtfs/bart-trip-updates.pb").read_bytes())
    events = railway.events(sent)
    differences = differences_at_the_next_stop(sent, railway.output(railway.plan(events)))

    assert {"E045", "W001"} <= railway.validator.broken_rules(sent)
    assert {event["type"] for event in events} == {"forecast", "add_train", "tick"}
    # Of its 91 trips, 18 are not in BART's timetable, one has ended, and one added has one stop.
    assert len(differences) == 71
    # The others are predicted ahead of the timetable, or wait in the plan for another train.
    assert sum(abs(seconds) <= 60 for seconds in differences.values()) >= 60
    assert min(differences.values()) >= -60


def test_caltrain_from_its_feed_to_the_services_outputs(shared, tmp_path, broker, dispatcher):
    feed, day = shared / "data/caltrain/gtfs-2026-01-30.zip", dt.date(2026, 2, 17)
    recorded = (shared / "data/caltrain/rt-2026-02-17-tripupdates.pb").read_bytes()
    railway, sent = Railway(feed, tmp_path, first=day, count=1), FeedMessage.FromString(recorded)
    folder, count = railway.area.folder, len(railway.events(sent))
    (tmp_path / "key").write_text("secret")
    with (
        ScriptedServer((429, {}, b""), (200, {}, recorded)) as server,
        LocalService(folder, broker, tmp_path) as service,
    ):
        source = "--url", server.url + "?key={key}", "--key-file", tmp_path / "key"
        done = dispatcher("feed", "gtfs-rt", folder, *source, "--broker", broker.url, "--once")
        assert done.returncode == 0, done.stderr
        plan = service.plan(lambda plan: plan["events_applied"] == count)
        written = FeedMessage.FromString(service.http.get(ROUTE).content)
        table = list(csv.DictReader(io.StringIO(service.http.get("/api/plan.csv").text)))
    differences = differences_at_the_next_stop(sent, by_trip(written))

    assert server.asked[0][0] == "/?key=secret"
    assert "secret" not in done.stderr
    assert "TripUpdate.vehicle is not read" in done.stderr
    assert railway.validator.broken_rules(written) == set()
    assert len(differences) == 25
    assert max(map(abs, differences.values())) <= 60
    assert {row["train"] for row in table} == {train["train"] for train in plan["trains"]}


def test_new_content_has_a_later_timestamp_even_within_one_second(line, tmp_path, broker):
    delay = {"type": "delay", "time": iso("07:50"), "train": "t1", "station": "A"}
    with LocalService(line.area.folder, broker, tmp_path) as service:

        def answer_after(number):
            service.http.post("/api/events", json=delay | {"id": number, "seconds": 600 * number})
            service.plan(lambda plan: plan["events_applied"] == number)
            return service.http.get(ROUTE)

        def status_since(answer):
            since = {"If-Modified-Since": answer.headers["Last-Modified"]}
            return service.http.get(ROUTE, headers=since).status_code

        first, second = answer_after(1), answer_after(2)
        statuses = status_since(first), status_since(second)
    old, new = (FeedMessage.FromString(answer.content) for answer in (first, second))

    assert by_trip(new)["t1"].stop_time_update[0].departure.delay == 1200
    assert new.header.timestamp > old.header.timestamp
    assert (
        parsedate_to_datetime(second.headers["Last-Modified"]).timestamp() == new.header.timestamp
    )
    assert statuses == (200, 304)


def test_on_the_wall_clock_the_timestamp_moves_on_but_not_into_the_future(line, tmp_path, broker):
    stamps = []
    with LocalService(line.area.folder, broker, tmp_path, "--clock", "wall") as service:
        for number in (1, 2, 3):
            now = dt.datetime.now(dt.UTC).isoformat()
            closure = {"id": number, "type": "closure", "time": now, "section": "B"}
            service.http.post("/api/events", json=closure)
            service.plan(lambda plan, number=number: plan["events_applied"] == number)
            stamps.append(FeedMessage.FromString(service.http.get(ROUTE).content).header.timestamp)
            assert time.time() - 65 < stamps[-1] <= time.time()

    assert stamps == sorted(stamps)
