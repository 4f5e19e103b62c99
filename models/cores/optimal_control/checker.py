"""Replays a schedule's stints against the problem as it was stated."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from models.cores import checking
from models.cores.data import Downtime, Started
from models.cores.optimal_control.problem import ControlProblem, Derating, Job, Machine, Operation
from models.cores.optimal_control.result import ControlResult

Key = tuple[str, str]

TOLERANCE = 1e-4
FINISHED = 1e-6


class _Turn(NamedTuple):
    step: int
    key: Key
    machine: str
    flow: float


def faults(problem: ControlProblem, result: ControlResult) -> list[str]:
    replay = _Replay(problem)
    for stint in result.stints:
        key = stint.job, stint.operation
        if key not in replay.operations or key in replay.started:
            return [f"{_name(key)} is not there to be planned"]
        if stint.machine not in replay.speeds[key]:
            return [f"{_name(key)} is on the wrong machine"]
        if (
            not replay.now <= stint.start < stint.end <= replay.end
            or stint.start % 1
            or stint.end % 1
        ):
            return [f"{_name(key)} is not in whole steps of the horizon"]
        steps = range(int(stint.start), int(stint.end))
        replay.turns += [_Turn(step, key, stint.machine, stint.rate) for step in steps]
    replay.turns.sort()
    planned = [
        (step, (task.job, task.operation), task.machine)
        for task in checking.new_tasks(problem, result.tasks)
        for step in range(int(task.start), int(task.end))
    ]
    return [
        *checking.started_work(problem, result.tasks),
        *(
            ["the tasks are not the stints"]
            if sorted(planned) != [t[:3] for t in replay.turns]
            else []
        ),
        *replay.progress(),
        *replay.precedences(),
        *replay.machines(),
        *replay.continuity(),
        *replay.supplies(),
        *replay.storages(),
        *checking.differs("objective", result.objective, replay.cost()),
    ]


def _name(key: Key) -> str:
    return f"job {key[0]}, operation {key[1]}"


def _factor(deratings: Sequence[Derating], step: int) -> float:
    return next((each.factor for each in reversed(deratings) if each.covers(step)), 1)


class _Replay:
    """`progress` must run first: it finds when each operation begins and ends."""

    def __init__(self, problem: ControlProblem) -> None:
        self.problem = problem
        self.now = math.ceil(problem.now)
        self.end = self.now + problem.horizon
        self.turns: list[_Turn] = []
        self.operations = {(job.id, op.id): op for job in problem.jobs for op in job.operations}
        self.speeds = {key: problem.speeds(each) for key, each in self.operations.items()}
        self.machine = {machine.id: machine for machine in problem.machines}
        self.started = {(work.job, work.operation): work for work in problem.started}
        self.left = {
            k: op.volume - op.done for k, op in self.operations.items() if k not in self.started
        }
        self.ends: defaultdict[Key, float] = defaultdict(
            lambda: math.inf, {k: math.ceil(w.end) for k, w in self.started.items()}
        )
        past = (k for k, op in self.operations.items() if op.done or k in self.started)
        self.begins = defaultdict(lambda: math.inf, dict.fromkeys(past, -1.0))
        self.closed = defaultdict(list)
        spans: list[Downtime | Started] = [*problem.downtimes, *problem.started]
        for span in spans:
            self.closed[span.machine].append((span.start, span.end))

    def availability(self, machine: Machine, step: int) -> float:
        off = machine.shifts is not None and not any(each.covers(step) for each in machine.shifts)
        if off or any(start < step + 1 and step < end for start, end in self.closed[machine.id]):
            return 0
        return _factor(machine.deratings, step)

    def progress(self) -> Iterator[str]:
        for step, key, machine, flow in self.turns:
            share = self.availability(self.machine[machine], step)
            most = min(self.left[key], share * self.speeds[key][machine])
            least = 0 if self.operations[key].uses else most - TOLERANCE
            if not most or not least <= flow <= most + TOLERANCE:
                yield f"{_name(key)} does {flow:g} at {step}, where it can do {most:g}"
            self.begins[key] = min(self.begins[key], step)
            self.left[key] -= flow
            if self.left[key] < FINISHED:
                self.left[key], self.ends[key] = 0, step + 1

    def completion(self, job: Job) -> float:
        return max(self.ends[job.id, operation.id] for operation in job.operations)

    def precedences(self) -> Iterator[str]:
        complete = {job.id: self.completion(job) for job in self.problem.jobs}
        first = {turn.key: turn.step for turn in reversed(self.turns)}
        for job in self.problem.jobs:
            gates = []
            if all(self.begins[job.id, each.id] >= 0 for each in job.operations):
                gates = [job.release, *(complete[name] for name in job.after)]
                gates.append(min((complete[name] for name in job.after_any), default=0))
            for place, each in enumerate(job.operations):
                own = [self.ends[job.id, name] for name in job.predecessors(place)]
                own.append(min((self.ends[job.id, name] for name in each.after_any), default=0))
                if first.get((job.id, each.id), math.inf) < max(gates + own):
                    yield f"{_name((job.id, each.id))} starts before {max(gates + own):g}"

    def machines(self) -> Iterator[str]:
        for (step, key), count in Counter(turn[:2] for turn in self.turns).items():
            if count > 1:
                yield f"{_name(key)} is on two machines at {step}"
        for machine in self.problem.machines:
            family, end = self.problem.last_work(machine)
            idle, free = max(0, self.now - math.ceil(end)), self.now
            for step, key, _, _ in (turn for turn in self.turns if turn.machine == machine.id):
                wanted = self.operations[key].family or key[1]
                idle += sum(self.availability(machine, t) > 0 for t in range(free, step))
                if step < free:
                    yield f"{machine.id} does two things at {step}"
                elif idle < machine.setup_between(family, wanted):
                    yield f"{machine.id} is not set up for {wanted} at {step}"
                family, idle, free = wanted, 0, step + 1

    def continuity(self) -> Iterator[str]:
        own = defaultdict(list)
        for turn in self.turns:
            own[turn.key].append(turn)
        for key, turns in own.items():
            interruptible = self.operations[key].interruptible
            if len({t.machine for t in turns}) > 1 and not (
                interruptible and self.problem.splitting
            ):
                yield f"{_name(key)} changes machine"
            steps = [*(turn.step for turn in turns), int(min(self.ends[key], self.end))]
            gaps = (t for before, after in pairwise(steps) for t in range(before + 1, after))
            machine = self.machine[turns[0].machine]
            if not interruptible and any(self.availability(machine, step) for step in gaps):
                yield f"{_name(key)} is interrupted"

    def supplies(self) -> Iterator[str]:
        for resource in self.problem.resources:
            use = {key: op.uses.get(resource.id, 0) for key, op in self.operations.items()}
            spent = resource.spent + sum(
                use[key] * (op.volume if key in self.started else op.done)
                for key, op in self.operations.items()
            )
            draws: defaultdict[int, float] = defaultdict(float)
            for turn in self.turns:
                draws[turn.step] += use[turn.key] * turn.flow
            allowance = TOLERANCE * max([1, *use.values()])
            for step, draw in draws.items():
                spent += draw
                running = (item for item in self.started.items() if item[1].end > step)
                taken = sum(use[key] * self.speeds[key][work.machine] for key, work in running)
                if draw > allowance and resource.rate is not None:
                    rate = resource.rate * _factor(resource.deratings, step)
                    if draw + taken > rate + allowance:
                        yield f"more than {rate:g} of {resource.id} is drawn at {step}"
                if draw > allowance and resource.stock is not None:
                    arrived = sum(
                        size for time, size in resource.deliveries.items() if time <= step
                    )
                    if spent > resource.stock + arrived + resource.refill * (step + 1) + allowance:
                        yield f"{resource.id} runs out at {step}"

    def storages(self) -> Iterator[str]:
        stays: list[tuple[Operation, float, float]] = []
        for job in self.problem.jobs:
            for each in (each for each in job.operations if each.storage):
                moves = [
                    self.begins[job.id, other.id]
                    for place, other in enumerate(job.operations)
                    if each.id in (*job.predecessors(place), *other.after_any)
                ]
                key = job.id, each.id
                stays.append((each, self.begins[key], min(moves, default=self.ends[key])))
        for entering, step, _ in stays:
            inside = (op for op, start, end in stays if start <= step < end)
            taken = sum(op.volume for op in inside if op.storage == entering.storage)
            if step >= 0 and taken > self.problem.storages[entering.storage or ""] + TOLERANCE:
                yield f"{entering.storage} overflows at {step:g}"

    def cost(self) -> float:
        weights = self.problem.weights
        cost = sum(weights.missed + weights.unfinished * x * x / 2 for x in self.left.values() if x)
        unused = dict.fromkeys(self.machine, float(self.problem.horizon))
        for step, key, machine, flow in self.turns:
            time = flow / self.speeds[key][machine]
            unused[machine] -= time
            penalties = (each for each in self.operations[key].penalties if each.covers(step))
            cost += sum(each.per_step * time + each.per_unit * flow for each in penalties)
        for job in self.problem.jobs:
            end = min(self.completion(job), self.end + 1)
            if job.due is not None and end > max(job.due, self.now):
                cost += job.late_cost + job.weight * (end - job.due)
        return cost + weights.balance * sum(time * time for time in unused.values()) / 2
