"""Which train a TripUpdate is about, and changes to the service."""

import pytest

from tests.events.feeds.gtfs.realtime.railway import (
    CASES,
    Railway,
    at,
    changed_feed,
    message,
    recorded,
    stop,
    told,
    trip,
)

CANCELLED = trip(kind="CANCELED")


def plan_of(case, folder):
    railway = Railway(CASES / case / "gtfs", folder)
    return railway.plan_after(*recorded(case)), railway


def lost_stops(plan):
    return [[stop.station for stop in each.stops] for each in plan.cancelled]


def test_a_trip_may_be_named_by_its_route_direction_and_start(tmp_path):
    plan, _ = plan_of("rt-no-trip-id", tmp_path)

    assert plan.departure("t1", "A") == at("08:15")


def test_a_start_that_two_trips_share_is_not_guessed(tmp_path):
    twin = "twin,08:00:00,08:00:00,D2,1,0,0\ntwin,08:10:00,08:10:00,C2,2,0,0\n"
    railway = Railway(changed_feed(tmp_path, trips="R,S,twin,\n", stop_times=twin), tmp_path)
    named = {"route_id": "R", "start_time": "08:00:00"}
    events = railway.events(message("07:50", trip(id="", named=named, delay=60)))

    assert [event["type"] for event in events] == ["tick"]
    assert "its route, direction and start_time fit several trips" in railway.monitor.left_out


def test_after_midnight_the_calendars_date_finds_tonights_run(tmp_path):
    plan, railway = plan_of("rt-after-midnight", tmp_path)
    [by_delay] = recorded("rt-after-midnight")
    by_delay.entity[0].trip_update.stop_time_update[0].departure.Clear()
    by_delay.entity[0].trip_update.stop_time_update[0].departure.delay = 600

    assert plan.departure("owl", "A") == at("00:30", day=3)
    assert any("start_date" in reason for reason in railway.monitor.left_out)
    assert railway.plan_after(by_delay).departure("owl", "A") == at("00:30", day=3)


def test_tomorrows_run_can_be_cancelled_while_tonights_is_running(tmp_path):
    railway = Railway(CASES / "rt-after-midnight/gtfs", tmp_path)
    [cancelled] = recorded("rt-after-midnight")
    cancelled.entity[0].trip_update.trip.schedule_relationship = "CANCELED"

    assert railway.events(cancelled)[0]["date"] == "2026-03-03"


@pytest.mark.parametrize(("exact", "start"), [(1, "12:30:00"), (0, "12:33:00")])
def test_a_run_at_a_frequency_goes_by_its_start_time(tmp_path, exact, start):
    periods = (
        f"trip_id,start_time,end_time,headway_secs,exact_times\nt1,12:00:00,13:00:00,1800,{exact}"
    )
    railway = Railway(changed_feed(tmp_path, frequencies=periods), tmp_path)
    update = trip(stop("A1", departure="12:36"), named={"start_time": start})
    plan = railway.plan_after(message("12:31", update), message("12:32", update))
    written = railway.output(plan)["t1"]

    assert plan.departure("t1@12:30:00", "A") == at("12:36")
    assert written.trip.start_time == "12:30:00"
    assert written.stop_time_update[0].departure.HasField("delay") == bool(exact)


def test_a_cancellation_that_leaves_a_full_dataset_is_lifted(tmp_path):
    plan, railway = plan_of("rt-cancel-withdrawn", tmp_path)

    assert railway.plan_after(recorded("rt-cancel-withdrawn")[0]).cancelled[0].whole
    assert (plan.departure("t1", "A"), plan.cancelled) == (at("08:00"), ())


def test_a_cancellation_that_is_purged_when_the_trip_is_over_stands(line):
    assert line.plan_after(message("07:50", CANCELLED), message("08:35")).cancelled[0].whole


def test_a_differential_message_changes_only_what_it_names(line):
    first, nothing, deleted = (
        message(now, *trips, incrementality="DIFFERENTIAL")
        for now, *trips in (("07:40", CANCELLED), ("07:45",), ("07:50",))
    )
    deleted.entity.add(id="0", is_deleted=True)

    assert line.plan_after(first, nothing).cancelled[0].whole
    assert line.plan_after(first, nothing, deleted).cancelled == ()


def test_a_train_that_was_only_estimated_to_have_left_can_be_cancelled_whole(line):
    unknown = message("08:02", trip(stop("B1", kind="NO_DATA")))
    plan = line.plan_after(message("08:01", trip(delay=0)), unknown, message("08:03", CANCELLED))
    written = line.output(plan)["t1"].trip

    assert written.schedule_relationship == written.CANCELED


