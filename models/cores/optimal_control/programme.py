"""The exact method: a time-indexed mixed-integer programme, with true bounds and idling."""

import math
from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise, permutations
from typing import NamedTuple

from models.cores.optimal_control.plant import DONE, Control, Order, Plant, Trajectory, evaluate
from models.exact.mip import Linear, Model, Solution, solve, total

SHORT_OF_DONE = 5e-5
"""The least share of its volume that an unfinished operation has left."""
FIRST_TANGENTS = 12
GAP = 1e-6


class Proof(NamedTuple):
    trajectory: Trajectory
    bound: float | None = None

    @property
    def optimal(self) -> bool:
        cost = self.trajectory.cost
        return self.bound is not None and cost - self.bound <= 10 * GAP * max(1, abs(cost))


def solve_exactly(plant: Plant, known: Trajectory, remaining: Callable[[], float]) -> Proof:
    """Squares enter as tangents, which are added until the programme's cost is the true one."""
    proof = Proof(known)
    if remaining() <= 0:
        return proof
    programme = _Programme(plant, known)
    while not proof.optimal and (seconds := remaining()) > 0:
        solution = solve(programme.model, time_limit=seconds, relative_gap=GAP)
        best = proof.trajectory
        if solution.values is not None:
            found = evaluate(plant, programme.control(solution))
            best = found if found.cost < best.cost - 1e-7 else best
        bound = max(solution.bound, -math.inf if proof.bound is None else proof.bound)
        proof = Proof(best, min(bound, best.cost) if math.isfinite(bound) else None)
        if not solution.optimal or not programme.add_tangents(solution):
            break
    return proof


