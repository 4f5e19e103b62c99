"""The problem in the paper's form: each job is a chain of stages, each with some options.

A stage is the paper's event and an option its track. Whichever route a job takes, it passes every
stage, so one start time per stage serves all routes, and stage `s` ends when `s + 1` starts.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from math import inf

from models.engine.problem import NEVER, Closure, Cost, Job, Operation, Problem


@dataclass(slots=True)
class Option:
    """An operation, or its continuation through a stage that its route skips."""

    operation: int
    began: int
    """The stage at which the operation started."""
    uses: dict[int, int]
    """The release time of each resource."""
    duration: int = 0
    start_lb: int = 0
    start_ub: int = NEVER
    costs: tuple[Cost, ...] = ()
    successors: list[int] = field(default_factory=list)
    """Positions among the next stage's options."""
    earliest: int = NEVER

    def cost(self, start: int) -> int:
        return sum(
            term.coeff * (start - term.threshold) + term.increment
            for term in self.costs
            if start >= term.threshold
        )


class Stages:
    """Stages are numbered through all the jobs."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.options: list[list[Option]] = []
        self.of_job: list[range] = []
        self.job: list[int] = []
        for number, job in enumerate(problem.jobs):
            layers = _layers(job, len(self.options))
            self.of_job.append(range(len(self.options), len(self.options) + len(layers)))
            self.options += layers
            self.job += [number] * len(layers)
        self.earliest = [min(o.earliest for o in options) for options in self.options]
        self.least_duration = [min(o.duration for o in options) for options in self.options]
        self.least_cost = [min(o.cost(o.earliest) for o in options) for options in self.options]
        self.closures: dict[int, list[Closure]] = defaultdict(list)
        for closure in problem.closures:
            self.closures[closure.resource].append(closure)

    def __len__(self) -> int:
        return len(self.options)

    def is_exit(self, stage: int) -> bool:
        return not self.options[stage][0].successors

    def cost_alone(self, job: int) -> int:
        """A lower bound on the job's cost, had it the resources to itself."""
        return sum(self.least_cost[stage] for stage in self.of_job[job])

    @cached_property
    def uneven(self) -> list[bool]:
        """Whether a stage's options differ in more than their resources."""
        return [
            len({(o.duration, o.start_lb, o.start_ub, o.costs) for o in options}) > 1
            for options in self.options
        ]

    @cached_property
    def place(self) -> dict[tuple[int, int], tuple[int, int]]:
        """The stage and the option at which each job's operation starts."""
        return {
            (self.job[stage], option.operation): (stage, pick)
            for stage, options in enumerate(self.options)
            for pick, option in enumerate(options)
            if option.began == stage
        }

    def cheapest_route(self, job: int, penalty: Callable[[int, int], float]) -> list[int]:
        """An option for each of the job's stages, with the least total `penalty(stage, option)`."""
        stages = self.of_job[job]
        to_go: list[Sequence[float]] = []
        for stage in reversed(stages):
            options = self.options[stage]
            rest = [min((to_go[-1][n] for n in o.successors), default=0) for o in options]
            if len(options) > 1:
                rest = [r if r == inf else r + penalty(stage, n) for n, r in enumerate(rest)]
            to_go.append(rest)
        route = [0]
        for stage, rest_after in zip(stages, reversed(to_go[:-1]), strict=False):
            successors = self.options[stage][route[-1]].successors
            route.append(min(successors, key=rest_after.__getitem__))
        return route


def _layers(job: Job, first_stage: int) -> list[list[Option]]:
    operations = job.operations()
    depth = _depths(operations)
    layers: list[list[Option]] = [[] for _ in range(depth[len(operations) - 1] + 1)]
    position = {}
    for number, level in sorted(depth.items()):
        position[number] = len(layers[level])
        layers[level].append(_option(number, operations[number], first_stage + level))
    for number, level in depth.items():
        option = layers[level][position[number]]
        for after in sorted(set(operations[number].successors), key=depth.__getitem__):
            while (level := level + 1) < depth[after]:
                option.successors.append(len(layers[level]))
                layers[level].append(option := Option(number, option.began, option.uses))
            level -= 1
            option.successors.append(position[after])
    _set_earliest(layers)
    return layers


def _depths(operations: list[Operation]) -> dict[int, int]:
    """The most operations that can come before each one."""
    depth = {0: 0}
    for number, operation in enumerate(operations):
        for after in operation.successors if number in depth else ():
            depth[after] = max(depth.get(after, 0), depth[number] + 1)
    return depth


def _option(number: int, operation: Operation, stage: int) -> Option:
    uses: dict[int, int] = {}
    for resource, release_time in operation.uses:
        uses[resource] = max(release_time, uses.get(resource, 0))
    costs = tuple(term for term in operation.costs if term.coeff or term.increment)
    if any(term.coeff < 0 or term.increment < 0 for term in costs):
        raise ValueError(f"operation {number} has a negative cost, for which no bound holds")
    bounds = operation.start_lb, operation.start_ub
    return Option(number, stage, uses, operation.min_duration, *bounds, costs)


def _set_earliest(layers: list[list[Option]]) -> None:
    layers[0][0].earliest = layers[0][0].start_lb
    for options, following in pairwise(layers):
        for option in options:
            for after in (following[n] for n in option.successors):
                start = max(after.start_lb, option.earliest + option.duration)
                after.earliest = min(after.earliest, start)
