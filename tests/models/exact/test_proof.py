from functools import cache
from random import Random

import pytest

from benchmarks.cp_sat import solve_cp_sat
from models.engine.checker import InvalidScheduleError, check, cost_of
from models.engine.problem import NEVER, Closure, Cost, Job, Operation, Problem, Use
from models.engine.schedule import Schedule
from models.exact.proof.proving import prove
from tests.models.exact.queues import queue_for_one_track
from tests.models.exact.solvers import both_solvers
from tests.models.random_problems import random_problem

EXIT = Operation(0, [], costs=[Cost(0, 1)])


@cache
def case(seed):
    """A problem, its optimum by CP-SAT, and a schedule that was made with no regard to cost."""
    problem = random_problem(seed)
    if (best := solve_cp_sat(problem).schedule) is None:
        return problem, None, None
    jobs = [Job.of([op._replace(costs=()) for op in job.operations()]) for job in problem.jobs]
    careless = solve_cp_sat(Problem(jobs, problem.arcs, problem.closures)).schedule
    return problem, best.objective, Schedule(careless.routes, cost_of(problem, careless.starts()))


@both_solvers
def test_random_problems_have_the_optimum_that_cp_sat_finds(solver):
    infeasible = improved = 0
    for seed in range(1000, 1050):
        problem, optimum, careless = case(seed)
        proof = prove(problem, careless if seed % 4 < 2 else None, solver=solver)

        assert proof.infeasible == (optimum is None), seed
        if optimum is None:
            infeasible += 1
            continue
        check(problem, proof.schedule)
        assert (proof.schedule.objective, proof.bound) == (optimum, optimum), seed
        improved += careless.objective > optimum
    assert infeasible > 2
    assert improved > 10


@both_solvers
@pytest.mark.parametrize("size", [2, 3])
def test_jobs_cannot_swap_or_rotate_within_a_second(solver, size):
    def job(here):
        standing = Operation(5, [1], [Use(here)], start_ub=0)
        return Job.of([standing, Operation(5, [2], [Use((here + 1) % size)]), EXIT])

    assert prove(Problem([job(here) for here in range(size)]), solver=solver).infeasible


def test_a_track_that_closes_for_good_must_be_left_in_time():
    def problem(closed_from):
        job = Job.of([Operation(10, [1], [Use(0, 2)]), EXIT])
        return Problem([job, job], closures=[Closure(0, closed_from, NEVER)])

    assert prove(problem(24)).bound == 10 + 22
    assert prove(problem(23)).infeasible


def test_a_problem_without_jobs_costs_nothing():
    assert prove(Problem([])).optimal


@both_solvers
@pytest.mark.parametrize("time_limit", [0, 0.02, 0.3])
def test_a_time_limit_gives_a_true_bound_and_no_false_claim(solver, time_limit):
    tasks = list(zip(*(Random(k).sample(range(1, 99), 20) for k in (1, 2)), strict=True))
    tasks.sort(key=lambda task: task[0] / task[1])
    _, by_smiths_rule = queue_for_one_track(*zip(*tasks, strict=True))
    problem, worst = queue_for_one_track(*zip(*reversed(tasks), strict=True))

    proof = prove(problem, worst, solver=solver, time_limit=time_limit)

    assert sum(d * w for d, w in tasks) <= proof.bound <= by_smiths_rule.objective
    assert by_smiths_rule.objective <= proof.schedule.objective <= worst.objective
    assert proof.optimal == (proof.bound == proof.schedule.objective)
    assert time_limit > 0 or not proof.optimal


def test_an_incumbent_that_misstates_its_cost_is_refused():
    problem, schedule = queue_for_one_track([10, 1], [1, 1])

    with pytest.raises(InvalidScheduleError, match="costs 21"):
        prove(problem, Schedule(schedule.routes, 11))
