"""Train 1 is 20 minutes late, so the meet has moved to A. Then train 2 leaves B `d` seconds late.

Keeping the meet at A costs (1110 + d) + (d - 180). Moving it back to B costs 1890.
"""

import pytest

from tests.dispatcher.planning.desk import WORK, Desk

LATE = {"train": "1", "station": "A", "seconds": 1200}


@pytest.fixture
def desk():
    desk = Desk(commit_window=0)
    assert desk.tell("07:55", "delay", **LATE).objective == 1110
    return desk


def test_a_small_gain_does_not_move_the_meet_back(desk):
    plan = desk.tell("08:19:22", "arrival", train="2", station="B")

    assert plan.objective == 1110 + 502 + 322


def test_a_large_gain_does(desk):
    assert desk.tell("08:20", "arrival", train="2", station="B").objective == 1890


def test_after_a_new_disturbance_the_small_gain_is_enough(desk):
    assert desk.tell("07:56", "delay", train="2", station="B", seconds=502).objective == 1890


def test_what_a_search_finds_for_an_outdated_situation_is_not_published():
    desk = Desk()
    desk.story.tell("07:55", "delay", **LATE)
    first = desk.planner.repair(desk.story.situation())

    assert first.objective == 1890
    assert desk.planner.improve(work_limit=WORK, is_outdated=lambda: True) is first
    assert desk.planner.improve(work_limit=WORK).objective == 1110
