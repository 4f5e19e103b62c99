"""Where a train is, and how late, by its TripUpdates."""

import pytest

from tests.events.feeds.gtfs.realtime.railway import (
    CASES,
    Railway,
    at,
    changed_feed,
    iso,
    message,
    recorded,
    stop,
    told,
    trip,
)


def reports(events):
    return [
        (event["type"], event.get("station"), event["time"])
        for event in events
        if event["type"] in ("arrival", "departure", "retract")
    ]


def test_a_prediction_that_lapses_is_no_departure(tmp_path):
    railway, messages = (
        Railway(CASES / "rt-lapsed-prediction/gtfs", tmp_path),
        recorded("rt-lapsed-prediction"),
    )

    assert reports(railway.events(*messages)) == []
    assert railway.plan_after(messages[0]).departure("t1", "A") >= at("08:00:10")
    assert railway.plan_after(*messages).departure("t1", "A") == at("08:25")


def test_a_past_time_of_unknown_certainty_is_an_estimate_that_can_be_taken_back(line):
    left = message("08:12", trip(stop("A1", departure="08:00")))
    not_left = message("08:13", trip(stop("A1", departure="08:25")))

    assert reports(line.events(left)) == []
    assert line.plan_after(left).train("t1").estimated
    assert line.plan_after(left, not_left).departure("t1", "A") == at("08:25")


def test_an_uncertain_time_has_passed_if_a_later_one_needs_it(line):
    stops = stop("A1", departure="08:02", uncertainty=30), stop("B1", "08:12", uncertainty=30)
    plan = line.plan_after(message("08:08", trip(*stops)))

    assert (plan.departure("t1", "A"), plan.arrival("t1", "B")) == (at("08:02"), at("08:12"))


def test_a_certain_past_time_is_a_report_which_can_be_corrected_and_retracted(line):
    messages = [
        message(now, trip(stop("A1", departure=left, uncertainty=0)))
        for now, left in (("08:02", "08:01"), ("08:03", "08:02"), ("08:04", "08:20"))
    ]

    assert reports(line.events(*messages)) == [
        ("departure", "A", iso("08:01")),
        ("departure", "A", iso("08:02")),
        ("retract", None, iso("08:04")),
    ]
    assert line.plan_after(*messages).departure("t1", "A") == at("08:20")


def test_nothing_was_observed_after_the_trips_own_timestamp(line):
    certain = trip(stop("A1", departure="08:01", uncertainty=0), timestamp=at("08:00"))

    assert reports(line.events(message("08:02", certain))) == []


def test_an_operator_can_vouch_for_a_publishers_past_times(line):
    left = message("08:02", trip(stop("A1", departure="08:01")))

    assert reports(line.events(left, past_is_observed=True)) == [("departure", "A", iso("08:01"))]


def test_a_delay_holds_for_the_stops_that_follow(tmp_path):
    railway = Railway(CASES / "rt-delay-propagates/gtfs", tmp_path)
    events = railway.events(*recorded("rt-delay-propagates"))
    plan = railway.plan(events)

    assert reports(events) == []
    assert (plan.departure("t1", "C"), plan.train("t1").delay) == (at("08:31"), 600)


def test_a_delay_of_the_whole_trip_tells_where_the_train_is(line):
    plan = line.plan_after(message("08:17", trip(delay=300)))

    assert (plan.departure("t1", "B"), plan.arrival("t1", "C")) == (at("08:16"), at("08:25"))


def test_a_train_first_heard_of_on_its_way_is_before_its_first_stop_listed(line):
    plan = line.plan_after(message("08:58", trip(stop("C1", "09:00", "09:01", uncertainty=30))))

    assert (plan.departure("t1", "B"), plan.arrival("t1", "C")) == (at("08:51"), at("09:00"))


