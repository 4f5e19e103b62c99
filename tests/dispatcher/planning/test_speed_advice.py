"""The freight train leaves A at 08:00, and would pass B at 08:10 but for what each story adds."""

import random
from dataclasses import replace

import pytest

from infrastructure.area import Area, Timetable
from infrastructure.plan import parse_plan, plan_json
from infrastructure.plan.checking import PlanChecker
from infrastructure.translation.speeds import adviser
from tests.dispatcher.planning import desk as plain
from tests.dispatcher.planning.closed_loop import random_area
from tests.dispatcher.planning.desk import Desk
from tests.dispatcher.planning.stock import THROUGH, railway
from tests.dispatcher.state.stories import at, iso

CLOSED = {"section": "B-C", "until": iso("08:15")}


def test_a_train_is_slowed_so_that_it_need_not_brake_before_the_way_is_clear():
    plan = Desk(railway()).tell("07:55", "closure", **CLOSED)
    advice = plan.train("1").speed_advice

    # Starting loses 5v seconds, and it would brake 2v² metres before B.
    # 5v + (10,000 - 2v²) / v = 900 gives 11.56 m/s, or 41.6 km/h.
    assert (advice.speed, advice.line, advice.section, advice.distance) == (41, "A-B", "B", 10_000)
    assert (advice.start, advice.clear, advice.avoids_stop) == (at("08:00"), at("08:15"), True)
    assert (
        advice.text == "1 runs at 41 km/h over the last 10.0 km to B, to find the way clear there"
    )
    assert parse_plan(plan_json(plan)).train("1").speed_advice == advice


def test_a_train_under_way_is_advised_from_where_it_is():
    desk = Desk(railway())
    desk.tell("08:00", "departure", train="1", station="A")
    advice = desk.tell("08:04:10", "closure", **CLOSED).train("1").speed_advice

    # At 3,000 m and 20 m/s, with 650 s to go: 80 - 4v + 6,200 / v = 650 gives 36.6 km/h.
    assert (advice.speed, advice.distance, advice.start) == (36, 7000, at("08:04:10"))


@pytest.mark.parametrize("blocks", [1, 4])
def test_a_train_that_follows_its_advice_keeps_it_and_is_not_overdue(blocks):
    desk = Desk(railway(line={"blocks": blocks}))
    desk.tell("07:55", "closure", section="B-C", until=iso("08:20"))
    advice = desk.tell("08:00", "departure", train="1", station="A").train("1").speed_advice
    trains = [desk.tell(f"08:{minute:02}", "tick").train("1") for minute in range(1, 20)]

    assert advice.speed == 30  # 10,000 / v + 3v = 1,200
    assert {(train.speed_advice, train.stale) for train in trains} == {(advice, False)}


def test_new_advice_counts_from_where_the_old_advice_has_taken_the_train():
    desk = Desk(railway())
    desk.tell("07:55", "closure", **CLOSED)
    desk.tell("08:00", "departure", train="1", station="A")
    advice = (
        desk.tell("08:08", "closure", section="B-C", until=iso("08:17")).train("1").speed_advice
    )

    # At 41 km/h it has come 4,818 m. 45.6 - 4v + 4,923 / v = 540 gives 33.3 km/h.
    assert (advice.speed, advice.distance) == (33, pytest.approx(5182, abs=30))


def test_a_train_without_stock_is_advised_if_the_line_has_a_length():
    known = Desk(railway({"1": (None, THROUGH)})).tell("07:55", "closure", **CLOSED)
    rows = [plain.EAST[0], ("B", "08:10", None, "1", False), plain.EAST[2]]
    unknown = Desk(plain.railway({"1": rows})).tell("07:55", "closure", **CLOSED)

    assert known.train("1").speed_advice.speed == 41  # 10 km in 15 minutes, less 9 s to start
    assert unknown.train("1").waits and unknown.train("1").speed_advice is None


@pytest.mark.parametrize(
    ("rows", "until"),
    [([THROUGH[0], ("B", "08:11", "08:12"), ("C", "08:23", None)], "08:15"), (THROUGH, "08:40")],
    ids=["it stops there anyway", "it would have to crawl"],
)
def test_some_waits_get_no_advice(rows, until):
    plan = Desk(railway({"1": ("ore", rows)})).tell(
        "07:55", "closure", section="B-C", until=iso(until)
    )

    assert plan.train("1").waits and plan.train("1").speed_advice is None


