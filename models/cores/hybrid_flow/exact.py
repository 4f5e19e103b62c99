"""The exact front of a small problem: every way to form the loads and to take turns after them.

It goes stage by stage, and in a stage machine by machine. A branch ends where a known plan beats
its bounds, or where an earlier one brought the same lots as far, as soon and as frugally.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import combinations
from operator import le, mul
from typing import NamedTuple

from models.cores.hybrid_flow.archive import Archive
from models.cores.hybrid_flow.plant import Load, Lot, Plan, Use
from models.cores.interface import Options

SLACK = 1e-6


class Node(NamedTuple):
    stage: int
    machine: int
    free: float
    """When that machine is."""
    waiting: tuple[Lot, ...]
    """For this stage. At the first, each job is on its own."""
    done: tuple[Lot, ...]
    energy: float
    uses: tuple[Use, ...]


def exact_front(archive: Archive, options: Options) -> bool:
    """Complete the archive, and say whether the time sufficed."""
    search = _Search(archive)
    plant = archive.plant
    jobs = tuple(Lot(plant.ready[job], (job,)) for job in plant.waiting)
    stack = [iter([search.opening(0, jobs, plant.spent, ())])]
    while stack and not options.expired():
        if (node := next(stack[-1], None)) is None:
            stack.pop()
        elif not search.is_beaten(node):
            stack.append(search.children(node))
    return not stack


class _Search:
    def __init__(self, archive: Archive) -> None:
        self.archive, self.plant = archive, archive.plant
        self._least_makespan = self.plant.makespan_bound()
        self._seen: defaultdict[object, list[tuple[float, ...]]] = defaultdict(list)
        self._least, self._rest = cache(self._find_least), cache(self._find_rest)
        self._ahead = [
            [
                (at, lot)
                for at in range(stage + 1, len(self.plant.stages))
                for lot in self.plant.under_way[at]
            ]
            for stage in range(len(self.plant.stages))
        ]
        """By stage: the lots that have already started further on."""

    def opening(
        self, stage: int, lots: tuple[Lot, ...], energy: float, uses: tuple[Use, ...]
    ) -> Node:
        free = self.plant.free[self.plant.stages[stage].machines[0].id]
        return Node(stage, 0, free, (*lots, *self.plant.under_way[stage]), (), energy, uses)

    def children(self, node: Node) -> Iterator[Node]:
        plant, machines = self.plant, self.plant.stages[node.stage].machines
        if not node.waiting:
            yield from self._next_stage(node)
            return
        for use in self._uses(node):
            lots = plant.lots_of(use.jobs) if node.stage == 0 else [use.jobs]
            yield node._replace(
                free=use.end,
                waiting=tuple(lot for lot in node.waiting if lot.jobs[0] not in use.jobs),
                done=(*node.done, *(Lot(use.end, jobs) for jobs in lots)),
                energy=node.energy + machines[node.machine].power * (use.end - use.start),
                uses=(*node.uses, use),
            )
        if node.machine + 1 < len(machines):
            free = plant.free[machines[node.machine + 1].id]
            yield node._replace(machine=node.machine + 1, free=free)

    def is_beaten(self, node: Node) -> bool:
        makespan, energy = self._bounds(node)
        return self.archive.covers(makespan + SLACK, energy + SLACK) or self._is_dominated(node)

    def _bounds(self, node: Node) -> tuple[float, float]:
        """Each lot's own way to the end, and the queue that the lots form at each later stage."""
        energy, arrivals = node.energy, [(node.stage + 1, *lot) for lot in node.done]
        arrivals += [(stage, *lot) for stage, lot in self._ahead[node.stage]]
        energy += sum(self._rest(stage, jobs)[1] for stage, _, jobs in arrivals)
        makespan, queue = self._least_makespan, node.free
        is_last = node.machine + 1 == len(self.plant.stages[node.stage].machines)
        for ready, jobs in node.waiting:
            time, used = self._least(node.stage, jobs, node.machine)
            end = max(ready, node.free if is_last else 0) + time
            if node.stage:
                arrivals.append((node.stage + 1, end, jobs))
                energy += used + self._rest(node.stage + 1, jobs)[1]
                queue += time * is_last
            else:
                # A job that has no load yet may come to share its work.
                makespan = max(makespan, end + self._rest(1, jobs)[0])
                energy += self._unshared_energy(jobs)
        if node.stage and is_last and node.waiting:
            tail = min(self._rest(node.stage + 1, lot.jobs)[0] for lot in node.waiting)
            makespan = max(makespan, queue + tail)
        ends = (ready + self._rest(stage, jobs)[0] for stage, ready, jobs in arrivals)
        return max(makespan, *ends, self._queueing(node.stage + 1, arrivals)), energy

    def _queueing(self, first: int, arrivals: list[tuple[int, float, Load]]) -> float:
        """No stage can do its work sooner than if it were spread evenly over its machines."""
        makespan = 0.0
        for at, stage in list(enumerate(self.plant.stages))[first:]:
            head, work, tail = math.inf, 0.0, math.inf
            for next_stage, ready, jobs in arrivals:
                if next_stage <= at:
                    rest, after = self._rest(at, jobs)[0], self._rest(at + 1, jobs)[0]
                    head = min(head, ready + self._rest(next_stage, jobs)[0] - rest)
                    work, tail = work + rest - after, min(tail, after)
            makespan = max(makespan, head + work / len(stage.machines) + tail if work else 0)
        return makespan

    def _is_dominated(self, node: Node) -> bool:
        done = sorted(map(self._kind, node.done))
        if node.stage + 1 == len(self.plant.stages):
            done = [(0, 0, max((lot.ready for lot in node.done), default=0))]
        waiting = sorted(map(self._kind, node.waiting))
        machine, free = (node.machine, node.free) if waiting else (0, 0)
        kinds = tuple(kind[:2] for kind in (*done, *waiting))
        seen = self._seen[node.stage, machine, len(done), kinds]
        state = (node.energy, free, *(kind[2] for kind in (*done, *waiting)))
        if any(all(map(le, other, state)) for other in seen):
            return True
        seen.append(state)
        return False

    def _uses(self, node: Node) -> Iterator[Use]:
        """What the machine could take next. Of jobs or lots that are alike, only the first."""
        plant, tried = self.plant, set()
        most = plant.mixers[node.machine].capacity if node.stage == 0 else 1
        for size in range(min(most, len(node.waiting)), 0, -1):
            for lots in combinations(node.waiting, size):
                kinds = tuple(sorted(map(self._kind, lots)))
                if kinds in tried or len({plant.group[lot.jobs[0]] for lot in lots}) > 1:
                    continue
                tried.add(kinds)
                if node.stage:
                    yield plant.work(node.stage, node.machine, lots[0], node.free)
                else:
                    yield plant.mix(node.machine, tuple(lot.jobs[0] for lot in lots), node.free)

    def _next_stage(self, node: Node) -> Iterator[Node]:
        if node.stage + 1 < len(self.plant.stages):
            yield self.opening(node.stage + 1, node.done, node.energy, node.uses)
        else:
            loads, *turns = self.plant.queues_of(node.uses)
            self.archive.add(Plan(loads, turns=tuple(turns)))

    def _kind(self, lot: Lot) -> tuple[int, int, float]:
        return self.plant.product[lot.jobs[0]], len(lot.jobs), lot.ready

    def _find_least(self, stage: int, jobs: Load, first_machine: int) -> tuple[float, float]:
        """The least time and the least energy for a lot, on that machine or a later one."""
        durations = self.plant.durations(stage, jobs)[first_machine:]
        machines = self.plant.stages[stage].machines[first_machine:]
        return min(durations), min(map(mul, durations, (each.power for each in machines)))

    def _find_rest(self, stage: int, jobs: Load) -> tuple[float, float]:
        """The same from this stage to the end."""
        own = [self._least(at, jobs, 0) for at in range(stage, len(self.plant.stages))]
        return sum(time for time, _ in own), sum(energy for _, energy in own)

    def _unshared_energy(self, job: Load) -> float:
        return sum(
            self._least(at, job, 0)[1]
            for at, stage in enumerate(self.plant.stages)
            if not stage.together
        )
