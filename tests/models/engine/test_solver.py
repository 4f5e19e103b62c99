import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.cp_sat import solve_cp_sat
from models.engine import displib
from models.engine.checker import check
from models.engine.problem import Arc, Closure, Cost, Job, Operation, Problem, Use
from models.engine.schedule import Route
from models.engine.solver import solve
from models.errors import InputError, NoScheduleError
from tests.conftest import ROOT
from tests.models.random_problems import random_problem


def train(*stages, ready=0, due=0, weight=1, on_track=False):
    """Each stage is its running time and the tracks to choose from."""
    operations = [] if on_track else [Operation(0, range(1, 1 + len(stages[0][1])))]
    for number, (seconds, tracks) in enumerate(stages):
        following = len(operations) + len(tracks)
        choices = len(stages[number + 1][1]) if number + 1 < len(stages) else 1
        successors = range(following, following + choices)
        bound = {"start_ub": ready} if on_track and number == 0 else {}
        operations += [Operation(seconds, successors, [Use(t)], ready, **bound) for t in tracks]
    return Job.of([*operations, Operation(0, [], costs=[Cost(due, weight)])])


def solved(problem, **options):
    result = solve(problem, **{"work_limit": 3000} | options)
    check(problem, result.schedule)
    return result


def exits(result):
    return [int(route.starts[-1]) for route in result.schedule.routes]


def crowded_line(trains=10):
    stages = [(100, [0]), (10, [1, 2]), (130, [3]), (10, [4, 5]), (90, [6])]
    return Problem(
        [
            train(*stages[:: 1 if n % 2 else -1], ready=70 * n, due=70 * n + 340)
            for n in range(trains)
        ]
    )


def test_two_trains_on_the_track_meet_at_the_loop_between_them():
    east = train((100, [0]), (10, [1, 2]), (300, [3]), on_track=True)
    west = train((300, [3]), (10, [1, 2]), (100, [0]), on_track=True)

    assert exits(solved(Problem([east, west]))) == [300 + 300, 300 + 10 + 100]


def test_the_heavier_train_goes_first_though_it_comes_later():
    problem = Problem([train((100, [0])), train((100, [0]), ready=10, weight=5)])

    assert solved(problem).schedule.objective == 5 * 110 + 210


def test_trains_cannot_swap_tracks_within_a_second():
    east = train((5, [0]), (5, [1]), on_track=True)
    west = train((5, [1]), (5, [0]), on_track=True)

    with pytest.raises(NoScheduleError, match="jobs 0 and 1") as failure:
        solve(Problem([east, west]), work_limit=0)

    assert failure.value.proven
    assert failure.value.jobs == (0, 1)


def test_a_failure_among_routes_is_not_claimed_as_a_proof():
    east = train((5, [0]), (5, [1]), (5, [2, 3]), on_track=True)
    west = train((5, [1]), (5, [0]), (5, [4, 5]), on_track=True)

    with pytest.raises(NoScheduleError) as failure:
        solve(Problem([east, west]), work_limit=0)

    assert not failure.value.proven


def test_a_long_release_time_outlasts_the_wait_at_the_next_track():
    def run(first, second):
        steps = [Operation(0, [1]), Operation(5, [2], [first]), Operation(5, [3], [second])]
        return Job.of([*steps, Operation(0, [], costs=[Cost(0, 1)])])

    problem = Problem([run(Use(0, 100), Use(1)), run(Use(1, 200), Use(0))])

    assert exits(solved(problem)) == [10, 5 + 100 + 5]


def test_what_an_exit_holds_is_taken_last():
    parked = Job.of([Operation(0, [1]), Operation(0, [], [Use(0)], costs=[Cost(0, 9)])])

    assert exits(solved(Problem([parked, train((20, [0]), ready=50)]))) == [70, 70]


@pytest.mark.parametrize(("price", "cost"), [(59, 100 + 100 + 59), (200, 100 + 260)])
def test_a_connection_is_held_only_if_that_is_cheaper_than_its_price(price, cost):
    problem = Problem([train((100, [0])), train((100, [1]))], [Arc(0, 2, 1, 1, 60, price)])

    assert solved(problem).schedule.objective == cost


def test_a_train_waits_out_overlapping_closures_or_takes_the_other_track():
    closures = [Closure(0, 50, 200), Closure(0, 150, 400)]

    assert exits(solved(Problem([train((100, [0]))], closures=closures))) == [500]
    assert exits(solved(Problem([train((100, [0, 1]))], closures=closures))) == [100]


def test_the_search_stops_at_the_lower_bound():
    result = solve(Problem([train((100, [0, 1])), train((100, [0, 1]))]), time_limit=1000)

    assert result.optimal
    assert result.schedule.objective == 200


