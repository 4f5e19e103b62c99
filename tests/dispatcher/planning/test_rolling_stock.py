from dataclasses import replace

import pytest

from dispatcher.state.snapshot import dump_state, load_state
from events.schemas import EventError
from infrastructure.plan.checking import PlanChecker
from tests.dispatcher.planning import desk as plain
from tests.dispatcher.planning.desk import Desk
from tests.dispatcher.planning.stock import THROUGH, railway
from tests.dispatcher.state.stories import at, iso
from tests.infrastructure.running.samples import FREIGHT

LIMIT = {"section": "A-B", "speed": 36, "from_km": 4, "to_km": 5}


def test_an_unplanned_stop_costs_the_time_that_this_train_needs_to_stop_and_start():
    plan = Desk(railway()).tell("07:55", "closure", section="B-C", until=iso("08:15"))

    assert plan.arrival("1", "C") == at("08:15") + 540 + 140


@pytest.mark.parametrize(
    ("stock", "seconds"),
    [
        ("ore", 1140 + 10 + 70 + 25),  # braking, 1,400 m at half its speed, and gaining speed
        ("unit", 1020 + 58),  # 2.5 + 52.5 + 2.5
        (None, 1140 + 40 + 4),  # at 60 km/h otherwise, and changing speed at 0.6 m/s²
    ],
)
def test_a_speed_limit_costs_each_train_its_own_time(stock, seconds):
    desk = Desk(railway({"1": (stock, THROUGH)}))
    plan = desk.tell("07:55", "slow_section", **LIMIT)

    assert plan.arrival("1", "C") == pytest.approx(at("08:00") + seconds, abs=1)
    assert plan.restrictions[0].text == "A-B is limited to 36 km/h from km 4 to 5"


def test_a_speed_limit_costs_nothing_where_the_train_is_no_faster():
    back = [("C", None, "09:00"), ("B", "09:09", "09:10"), ("A", "09:21", None)]
    desk = Desk(railway({"1": ("ore", THROUGH), "2": ("ore", back)}), horizon=7200)
    plan = desk.tell("07:55", "slow_section", section="A-B", speed=36, from_km=0.1, to_km=0)

    assert plan.arrival("1", "C") == at("08:19")
    assert plan.arrival("2", "A") - plan.departure("2", "B") == 640


def test_the_checker_and_the_snapshot_know_a_speed_limit():
    desk = Desk(railway())
    unlimited = desk.planner.plan
    desk.tell("07:55", "slow_section", **LIMIT)
    faults = PlanChecker(desk.situation.area.network).faults(
        replace(unlimited, now=at("07:55")), desk.situation
    )
    state = desk.story.state

    assert any("needs 705.0 s in A-B" in fault for fault in faults)
    (zone,) = load_state(dump_state(state), state.area).slow_zones
    assert (zone, zone.limit.end) == (state.slow_zones[0], 5000)


@pytest.mark.parametrize(
    ("area", "fields", "message"),
    [
        (railway, {"section": "A-B"}, 'needs "seconds", or a "speed"'),
        (railway, {"section": "B", "speed": 40}, "B is a station"),
        (railway, LIMIT | {"to_km": 11}, "km 11 is not on A-B, which is from km 0 to 10"),
        (railway, LIMIT | {"to_km": None}, "go together"),
        (railway, LIMIT | {"speed": 0}, "speed"),
        (plain.railway, LIMIT, "does not say how long A-B is"),
    ],
)
def test_a_speed_limit_that_cannot_be_placed_is_refused(area, fields, message):
    with pytest.raises(EventError, match=message):
        Desk(area()).tell("07:55", "slow_section", **fields)


def test_an_added_train_runs_as_its_stock_can():
    rows = [{"station": "C", "departure": "08:30"}, {"station": "B", "arrival": "08:35"}]
    desk = Desk(railway())
    plan = desk.tell("07:55", "add_train", train="9", rows=rows, rolling_stock="ORE")

    assert plan.arrival("9", "B") == at("08:30") + 640
    with pytest.raises(EventError, match=r'no rolling stock "ores"\. Did you mean "ore"'):
        desk.tell("07:56", "add_train", train="10", rows=rows, rolling_stock="ores")


