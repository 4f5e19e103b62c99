import numpy as np
import pytest

from models.engine.builder import Builder
from models.engine.kernels.search import BY_HINT
from models.engine.packing import hints_from, pack
from models.engine.problem import Arc, Problem
from models.engine.schedule import Route
from models.engine.sharing import share_out
from models.engine.workspace import new_search
from tests.models.engine.test_solver import exits, solved, train


def pairs(count):
    """On each track a light train goes ahead of a heavy one. The other order would gain 340."""
    jobs = [
        job
        for track in range(count)
        for job in (train((100, [track])), train((100, [track]), ready=10, weight=5))
    ]
    return Problem(jobs), [Route(np.array([1]), np.array([start])) for start in (0, 100)] * count


def shares(problem, before, workers):
    arrays = pack(problem)
    search = new_search(arrays, np.random.SeedSequence(0))
    Builder(search, len(problem.jobs)).build(hints_from(before, problem, arrays), BY_HINT)
    return [np.flatnonzero(jobs).tolist() for jobs in share_out(search.graph, workers).jobs]


def test_trains_that_do_not_meet_go_to_different_workers():
    assert shares(*pairs(2), workers=2) == [[0, 1], [2, 3]]


def test_all_workers_search_the_only_part_with_something_to_gain():
    problem, before = pairs(1)
    in_time = [train((100, [7]), due=500), train((100, [7]), due=500)]

    assert shares(Problem([*problem.jobs, *in_time]), [*before, None, None], 2) == [[0, 1], [0, 1]]


@pytest.mark.parametrize("workers", [1, 2, 3])
def test_the_gains_of_all_parts_reach_the_result(workers):
    problem, before = pairs(12)

    assert exits(solved(problem, warm_start=before, workers=workers)) == [210, 110] * 12


@pytest.mark.parametrize("pair", [0, 123, 399])
def test_with_little_work_the_search_mends_the_focus_among_many(pair):
    problem, before = pairs(400)

    found = exits(solved(problem, warm_start=before, work_limit=400 + 200, focus=[2 * pair + 1]))

    assert found[2 * pair : 2 * pair + 2] == [210, 110]
    assert found.count(110) < 100


def test_the_search_goes_on_beyond_its_focus():
    problem, before = pairs(5)

    assert exits(solved(problem, warm_start=before, focus=[0])) == [210, 110] * 5


def test_a_focus_on_a_job_that_does_not_exist_is_refused():
    with pytest.raises(ValueError, match="names job 2, but there are 2 jobs"):
        solved(pairs(1)[0], focus=[2])


def test_a_kept_link_does_not_pool_the_gains_of_two_changes():
    problem, before = pairs(2)
    linked = Problem(problem.jobs, [Arc(0, 0, 2, 2, price=50)])

    assert exits(solved(linked, warm_start=before, min_gain=341)) == [100, 200] * 2
