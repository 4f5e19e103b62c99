"""The plans that no other beats on both makespan and energy, and the choice among them."""

from collections.abc import Sequence

from models.cores.data import Task
from models.cores.hybrid_flow.plant import Plan, Plant
from models.cores.hybrid_flow.problem import HybridFlowResult, Point

DIGITS = 7
"""Sums in another order differ by less, and must not count as a trade-off."""


class Archive:
    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.plans: dict[tuple[float, float], Plan] = {}

    def covers(self, makespan: float, energy: float) -> bool:
        return any(time <= makespan and used <= energy for time, used in self.plans)

    def add(self, plan: Plan) -> tuple[float, float]:
        outcome = self.plant.decode(plan)
        makespan, energy = point = round(outcome.makespan, DIGITS), round(outcome.energy, DIGITS)
        if not self.covers(*point):
            self.plans = {p: v for p, v in self.plans.items() if p[0] < makespan or p[1] < energy}
            self.plans[point] = plan
        return point

    def result(self, whole_front: bool) -> HybridFlowResult:
        plant, points = self.plant, sorted(self.plans)
        jobs = plant.problem.jobs
        scores = desirabilities(points, plant.problem.energy_weight)
        chosen = points[scores.index(max(scores))]
        tasks = [
            Task(
                job=jobs[job].id,
                operation=str(use.stage + 1),
                machine=plant.stages[use.stage].machines[use.machine].id,
                start=use.start,
                end=use.end,
            )
            for use in plant.decode(self.plans[chosen]).uses
            for job in use.jobs
        ]
        front = [
            Point(
                makespan=point[0],
                energy=point[1],
                desirability=score[0],
                order=[jobs[j].id for own in self.plans[point].loads for load in own for j in load],
            )
            for point, score in zip(points, scores, strict=True)
        ]
        return HybridFlowResult(
            objective=chosen[0],
            energy=chosen[1],
            bound=min(chosen[0], plant.makespan_bound()),
            front=front,
            whole_front=whole_front,
            tasks=[*plant.floor.fixed.values(), *tasks],
        )


def desirabilities(
    front: Sequence[tuple[float, float]], energy_weight: float
) -> list[tuple[float, float]]:
    """The weighted geometric mean of both objectives, each scaled from 0 (worst) to 1 (best).

    It is 0 at both ends of the front, so the arithmetic mean comes with it to break ties.
    """
    speeds, savings = (_scaled(values) for values in zip(*front, strict=True))
    return [
        (
            speed ** (1 - energy_weight) * saving**energy_weight,
            speed * (1 - energy_weight) + saving * energy_weight,
        )
        for speed, saving in zip(speeds, savings, strict=True)
    ]


def _scaled(values: Sequence[float]) -> list[float]:
    best, worst = min(values), max(values)
    return [(worst - value) / (worst - best) if worst > best else 1 for value in values]
