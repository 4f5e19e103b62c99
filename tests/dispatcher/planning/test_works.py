from dataclasses import replace

from dispatcher.state.snapshot import dump_state, load_state
from infrastructure.plan.checking import PlanChecker
from tests.dispatcher.planning.desk import DOUBLE, Desk, railway, reasons
from tests.dispatcher.state.stories import EAST, at, iso

SLOW = [("A", None, "08:00", "1"), ("B", "08:20", "08:21", "1"), ("C", "08:31", None, "1")]


def works(start, until, section="A-B"):
    return {"section": section, "from": iso(start), "until": iso(until)}


def test_a_train_that_would_not_be_clear_in_time_waits_until_the_works_end():
    desk = Desk(railway({"1": SLOW}, line={"blocks": 4}), "07:30")
    plan = desk.tell("07:30", "closure", **works("08:02", "08:30"))

    assert (plan.departure("1", "A"), plan.objective) == (at("08:30"), 1800 - 180)
    assert reasons(plan, "1") == ["1 waits 30 min at A for the closure of A-B until 08:30"]


def test_a_train_may_leave_the_track_at_the_very_second_that_the_works_start():
    plan = Desk(railway({"1": EAST})).tell("07:55", "closure", **works("08:10", "08:30"))

    assert (plan.departure("1", "A"), plan.held, plan.alarms) == (at("08:00"), (), ())


def test_a_train_is_not_sent_in_to_be_kept_there_by_another():
    """B has one track, where 3 stands until 08:14. Train 1 could reach it by 08:10."""
    ahead = [("B", "07:58", "08:14", "1"), ("C", "08:24", None, "1")]
    desk = Desk(railway({"1": EAST, "3": ahead}, fields={"B": {"tracks": ["1"]}}))
    desk.tell("07:58", "arrival", train="3", station="B")
    plan = desk.tell("07:59", "closure", **works("08:12", "08:20"))

    assert plan.departure("1", "A") == at("08:20")


def test_a_train_takes_the_other_track_if_it_cannot_clear_its_own():
    desk = Desk(railway({"1": EAST}, line=DOUBLE))
    plan = desk.tell("07:55", "closure", track="1", **works("08:05", "09:00"))

    assert (plan.train("1").at("A-B").track, plan.objective) == ("2", 0)


def test_a_train_that_is_on_the_line_already_runs_on_with_an_alarm_until_it_is_clear():
    desk = Desk(railway(line={"blocks": 3}))
    desk.tell("08:00", "departure", train="1", station="A")
    plan = desk.tell("08:01", "closure", **works("08:05", "08:25"))

    assert (plan.arrival("1", "B"), plan.departure("2", "B")) == (at("08:10"), at("08:25"))
    assert [(a.kind, a.trains, a.text) for a in plan.alarms] == [
        (
            "works_not_clear",
            ("1",),
            "1 is on A-B until 08:10, so the works there cannot start at 08:05",
        )
    ]
    assert "works_not_clear" in {alarm.kind for alarm in desk.tell("08:07", "tick").alarms}
    plan = desk.tell("08:10", "arrival", train="1", station="B")
    assert "works_not_clear" not in {alarm.kind for alarm in plan.alarms}


def test_a_sudden_closure_lets_a_train_run_on_with_no_such_alarm():
    desk = Desk(railway({"1": EAST}))
    desk.tell("08:00", "departure", train="1", station="A")
    plan = desk.tell("08:05", "closure", section="A-B", until=iso("08:30"))

    assert (plan.objective, plan.alarms) == (0, ())


def test_the_checker_finds_a_train_that_is_sent_into_works():
    desk = Desk(railway({"1": EAST}))
    situation = desk.supposing("07:50", "closure", **works("08:09", "08:30"))
    plan = replace(desk.planner.plan, now=situation.now)

    assert PlanChecker(situation.area.network).faults(plan, situation) == [
        "1 is still on A-B track 1 when the works there start"
    ]


def test_a_snapshot_remembers_that_works_were_announced():
    desk = Desk()
    desk.tell("07:55", "closure", **works("08:05", "08:25"))
    state = load_state(dump_state(desk.story.state), desk.story.state.area)

    assert [closure.announced for closure in state.closures] == [True]
