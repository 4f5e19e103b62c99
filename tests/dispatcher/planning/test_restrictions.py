import pytest

from tests.dispatcher.planning.desk import DOUBLE, Desk, later, railway, reasons
from tests.dispatcher.state.stories import EAST, WEST, at, iso

THROUGH = [
    ("A", None, "08:00", "1"),
    ("B", "08:10", "08:10", "1", False),
    ("C", "08:20", None, "1"),
]


def test_a_closure_holds_both_trains_until_it_ends():
    plan = Desk().tell("07:55", "closure", section="A-B", until=iso("08:30"))

    assert plan.arrival("1", "C") == at("08:51")
    assert plan.arrival("2", "A") == at("08:50:30")
    assert plan.objective == (1740 - 180) + (1710 - 180) == 3090
    assert reasons(plan, "1") == ["1 waits 30 min at A for the closure of A-B until 08:30"]
    assert [(r.kind, r.section, r.until) for r in plan.restrictions] == [
        ("closure", "A-B", at("08:30"))
    ]


def test_no_train_enters_at_the_very_second_that_a_closure_begins():
    desk = Desk(railway({"1": EAST}))
    plan = desk.tell("07:55", "closure", section="A-B", from_=iso("08:00"), until=iso("08:05"))

    assert plan.departure("1", "A") == at("08:05")


def test_trains_work_past_a_closed_track_on_the_other_one():
    desk = Desk(railway(line=DOUBLE))
    plan = desk.tell("07:55", "closure", section="A-B", track="1")

    assert plan.train("1").at("A-B").track == "2"
    assert (plan.objective, plan.held) == (0, ())
    [change] = desk.first.changes
    assert (change.text, change.reason) == (
        "1 takes track 2 instead of 1 on A-B",
        "A-B track 1 is closed",
    )


def test_a_one_way_track_is_no_way_past():
    area = railway({"1": EAST[:2]}, "AB" + "C", DOUBLE)
    lines = [
        area.network.lines[0].model_copy(update={"one_way": {"2": "A"}}),
        area.network.lines[1],
    ]
    network = type(area.network)(**dict(area.network.model_dump(exclude={"lines"}), lines=lines))
    desk = Desk(type(area)(network, area.timetable))
    plan = desk.tell("07:55", "closure", section="A-B", track="1", until=iso("08:30"))

    assert plan.objective == 1800 - 180


def test_with_no_way_through_trains_are_held_at_stations_until_the_closure_is_lifted():
    desk = Desk()
    plan = desk.tell("07:55", "closure", section="A-B")
    closure = desk.event

    assert [(h.train, h.section, h.event) for h in plan.held] == [
        ("1", "A", closure),
        ("2", "B", closure),
    ]
    assert plan.departure("1", "A") is plan.departure("2", "B") is None
    assert plan.objective == 0

    desk.tell("08:00", "departure", train="2", station="C")
    desk.tell("08:10", "arrival", train="2", station="B")
    plan = desk.tell("08:30", "lift", event=closure)
    assert (plan.objective, plan.held) == (3090, ())


def test_held_trains_leave_a_track_for_those_that_can_run():
    local = [("A", None, "08:50", "1"), ("B", "09:00", None, "1")]
    trains = {"1": EAST, "3": later(EAST, 15), "5": later(EAST, 30), "7": local}
    plan = Desk(railway(trains)).tell("07:55", "closure", section="B-C")

    assert [held.text for held in plan.held] == [
        "1 is held at B for the closure of B-C",
        "3 is held at A for the closure of B-C",
        "5 is held outside A for the closure of B-C",
    ]
    assert plan.arrival("7", "B") == at("09:00")


def test_an_unexplained_occupation_keeps_trains_off_the_track():
    plan = Desk(railway({"1": EAST}), "07:00").tell("07:10", "occupy", section="B", track="1")

    assert plan.train("1").at("B").track == "2"
    assert [alarm.kind for alarm in plan.alarms] == ["unexplained_occupation"]


