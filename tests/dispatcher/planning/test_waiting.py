"""A train that waits as told keeps its track. One that stays silent when free does not."""

from dataclasses import replace

import pytest

from tests.dispatcher.planning.desk import Desk, railway
from tests.dispatcher.state.stories import at


def waiting_at_b():
    """Train 2 is at B, and the single track ahead has train 1 on it until 11:20."""
    desk = Desk()
    desk.tell("07:55", "slow_section", section="A-B", seconds=190 * 60)
    desk.tell("08:00", "departure", train="1", station="A")
    desk.tell("08:00", "departure", train="2", station="C")
    desk.tell("08:10", "arrival", train="2", station="B", track="2")
    return desk


def lost(plan):
    return [alarm.text.split()[1] for alarm in plan.alarms if alarm.kind == "lost_train"]


@pytest.mark.parametrize("ticks", [["11:00"], ["09:00", "10:00", "11:00"]])
def test_a_train_that_waits_hours_for_another_keeps_its_track(ticks):
    desk = waiting_at_b()
    plan = [desk.tell(time, "tick") for time in ticks][-1]

    assert (plan.train("2").stale, plan.alarms) == (False, ())
    assert (plan.train("2").at("B").track, plan.departure("2", "B")) == ("2", at("11:20") + 30)


def test_it_is_overdue_from_when_it_was_let_go():
    desk = waiting_at_b()
    desk.tell("11:20", "arrival", train="1", station="B", track="1")

    assert not desk.tell("11:23", "tick").train("2").stale
    assert desk.tell("11:24", "tick").train("2").stale
    assert "2" not in lost(desk.tell("13:20", "tick"))
    assert "2" in lost(desk.tell("13:25", "tick"))


def test_its_wait_survives_a_restart():
    desk = waiting_at_b()
    desk.loop.start_afresh(desk.tell("10:58", "tick"))

    assert not desk.tell("11:00", "tick").train("2").stale
    assert not desk.tell("11:15", "tick").train("2").stale


def test_a_train_behind_a_lock_is_not_overdue_even_with_no_plan_before():
    day = Desk().story
    day.tell("07:55", "delay", train="1", station="A", seconds=4 * 3600)
    day.tell("07:56", "lock", section="A-B", train="1", before="2")
    day.tell("08:00", "departure", train="2", station="C")
    day.tell("08:10", "arrival", train="2", station="B")

    assert not day.train("2", "12:03").stale
    assert day.train("2", "12:04").stale


def unseen_departures():
    area = railway()
    network = area.network.model_copy(update={"reports_departures": False})
    return Desk(replace(area, network=network))


def test_a_feed_of_arrivals_can_be_declared():
    assert Desk().tell("08:05", "tick").departure("1", "A") == at("08:05")
    assert unseen_departures().tell("08:05", "tick").departure("1", "A") == at("08:00")


def test_a_closure_that_came_and_went_behind_an_unseen_train_does_not_call_it_back():
    desk = unseen_departures()
    desk.tell("08:05", "closure", section="A-B")
    plan = desk.tell("08:11", "lift", event=desk.event)

    assert plan.departure("1", "A") == at("08:00")


def test_a_lock_does_not_call_back_a_train_that_has_left_unseen():
    desk, lock = unseen_departures(), {"section": "A-B", "train": "2", "before": "1"}

    refusal = desk.refusal("08:05", **lock)
    assert "1 is taken to have entered A-B as planned" in refusal
    desk.tell("08:05", "delay", train="1", station="A", seconds=600)
    assert desk.refusal("08:05", **lock) is None
