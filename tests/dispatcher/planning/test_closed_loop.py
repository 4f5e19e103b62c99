import random

import pytest

from infrastructure.area import read_area
from tests.dispatcher.planning.closed_loop import Day, random_area, random_order
from tests.dispatcher.state.stories import at

STEP = 180


def drive(seed, reporting="stations"):
    """The planner checks each plan itself. This checks what the trains then really did."""
    chance = random.Random(seed)
    area = random_area(chance, reports_departures=reporting != "arrivals")
    loop = Day(area, reporting=reporting, horizon=chance.choice((1200, 5400)))
    orders = []
    for _ in range(15):
        loop.run(STEP)
        fields = random_order(chance, area)
        if chance.random() < 0.5 and (event := loop.order(fields)):
            orders.append((event, loop.simulator.now, fields))
    lifted = loop.simulator.now
    for event, _, fields in orders:
        if fields["type"] == "closure":
            assert loop.order({"type": "lift", "event": event})
    for _ in range(150):
        if len(loop.simulator.journeys) < len(area.timetable.trains):
            loop.run(STEP)

    assert len(loop.simulator.journeys) == len(area.timetable.trains), "jam"
    alarms = {alarm.kind for plan in loop.plans for alarm in plan.alarms}
    alarms -= {"long_hold", "stranded", "works_not_clear"}
    assert alarms <= {"broken_lock"}, alarms
    if not alarms:
        for _, time, fields in orders:
            assert_kept(fields, time, lifted, loop.simulator.journeys)
    return loop


def assert_kept(order, given, lifted, journeys):
    entries = {}
    for journey in journeys:
        for (section, track, _), time in journey.stays:
            if section == order.get("section"):
                entries.setdefault(journey.run.key.train, (time, track, journey))
    if order["type"] == "closure":
        for time, track, journey in entries.values():
            takes_over = journey.run.key.train.endswith("b") and time == journey.stays[0][1]
            assert takes_over or not (given < time < lifted and order.get("track", track) == track)
    elif order["type"] == "lock" and entries[order["train"]][0] > given:
        time, track, _ = entries[order["train"]]
        if "track" in order:
            assert track == order["track"]
        else:
            assert time <= entries[order["before"]][0]


@pytest.mark.parametrize("seed", [*range(8), 36])
def test_every_train_finishes_once_the_closures_lift(seed):
    drive(seed)


@pytest.mark.parametrize("seed", [6, 7, 19, 115, 547])
def test_they_also_finish_where_only_arrivals_are_reported(seed):
    drive(seed, "arrivals")


def test_a_punctual_morning_changes_no_order_or_track():
    loop = Day(read_area("karlskrona-malmo"), at("04:00"), horizon=3600)
    for _ in range(18):
        loop.run(300)

    assert loop.simulator.journeys
    assert [(plan.objective, plan.changes) for plan in loop.plans] == [(0, ())] * len(loop.plans)
