"""What passengers are told."""

import json
from dataclasses import replace

import pytest
from google.transit.gtfs_realtime_pb2 import FeedMessage

from events.feeds.gtfs.references import FILE
from infrastructure.plan import Alarm
from tests.events.feeds.gtfs.realtime.railway import (
    CASES,
    LINE,
    Railway,
    at,
    by_trip,
    changed_feed,
    iso,
    message,
    stop,
    told,
    trip,
)

ON_TIME = 0, 0


@pytest.fixture(scope="module")
def towns(tmp_path_factory):
    """t1 leaves A at 08:00, stops at B 08:10-08:15 and C 08:25-08:26, and ends at D at 08:36."""
    return Railway(CASES / "output/gtfs", tmp_path_factory.mktemp("towns"))


def case(name):
    return list(map(json.loads, (CASES / f"output/{name}.jsonl").read_text().splitlines()))


def happened(*events):
    return [
        {"id": f"e{number}", "time": iso(clock), "type": kind} | fields
        for number, (clock, kind, fields) in enumerate(events)
    ]


def t1_at(station, **fields):
    return {"train": "t1", "station": station} | fields


def test_a_held_train_has_no_data_from_where_it_stands(towns):
    written = towns.output(towns.plan(case("output-held")))["t1"]

    assert told(written) == {"A": ON_TIME, "B": "NO_DATA", "C": "NO_DATA", "D": "NO_DATA"}


def test_a_delay_beyond_the_horizon_is_published(towns):
    written = towns.output(towns.plan(case("output-long-delay")))["t1"]

    assert told(written) == {"A": ON_TIME, "B": (0, 7200), "C": (7200, 7200)}


def test_a_train_that_waits_on_the_line_beyond_the_horizon_is_not_on_time(line):
    events = happened(
        ("08:00", "departure", t1_at("A")), ("08:05", "forecast", t1_at("B", arrival=iso("11:00")))
    )

    assert told(line.output(line.plan(events))["t1"])["B1"] == "NO_DATA"


def test_a_punctual_train_is_on_time_up_to_the_horizon(line):
    written = line.output(line.plan(happened(("07:55", "tick", {})), horizon=900))["t1"]

    assert list(told(written)) == ["A1", "B1", "C1"]
    assert (told(written)["B1"][1], told(written)["C1"]) == (0, ON_TIME)


def test_a_last_stop_beyond_the_horizon_has_the_plans_final_delay(line):
    events = happened(
        ("08:21", "departure", t1_at("C")), ("08:22", "forecast", t1_at("D", arrival=iso("11:30")))
    )

    assert told(line.output(line.plan(events))["t1"])["D1"] == (10800, 10800)


def test_a_train_that_nobody_has_heard_of_has_no_data(line):
    started_late = happened(("08:15", "tick", {}))
    overdue = happened(("07:55", "tick", {}), ("08:15", "tick", {}))

    for events in (started_late, overdue):
        assert set(told(line.output(line.plan(events))["t1"]).values()) == {"NO_DATA"}


def test_while_the_feed_is_silent_a_train_is_not_published_as_on_time(line):
    plan = line.plan(happened(("08:00", "departure", t1_at("A"))))
    silent = replace(plan, alarms=(Alarm("silent_feed", "no report is newer than 08:00"),))

    assert list(told(line.output(silent)["t1"]).values()) == [ON_TIME, *["NO_DATA"] * 3]


def test_only_what_was_reported_is_certain(line):
    def certain(plan):
        stops = line.output(plan)["t1"].stop_time_update
        return [s.stop_id for s in stops if s.departure.HasField("uncertainty")]

    assert certain(line.plan(happened(("08:01", "departure", t1_at("A"))))) == ["A1"]
    assert certain(line.plan_after(message("08:02", trip(stop("A1", departure=60))))) == []


def test_a_published_plan_keeps_its_cancelled_stops(towns, tmp_path, dispatcher):
    plan, written = tmp_path / "plan.json", tmp_path / "plan.pb"
    events = CASES / "output/output-plan-file.jsonl"
    dispatcher("export", "json", towns.area.folder, "--events", events, "--output", plan)
    dispatcher("export", "gtfs-rt", towns.area.folder, "--plan", plan, "--output", written)
    stops = told(by_trip(FeedMessage.FromString(written.read_bytes()))["t1"])

    assert (stops["A"], stops["C"], stops["D"]) == (ON_TIME, "SKIPPED", "SKIPPED")


