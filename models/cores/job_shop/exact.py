"""A MIP for small shops of any kind, whose orders are then timed afresh."""

import math
from collections import defaultdict
from itertools import combinations
from typing import NamedTuple

import numpy as np

from models.cores.interface import Options
from models.cores.job_shop.problem import JobShopProblem, JobShopResult, result_of
from models.cores.sequencing.bounds import heads
from models.exact.mip import Linear, Model, Solution, solve, total

WHOLE = 1e-4
"""Costs are whole numbers, so a bound may be rounded up, once the solver's noise is taken off."""


class Standing(NamedTuple):
    """A job that is on a blocking machine until its operation `leaves_for` starts."""

    machine: int
    leaves_for: int


def solve_exactly(problem: JobShopProblem, known: JobShopResult, options: Options) -> JobShopResult:
    if options.expired():
        return known
    shop = _Formulation(problem, known)
    solution = solve(shop.mip, time_limit=options.remaining(), absolute_gap=1 - 2 * WHOLE)
    bound = max(known.bound or 0, math.ceil(min(max(solution.bound, 0), known.objective) - WHOLE))
    results = [result_of(problem, known.tasks, bound)]
    if solution.values is not None and (timed := shop.earliest(solution)):
        results.append(result_of(problem, shop.network.tasks(*timed), bound))
    return min(results, key=lambda result: result.objective)


class _Formulation:
    """Asks for a schedule that is better than the known one, so none at all proves that optimal."""

    def __init__(self, problem: JobShopProblem, known: JobShopResult) -> None:
        self.problem, self.mip = problem, Model()
        network = self.network = problem.network()
        latest = self._horizon(known)
        self.start = [self.mip.continuous(head, max(head, latest)) for head in heads(network)]
        self.turn = [self.mip.continuous(0, len(network)) for _ in self.start]
        """Orders the moves of one moment, so that jobs on blocking machines cannot swap."""
        self.on = [self._select_one_machine(able) for able in network.able]
        self.end = [
            start + total(duration * on[k] for k, duration in able.items())
            for start, on, able in zip(self.start, self.on, network.able, strict=True)
        ]
        self.standing = self._standing()
        self._follow_routes()
        self._avoid_closures()
        self._take_turns()
        self._wait_for_standing_jobs()
        self.mip.minimise(cost := self._cost())
        self.mip.add(cost <= known.objective - 1)

    def earliest(self, solution: Solution) -> tuple[np.ndarray, np.ndarray] | None:
        """Machines and starts. None if the solver's tolerances have let a deadlock pass."""
        network = self.network
        machine = [max(on, key=lambda k: solution.value(on[k])) for on in self.on]
        duration = [able[k] for able, k in zip(network.able, machine, strict=True)]
        order = sorted(range(len(network)), key=lambda op: solution.value(self.start[op]))
        waits = [[(before, duration[before]) for before, _ in arcs] for arcs in network.before]
        frees = defaultdict(list, {k: [(op, 0.0)] for k, op in self.standing})
        for op in order:
            waits[op] += [(other, gap) for other, gap in frees[machine[op]] if other != op]
            following = self._blocks_until(op, machine[op])
            frees[machine[op]] = [(op, duration[op]) if following is None else (following, 0)]
        start = heads(network)
        for _ in range(len(network) + 1):
            before = start.copy()
            for op in order:
                ready = max([start[op], *(start[other] + gap for other, gap in waits[op])])
                start[op] = network.floor.earliest(
                    network.machines[machine[op]], ready, duration[op]
                )
            if start == before:
                return np.array(machine), np.array(start)
        return None

    def _horizon(self, known: JobShopResult) -> float:
        if self.problem.minimise == "makespan":
            return known.objective
        net = self.network.arrays
        work = sum(max(able.values()) for able in self.network.able)
        return float(max(net.ready.max(initial=0), net.closed.max(initial=0)) + work)

    def _select_one_machine(self, able: dict[int, float]) -> dict[int, Linear]:
        if len(able) == 1:
            return dict.fromkeys(able, Linear(constant=1))
        on = {k: self.mip.binary() for k in able}
        self.mip.add(total(on.values()) == 1)
        return on

    def _standing(self) -> list[Standing]:
        network = self.network
        firsts = (op for op, arcs in enumerate(network.before) if not arcs)
        held = ((self.problem.held_by(network.operations[op][0]), op) for op in firsts)
        return [Standing(network.machines.index(name), op) for name, op in held if name]

    def _blocks_until(self, op: int, machine: int) -> int | None:
        """The operation whose start frees the machine, if this one's end does not."""
        following = self.network.after[op]
        blocks = following and self.problem.blocks(self.network.machines[machine])
        return following[0][0] if blocks else None

    def _follow_routes(self) -> None:
        for op, arcs in enumerate(self.network.before):
            for before, _ in arcs:
                self.mip.add(self.start[op] >= self.end[before])

    def _avoid_closures(self) -> None:
        for op, on in enumerate(self.on):
            for machine, there in on.items():
                for start, end in self.network.closed[machine]:
                    first = self.mip.binary()
                    self.mip.add(self.end[op] <= start, unless=2 - first - there)
                    self.mip.add(self.start[op] >= end, unless=1 + first - there)

    def _take_turns(self) -> None:
        job = self.network.arrays.job
        for a, b in combinations(range(len(self.network)), 2):
            if job[a] != job[b] and (shared := self.on[a].keys() & self.on[b].keys()):
                first = self.mip.binary()
                for machine in shared:
                    apart = 2 - self.on[a][machine] - self.on[b][machine]
                    self._precede(a, b, machine, apart + 1 - first)
                    self._precede(b, a, machine, apart + first)

    def _precede(self, a: int, b: int, machine: int, unless: Linear) -> None:
        if (following := self._blocks_until(a, machine)) is None:
            self.mip.add(self.start[b] >= self.end[a], unless=unless)
        else:
            self._move_after(following, b, unless)

    def _wait_for_standing_jobs(self) -> None:
        for machine, leaves_for in self.standing:
            for op, on in enumerate(self.on):
                if machine in on and op != leaves_for:
                    self._move_after(leaves_for, op, 1 - on[machine])

    def _move_after(self, first: int, second: int, unless: Linear) -> None:
        self.mip.add(self.start[second] >= self.start[first], unless=unless)
        self.mip.add(self.turn[second] >= self.turn[first] + 1, unless=unless)

    def _cost(self) -> Linear:
        net, jobs = self.network.arrays, self.problem.jobs
        ends = [Linear(constant=past) for past in net.past_end.tolist()]
        for op, job in enumerate(net.job.tolist()):
            ends[job] = self.end[op]
        if self.problem.minimise == "makespan":
            makespan = self.mip.continuous()
            for end in ends:
                self.mip.add(makespan >= end)
            return makespan
        late = [self.mip.continuous() for _ in jobs]
        for own, end, route in zip(late, ends, jobs, strict=True):
            self.mip.add(own >= end - route.tardy_from)
        return total(route.weight * own for route, own in zip(jobs, late, strict=True))
