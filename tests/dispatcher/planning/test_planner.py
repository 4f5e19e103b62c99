import threading
from dataclasses import replace

import pytest

from dispatcher.planning import STRATEGIES, Planner, Settings, model_of
from dispatcher.state import State, apply
from events.schemas import parse_event
from infrastructure.area import read_area
from infrastructure.plan import Verification, parse_plan, plan_json, read_plan
from models.engine.checker import check
from models.engine.solver import solve
from models.errors import InputError
from tests.conftest import ROOT
from tests.dispatcher.planning.desk import WORK, Desk, later, railway, reasons
from tests.dispatcher.state.stories import EAST, WEST, at, iso, situation_of

LATE = {"train": "1", "station": "A", "seconds": 1200}


def meet_example():
    folder = ROOT / "examples" / "meet"
    area = read_area(folder)
    event = parse_event((folder / "events.jsonl").read_bytes())
    return area, situation_of(apply(State.start(area), event)), read_plan(folder / "plan.json")


def moves(plan):
    return [[(m.section, m.track, m.enter, m.leave) for m in t.movements] for t in plan.trains]


def test_the_example_gives_the_example_plan():
    area, situation, expected = meet_example()
    planner = Planner(area)
    planner.repair(situation)
    plan = planner.improve(work_limit=WORK)

    assert (plan.objective, moves(plan)) == (1110, moves(expected))


def test_an_order_lock_is_kept_until_it_is_lifted():
    desk = Desk()
    desk.tell("07:55", "delay", **LATE)
    plan = desk.tell("07:56", "lock", section="A-B", train="1", before="2")

    assert plan.objective == 1890
    assert [lock.text for lock in plan.locks] == ["1 enters A-B before 2"]
    assert reasons(plan, "2") == ["2 waits 18 min 30 s at B for 1, which is locked to go first"]
    assert desk.tell("07:57", "lift", event=desk.event).objective == 1110


def test_a_track_lock_moves_the_other_train():
    plan = Desk().tell("07:55", "lock", section="B", train="1", track="2")

    assert [plan.train(name).at("B").track for name in "12"] == ["2", "1"]
    assert plan.objective == 0


def test_a_lock_behind_a_train_beyond_the_horizon_holds_the_other():
    desk = Desk(railway({"1": later(EAST, 120), "2": WEST}))
    plan = desk.tell("07:55", "lock", section="A-B", train="1", before="2")

    assert plan.departure("2", "B") is None


def test_a_lock_that_would_deadlock_is_refused():
    desk = Desk(railway({"1": EAST, "2": WEST}))
    desk.tell("07:55", "lock", section="A-B", train="2", before="1")
    possible = desk.refusal("07:56", section="B-C", train="2", before="1")
    impossible = desk.refusal("07:56", section="B-C", train="1", before="2")

    assert possible is None
    assert impossible == (
        'the lock "1 enters B-C before 2" cannot be met: '
        'it would lead to a deadlock, as "2 enters A-B before 1" is locked'
    )


def test_a_lock_behind_a_held_train_is_refused():
    desk = Desk(railway({"1": EAST, "3": later(EAST, 20)[1:]}))
    desk.tell("07:55", "closure", section="A-B")
    refusal = desk.refusal("07:56", section="B-C", train="1", before="3")

    assert "3 would be held by the closure of A-B" in refusal


def test_a_lock_that_the_trains_have_made_impossible_raises_an_alarm():
    desk = Desk()
    desk.tell("07:55", "lock", section="B-C", train="1", before="2")
    desk.tell("07:55", "lock", section="A-B", train="2", before="1")
    plan = desk.planner.plan

    assert [alarm.kind for alarm in plan.alarms] == ["broken_lock"]
    assert len(plan.locks) == 1


@pytest.mark.parametrize(("window", "leaves"), [(120, "08:00"), (0, "08:15:30")])
def test_a_decision_inside_the_commit_window_stays(window, leaves):
    rows = [{"station": "B", "departure": "08:05"}, {"station": "A", "arrival": "08:15"}]
    desk = Desk(railway({"1": EAST}), commit_window=window)
    plan = desk.tell("07:59", "add_train", train="8", rows=rows, weight=10)

    assert plan.departure("1", "A") == at(leaves)


@pytest.mark.parametrize(("seconds", "meet_moves"), [(865, False), (875, True)])
def test_an_order_changes_only_for_a_gain_above_the_threshold(seconds, meet_moves):
    """Keeping the meet costs 2 x seconds - 510, against 1110: a gain of 110 s, or of 130 s.

    Moving it has a price of 90 s, and must gain 30 s more. Delay at stops comes to under 10 s.
    """
    plan = Desk(min_gain=30).tell("07:55", "delay", train="1", station="A", seconds=seconds)

    assert plan.objective == (1110 if meet_moves else 2 * seconds - 510)


def test_a_report_that_confirms_the_plan_needs_no_search_and_leaves_other_trains_alone():
    desk = Desk()
    before = desk.tell("07:55", "delay", **LATE)
    desk.story.tell("08:00", "departure", train="2", station="C")
    after = desk.planner.repair(desk.story.situation())

    assert desk.planner.settled
    assert after.train("1") is before.train("1")

    desk.story.tell("08:01", "slow_train", train="2", percent=50)
    desk.planner.repair(desk.story.situation())
    assert not desk.planner.settled


def test_a_cancelled_search_leaves_the_work_for_later():
    desk, cancel = Desk(), threading.Event()
    desk.story.tell("07:55", "delay", **LATE)
    desk.planner.repair(desk.story.situation())
    cancel.set()

    assert desk.planner.improve(time_limit=60, cancel=cancel).objective == 1890
    assert not desk.planner.settled