@pytest.mark.parametrize(("cut", "lost"), [({"from": "B"}, "CD"), ({"to": "C"}, "AB")])
def test_so_does_a_plan_that_does_not_list_them(line, cut, lost):
    plan = replace(line.plan(happened(("07:50", "cancel", {"train": "t1"} | cut))), cancelled=())
    stops = told(line.output(plan)["t1"])

    assert "".join(id[0] for id, said in stops.items() if said == "SKIPPED") == lost


def test_a_delay_comes_out_with_its_effect_on_the_train_that_the_set_forms(tmp_path):
    feed = changed_feed(tmp_path)
    (feed / "trips.txt").write_text("route_id,service_id,trip_id,block_id\nR,S,t1,x\nR,S,t2,x\n")
    railway = Railway(feed, tmp_path)
    written = railway.output(railway.plan_after(message("09:40", trip(stop("C1", departure=6000)))))

    # It makes up 5% of nine minutes, and needs a minute to turn.
    assert told(written["t1"])["D1"][0] == 6000 - 27
    assert written["t2"].stop_time_update[0].departure.time == at("10:10:33")


def test_a_corridors_ends_have_an_arrival_and_a_departure_of_their_own(corridor):
    events = happened(("08:10", "arrival", t1_at("B")), ("08:10", "delay", t1_at("B", seconds=300)))
    stops = told(corridor.output(corridor.plan(events))["t1"])

    assert stops == {"B1": (0, 300), "C1": (273, 273)}


def test_a_train_that_is_cancelled_in_a_corridor_may_still_run_beyond_it(corridor):
    written = corridor.output(corridor.plan(happened(("07:50", "cancel", {"train": "t1"}))))["t1"]

    assert told(written) == {"B1": "SKIPPED", "C1": "SKIPPED"}


@pytest.mark.parametrize(("now", "stops"), [("08:29", {"D1": (-360, -360)}), ("08:31", None)])
def test_an_early_train_is_listed_until_it_is_due(line, now, stops):
    plan = line.plan(happened(("08:24", "arrival", t1_at("D")), (now, "tick", {})))
    written = line.output(plan).get("t1")

    assert (written and told(written)) == stops


def test_times_increase_where_the_timetable_gives_two_stops_one_minute(tmp_path):
    rows = "".join(f"quick,12:00:00,12:00:00,{id}1,{n},0,0\n" for n, id in enumerate("ABC"))
    railway = Railway(changed_feed(tmp_path, trips="R,S,quick,\n", stop_times=rows), tmp_path)

    assert len(told(railway.output(railway.plan(happened(("11:50", "tick", {}))))["quick"])) == 3


def test_an_area_that_release_0_1_0_imported_still_takes_and_gives_updates(tmp_path):
    railway = Railway(LINE, tmp_path)
    stored = json.loads((railway.area.folder / FILE).read_text())
    fields = "trip_id", "route_id", "start_time", "is_exact", "stops"
    trains = {name: {key: t[key] for key in fields} for name, t in stored["trains"].items()}
    old = {"format": 1, "stations": stored["stations"], "trains": trains}
    (railway.area.folder / FILE).write_text(json.dumps(old))
    plan = railway.plan_after(message("07:50", trip(stop("A1", departure=600))))

    assert told(railway.output(plan)["t1"])["A1"] == (600, 600)


def test_a_train_that_is_cut_in_two_stays_one_trip_with_no_times_where_it_has_no_set(towns):
    """A late train gains 30 s on each line. No set is at C to work the second part."""
    events = happened(
        ("06:55", "cancel", {"train": "t1", "from": "B", "to": "C"}),
        ("06:55", "delay", t1_at("A", seconds=60)),
        ("06:55", "delay", t1_at("C", seconds=300)),
    )

    written = towns.output(towns.plan(events))

    assert "t1@C" not in written
    assert told(written["t1"]) == {"A": (60, 60), "B": (30, 30), "C": "NO_DATA", "D": "NO_DATA"}


def test_a_stop_that_a_train_runs_through_is_skipped(towns):
    """It is ten minutes late from A, saves five at B, and gains 30 s on each of three lines."""
    events = happened(
        ("06:55", "delay", t1_at("A", seconds=600)),
        ("06:55", "cancel", {"train": "t1", "stops": ["B"]}),
    )

    written = told(towns.output(towns.plan(events))["t1"])

    assert (written["B"], written["D"]) == ("SKIPPED", (210, 210))