@pytest.mark.parametrize(("braking", "goes_first"), [(0.25, "2"), (0.1, "1")])
def test_a_train_within_its_braking_time_of_a_line_keeps_it(braking, goes_first):
    """With 150 s to go, the freight train could stop in 80 s, but not in 200 s."""
    fleet = FREIGHT.model_copy(update={"braking": braking}), railway().network.stock["unit"]
    through = [*THROUGH[:2], ("C", "08:40", None)]
    desk = Desk(railway({"1": ("ore", through)}, fleet=fleet))
    desk.tell("08:00", "departure", train="1", station="A")
    rows = [{"station": "C", "departure": "08:10:30"}, {"station": "B", "arrival": "08:19:10"}]
    plan = desk.tell("08:07:30", "add_train", train="2", rows=rows, rolling_stock="unit", weight=5)

    assert min("12", key=lambda train: plan.train(train).at("B-C").enter) == goes_first


def test_a_train_that_runs_through_a_stop_saves_its_braking_and_starting():
    stopping = [THROUGH[0], ("B", "08:11", "08:12"), ("C", "08:23", None)]
    desk = Desk(railway({"1": ("ore", stopping)}))
    plan = desk.tell("07:55", "cancel", train="1", stops=["B"])

    assert (plan.arrival("1", "B"), plan.arrival("1", "C")) == (at("08:10"), at("08:19"))


def test_a_diverted_train_takes_the_time_that_it_needs_on_the_other_line():
    area = railway()
    direct = {"from": "A", "to": "C", "km": 30, "tracks": ["1"]}
    area = replace(area, network=area.network.revised(lines=[*area.network.lines, direct]))
    plan = Desk(area).tell("07:55", "divert", train="1", via=["A-C"])

    assert plan.arrival("1", "C") == at("08:00") + 100 + 1500 + 40


@pytest.mark.parametrize(
    ("stock", "freight_leaves", "local_arrives"),
    [("ore", "08:10", "08:20"), (None, "08:10:55", "08:18:35")],
    ids=["heavy", "of unknown stock"],
)
def test_a_heavy_freight_train_is_not_stopped_to_save_a_local_half_a_minute(
    stock, freight_leaves, local_arrives
):
    """Both are late. The local is booked first from B, and is ready 5 s before the freight passes.

    With a headway of 60 s, the freight train waits 55 s, or else the local arrives 85 s later. The
    first saves half a minute, unless the stop costs the freight train another 140 s.
    """
    freight = [("A", None, "07:50"), ("B", "08:00", None), ("C", "08:09", None)]
    local = [("B", None, "07:57"), ("C", "08:05:40", None)]
    area = railway(
        {"1": (stock, freight), "2": ("unit", local)}, line={"headway": 60, "blocks": 20}
    )
    desk = Desk(area, start="07:40")
    desk.story.tell("07:45", "delay", train="1", station="A", seconds=600)
    desk.story.tell("07:45", "delay", train="2", station="B", seconds=775)
    desk.loop.move_to(desk.story.state)
    assert desk.loop.repair().departure("1", "B") == at("08:10:55")  # the booked order, at first
    desk.loop.repair()
    plan = desk.tell("07:45", "tick")

    assert plan.departure("1", "B") == at(freight_leaves)
    assert plan.arrival("2", "C") == at(local_arrives)


def test_a_train_is_not_overdue_for_the_time_that_it_needs_to_start_again():
    weak = FREIGHT.model_copy(update={"tractive_effort": ((0, 50),)})  # a stop loses 240 s
    desk = Desk(railway(fleet=[weak]))
    desk.tell("08:00", "departure", train="1", station="A")
    desk.tell("08:11:40", "arrival", train="1", station="B")
    desk.tell("08:15", "departure", train="1", station="B")

    # It is due at C 540 + 240 s later, at 08:28, and is stale three minutes after that.
    assert not desk.tell("08:30:30", "tick").train("1").stale
    assert desk.tell("08:31:30", "tick").train("1").stale
