import datetime as dt
import json
import os
from xml.etree.ElementTree import fromstring

import pytest

from dispatcher.state import State, apply
from events.feeds.importing import Ledger
from events.feeds.monitor import FeedMonitor
from events.feeds.polling import WebSource
from events.feeds.trafikverket.announcements import SWEDEN, parse_row
from events.feeds.trafikverket.api import Api
from events.feeds.trafikverket.changes import Changes
from events.feeds.trafikverket.feed import follow
from infrastructure.area import Area, Timetable, read_network, write_area
from tests.brokers import wait_until
from tests.events.feeds.trafikverket.rows import envelope, iso, row
from tests.events.feeds.web_server import ScriptedServer

PLANNED = [row("1", "Önd", "08:10"), row("1", "Vöv", "08:16"), row("1", "Hm", "08:26")]
ARRIVED = row("1", "Önd", "08:10", "08:12")
WITH_KEY = os.environ | {"DISPATCHER_TRAFIKVERKET_KEY": "k<e>y-of-the-test"}


def at(clock):
    return int(dt.datetime.fromisoformat(iso(clock)).timestamp())


@pytest.fixture
def area():
    return Area(read_network("karlskrona-malmo"), Timetable())


@pytest.fixture
def tell(area):
    """Passes rows through the feed into a traffic state, which must accept each event."""
    changes, state = Changes(area, FeedMonitor("test")), State.start(area, clock="events")

    def run(clock, *rows):
        nonlocal state
        events = changes.events([parse_row(r, "", Ledger()) for r in rows], at(clock))
        for event in events:
            before, state = state, apply(state, event)
            assert state is not before, f"{event.id} was taken for a repeat"
        return events

    return run


def kinds(events):
    return [event.type for event in events]


def test_a_train_that_the_timetable_lacks_is_added_when_it_draws_near(tell):
    assert tell("04:00", *PLANNED) == []
    (added,) = tell("06:00")

    assert [r.station for r in added.rows] == ["Cr", "Önd", "Vöv", "Hm"]


def test_a_report_is_sent_once_and_then_only_if_it_is_corrected_or_withdrawn(tell):
    _, first = tell("08:12", *PLANNED, ARRIVED)
    assert tell("08:13", ARRIVED) == []
    (corrected,) = tell("08:14", row("1", "Önd", "08:10", "08:13"))
    (withdrawn,) = tell("08:15", PLANNED[0])

    assert (corrected.corrects, corrected.time) == (first.id, at("08:13"))
    assert (withdrawn.type, withdrawn.event) == ("retract", corrected.id)


def test_what_is_withdrawn_and_then_said_again_counts_again(tell):
    late = PLANNED[1] | {"EstimatedTimeAtLocation": iso("08:40")}
    said, withdrawn = (ARRIVED, late), PLANNED[:2]
    tell("08:12", *PLANNED, *said)
    tell("08:13", *withdrawn)

    assert kinds(tell("08:14", *said)) == ["arrival", "forecast"]
    assert tell("08:15", *said) == []


def test_a_cancellation_can_be_withdrawn_and_made_again(tell):
    def version(clock, cancelled):
        return tell(clock, PLANNED[2] | {"Canceled": cancelled, "ModifiedTime": iso(clock)})

    tell("07:00", *PLANNED)
    events = version("07:10", True) + version("07:20", False) + version("07:30", True)

    assert kinds(events) == ["cancel", "lift", "cancel"]
    assert (events[0].start, events[0].time) == ("Vöv", at("07:10"))


def test_an_estimate_holds_a_train_only_until_it_is_seen(tell):
    late = PLANNED[0] | {"EstimatedTimeAtLocation": iso("08:30")}
    _, forecast = tell("08:00", late, *PLANNED[1:])
    seen, withdrawn = tell("08:13", ARRIVED)

    assert (forecast.station, forecast.arrival) == ("Önd", at("08:30"))
    assert (seen.type, withdrawn.type, withdrawn.arrival) == ("arrival", "forecast", None)


async def test_each_poll_asks_for_what_changed_and_midnight_starts_afresh(area):
    answers = (
        envelope(PLANNED, "7"),
        envelope([], "7"),
        (200, {}, b"<html>"),
        envelope([ARRIVED], "9"),
    )
    now = at("08:12")
    with ScriptedServer(*answers, envelope([], "9")) as server:
        async with WebSource() as source:
            polls = follow(
                Api(source, server.url, "key", ["Önd"]), area, FeedMonitor("test"), 0, lambda: now
            )
            batches = [await anext(polls), await anext(polls)]
            now += 86_400
            await anext(polls)

    queries = [fromstring(request).find("QUERY") for request in server.requests]
    assert list(map(kinds, batches)) == [["add_train"], ["arrival"]]
    assert [query.get("changeid") for query in queries] == ["0", "7", "7", "7", "0"]
    dates = ["2025-10-06", "2025-10-07", "2025-10-08"]
    assert [test.get("value") for test in queries[-1].iter("EQ")] == ["Önd", *dates]


def test_the_command_bridges_the_api_to_a_broker(area, tmp_path, broker, dispatcher):
    now = dt.datetime.now(SWEDEN)
    rows = [row("1", "Hm", now.strftime("%H:%M"), date=str(now.date()), route=("Vö", "Hm"))]
    rows[0] |= {"AdvertisedTimeAtLocation": now.isoformat(), "TimeAtLocation": now.isoformat()}
    topic = "rail/karlskrona-malmo/events/trafikverket"
    watcher = broker.watch(topic)
    write_area(area, tmp_path / "area")
    with ScriptedServer(envelope(rows), envelope([])) as server:
        options = "--url", server.url, "--broker", broker.url, "--once"
        done = dispatcher("feed", "trafikverket", tmp_path / "area", *options, env=WITH_KEY)

    assert done.returncode == 0, done.stderr
    wait_until(lambda: len(watcher.on(topic)) == 3)
    assert [event["type"] for event in watcher.on(topic)] == ["add_train", "arrival", "tick"]
    assert fromstring(server.requests[0])[0].get("authenticationkey") == "k<e>y-of-the-test"


def test_rows_can_be_downloaded_and_a_wrong_key_is_named(area, tmp_path, dispatcher):
    write_area(area, tmp_path)
    with ScriptedServer(envelope(PLANNED), envelope([]), (401, {}, b"")) as server:
        options = "--url", server.url, "--download", tmp_path / "rows", "--days", 1
        saved = dispatcher("feed", "trafikverket", tmp_path, *options, env=WITH_KEY)
        refused = dispatcher("feed", "trafikverket", tmp_path, *options, env=WITH_KEY)

    assert (saved.returncode, refused.returncode) == (0, 2)
    assert list(map(json.loads, (tmp_path / "rows").read_bytes().splitlines())) == PLANNED
    assert "check the API key" in refused.stderr
    assert "of-the-test" not in refused.stderr
