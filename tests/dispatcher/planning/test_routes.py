"""examples/junction: train 1 turns off for N over the diamond that train 2 crosses from E."""

from dataclasses import replace
from functools import cache

import pytest

from benchmarks.route_optima import compare
from dispatcher.loop import Loop
from dispatcher.planning import Settings, model_of
from dispatcher.state.snapshot import dump_state, load_state
from infrastructure.area.writing import write_area
from infrastructure.plan import parse_plan, plan_json
from infrastructure.plan.checking import PlanChecker
from models.exact.proof.proving import prove
from tests.dispatcher.planning.desk import DOUBLE, Desk, railway, reasons
from tests.dispatcher.planning.throats import junction, random_case, routes
from tests.dispatcher.state.stories import EAST, at
from tests.events.feeds.plans import verdict

compared = cache(compare)


def both_late(area):
    desk = Desk(area)
    desk.tell("07:55", "delay", train="1", station="W", seconds=1020)
    return desk, desk.tell("07:55", "delay", train="2", station="E", seconds=300)


def test_a_train_waits_for_the_other_to_clear_the_diamond():
    desk, plan = both_late(junction())

    assert plan.arrival("2", "J") == at("08:26")
    assert plan.departure("1", "J") == at("08:28:30")
    assert plan.objective == (1050 - 180) + (300 - 180) == 990
    assert reasons(plan, "1")[-1] == "1 waits 30 s at J for 2 to clear the diamond"
    model = desk.planner.model()
    proof = prove(model.tfd_problem, solver="highs")
    assert proof.optimal and model.tfd(proof.bound) == 990


def test_without_routes_nobody_waits_and_the_checker_finds_that_plan_unsafe():
    _, plan = both_late(junction(routes=()))
    desk, _ = both_late(junction())

    assert plan.objective == 960
    assert PlanChecker(junction().network).faults(plan, desk.situation) == [
        "1 takes x at J too soon after 2"
    ]


def facing_where_the_routes_have_no_crossover(area, stored_for):
    """Train 1 runs on the wrong line towards B, where train 2 stands on that track."""
    before = Desk(stored_for)
    before.tell("08:00", "departure", train="1", station="A", line_track="2")
    before.tell("08:09", "arrival", train="2", station="B", track="2")
    state = before.story.state
    for _ in range(2):
        state = load_state(dump_state(state), area)
    return Loop(area, state=state).plan(work_limit=200)


def test_only_routes_that_were_there_when_the_trains_set_out_prove_a_deadlock():
    straight = [{"track": t, "line": x, "line_track": t} for t in "12" for x in ("A-B", "B-C")]
    area = railway(line=DOUBLE, fields={"B": {"routes": straight}})

    assert facing_where_the_routes_have_no_crossover(area, area).deadlocked == ("1", "2")
    plan = facing_where_the_routes_have_no_crossover(area, railway(line=DOUBLE))
    assert (plan.deadlocked, plan.held) == ((), ())
    assert [(alarm.kind, alarm.trains) for alarm in plan.alarms] == [("area_changed", ("1",))]


def test_the_route_time_is_owed_to_a_train_that_has_passed():
    desk, _ = both_late(junction())
    desk.tell("08:15", "departure", train="2", station="E")
    desk.tell("08:17", "departure", train="1", station="W")
    desk.tell("08:26:20", "arrival", train="2", station="J")
    plan = desk.tell("08:27", "arrival", train="1", station="J")

    assert plan.departure("1", "J") == at("08:28:50")


def test_a_train_takes_another_platform_if_no_route_leads_on_from_its_own():
    plan = Desk(railway({"1": EAST}, fields={"B": {"routes": routes("2 B-C 1")}})).planner.plan

    assert (plan.train("1").at("B").track, plan.objective, plan.alarms) == ("2", 0, ())


def test_a_train_on_a_track_with_no_route_on_is_held():
    desk = Desk(railway({"1": EAST}, fields={"B": {"routes": routes("2 B-C 1")}}))
    desk.tell("08:00", "departure", train="1", station="A")
    plan = desk.tell("08:10", "arrival", train="1", station="B", track="1")

    assert plan.departure("1", "B") is None
    assert [held.text for held in plan.held] == ["1 is held at B for a route from B track 1 to B-C"]
    assert [(alarm.kind, alarm.trains) for alarm in plan.alarms] == [("no_route", ("1",))]


def test_a_train_with_no_way_through_at_all_stays_outside():
    ends = {"B": {"routes": routes("1 A-B 1", "2 B-C 1")}}
    plan = Desk(railway({"1": EAST}, fields=ends)).planner.plan

    assert [(held.train, held.section) for held in plan.held] == [("1", "A")]
    assert [alarm.kind for alarm in plan.alarms] == ["no_route"]


def test_a_train_whose_track_is_not_reported_is_taken_to_be_on_one_that_leads_on():
    area = railway({"1": EAST}, fields={"B": {"routes": routes("2 B-C 1")}})
    plan = Desk(area, start="07:00", horizon=600).tell("08:10", "arrival", train="1", station="B")

    assert (plan.train("1").at("B").track, plan.alarms) == ("2", ())


def test_a_train_is_taken_to_leave_on_a_line_track_that_its_platform_reaches():
    fields = {"B": {"routes": routes("1 B-C 1", "2 B-C 2")}}
    desk = Desk(railway({"1": EAST}, line=DOUBLE, fields=fields))
    plan = desk.tell("08:12", "departure", train="1", station="B", track="2")

    assert (plan.train("1").at("B-C").track, plan.alarms) == ("2", ())


