import pytest

from models.engine import displib
from models.engine.checker import InvalidScheduleError, cost_of
from models.engine.problem import Arc, Closure, Cost, Job, Operation, Problem, Use
from models.engine.schedule import Start

TRAIN = Job.of(
    [
        Operation(0, [1], start_ub=0),
        Operation(10, [2], [Use(0, 5)]),
        Operation(0, [], costs=[Cost(10, 2, 1)]),
    ]
)
GOOD = [(0, 0, 0), (0, 1, 0), (0, 0, 1), (10, 0, 2), (15, 1, 1), (25, 1, 2)]


def cost(starts, **extras):
    return cost_of(Problem([TRAIN, TRAIN], **extras), [Start(*start) for start in starts])


def test_costs_add_up():
    assert cost(GOOD) == 1 + (2 * 15 + 1)
    assert cost(GOOD, arcs=[Arc(0, 2, 1, 1, 6, price=100), Arc(0, 2, 1, 1, 5, price=1000)]) == 132


@pytest.mark.parametrize(
    ("index", "start", "cause"),
    [
        (4, (14, 1, 1), "frees resource 0 only at 15"),
        (3, (9, 0, 2), "cuts operation 1 short"),
        (1, (1, 1, 0), "outside its start bounds"),
        (4, (15, 1, 2), "no successor"),
        (5, (25, 1, 3), "no such operation"),
        (4, (9, 1, 1), "listed after"),
        (1, (0, 1, 1), "does not begin at its entry"),
    ],
)
def test_each_broken_rule_is_named(index, start, cause):
    with pytest.raises(InvalidScheduleError, match=cause):
        cost([*GOOD[:index], start, *GOOD[index + 1 :]])


def test_overlaps_closures_arcs_and_unfinished_jobs_are_faults():
    with pytest.raises(InvalidScheduleError, match="job 0 holds resource 0"):
        cost([*GOOD[:3], (5, 1, 1), GOOD[3], GOOD[5]])
    with pytest.raises(InvalidScheduleError, match="closed from 29"):
        cost(GOOD, closures=[Closure(0, 29, 40)])
    with pytest.raises(InvalidScheduleError, match="must come 6 after"):
        cost(GOOD, arcs=[Arc(0, 2, 1, 1, 6)])
    with pytest.raises(InvalidScheduleError, match="job 1 does not reach its exit"):
        cost(GOOD[:-1])


@pytest.mark.parametrize("name", ["headway1", "swapping1", "swapping2"])
def test_the_librarys_own_solutions_pass(shared, name):
    folder = shared / "data/displib/format-tests"
    starts, claimed = displib.read_solution(folder / f"{name}.solution.json")

    assert cost_of(displib.read_problem(folder / f"{name}.json"), starts) == claimed
