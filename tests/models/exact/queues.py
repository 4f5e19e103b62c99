"""Jobs that queue for one track. Smith's rule gives the optimum, and a MIP finds it hard."""

import numpy as np

from models.engine.checker import cost_of
from models.engine.problem import Cost, Job, Operation, Problem, Use
from models.engine.schedule import Route, Schedule


def queue_for_one_track(durations, weights):
    """The problem, and the schedule that serves the jobs in the order given."""
    jobs, routes, now = [], [], 0
    for rank, (duration, weight) in enumerate(zip(durations, weights, strict=True)):
        running = Operation(duration, [1], [Use(0)])
        jobs.append(Job.of([running, Operation(0, [], costs=[Cost(0, weight)])]))
        routes.append(Route(np.arange(2), np.array([now, now + duration]), np.full(2, rank)))
        now += duration
    problem = Problem(jobs)
    return problem, Schedule(routes, cost_of(problem, Schedule(routes, 0).starts()))
