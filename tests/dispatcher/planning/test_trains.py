import pytest

from infrastructure.area import Connection
from tests.dispatcher.planning.desk import DOUBLE, Desk, later, railway, reasons
from tests.dispatcher.state.stories import EAST, WEST, at


def test_a_late_train_moves_the_meet_to_its_origin():
    desk = Desk()
    plan = desk.tell("07:55", "delay", train="1", station="A", seconds=1200)

    assert (desk.first.objective, plan.objective) == (1890, 1110)
    assert plan.departure("2", "B") == at("08:12")
    assert plan.departure("1", "A") == at("08:22:30")
    [change] = plan.changes
    assert (change.text, change.reason) == ("meet of 1 and 2 moved from B to A", "1 is 20 min late")
    assert reasons(plan, "1") == [
        "1 waits 20 min at A for its reported delay",
        "1 waits 2 min 30 s at A for 2 to clear A-B",
    ]
    assert plan.kept_order.objective == 1890
    assert [(c.trains, c.section) for c in plan.kept_order.conflicts] == [(("2", "1"), "A-B")]


@pytest.mark.parametrize(("weight", "objective"), [(1, 360 + 330), (1.5, 360 + 495), (3, 1110)])
def test_a_weighty_train_does_not_wait(weight, objective):
    desk = Desk(railway(fields={"2": {"weight": weight}}))

    assert desk.tell("07:55", "delay", train="1", station="A", seconds=600).objective == objective


def test_a_fast_train_overtakes_a_slowed_one():
    slow = [("A", None, "08:00", "1"), ("B", "08:10", "08:12", "1"), ("C", "08:42", None, "1")]
    fast = [("A", None, "08:35", "2"), ("B", "08:45", "08:46", "2"), ("C", "08:56", None, "2")]
    plan = Desk(railway({"1": slow, "3": fast})).tell(
        "07:55", "delay", train="1", station="B", seconds=1980
    )

    assert [change.text for change in plan.changes] == ["3 now overtakes 1 at B"]
    assert plan.objective == (at("09:26:30") - at("08:42")) - 180


def test_a_turnaround_passes_the_delay_on():
    desk = Desk(railway({"1": EAST, "2": later(WEST, 30)}, fields={"1": {"next_train": "2"}}))
    plan = desk.tell("07:55", "delay", train="1", station="A", seconds=1200)

    assert (plan.arrival("1", "C"), plan.departure("2", "C")) == (at("08:41"), at("08:42"))
    assert plan.objective == (1140 - 180) + (660 - 180)
    assert plan.train("1").next_train == "2"
    assert plan.train("2").at("C").track == plan.train("1").at("C").track
    assert reasons(plan, "2") == ["2 waits 12 min at C for its set, which arrives as 1"]


def test_a_set_keeps_its_track_until_its_next_train_leaves():
    trains = {"1": EAST, "2": later(WEST, 60), "3": later(EAST, 15)}
    desk = Desk(railway(trains, fields={"1": {"next_train": "2"}}))
    plan = desk.tell("08:22", "arrival", train="1", station="C", track="1")

    assert plan.train("3").at("C").track == "2"
    assert plan.departure("2", "C") == at("09:00")


def test_a_partly_cancelled_train_frees_the_rest_of_its_way():
    desk = Desk()
    desk.tell("07:55", "delay", train="1", station="A", seconds=1200)
    plan = desk.tell("07:56", "cancel", train="2", from_="B")

    assert plan.train("2").movements[-1].section == "B"
    assert plan.objective == 1140 - 180


def test_a_short_turn_keeps_both_trains_off_a_closed_line():
    desk = Desk(railway({"1": EAST, "2": later(WEST, 10)}))
    desk.tell("07:55", "closure", section="B-C")
    desk.tell("07:55", "cancel", train="1", from_="B", next_train="2")
    plan = desk.tell("07:56", "delay", train="1", station="A", seconds=1200)

    assert [move.section for move in plan.train("2").movements] == ["B", "A-B", "A"]
    assert (plan.arrival("1", "B"), plan.arrival("2", "A")) == (at("08:30"), at("08:41"))
    assert (plan.objective, plan.held) == ((1200 - 180) + (540 - 180), ())


def test_an_added_train_is_fitted_in():
    rows = [{"station": "A", "departure": "08:15"}, {"station": "B", "arrival": "08:25"}]
    plan = Desk().tell("07:55", "add_train", train="9", rows=rows)

    assert plan.departure("9", "A") == at("08:22:30")
    assert plan.objective == 450 - 180


@pytest.mark.parametrize(
    ("price", "leaves", "objective"), [(600, "08:23", 420 + 300), (200, "08:15", 420)]
)
def test_a_connection_is_held_unless_that_costs_more_than_its_price(price, leaves, objective):
    onward = [("B", None, "08:15", "2"), ("C", "08:25", None, "2")]
    link = Connection(from_train="1", to_train="3", station="B", min_transfer=180, price=price)
    desk = Desk(railway({"1": EAST[:2], "3": onward}, connections=[link]))
    plan = desk.tell("07:55", "delay", train="1", station="A", seconds=600)

    assert (plan.departure("3", "B"), plan.objective) == (at(leaves), objective)
    if leaves == "08:15":
        assert plan.recent_changes[0].text == "connection from 1 to 3 at B is dropped"
    else:
        assert reasons(plan, "3") == ["3 waits 8 min at B for the connection from 1"]
        desk.tell("08:20", "arrival", train="1", station="B")
        assert desk.tell("08:22", "tick").departure("3", "B") == at("08:23")


