import csv
import random
from math import sqrt

import numpy as np
import pytest

from infrastructure.running import Profile, RollingStock, Stall, fastest_run
from infrastructure.running.driving import Drive
from infrastructure.running.railtoolkit import read_rolling_stock, read_running_path
from tests.infrastructure.running.samples import FREIGHT

LEVEL = Profile(((0, 160, 0),), 10_000)


def test_the_running_times_of_trainruns_are_met_within_one_percent(shared):
    folder = shared / "data" / "running-times"
    cases = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    assert len(cases) == 12
    for case in cases:
        stock = read_rolling_stock(folder / "trains" / f"{case['train']}.yaml")
        path = read_running_path(folder / "paths" / f"{case['path']}.yaml")
        assert fastest_run(stock, path).seconds == pytest.approx(float(case["seconds"]), rel=0.01)


@pytest.mark.parametrize(
    ("starts", "stops", "seconds"),
    [(True, True, 640), (True, False, 600), (False, True, 540), (False, False, 500)],
)
def test_starting_and_stopping_each_cost_their_time(starts, stops, seconds):
    assert fastest_run(FREIGHT, LEVEL, starts, stops).seconds == pytest.approx(seconds)


def test_on_a_short_run_it_brakes_before_it_reaches_its_speed():
    # 10 m/s after 500 m and 100 s, and then 200 m and 40 s of braking.
    run = fastest_run(FREIGHT, Profile(((0, 160, 0),), 700))

    assert (run.seconds, run.speeds.max()) == pytest.approx((140, 10))


def test_a_speed_limit_holds_until_the_rear_has_left_it():
    # Down to 10 m/s loses 10 s, 1,000 m and its own 400 m lose 70 s, and gaining speed 25 s.
    run = fastest_run(FREIGHT, LEVEL.limited(4000, 5000, 36), starts=False, stops=False)

    assert run.seconds == pytest.approx(500 + 10 + 70 + 25)


def test_the_energy_is_that_of_the_speed_and_of_the_height_gained():
    run = fastest_run(FREIGHT, Profile(((0, 160, 5),), 10_000), stops=False)

    assert run.energy == pytest.approx(1e6 * (20**2 / 2 + 9.80665 * 50) / 3.6e6)


def test_at_constant_power_the_speed_grows_with_the_root_of_the_time():
    stock = FREIGHT.model_copy(update={"power": 1000, "tractive_effort": ((0, 1000),)})
    # 1 m/s after 1 s and 0.5 m. From there v² = 2t - 1, and the distance grows by (v³ - 1) / 3.
    run = fastest_run(stock, Profile(((0, 160, 0),), 0.5 + (15**3 - 1) / 3), stops=False)

    assert run.seconds == pytest.approx((15**2 + 1) / 2, rel=0.005)


def test_a_train_can_rush_a_bank_on_which_it_could_not_start():
    bank = Profile(((0, 160, 0), (5000, 160, 15), (7000, 160, 0)), 10_000)
    drive = Drive(FREIGHT, bank, starts=True, stops=True)

    # Of 200 J/kg, the bank takes 0.047 a metre over 1,600 m, and a little at either end.
    assert 14 < drive.fastest.speed_at(7000) < 16
    with pytest.raises(Stall, match=r"stalls at 6,000 m, on a gradient of 15\.0‰"):
        drive.stop_loss(6000)
    with pytest.raises(Stall, match="stalls at 9,5"):
        fastest_run(FREIGHT, Profile(bank.rows[:2], 12_000))


def test_the_way_back_has_the_same_limits_and_the_opposite_gradients():
    there = Profile(((1000, 80, 5), (1500, 120, -2), (4000, 60, 0)), 5000)

    assert there.between(4500, 1200) == Profile(((0, 60, 0), (500, 120, 2), (3000, 80, -5)), 3300)


def by_the_metre(stock, profile, stop_at=None):
    """The same physics in the plainest way: a pass backwards, and a pass forwards."""
    metres = np.arange(-stock.length, profile.end)
    rows = np.array(profile.rows)
    index = np.maximum(np.searchsorted(rows[:, 0], metres, "right") - 1, 0)
    under = np.lib.stride_tricks.sliding_window_view(index, int(stock.length) + 1)
    tops = (np.minimum(rows[under, 1].min(axis=1), stock.max_speed) / 3.6) ** 2
    rises = rows[under, 2].mean(axis=1).tolist()
    allowed = [*np.minimum(tops, np.append(tops[:1], tops[:-1])).tolist(), 0]
    if stop_at:
        allowed[stop_at] = 0
    for metre in reversed(range(len(tops))):
        allowed[metre] = min(allowed[metre], allowed[metre + 1] + 2 * stock.braking)
    speed = seconds = 0
    for rise, most in zip(rises, allowed[1:], strict=True):
        force = min(stock.tractive_effort[0][1], stock.power / max(speed, 1e-9))
        force -= stock.mass * 9.80665 * (1.5 + 3 * (speed * 0.036) ** 2 + rise) / 1000
        after = sqrt(min(speed**2 + 2 * force / stock.mass / stock.rotating_mass, most))
        seconds, speed = seconds + 2 / (speed + after), after
    return seconds


@pytest.mark.parametrize("seed", range(20))
def test_random_runs_and_stops_agree_with_a_calculation_by_the_metre(seed):
    chance = random.Random(seed)
    mass = chance.choice([80, 400, 1500])
    stock = RollingStock(
        id="any",
        mass=mass,
        length=chance.choice([20, 150, 400]),
        max_speed=chance.choice([80, 160]),
        tractive_effort=[(0, mass * chance.uniform(0.25, 0.9))],
        power=mass * chance.uniform(1.5, 12),
        braking=chance.uniform(0.1, 0.9),
    )
    starts = sorted({0, *(chance.randrange(6000) for _ in range(12))})
    rows = [(at, chance.choice([30, 70, 120, 200]), chance.uniform(-15, 15)) for at in starts]
    profile, stop = Profile(tuple(rows), 6000), chance.randrange(100, 5900)
    drive, seconds = Drive(stock, profile, True, True), by_the_metre(stock, profile)

    assert drive.fastest.seconds == pytest.approx(seconds, rel=0.005)
    lost = by_the_metre(stock, profile, stop) - seconds
    assert drive.stop_loss(stop) == pytest.approx(lost, rel=0.02, abs=1)
