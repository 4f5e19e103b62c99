"""A schedule in terms of stages. It may have conflicts."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from models.engine.checker import cost_of
from models.engine.schedule import Route, Schedule
from models.exact.proof.stages import Option, Stages


@dataclass
class Timeline:
    """For each stage: its option, its start, and that start's rank in the order of occurrence."""

    stages: Stages
    picks: list[int]
    times: list[int]
    ranks: list[int]

    @classmethod
    def of(cls, stages: Stages, schedule: Schedule) -> Self:
        timeline = cls(stages, [0] * len(stages), [0] * len(stages), [0] * len(stages))
        reached = [of_job.start - 1 for of_job in stages.of_job]
        rank = 0
        for time, job, operation in schedule.starts():
            last, pick = stages.place[job, operation]
            for stage in range(reached[job] + 1, last + 1):
                timeline.picks[stage] = pick if stage == last else timeline._continuation(stage)
                timeline.times[stage], timeline.ranks[stage] = time, rank
                rank += 1
            reached[job] = last
        return timeline

    def _continuation(self, stage: int) -> int:
        options = self.stages.options[stage]
        return next(n for n in self.option(stage - 1).successors if options[n].began < stage)

    def option(self, stage: int) -> Option:
        return self.stages.options[stage][self.picks[stage]]

    def cost(self, job: int) -> int:
        return sum(self.option(s).cost(self.times[s]) for s in self.stages.of_job[job])

    def precedes(self, first: int, second: int, gap: int) -> bool:
        in_order = self.ranks[first] < self.ranks[second]
        return in_order and self.times[first] + gap <= self.times[second]

    def schedule(self) -> Schedule:
        """Raises `InvalidScheduleError` if the engine's checker finds a broken rule."""
        routes = []
        for stages in self.stages.of_job:
            rows = [
                (self.option(stage).operation, self.times[stage], self.ranks[stage])
                for stage in stages
                if self.option(stage).began == stage
            ]
            routes.append(Route(*np.array(rows, dtype=np.int64).T.copy()))
        return Schedule(routes, cost_of(self.stages.problem, Schedule(routes, 0).starts()))
