"""Each test spoils a sound plan, or holds it against a situation that it was not made for."""

from dataclasses import replace

import pytest

from infrastructure.plan.checking import PlanChecker
from tests.dispatcher.planning.desk import DOUBLE, Desk, later, railway
from tests.dispatcher.state.stories import EAST, WEST, iso


def faults(plan, situation):
    return PlanChecker(situation.area.network).faults(plan, situation)


def with_movements(plan, name, change):
    def changed(train):
        return replace(train, movements=tuple(change(list(train.movements))))

    return replace(plan, trains=tuple(changed(t) if t.train == name else t for t in plan.trains))


def moved(index, seconds):
    """Enter one movement that much later."""

    def change(moves):
        moves[index - 1] = replace(moves[index - 1], leave=moves[index].enter + seconds)
        moves[index] = replace(moves[index], enter=moves[index].enter + seconds)
        return moves

    return change


def shifted(seconds):
    return lambda moves: [
        replace(m, enter=m.enter + seconds, leave=m.leave + seconds) for m in moves
    ]


def edited(index, **fields):
    return lambda moves: [replace(m, **fields) if i == index else m for i, m in enumerate(moves)]


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (moved(2, -1), "1 is too quick in A-B"),
        (moved(3, -1), "1 enters B-C before the timetable lets it"),
        (edited(2, track="2"), "2 runs into 1 on B track 2"),
        (edited(2, track="9"), "1 takes track 9, which B does not have"),
        (edited(2, section="C"), "1 is in C where its way leads through B"),
        (edited(2, leave=None), "1 holds no track after B"),
        (lambda moves: moves[:3], "1 vanishes after B"),
        (shifted(91), "2 runs into 1 on A-B track 1"),
    ],
)
def test_a_spoilt_plan_is_caught(change, fault):
    desk = Desk()
    spoilt, checker = (
        with_movements(desk.planner.plan, "1", change),
        PlanChecker(desk.situation.area.network),
    )

    assert fault in faults(spoilt, desk.situation)
    # It must not take its word for the sound plan to hold for this one, nor forget the fault.
    assert checker.faults(desk.planner.plan, desk.situation) == []
    for _ in range(2):
        assert checker.faults(spoilt, desk.situation) == faults(spoilt, desk.situation)


def test_the_clear_time_may_be_met_exactly():
    desk = Desk()

    assert faults(with_movements(desk.planner.plan, "1", shifted(90)), desk.situation) == []


@pytest.mark.parametrize(
    ("event", "fault"),
    [
        (
            {"type": "delay", "train": "1", "station": "B", "seconds": 1},
            "1 leaves B before it is ready",
        ),
        ({"type": "slow_train", "train": "1", "percent": 1}, "1 needs 606.0 s in A-B"),
        ({"type": "slow_section", "section": "B-C", "seconds": 1}, "2 needs 601.0 s in B-C"),
        (
            {"type": "closure", "section": "B", "track": "2", "until": iso("08:10:01")},
            "2 enters B track 2 while it is closed",
        ),
        (
            {"type": "lock", "section": "B", "train": "1", "track": "2"},
            "1 may not take track 1 of B",
        ),
        (
            {"type": "lock", "section": "A-B", "train": "2", "before": "1"},
            "1 breaks a lock: 2 leads in A-B",
        ),
        ({"type": "cancel", "train": "2"}, "2 is in the plan, but does not run"),
        (
            {"type": "departure", "train": "1", "station": "A"},
            "1 does not enter A-B when it was reported to",
        ),
    ],
)
def test_a_checker_that_has_passed_a_plan_fails_it_once_an_event_outdates_it(event, fault):
    desk = Desk()
    checker = PlanChecker(desk.situation.area.network)

    assert checker.faults(desk.planner.plan, desk.situation) == []
    assert fault in checker.faults(desk.planner.plan, desk.supposing("07:55", **event))


def test_a_running_train_may_not_be_left_out():
    desk = Desk()
    plan = desk.tell("08:00", "departure", train="1", station="A")

    assert faults(replace(plan, trains=plan.trains[1:]), desk.situation) == [
        "1 is running, but is not in the plan"
    ]


def test_a_follower_within_the_headway_is_caught():
    follower = [(station, *times, "2") for station, *times, _ in later(EAST, 5)]
    desk = Desk(railway({"1": EAST, "3": follower}, line=DOUBLE | {"blocks": 5, "headway": 300}))
    plan = with_movements(desk.planner.plan, "1", shifted(1))

    assert faults(plan, desk.situation)[0] == "3 is within the headway of 1 on A-B track 1 block 1"


def test_trains_may_not_swap_places_even_with_no_clear_time():
    fields = {name: {"clear_time": 0} for name in "ABC"}
    west = [("B", None, "08:10", "2"), ("A", "08:20", None, "2")]
    desk = Desk(railway({"1": EAST, "2": west}, line={"clear_time": 0}, fields=fields))
    plan = with_movements(desk.planner.plan, "1", edited(2, track="2"))

    assert "swap places" in faults(plan, desk.situation)[0]


def test_a_formed_train_must_leave_from_the_track_of_its_set():
    desk = Desk(railway({"1": EAST, "2": later(WEST, 30)}, fields={"1": {"next_train": "2"}}))
    plan = with_movements(desk.planner.plan, "2", edited(0, track="2"))

    assert faults(plan, desk.situation) == ["2 does not take over the set of 1"]
