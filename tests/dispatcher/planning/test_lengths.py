"""Trains that are longer than their track, and trains that share one."""

from pathlib import Path

import pytest

from dispatcher.simulation import Simulator
from dispatcher.simulation.timetabled import timetabled_plan
from dispatcher.stability.propagation import Delay
from dispatcher.stability.report import assess_stability
from infrastructure.area import Station, read_area
from infrastructure.area.completion import RowError, complete_calls
from infrastructure.area.occupation import timetable_conflicts
from infrastructure.area.prices import NO_PRICES
from infrastructure.area.writing import write_area
from infrastructure.plan.checking import PlanChecker
from tests.dispatcher.planning.desk import DOUBLE, Desk, _rows, later, railway, reasons
from tests.dispatcher.planning.throats import routes
from tests.dispatcher.state.stories import DATE, EAST, WEST, at, iso

SHORT = {"track_length": {"1": 400, "2": 400}}
LONG = {"length": 700}
THROUGH = [EAST[0], ("B", "08:10", "08:10", "1", False), ("C", "08:20", None, "1")]
BACK = [WEST[0], ("B", "08:10", "08:10", "2", False), ("A", "08:20", None, "2")]
SHARED = {
    "tracks": ["1", "1a", "1b"],
    "parts": {"1": ["1a", "1b"]},
    "track_length": {"1": 320, "1a": 150, "1b": 150},
}
FROM_A = [EAST[0], ("B", "08:10", "08:15", None)]
FROM_C = [WEST[0], ("B", "08:10", "08:15", None)]


def on(rows, track):
    return [(*row[:3], track, *row[4:]) if row[0] == "B" else row for row in rows]


def faults_in(plan, area):
    return PlanChecker(area.network).faults(plan, Desk(area).situation)


def simulated(area):
    """When each train enters each section, if the timetable is all that they are told."""
    simulator = Simulator(area, at("07:50"))
    simulator.follow(timetabled_plan(area, at("07:50"), at("09:00")))
    simulator.advance(at("12:00"))
    return {
        (journey.run.key.train, place.section): time
        for journey in simulator.journeys
        for place, time in journey.stays
    }


def conflicts(area):
    return [str(conflict) for conflict in timetable_conflicts(area, [DATE])]


def test_a_long_train_passes_a_short_loop_where_the_other_waits():
    plan = Desk(read_area(Path(__file__).parent / "cases/long-train-passes")).planner.plan

    assert (plan.arrival("71", "B"), plan.departure("71", "B")) == (at("08:10"), at("08:10"))
    assert (plan.objective, plan.alarms) == (0, ())


def test_two_long_trains_cannot_meet_at_a_short_loop():
    trains = {"1": THROUGH, "2": BACK}
    area = railway(trains, fields={"B": SHORT, "1": LONG, "2": LONG})
    meet_at_b = Desk(railway(trains)).planner.plan

    # One sets out 30 s after the other has run all the way.
    assert Desk(area).tell("07:51", "tick").objective == 1230 - 180
    assert meet_at_b.objective == 0
    assert "2 runs into 1 on A-B track 1" in faults_in(meet_at_b, area)


def test_a_long_train_that_stands_at_a_short_loop_keeps_the_line_behind_it():
    desk = Desk(railway({"1": THROUGH, "2": WEST}, fields={"B": SHORT, "1": LONG}))
    desk.tell("08:00", "departure", train="1", station="A")
    desk.tell("08:10", "arrival", train="2", station="B")
    desk.tell("08:10", "arrival", train="1", station="B", track="1")
    plan = desk.tell("08:10", "delay", train="1", station="B", seconds=600)

    assert plan.departure("2", "B") == at("08:20:30")
    assert reasons(plan, "2") == [
        "2 waits 8 min 30 s at B for 1 to leave B track 1, which is too short for it"
    ]
    desk.tell("08:20", "departure", train="1", station="B")
    assert desk.first.departure("2", "B") == at("08:20:30")


def test_it_keeps_the_switches_behind_it_but_not_the_other_line_track():
    waits = [EAST[0], ("B", "08:10", "08:20", "1", False), ("C", "08:30", None, "1")]

    def leaves(throat):
        fields = {"B": SHORT | {"routes": throat}, "1": LONG}
        desk = Desk(railway({"1": waits, "2": WEST}, line=DOUBLE, fields=fields))
        desk.tell("08:10", "arrival", train="2", station="B")
        desk.tell("08:10", "arrival", train="1", station="B", track="1")
        return desk.tell("08:10", "delay", train="1", station="B", seconds=60).departure("2", "B")

    assert leaves(routes("1 A-B 1 p", "2 A-B 2 q")) == at("08:12")
    assert leaves(routes("1 A-B 1 p", "2 A-B 2 p")) == at("08:21")


