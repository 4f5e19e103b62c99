from itertools import permutations, product

import pytest

from models.cores.data import Downtime
from models.cores.events import JobStarted
from models.cores.interface import Options
from models.cores.just_in_time.core import CORE
from models.cores.just_in_time.generator import SCENARIOS, from_rows, random_problem, taillard_bound
from models.cores.just_in_time.heuristics import insertions, swaps
from models.cores.just_in_time.instance import Instance
from models.cores.just_in_time.labels import most_just_in_time
from models.errors import InputError

HEURISTICS = [f"h{number}" for number in range(1, 11)]


def count(problem, method=None):
    return CORE.solve(problem, method, time_limit=100).objective


def outcomes(problem):
    """Every order, with every choice of the jobs that wait: how many are on time, and how late."""
    for order, waits in product(
        permutations(problem.jobs), product((0, 1), repeat=len(problem.jobs))
    ):
        free, lates = dict.fromkeys(problem.machines, 0), []
        for job, wait in zip(order, waits, strict=True):
            end = job.release
            for machine, duration in zip(problem.machines, job.durations, strict=True):
                end = max(end, free[machine]) + duration
                if wait and machine == problem.machines[-1]:
                    end = max(end, job.due)
                for down in problem.downtimes:
                    if down.machine == machine and down.start < end < down.end + duration:
                        end = down.end + duration
                free[machine] = end
            lates.append(end - job.due)
        yield lates.count(0), sum(late for late in lates if late > 0)


@pytest.mark.parametrize("method", ["exact", "milp"])
def test_the_example_has_one_order_with_four_jobs_just_in_time(method):
    result = CORE.solve(CORE.example(), method, time_limit=100)
    assert (result.objective, result.order, result.optimal) == (4, list("53421"), True)


def test_the_hodgson_heuristics_miss_that_order():
    assert count(CORE.example(), "h5") == count(CORE.example(), "h6") == 3


def test_the_neighbourhoods_have_the_papers_sizes():
    moved = [tuple(order) for order in insertions([3, 2, 1, 4])]
    assert len(moved) == len(set(moved)) == 9
    assert len({tuple(order) for order in swaps([3, 2, 1, 4])}) == 6


def test_taillards_bound_is_the_busiest_machine_with_its_least_head_and_tail():
    assert taillard_bound([[2, 9, 4], [3, 8, 1]]) == 2 + 17 + 1


@pytest.mark.parametrize("seed", range(36))
def test_the_optimum_is_that_of_brute_force(seed):
    problem = random_problem(4, 1 + seed % 3, SCENARIOS[seed % 2], seed)
    if seed % 4 > 1:
        down = Downtime(machine=problem.machines[-(seed % 2)], start=100 + seed, end=130 + seed)
        jobs = [job.model_copy(update={"release": 9 * int(job.id)}) for job in problem.jobs]
        problem = CORE.changed(problem, downtimes=[down], jobs=jobs)
    best, _ = max(outcomes(problem))
    assert count(problem) == best
    assert max(count(problem, name) for name in HEURISTICS) <= count(problem, "enumeration") <= best


@pytest.mark.parametrize("seed", range(6))
def test_the_milp_agrees_once_work_has_started(seed):
    problem = random_problem(5, 3, SCENARIOS[1], seed)
    for job, at in [("1", 0), ("1", 30), ("2", 30)]:
        problem = CORE.apply(problem, JobStarted(job=job, at=at))
    assert count(problem) == count(problem, "milp")


def test_h6_is_near_the_optimum_on_the_papers_generator():
    cases = product((6, 8, 10), (2, 3, 5), SCENARIOS, range(3))
    problems = [random_problem(n, m, s, seed) for seed, (n, m, s, _) in enumerate(cases)]
    optima = [len(most_just_in_time(Instance(problem), Options(100)).held) for problem in problems]
    assert (
        sum(count(p, "h6") == most for p, most in zip(problems, optima, strict=True)) >= 0.94 * 108
    )


def test_a_set_that_misses_its_path_does_not_wait_for_one_due_much_later():
    result = CORE.solve(from_rows([([10, 10], 5), ([10, 10], 500)]))
    assert result.lateness == {"1": 15, "2": 0}


def test_the_checker_refuses_another_order():
    result = CORE.solve(CORE.example(), "h1").model_copy(update={"order": list("12345")})
    assert "M1 does not keep the common order" in CORE.check(CORE.example(), result)


def test_a_missing_duration_is_named():
    with pytest.raises(InputError, match='job "a" has 1 durations for 2 machines'):
        CORE.validate({"machines": ["x", "y"], "jobs": [{"id": "a", "durations": [1], "due": 1}]})