def test_a_train_that_has_left_does_not_go_back_when_its_delay_grows(line):
    plan = line.plan_after(
        message("08:10:30", trip(stop("B1", departure="08:11", uncertainty=30))),
        message("08:11:30", trip(stop("C1", "08:20", uncertainty=30))),
        message("08:15", trip(stop("C1", "08:45", uncertainty=30))),
    )

    assert (plan.departure("t1", "B"), plan.arrival("t1", "C")) == (at("08:11"), at("08:45"))


def test_a_train_that_is_late_to_its_first_platform_leaves_it_free(line):
    plan = line.plan_after(message("07:50", trip(stop("A1", "08:28", "08:30"))))

    assert (plan.arrival("t1", "A"), plan.departure("t1", "A")) == (at("08:28"), at("08:30"))


@pytest.mark.parametrize("no_data", [[], [trip(stop("A1", kind="NO_DATA"))], [trip(stop("A1"))]])
def test_no_data_does_not_end_a_delay(line, no_data):
    late = message("07:50", trip(stop("A1", departure=1800)))

    assert line.plan_after(late, message("07:55", *no_data)).departure("t1", "A") == at("08:30")


def test_a_delay_is_not_carried_into_stops_with_no_data(line):
    update = trip(stop("A1", departure=0), stop("B1", kind="NO_DATA"))
    events = line.events(message("08:25", update))

    assert {event.get("station") for event in events} == {"A", None}


def test_a_further_delay_ends_when_the_source_says_so(line):
    start = stop("A1", departure=0)
    later, mended = message("07:50", trip(start, stop("C1", 900))), message("07:55", trip(start))

    assert line.plan_after(later).arrival("t1", "C") == at("08:35")
    assert line.plan_after(later, mended).train("t1").delay == 0


def test_a_trip_that_leaves_the_feed_near_its_end_runs_to_it(line):
    last_seen = message("08:24", trip(stop("C1", "08:25", "08:26", uncertainty=30)))
    plan = line.plan_after(last_seen, message("08:27"), message("08:45"))

    assert [train.train for train in plan.trains if train.train == "t1"] == []


def test_a_delay_before_a_corridor_is_carried_into_it(corridor):
    plan = corridor.plan_after(message("08:05", trip(stop("A1", departure="08:20"))))

    assert plan.arrival("t1", "B") == at("08:30")


def test_another_platform_keeps_its_delay_and_is_planned(line):
    plan = line.plan_after(*recorded("rt-platform-change"))

    assert (plan.arrival("t1", "B"), plan.train("t1").at("B").track) == (at("08:25"), "2")
    assert told(line.output(plan)["t1"])["B2"] == (900, 900)


def test_an_assigned_platform_can_be_changed_back(line):
    moved = stop("", 0, stop_sequence=2, stop_time_properties={"assigned_stop_id": "B2"})
    first, second = message("07:50", trip(moved)), message("07:55", trip(stop("B1", 0)))

    assert line.plan_after(first).train("t1").at("B").track == "2"
    assert line.plan_after(first, second).train("t1").at("B").track == "1"


def test_the_stop_id_counts_before_a_wrong_stop_sequence(line):
    plan = line.plan_after(message("08:12", trip(stop("C1", 600, stop_sequence=1))))

    assert plan.arrival("t1", "C") == at("08:30")


def test_a_delay_at_the_second_call_of_a_station_does_not_hold_the_first(tmp_path):
    rows = "A1,12:00 B1,12:10 C1,12:20 B2,12:30 A2,12:40"
    stop_times = "".join(
        f"back,{clock}:00,{clock}:00,{id},{number},0,0\n"
        for number, (id, clock) in enumerate(row.split(",") for row in rows.split())
    )
    feed = changed_feed(tmp_path, trips="R,S,back,\n", stop_times=stop_times)
    update = trip(stop("A1", departure=0), stop("B2", 900, stop_sequence=3), id="back")
    railway = Railway(feed, tmp_path)
    plan = railway.plan_after(message("11:50", update), message("12:15", update))

    assert [m.enter for m in plan.train("back").movements if m.section == "B"][-1] == at("12:45")
    assert railway.plan_after(message("11:50", update)).departure("back", "B") == at("12:10")
