"""CP-SAT judges the search and the MIP, so it is itself judged by brute force."""

from benchmarks.cp_sat import solve_cp_sat
from models.engine.problem import Cost, Job, Operation, Problem, Use
from tests.models.brute_force import brute_force
from tests.models.random_problems import random_problem


def test_cp_sat_agrees_with_brute_force():
    optima = []
    for seed in range(40):
        problem = random_problem(
            seed, most_jobs=2 + (seed % 4 == 1), most_steps=2 - (seed % 4 == 1)
        )
        outcome = solve_cp_sat(problem)
        optima.append(brute_force(problem))
        assert outcome.proven
        assert (outcome.schedule and outcome.schedule.objective) == optima[-1], seed
    assert None in optima
    assert len(set(optima)) > 10


def test_jobs_cannot_rotate_through_a_ring_of_resources_without_a_free_one():
    def ring(size):
        def job(number):
            here = Operation(5, [1], [Use(number)], start_ub=0)
            there = Operation(5, [2], [Use((number + 1) % size)])
            return Job.of([here, there, Operation(0, [], costs=[Cost(0, 1)])])

        return solve_cp_sat(Problem([job(number) for number in range(3)]))

    assert (ring(3).schedule, ring(3).proven) == (None, True)
    assert ring(4).schedule.objective == 30


def test_a_hint_does_not_change_the_optimum():
    for seed in range(20):
        problem = random_problem(seed)
        if (schedule := solve_cp_sat(problem).schedule) is not None:
            assert solve_cp_sat(problem, hint=schedule).bound == schedule.objective