def test_a_what_if_changes_nothing():
    desk = Desk()
    before = desk.planner.plan
    answer = desk.planner.what_if(desk.supposing("07:55", "delay", **LATE), work_limit=WORK)

    assert (answer.objective_before, answer.plan.objective) == (0, 1110)
    assert [change.text for change in answer.changes] == ["meet of 1 and 2 moved from B to A"]
    assert answer.delays == {"1": (0, 1290)}
    assert desk.planner.plan is before
    assert moves(desk.tell("07:55", "tick")) == moves(before)


def test_the_published_decisions_survive_a_restart():
    desk = Desk(min_gain=600)
    desk.tell("07:55", "delay", **LATE)
    plan = desk.tell("07:56", "delay", train="1", station="A", seconds=805)
    assert plan.objective == 1110  # The meet stays at A, as moving it back gains too little.

    restarted = Planner(desk.situation.area, previous=parse_plan(plan_json(plan)))
    again = restarted.repair(desk.situation)
    assert (moves(again), again.changes, again.revision) == (moves(plan), (), plan.revision + 1)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_every_strategy_keeps_the_meet_or_moves_it(strategy):
    plan = Desk(strategy=strategy).tell("07:55", "delay", **LATE)

    known = {"search": {1110}, "first-come": {1110}, "timetabled-order": {1890}}
    assert plan.objective in known.get(strategy, {1110, 1890})
    assert plan.strategy == strategy


def stopping(stations, leaves):
    """Ten minutes a line, and two at each stop."""
    rows = [(stations[0], None, "08:00", None)]
    for number, station in enumerate(stations[1:]):
        rows += later([(station, "08:10", "08:12", None)], 12 * number)
    return later([*rows[:-1], (*rows[-1][:2], None, None)], leaves)


@pytest.mark.parametrize("with_third", [True, False])
def test_a_rule_that_runs_into_a_deadlock_backs_out_and_counts_it(with_third):
    """The third train brings a conflict in which either order would close a circuit."""
    trains = {"1": stopping("CD", 5), "2": stopping("DCBA", 0)}
    trains |= {"3": stopping("CBA", 20)} if with_third else {}
    desk = Desk(railway(trains, "ABCD", fields={"B": {"tracks": ["1"]}}), strategy="most-delay")
    plan = desk.planner.plan

    assert (desk.planner.recoveries, plan.deadlocked) == (int(with_third), ())
    assert all(plan.train(t).movements[-1].section == rows[-1][0] for t, rows in trains.items())


def test_an_unknown_strategy_is_refused():
    with pytest.raises(InputError, match="use one of search, "):
        Settings(strategy="best")


@pytest.mark.parametrize(("weight", "kept"), [(1, 1890), (0.5, 960 + 465)])
def test_a_better_schedule_for_the_model_is_adopted(weight, kept):
    desk = Desk(railway(fields={"2": {"weight": weight}}))
    desk.story.tell("07:55", "delay", **LATE)
    desk.planner.repair(desk.story.situation())
    model = desk.planner.model()
    check(model.tfd_problem, model.schedule)
    best = solve(model.tfd_problem, work_limit=WORK).schedule

    assert (model.tfd(model.schedule.objective), model.tfd(best.objective)) == (kept, 1110)
    assert desk.planner.adopt(model, best).objective == 1110
    assert desk.planner.adopt(model, model.schedule) is None
    assert desk.planner.verified(model, Verification(1110, True, "highs")).verification.optimal
    desk.tell("07:56", "tick")
    assert desk.planner.verified(model, Verification(1110, True, "highs")) is None


def test_the_model_of_a_plan_from_a_file_has_the_plans_own_times():
    area, situation, plan = meet_example()
    first = plan.trains[0]
    shifted = [
        replace(m, enter=m.enter + 100 * bool(i), leave=m.leave + 100)
        for i, m in enumerate(first.movements)
    ]
    dawdling = replace(plan, trains=(replace(first, movements=tuple(shifted)), plan.trains[1]))

    for published, objective in (plan, 1110), (dawdling, 1210):
        model = model_of(area, situation, published)
        check(model.tfd_problem, model.schedule)
        assert model.tfd(model.schedule.objective) == objective
    with pytest.raises(InputError, match="1 leaves A before it is ready"):
        model_of(area, situation, Desk().planner.plan)


def test_a_turnaround_survives_a_restart():
    desk = Desk(railway({"1": EAST, "2": later(WEST, 30)}, fields={"1": {"next_train": "2"}}))
    plan = desk.planner.plan

    restarted = Planner(desk.situation.area, previous=plan)
    assert moves(restarted.repair(desk.situation)) == moves(plan)
    model = model_of(desk.situation.area, desk.situation, plan)
    assert model.schedule.objective == 0


def test_a_train_that_cannot_start_within_the_horizon_still_counts():
    desk = Desk(railway({"1": EAST}), horizon=1200)
    plan = desk.tell("07:55", "closure", section="A", until=iso("09:00"))

    assert (plan.trains, [held.train for held in plan.held]) == ((), ["1"])
    assert plan.objective == at("09:22") - at("08:22") - 180


def test_plans_that_nobody_reads_can_do_without_explanations():
    desk = Desk()
    desk.planner.explains = False
    plan = desk.tell("07:55", "delay", **LATE)

    assert (plan.objective, plan.changes, plan.kept_order) == (1110, (), None)
