import random
from functools import cache

import numpy as np
import pytest

from models.cores.energy.core import CORE
from models.cores.energy.generator import plant, random_problem
from models.cores.energy.greedy import Inserter
from models.cores.energy.instance import Instance
from models.cores.energy.timeline import insert
from models.cores.events import JobStarted, ProblemChanged
from models.errors import NoScheduleError
from tests.models.cores.oracles import Countdown

GREEDY = ["gih-f", "gih2", "gih"]


def solved(problem, method=None):
    return CORE.solve(problem, method, time_limit=100)


def small_problem(seed):
    draw = random.Random(seed).randint
    jobs = [{"id": j, "duration": draw(1, 5), "power": draw(1, 9)} for j in range(4)]
    tariff = [{"duration": draw(2, 6), "price": draw(-1, 9)} for _ in range(4)]
    problem = {"jobs": jobs, "tariff": tariff, "horizon": 22}
    if seed % 2:
        jobs[0]["release"], jobs[1]["deadline"], jobs[2]["deadline"] = (draw(3, 12) for _ in "abc")
        problem["downtimes"] = [{"machine": "machine", "start": 8, "end": draw(9, 12)}]
    return CORE.validate(problem)


def hour_by_hour_optimum(problem):
    prices = [period.price for period in problem.tariff for _ in range(int(period.duration))] * 9

    @cache
    def least(hour, waiting):
        if not waiting or hour >= problem.horizon:
            return np.inf if waiting else 0
        costs = [least(hour + 1, waiting)]
        for job in waiting:
            end = hour + int(job.duration)
            clear = all(end <= down.start or down.end <= hour for down in problem.downtimes)
            if clear and job.release <= hour and end <= (job.deadline or problem.horizon):
                costs.append(job.power * sum(prices[hour:end]) + least(end, waiting - {job}))
        return min(costs)

    return least(0, frozenset(problem.jobs))


@pytest.mark.parametrize("method", ["best", *GREEDY])
def test_the_twelve_parts_cost_the_optimum(method):
    assert solved(CORE.example(), method).objective == pytest.approx(108.2579, abs=5e-5)


def test_gih_f_follows_the_papers_trace():
    instance = Instance(CORE.example())
    inserter = Inserter(instance)
    trace = [inserter.filtered(job - 1) for job in (7, 8, 9, 10, 11, 12, 5, 6, 1, 2)]
    assert trace == ["C1"] * 4 + ["C3", "C4"] + ["C5"] * 4
    assert inserter.idle * instance.tick == pytest.approx(
        [3.5, 1.8, 4.5, 0, 0, 3.2, 2.2, 4.2, 0, 0]
    )
    assert [inserter.filtered(job - 1) for job in (3, 4)] == ["C6", "C6"]


def test_job_12_adds_what_the_paper_says():
    inserter = Inserter(Instance(CORE.example()))
    for job in range(6, 11):
        inserter.filtered(job)
    assert insert(inserter.line, 11, np.array([8]), False) == pytest.approx(10.688, abs=5e-4)


def test_the_plants_sixty_parts():
    problem = plant((15, 35, 10), days=12)
    assert solved(problem).objective == pytest.approx(446.0124, abs=5e-5)
    heuristic = solved(problem, "gih-f")
    assert 446.01 <= heuristic.objective <= 447.95
    assert heuristic.bound == pytest.approx(445.2565, abs=5e-5)


@pytest.mark.parametrize("seed", range(40))
def test_the_bill_is_that_of_an_hour_by_hour_search(seed):
    problem = small_problem(seed)
    optimum = hour_by_hour_optimum(problem)
    for method in ["best", *GREEDY, *["milp"] * (seed < 10)]:
        if optimum == np.inf:
            with pytest.raises(NoScheduleError) as refusal:
                solved(problem, method)
            assert refusal.value.proven
        else:
            result = solved(problem, method)
            assert result.bound - 1e-6 <= optimum <= result.objective + 1e-6
            assert result.optimal == (method not in GREEDY)


@pytest.mark.parametrize("slack", [1.0, 1.2, 3])
def test_on_the_papers_generator_the_default_is_near_the_bound(slack):
    problem = random_problem(40, slack, seed=1)
    result = CORE.solve(problem, "best", time_limit=100, cancel=Countdown(3000))
    assert result.objective <= solved(problem, "gih-f").objective <= 1.01 * result.bound


def test_a_new_tariff_moves_only_the_waiting_jobs():
    problem = CORE.apply(plant((2, 0, 0), days=1), JobStarted(job="1", at=0))
    tariff = [{"duration": 5, "price": 2}, {"duration": 19, "price": 1}]
    result = solved(CORE.apply(problem, ProblemChanged(changes={"tariff": tariff}, at=1)))
    assert [task.start for task in result.tasks] == [0, 5]
    assert result.objective == pytest.approx(2.4 * 4.4 * (2 + 1))


def test_the_sweep_starts_from_working_without_a_pause():
    front = solved(plant((2, 0, 0), days=1), "sweep").front
    assert front[0].makespan == pytest.approx(4.8)
    assert front[0].cost == pytest.approx(4.4 * (3.5 * 1.2473 + 1.3 * 0.8451))
    assert front[-1].cost == pytest.approx(4.4 * 4.8 * 0.443)


def test_times_off_the_grid_give_a_valid_schedule_that_is_not_called_optimal():
    jobs = [{"id": 1, "duration": 1.23456, "power": 2, "release": 0.777777}]
    assert not solved(CORE.changed(CORE.example(), jobs=jobs, now=0.1234567, horizon=None)).optimal


def test_too_much_work_for_the_horizon_is_said_so():
    with pytest.raises(NoScheduleError, match=r"take 26\.4, but only 24 is left"):
        solved(plant((11, 0, 0), days=1))


def test_the_checker_refuses_a_wrong_bill():
    result = solved(CORE.example()).model_copy(update={"objective": 100})
    assert CORE.check(CORE.example(), result)[0].startswith("the bill is 108.25")
