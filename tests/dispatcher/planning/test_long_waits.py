"""Stations A to E on single track, ten minutes apart. D is a loop with no platform."""

import pytest

from benchmarks.long_waits import bad_waits, closure_of
from benchmarks.serving.workload import DATE, PEAK, reports
from dispatcher.loop import Loop
from infrastructure.area import read_area
from tests.dispatcher.planning.desk import Desk, later, railway, reasons
from tests.dispatcher.state.stories import EAST, at, iso

STOPPING = [
    ("A", None, "08:00", "1"),
    ("B", "08:10", "08:11", "1"),
    ("C", "08:21", "08:22", "1"),
    ("D", "08:32", "08:32", "1", False),
    ("E", "08:42", None, "1"),
]
FREIGHT = [(*row[:4], False) for row in STOPPING]
LOOP = {"D": {"platforms": []}}


def line_of(trains, **fields):
    return Desk(railway(trains, "ABCDE", fields=LOOP | fields), horizon=4 * 3600)


def close_the_last_line(desk, time="08:01"):
    desk.tell("08:00", "departure", train="1", station="A")
    return desk.tell(time, "closure", section="D-E", until=iso("10:00"))


def test_passengers_wait_at_the_last_platform_and_reach_the_line_as_it_opens():
    desk = line_of({"1": STOPPING})
    plan = close_the_last_line(desk)

    assert (plan.departure("1", "C"), plan.arrival("1", "E")) == (at("09:50"), at("10:10"))
    assert [(h.train, h.section, h.event, h.until) for h in plan.held] == [
        ("1", "C", desk.event, at("09:50"))
    ]
    assert [(alarm.kind, alarm.text) for alarm in plan.alarms] == [
        ("long_hold", "the closure of D-E until 10:00 holds 1 train; worst hit: 1 (C, 88 min)")
    ]


def test_a_hold_lasts_to_its_end():
    desk = line_of({"1": STOPPING})
    close_the_last_line(desk)
    desk.tell("08:21", "arrival", train="1", station="C")

    assert desk.tell("09:47", "tick").departure("1", "C") == at("09:50")


def test_freight_waits_in_the_loop_and_leaves_the_platforms_to_passengers():
    plan = close_the_last_line(line_of({"1": FREIGHT, "3": later(STOPPING, 15)}))

    assert [(held.train, held.section) for held in plan.held] == [("1", "D"), ("3", "C")]


def test_each_train_of_a_queue_waits_at_a_platform_of_its_own():
    trains = {str(1 + 2 * n): later(STOPPING, 15 * n) for n in range(4)}
    desk = line_of(trains)
    plan = close_the_last_line(desk)

    assert [held.section for held in plan.held] == ["C", "B", "A", "A"]
    assert {held.event for held in plan.held} == {desk.event}
    assert list(bad_waits(plan, desk.situation)) == []
    assert plan.alarms[0].trains and set(plan.alarms[0].trains) == set(trains)


def queue_of(count):
    """Each needs a line to itself, so they go on 10 min 30 s apart."""
    desk = line_of({str(1 + 2 * n): later(STOPPING, 15 * n) for n in range(count)})
    close_the_last_line(desk)
    closure = desk.event
    desk.tell("08:15", "departure", train="3", station="A")
    desk.tell("08:21", "arrival", train="1", station="C")
    desk.tell("08:25", "arrival", train="3", station="B")
    return desk, closure


def test_a_queue_is_still_listed_once_the_line_is_open():
    desk, closure = queue_of(6)
    plan = desk.tell("09:30", "lift", event=closure)

    assert plan.restrictions == ()
    assert ("11",) in [action.trains for action in plan.actions if action.kind == "hold"]
    assert [held.event for held in plan.held if held.train == "11"] == [closure]


def test_the_queue_moves_up_if_a_train_in_it_is_cancelled():
    desk, _ = queue_of(4)
    before = desk.planner.plan.arrival("5", "E")

    assert desk.tell("08:30", "cancel", train="5").arrival("7", "E") == before


