"""Runs the plant forwards under a policy. Whatever the policy asks for, the result is feasible."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.optimize import linprog

from models.cores.optimal_control.plant import DONE, NEVER, Control, Plant, Trajectory, evaluate

Pair = tuple[int, int]
"""An operation and a machine."""

Policy = Callable[["Sweep"], list[Pair]]
"""Matches some `ready` operations with `free` machines, the most urgent first."""

Worth = Callable[[int, int, int], float]
"""Of a unit of volume, by operation, machine and step."""


class Sweep:
    """The state at one step."""

    def __init__(self, plant: Plant, relaxed: bool = False) -> None:
        self.plant = plant
        self.step = 0
        self.left = [work.volume for work in plant.works]
        self.ready: dict[int, None] = {}
        """The operations whose predecessors are complete, in the order they became so."""
        self.free: set[int] = set()
        self.acting: dict[int, int] = {}
        """By machine, the unfinished operation that it worked on in the last step."""
        self.triggered = True
        """Work has ended or arrived, or a machine has come or gone, since the last step."""
        self.protected = {
            index for index, work in enumerate(plant.works) if not (relaxed or work.interruptible)
        }
        self._held: dict[int, int] = {}
        self._home: dict[int, int] = {}
        self._begun = [work.begun for work in plant.works]
        self._ends = [work.fixed_end for work in plant.works]
        self._ends += [max(self._ends[i] for i in order.operations) for order in plant.orders]
        self._opening: defaultdict[float, list[int]] = defaultdict(list)
        self._family = [channel.family for channel in plant.channels]
        self._idle_from = [-channel.idle for channel in plant.channels]
        self._drawn = [0.0] * len(plant.rates)
        self._stored = {
            i for i, work in enumerate(plant.works) if work.storage is not None and work.begun
        }
        for index in range(len(plant.works)):
            self._announce(index)

    def run(self, policy: Policy, worth: Worth | None = None) -> Trajectory:
        """Shared supplies go to the most urgent first; with `worth`, by a linear programme."""
        control: Control = []
        while self.step < self.plant.steps and (self.ready or self._held or self._opening):
            self._open_step()
            factors = self.plant.channels
            pairs = [(i, m) for m, i in self._held.items() if factors[m].factor[self.step]]
            if self.ready and self.free:
                pairs += self._startable(policy(self))
            control.append(self._advance(pairs, self._flows(pairs, worth)))
        return evaluate(self.plant, control)

    def options(self, index: int) -> list[int]:
        """The free machines that a ready operation can use."""
        work = self.plant.works[index]
        if work.uses and self.starved(index):
            return []
        if work.storage is not None and not self._has_room(index):
            return []
        if index in self._home:
            return [self._home[index]] if self._home[index] in self.free else []
        return [machine for machine in work.speeds if machine in self.free]

    def starved(self, index: int) -> bool:
        return any(self._supply(resource) < DONE for resource in self.plant.works[index].uses)

    def setup_left(self, index: int, machine: int) -> int:
        setup = self.plant.channels[machine].machine.setup_between(
            self._family[machine], self.plant.works[index].family
        )
        return setup and max(
            0, setup - self.plant.open_steps[machine][self.step] + self._idle_from[machine]
        )

    def reach(self, index: int, machine: int) -> float:
        """The volume that this step would do at full speed."""
        speed = self.plant.works[index].speeds[machine]
        return min(self.left[index], speed * self.plant.channels[machine].factor[self.step])

    def _announce(self, index: int) -> None:
        work = self.plant.works[index]
        if work.volume:
            gates = (min(self._ends[node] for node in clause) for clause in work.needs)
            if (opens := max(work.release, self.step, *gates)) < NEVER:
                self._opening[opens].append(index)

    def _open_step(self) -> None:
        for index in self._opening.pop(self.step, ()):
            if self.left[index] and index not in self._held.values():
                self.ready[index] = None
                self.triggered = True
        free = {
            machine
            for machine, channel in enumerate(self.plant.channels)
            if channel.factor[self.step] and machine not in self._held
        }
        self.triggered |= free != self.free
        self.free = free
        self._stored = {index for index in self._stored if not self._has_moved_on(index)}

    def _has_moved_on(self, index: int) -> bool:
        if successors := self.plant.works[index].successors:
            return any(self._begun[other] for other in successors)
        return self._ends[index] <= self.step

    def _has_room(self, index: int) -> bool:
        """Its own predecessors leave the storage as it starts."""
        works = self.plant.works
        storage = works[index].storage
        if storage is None or self._begun[index]:
            return True
        staying = (works[other] for other in self._stored if index not in works[other].successors)
        taken = sum(work.room for work in staying if work.storage == storage)
        return taken + works[index].room <= self.plant.rooms[storage] + DONE

    def _startable(self, pairs: Sequence[Pair]) -> Iterator[Pair]:
        """A machine that still needs a setup for its operation spends the step on that."""
        for index, machine in pairs:
            if not self.setup_left(index, machine) and self._has_room(index):
                if self.plant.works[index].storage is not None and not self._begun[index]:
                    self._stored.add(index)
                yield index, machine

    def _supply(self, resource: int) -> float:
        stock = self.plant.stocks.item(resource, self.step) - self._drawn[resource]
        return max(0.0, min(stock, self.plant.rates.item(resource, self.step)))

    def _flows(self, pairs: Sequence[Pair], worth: Worth | None) -> list[float]:
        flows = [self.reach(index, machine) for index, machine in pairs]
        sharing = [
            (k, uses) for k, (i, _) in enumerate(pairs) if (uses := self.plant.works[i].uses)
        ]
        if not sharing:
            return flows
        supply = [self._supply(resource) for resource in range(len(self._drawn))]
        if worth and len(sharing) > 1:
            draw = np.array([[uses.get(r, 0) for _, uses in sharing] for r in range(len(supply))])
            most = np.array([flows[k] for k, _ in sharing])
            if (short := draw @ most > np.array(supply) + DONE).any():
                gain = np.array([worth(*pairs[k], self.step) for k, _ in sharing])
                # A supply is never left unused for want of a reason to use it.
                gain = np.maximum(gain / max(gain.max(), 1e-9), 1e-6)
                bounds = [(0, limit) for limit in most]
                best = linprog(-gain, draw[short], np.array(supply)[short], bounds=bounds).x
                for (k, _), flow in zip(sharing, best.tolist(), strict=True):
                    flows[k] = max(flow, 0)
        for k, uses in sharing:
            flows[k] = max(0, min(flows[k], *(supply[r] / amount for r, amount in uses.items())))
            for resource, amount in uses.items():
                supply[resource] -= amount * flows[k]
        return flows

    def _advance(self, pairs: Sequence[Pair], flows: list[float]) -> list[tuple[int, int, float]]:
        plant, record = self.plant, []
        self.step += 1
        self.acting, self.triggered = {}, False
        for (index, machine), flow in zip(pairs, flows, strict=True):
            work = plant.works[index]
            if flow < DONE and machine not in self._held:
                if not self._begun[index]:
                    self._stored.discard(index)
                continue
            record.append((index, machine, flow))
            self._begun[index] = True
            self._family[machine] = work.family
            self._idle_from[machine] = plant.open_steps[machine][self.step]
            self.left[index] -= flow
            for resource, amount in work.uses.items():
                self._drawn[resource] += amount * flow
            if self.left[index] < DONE:
                self._finish(index, machine)
                continue
            self.acting[machine] = index
            if index in self.protected:
                self._held[machine] = index
                self.ready.pop(index, None)
            elif not plant.splitting:
                self._home[index] = machine
        return record

    def _finish(self, index: int, machine: int) -> None:
        plant = self.plant
        self.left[index], self._ends[index], self.triggered = 0.0, self.step, True
        self.ready.pop(index, None)
        self._held.pop(machine, None)
        job = plant.works[index].job
        node = len(plant.works) + job
        self._ends[node] = max(self._ends[other] for other in plant.orders[job].operations)
        for dependant in (*plant.dependants[index], *plant.dependants[node]):
            self._announce(dependant)
