import random

import pytest

from dispatcher.cores.calls import run_core
from models.cores.data import Task
from models.cores.interface import Options
from models.cores.job_shop.core import CORE
from models.cores.job_shop.exact import solve_exactly
from models.cores.job_shop.problem import result_of
from models.errors import InputError, NoScheduleError
from tests.models.cores.oracles import Oracle, with_a_past

CROSSING = [
    {"id": "up", "operations": [{"A": 10}, {"B": 10}]},
    {"id": "down", "operations": [{"B": 10}, {"A": 10}]},
]


def random_shop(dice, choices=1, **fields):
    jobs = [
        {
            "id": job,
            "release": dice.choice([0, 0, 3, 8]),
            "due": dice.choice([None, 10, 20]),
            "weight": dice.randint(1, 3),
            "operations": [
                {m: dice.randint(1, 9) for m in dice.sample("ABC", dice.randint(1, choices))}
                for _ in range(dice.randint(2, 3))
            ],
        }
        for job in range(4)
    ]
    return with_a_past(CORE, CORE.validate({"jobs": jobs, "machines": list("ABC"), **fields}), dice)


def optimum(problem):
    oracle = Oracle(CORE, problem)
    oracle.add_blocking(problem)
    if problem.minimise == "makespan":
        return oracle.least(oracle.latest(oracle.finish.values()))
    late = [j.weight * oracle.latest([0, oracle.finish[j.id] - j.tardy_from]) for j in problem.jobs]
    return oracle.least(sum(late))


def test_the_example_keeps_the_pit_busy_throughout():
    assert run_core("job-shop").objective == 30 + 45 + 20 + 15


@pytest.mark.parametrize("seed", range(25))
def test_the_tabu_search_finds_small_optima(seed):
    problem = random_shop(random.Random(seed))
    result = CORE.solve(problem, "tabu", time_limit=60)
    assert result.bound <= result.objective == optimum(problem)


@pytest.mark.parametrize("seed", range(18))
def test_the_engine_finds_small_optima(seed):
    blocking, minimise = [False, True, ["A"]][seed % 3], ["makespan", "tardiness"][seed % 2]
    problem = random_shop(random.Random(seed), 1 + seed // 9, blocking=blocking, minimise=minimise)
    result = CORE.solve(problem, "engine", time_limit=60)
    assert result.bound <= result.objective == optimum(problem)


@pytest.mark.parametrize("seed", range(18))
def test_the_mip_reaches_the_optimum_from_a_first_schedule(seed):
    blocking, minimise = [False, True, ["A"]][seed % 3], ["makespan", "tardiness"][seed % 2]
    problem = random_shop(
        random.Random(seed), 1 + seed // 9 % 2, blocking=blocking, minimise=minimise
    )
    first = CORE.solve(problem, "engine", time_limit=0)
    result = solve_exactly(problem, first, Options(60))
    assert (result.objective, result.optimal) == (optimum(problem), True)
    assert CORE.check(problem, result) == []


def rigid_shop(dice, blocking):
    """Jobs may come back to a machine, even at once."""
    jobs = [
        {
            "id": job,
            "release": dice.choice([0, 0, 3, 8]),
            "operations": [
                {dice.choice("ABC"): dice.randint(1, 9)} for _ in range(dice.randint(1, 4))
            ],
        }
        for job in range(dice.randint(1, 5))
    ]
    return CORE.validate({"jobs": jobs, "machines": list("ABC"), "blocking": blocking})


@pytest.mark.parametrize("seed", range(40))
def test_reinsertion_finds_small_optima(seed):
    problem = rigid_shop(random.Random(seed), [True, True, ["A"], ["A", "B"]][seed % 4])
    result = CORE.solve(problem, "reinsertion", time_limit=60)
    assert result.bound <= result.objective == optimum(problem)


def test_reinsertion_drops_earlier_orders_that_blocking_has_made_a_deadlock():
    buffered = CORE.solve(CORE.validate({"jobs": CROSSING}))
    problem = CORE.validate({"jobs": CROSSING, "blocking": True})
    assert CORE.solve(problem, "reinsertion", time_limit=0, previous=buffered).objective == 40


def test_reinsertion_starts_from_the_last_schedule():
    problem = rigid_shop(random.Random(5), True)
    best = CORE.solve(problem, "reinsertion", time_limit=60)
    assert CORE.solve(problem, "reinsertion", time_limit=0, previous=best).tasks == best.tasks


def test_two_sets_cannot_swap_roads_without_a_siding():
    assert run_core("job-shop", {"jobs": CROSSING}).objective == 20
    assert run_core("job-shop", {"jobs": CROSSING, "blocking": True}).objective == 40


def test_two_sets_that_face_each_other_are_named():
    events = [{"type": "job_started", "job": job} for job in ("up", "down")]
    with pytest.raises(NoScheduleError, match=r"block each other: (up|down)"):
        run_core("job-shop", {"jobs": CROSSING, "blocking": True}, events=events)


def test_a_set_may_wait_on_a_road_that_is_down():
    events = [
        {"type": "job_started", "job": "up", "at": 0},
        {"type": "machine_down", "machine": "A", "at": 5, "until": 15},
        {"type": "machine_down", "machine": "B", "at": 5, "until": 30},
    ]
    result = run_core("job-shop", {"jobs": CROSSING[:1], "blocking": True}, events=events)
    assert [(hold.machine, hold.start, hold.end) for hold in result.holds] == [("A", 10, 30)]


@pytest.mark.parametrize(
    ("starts", "fault"), [((0, 10, 0, 10), "swap places"), ((0, 25, 0, 15), "is still there")]
)
def test_the_checker_knows_blocking(starts, fault):
    problem = CORE.validate({"jobs": CROSSING, "blocking": True})
    visits = [("up", "1", "A"), ("up", "2", "B"), ("down", "1", "B"), ("down", "2", "A")]
    tasks = [
        Task(job=job, operation=operation, machine=machine, start=start, end=start + 10)
        for (job, operation, machine), start in zip(visits, starts, strict=True)
    ]
    assert fault in CORE.check(problem, result_of(problem, tasks, 0))[0]


@pytest.mark.parametrize(("name", "least"), [("ft06", 55), ("la01", 666), ("la31", 1784)])
def test_published_optima(shared, name, least):
    assert run_core("job-shop", shared / "data/jsplib" / name, time_limit=60).objective == least


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "f: expected JSON"),
        ("2 2\n0 1 1 1\n", "line 1: 2 jobs are declared, but 1 follow"),
        ("# c\n1 2\n0 1 1\n", "line 3: expected 2 pairs"),
        ("1 2\n1 5 2 5\n", "line 2: there is no machine 2"),
        ("1 1\n0 2.5\n", 'line 2: "2.5" is not a whole number'),
        ('{"jobs": [{"id": 1, "release": 0.5, "operations": [{"A": 1}]}]}', "0.5 is not whole"),
    ],
)
def test_a_bad_file_is_explained(text, message):
    with pytest.raises(InputError, match=message):
        CORE.parse(text, "f")