def test_a_train_that_comes_after_the_end_joins_the_queue_from_its_origin():
    trains = {str(1 + 2 * n): later(STOPPING, 15 * n) for n in (0, 1, 2, 3, 6)}
    plan = close_the_last_line(line_of(trains))

    assert [(held.train, held.section) for held in plan.held][-1] == ("13", "A")
    assert plan.arrival("13", "E") >= plan.arrival("7", "E") + 630


def test_a_queue_that_has_gone_holds_no_train_that_turns_up_later():
    desk = line_of({"1": STOPPING, "3": later(STOPPING, 30), "5": later(STOPPING, 180)})
    desk.tell("07:51", "cancel", train="3")
    cancellation = desk.event
    desk.tell("07:52", "closure", section="D-E", until=iso("08:50"))
    desk.tell("07:53", "lift", event=desk.event)
    plan = desk.tell("07:54", "lift", event=cancellation)

    assert (plan.objective, plan.held) == (0, ())


def test_a_train_that_passes_a_station_is_held_on_its_platform_track():
    express = [*STOPPING[:2], ("C", "08:21", "08:21", "1", False), *STOPPING[3:]]
    plan = close_the_last_line(
        line_of({"1": express}, C={"tracks": ["1", "2", "3"], "platforms": ["2", "3"]})
    )

    assert (plan.held[0].section, plan.train("1").at("C").track) == ("C", "2")


def test_a_train_that_is_past_its_last_platform_waits_in_the_loop_with_an_alarm():
    desk = line_of({"1": STOPPING})
    desk.tell("08:22", "departure", train="1", station="C")
    plan = desk.tell("08:23", "closure", section="D-E", until=iso("10:00"))

    assert [(held.section, held.until) for held in plan.held] == [("D", at("10:00"))]
    assert [alarm.trains for alarm in plan.alarms if alarm.kind == "stranded"] == [("1",)]


def test_a_train_that_only_the_queue_stops_is_held_at_a_platform_too():
    """C is a halt with one track, where 1 stands. Train 3 was to end there."""
    trains = {"1": STOPPING, "3": later([*STOPPING[:2], ("C", "08:21", None, "1")], 20)}
    desk = line_of(trains, C={"tracks": ["1"]})
    desk.tell("08:20", "departure", train="3", station="A")
    desk.tell("08:21", "arrival", train="1", station="C")
    plan = desk.tell("08:21", "closure", section="D-E", until=iso("10:00"))

    assert [(h.train, h.section, h.event) for h in plan.held] == [
        ("1", "C", desk.event),
        ("3", "B", desk.event),
    ]
    assert plan.arrival("3", "C") == at("09:50:30")


def test_a_train_waits_for_a_late_one_at_the_platform_and_not_at_the_signal():
    desk = Desk(railway({"1": EAST, "3": later(EAST, 15)}, fields={"B": {"tracks": ["1"]}}))
    desk.tell("08:10", "arrival", train="1", station="B")
    plan = desk.tell("08:11", "delay", train="1", station="B", seconds=2400)

    assert (plan.departure("3", "A"), plan.arrival("3", "B")) == (at("08:42:30"), at("08:52:30"))
    assert "3 waits 27 min 30 s at A for 1 to clear B" in reasons(plan, "3")
    assert desk.tell("08:38", "tick").departure("3", "A") == at("08:42:30")


@pytest.mark.parametrize("line", ["Atp-Hm", "Dat-Ö", "Hjp-Åk"])
def test_the_first_plan_for_a_closure_at_the_peak_sends_no_train_to_wait_in_a_bad_place(line):
    area = read_area("karlskrona-malmo")
    now, loop = area.instant(DATE, PEAK), Loop(area)
    for event in (*reports(area, now - 1800, now), closure_of(line, now)):
        loop.apply(event)
    plan = loop.repair()

    assert plan.held
    assert [wait for wait in bad_waits(plan, loop.situation) if wait.is_avoidable] == []
