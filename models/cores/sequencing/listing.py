"""List scheduling: operations are placed one by one, and none is moved again."""

import heapq
from bisect import bisect_right, insort
from collections.abc import Iterator, Sequence

import numpy as np

from models.cores.sequencing.network import Choice, Network


def by_priority(network: Network, priority: Sequence[float]) -> Iterator[int]:
    """Of those whose predecessors are out, the highest first; ties go to the lowest number."""
    waiting = [len(arcs) for arcs in network.before]
    # Rounded, so that sums of thirds tie when they should.
    key = [-round(value, 9) for value in priority]
    ready = sorted((key[op], op) for op in range(len(network)) if not waiting[op])
    while ready:
        _, op = heapq.heappop(ready)
        yield op
        for successor, _ in network.after[op]:
            waiting[successor] -= 1
            if not waiting[successor]:
                heapq.heappush(ready, (key[successor], successor))


class Placement:
    """With `insertion`, an operation may fill a gap ahead of those placed before it."""

    def __init__(self, network: Network, insertion: bool = True) -> None:
        self._network, self._insertion = network, insertion
        self._busy = [list(spans) for spans in network.closed]
        self._free = [0.0] * len(network.machines)
        self._ready: list[list[float]] = network.arrays.ready.tolist()
        self._coefficient: list[list[float]] = network.arrays.coefficient.tolist()
        self._placed: list[int] = []
        self.machine = [0] * len(network)
        self.start = [0.0] * len(network)
        self.end = [0.0] * len(network)

    def earliest_start(self, op: int, machine: int) -> float:
        start = self._ready[op][machine]
        for before, transfer in self._network.before[op]:
            delay = transfer * self._coefficient[self.machine[before]][machine]
            start = max(start, self.end[before] + delay)
        held = (machine, *self._network.also[op])
        if not self._insertion:
            start = max(start, *(self._free[k] for k in held))
        duration = self._network.able[op][machine]
        while (later := max(self._gap(k, start, duration) for k in held)) > start:
            start = later
        return start

    def earliest_finishing(self, op: int) -> int:
        able = self._network.able[op]
        return min(able, key=lambda k: round(self.earliest_start(op, k) + able[k], 9))

    def place(self, op: int, machine: int) -> None:
        start = self.earliest_start(op, machine)
        end = start + self._network.able[op][machine]
        self.machine[op], self.start[op], self.end[op] = machine, start, end
        self._placed.append(op)
        for k in (machine, *self._network.also[op]):
            insort(self._busy[k], (start, end))
            self._free[k] = max(self._free[k], end)

    def choice(self) -> Choice:
        order = sorted(self._placed, key=lambda op: (self.start[op], self.end[op]))
        return Choice(np.array(order, dtype=np.int64), np.array(self.machine, dtype=np.int64))

    def _gap(self, machine: int, start: float, duration: float) -> float:
        busy = self._busy[machine]
        for i in range(bisect_right(busy, start, key=lambda span: span[1]), len(busy)):
            if start + duration <= busy[i][0]:
                break
            start = busy[i][1]
        return start


def list_schedule(network: Network, priority: Sequence[float], insertion: bool = True) -> Choice:
    """Each operation in turn goes where it finishes first."""
    placement = Placement(network, insertion)
    for op in by_priority(network, priority):
        placement.place(op, placement.earliest_finishing(op))
    return placement.choice()