@pytest.mark.parametrize(
    ("min_gain", "order"), [(0, [210, 110]), (340, [210, 110]), (341, [100, 200])]
)
def test_a_warm_start_changes_only_for_the_least_gain(min_gain, order):
    # Letting the heavy train go first gains 5 x 90 and loses 110.
    problem = Problem([train((100, [0])), train((100, [0]), ready=10, weight=5)])
    before = [Route(np.array([1]), np.array([start])) for start in (0, 100)]

    assert exits(solved(problem, warm_start=before, work_limit=0)) == [100, 200]
    assert exits(solved(problem, warm_start=before, min_gain=min_gain)) == order


@pytest.mark.parametrize("workers", [1, 2])
def test_the_same_seed_and_work_give_the_same_search(workers):
    first, second = (solved(crowded_line(), seed=7, workers=workers) for _ in range(2))

    assert first.schedule.starts() == second.schedule.starts()
    assert first.work == second.work


def test_each_reported_schedule_is_valid_and_better():
    problem, reported = crowded_line(), []

    result = solved(problem, on_improvement=reported.append, work_limit=20_000)

    costs = [schedule.objective for schedule in reported]
    assert costs == sorted(set(costs), reverse=True)
    assert len(costs) > 1
    assert reported[-1] is result.schedule
    for schedule in reported:
        check(problem, schedule)


def test_cancelling_returns_the_best_so_far():
    cancel = threading.Event()

    result = solve(
        crowded_line(), time_limit=1e6, cancel=cancel, on_improvement=lambda _: cancel.set()
    )

    check(crowded_line(), result.schedule)


@settings(max_examples=150)
@given(st.integers(0, 10**6))
def test_a_random_problem_gives_a_valid_schedule_that_a_warm_start_keeps(seed):
    problem = random_problem(seed, most_jobs=6)
    try:
        result = solved(problem, work_limit=300)
    except NoScheduleError as failure:
        assert not failure.proven or solve_cp_sat(problem).schedule is None
        return

    again = solved(problem, warm_start=result.schedule.routes, work_limit=0)

    assert result.lower_bound <= again.schedule.objective <= result.schedule.objective


def test_the_search_nearly_always_finds_the_optimum_and_never_less():
    gaps = []
    for seed in range(60):
        problem = random_problem(seed)
        if optimum := solve_cp_sat(problem).schedule:
            gaps.append(solved(problem).schedule.objective - optimum.objective)

    assert min(gaps) == 0
    assert gaps.count(0) >= 0.95 * len(gaps)


@pytest.mark.parametrize(
    ("name", "record"), [("nor1_critical_1", 2416), ("smi_headway_5", 869), ("swi_4", 0)]
)
def test_the_search_reaches_published_records(shared, name, record):
    problem = displib.read_problem(shared / "data/displib/problems" / f"{name}.json.gz")

    assert solved(problem, work_limit=40_000).schedule.objective == record


@pytest.mark.parametrize(
    ("operations", "cause"),
    [
        ([Operation(1, [0]), Operation(0, [])], "operation 0: each successor must be a later"),
        ([Operation(1, [2]), Operation(0, [])], "operation 0: each successor must be a later"),
        ([Operation(1, []), Operation(0, [])], "operation 0: it has no successor"),
        ([Operation(1, [2]), Operation(1, [2]), Operation(0, [])], "operation 1: it is no"),
        ([Operation(-1, [])], "min_duration must be between"),
        ([Operation(0, [], start_lb=1 << 50)], "start_lb must be between"),
        ([Operation(0, [], [Use(-1)])], "resources must be numbered"),
        ([Operation(0, [], costs=[Cost(0, -1)])], "must not be negative"),
        ([Operation(1 << 39, [1]), Operation(1 << 39, [])], "all durations together"),
        ([Operation(1 << 30, [], costs=[Cost(0, 1 << 40)])], "the cost could exceed"),
    ],
)
def test_a_malformed_problem_never_reaches_a_kernel(operations, cause):
    with pytest.raises(InputError, match=cause):
        solve(Problem([train((1, [0])), Job.of(operations)]))


@pytest.mark.skipif("NUMBA_BOUNDSCHECK" in os.environ, reason="this is that run")
def test_the_kernels_stay_within_their_arrays():
    tests = ["tests/models/engine/test_solver.py", "tests/models/jit"]
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", *tests],
        cwd=ROOT,
        env=os.environ | {"NUMBA_BOUNDSCHECK": "1"},
        capture_output=True,
        text=True,
    )

    assert run.returncode == 0, run.stdout