def test_a_train_is_not_slowed_into_the_way_of_one_that_needs_its_line():
    desk = Desk(railway())
    desk.tell("07:55", "closure", **CLOSED)
    rows = [{"station": "B", "departure": "08:13"}, {"station": "A", "arrival": "08:23"}]
    plan = desk.tell("07:56", "add_train", train="2", rows=rows)
    advice = plan.train("1").speed_advice

    # It is in 20 s before 08:13: 5v + 10,000 / v = 760 gives 52.4 km/h.
    assert (advice.speed, advice.avoids_stop, plan.departure("2", "B")) == (53, False, at("08:13"))
    assert desk.tell("07:57", "cancel", train="2").train("1").speed_advice.speed == 41


def test_it_slows_down_only_once_it_is_out_of_the_way_of_the_train_behind():
    behind = [("A", None, "08:06"), ("B", "08:22", None)]
    desk = Desk(railway({"1": ("ore", THROUGH), "2": (None, behind)}, line={"blocks": 2}))
    advice = (
        desk.tell("07:55", "closure", section="B-C", until=iso("08:12")).train("1").speed_advice
    )

    # From 5,000 m at 08:05:50, with 370 s to go: 80 - 4v + 4,200 / v = 370 gives 44.5 km/h.
    assert (advice.speed, advice.distance, advice.start) == (44, 5000, at("08:05:50"))


def test_advice_is_given_half_an_hour_before_the_train_enters_the_line():
    desk = Desk(railway(), start="07:00")

    assert desk.tell("07:29", "closure", **CLOSED).train("1").speed_advice is None
    assert desk.tell("07:30", "tick").train("1").speed_advice.speed == 41


def test_a_train_whose_plan_and_advice_stand_is_not_made_again():
    other = [("C", None, "08:40"), ("B", "08:50", None)]
    desk = Desk(railway({"1": ("ore", THROUGH), "2": ("unit", other)}))
    before = desk.tell("07:55", "closure", **CLOSED).train("1")

    assert before.speed_advice
    assert desk.tell("07:55", "delay", train="2", station="C", seconds=60).train("1") is before


def with_lengths_and_passes(area):
    stations = [s.model_copy(update={"km": 6 * i}) for i, s in enumerate(area.network.stations)]
    trains = [
        train.model_copy(
            update={"calls": [c.model_copy(update={"stop": c.min_dwell > 0}) for c in train.calls]}
        )
        for train in area.timetable.trains
    ]
    return Area(area.network.revised(stations=stations), Timetable(trains=trains))


def following(train, advice, network):
    """Its movements if it ran at the advised speed, as far as the plan has it wait."""
    line, moves = network.line[advice.line], list(train.movements)
    last = next(i for i, move in enumerate(moves) if move.leave == advice.clear)
    wait = next(w.seconds for w in train.waits if w.start + (w.seconds or 0) == advice.clear)
    to_go = 0
    for index in range(last if advice.section != line.id else last + 1, 0, -1):
        if index <= last and to_go < advice.distance - 1:
            enters = advice.start + int((advice.distance - to_go) * 3.6 / advice.speed)
            enters = min(max(enters, moves[index].enter), moves[index].enter + wait)
            moves[index] = replace(moves[index], enter=enters)
            moves[index - 1] = replace(moves[index - 1], leave=enters)
        to_go += 6000 / line.blocks
    return replace(train, movements=tuple(moves))


def test_following_the_advice_is_in_no_other_train_s_way(monkeypatch):
    monkeypatch.setattr(adviser, "NOTICE", 6 * 3600)
    followed = 0
    for seed in range(50):
        area = with_lengths_and_passes(random_area(random.Random(seed)))
        desk = Desk(area, "08:00", horizon=6 * 3600, strategy="first-come")
        plan = desk.planner.plan
        trains = [
            following(train, train.speed_advice, area.network) if train.speed_advice else train
            for train in plan.trains
        ]
        followed += sum(new != old for new, old in zip(trains, plan.trains, strict=True))
        faults = PlanChecker(area.network).faults(replace(plan, trains=trains), desk.situation)
        assert faults == [], seed

    assert followed >= 10