def test_a_train_reported_under_a_long_trains_tail_is_believed():
    trains = {"1": THROUGH, "3": later(on(EAST, "2"), 5)}
    desk = Desk(railway(trains, fields={"B": SHORT, "1": LONG}))
    desk.tell("08:10", "arrival", train="1", station="B", track="1")
    desk.tell("08:10", "delay", train="1", station="B", seconds=900)
    plan = desk.tell("08:11", "departure", train="3", station="A")

    assert (plan.departure("3", "A"), plan.deadlocked, plan.alarms) == (at("08:11"), (), ())


def test_the_simulator_check_and_stability_see_the_tail():
    waits = [EAST[0], ("B", "08:10", "08:20", "1", False), ("C", "08:30", None, "1")]
    area = railway({"1": waits, "2": WEST}, fields={"B": SHORT, "1": LONG})
    spread = assess_stability(area, delays=[Delay("1", "B", 600)])["propagation"]

    assert simulated(area)["2", "A-B"] == at("08:20:30")
    assert conflicts(area) == [
        "08:12 A-B track 1: train 2 runs into the tail, outside B, of train 1"
    ]
    assert spread["by_train"]["2"] == {"A": 18 * 60 + 30}


@pytest.mark.parametrize("rows", [EAST, THROUGH[1:]])
def test_a_train_must_fit_where_it_stops_or_starts(rows):
    with pytest.raises(RowError, match="700 m long, too long for track 1 at B"):
        complete_calls(railway(fields={"B": SHORT}).network, _rows(rows), 700)


def platform(first, second, trains=None, **fields):
    lengths = {"1": {"length": first}, "2": {"length": second}}
    trains = trains or {"1": FROM_A, "2": FROM_C}
    return railway(trains, fields={"B": SHARED | fields} | lengths)


def test_two_short_trains_share_a_platform():
    plan = Desk(platform(100, 100).with_prices(NO_PRICES)).tell("07:51", "tick")

    assert {plan.train(name).at("B").track for name in "12"} == {"1a", "1b"}
    assert plan.arrival("1", "B") == plan.arrival("2", "B") == at("08:10")


def test_a_long_train_needs_the_whole_platform():
    desk = Desk(platform(100, 300))
    desk.tell("08:00", "departure", train="2", station="C")
    plan = desk.tell("08:10", "arrival", train="1", station="B", track="1b")

    assert (plan.train("2").at("B").track, plan.arrival("2", "B")) == ("1", at("08:11:30"))
    assert reasons(plan, "2") == ["2 waits 1 min 30 s on B-C for 1 to clear B track 1b"]


def test_a_train_cannot_reach_the_far_part_past_one_on_the_near_part():
    trains = {"1": on(FROM_A, "1a"), "2": later(on(FROM_A, "1b"), 11)}
    desk = Desk(platform(100, 100, trains, routes=routes("1a A-B 1", "1b A-B 1 1a")))
    desk.tell("08:10", "arrival", train="1", station="B", track="1a")
    plan = desk.tell("08:10", "delay", train="1", station="B", seconds=900)

    assert plan.arrival("2", "B") == at("08:30:30")


def test_the_checker_the_simulator_and_check_keep_a_track_and_its_parts_apart():
    trains = {"1": on(FROM_A, "1a"), "2": later(on(FROM_C, "1"), 1)}
    area = platform(100, 300, trains)
    undivided = Desk(platform(100, 300, trains, parts={})).tell("07:50", "tick")
    spread = assess_stability(area, delays=[Delay("1", "A", 600)])["propagation"]

    assert faults_in(undivided, area) == ["2 runs into 1 on B track 1a"]
    assert simulated(area)["2", "B"] == at("08:11:30")
    assert conflicts(area) == ["08:11 B track 1: train 2 takes the track of train 1"]
    assert spread["by_train"]["2"] == {"B": 10 * 60 + 30}


@pytest.mark.parametrize(("closed", "tracks"), [("1", {"1", "1a", "1b"}), ("1a", {"1", "1a"})])
def test_a_closure_takes_in_the_tracks_that_overlap(closed, tracks):
    desk = Desk(platform(100, 300))
    plan = desk.tell("07:55", "closure", section="B", track=closed, until=iso("08:30"))

    assert {each.track for each in plan.restrictions} == tracks
    assert plan.arrival("2", "B") >= at("08:30")
    assert desk.tell("07:56", "lift", event=desk.event).restrictions == ()


def test_parts_are_written_and_read_back(tmp_path):
    write_area(platform(100, 300), tmp_path)

    assert read_area(tmp_path).network.station["B"].parts == {"1": ("1a", "1b")}


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"1": ["1a", "1c"]}, 'parts names track "1c", but the tracks are'),
        ({"1": ["1a", "1"]}, 'names track "1" twice'),
        ({"1": ["1a"]}, "at least two"),
    ],
)
def test_parts_must_be_tracks_of_their_own(parts, message):
    with pytest.raises(ValueError, match=message):
        Station(id="B", **SHARED | {"parts": parts})