class _Programme:
    def __init__(self, plant: Plant, known: Trajectory) -> None:
        self.plant, self.model = plant, Model()
        self.costs: list[Linear | float] = []
        self.squares: list[tuple[Linear, Linear]] = []
        self.on: dict[tuple[int, int, int], Linear] = {}
        self.flow: dict[tuple[int, int, int], Linear] = {}
        """By operation, machine and step."""
        self.done: list[list[Linear]] = []
        """By operation and then job, and time: whether it is complete."""
        acted = {(i, m, step) for step, acting in enumerate(known.control) for i, m, _ in acting}
        for index in range(len(plant.works)):
            self._add_progress(index, acted, known.ends[index])
        for order in plant.orders:
            self._add_lateness(order)
        for index in range(len(plant.works)):
            self._add_precedence(index)
            self._add_continuity(index)
        for machine in range(len(plant.channels)):
            self._add_machine(machine)
        for resource in range(len(plant.rates)):
            self._add_supply(resource)
        for storage in range(len(plant.rooms)):
            self._add_storage(storage)
        self.model.minimise(total(self.costs))

    def control(self, solution: Solution) -> Control:
        """With the solver's rounding errors taken out of the flows."""
        plant = self.plant
        control: Control = [[] for _ in range(plant.steps)]
        left = plant.volumes.tolist()
        plain = not plant.rooms and not any(c.machine.setups for c in plant.channels)
        for (index, machine, step), on in self.on.items():
            if solution.chosen(on) and left[index] >= DONE:
                work = plant.works[index]
                flow = min(left[index], work.speeds[machine] * plant.channels[machine].factor[step])
                if work.uses and not solution.chosen(self.done[index][step + 1]):
                    flow = min(flow, max(0, solution.value(self.flow[index, machine, step])))
                if flow >= DONE or not (plain and work.interruptible):
                    control[step].append((index, machine, flow))
                    left[index] -= flow
        return control

    def add_tangents(self, solution: Solution) -> bool:
        values = [(term, half, solution.value(term)) for term, half in self.squares]
        loose = [row for row in values if row[2] ** 2 / 2 > solution.value(row[1]) + GAP]
        for term, half_square, at in loose:
            self.model.add(half_square >= at * term - at**2 / 2)
        return bool(loose)

    def _add_square(self, weight: float, term: Linear, most: float) -> None:
        if weight:
            half_square = self.model.continuous()
            spacing = math.ceil(most / FIRST_TANGENTS)
            for at in (most, *range(spacing, math.ceil(most), spacing)):
                self.model.add(half_square >= at * term - at**2 / 2)
            self.squares.append((term, half_square))
            self.costs.append(weight * half_square)

    def _add_progress(self, index: int, acted: set[tuple[int, int, int]], end: float) -> None:
        plant, model, work = self.plant, self.model, self.plant.works[index]
        times = range(plant.steps + 1)
        if not work.volume:
            self.done.append([total([float(work.fixed_end <= time)]) for time in times])
            return
        soonest = work.release + plant.durations[index] - DONE
        done = [model.binary(start=end <= t) if t >= max(soonest, 1) else Linear() for t in times]
        self.done.append(done)
        progress = Linear()
        for step in range(work.release, plant.steps):
            flows = []
            for machine, speed in work.speeds.items():
                if reach := min(speed * plant.channels[machine].factor[step], work.volume):
                    key = index, machine, step
                    on = self.on[key] = model.binary(start=key in acted)
                    flow = self.flow[key] = model.continuous(0, reach)
                    model.add(flow <= reach * on)
                    if not work.uses:
                        model.add(flow >= reach * (on - done[step + 1]))
                    price = plant.per_step.item(index, step) / speed
                    self.costs.append((price + plant.per_unit.item(index, step)) * flow)
                    flows.append(flow)
            before, progress = progress, model.continuous(0, work.volume)
            model.add(progress == before + total(flows))
            model.add(progress >= work.volume * done[step + 1])
            model.add(progress <= work.volume * (1 - SHORT_OF_DONE * (1 - done[step + 1])))
            model.add(done[step + 1] >= done[step])
            model.add(self._working(index, step) + done[step] <= 1)
        self.costs.append(plant.weights.missed * (1 - done[-1]))
        self._add_square(plant.weights.unfinished, work.volume - progress, work.volume)

    def _working(self, index: int, step: int) -> Linear:
        speeds = self.plant.works[index].speeds
        return total(self.on.get((index, machine, step), 0) for machine in speeds)

    def _add_lateness(self, order: Order) -> None:
        done = [self.model.continuous(0, 1) for _ in range(self.plant.steps + 1)]
        self.done.append(done)
        for time, complete in enumerate(done):
            for index in order.operations:
                self.model.add(complete <= self.done[index][time])
            if time >= order.due:
                self.costs.append(order.weight * (1 - complete))
        if order.due <= self.plant.steps:
            overdue = order.weight * max(0, -order.due)
            self.costs.append((overdue + order.late_cost) * (1 - done[max(0, int(order.due))]))

    def _add_precedence(self, index: int) -> None:
        work = self.plant.works[index]
        for step in range(work.release, self.plant.steps if work.volume else 0):
            for clause in work.needs:
                allowed = total(self.done[node][step] for node in clause)
                self.model.add(self._working(index, step) + self.done[index][step] <= allowed)

    def _add_continuity(self, index: int) -> None:
        work, homes = self.plant.works[index], []
        for machine in work.speeds:
            steps = [t for t in range(self.plant.steps) if (index, machine, t) in self.on]
            if not work.interruptible:
                for step, following in pairwise(steps):
                    goes_on = self.on[index, machine, step] - self.done[index][step + 1]
                    self.model.add(self.on[index, machine, following] >= goes_on)
            if len(work.speeds) > 1 and not (work.interruptible and self.plant.splitting):
                homes.append(self.model.continuous(0, 1))
                for step in steps:
                    self.model.add(self.on[index, machine, step] <= homes[-1])
        self.model.add(total(homes) <= 1)

    def _add_machine(self, machine: int) -> None:
        plant, channel = self.plant, self.plant.channels[machine]
        times = range(plant.steps)
        families: defaultdict[str, list[Linear]] = defaultdict(lambda: [Linear() for _ in times])
        busy = []
        for (index, own, step), on in self.on.items():
            if own == machine:
                row = families[plant.works[index].family]
                row[step] = row[step] + on
                busy.append(self.flow[index, own, step] * (1 / plant.works[index].speeds[own]))
        used = [total(row[step] for row in families.values()) for step in times]
        for step in times:
            self.model.add(used[step] <= 1)
        self._add_square(plant.weights.balance, plant.steps - total(busy), plant.steps)

        # Two families too close for their setup need other work in between.
        opened = plant.open_steps[machine]
        for family, row in families.items():
            for step in times:
                if channel.idle + opened[step] < channel.machine.setup_between(
                    channel.family, family
                ):
                    self.model.add(row[step] <= total(used[:step]))
        for before, after in permutations(families, 2):
            setup = channel.machine.setup_between(before, after)
            for first in (step for step in times if setup and channel.factor[step]):
                for second in times[first + 1 :]:
                    if opened[second] - opened[first + 1] >= setup:
                        break
                    both = families[before][first] + families[after][second]
                    self.model.add(both <= 1 + total(used[first + 1 : second]))

    def _add_supply(self, resource: int) -> None:
        draws: list[list[Linear]] = [[] for _ in range(self.plant.steps)]
        for (index, _, step), flow in self.flow.items():
            if amount := self.plant.works[index].uses.get(resource):
                draws[step].append(amount * flow)
        drawn = Linear()
        for step, terms in enumerate(draws):
            draw = self.model.continuous(0, self.plant.rates.item(resource, step))
            before, drawn = drawn, self.model.continuous(0, self.plant.stocks.item(resource, step))
            self.model.add(draw == total(terms))
            self.model.add(drawn == before + draw)

    def _add_storage(self, storage: int) -> None:
        """Checked when an operation enters, since the past may have overfilled it."""
        works = self.plant.works
        users = [index for index, work in enumerate(works) if work.storage == storage]
        begun = {i: self._begun(i) for user in users for i in (user, *works[user].successors)}
        for step in range(self.plant.steps):
            taken = []
            for index in users:
                gone = [begun[other][step + 1] for other in works[index].successors]
                inside = self.model.continuous(0, 1)
                self.model.add(
                    inside >= begun[index][step + 1] - total(gone or [self.done[index][step]])
                )
                taken.append(works[index].room * inside)
            for index in users:
                enters = begun[index][step + 1] - begun[index][step]
                self.model.add(total(taken) <= self.plant.rooms[storage], unless=1 - enters)

    def _begun(self, index: int) -> list[Linear]:
        """By time: whether the operation has had a machine."""
        begun = [total([float(self.plant.works[index].begun)])]
        for step in range(self.plant.steps):
            working, now = self._working(index, step), self.model.continuous(0, 1)
            for row in (now >= begun[-1], now >= working, now <= begun[-1] + working):
                self.model.add(row)
            begun.append(now)
        return begun
