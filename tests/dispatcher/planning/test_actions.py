"""The advice in a plan, and a controller's answers to it.

With train 1 twenty minutes late at A, meeting there costs 1110, and keeping the meet at B 1890.
"""

import datetime as dt

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dispatcher.loop import Loop
from dispatcher.state.snapshot import dump_state, load_state
from events.schemas import EventError, parse_event
from infrastructure.area import Connection, read_area
from infrastructure.area.prices import Prices
from infrastructure.area.writing import write_area
from infrastructure.plan import parse_plan, plan_json
from infrastructure.traffic import RunKey
from infrastructure.traffic.decisions import Decision, decision_of
from tests.dispatcher.planning.desk import DOUBLE, WORK, Desk, later, railway
from tests.dispatcher.state.stories import EAST, WEST, at, iso

LATE = {"train": "1", "station": "A", "seconds": 1200}


def late_desk(area=None):
    desk = Desk(area)
    (action,) = desk.tell("07:55", "delay", **LATE).actions
    desk.delay = desk.event
    return desk, action


def refusal(desk, time, type, action):
    with pytest.raises(EventError) as caught:
        desk.loop.after(parse_event({"id": "x", "time": iso(time), "type": type, "action": action}))
    return str(caught.value)


def test_a_moved_meet_is_one_action_with_its_cause_and_saving():
    desk, action = late_desk()

    assert (action.kind, action.trains, action.section) == ("meet", ("2", "1"), "A")
    assert (action.text, action.reason) == ("Meet 2 and 1 at A instead of B", "1 is 20 min late")
    assert (action.due, action.event, action.saves) == (at("08:12"), desk.delay, 1890 - 1110)
    assert parse_plan(plan_json(desk.planner.plan)).actions == (action,)


def test_the_cost_is_the_objective_and_the_prices():
    """Train 1 is 1350 s late at B and 1290 s at C. First come, first served moves the meet too."""
    plan = late_desk()[0].planner.plan

    assert plan.cost == round(1110 + 90 + 0.02 * (1350 + 1290))
    assert (plan.first_come, plan.kept_order.objective) == (1110, 1890)


def test_a_punctual_day_has_no_action():
    desk = Desk()
    plans = [desk.tell("08:00", "departure", train=t, station=s) for t, s in ("1A", "2C")]

    assert [(plan.actions, plan.closed_actions, plan.cost) for plan in plans] == [((), (), 0)] * 2


def test_an_action_keeps_its_id_until_it_is_done():
    desk, action = late_desk()
    desk.tell("08:00", "departure", train="2", station="C")
    (same,) = desk.tell("08:10", "arrival", train="2", station="B").actions
    plan = desk.tell("08:12", "departure", train="2", station="B")

    assert (same.id, same.since) == (action.id, at("07:55"))
    assert plan.actions == ()
    assert [(each.id, each.status) for each in plan.closed_actions] == [(action.id, "done")]


def test_advice_that_is_not_followed_lapses_without_an_alarm():
    desk, action = late_desk()
    desk.tell("08:00", "departure", train="2", station="C")
    desk.tell("08:10", "arrival", train="2", station="B")
    plan = desk.tell("08:11", "departure", train="1", station="A")

    assert (plan.actions, plan.alarms) == ((), ())
    assert [(each.id, each.status) for each in plan.closed_actions] == [(action.id, "lapsed")]


def test_advice_that_is_withdrawn_says_so():
    desk, _ = late_desk()
    plan = desk.tell("07:56", "lift", event=desk.delay)

    assert (plan.objective, plan.actions) == (0, ())
    assert [(a.status, a.reason) for a in plan.closed_actions] == [
        ("withdrawn", "it is no longer needed")
    ]


def test_a_rejected_meet_stays_where_it_was_booked():
    desk, action = late_desk()
    plan = desk.tell("07:56", "reject", action=action.id, by="Desk 2")

    assert (plan.objective, plan.actions) == (1890, ())
    assert [(a.id, a.status, a.by) for a in plan.closed_actions] == [
        (action.id, "rejected", "Desk 2")
    ]
    assert desk.tell("07:57", "delay", **LATE | {"seconds": 1260}).actions == ()


@pytest.mark.parametrize("seconds", [[2400], [0, 1200]])
def test_a_new_cause_brings_rejected_advice_back(seconds):
    desk, action = late_desk()
    desk.tell("07:56", "reject", action=action.id)
    plans = [desk.tell("07:57", "delay", **LATE | {"seconds": each}) for each in seconds]

    assert [each.id for each in plans[-1].actions] == [action.id]


def test_an_accepted_meet_is_kept_when_it_no_longer_pays():
    desk, action = late_desk()
    desk.tell("07:56", "accept", action=action.id, by="Desk 1")
    plan = desk.tell("07:57", "delay", **LATE | {"seconds": 300})

    assert plan.objective == 1110
    assert [(a.id, a.status, a.by, a.reason) for a in plan.actions] == [
        (action.id, "accepted", "Desk 1", action.reason)
    ]


def test_a_controller_can_change_their_mind_or_lift_an_answer():
    desk, action = late_desk()
    desk.tell("07:56", "accept", action=action.id)

    assert desk.tell("07:57", "reject", action=action.id).objective == 1890
    assert desk.tell("07:58", "lift", event=desk.event).objective == 1110


def test_an_answer_survives_a_restart():
    desk, action = late_desk()
    desk.tell("07:56", "reject", action=action.id)
    area = desk.loop.state.area
    plan = Loop(area, state=load_state(dump_state(desk.loop.state), area)).plan(work_limit=WORK)

    assert (plan.objective, plan.actions) == (1890, ())


