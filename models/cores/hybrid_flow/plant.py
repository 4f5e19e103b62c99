"""The decoder: from a chromosome to loads, and from loads to times and energy."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from models.cores.floor import Floor
from models.cores.hybrid_flow.problem import HybridFlowProblem

Load = tuple[int, ...]
Queues = tuple[tuple[Load, ...], ...]
"""By machine of one stage: its loads or lots, in turn."""


class Plan(NamedTuple):
    loads: Queues
    thrift: float = 0
    """The time that a later stage will give up to save one unit of energy."""
    turns: tuple[Queues, ...] = ()
    """For the second stage onwards. A stage that has none is dispatched by rule."""


class Lot(NamedTuple):
    """The paper's task: a load's jobs of one product, which then stay together."""

    ready: float
    jobs: Load


class Use(NamedTuple):
    stage: int
    machine: int
    start: float
    end: float
    jobs: Load


class Outcome(NamedTuple):
    makespan: float
    energy: float
    uses: list[Use]


class Plant:
    def __init__(self, problem: HybridFlowProblem) -> None:
        self.problem, self.floor, self.stages = problem, Floor(problem), problem.stages
        self.mixers = problem.stages[0].machines
        groups = list(dict.fromkeys(product.group for product in problem.products))
        products = sorted(problem.products, key=lambda product: groups.index(product.group))
        index = {product.id: rank for rank, product in enumerate(products)}
        self.product = [index[job.product] for job in problem.jobs]
        self.group = [products[product].group for product in self.product]
        self.ready = [self.floor.ready(job) for job in problem.jobs]
        self.waiting = [i for i, job in enumerate(problem.jobs) if job.id not in self.floor.begun]
        self.times = [
            [
                [product.duration(at, machine.id) for machine in stage.machines]
                for product in products
            ]
            for at, stage in enumerate(self.stages)
        ]
        """By stage, product and machine."""
        self._down: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)
        for down in sorted(problem.downtimes, key=lambda down: down.start):
            self._down[down.machine].append((down.start, down.end))
        self._read_started_work()

    def _read_started_work(self) -> None:
        started = self.problem.started
        ends: dict[tuple[str, float], float] = {}
        self.free: defaultdict[str, float] = defaultdict(float)
        for work in started:
            ends[work.machine, work.start] = max(work.end, ends.get((work.machine, work.start), 0))
            self.free[work.machine] = max(self.free[work.machine], work.end)
        power = {machine.id: machine.power for stage in self.stages for machine in stage.machines}
        self.spent = sum(power[machine] * (end - start) for (machine, start), end in ends.items())
        latest = {work.job: work for work in sorted(started, key=lambda w: int(w.operation))}
        lots: defaultdict[tuple[int, str, float, int], list[int]] = defaultdict(list)
        for index, job in enumerate(self.problem.jobs):
            if last := latest.get(job.id):
                lots[int(last.operation), last.machine, last.start, self.product[index]].append(
                    index
                )
        self.under_way: defaultdict[int, list[Lot]] = defaultdict(list)
        """By the stage that they reach next."""
        for (stage, machine, start, _), jobs in lots.items():
            ready = max(self.floor.now, ends[machine, start])
            self.under_way[stage].append(Lot(ready, tuple(jobs)))

    def plan_of(self, chromosome: Sequence[int]) -> Plan:
        """The paper's reading: equal runs of genes, one for each machine of the first stage."""
        run = math.ceil(len(chromosome) / len(self.mixers))
        return Plan(
            tuple(
                self.loads_of(chromosome[at * run : (at + 1) * run], mixer.capacity)
                for at, mixer in enumerate(self.mixers)
            )
        )

    def loads_of(self, jobs: Iterable[int], capacity: int) -> tuple[Load, ...]:
        ranked = sorted(jobs, key=lambda job: (self.product[job], self.ready[job]))
        groups = (tuple(own) for _, own in groupby(ranked, self.group.__getitem__))
        return tuple(g[at : at + capacity] for g in groups for at in range(0, len(g), capacity))

    def lots_of(self, load: Load) -> list[Load]:
        by_product = self.product.__getitem__
        return [tuple(own) for _, own in groupby(sorted(load, key=by_product), by_product)]

    def durations(self, stage: int, lot: Load) -> list[float]:
        """By machine, for jobs of one product."""
        times = self.times[stage][self.product[lot[0]]]
        return times if self.stages[stage].together else [time * len(lot) for time in times]

    def mix(self, mixer: int, load: Load, free: float) -> Use:
        times = [self.times[0][self.product[job]][mixer] for job in load]
        duration = max(times) if self.stages[0].together else sum(times)
        setup = self.stages[0].setup + self.stages[0].setup_per_job * len(load)
        ready = max(map(self.ready.__getitem__, load))
        start = self._start(self.mixers[mixer].id, max(ready, free + setup), setup, duration)
        return Use(0, mixer, start, start + duration, load)

    def decode(self, plan: Plan) -> Outcome:
        uses, lots = [], []
        for mixer, loads in enumerate(plan.loads):
            free = self.free[self.mixers[mixer].id]
            for load in loads:
                uses.append(self.mix(mixer, load, free))
                free = uses[-1].end
                lots += [Lot(free, jobs) for jobs in self.lots_of(load)]
        for stage in range(1, len(self.stages)):
            lots += self.under_way[stage]
            if stage <= len(plan.turns):
                done = self._in_turn(stage, lots, plan.turns[stage - 1])
            else:
                done = self._dispatch(stage, lots, plan.thrift)
            lots = [Lot(use.end, use.jobs) for use in done]
            uses += done
        power = [[machine.power for machine in stage.machines] for stage in self.stages]
        energy = sum(
            power[stage][machine] * (end - start) for stage, machine, start, end, _ in uses
        )
        makespan = max([0, *self.free.values(), *(lot.ready for lot in lots)])
        return Outcome(makespan, self.spent + energy, uses)

    def work(self, at: int, machine: int, lot: Lot, free: float) -> Use:
        """A lot's turn at a stage after the first."""
        stage, duration = self.stages[at], self.durations(at, lot.jobs)[machine]
        setup = stage.setup + stage.setup_per_job * len(lot.jobs)
        name = stage.machines[machine].id
        start = self._start(name, max(lot.ready, free + setup), setup, duration)
        return Use(at, machine, start, start + duration, lot.jobs)

    def _in_turn(self, at: int, lots: list[Lot], queues: Queues) -> list[Use]:
        by_jobs, uses = {lot.jobs: lot for lot in lots}, []
        for machine, queue in enumerate(queues):
            free = self.free[self.stages[at].machines[machine].id]
            for jobs in queue:
                uses.append(self.work(at, machine, by_jobs[jobs], free))
                free = uses[-1].end
        return uses

    def queues_of(self, uses: Iterable[Use]) -> list[Queues]:
        """By stage, from uses that are in turn on each machine."""
        queues: list[list[list[Load]]] = [[[] for _ in stage.machines] for stage in self.stages]
        for use in uses:
            queues[use.stage][use.machine].append(use.jobs)
        return [tuple(map(tuple, own)) for own in queues]

    def _dispatch(self, at: int, lots: list[Lot], thrift: float) -> list[Use]:
        """Whenever a machine is free, the longest lot that is there goes where it ends first."""
        stage, uses = self.stages[at], []
        machines = [(machine.id, thrift * machine.power) for machine in stage.machines]
        free = [self.free[name] for name, _ in machines]
        coming = sorted(lots, key=lambda lot: (lot.ready, self.product[lot.jobs[0]], len(lot.jobs)))
        there: list[tuple[float, int, list[float]]] = []
        arrived = 0
        for _ in lots:
            clock = min(free) if there else max(min(free), coming[arrived].ready)
            while arrived < len(coming) and coming[arrived].ready <= clock:
                durations = self.durations(at, coming[arrived].jobs)
                heapq.heappush(there, (-min(durations), arrived, durations))
                arrived += 1
            _, index, durations = heapq.heappop(there)
            ready, jobs = coming[index]
            setup = stage.setup + stage.setup_per_job * len(jobs)
            best = (math.inf, 0, 0.0)
            for machine, (name, charge) in enumerate(machines):
                start, duration = max(ready, free[machine] + setup), durations[machine]
                if name in self._down:
                    start = self._start(name, start, setup, duration)
                if (score := start + duration * (1 + charge)) < best[0]:
                    best = (score, machine, start)
            _, machine, start = best
            free[machine] = start + durations[machine]
            uses.append(Use(at, machine, start, free[machine], jobs))
        return uses

    def _start(self, machine: str, start: float, setup: float, duration: float) -> float:
        for shut, reopened in self._down.get(machine, ()):
            if start - setup < reopened and shut < start + duration:
                start = reopened + setup
        return start

    def makespan_bound(self) -> float:
        """The busiest stage's remaining work, spread evenly over its machines."""
        bound = max([0, *self.free.values()])
        for at, stage in enumerate(self.stages):
            coming = [lot for before in range(1, at + 1) for lot in self.under_way[before]]
            jobs = self.waiting + [job for lot in coming for job in lot.jobs]
            if jobs and not stage.together:
                work = sum(min(self.times[at][self.product[job]]) for job in jobs)
                bound = max(bound, self.floor.now + work / len(stage.machines))
        return bound
