from dataclasses import replace

import pytest

from dispatcher.state.snapshot import dump_state, load_state
from events.schemas import EventError
from infrastructure.plan.checking import PlanChecker
from tests.dispatcher.planning.desk import DOUBLE, Desk, railway, reasons
from tests.dispatcher.planning.throats import junction, routes
from tests.dispatcher.state.stories import EAST, at, iso


def test_a_train_waits_until_the_switch_on_its_route_opens():
    plan = Desk(junction()).tell("07:55", "closure", section="J", switch="p1", until=iso("08:15"))

    assert (plan.departure("1", "J"), plan.train("2").delay) == (at("08:15"), 0)
    assert reasons(plan, "1") == [
        "1 waits 4 min at J for the closure of switch p1 at J until 08:15"
    ]
    assert [(r.kind, r.switch, r.text, r.until) for r in plan.restrictions] == [
        ("closed_switch", "p1", "switch p1 at J is closed", at("08:15"))
    ]


@pytest.mark.parametrize(("start", "leaves"), [("08:11:01", "08:11"), ("08:11", "08:15")])
def test_a_train_passes_up_to_the_second_before_the_closure(start, leaves):
    period = {"from_": iso(start), "until": iso("08:15")}
    plan = Desk(junction()).tell("07:55", "closure", section="J", switch="p1", **period)

    assert plan.departure("1", "J") == at(leaves)


def test_with_no_end_a_train_is_held_where_it_blocks_nobody_until_the_lift():
    desk = Desk(junction())
    plan = desk.tell("07:55", "closure", section="J", switch="p1")

    # At J it would stand on the only track that trains from W can reach.
    assert [(held.text, held.event) for held in plan.held] == [
        ("1 is held at W for the closure of switch p1 at J", desk.event)
    ]
    lifted = desk.tell("07:56", "lift", event=desk.event)
    assert (lifted.held, lifted.restrictions, lifted.train("1").delay) == ((), (), 0)


def test_the_first_answer_takes_the_train_round_a_closed_switch_however_far_back_it_must_cross():
    throat = routes("1 A-B 1", "2 A-B 2", "1 B-C 1 p", "2 B-C 2")
    desk = Desk(railway({"1": EAST}, line=DOUBLE, fields={"B": {"routes": throat}}))
    desk.tell("07:55", "closure", section="B", switch="p")

    assert [movement.track for movement in desk.first.train("1").movements] == list("12221")
    assert desk.first.train("1").delay == 0
    assert "switch p at B is closed" in {change.reason for change in desk.first.changes}


def test_a_closed_track_holds_a_train_back_if_routes_lead_to_no_other():
    plan = Desk(junction()).tell("07:55", "closure", section="J", track="1")

    assert [held.text for held in plan.held] == ["1 is held at W for the closure of J track 1"]


def test_a_train_that_a_switch_keeps_waiting_is_not_taken_to_be_lost_or_gone():
    desk = Desk(junction())
    desk.story.tell("08:10", "arrival", train="1", station="J")
    desk.story.tell("08:10", "closure", section="J", switch="p1")
    train = desk.tell("11:00", "tick").train("1")

    assert (train.movements[-1].section, train.stale) == ("J", False)


def test_the_checker_finds_a_route_over_a_closed_switch():
    desk = Desk(junction())
    situation = desk.supposing("07:50", "closure", section="J", switch="p1")
    plan = replace(desk.planner.plan, now=situation.now)

    assert PlanChecker(junction().network).faults(plan, situation) == [
        "1 takes a route at J while it is closed"
    ]


def test_a_snapshot_keeps_a_closed_switch_while_the_area_has_it():
    desk = Desk(junction())
    desk.tell("07:55", "closure", section="J", switch="x")
    stored = dump_state(desk.story.state)

    assert [each.switch for each in load_state(stored, junction()).closed_switches] == ["x"]
    changed = load_state(stored, junction(routes=()))
    assert (changed.closed_switches, changed.alarms[-1].kind) == ((), "area_changed")


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"section": "J", "switch": "y"}, 'J has no switch or crossing "y". Its routes use p1, p2'),
        ({"section": "W", "switch": "x"}, "no route of W names a switch"),
        ({"section": "J-E", "switch": "x"}, "J-E is a line"),
        ({"section": "J", "switch": "x", "track": "1"}, "not both"),
    ],
)
def test_a_closure_must_name_a_switch_that_exists(fields, message):
    with pytest.raises(EventError, match=message):
        Desk(junction()).tell("07:55", "closure", **fields)