def test_a_silent_train_slips_and_is_marked_stale():
    desk = Desk(railway({"1": EAST}))
    desk.tell("08:00", "departure", train="1", station="A")
    plan = desk.tell("08:20", "tick")

    assert (plan.arrival("1", "B"), plan.arrival("1", "C")) == (at("08:20"), at("08:31"))
    assert plan.train("1").stale


def test_a_train_that_beat_its_minimum_is_taken_as_reported():
    desk = Desk()
    desk.tell("08:00", "departure", train="1", station="A")
    plan = desk.tell("08:04", "arrival", train="1", station="B")

    assert (plan.arrival("1", "B"), plan.departure("1", "B") >= at("08:12")) == (at("08:04"), True)


def test_two_trains_reported_on_one_track_both_keep_others_off_it():
    desk = Desk(railway({"1": EAST, "2": WEST, "3": later(EAST, 11)}, line=DOUBLE))
    desk.tell("08:10", "arrival", train="1", station="B", track="1")
    desk.tell("08:10", "arrival", train="2", station="B", track="1")
    desk.tell("08:10", "closure", section="B", track="2")
    plan = desk.tell("08:10", "delay", train="2", station="B", seconds=1080)

    assert plan.departure("1", "B") == at("08:12")
    assert plan.arrival("3", "B") == at("08:30:30")


def test_trains_reported_head_on_are_named_and_the_rest_is_planned():
    elsewhere = [("C", None, "08:30", "1"), ("D", "08:40", None, "1")]
    trains = {"1": EAST, "2": WEST, "3": later(EAST, 30), "9": elsewhere}
    desk = Desk(railway(trains, "ABCD", {"blocks": 3}))
    desk.tell("08:11", "departure", train="1", station="A")
    plan = desk.tell("08:12", "departure", train="2", station="B")

    assert plan.deadlocked == ("1", "2")
    assert [alarm.trains for alarm in plan.alarms if alarm.kind == "deadlock"] == [("1", "2")]
    assert [held.section for held in plan.held if held.train == "3"] == ["A"]
    assert plan.arrival("9", "D") == at("08:40")


def test_a_train_that_is_out_of_a_deadlock_has_kept_one_track_along_its_line():
    desk = Desk(railway(line=DOUBLE | {"blocks": 3}))
    desk.tell("08:11", "departure", train="1", station="A", line_track="2")
    stuck = desk.tell("08:12", "departure", train="2", station="B", line_track="2")
    desk.story.tell("08:13", "retract", event="e2")
    desk.story.tell("08:11", "departure", train="1", station="A")
    desk.story.tell("08:13", "cancel", train="2")
    plan = desk.tell("08:21", "arrival", train="1", station="B")

    assert stuck.deadlocked == ("1", "2")
    assert [m.track for m in plan.train("1").movements if m.section == "A-B"] == ["2"] * 3


def test_trains_that_ignore_the_advice_to_change_sides_are_in_no_deadlock():
    trains = {"1": EAST, "3": later(EAST, 2), "2": WEST, "4": later(WEST, 2)}
    desk = Desk(railway(trains, line=DOUBLE | {"blocks": 2, "headway": 60}))
    desk.tell("07:55", "lock", train="1", section="A-B", track="2")
    desk.story.tell("08:11", "lift", event=desk.event)
    for time, train, station in ("08:11", "1", "A"), ("08:12", "2", "B"), ("08:14", "4", "B"):
        desk.story.tell(time, "departure", train=train, station=station)
    desk.story.tell("08:13", "departure", train="3", station="A")
    plan = desk.tell("08:18", "tick")

    assert plan.deadlocked == ()
    tracks = {t.train: {m.track for m in t.movements if m.section == "A-B"} for t in plan.trains}
    assert tracks == {"1": {"1"}, "3": {"1"}, "2": {"2"}, "4": {"2"}}


def test_two_full_stations_that_face_each_other_are_a_deadlock():
    desk = Desk(
        railway({"1": EAST, "3": later(EAST, 11), "2": later(WEST, 25), "4": later(WEST, 30)})
    )
    for train, track in ("1", "1"), ("3", "2"):
        desk.story.tell("08:11", "departure", train=train, station="A")
        desk.tell("08:21", "arrival", train=train, station="B", track=track)
    for train, track in ("2", "1"), ("4", "2"):
        plan = desk.tell("08:21", "occupy", train=train, section="C", track=track)

    assert plan.deadlocked == ("1", "2", "3", "4")


def test_the_horizon_cuts_a_train_short_but_counts_its_whole_delay():
    desk = Desk(railway({"1": EAST}), horizon=1800)
    plan = desk.tell("07:55", "delay", train="1", station="A", seconds=1200)

    assert [(m.section, m.leave) for m in plan.train("1").movements] == [
        ("A", at("08:20")),
        ("A-B", None),
    ]
    assert plan.objective == 1140 - 180


def test_the_horizon_hides_no_deadlock():
    """B has one track, so the second train must not set out, though they would meet only later."""
    fields = {"B": {"tracks": ["1"]}}
    west = [(station, arrival, departure, "1") for station, arrival, departure, _ in later(WEST, 1)]
    plan = Desk(railway({"1": EAST, "2": west}, fields=fields), "07:59", horizon=300).planner.plan

    assert sum(train.movements[-1].section in ("A-B", "B-C") for train in plan.trains) == 1
