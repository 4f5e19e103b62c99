import random
from itertools import permutations

import pytest

from models.cores.data import Downtime
from models.cores.events import JobStarted
from models.cores.lateness.core import CORE
from models.cores.lateness.earliest_due import activated, analyse
from models.cores.lateness.generator import from_rows, random_problem, three_partition
from models.cores.lateness.instance import ints

BINS = [name for name in CORE.methods if name.startswith("bins")]
EXAMPLE_2 = [(0, 5, 200), (0, 5, 200), (0, 25, 201), (20, 5, 25), (0, 20, 201), (50, 5, 55)]


def front(problem, method=None):
    return [(p.lateness, p.makespan) for p in CORE.solve(problem, method, time_limit=100).front]


def enumerated_front(problem):
    down = {t for span in problem.downtimes for t in range(int(span.start), int(span.end))}
    points = set()
    for order in permutations(problem.jobs):
        clock, late = 0, []
        for job in order:
            clock = max(clock, int(job.release))
            while down and not down.isdisjoint(range(clock, clock + job.duration)):
                clock += 1
            clock += job.duration
            late.append(clock - job.due)
        points.add((max(late), clock))
    return sorted(
        p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points)
    )


def columns(problem):
    return [ints(getattr(j, name) for j in problem.jobs) for name in ("release", "duration", "due")]


@pytest.mark.parametrize("method", ["exact", *BINS])
def test_the_fronts_of_the_papers_examples(method):
    assert front(CORE.example(), method) == [(24, 81), (28, 80)]
    assert front(from_rows([(0, 5, 20), (3, 5, 9)]), method) == [(-1, 13), (1, 10)]
    assert front(from_rows(EXAMPLE_2), method) == [(0, 65)]


def test_activating_job_1_twice_gives_the_papers_three_schedules():
    release, duration, due = columns(CORE.example())
    first = analyse(release, duration, due)
    assert (first.lateness, list(first.kernel + 1), list(first.emerging + 1)) == (29, [3], [1, 2])
    release = activated(release, due, first, 0)
    second = analyse(release, duration, due)
    assert (second.lateness, list(second.kernel + 1)) == (28, [5, 6, 7])
    third = analyse(activated(release, due, second, 0), duration, due)
    assert (third.lateness, list(third.order + 1)) == (24, [2, 3, 4, 5, 6, 7, 1])


def test_a_job_from_behind_the_kernel_does_not_slip_in_front_of_it():
    assert front(from_rows(EXAMPLE_2), "activation") == [(0, 75), (15, 65)]


@pytest.mark.parametrize("seed", range(40))
def test_the_front_is_that_of_all_permutations(seed):
    problem = random_problem(6, seed, load=1.2, slack=random.Random(seed).choice([20, 150]))
    if seed % 2:
        down = Downtime(machine="machine", start=40 + seed, end=60 + seed)
        problem = CORE.changed(problem, downtimes=[down])
    expected = enumerated_front(problem)
    assert front(problem) == expected
    for method in [*BINS, "activation"]:
        assert expected[0][0] <= front(problem, method)[0][0] <= front(problem, "ed")[0][0]
    if not problem.downtimes:
        assert front(problem, "greedy")[0][1] == expected[-1][1]


def test_no_gap_and_no_lateness_only_where_three_partition_has_a_solution():
    assert front(three_partition([6, 6, 8, 6, 7, 7])) == [(0, 42)]
    assert (0, 42) not in front(three_partition([6, 6, 6, 6, 7, 9]))


def test_an_allowed_lateness_buys_an_earlier_end():
    result = CORE.solve(CORE.changed(CORE.example(), allowed_lateness=28), time_limit=100)
    assert (result.objective, result.makespan, result.optimal) == (28, 80, True)


def test_a_freight_that_has_entered_is_not_held_for_the_express():
    problem = CORE.apply(from_rows([(0, 5, 20), (3, 5, 9)]), JobStarted(job="1", at=0))
    assert front(problem) == [(1, 10)]


def test_the_checker_refuses_a_point_that_its_order_does_not_reach():
    result = CORE.solve(CORE.example(), time_limit=100)
    wrong = [result.front[0], result.front[1].model_copy(update={"makespan": 79})]
    faults = CORE.check(CORE.example(), result.model_copy(update={"front": wrong}))
    assert faults[0].startswith("the makespan is 80")
