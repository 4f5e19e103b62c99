import random
from dataclasses import replace

import pytest

from dispatcher.planning import Settings
from dispatcher.simulation.closed_loop import ClosedLoop
from dispatcher.simulation.sumo.simulator import SumoSimulator
from dispatcher.simulation.timetabled import timetabled_plan
from events.schemas import Cancel, Closure, Delay, SlowSection, SlowTrain
from infrastructure.area import Area, Network, RollingStock, Row, Timetable, Train, complete_calls
from infrastructure.plan import read_plan
from infrastructure.plan.model import SpeedAdvice
from tests.conftest import ROOT
from tests.dispatcher.planning.throats import junction, routes
from tests.dispatcher.simulation import railways
from tests.dispatcher.state.stories import DATE, EAST, area_of, at, clock

pytest.importorskip("libsumo")

START = at("07:50")
LATE = Delay(id="late", time=at("07:55"), train="1", station="A", seconds=1200)
A_FEW_SECONDS = 6


def about(time):
    return pytest.approx(at(time), abs=A_FEW_SECONDS)


def simulate(area, disturbances=(), plan=None, **options):
    """By one plan, which is the timetable unless another is given."""
    with SumoSimulator(area, START, disturbances, **options) as sumo:
        if options.get("dispatched", True):
            assert sumo.follow(plan or timetabled_plan(area, START, at("09:00")))
        events = sumo.advance(at("09:30"))
        figures = sumo.figures()
    assert not sumo.running
    assert figures["emergency_stops"] == figures["collisions"] == 0
    reports = {
        (e.train, e.type, e.station): e for e in events if e.type in ("arrival", "departure")
    }
    return {key: event.time for key, event in reports.items()}, figures


def test_undisturbed_trains_keep_the_timetable_and_report_it():
    times, figures = simulate(area_of())

    assert times["1", "departure", "A"] == about("08:00")
    assert times["1", "arrival", "B"] == times["2", "arrival", "B"] == about("08:10")
    assert times["2", "departure", "B"] == about("08:12")
    assert times["2", "arrival", "A"] == about("08:22")
    assert figures["unplanned_stops"] == 0


def test_the_signals_keep_the_order_of_the_plan_however_late_a_train_is():
    times, _ = simulate(area_of(), [LATE])

    # Train 2 could have been through long before. It leaves as train 1 draws up beside it.
    assert times["1", "arrival", "B"] == about("08:30")
    assert at("08:29:20") < times["2", "departure", "B"] < at("08:30")


def test_another_plan_moves_the_meet():
    times, _ = simulate(area_of(), [LATE], read_plan(ROOT / "examples/meet/plan.json"))

    assert times["2", "arrival", "A"] == about("08:22")
    assert at("08:21:20") < times["1", "departure", "A"] < at("08:22")


def test_left_alone_sumo_lets_the_train_go_that_asks_first():
    times, _ = simulate(area_of(), [LATE], dispatched=False)

    assert times["2", "departure", "B"] == about("08:12")
    assert times["1", "departure", "A"] > at("08:21")


@pytest.mark.parametrize(
    ("event", "arrival"),
    [
        (SlowTrain(id="x", time=at("07:55"), train="1", percent=50), "08:15"),
        (SlowSection(id="x", time=at("07:55"), section="A-B", seconds=180), "08:13"),
        (Closure(id="x", time=at("07:55"), section="A-B", until=at("08:07")), "08:17"),
    ],
)
def test_a_disturbance_costs_what_it_says(event, arrival):
    times, _ = simulate(area_of({"1": EAST}), [event])

    assert times["1", "arrival", "B"] == about(arrival)


@pytest.mark.parametrize("dispatched", [True, False])
def test_a_long_train_keeps_a_crossing_until_its_tail_is_clear(dispatched):
    def arrival(*throat):
        trains = {
            "out": [("A", None, "08:08:00", "1"), ("B", "08:30", None, "1")],
            "in": [("B", None, "08:00", "2"), ("A", "08:10", None, "2")],
        }
        fields = {"A": {"routes": routes(*throat)}, "out": {"length": 700}, "in": {"length": 700}}
        area = area_of(trains, "AB", line_tracks=("1", "2"), fields=fields)
        plan = timetabled_plan(area, START, at("09:00"))
        plan.train("in").at("A-B").track = "2"
        return simulate(area, plan=plan, dispatched=dispatched)[0]["in", "arrival", "A"]

    assert arrival("1 A-B 1 p", "2 A-B 2 q") == about("08:10")
    # From rest at 0.2 m/s², the other train's 700 m take 84 s to pass the crossing. Then
    # its own 750 m to the end of the platform take at least 70 s, braking at 0.3 m/s².
    assert arrival("1 A-B 1 p x", "2 A-B 2 x q") > at("08:08:00") + 84 + 70


def test_the_plan_s_order_holds_at_a_diamond():
    area = junction()
    late = Delay(id="late", time=at("07:55"), train="1", station="J", seconds=900)

    times, figures = simulate(area, [late])

    assert times["1", "departure", "J"] == about("08:26")
    assert times["2", "arrival", "J"] > at("08:26")
    assert figures["unplanned_stops"] == 1


