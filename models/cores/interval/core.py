"""The interval core."""

import numpy as np

from models.cores.events import Event, JobAdded, JobChanged, JobFinished, JobStarted, MachineDown
from models.cores.interval import checker
from models.cores.interval.descent import descend
from models.cores.interval.generator import from_rows
from models.cores.interval.methods import METHODS
from models.cores.interval.problem import IntervalProblem, IntervalResult, UncertainJob
from models.cores.plots import Bar, Gantt, Plot
from models.cores.shop import ShopCore
from models.cores.steps import Step, chain

MOST_JOBS_IN_THE_BOX_PLOT = 40


class IntervalCore(ShopCore[IntervalProblem, IntervalResult]):
    name = "interval"
    summary = "One machine with durations known as intervals: the order that stays optimal longest"
    problem_type = IntervalProblem
    result_type = IntervalResult
    methods = METHODS

    def prepare(self) -> None:
        descend(np.ones((2, 3)), np.ones(2), np.arange(2))

    def example(self) -> IntervalProblem:
        """The paper's Table 1."""
        shortest = (6, 7, 6, 1, 8, 17, 15, 24, 25, 26)
        longest = (11, 11, 12, 19, 16, 21, 35, 28, 27, 27)
        return from_rows(zip(shortest, longest, strict=True))

    def sample_events(self) -> list[Event]:
        return [
            JobStarted(job="4", at=0),
            JobChanged(job="7", changes={"longest": 20}, at=3),
            JobFinished(job="4", at=5),
            MachineDown(machine="machine", until=12, at=5),
            JobAdded(job={"id": "11", "shortest": 2, "longest": 5, "release": 20}, at=8),
        ]

    def machines(self, problem: IntervalProblem) -> list[str]:
        return [problem.machine]

    def steps(self, problem: IntervalProblem, job: UncertainJob) -> list[Step]:
        return chain([{problem.machine: problem.expected(job)}])

    def check_own(self, problem: IntervalProblem, result: IntervalResult) -> list[str]:
        return checker.faults(problem, result)

    def react(self, problem: IntervalProblem, event: Event, at: float) -> IntervalProblem:
        after = super().react(problem, event, at)
        if isinstance(event, JobFinished):
            for work in problem.started:
                if work.job == event.job and not work.finished:
                    job = next(job for job in problem.jobs if job.id == event.job)
                    return _having_seen(after, job, at - work.start)
        return after

    def plots(self, problem: IntervalProblem, result: IntervalResult) -> list[Plot]:
        jobs = {job.id: job for job in problem.jobs}
        rows = result.order[:MOST_JOBS_IN_THE_BOX_PLOT]
        bars = [
            Bar(row=row, start=jobs[row].shortest, end=jobs[row].longest, label=row, style="held")
            for row in rows
        ]
        bars += [
            Bar(row=segment.job, start=segment.shortest, end=segment.longest, label=segment.job)
            for segment in result.segments
            if segment.job in rows
        ]
        box = Gantt(
            title="Possible durations, with the segments solid", rows=rows, bars=bars, in_time=False
        )
        return [*super().plots(problem, result), box]


def _having_seen(problem: IntervalProblem, job: UncertainJob, duration: float) -> IntervalProblem:
    if job.longest == job.shortest:
        return problem
    seen = min(max((duration - job.shortest) / (job.longest - job.shortest), 0), 1)
    evidence = problem.evidence + 1
    mean = problem.expected_fraction + (seen - problem.expected_fraction) / evidence
    return problem.model_copy(update={"expected_fraction": mean, "evidence": evidence})


CORE = IntervalCore()
