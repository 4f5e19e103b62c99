"""The disjunctions that the MIP has been given so far, in groups of jobs that they link."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from itertools import product

from models.exact.proof.disjunctions import Disjunction, Way
from models.exact.proof.stages import Stages


@dataclass
class Decisions:
    """A solution of one group's MIP. Stages without a pick may take any option that fits."""

    cost: int
    picks: dict[int, int]
    ways: list[Way]


@dataclass(eq=False)
class Group:
    """Jobs that no row ties to any others, so that they make a MIP of their own."""

    jobs: list[int]
    bound: int
    disjunctions: list[Disjunction] = field(default_factory=list)
    deadlocks: list[list[Way]] = field(default_factory=list)
    """Ways whose orders make a circuit, so that they cannot all be taken."""
    solved: bool = False
    decisions: Decisions | None = None
    """Once solved: the optimum, or None if the incumbent is as good."""


class Relaxation:
    def __init__(self, stages: Stages) -> None:
        self.stages = stages
        self.settled: set[Hashable] = set()
        self.at_stage: dict[int, list[Disjunction]] = defaultdict(list)
        self._group = [Group([job], stages.cost_alone(job)) for job in range(len(stages.of_job))]
        self._ways_between: dict[tuple[int, int], list[Way]] = defaultdict(list)

    @property
    def groups(self) -> list[Group]:
        return list(dict.fromkeys(self._group))

    @property
    def bound(self) -> int:
        return sum(group.bound for group in self.groups)

    def add(self, disjunction: Disjunction) -> None:
        self.settled |= disjunction.settles
        for stage in disjunction.stages:
            self.at_stage[stage].append(disjunction)
        group = self._join([self.stages.job[stage] for stage in disjunction.stages])
        group.disjunctions.append(disjunction)
        group.solved = False
        ordering = [way for way in disjunction.ways if way.orders]
        # Circuits of two ways are cheap to list, and tell the LP what the big-M rows hardly do.
        for way in ordering:
            opposed = self._ways_between[self._jobs(way)[::-1]]
            group.deadlocks += [[way, other] for other in opposed if _contradict(way, other)]
        for way in ordering:
            self._ways_between[self._jobs(way)].append(way)

    def _jobs(self, way: Way) -> tuple[int, int]:
        return self.stages.job[way.orders[0].first], self.stages.job[way.orders[0].second]

    def _join(self, jobs: list[int]) -> Group:
        group, other = self._group[jobs[0]], self._group[jobs[-1]]
        if other is not group:
            group.jobs += other.jobs
            group.bound += other.bound
            group.disjunctions += other.disjunctions
            group.deadlocks += other.deadlocks
            for job in other.jobs:
                self._group[job] = group
        return group


def _contradict(way: Way, opposed: Way) -> bool:
    return any(
        there.second <= back.first and back.second <= there.first
        for there, back in product(way.orders, opposed.orders)
    )
