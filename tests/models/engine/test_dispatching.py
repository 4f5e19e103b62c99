"""The expected orders are worked out from Table 2 of the paper."""

from typing import NamedTuple

import numpy as np
import pytest

from benchmarks.cp_sat import solve_cp_sat
from models.engine.checker import check
from models.engine.dispatching import Rule, dispatch
from models.engine.problem import Cost, Job, Operation, Problem, Use
from models.errors import NoScheduleError
from tests.models.random_problems import random_problem

PAPER_RULES = list(Rule)[:6]


class Train(NamedTuple):
    """It runs 100 s on a line that it shares, and then on to its destination alone."""

    planned: int
    ready: int
    buffer: int
    later_buffer: int
    later_run: int

    def job(self, tracks=1):
        lines = [Operation(100, [tracks + 1], [Use(n)], self.ready) for n in range(tracks)]
        entry = Operation(0, range(1, tracks + 1), start_lb=self.ready)
        onward = Operation(self.later_run, [tracks + 2])
        return Job.of([entry, *lines, onward, Operation(0, [], costs=[Cost(0, 1)])])

    def timetable(self, tracks=1):
        off_the_line = self.planned + 100 + self.buffer
        arrival = off_the_line + self.later_run + self.later_buffer
        return np.array([*[self.planned] * (tracks + 1), off_the_line, arrival])


def entries(rule, trains, tracks=1):
    problem = Problem([train.job(tracks) for train in trains])
    schedule = dispatch(problem, rule, [train.timetable(tracks) for train in trains]).schedule
    check(problem, schedule)
    return [route.starts[1] for route in schedule.routes]


def first_on_the_line(rule, trains):
    return trains[np.argmin(entries(rule, trains))]


# Delay 20, real buffer 30 - 20, total buffer 30 + 50.
RIVAL = Train(planned=1000, ready=1020, buffer=30, later_buffer=50, later_run=200)
# Loses to the rival by every rule: delay 15, real buffer 40 - 15, total buffer 40 + 60.
LOSER = Train(planned=1010, ready=1025, buffer=40, later_buffer=60, later_run=300)

CASES = {
    Rule.EARLIEST_PLANNED: (LOSER._replace(planned=990, ready=1005), RIVAL),
    Rule.MOST_DELAY: (LOSER._replace(ready=1035), RIVAL),
    # Real buffer is planned buffer less delay, so it stands alone only against an early train.
    Rule.LEAST_REAL_BUFFER: (LOSER._replace(ready=1010), RIVAL._replace(ready=980)),
    Rule.LEAST_PLANNED_BUFFER: (LOSER._replace(buffer=28), RIVAL),
    Rule.LEAST_TOTAL_BUFFER: (LOSER._replace(later_buffer=30), RIVAL),
    Rule.LEAST_REMAINING: (LOSER._replace(later_run=100), RIVAL),
}


@pytest.mark.parametrize("rule", PAPER_RULES)
@pytest.mark.parametrize("listed", [1, -1])
def test_each_rule_has_a_case_that_it_alone_decides_so(rule, listed):
    favourite, _ = trains = CASES[rule]

    in_favour = [r for r in PAPER_RULES if first_on_the_line(r, trains[::listed]) == favourite]

    assert in_favour == [rule]


def test_the_baselines_go_by_the_timetable_and_by_arrival():
    late, punctual = RIVAL._replace(ready=1050), LOSER._replace(ready=1010)

    assert entries(Rule.TIMETABLED_ORDER, [late, punctual]) == [1050, 1150]
    assert entries(Rule.FIRST_COME, [late, punctual]) == [1110, 1010]


def test_the_timetabled_order_holds_however_late_the_first_train_is():
    assert entries(Rule.TIMETABLED_ORDER, [RIVAL._replace(ready=5000), LOSER]) == [5000, 5100]


@pytest.mark.parametrize("rule", PAPER_RULES)
def test_a_free_track_is_taken_before_anyone_waits(rule):
    assert entries(rule, [RIVAL, LOSER], tracks=2) == [RIVAL.ready, LOSER.ready]


def test_an_order_that_closes_a_circuit_gives_way_to_its_opposite():
    """The train that is planned first stands behind the other, and cannot pass it."""
    leaving = Operation(0, [], costs=[Cost(0, 1)])
    ahead = [Operation(50, [1], [Use(1)], start_ub=0), Operation(100, [2], [Use(2)]), leaving]
    behind = [
        Operation(10, [1], [Use(0)], start_ub=0),
        Operation(10, [2], [Use(1)]),
        Operation(10, [3], [Use(2)]),
        leaving,
    ]
    planned = [np.array([500, 550, 650]), np.array([0, 10, 20, 30])]

    result = dispatch(Problem([Job.of(ahead), Job.of(behind)]), Rule.EARLIEST_PLANNED, planned)

    assert result.schedule.routes[1].starts.tolist() == [0, 50, 150, 160]
    assert result.recoveries == 0


def test_every_rule_gives_a_feasible_schedule_where_there_is_one_and_counts_its_recoveries():
    recoveries = 0
    for seed in range(40):
        problem = random_problem(seed)
        optimum = solve_cp_sat(problem).schedule
        planned = [job.start_lb[0] + np.cumsum(job.min_duration) for job in problem.jobs]
        for rule in Rule:
            if optimum is None:
                with pytest.raises(NoScheduleError):
                    dispatch(problem, rule, planned)
                continue
            result = dispatch(problem, rule, planned)
            check(problem, result.schedule)
            assert result.schedule.objective >= optimum.objective
            recoveries += result.recoveries
    assert recoveries > 0