def test_of_two_routes_between_the_same_tracks_the_free_one_is_taken_and_kept():
    throat = routes("1 A-B 1 p", "1 A-B 1 q", "2 A-B 1", "2 B-C 1 p", "1 B-C 1")
    desk = Desk(railway(fields={"B": {"routes": throat, "route_time": 90}}))

    for train, station in (("1", "A"), ("2", "C")):
        desk.tell("08:00:10", "departure", train=train, station=station)
        assert max(desk.first.arrival(name, "B") for name in "12") <= at("08:10:10")


def test_the_plan_names_the_route_to_set_and_the_checker_tests_its_switches():
    """Both trains come into B at 08:10, and the only way in for train 2 is over p."""
    throat = routes("1 A-B 1 p", "1 A-B 1 q r", "2 A-B 1", "2 B-C 1 p", "1 B-C 1")
    desk = Desk(railway(fields={"B": {"routes": throat, "route_time": 90}}))
    plan = desk.planner.plan

    assert [plan.train(train).at("B").switches for train in "12"] == [("q", "r"), None]
    assert parse_plan(plan_json(plan)).trains == plan.trains

    def faults(*switches):
        one = plan.train("1")
        moves = [replace(m, switches=switches) if m.section == "B" else m for m in one.movements]
        trains = replace(one, movements=tuple(moves)), plan.train("2")
        checker = PlanChecker(desk.situation.area.network)
        return checker.faults(replace(plan, trains=trains), desk.situation)

    assert faults("q", "r") == []
    assert faults("p") == ["2 takes p at B too soon after 1"]
    assert faults("q") == ["1 takes a route that B does not have"]


@pytest.mark.parametrize("route_time", [0, 90])
def test_the_named_route_changes_when_a_switch_on_it_is_closed(route_time):
    throat = routes("1 B-C 1 p", "1 B-C 1 q")
    desk = Desk(railway({"1": EAST}, fields={"B": {"routes": throat, "route_time": route_time}}))
    (switch,) = desk.planner.plan.train("1").at("B-C").switches

    plan = desk.tell("07:55", "closure", section="B", switch=switch)

    assert {switch, *plan.train("1").at("B-C").switches} == {"p", "q"}
    assert plan.departure("1", "B") == at("08:12")


def test_a_set_that_turns_round_waits_until_its_way_out_can_be_set():
    there = [EAST[0], ("B", "08:10", None, "1")]
    back = [("B", None, "08:12", "1"), ("A", "08:22", None, "1")]
    fields = {"B": {"routes": routes("1 A-B 1 p"), "route_time": 180}, "1": {"next_train": "2"}}
    plan = Desk(railway({"1": there, "2": back}, fields=fields)).planner.plan

    assert (plan.departure("2", "B"), plan.alarms) == (at("08:13"), ())


def test_a_lock_on_a_track_that_no_route_leads_on_from_is_refused():
    desk = Desk(railway({"1": EAST}, fields={"B": {"routes": routes("1 B-C 1")}}))

    assert desk.refusal("07:55", train="1", section="B", track="2") == (
        'the lock "1 takes B track 2" cannot be met: no route takes the train over that track'
    )


def test_a_lock_is_given_up_once_the_train_is_where_no_route_leads_to_its_track():
    fields = {"B": {"routes": routes("1 A-B 1", "2 A-B 2")}}
    desk = Desk(railway({"1": EAST}, line=DOUBLE, fields=fields))
    desk.tell("07:55", "lock", train="1", section="B", track="2")
    plan = desk.tell("08:00", "occupy", train="1", section="A-B", track="1")

    assert plan.train("1").at("B").track == "1"
    assert [alarm.kind for alarm in plan.alarms] == ["broken_lock"]


@pytest.mark.parametrize("seed", range(20))
def test_the_search_and_the_mip_find_the_oracles_optimum(seed):
    _, plan, optimum, proven = compared(seed)

    assert plan.objective == proven == optimum


@pytest.mark.parametrize("seed", range(20))
def test_plans_for_random_areas_pass_the_independent_checker(seed, shared, tmp_path):
    area, plan, _, _ = compared(seed)
    write_area(area, tmp_path)

    assert verdict(shared, replace(area, folder=tmp_path), plan) == "conflict-free"


def test_a_reported_move_that_the_routes_lack_is_believed_and_noted():
    desk = Desk(railway({"1": EAST}, fields={"B": {"routes": routes("2 B-C 1")}}))
    plan = desk.tell("08:12", "departure", train="1", station="B", track="1")

    assert (plan.train("1").at("B").track, plan.arrival("1", "C")) == ("1", at("08:22"))
    assert [(alarm.kind, alarm.section) for alarm in plan.alarms] == [("unlisted_move", "B")]
    assert "from B track 1 to line B-C track 1" in plan.alarms[0].text


@pytest.mark.parametrize("seed", [7, 12, 34, 50])
def test_a_published_plan_is_read_back_with_routes_that_fit_its_times(seed):
    area, events = random_case(seed)
    loop = Loop(area, Settings(workers=1, min_gain=0))
    for event in events:
        loop.apply(event)
    plan = loop.plan(work_limit=3000)

    assert model_of(area, loop.situation, plan).solution.objective == plan.objective
