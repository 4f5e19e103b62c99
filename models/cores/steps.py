"""A job's operations, in the terms that the shared checker and the shared events need."""

import heapq
from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from models.cores.names import Names


class Step(NamedTuple):
    id: str
    durations: Mapping[str, float]
    """The machines that can do it, and how long each is expected to take."""
    after: Sequence[str] = ()
    """The job's operations that must end first."""
    also: tuple[str, ...] = ()
    """Machines that it holds as well."""


def chain(durations: Sequence[Mapping[str, float]]) -> list[Step]:
    """Operations "1", "2", ... that follow one another."""
    return [Step(str(i + 1), on, (str(i),) if i else ()) for i, on in enumerate(durations)]


def operations_of(job: str, steps: Sequence[Step]) -> Names:
    return Names(f'operation of job "{job}" named', (step.id for step in steps))


def in_order(steps: Sequence[Step]) -> list[Step]:
    """Each after its predecessors, and otherwise as given. Raises ValueError for a circle."""
    number = {step.id: i for i, step in enumerate(steps)}
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for i, step in enumerate(steps):
        sorter.add(i, *(number[before] for before in step.after))
    try:
        sorter.prepare()
    except CycleError as error:
        circle = " -> ".join(steps[i].id for i in error.args[1])
        raise ValueError(f"the precedences run in a circle: {circle}") from None
    ordered: list[Step] = []
    ready: list[int] = []
    while sorter.is_active():
        for i in sorter.get_ready():
            heapq.heappush(ready, i)
        first = heapq.heappop(ready)
        ordered.append(steps[first])
        sorter.done(first)
    return ordered
