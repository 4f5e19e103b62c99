"""What the feed says of itself, and what it does with messages that it cannot use."""

import pytest
from google.transit.gtfs_realtime_pb2 import FeedMessage
from hypothesis import given, settings
from hypothesis import strategies as st

from events.feeds.gtfs.messages import FIELDS_READ, parse_message
from models.errors import InputError
from tests.conftest import ROOT
from tests.events.feeds.gtfs.realtime.railway import at, iso, message, recorded, stop, trip

LATE = trip(stop("A1", departure=300))


@pytest.mark.parametrize("payload", [b"", b"<html>", b'{"entity": []}'])
def test_something_else_is_not_taken_for_an_empty_feed(payload):
    with pytest.raises(InputError, match="not a GTFS-Realtime message"):
        parse_message(payload)


def test_only_a_fresh_message_earns_a_tick_and_a_repeat_is_no_news(line):
    events = line.events(*(message(now, LATE) for now in ("07:50", "07:50", "07:51", "07:40")))

    assert [(event["type"], event["time"]) for event in events] == [
        ("forecast", iso("07:50")),
        ("tick", iso("07:50")),
        ("tick", iso("07:51")),
    ]
    assert line.monitor.left_out == {"a message that is older than the one before": 1}


def test_what_is_left_out_is_counted(line):
    crowded = stop("C1", 300, departure_occupancy_status="FULL")
    known = trip(stop("B1", 300), crowded, stop("X", 0), vehicle={"id": "set 7"})
    sent = message("07:50", known, known, trip(id="t9"), trip(named={"start_date": "Monday"}))
    sent.entity.add(id="alert").alert.cause = "STRIKE"
    line.events(sent)

    assert line.monitor.left_out == {
        "FeedEntity.alert is not read": 1,
        "TripUpdate.vehicle is not read": 2,
        "StopTimeUpdate.departure_occupancy_status is not read": 2,
        "a stop that is not on the trip, or is listed twice": 1,
        "a prediction that adds no delay to the one before it": 1,
        "a second update for one trip": 1,
        "a trip that the timetable does not have on that day": 1,
        "its start_time or start_date cannot be read": 1,
    }


def test_the_manual_accounts_for_every_field_of_the_reference():
    manual, parts = (ROOT / "docs/feeds/gtfs-realtime.md").read_text(), [FeedMessage.DESCRIPTOR]
    for part in parts:
        assert FIELDS_READ[part.name] <= set(part.fields_by_name)
        for field in part.fields:
            assert f"`{field.name}`" in manual
            if field.message_type and field.name in FIELDS_READ[part.name]:
                parts.append(field.message_type)


@given(st.lists(st.tuples(st.integers(0, 200), st.integers(0, 255)), max_size=4), st.booleans())
@settings(max_examples=300)
def test_a_damaged_message_is_refused_or_read(line, changes, is_copy):
    [sound] = recorded("rt-duplicated" if is_copy else "rt-platform-change")
    payload = bytearray(sound.SerializeToString())
    for place, byte in changes:
        payload[place % len(payload)] = byte
    try:
        damaged = parse_message(bytes(payload))
    except InputError:
        return
    assert all(event["id"] for event in line.events(sound, damaged))


_times = st.none() | st.sampled_from([-90, 0, 45, 400, 1500])
_stops = st.builds(
    stop,
    st.sampled_from(["A1", "B1", "C1", "D1"]),
    _times,
    _times,
    st.sampled_from([None, 0, 60]),
    st.sampled_from(["SCHEDULED", "SCHEDULED", "SCHEDULED", "SKIPPED", "NO_DATA"]),
)
_trips = st.builds(
    lambda stops, kind, delay: [trip(*sorted(stops, key=str), kind=kind, delay=delay)],
    st.lists(_stops, max_size=4, unique_by=lambda each: each["stop_id"]),
    st.sampled_from(["SCHEDULED"] * 4 + ["CANCELED", "REPLACEMENT"]),
    _times,
)


@given(st.lists(_trips | st.just([]), min_size=1, max_size=5), st.booleans())
@settings(max_examples=120)
def test_any_messages_give_events_that_are_accepted_and_a_valid_output(
    line, corridor, polls, is_corridor
):
    railway, clocks = (
        corridor if is_corridor else line,
        ["07:55", "08:04", "08:13", "08:22", "08:33"],
    )
    events = railway.events(*(message(now, *t) for now, t in zip(clocks, polls, strict=False)))
    plan = railway.plan(events)
    railway.output(plan)

    assert len({event["id"] for event in events}) == len(events)
    assert plan.now == at(clocks[len(polls) - 1])