@pytest.mark.parametrize("skipped", ["A", "B", "D", "AB", "ACD", "BD"])
def test_skipped_stops_go_in_and_come_out(line, skipped):
    stops = [stop(f"{id}1", kind="SKIPPED") for id in skipped]
    written = line.output(line.plan_after(message("07:50", trip(*stops))))["t1"]

    if len(skipped) == 3:
        assert written.trip.schedule_relationship == written.trip.CANCELED
    else:
        assert "".join(id[0] for id, said in told(written).items() if said == "SKIPPED") == skipped


def test_a_skipped_stop_stays_so_when_it_is_purged_but_not_when_it_is_withdrawn(line):
    first = message("07:50", trip(stop("A1", kind="SKIPPED"), stop("B1", departure=0)))
    purged, withdrawn = (message(now, trip(stop("B1", departure=0))) for now in ("08:05", "07:55"))

    assert lost_stops(line.plan_after(first, purged)) == [["A"]]
    assert lost_stops(line.plan_after(first, withdrawn)) == []


def test_a_copy_is_a_train_of_its_own(tmp_path):
    plan, _ = plan_of("rt-duplicated", tmp_path)

    assert (plan.departure("t1", "A"), plan.train("t1").delay) == (at("08:00"), 0)
    assert (plan.departure("extra", "A"), plan.arrival("extra", "D")) == (at("08:30"), at("09:00"))


def test_a_copys_delay_counts_from_its_own_start(line):
    copy = {"trip_id": "extra", "start_date": "20260302", "start_time": "08:30:00"}
    update = trip(stop("A1", departure=120), kind="DUPLICATED", trip_properties=copy)

    assert line.plan_after(message("07:55", update)).departure("extra", "A") == at("08:32")


def test_an_added_trip_with_a_known_id_and_another_start_is_a_copy(line):
    update = trip(kind="ADDED", named={"start_time": "08:30:00"})
    plan = line.plan_after(message("07:55", update))

    assert (plan.departure("t1", "A"), plan.departure("t1@08:30:00", "A")) == (
        at("08:00"),
        at("08:30"),
    )


@pytest.mark.parametrize("kind", ["ADDED", "NEW"])
def test_an_added_trip_is_planned_published_and_withdrawn(line, kind):
    stops = stop("B2", "09:00", "09:00"), stop("C2", "09:10")
    added = message("08:50", trip(*stops, id="new", kind=kind))
    written = line.output(line.plan_after(added))["new"]
    [after] = [train.train for train in line.plan_after(added, message("08:55")).trains]

    assert [(s.stop_id, s.departure.time) for s in written.stop_time_update] == [
        ("B2", at("09:00")),
        ("C2", at("09:10")),
    ]
    assert after == "t2"


def test_an_added_trip_is_not_taken_for_one_with_the_same_route_and_start(line):
    stops = stop("C2", departure="08:00"), stop("D2", "08:10")
    named = {"route_id": "R", "start_time": "08:00:00"}
    events = line.events(message("07:50", trip(*stops, id="new", kind="NEW", named=named)))

    assert {event.get("train") for event in events} == {"new", None}


def test_an_added_trip_may_be_extended_until_it_sets_out(line):
    stops = stop("B2", departure="09:00"), stop("C2", "09:10"), stop("D2", "09:20")
    messages = [message(f"08:5{n}", trip(*stops[:n], id="new", kind="ADDED")) for n in (2, 3)]

    assert line.plan_after(*messages).train("new").at("D").planned_arrival == at("09:20")


def test_a_replacement_serves_only_the_stops_that_it_lists(line):
    update = trip(stop("A1", departure="08:00"), stop("C1", "08:20"), kind="REPLACEMENT")

    assert lost_stops(line.plan_after(message("07:50", update))) == [["B", "D"]]


def test_a_replacement_that_goes_elsewhere_takes_the_trains_place_until_it_is_withdrawn(tmp_path):
    short = "short,12:00:00,12:00:00,A1,1,0,0\nshort,12:10:00,12:10:00,B1,2,0,0\n"
    railway = Railway(changed_feed(tmp_path, trips="R,S,short,\n", stop_times=short), tmp_path)
    stops = stop("A1", departure="12:00"), stop("B1", "12:10"), stop("C1", "12:20")
    longer = message("11:50", trip(*stops, id="short", kind="REPLACEMENT"))
    restored = railway.plan_after(longer, message("11:55", trip(id="short", delay=0)))

    assert railway.plan_after(longer).train("short").at("C").planned_arrival == at("12:20")
    assert restored.train("short").movements[-1].section == "B"
