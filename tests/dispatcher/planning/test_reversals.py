"""Train 1 is 20 minutes late, so the meet has moved to A. Then train 2 leaves B `d` seconds late.

Keeping the meet at A costs (1110 + d) + (d - 180). Moving it back to B costs 1890.
That saves the price of another order, 90 s, but costs 120 s for withdrawing the advice, 120 s
more at short notice, and must gain 30 s.
"""

import pytest

from tests.dispatcher.planning.desk import WORK, Desk

LATE = {"train": "1", "station": "A", "seconds": 1200}


@pytest.fixture
def desk():
    desk = Desk(commit_window=0)
    assert desk.tell("07:55", "delay", **LATE).objective == 1110
    return desk


@pytest.mark.parametrize(("seconds", "objective"), [(540, 1110 + 540 + 360), (600, 1890)])
def test_at_short_notice_only_a_large_gain_moves_the_meet_back(desk, seconds, objective):
    desk.tell("08:00", "departure", train="2", station="C")
    desk.tell("08:10", "arrival", train="2", station="B")
    plan = desk.tell("08:12:30", "delay", train="2", station="B", seconds=seconds)

    assert plan.objective == objective


def test_with_good_notice_a_smaller_gain_is_enough(desk):
    assert desk.tell("07:56", "delay", train="2", station="B", seconds=540).objective == 1890


def test_what_a_search_finds_for_an_outdated_situation_is_not_published():
    desk = Desk()
    desk.story.tell("07:55", "delay", **LATE)
    first = desk.planner.repair(desk.story.situation())

    assert first.objective == 1890
    assert desk.planner.improve(work_limit=WORK, is_outdated=lambda: True) is first
    assert desk.planner.improve(work_limit=WORK).objective == 1110
