import random
from functools import cache

import numpy as np
import pytest

from models.cores.events import JobFinished, JobStarted
from models.cores.interval.box import find_blocks, optimality_box
from models.cores.interval.core import CORE
from models.cores.interval.generator import from_rows, one_block, percent_error, real_fractions
from models.errors import InputError

BEST_ORDER = ["4", "2", "3", "1", "5", "6", "8", "10", "9", "7"]


def solved(problem, method=None):
    return CORE.solve(problem, method, time_limit=100)


def best_of_all_orders(rows, weight):
    """Algorithm 1's running extremes, over every order that respects dominance."""

    @cache
    def best(waiting, floor, ceiling_before, job):
        low, high = rows[job]
        floor, ceiling = max(floor, low), min([high, *(rows[other][1] for other in waiting)])
        if floor > ceiling:
            return -np.inf

        def gain(floor_after):
            length = min(ceiling, floor_after) - max(floor, ceiling_before)
            return length / (high - low) * weight(len(waiting) + 1) if length > 0 else 0

        return max(
            (
                gain(max(floor, rows[j][0])) + best(waiting - {j}, floor, ceiling, j)
                for j in waiting
            ),
            default=gain(ceiling),
        )

    everyone = frozenset(range(len(rows)))
    return max(best(everyone - {job}, 0, 0, job) for job in everyone)


def random_rows(seed):
    draw = random.Random(seed).randint
    if seed % 2:
        return [(low := draw(1, 20), low + draw(0, 12)) for _ in range(draw(2, 8))]
    # Two full blocks and jobs that reach into both, so that candidates must be picked.
    rows = [(c - draw(1, 14), c + draw(1, 14)) for c in (20, 50) for _ in range(draw(3, 6))]
    return rows + [(draw(5, 33), draw(37, 65)) for _ in range(2)]


def test_the_papers_example_has_its_order_and_segments():
    result = solved(CORE.example())
    assert (result.order, result.perimeter, result.optimal) == (BEST_ORDER, "343/120", True)
    segments = {own.job: (own.shortest, own.longest) for own in result.segments}
    assert segments == {"4": (1, 7), "5": (11, 16), "6": (17, 21), "8": (24, 26), "7": (27, 35)}
    least = solved(CORE.example(), "algorithm-3")
    assert (least.order, least.error_function) == (BEST_ORDER, pytest.approx(2431 / 60))


def test_the_papers_example_has_four_blocks_and_three_non_fixed_jobs():
    rows = np.array([(job.shortest, job.longest) for job in CORE.example().jobs])
    blocks = find_blocks(*rows.T)
    assert blocks.cores.tolist() == [[8, 11], [15, 16], [17, 19], [26, 27]]
    assert (np.flatnonzero(blocks.first < blocks.last) + 1).tolist() == [4, 5, 7]


def test_an_order_against_dominance_has_no_box():
    left, right = optimality_box(np.array([5.0, 1, 9]), np.array([6.0, 2, 12]))
    assert (left == right).all()


def test_the_counterexamples_to_theorems_3_and_4():
    assert solved(from_rows([(1, 4), (1, 4), (3, 6), (3, 6)])).perimeter == "4/3"
    assert solved(from_rows([(1, 3), (2, 4)])).perimeter == "1"


@pytest.mark.parametrize("seed", range(50))
def test_both_criteria_reach_the_best_of_all_orders(seed):
    rows = random_rows(seed)
    problem, most = from_rows(rows), len(rows) * (len(rows) + 1) / 2
    assert solved(problem).objective == pytest.approx(best_of_all_orders(rows, lambda left: 1))
    least = most - best_of_all_orders(rows, lambda left: left)
    assert solved(problem, "algorithm-3").error_function == pytest.approx(least)


def test_without_time_for_the_tree_local_search_still_beats_the_midpoint_order():
    draw = random.Random(1).randint
    problem = from_rows([(low := draw(1, 300), low + draw(1, 30)) for _ in range(100)])
    result = CORE.solve(problem, time_limit=0)
    assert not result.optimal
    assert result.objective > solved(problem, "midpoint").objective


def test_knowing_that_durations_run_short_beats_the_midpoint_order():
    draws = np.random.default_rng(0)
    history = real_fractions(200, draws).mean()
    problem = CORE.changed(one_block(3000, 5, draws), expected_fraction=history)
    real = real_fractions(3000, draws)
    ours, midpoint = (solved(problem, method).order for method in (None, "midpoint"))
    assert percent_error(problem, ours, real) < percent_error(problem, midpoint, real)


def test_a_finished_job_teaches_where_durations_fall():
    problem = CORE.changed(from_rows([(10, 20), (10, 30)]), evidence=1)
    for event in (JobStarted(job="1", at=0), JobFinished(job="1", at=11)):
        problem = CORE.apply(problem, event)
    assert solved(problem).tasks[-1].end == pytest.approx(11 + 10 + 20 * (0.5 + 0.1) / 2)


def test_the_pit_does_not_wait_for_a_unit_that_has_not_arrived():
    jobs = [
        {"id": "quick", "shortest": 1, "longest": 3, "release": 5},
        {"id": "slow", "shortest": 10, "longest": 10},
    ]
    tasks = solved(CORE.validate({"jobs": jobs})).tasks
    assert [(task.job, task.start) for task in tasks] == [("slow", 0), ("quick", 10)]


def test_the_checker_refuses_an_order_against_dominance():
    result = solved(CORE.example()).model_copy(update={"order": BEST_ORDER[::-1]})
    assert "job 1 follows one that is certainly longer" in CORE.check(CORE.example(), result)


def test_a_reversed_interval_is_named():
    with pytest.raises(InputError, match=r"jobs\[0\]: longest \(1\) is below shortest \(2\)"):
        CORE.validate({"jobs": [{"id": "a", "shortest": 2, "longest": 1}]})
