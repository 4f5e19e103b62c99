"""Scheduling by priority: the dispatching rules, and a search that improves on the best of them."""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from models.cores.optimal_control.plant import Plant, Trajectory, lateness
from models.cores.optimal_control.sweep import Pair, Sweep

WAIT = math.inf
"""As a rank: the operation stands aside, even if a machine is idle."""
TRIALS_PER_OPERATION = 150


class Priority(NamedTuple):
    """An operation has one rank before the step `switch`, and another after. Low goes first."""

    rank: float
    early_rank: float = WAIT
    switch: int = 0
    machine: int | None = None
    """The only one that it takes. By default, the free one on which it would end first."""


def follow(plant: Plant, priorities: Sequence[Priority]) -> Trajectory:
    def policy(state: Sweep) -> list[Pair]:
        step, pairs = state.step, []
        ranked = [
            (own.rank if step >= own.switch else own.early_rank, index)
            for index in state.ready
            if (own := priorities[index])
        ]
        taken: set[int] = set()
        for rank, index in sorted(ranked):
            if rank == WAIT or len(taken) == len(state.free):
                break
            if taken.issuperset(plant.works[index].speeds):
                continue
            only = priorities[index].machine
            options = [m for m in state.options(index) if m not in taken and only in (None, m)]
            if options:
                machine = options[0] if len(options) == 1 else _quickest(state, index, options)
                taken.add(machine)
                pairs.append((index, machine))
        return pairs

    return Sweep(plant).run(policy)


def _quickest(state: Sweep, index: int, machines: list[int]) -> int:
    """On a tie it stays where it is, or else displaces no other work."""

    def finish(machine: int) -> tuple[float, bool, bool]:
        steps = math.ceil(state.left[index] / state.reach(index, machine) - 1e-9)
        there = state.acting.get(machine)
        return state.setup_left(index, machine) + steps, there != index, there is not None

    return min(machines, key=finish)


def _by_job(plant: Plant, keys: Sequence[float]) -> list[Priority]:
    ranks = np.argsort(np.argsort([keys[work.job] for work in plant.works], kind="stable"))
    return [Priority(rank) for rank in ranks.tolist()]


def _releases(plant: Plant) -> list[int]:
    return [plant.works[order.operations[0]].release for order in plant.orders]


def first_in_first_out(plant: Plant) -> list[Priority]:
    return _by_job(plant, _releases(plant))


def last_in_first_out(plant: Plant) -> list[Priority]:
    return _by_job(plant, [-(time + job * 1e-7) for job, time in enumerate(_releases(plant))])


def _rules(plant: Plant) -> Iterator[list[Priority]]:
    yield first_in_first_out(plant)
    work = np.array([sum(plant.durations[i] for i in each.operations) for each in plant.orders])
    work += 1e-9
    due = np.minimum([each.due for each in plant.orders], plant.steps)
    # What a step's postponement costs: lateness, and the rise of the penalties over the horizon.
    rise = (
        np.ptp(plant.per_step, axis=1) * plant.durations
        + np.ptp(plant.per_unit, axis=1) * plant.volumes
    )
    urgency = 1e-9 + np.array(
        [
            (each.weight + each.late_cost) * (each.due < math.inf)
            + rise[each.operations].sum() / plant.steps
            for each in plant.orders
        ]
    )
    yield _by_job(plant, (work / urgency).tolist())
    yield _by_job(plant, due.tolist())
    for look_ahead in (0.5, 0.2, 0.1):
        slack = np.maximum(due - work, 0) / (look_ahead * plant.steps)
        yield _by_job(plant, (np.log(work / urgency) + slack).tolist())
    yield last_in_first_out(plant)


def search(
    plant: Plant, expired: Callable[[], bool], seed: int, trials: int | None = None
) -> Trajectory:
    """Anneal the priorities from the best dispatching rule, so never worse than any rule."""
    starts = []
    for rule in _rules(plant):
        starts.append((follow(plant, rule), rule))
        if expired():
            break
    best, priorities = min(starts, key=lambda start: start[0].cost)
    current, draw = best, random.Random(seed)
    movable = [index for index, work in enumerate(plant.works) if work.volume]
    trials = TRIALS_PER_OPERATION * len(movable) if trials is None else trials
    floor = plant.steps * (plant.per_step.min(initial=0) + plant.per_unit.min(initial=0))
    for trial in range(trials if movable else 0):
        if expired() or (floor == 0 and best.cost == 0):
            break
        changed = list(priorities)
        for _ in range(draw.choice((1, 1, 2))):
            _change(plant, changed, current, draw.choice(movable), draw)
        found = follow(plant, changed)
        # Missed operations would swamp the scale of the differences that matter.
        scale = abs(best.cost - plant.weights.missed * sum(map(bool, best.left)))
        temperature = 2 * scale / len(movable) ** 2 * (1 - trial / trials)
        if found.cost <= current.cost + temperature * draw.expovariate(1):
            current, priorities = found, _renumbered(changed)
            best = found if found.cost < best.cost - 1e-9 else best
    return best


def _renumbered(priorities: Sequence[Priority]) -> list[Priority]:
    """Ranks would otherwise drift so far apart that no move could reorder them."""
    ranks = sorted({rank for own in priorities for rank in own[:2] if rank != WAIT})
    place = {WAIT: WAIT} | {rank: float(index) for index, rank in enumerate(ranks)}
    return [
        own._replace(rank=place[own.rank], early_rank=place[own.early_rank]) for own in priorities
    ]


def _change(
    plant: Plant, priorities: list[Priority], current: Trajectory, index: int, draw: random.Random
) -> None:
    """Move a job or an operation in the ranking, or change when or where an operation runs."""
    own, work, count = priorities[index], plant.works[index], len(priorities)
    order = plant.orders[work.job]
    shift = draw.gauss(0, max(count * draw.choice((0.05, 0.2)), min(count / 2, 6)))
    kind = draw.random()
    if kind < 0.45:
        if lateness(plant, order, current.ends) and draw.random() < 0.5:
            shift = -abs(shift)
        for other in order.operations:
            priorities[other] = priorities[other]._replace(rank=priorities[other].rank + shift)
    elif kind < 0.7:
        priorities[index] = own._replace(rank=own.rank + shift)
    elif kind < 0.8:
        priorities[index] = Priority(own.rank)
    elif kind < 0.9 and len(work.speeds) > 1:
        priorities[index] = own._replace(machine=draw.choice([None, *work.speeds]))
    else:
        early = draw.choice((WAIT, own.rank, own.rank - abs(shift)))
        # An operation's urgency changes most where its penalties do.
        changes = np.flatnonzero(np.diff(plant.per_step[index] + plant.per_unit[index])) + 1
        anywhere = not len(changes) or draw.random() < 0.3
        switch = draw.randrange(plant.steps + 1) if anywhere else draw.choice(changes.tolist())
        priorities[index] = Priority(own.rank + abs(shift), early, switch, own.machine)