def test_a_plan_that_would_undo_a_route_is_declined():
    area = area_of({"1": EAST})
    other = timetabled_plan(area, START, at("09:00"))
    other.train("1").at("B").track = "2"
    with SumoSimulator(area, START) as sumo:
        sumo.follow(timetabled_plan(area, START, at("09:00")))
        sumo.advance(at("08:05"))
        assert sumo.follow(other)
        sumo.advance(at("08:09:30"))
        assert not sumo.follow(timetabled_plan(area, START, at("09:00")))
        [arrival] = sumo.advance(at("08:11"))

    assert (arrival.station, arrival.track) == ("B", "2")


def test_a_signal_put_back_in_a_train_s_face_counts_as_an_emergency_stop():
    area, libsumo = area_of({"1": EAST}), pytest.importorskip("libsumo")
    with SumoSimulator(area, START) as sumo:
        sumo.follow(timetabled_plan(area, START, at("09:00")))
        sumo.advance(at("08:09:27"))
        [train] = libsumo.vehicle.getIDList()
        libsumo.trafficlight.addConstraint("A-B/1/1", train, "A-B/1/1", "nobody", 0, 1)
        sumo.advance(at("08:11"))

        assert sumo.figures()["emergency_stops"] > 0


def test_speed_advice_spares_a_stop_and_energy():
    area = area_of({"1": [("A", None, "08:00", "1"), ("B", "08:10", None, "1")]}, "AB", blocks=2)
    closed = Closure(id="x", time=at("07:55"), section="B", until=at("08:14"))
    plan = timetabled_plan(area, START, at("09:00"))
    advice = SpeedAdvice(48, "A-B", at("08:00"), 12_000, "A-B", 2, at("08:14"), True, "")
    plan = replace(plan, trains=(replace(plan.trains[0], speed_advice=advice),))

    (advised, with_it), (deaf, without) = (
        simulate(area, [closed], plan, follows_advice=follows) for follows in (True, False)
    )

    assert (with_it["unplanned_stops"], without["unplanned_stops"]) == (0, 1)
    assert with_it["traction_kwh"] < 0.9 * without["traction_kwh"]
    assert advised["1", "arrival", "B"] < deaf["1", "arrival", "B"] + 60


def on_profile(profile):
    """400 t that 100 kN pull, with no resistance, over 10 km."""
    stock = RollingStock(
        id="unit",
        mass=400,
        length=100,
        max_speed=72,
        tractive_effort=[(0, 100)],
        braking=0.5,
        rotating_mass=1,
        resistance=(0, 0, 0),
    )
    network = Network(
        timezone="Europe/Stockholm",
        stations=[{"id": name, "tracks": ["1"], "km": km} for name, km in (("A", 0), ("B", 10))],
        lines=[{"from": "A", "to": "B", "tracks": ["1"], "blocks": 2, "profile": profile}],
        rolling_stock=[stock],
    )
    rows = [Row("A", None, clock("08:00")), Row("B", clock("08:20"), None, min_run=60)]
    train = Train(id="1", date=DATE, calls=complete_calls(network, rows), rolling_stock="unit")
    times, figures = simulate(Area(network, Timetable(trains=[train])))
    return times["1", "arrival", "B"] - at("08:00"), figures["traction_kwh"]


def test_rolling_stock_runs_by_its_forces_and_the_line_s_profile():
    level, work = on_profile([(0, 100, 0)])
    # 500 s at 20 m/s, and half of the 80 s of starting and the 40 s of braking.
    assert level == pytest.approx(560, abs=A_FEW_SECONDS)
    assert work == pytest.approx(400 * 20**2 / 2 / 3600, rel=0.03)

    # 2 km and its own length at 10 m/s lose 105 s, braking for it 5 s, and gaining speed 10 s.
    limited, _ = on_profile([(0, 100, 0), (4000, 36, 0), (6000, 100, 0)])
    assert limited - level == pytest.approx(120, abs=A_FEW_SECONDS)

    _, uphill = on_profile([(0, 100, 0), (3000, 100, 10), (7000, 100, 0)])
    assert uphill - work == pytest.approx(400 * 9.81 * 40 / 3600, rel=0.03)


@pytest.mark.parametrize("seed", [1, 11, 35])
def test_every_train_gets_through_a_random_day_safely(seed):
    chance = random.Random(seed)
    area = railways.with_throats(chance, railways.random_area(chance))
    area = railways.with_long_trains(chance, area) if seed > 1 else area
    day, alarms = railways.random_day(chance, area), set()

    with SumoSimulator(area, railways.START, day) as sumo:
        loop = ClosedLoop(
            sumo,
            Settings(workers=1),
            work_limit=300,
            interval=900,
            patience=60,
            on_plan=lambda _, plan, __: alarms.update(alarm.kind for alarm in plan.alarms),
        )
        outcome = loop.run(at("12:00"))
        figures = sumo.figures()

    cancelled = {event.train for event in day if isinstance(event, Cancel)}
    finished = {journey.run.key.train for journey in outcome.journeys}
    assert finished | cancelled == {train.id for train in area.timetable.trains}
    assert figures["emergency_stops"] == figures["collisions"] == 0
    assert alarms <= {"broken_lock", "no_set", "long_hold", "stranded"}
