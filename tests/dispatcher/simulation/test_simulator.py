from dataclasses import replace
from pathlib import Path

import pytest

from dispatcher.simulation import Simulator, garbled, random_disturbances
from dispatcher.simulation.timetabled import timetabled_plan
from events.schemas import Closure, Delay, Lift, SlowSection, SlowTrain
from infrastructure.plan import read_plan
from tests.dispatcher.planning.throats import junction, routes
from tests.dispatcher.state.stories import EAST, area_of, at

MEET_AT_A = Path(__file__).parents[3] / "examples/meet/plan.json"
LATE = Delay(id="late", time=at("07:55"), train="1", station="A", seconds=1200)


def simulate(disturbances=(), area=None, plan=None, **options):
    area = area or area_of()
    simulator = Simulator(area, at("07:50"), disturbances, **options)
    simulator.follow(plan or timetabled_plan(area, at("07:50"), at("09:00")))
    return simulator, simulator.advance(at("12:00"))


def delays(simulator):
    return {journey.run.key.train: journey.delay for journey in simulator.journeys}


def test_undisturbed_trains_keep_the_timetable():
    simulator, events = simulate()

    assert delays(simulator) == {"1": 0, "2": 0}
    assert [(e.type, e.station, e.time) for e in events if e.train == "1"][1:4] == [
        ("departure", "A", at("08:00")),
        ("arrival", "B", at("08:10")),
        ("departure", "B", at("08:12")),
    ]


def test_keeping_the_meet_at_b_costs_what_the_example_says():
    simulator, _ = simulate([LATE])

    assert sum(delay - 180 for delay in delays(simulator).values()) == 1890


def test_the_example_plan_moves_the_meet():
    simulator, _ = simulate([LATE], plan=read_plan(MEET_AT_A))

    assert delays(simulator) == {"1": 1290, "2": 0}


@pytest.mark.parametrize(
    ("disturbances", "delay"),
    [
        # Each has a minute of spare dwell at B to set against it.
        ([SlowTrain(id="x", time=at("07:55"), train="1", percent=50)], 300 + 300 - 60),
        ([SlowSection(id="x", time=at("07:55"), section="A-B", seconds=200)], 200 - 60),
        ([Closure(id="x", time=at("07:55"), section="A-B", until=at("08:30"))], 1800 - 60),
        (
            [
                Closure(id="x", time=at("07:55"), section="A-B"),
                Lift(id="y", time=at("08:10"), event="x"),
            ],
            600 - 60,
        ),
    ],
)
def test_a_disturbance_delays_a_train(disturbances, delay):
    simulator, _ = simulate(disturbances, area_of({"1": EAST}, blocks=3))

    assert delays(simulator) == {"1": delay}


def test_the_interlocking_parts_trains_that_a_plan_runs_together():
    same = [(station, arrival, departure, "2") for station, arrival, departure, _ in EAST]
    simulator, _ = simulate(area=area_of({"1": EAST, "3": same}))

    # Train 3 leaves A when train 1 is at B and the line has been clear for 30 s.
    assert simulator.journeys[1].stays[1][1] == at("08:10:30")


def test_a_plan_that_the_trains_have_overtaken_is_declined():
    area = area_of()
    simulator = Simulator(area, at("07:50"))
    simulator.follow(timetabled_plan(area, at("07:50"), at("09:00")))
    simulator.advance(at("08:01"))

    assert not simulator.follow(read_plan(MEET_AT_A))
    simulator.advance(at("09:00"))
    assert delays(simulator) == {"1": 0, "2": 0}


def test_a_train_waits_where_its_plan_ends():
    area = area_of({"1": EAST})
    plan = timetabled_plan(area, at("07:50"), at("09:00"))
    *before, at_b = plan.trains[0].movements[:3]
    cut = replace(plan.trains[0], movements=(*before, replace(at_b, leave=None)))
    simulator, _ = simulate(area=area, plan=replace(plan, trains=(cut,)))

    assert [spot.section for spot in simulator.running.values()] == ["B"]


def test_the_same_seed_gives_the_same_day():
    def day(seed):
        strikes = random_disturbances(area_of(), at("07:50"), at("08:20"), seed, per_hour=20)
        return simulate(strikes, noise=30, seed=seed, reporting="sensors")[1]

    assert day(1) == day(1) != day(2)


def test_garbling_loses_a_third_of_the_share():
    events = [LATE.model_copy(update={"id": str(n)}) for n in range(3000)]
    ids = [event.id for event in garbled(events, 0.3)]

    assert sum(e.id not in set(ids) for e in events[:1000]) == pytest.approx(100, abs=30)
    assert sum(name.endswith("'") for name in ids) == pytest.approx(300, abs=50)


def test_the_interlocking_keeps_the_route_time_though_the_plan_does_not():
    late = Delay(id="late", time=at("07:55"), train="1", station="W", seconds=660)
    simulator, _ = simulate([late], junction())

    # Train 2 crosses the diamond at 08:21, so train 1 does at 08:23:30 and not at 08:22.
    assert delays(simulator) == {"1": 660 + 90, "2": 0}


def test_the_interlocking_sets_no_route_that_the_station_lacks():
    area = area_of({"1": EAST}, fields={"B": {"routes": routes("2 B-C 1")}})
    plan = timetabled_plan(area_of({"1": EAST}), at("07:50"), at("09:00"))
    simulator, _ = simulate(area=area, plan=plan)

    assert [place[:2] for place in simulator.running.values()] == [("B", "1")]


def test_no_route_is_set_over_a_closed_switch_until_it_is_lifted():
    closed = Closure(id="closed", time=at("07:55"), section="J", switch="p1")
    simulator, _ = simulate([closed, Lift(id="open", time=at("08:15"), event="closed")], junction())

    assert delays(simulator) == {"1": 240, "2": 0}