def test_an_answer_that_cannot_be_met_is_refused():
    desk, action = late_desk()

    assert refusal(desk, "07:56", "accept", "nonsense").startswith('there is no action "nonsense"')
    desk.tell("08:12", "departure", train="2", station="B")
    assert refusal(desk, "08:13", "reject", action.id) == "train 2 has already entered A-B"


def test_a_train_goes_ahead_of_a_late_one_in_one_action_over_both_lines():
    area = railway({"1": EAST, "3": later([(*row[:3], "2") for row in EAST], 12)}, line=DOUBLE)
    desk = Desk(area)
    (action,) = desk.tell("07:55", "delay", **LATE | {"seconds": 1800}).actions

    assert (action.kind, action.text) == ("order", "Send 3 from A ahead of 1")
    assert desk.tell("07:56", "accept", action=action.id).actions[0].status == "accepted"


def test_a_closed_track_is_one_action_and_the_train_goes_back_when_it_opens():
    desk = Desk(railway({"1": EAST}, line=DOUBLE))
    (action,) = desk.tell("07:51", "closure", section="B-C", track="1").actions
    closure = desk.event

    assert (action.kind, action.text) == ("track", "Run 1 on the wrong line from B to C")
    assert (action.event, action.saves) == (closure, None)
    assert "closed" in refusal(desk, "07:52", "reject", action.id)
    plan = desk.tell("07:53", "lift", event=closure)
    assert (plan.train("1").at("B-C").track, plan.actions) == ("1", ())


def test_wrong_line_running_is_an_action_also_from_a_platform_that_was_not_booked():
    desk = Desk(railway({"1": EAST}, line=DOUBLE))
    desk.tell("07:59", "arrival", train="1", station="A", track="2")
    (action,) = desk.tell("07:59", "closure", section="A-B", track="1").actions

    assert action.text == "Run 1 on the wrong line from A to B"


def test_a_rejected_platform_change_has_the_train_wait_for_its_own():
    """Track 1 of B opens at 08:20, ten minutes after the train is due."""
    desk = Desk(railway({"1": EAST}))
    (action,) = desk.tell("07:51", "closure", section="B", track="1", until=iso("08:20")).actions
    plan = desk.tell("07:52", "reject", action=action.id)

    assert (action.text, action.saves) == ("Take 1 into track 2 at B instead of track 1", 360)
    assert (plan.train("1").at("B").track, plan.objective) == ("1", 360)


@pytest.mark.parametrize(("price", "track"), [(300, "2"), (400, "1")])
def test_the_area_sets_what_another_platform_must_save(price, track, tmp_path):
    write_area(railway({"1": EAST}).with_prices(Prices(other_track=price)), tmp_path / "area")
    desk = Desk(read_area(tmp_path / "area"))
    plan = desk.tell("07:51", "closure", section="B", track="1", until=iso("08:20"))

    assert plan.train("1").at("B").track == track


def test_a_rejected_hold_moves_to_another_station_for_as_long_as_there_is_one():
    desk = Desk(railway({"1": EAST}))
    (at_b,) = desk.tell("07:55", "closure", section="B-C", until=iso("08:40")).actions
    (at_a,) = desk.tell("07:56", "reject", action=at_b.id).actions

    assert (at_a.kind, at_a.section) == ("hold", "A")
    assert refusal(desk, "07:57", "reject", at_a.id).endswith("has no other station to wait at")


def test_a_closure_holds_a_train_at_a_station():
    desk = Desk(railway({"1": EAST}))
    (action,) = desk.tell("07:55", "closure", section="B-C", until=iso("08:40")).actions

    assert (action.kind, action.text) == ("hold", "Hold 1 at B until 08:40")
    assert (action.due, action.event) == (at("08:12"), desk.event)


@pytest.mark.parametrize(("price", "text"), [(600, "Hold 2 at B until 08:17"), (30, "Let 2 leave")])
def test_a_connection_is_held_or_dropped_and_can_be_overruled(price, text):
    """Train 1 comes in at 08:15. Waiting for it costs train 2 a delay of 240 s, 60 s in TFD+3."""
    connection = Connection(
        from_train="1", to_train="2", station="B", min_transfer=120, price=price
    )
    desk = Desk(railway({"1": EAST, "2": WEST}, line=DOUBLE, connections=[connection]))
    (action,) = desk.tell("07:55", "delay", **LATE | {"seconds": 300}).actions
    before = desk.planner.plan.departure("2", "B")
    after = desk.tell("07:56", "reject", action=action.id).departure("2", "B")

    assert action.kind == "connection"
    assert action.text.startswith(text)
    assert {before, after} == {at("08:12"), at("08:17")}


NAMES = st.text(min_size=1, max_size=8)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(NAMES, NAMES, NAMES)
def test_an_id_gives_back_its_decision_whatever_the_names(first, second, line):
    date = dt.date(2026, 3, 2)
    decision = Decision("meet", (RunKey(first, date), RunKey(second, date)), (line,))

    assert decision_of(decision.id) == decision
    assert not {"/", " ", "?", "#"} & {*decision.id}


def test_an_entry_that_nobody_saw_is_not_taken_for_an_overtaking():
    """Train 1 is so late at C that it seems to have passed B after train 2, which follows it."""
    first = [EAST[0], ("C", "08:20", "08:32", "1"), ("D", "08:42", None, "1")]
    second = [(*row[:3], "2") for row in later(first, 4)]
    desk = Desk(railway({"1": first, "2": second}, "ABCD", line={"blocks": 4}))
    desk.tell("08:00", "departure", train="1", station="A")
    desk.tell("08:04", "departure", train="2", station="A")

    assert desk.tell("08:30", "arrival", train="1", station="C").actions == ()
