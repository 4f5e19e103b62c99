"""A schedule as one queue of operations for each resource, as the paper's procedures see it."""

from functools import cache
from itertools import accumulate

import numpy as np

from models.cores.sequencing.network import Arrays, Choice, Ints, Network, empty_network
from models.cores.sequencing.timing import Timed, find_times, rank, timed
from models.jit.kernels import entry_point

Rank = tuple[float, float]


class Queues:
    def __init__(self, network: Network, order: Ints) -> None:
        self._network = network
        self._timed = timed(network, Choice(order, network.fastest()))
        self.rank = rank(self._timed)
        self.tried = 1
        self.held = [[*able, *also] for able, also in zip(network.able, network.also, strict=True)]
        queues: list[list[int]] = [[] for _ in network.machines]
        for op in order.tolist():
            for resource in self.held[op]:
                queues[resource].append(op)
        self._first = np.array([0, *accumulate(map(len, queues))], dtype=np.int64)
        self.state: Ints = np.array([op for queue in queues for op in queue], dtype=np.int64)
        """The queues, end to end. It is replaced, never changed."""

    def ahead_of(self, op: int, resource: int) -> list[int]:
        queue: list[int] = self._queue(self.state, resource).tolist()
        return queue[: queue.index(op)]

    def passing(self, op: int, passed: list[int]) -> tuple[Ints, Rank] | None:
        """The state with `op` ahead of these wherever they meet, or None if that makes a cycle."""
        state, overtaken = self.state.copy(), set(passed)
        for resource in self.held[op]:
            ahead = self.ahead_of(op, resource)
            place = next((i for i, other in enumerate(ahead) if other in overtaken), len(ahead))
            self._queue(state, resource)[place : len(ahead) + 1] = [op, *ahead[place:]]
        self.tried += 1
        if not time_queues(self._network.arrays, state, self._first, self._timed):
            return None
        return state, rank(self._timed)

    def schedule(self, state: Ints) -> Timed:
        time_queues(self._network.arrays, state, self._first, self._timed)
        return timed(self._network, self._timed.choice())

    def _queue(self, state: Ints, resource: int) -> Ints:
        return state[self._first[resource] : self._first[resource + 1]]


@entry_point
def time_queues(net: Arrays, queues: Ints, first: Ints, schedule: Timed) -> bool:
    """Serve whichever operation heads all its queues and is ready. False if none is left to."""
    size = len(schedule.order)
    head = first.copy()
    served = np.zeros(size, dtype=np.int64)
    count, before = 0, -1
    while before < count < size:
        before = count
        for resource in range(len(first) - 1):
            while head[resource] < first[resource + 1]:
                op = queues[head[resource]]
                ready = queues[head[schedule.machine[op]]] == op
                for slot in range(net.first_also[op], net.first_also[op + 1]):
                    ready = ready and queues[head[net.also[slot]]] == op
                for arc in range(net.first_before[op], net.first_before[op + 1]):
                    ready = ready and served[net.before[arc]] == 1
                if not ready:
                    break
                head[schedule.machine[op]] += 1
                for slot in range(net.first_also[op], net.first_also[op + 1]):
                    head[net.also[slot]] += 1
                schedule.order[count], served[op] = op, 1
                count += 1
    if count == size:
        find_times(net, schedule)
    return count == size


@cache
def compile_queues() -> None:
    network = empty_network()
    queues = Queues(network, network.fastest())
    queues.schedule(queues.state)