@pytest.mark.parametrize("blocks", [1, 3])
def test_a_slow_section_and_a_slow_train_add_up(blocks):
    desk = Desk(railway({"1": EAST}, line={"blocks": blocks}))
    desk.tell("07:55", "slow_section", section="B-C", seconds=100)
    plan = desk.tell("07:56", "slow_train", train="1", percent=50)

    assert plan.arrival("1", "C") == at("08:00") + 900 + 60 + 900 + 100


def test_a_slow_section_binds_only_a_train_that_enters_while_it_lasts():
    desk = Desk()
    desk.tell(
        "07:55", "slow_section", section="A-B", seconds=300, from_=iso("08:15"), until=iso("08:21")
    )
    assert desk.planner.plan.objective == 0

    # Train 2 now waits for train 1 until 08:15:30, and so runs into the slow time.
    plan = desk.tell("07:56", "delay", train="1", station="A", seconds=300)
    assert plan.arrival("2", "A") == at("08:30:30")


def test_a_slower_track_costs_its_extra_time():
    desk = Desk(railway({"1": EAST}, line=DOUBLE | {"extra_time": {"2": 300}}))
    plan = desk.tell("07:55", "closure", section="A-B", track="1")

    assert plan.arrival("1", "C") == at("08:26")


def test_an_unplanned_stop_costs_its_penalty_for_as_long_as_it_is_planned():
    desk = Desk(railway({"1": THROUGH}, fields={"B": {"stop_penalty": 90}}))
    plan = desk.tell("07:55", "closure", section="B-C", until=iso("08:20"))
    assert plan.arrival("1", "C") == at("08:31:30")

    assert desk.tell("07:56", "lift", event=desk.event).arrival("1", "C") == at("08:20")


@pytest.mark.parametrize(
    "fields",
    [
        {"B": {"track_length": {"1": 300}}, "1": {"length": 500}},
        {"B": {"tracks": ["1", "2", "3"], "platforms": ["2", "3"]}},
    ],
)
def test_a_train_keeps_off_a_track_that_is_too_short_or_has_no_platform(fields):
    east = [EAST[0], ("B", "08:10", "08:12", None), EAST[2]]
    west = [WEST[0], ("B", "08:10", "08:12", None), WEST[2]]
    plan = Desk(railway({"1": east, "2": west}, fields=fields)).planner.plan

    assert plan.train("1").at("B").track not in ("1", plan.train("2").at("B").track)
    assert plan.objective == 0


def test_a_follower_keeps_the_headway_at_both_ends_of_a_line():
    slow = [("A", None, "08:00", "1"), ("B", "08:14", None, "1")]
    fast = [("A", None, "08:01", "2"), ("B", "08:11", None, "2")]
    line = {"blocks": 20, "headway": 240}
    desk = Desk(railway({"1": slow, "3": fast}, line=line))
    desk.tell("08:00", "departure", train="1", station="A")
    plan = desk.tell("08:00:30", "tick")

    assert (plan.departure("3", "A"), plan.arrival("3", "B")) == (at("08:04"), at("08:18"))


def test_a_hurried_answer_is_followed_by_a_complete_one():
    """Train 1 leaves 5 minutes late and has 1 to make up, so it finds B-C no longer slow."""
    desk = Desk(railway({"1": EAST}))
    desk.tell("07:55", "slow_section", section="B-C", seconds=600, until=iso("08:15"))
    desk.story.tell("07:56", "slow_section", section="A-B", seconds=300)
    first = desk.planner.repair(desk.story.situation(), hurry=True)
    assert (first.train("1").delay, first.kept_order) == (240 + 600, None)
    assert not desk.planner.settled

    plan = desk.planner.improve(work_limit=0)
    assert (plan.train("1").delay, plan.kept_order.objective) == (240, 60)
