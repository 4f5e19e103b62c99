"""What a method needs to plan around the past: started work, releases and downtimes."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable

from models.cores.data import Job, ShopProblem, Task

Span = tuple[float, float]


class Floor:
    def __init__(self, problem: ShopProblem) -> None:
        self.now = problem.now
        self.fixed: dict[tuple[str, str], Task] = {
            (work.job, work.operation): work.task() for work in problem.started
        }
        """The started tasks by job and operation. Copy them into the result."""
        self.begun = {work.job for work in problem.started}
        spans: defaultdict[str, list[Span]] = defaultdict(list)
        for down in problem.downtimes:
            spans[down.machine].append((down.start, down.end))
        for work in problem.started:
            for machine in work.machines:
                spans[machine].append((work.start, work.end))
        self.closed: dict[str, list[Span]] = {
            machine: joined for machine, own in spans.items() if (joined := _joined(own, self.now))
        }
        """By machine, the sorted and disjoint spans after `now` that new work must avoid."""

    def ready(self, job: Job) -> float:
        """The earliest start of the job's new work, its own predecessors aside."""
        return self.now if job.id in self.begun else max(self.now, job.release)

    def earliest(self, machine: str, ready: float, duration: float) -> float:
        """The first start from `ready` on that avoids the machine's closed spans."""
        spans = self.closed.get(machine)
        if spans:
            for start, end in spans[bisect_right(spans, ready, key=lambda span: span[1]) :]:
                if ready + duration <= start:
                    break
                ready = end
        return ready

    def in_sequence(self, machine: str, queue: Iterable[tuple[Job, float]]) -> list[Task]:
        """Time one-operation jobs, given with their durations, in this order and without delay."""
        tasks, free = [], self.now
        for job, duration in queue:
            start = self.earliest(machine, max(free, self.ready(job)), duration)
            free = start + duration
            tasks.append(Task(job=job.id, machine=machine, start=start, end=free))
        return tasks


def _joined(spans: list[Span], now: float) -> list[Span]:
    joined: list[Span] = []
    for start, end in sorted(span for span in spans if span[1] > max(now, span[0])):
        if joined and start <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(joined[-1][1], end))
        else:
            joined.append((start, end))
    return joined
