import random
from dataclasses import replace

import pytest

from models.engine.checker import check
from models.engine.problem import Problem, WaitPrice
from models.engine.solver import solve
from models.errors import NoScheduleError
from tests.models.engine.test_solver import train
from tests.models.random_problems import random_problem


@pytest.mark.parametrize(("price", "cost"), [(0, 90), (10, 100), (50, 110)])
def test_a_dear_wait_is_left_to_the_other_job(price, cost):
    """Both want track 9 for 100 s. The one that comes 10 s later waits 90 s, or the other 110."""
    early = train((100, [1]), (100, [9]), due=200)
    late = train((110, [2]), (100, [9]), due=210)
    problem = Problem([early, late], wait_prices=[WaitPrice(1, 1, price)])

    assert solve(problem, work_limit=500).schedule.objective == cost


@pytest.mark.parametrize("seed", range(40))
def test_the_search_and_the_checker_agree_on_what_waits_cost(seed):
    plain, chance = random_problem(seed), random.Random(seed)
    prices = [
        WaitPrice(number, operation, chance.randrange(50))
        for number, job in enumerate(plain.jobs)
        for operation in range(len(job))
    ]
    problem = replace(plain, wait_prices=prices)
    try:
        schedule = solve(problem, work_limit=500).schedule
    except NoScheduleError:
        with pytest.raises(NoScheduleError):
            solve(plain, work_limit=500)
    else:
        check(problem, schedule)
