import pytest

from models.engine.builder import Builder
from models.engine.problem import Job, Operation, Problem, Use
from models.engine.solver import solve
from models.errors import NoScheduleError


def train(here, ahead, siding):
    """It is on a track, and must take the next one. After that it has a choice."""
    return Job.of(
        [
            Operation(60, [1], [Use(here, 10)], 0, 0),
            Operation(60, [2, 3], [Use(ahead, 10)]),
            Operation(60, [4], [Use(siding)]),
            Operation(60, [4], [Use(siding + 1)]),
            Operation(0, []),
        ]
    )


def test_two_trains_that_face_each_other_are_named_without_rebuilding_all_the_rest(monkeypatch):
    others = [train(first, first + 1, first + 2) for first in range(10, 410, 4)]
    problem = Problem([*others, train(0, 1, 2), train(1, 0, 4)])
    inserted, insert = set(), Builder._insert

    def noting(builder, job, others_stand=False):
        inserted.add(job)
        return insert(builder, job, others_stand)

    monkeypatch.setattr(Builder, "_insert", noting)

    with pytest.raises(NoScheduleError) as raised:
        solve(problem, work_limit=0)

    assert raised.value.jobs == tuple(sorted(inserted)) == (100, 101)
